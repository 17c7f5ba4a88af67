"""From rows of cells to columns with one option a row, whichever layout the file has."""

import datetime as dt
import re
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from lvbook.desk.reader import header, names
from lvbook.desk.reader.body import read_body
from lvbook.desk.reader.header import Header
from lvbook.desk.reader.hints import Hints
from lvbook.desk.reader.names import NEEDS
from lvbook.desk.reader.numbers import Column, number, shown, tidy
from lvbook.desk.reader.sheets import Row, Sheet, sheets
from lvbook.support.arrays import Array
from lvbook.support.errors import InputError

BY_BLOCK = ("expiry", "years", "days", "strike", "kind", "date", "asset", "label")  # roles that rows may share
MOST_GIVEN = 0.75  # the share of the rows that give a term, above which the others merely lack it
MOST_BARE_YEARS = 30  # a larger number with no unit is not taken for years
MATRIX = "matrix"  # the title of its values
NO_QUOTE = re.compile(r"(?i)^(?!.*impl\w* vol).*local vol|variance")
RELATIVE = re.compile(r"(?i)moneyness|delta\W*$|Δ|\bk ?/ ?[sf]|strike[\W_]*(in )?(%|pct|percent)|% ?(of )?spot")


@dataclass(frozen=True)
class Table:
    """Columns by role, the title rows above them, and the numbers of the rows that hold only text.

    No column is empty. `named_day` is the quote date in the file's name, if it has one.
    """

    columns: dict[str, Column]
    titles: list[Row]
    separator: str
    text_rows: list[int] = field(default_factory=list)
    named_day: dt.date | None = None

    @property
    def rows(self) -> Array:
        """The row of each option."""
        return (self.columns.get("vol") or next(iter(self.columns.values()))).rows

    def title_of(self, role: str) -> str:
        """The title of the column with this role, or nothing."""
        return self.columns[role].title if role in self.columns else ""


def views_of(source: Any, hints: Hints) -> list[Sheet]:
    """The ways to see a source, or the one worksheet that the caller chose."""
    views = sheets(source, hints.encoding)
    if hints.sheet is not None and not (views := [view for view in views if view.name == hints.sheet]):
        raise InputError(f"There is no worksheet called {hints.sheet!r}. Correct --sheet, or leave it out.")
    return views


def table_in(views: list[Sheet], hints: Hints) -> Table:
    """The columns under the first header in `views`."""
    found = header.first(views, hints)
    body, texts = read_body(found)
    if "across" in found.roles:
        columns = _melt(found, body, hints)
    else:
        found, body = _without_empty_columns(found, body, hints)
        in_order = sorted(found.roles.items(), key=lambda item: item[1])
        columns = _stack({role: [_filled_down(role, body[at]) for at in places] for role, places in in_order})
        _choose_market(columns, found, hints)
        _settle_dates(columns)
        sections = [(row, day) for row, cells in texts if (day := header.section(cells))]
        rows = next(iter(columns.values())).rows
        if sections and sections[0][0] < rows[-1] and "expiry" in header.missing(found.roles):
            starts, days = zip(*sections, strict=True)
            columns["expiry"] = Column("section", np.array([None, *days], object)[np.searchsorted(starts, rows)], rows)
    footers = [(row, cells) for row, cells in texts[-3:] if " as of " in str(cells[0])]
    return Table(columns, found.head[: found.place] + footers, found.sheet.separator, [row for row, _ in texts])


def _without_empty_columns(found: Header, body: dict[int, Column], hints: Hints) -> tuple[Header, dict[int, Column]]:
    """Give the roles out again as if the empty columns were not there, so that their rivals get them."""
    titles, below = list(found.titles), found.head[found.place + 1 :]
    while empty := {role: at for role, at in found.roles.items() if not any(body[one].distinct for one in at)}:
        if named := [name for role, name in hints.columns.items() if role.replace("maturity", "expiry") in empty]:
            raise InputError(f"--column names {shown(named[0])}, and that column is empty. Name another.")
        for at in sum(empty.values(), []):
            titles[at] = ""
        found = found._replace(roles=header.roles_of(titles, below, hints))
        if needs := header.lacking(found.roles, below, hints):
            listed = ", ".join(shown(title) for title, now in zip(found.titles, titles, strict=True) if title != now)
            raise header.no_column(needs, f"There is nothing under {listed}.")
        if not body.keys() >= set(sum(found.roles.values(), [])):
            body, _ = read_body(found)
    return found._replace(titles=titles), body


