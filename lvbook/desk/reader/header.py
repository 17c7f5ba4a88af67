"""Which row holds the column names, what role each column has, and why a file has no such row."""

import re
from typing import Any, NamedTuple

from lvbook.desk.reader import dates, names
from lvbook.desk.reader.hints import Hints
from lvbook.desk.reader.names import NEEDS
from lvbook.desk.reader.numbers import is_number, shown, tidy
from lvbook.desk.reader.sheets import Row, Sheet, is_blank
from lvbook.desk.reader.symbols import symbol
from lvbook.support.errors import InputError

# A line that heads the options of one expiry, as in Bloomberg's 20-Jun-25 (109d); CSize 100.
_SECTION = re.compile(r"\s*(?:expir\w*:?\s*)?(\d\d?[- ][a-z]{3,9}[- ]\d{2,4}|\d{1,4}[-/]\d\d?[-/]\d{2,4})\b", re.I)
_DELTA = re.compile(r"\bdeltas?\b|Δ", re.I)
_PILLAR = re.compile(r"\b(10|15|25|35)\s?(Δ|d\b|delta|d?\s?(rr|bf|fly|c|p|call|put)\b)|\b(rr|bf)\s?(10|25)", re.I)
_WANTED = {"strike": "strike", "expiry": "maturity (expiry)", "price": "price (or bid and ask)"}

Roles = dict[str, list[int]]


class Header(NamedTuple):
    """The row at `place` in a sheet's `head`, and the columns of each role. A matrix has the one role "matrix"."""

    sheet: Sheet
    head: list[Row]
    place: int
    roles: Roles

    @property
    def titles(self) -> list[Any]:
        """The cells of that row."""
        return self.head[self.place][1]


def find(sheet: Sheet, hints: Hints) -> Header | None:
    """The first row that names all that an option needs. With `hints.expiry`, no column need give the maturity."""
    head = sheet.head()
    for place, (_, titles) in enumerate(head):
        roles = roles_of(titles, head[place + 1 :], hints)
        if not lacking(roles, head[place + 1 :], hints) and not _absent(roles, hints):
            return Header(sheet, head, place, roles)
    return _matrix(sheet, head)


def first(views: list[Sheet], hints: Hints) -> Header:
    """The header of the first of `views` that has one."""
    if not (found := next(filter(None, (find(view, hints) for view in views)), None)):
        raise refusal(views, hints)
    return found


def section(cells: list[Any]) -> str | None:
    """The expiry in a line that heads its options."""
    filled = {str(cell).strip() for cell in cells if not is_blank(cell)}
    match = _SECTION.match(filled.pop()) if len(filled) == 1 else None
    return match[1] if match else None


def missing(roles: Any) -> list[str]:
    """The keys of `NEEDS` that none of `roles` meets."""
    present = set(map(names.unsided, roles))
    present -= {bid for bid, ask in (("bid", "ask"), ("bid_vol", "ask_vol")) if ask not in present}
    return [need for need, enough in NEEDS.items() if not enough & present]


def lacking(roles: Roles, below: list[Row], hints: Hints) -> list[str]:
    """As `missing`, but the caller or a section line may give the expiry."""
    has_expiry = hints.expiry is not None or any(section(cells) for _, cells in below[:2])
    return [need for need in missing(roles) if not (need == "expiry" and has_expiry)]


def roles_of(titles: list[Any], below: list[Row], hints: Hints) -> Roles:
    """The roles of one row's titles, corrected by what stands `below` them."""
    result: Roles = {}
    for role, places in names.roles(titles, hints.columns).items():
        cells = [tidy(row[places[0]]) for _, row in below if places[0] < len(row)]
        cells = [cell for cell in cells if cell is not None]
        if actual := role if role in hints.columns else _corrected(role, titles[places[0]], cells):
            result.setdefault(actual, places[:1] if actual == "label" else places)
    return result


