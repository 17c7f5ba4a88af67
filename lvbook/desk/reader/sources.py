"""Several files or worksheets as one chain."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lvbook.desk.reader import containers, file_names, layout, limits
from lvbook.desk.reader.contracts import check_one_asset
from lvbook.desk.reader.hints import Hints
from lvbook.desk.reader.layout import Table
from lvbook.desk.reader.numbers import shown
from lvbook.desk.reader.options import Chain, parse
from lvbook.desk.reader.terms import Undated
from lvbook.support.days import DAYS_IN_A_YEAR
from lvbook.support.errors import InputError
from lvbook.support.files import printable

# Maturities an hour apart are one, if all of them span under five hours.
SAME_EXPIRY = np.array([1, 5]) / 24 / DAYS_IN_A_YEAR


class Part(NamedTuple):
    """A file's or a worksheet's table, what messages call it, and the hints with what its name adds."""

    name: str
    table: Table
    hints: Hints
    sheet: str = ""


def is_path(source: Any) -> bool:
    """Whether `source` names a file."""
    return isinstance(source, str | PathLike)


def name_of(sources: list[Any]) -> str:
    """What to call the quotes of `sources`."""
    first = printable(Path(sources[0]).name) if is_path(sources[0]) else "quotes"
    return first if len(sources) == 1 else f"{first} and {len(sources) - 1} more"


@contextmanager
def blaming(name: str, remedy: str = "") -> Iterator[None]:
    """Begin any `InputError` inside with `name`, and end it with one more `remedy`."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{name}{': ' * bool(name)}{error} {remedy}".rstrip()) from None


def read_chain(sources: list[Any], hints: Hints) -> tuple[Chain, pd.DataFrame]:
    """The options of all `sources`, and the rows of mere text. Both have a column `file` if there are several."""
    if not 0 < len(sources) <= limits.MOST_FILES:
        raise InputError(f"Give from 1 to {limits.MOST_FILES} files, not {len(sources)}.")
    parts: list[Part] = []
    for part in _parts(sources, hints):
        parts.append(part)
        limits.check_rows(sum(len(part.table.rows) for part in parts) // 2)  # a row may hold a call and a put
    with blaming("", "Or choose one worksheet with --sheet." if any(part.sheet for part in parts) else ""):
        chain = _joined(parts, hints) if len(parts) > 1 else _parsed(parts[0], parts[0].hints)
    count = chain.options["today"].sum()
    limits.check_count(count, limits.MOST_OPTIONS, "quotes of one date", "Keep one asset at one time of day.")
    _merge_maturities(chain.options, hints)
    texts = pd.DataFrame([(part.name, row) for part in parts for row in part.table.text_rows], columns=["file", "row"])
    return chain, texts.astype({"row": int}).drop(columns=[] if len(parts) > 1 else "file")


def _parts(sources: list[Any], hints: Hints) -> Iterator[Part]:
    for number, source in enumerate(sources, 1):
        label = printable(source) if is_path(source) else f"table {number}"
        with blaming(label if len(sources) > 1 else ""):
            members = containers.members(source)
        for name, content in members:
            title = (name or label) if len(sources) > 1 or len(members) > 1 else ""
            with blaming(title):
                yield from _sheets(name, title, content, hints)


def _sheets(name: str, title: str, content: Any, hints: Hints) -> Iterator[Part]:
    """The table of a file, or that of each worksheet if several hold quotes."""
    views = layout.views_of(content, hints)
    holding = [view for view in views if view.name and file_names.holds_quotes(view, name, hints)]
    if len(holding) < 2:
        yield Part(title, *file_names.read_named(holding or views, name, holding[0].name if holding else "", hints))
        return
    if others := [shown(view.name) for view in views if view not in holding and view.head()]:
        hints.note(f"These worksheets have no columns of quotes, and were passed over: {', '.join(others)}.")
    for view in holding:
        with blaming(f"worksheet {shown(view.name)}", "Or choose one worksheet with --sheet."):
            table, own = file_names.read_named([view], name, view.name, hints)
        yield Part(f"{title} {view.name}".strip(), table, own, view.name)


def _parsed(part: Part, hints: Hints) -> Chain:
    with blaming(part.name):
        return parse(part.table, hints)


def _chains(parts: list[Part]) -> list[Chain]:
    """Each part's chain, all counted from the latest moment that any of them gives."""
    moments = []
    for part in parts:
        try:
            moments.append(_parsed(part, part.hints.on_trial()).moment)
        except Undated:
            moments.append(None)
    if len(days := sorted({str(moment.day) for moment in moments if moment})) > 1:
        raise InputError(f"The files are of different quote dates: {', '.join(days[:20])}. Give those of one date.")
    latest = max(filter(None, moments), key=lambda moment: moment.minute or 0, default=None)
    return [
        _parsed(part, part.hints if moment == latest else replace(part.hints, date=str(latest)))
        for part, moment in zip(parts, moments, strict=True)
    ]


def _joined(parts: list[Part], hints: Hints) -> Chain:
    if hints.expiry is not None and len(parts) > 2:
        raise InputError("--expiry is for one expiry, in a file or two. Put each file's expiry in its name instead.")
    chains = _chains(parts)
    check_one_asset(frozenset().union(*(chain.assets for chain in chains)))
    if len({chain.from_vols for chain in chains}) > 1:
        raise InputError("Some files give prices and others only volatilities. Give files of one sort.")
    spots = [chain.spot for chain in chains if chain.spot]
    if spots and max(spots) > 1.05 * min(spots):
        raise InputError(
            f"The files' spots run from {min(spots):g} to {max(spots):g}. Give files of one asset and time."
        )
    options = pd.concat([chain.options.assign(file=part.name) for chain, part in zip(chains, parts, strict=True)])
    _check_sheets_apart(options[options["file"].isin([part.name for part in parts if part.sheet])])
    hints.note(f"{len(parts)} {'worksheets' if all(part.sheet for part in parts) else 'files'} were read as one chain.")
    first = max(chains, key=lambda chain: (chain.exercise is not None, chain.moment is not None))
    return replace(first, options=options.reset_index(drop=True), spot=float(np.median(spots)) if spots else None)


def _check_sheets_apart(options: pd.DataFrame) -> None:
    """Worksheets that share an expiry and a kind are versions of a chain, and not its parts."""
    listed = options[options["today"]].drop_duplicates(["maturity", "kind", "file"]).dropna(subset="maturity")
    rivals = listed["file"][listed.duplicated(["maturity", "kind"], keep=False) & (listed["kind"] != "")]
    if len(rivals):
        choices = ", ".join(map(shown, rivals.unique()[:20]))
        raise InputError(f"Several worksheets hold quotes of the same expiry: {choices}. Keep one of them.")


def _merge_maturities(options: pd.DataFrame, hints: Hints) -> None:
    """Give one maturity to an expiry whose rows were each timed apart, and refuse too many that remain."""
    live = options["today"] & (options["maturity"] > 0)
    distinct, which = np.unique(options["maturity"][live], return_inverse=True)
    groups = pd.Series(distinct).groupby(np.cumsum(np.diff(distinct, prepend=-1.0) > SAME_EXPIRY[0]))
    shortest = groups.transform("min")
    merged = np.where(groups.transform("max") - shortest < SAME_EXPIRY[1], groups.transform("median"), distinct)
    if (count := len(np.unique(merged))) < len(distinct):
        options.loc[live, "maturity"] = merged[which]
        hints.note(f"{len(distinct):,} maturities that differ by minutes were taken as {count} expiries.")
    limits.check_count(count, limits.MOST_MATURITIES, "different maturities", "Give each expiry one date or maturity.")
