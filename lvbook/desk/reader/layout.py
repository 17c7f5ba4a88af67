"""From rows of cells to columns with one option a row, whichever layout the file has."""

import datetime as dt
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from lvbook.desk.reader import header, names
from lvbook.desk.reader.body import Body, read_body
from lvbook.desk.reader.header import Header
from lvbook.desk.reader.hints import Hints
from lvbook.desk.reader.names import NEEDS
from lvbook.desk.reader.numbers import Column, number, shown, tidy
from lvbook.desk.reader.sheets import Row, Sheet, sheets
from lvbook.support.arrays import Array
from lvbook.support.errors import InputError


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
    body = read_body(found)
    if "matrix" in found.roles:
        columns = _melt(found, body)
    else:
        found, body = _without_empty_columns(found, body, hints)
        in_order = sorted(found.roles.items(), key=lambda item: item[1])
        columns = _stack({role: [body.columns[at] for at in places] for role, places in in_order})
        sections = [(row, day) for row, cells in body.texts if (day := header.section(cells))]
        if sections and "expiry" in header.missing(found.roles):
            starts, days = zip(*sections, strict=True)
            rows = columns["strike"].rows
            columns["expiry"] = Column("section", np.array([None, *days], object)[np.searchsorted(starts, rows)], rows)
    if "snapshot" in columns and not {"date", "traded"} & columns.keys():
        columns["date"] = columns["snapshot"]
    footers = [(row, cells) for row, cells in body.texts[-3:] if " as of " in str(cells[0])]
    return Table(columns, found.head[: found.place] + footers, found.sheet.separator, [row for row, _ in body.texts])


def with_kind(table: Table, kind: str) -> Table:
    """`table` with every option of one kind."""
    column = Column("kind", np.full(len(table.rows), kind, object), table.rows)
    return replace(table, columns=table.columns | {"kind": column})


def _without_empty_columns(found: Header, body: Body, hints: Hints) -> tuple[Header, Body]:
    """Give the roles out again as if the empty columns were not there, so that their rivals get them."""
    titles, below = list(found.titles), found.head[found.place + 1 :]
    while empty := {role: at for role, at in found.roles.items() if not any(body.columns[one].distinct for one in at)}:
        if named := [name for role, name in hints.columns.items() if role.replace("maturity", "expiry") in empty]:
            raise InputError(f"--column names {shown(named[0])}, and that column is empty. Name another.")
        for at in sum(empty.values(), []):
            titles[at] = ""
        found = found._replace(roles=header.roles_of(titles, below, hints))
        if needs := header.lacking(found.roles, below, hints):
            listed = ", ".join(shown(title) for title, now in zip(found.titles, titles, strict=True) if title != now)
            raise header.no_column(needs, f"There is nothing under {listed}.")
        if not body.columns.keys() >= set(sum(found.roles.values(), [])):
            body = read_body(found)
    return found, body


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
        halves.append(half if own else half | {"kind": Column("kind", np.full(len(rows), side, object), rows)})
    empty, result = Column("", np.full(len(rows), None), rows), {}
    for role in {role for half in halves for role in half if not role.startswith(("call_", "put_"))}:
        parts = [half.get(role, empty) for half in halves]
        title = "/".join(dict.fromkeys(part.title for part in parts if part.title))
        result[role] = Column(title, np.concatenate([part.cells for part in parts]), np.tile(rows, len(parts)))
    return result


def _melt(found: Header, body: Body) -> dict[str, Column]:
    """A matrix of implied volatilities as one option a row."""
    (top_row, titles), (side, *across) = found.head[found.place], found.roles["matrix"]
    rows = body.columns[side].rows
    top = np.repeat(np.array([titles[at] for at in across], object), len(rows))
    all_rows = np.tile(rows, len(across))
    down = Column(str(titles[side]), np.tile(body.columns[side].cells, len(across)), all_rows)
    along = Column("header", top, np.full(len(top), top_row))
    vol = Column("volatility", np.concatenate([body.columns[at].cells for at in across]), all_rows)
    if not (down.distinct and vol.distinct):
        raise InputError("The matrix of volatilities has nothing in it. Download or export it again.")
    values = [value for cell in vol.distinct if (value := number(cell, ".") or number(cell, ","))]
    if values and max(values) > 30 * min(values) > 0:
        raise InputError(
            "A matrix must hold implied volatilities, and these numbers vary like prices. "
            "Give prices with one option a row."
        )
    if header.is_term(tidy(top[0])):
        return {"expiry": along, "strike": replace(down, title="strike"), "vol": vol}
    role = names.role(titles[side])
    return {role if role in ("years", "days") else "expiry": down, "strike": along, "vol": vol}
