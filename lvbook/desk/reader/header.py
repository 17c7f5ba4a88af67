"""Which row holds the column names, what role each column has, and why a file has no such row."""

import re
from itertools import chain, zip_longest
from typing import Any, NamedTuple

from lvbook.desk.reader import dates, names
from lvbook.desk.reader.hints import Hints
from lvbook.desk.reader.names import NEEDS
from lvbook.desk.reader.numbers import garbled, is_number, shown, tidy
from lvbook.desk.reader.sheets import Row, Sheet, is_blank
from lvbook.desk.reader.symbols import symbol
from lvbook.support.errors import InputError

# A line that heads the options of one expiry, as in Bloomberg's 20-Jun-25 (109d); CSize 100, or T = 0.5.
_DAY = r"\d\d?[- ][a-z]{3,9}[- ]\d{2,4}|\d{1,4}[-/]\d\d?[-/]\d{2,4}|[a-z]{3,9} \d\d?, \d{4}"
_SECTION = re.compile(rf"\s*(?:(?:expir\w*|maturity|tenor|t)\s*[:=]?\s*)?((?:{_DAY})\b|\d[\d.,]* ?[dwmy]?$)", re.I)
_UNIT = re.compile(r"\W*(in )?(days|weeks|months|years|%\D*)?\W*|[(\[]\D*", re.I)
_DELTA = re.compile(r"\bdeltas?\b|Δ", re.I)
_PILLAR = re.compile(r"\b(10|15|25|35)\s?(Δ|d\b|delta|d?\s?(rr|bf|fly|c|p|call|put)\b)|\b(rr|bf)\s?(10|25)", re.I)
_EDGE = re.compile(r"\d\d|\b\d|^atm|^#|^\W?inf(inity)?$", re.I)  # a cell of a matrix's top edge, even if it is damaged
_WANTED = {"strike": "strike", "expiry": "maturity (expiry)", "price": "price (or bid and ask)"}
BESIDE_A_MATRIX = ("forward", "spot", "date", "dividend")

Roles = dict[str, list[int]]


class Header(NamedTuple):
    """The row at `place` in a sheet's `head`, its titles, and each role's columns. A matrix has "side" and "across"."""

    sheet: Sheet
    head: list[Row]
    place: int
    titles: list[Any]
    roles: Roles


def find(sheet: Sheet, hints: Hints) -> Header | None:
    """The first row that names all that an option needs, alone or else with the row above, or that heads a matrix."""
    head = sheet.head()
    alone = [(place, cells) for place, (_, cells) in enumerate(head)]
    joined = ((place, _joined(head[place - 1][1], cells)) for place, cells in alone[1:])
    for place, titles in chain(alone, joined):
        roles = roles_of(titles, head[place + 1 :], hints)
        if not lacking(roles, head[place + 1 :], hints) and not _absent(roles, hints):
            return _with_units(Header(sheet, head, place, titles, roles))
    return _matrix(sheet, head, hints)


def _with_units(found: Header) -> Header:
    """A row of units under the titles is part of them. A rule of dashes is none."""
    below = next((cells for _, cells in found.head[found.place + 1 :]), [])
    if not all(is_blank(cell) or _UNIT.fullmatch(str(cell)) for cell in below):
        return found
    units = {at: cell.strip(" ()[]") for at, cell in enumerate(below) if re.search(r"[\w%]", str(tidy(cell) or ""))}
    titles = [f"{title} ({units[at]})" if at in units else title for at, title in enumerate(found.titles)]
    return found._replace(titles=titles)


def _joined(upper: list[Any], lower: list[Any]) -> list[Any]:
    """Titles that are split over two rows. No row with a number in it is the second of them."""
    pairs = zip_longest(upper, lower) if not any(map(is_number, lower)) else []
    options = ([f"{tidy(above) or ''} {tidy(below) or ''}".strip(), below, above] for above, below in pairs)
    return [next(filter(names.role, titles), titles[0]) for titles in options]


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
        elif role == "price":  # a rival may have it
            return roles_of(["" if at in places else title for at, title in enumerate(titles)], below, hints)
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
    if role == "price" and names.simplify(title) in names.MARKET and not any(map(is_number, cells)):
        return None  # the name of a market
    if role in ("symbol", "spot", "label") and not any(is_number(cell) or symbol(cell) for cell in cells):
        return "label"  # the asset's name, or symbols of a form that we do not know
    return None if role.endswith("symbol") or role == "label" else role


def _absent(roles: Roles, hints: Hints) -> list[str | int]:
    """The columns that the caller named, and that are not there."""
    return [name for role, name in hints.columns.items() if role.replace("maturity", "expiry") not in roles]


def is_term(cell: Any) -> bool:
    """Whether a cell is a tenor or a date, and could not be a strike."""
    return dates.tenor(cell) is not None or (not is_number(cell) and bool(dates.readings(cell)))


def _matrix(sheet: Sheet, head: list[Row], hints: Hints) -> Header | None:
    """A row of numbers or of terms, with a column of them down one side. Other columns, such as forwards, may join."""
    for place, (_, cells) in enumerate(head):
        top, below = list(map(tidy, cells)), head[place + 1 :]
        across = [at for at, cell in enumerate(top) if is_number(cell) or is_term(cell)]
        if (
            len(across) < 2
            or not _is_one_edge(top[across[0] : across[-1] + 1])
            or len({is_term(top[at]) for at in across}) > 1
        ):
            continue
        roles = {role: at for role, at in roles_of(cells, below, hints).items() if role in BESIDE_A_MATRIX}
        edge = [(at, tidy(cell)) for _, row in below[:2] for at, cell in enumerate(row[: across[0]])]
        sides = [at for at, cell in edge if is_number(cell) or (is_term(cell) and not is_term(top[across[0]]))]
        if sides := [at for at in sides if [at] not in roles.values()]:
            side = min(sides, key=lambda at: names.role(top[at]) not in NEEDS["expiry"] | NEEDS["strike"])
            filled = {at for _, row in below for at, cell in enumerate(row) if is_number(cell)}
            rest = [(at, cell) for at, cell in enumerate(top) if at > side and at not in across]
            across += [at for at, cell in rest if (at in filled if cell is None else _EDGE.search(str(cell)))]
            return Header(sheet, head, place, cells, roles | {"side": [side], "across": across})
    return None


def _is_one_edge(cells: list[Any]) -> bool:
    """Whether `cells` can head a matrix. They may have gaps, unless they repeat, as those of two matrices would."""
    given = [cell for cell in cells if cell is not None]
    return all(_EDGE.search(str(cell)) for cell in given) and len(given) in (len(cells), len(set(given)))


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
        return InputError("A table by delta is not read, as it does not state its conventions. Convert it to strikes.")
    evidence = f"Row {max(row, 1)} has {seen}.{garbled(seen.replace('…', ''))}"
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