def _filled_down(role: str, column: Column) -> Column:
    """A term that is given once at the top of its block of rows, as in merged cells, in each of them."""
    given = column.map(lambda _: True, False, bool)
    if role not in BY_BLOCK or given.mean() > MOST_GIVEN or not given[0]:
        return column
    return replace(column, cells=column.cells[np.maximum.accumulate(np.arange(len(given)) * given)])


def _choose_market(columns: dict[str, Column], found: Header, hints: Hints) -> None:
    """With no bids, keep to the column that is marked as the market's, and refuse one that may be a model's."""
    roles = [role for role in ("price", "last", "vol") if role in columns]
    if not roles or "bid" in columns or NEEDS["price"] & hints.columns.keys() or roles[0] not in found.roles:
        return
    marked = [role for role in roles if names.role_of(columns[role].title) == (role, names.MARKED)]
    if marked[-1:] == ["vol"] and not (marked[1:] and (hints.kind or {"kind", "symbol"} & columns.keys())):
        for role in roles[:-1]:
            del columns[role]
        return
    role, column = roles[0], columns[roles[0]]
    # A bare "sigma" that never varies is a model's input, if any column is left that could hold the quotes.
    flat = names.simplify(column.title) in ("sigma", "vol", "volatility") and len(column.distinct) == 1
    peers = [names.role_of(column.title), *[None] * flat]
    peers += [names.role_of(name) for name in names.NAMES["price"].split() if role == "price" and not marked]
    rivals = [title for title in found.titles if tidy(title) and names.role_of(title) in peers]
    if role != "last" and len(rivals) > len(found.roles[role]):
        raise InputError(
            f"Any of {', '.join(map(shown, rivals[:9]))} could hold the market's quotes. "
            "Name the one that does with --column price=TITLE or --column vol=TITLE."
        )


def _settle_dates(columns: dict[str, Column]) -> None:
    """Tell the quotes' date from each option's last trade, and take the time zone from a title."""
    if "snapshot" in columns and not {"date", "traded"} & columns.keys():
        columns["date"] = columns["snapshot"]
    for role in {"date", "traded"} & columns.keys():
        if names.simplify((column := columns[role]).title).endswith("utc"):
            columns[role] = replace(column, cells=column.map("{} UTC".format, None, object))
    if {"date", "expiry"} <= columns.keys() and names.simplify(columns["date"].title) == "tradedate":
        roles = {"date", "expiry", "strike", "kind", "symbol"} & columns.keys()
        terms = pd.DataFrame({role: columns[role].cells for role in roles})
        # A file of several days lists its options again.
        if not terms.drop(columns="date").duplicated().any() and terms.groupby("expiry")["date"].nunique().max() > 1:
            columns.setdefault("traded", columns.pop("date"))