def _corrected(role: str, title: Any, cells: list[Any]) -> str | None:
    """The role of a column whose title suggests `role`, and whose first cells are `cells`."""
    if not cells:
        return role
    if role == "time":
        return role if re.fullmatch(r"\d\d?:\d\d.{0,16}", str(cells[0])) else None
    if role == "date" and names.simplify(title) in names.MAYBE_DATES:
        return role if dates.readings(cells[0]) else None
    if role.endswith(("symbol", "_price")) and any(map(symbol, cells)):
        return role.replace("price", "symbol")
    if role in ("symbol", "spot", "label") and not any(is_number(cell) or symbol(cell) for cell in cells):
        return "label"  # the asset's name, or symbols of a form that we do not know
    return None if role.endswith("symbol") or role == "label" else role


def _absent(roles: Roles, hints: Hints) -> list[str | int]:
    """The columns that the caller named, and that are not there."""
    return [name for role, name in hints.columns.items() if role.replace("maturity", "expiry") not in roles]


def is_term(cell: Any) -> bool:
    """Whether a cell is a tenor or a date, and could not be a strike."""
    return dates.tenor(cell) is not None or (not is_number(cell) and bool(dates.readings(cell)))


def _matrix(sheet: Sheet, head: list[Row]) -> Header | None:
    """A row of strikes with terms down the side, or the other way round."""
    for place, (_, cells) in enumerate(head[:-1]):
        first = [tidy(cell) for cell in head[place + 1][1]]
        side = next((at for at, cell in enumerate(first) if cell is not None), len(cells))
        across = [at for at in range(side + 1, len(cells)) if not is_blank(cells[at])]
        corner = tidy(cells[side]) if side < len(cells) else None
        if len(across) < 2 or is_number(corner) or is_term(corner):
            continue
        top = [tidy(cells[at]) for at in across]
        terms_down = is_term(first[side]) or (names.role(corner) in NEEDS["expiry"] and is_number(first[side]))
        if (all(map(is_number, top)) and terms_down) or (all(map(is_term, top)) and is_number(first[side])):
            if _DELTA.search(str(corner)):
                raise _by_delta()
            return Header(sheet, head, place, {"matrix": [side, *across]})
    return None


def _by_delta() -> InputError:
    return InputError(
        "This is a table of volatilities by delta, and those are not read: the strike of a delta depends on "
        "conventions that the table does not state. Convert the deltas to strikes."
    )


def _is_by_delta(roles: Roles, heads: list[list[Row]]) -> bool:
    """Whether a table with no strikes has pillars such as 25D RR, or volatilities by maturity and delta."""
    cells = [str(cell) for head in heads for _, row in head[:5] for cell in row]
    quotes_vols = "vol" in roles and "expiry" not in missing(roles) and not {"bid", "price", "last"} & roles.keys()
    return any(_PILLAR.search(cell) or (quotes_vols and _DELTA.search(cell)) for cell in cells)


def refusal(views: list[Sheet], hints: Hints) -> InputError:
    """Why no row of `views` is a header, told of the row that comes nearest."""
    heads = [sheet.head() for sheet in views]
    rows = [
        (roles_of(titles, head[place + 1 :], hints), row, titles, head[place + 1 :])
        for head in heads
        for place, (row, titles) in enumerate(head)
    ]
    if not rows:
        for sheet in views:
            next(sheet.rows(), None)  # raises what stopped the reading, if something did
        return InputError("There are no rows. Download or export the file again.")
    roles, row, titles, below = max(rows, key=lambda entry: len(entry[0]))
    seen = ", ".join(shown(cell) for cell in titles[:30] if not is_blank(cell))
    if absent := _absent(roles, hints):
        return InputError(f"--column names {shown(absent[0])}, but the columns are {seen}. Use one of those.")
    needs = lacking(roles, below, hints)
    if "strike" in needs and _is_by_delta(roles, heads):
        return _by_delta()
    evidence = f"Row {max(row, 1)} has {seen}."
    if "label" in roles and names.role(title := titles[roles["label"][0]]) == "symbol" and needs != ["price"]:
        evidence += f" The cells under {shown(title)} are in no form of option symbol that lvbook knows."
    return no_column(needs, evidence)


def no_column(needs: list[str], evidence: str) -> InputError:
    """The error for a table that lacks `needs`."""
    also = ", or give the file's one expiry with --expiry YYYY-MM-DD" if needs == ["expiry"] else ""
    return InputError(
        f"No column gives the {' or '.join(_WANTED[need] for need in needs)}. {evidence} "
        f"Add the column, or name it with --column {needs[0]}=TITLE{also}."
    )
