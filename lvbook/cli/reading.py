"""The flags that say how to read quotes, declared once for every command that reads them."""

import functools
import inspect
import os
import sys
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

import lvbook
from lvbook.desk.reader.cleaning import tally
from lvbook.market.datasets import NAMES
from lvbook.support.errors import InputError

SOURCE = Annotated[
    list[str], typer.Argument(metavar="NAME_OR_FILE...", help=f"Files of one chain, or one of {', '.join(NAMES)}.")
]
FLAGS = {
    "spot": Annotated[float | None, typer.Option(help="The price of the asset, in place of the file's.")],
    "rate": Annotated[float | None, typer.Option(help="A flat rate, 0.04 for 4%. Without it: put-call parity.")],
    "dividend": Annotated[float | None, typer.Option(help="A flat yield. With --rate, it fixes the forwards.")],
    "date": Annotated[str | None, typer.Option(help="The quote date: YYYY-MM-DD, or 'YYYY-MM-DD HH:MM'.")],
    "kind": Annotated[str | None, typer.Option(help="call or put: what the options are, or which to keep.")],
    "exercise": Annotated[str | None, typer.Option(help="european or american. Without it: inferred.")],
    "dividends": Annotated[Path | None, typer.Option(help="A table of date (the ex-date) and amount.")],
    "discount_rate": Annotated[float | None, typer.Option(help="As --rate, but it never gives a forward.")],
    "expiry": Annotated[str | None, typer.Option(help="YYYY-MM-DD, for a file of one expiry that does not name it.")],
    "curves": Annotated[Path | None, typer.Option(help="A table of maturity, forward and discount.")],
    "column": Annotated[list[str] | None, typer.Option(metavar="ROLE=TITLE", help="Name a column. Repeatable.")],
    "maturity_unit": Annotated[str | None, typer.Option(help="days, weeks, months or years, for bare numbers.")],
    "date_order": Annotated[str | None, typer.Option(help="dmy, mdy or ymd, for dates such as 03/04/2026.")],
    "decimal": Annotated[str | None, typer.Option(help="The decimal mark: . or ,")],
    "vol_unit": Annotated[str | None, typer.Option(help="percent or fraction, for implied volatilities.")],
    "strike_unit": Annotated[str | None, typer.Option(help="money, or fraction or percent of the spot.")],
    "values": Annotated[str | None, typer.Option(help="price or vol: what a matrix holds.")],
    "asset": Annotated[str | None, typer.Option(help="The one to read, of several in the file.")],
    "encoding": Annotated[str | None, typer.Option(help="Of a text file, such as shift_jis. Without it: detected.")],
    "sheet": Annotated[str | None, typer.Option(help="The one worksheet to read.")],
    "exchange": Annotated[str | None, typer.Option(help="us, eurex, nse or deribit: whose hours apply.")],
    "premium_unit": Annotated[str | None, typer.Option(help="money, coin (units of the asset) or vol (volatility).")],
    "underlying": Annotated[str | None, typer.Option(help="spot or future. Without it: inferred.")],
}


def say(message: str) -> None:
    """Tell the user something that is no result."""
    print(message, file=sys.stderr)


@dataclass(frozen=True)
class Source:
    """A file or a data set, with the reading flags that were given and any `more` files of the chain."""

    name: str
    flags: dict[str, Any]
    more: tuple[str, ...] = ()

    def read(self, verbose: bool = True, **further: Any) -> lvbook.Quotes:
        """The quotes, with an account of the reading on stderr: one line, unless `verbose`."""
        given = self.flags | further
        if self.name in NAMES and not self.more:
            if given:
                flag = next(iter(given)).replace("_", "-")
                raise InputError(f"{self.name} carries the paper's own terms, and --{flag} is for files. Leave it out.")
            return lvbook.dataset(self.name)
        for name in (self.name, *self.more):
            if name in NAMES and not os.path.exists(name):
                raise InputError(f"{name} is a data set, and cannot be joined to others. Give it alone.")
            if not os.path.exists(name):
                raise InputError(f"There is no file or data set called {name}. The data sets are {', '.join(NAMES)}.")
        pairs = [text.partition("=") for text in given.pop("column", [])]
        if not all(role and title for role, _, title in pairs):
            raise InputError("--column takes ROLE=TITLE, such as --column strike=K.")
        columns = {role.strip(): title for role, _, title in pairs}
        with warnings.catch_warnings(record=True, action="always", category=lvbook.QuoteWarning) as caught:
            quotes = lvbook.read_quotes([self.name, *self.more], columns=columns, **given)
        for warning in caught:
            warnings.warn(warning.message, stacklevel=2)
        warned = {str(warning.message) for warning in caught}
        when = f", date {quotes.date}" * bool(quotes.date) + f" at {quotes.time}" * bool(quotes.time)
        say(f"Read {len(quotes):,} quotes. Spot {quotes.spot:.7g}{when}.")
        if not verbose:
            return quotes
        say(f"Columns: {', '.join(f'{role} = {title!r}' for role, title in quotes.columns.items())}.")
        say(f"Dropped {len(quotes.dropped):,}: {tally(quotes.dropped)}." if len(quotes.dropped) else "Dropped none.")
        for note in quotes.notes:
            say(f"warning: {note}" if note in warned else note)
        return quotes


def reads_quotes(command: Callable[..., None]) -> Callable[..., None]:
    """Give `command` the reading flags, and hand them to it in its argument `source`."""
    own = inspect.signature(command).parameters.values()
    parameters = [entry.replace(annotation=SOURCE) if entry.name == "source" else entry for entry in own]
    by_name = inspect.Parameter.KEYWORD_ONLY
    parameters += [inspect.Parameter(name, by_name, default=None, annotation=flag) for name, flag in FLAGS.items()]

    @functools.wraps(command)
    def with_flags(source: list[str], **arguments: Any) -> None:
        flags = {flag: value for flag in FLAGS if (value := arguments.pop(flag)) not in (None, [], ())}
        command(source=Source(source[0], flags, tuple(source[1:])), **arguments)

    with_flags.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_flags.__annotations__ = {entry.name: entry.annotation for entry in parameters}
    return with_flags