def _stack(found: dict[str, list[Column]]) -> dict[str, Column]:
    """Put the two sides of a side-by-side file under each other. `found` is in the order of the file."""
    repeated = [role for role in NEEDS["price"] if len(found.get(role, ())) == 2]
    kinds = found.get("kind", [])
    by_repeats = bool(repeated) and (not kinds or (len(kinds) == 2 and any(kinds[0].cells != kinds[1].cells)))
    for role, columns in found.items():
        if len(columns) > 1 + by_repeats and not np.array_equal(columns[0].cells, columns[-1].cells):
            raise InputError(
                f"{len(columns)} columns are called {shown(columns[0].title)}. "
                f"Say which to use, by its number from 1, with --column {role}=NUMBER."
            )
    unsided = [role for role in found if role == names.unsided(role)]
    sides = list(dict.fromkeys(role.split("_")[0] for role in found if role.startswith(("call_", "put_"))))
    if not by_repeats and (not sides or ("kind" in found and not header.missing(unsided))):
        return {role: columns[0] for role, columns in found.items()}
    rows = next(iter(found.values()))[0].rows
    if by_repeats and len(sides) < 2:
        sides = ["left", "right"]  # which of them holds the calls is read from the prices
    halves = []
    for index, side in enumerate(sides):
        half = {role: columns[min(index, len(columns) - 1)] for role, columns in found.items()}
        half |= {role.removeprefix(f"{side}_"): half[role] for role in found if role.startswith(f"{side}_")}
        own = by_repeats and kinds
        halves.append(half if own else half | {"kind": Column.of(side, rows)})
    empty, result = Column.of(None, rows), {}
    for role in {role for half in halves for role in half if not role.startswith(("call_", "put_"))}:
        parts = [half.get(role, empty) for half in halves]
        title = "/".join(dict.fromkeys(part.title for part in parts if part.title))
        result[role] = Column(title, np.concatenate([part.cells for part in parts]), np.tile(rows, len(parts)))
    return result


def _melt(found: Header, body: dict[int, Column], hints: Hints) -> dict[str, Column]:
    """A matrix as one option a row."""
    across = found.roles["across"]
    rows = np.tile(body[across[0]].rows, len(across))
    columns = {
        role: Column(body[at].title, np.tile(body[at].cells, len(across)), rows)
        for role, (at, *_) in found.roles.items()
        if role != "across" and body[at].distinct
    }
    top = np.repeat(np.array([found.titles[at] for at in across], object), len(rows) // len(across))
    values = Column(MATRIX, np.concatenate([body[at].cells for at in across]), rows)
    if not (values.distinct and (down := columns.pop("side", None))):
        raise InputError("The matrix has nothing in it. Download or export it again.")
    along = Column(f"{down.title} (across)".strip(), top, np.full(len(top), found.head[found.place][0]))
    strike, expiry = (along, down) if _are_maturities(down, along) else (down, along)
    # The rows next to the header may say what the strikes and the values are.
    near = [str(cell) for _, cells in found.head[max(found.place - 1, 0) : found.place + 2] for cell in cells]
    if hints.values is None and (other := next(filter(NO_QUOTE.search, near), None)):
        raise InputError(f"The matrix is titled {shown(other)}. If it holds implied volatilities, give --values vol.")
    title = next(filter(RELATIVE.search, near), strike.title)
    edges = {"expiry": expiry, "strike": replace(strike, title=title)}
    return columns | edges | {"price" if hints.values == "price" else "vol": values}


def _are_maturities(down: Column, along: Column) -> bool:
    """Whether a matrix's side holds the maturities. Tenors and dates settle it, and else three signs vote."""
    side, top = _numbers_along(down), _numbers_along(along)
    if not (side and top):
        return not side
    side_span, top_span = (np.log(max(edge) / min(edge)) for edge in (side, top))
    role = names.role(down.title)  # which may be that of the other edge
    by_span = int(side_span > 2 * top_span) - int(top_span > 2 * side_span)
    by_size = (max(top) > MOST_BARE_YEARS) - (max(side) > MOST_BARE_YEARS)
    by_title = (role in NEEDS["expiry"]) - (role in NEEDS["strike"])
    if not (votes := 2 * by_span + by_size + by_title):
        raise InputError("Either edge of the matrix could hold the maturities. Write them as 10D, 6M or 1.5Y.")
    return votes > 0


def _numbers_along(edge: Column) -> list[float]:
    """The sizes of the numbers along an edge of a matrix, or none if it holds tenors or dates."""
    values = [abs(value) for cell in edge.distinct if (value := number(cell, ".") or number(cell, ","))]
    return [] if header.is_term(edge.distinct[0]) or all(1901e4 < value < 2200e4 for value in values) else values
