"""The rows under a header: which of them are options, which are text, and which are damaged."""

import re
from itertools import filterfalse, islice
from operator import itemgetter
from typing import Any

import numpy as np

from lvbook.desk.reader import dates, limits, names
from lvbook.desk.reader.header import Header, missing
from lvbook.desk.reader.numbers import Column, is_number, tidy
from lvbook.desk.reader.sheets import Row, is_blank
from lvbook.desk.reader.symbols import symbol
from lvbook.support.errors import InputError

# How a comment, a sum or Bloomberg's heading of an expiry starts. So may an option, in a column of names.
_REMARK = re.compile(r"\s*(#|(sub|grand )?totals?\b|sum(me)?\b|gesamt\b)|.*d\); ", re.IGNORECASE)
_DIGIT = re.compile(r"\d")


def read_body(header: Header) -> tuple[dict[int, Column], list[Row]]:
    """The columns under `header` that have a role, by their place, and the rows of mere text."""
    sheet, titles = header.sheet, header.titles
    used = list(dict.fromkeys(at for places in header.roles.values() for at in places))
    width = max([*used, *(at for at, title in enumerate(titles) if not is_blank(title))]) + 1
    rows: list[int] = []
    kept, texts, short = [], [], []
    pick, reach = itemgetter(*used, used[0]), max(used)
    for row, cells in islice(sheet.rows(), header.place + 1, None):
        if sheet.separator and len(cells) > len(titles) and not all(map(is_blank, cells[len(titles) :])):
            raise InputError(
                f"Row {row} has {len(cells)} cells under {len(titles)} column names. "
                "Repair it, and put quotation marks round any cell that holds the separator."
            )
        if _is_text(cells, header):
            _check_order(row, cells, titles)
            texts.append((row, cells))
            continue
        if len(cells) < width:
            short.append((row, len(cells)))
        rows.append(row)
        start = cells[0]
        kept.append(pick(cells if len(cells) > reach else cells + [None] * reach)[:-1])
        limits.check_rows(len(rows))
    if not rows:
        raise InputError("There are column names, but no quotes under them. Download or export it again.")
    if sheet.ends_mid_line and len(cells) == 1 and _shape(start).startswith(_shape(cells[0])):
        short.append((row, 1))  # no remark, but what is left of an option
    _check_short(short, rows[-1], width, reach, sheet.ends_mid_line)
    grid, numbers = np.empty((len(rows), len(used)), object), np.array(rows, int)
    grid[:] = kept
    columns = {at: Column(str(titles[at]).strip(), cells, numbers) for at, cells in zip(used, grid.T, strict=True)}
    return columns, texts


def _is_text(cells: list[Any], header: Header) -> bool:
    """Whether a row is one lone cell, the header again, words alone, or a remark that does not read as an option."""
    filled = filterfalse(is_blank, cells)
    first = next(filled)
    if next(filled, None) is None or cells == header.titles or not any(map(_DIGIT.search, map(str, cells))):
        return True
    return isinstance(first, str) and bool(_REMARK.match(first)) and not _is_option(cells, header)


def _check_order(row: int, cells: list[Any], titles: list[Any]) -> None:
    """Refuse a second header that gives a column another role."""
    new, old = (list(map(names.role, part)) for part in (cells, titles))
    if not missing(new) and any(role not in ("", before) for role, before in zip(new, old, strict=False)):
        raise InputError(f"Row {row} is a second header, with other columns. Give each table as a file of its own.")


def _is_option(cells: list[Any], header: Header) -> bool:
    """Whether a row's strike, expiry and price read as those of an option, as far as the header has them."""
    read = [
        role
        for role, places in header.roles.items()
        if any(at < len(cells) and _reads(names.unsided(role), tidy(cells[at])) for at in places)
    ]
    return "across" not in header.roles and missing(read) == missing(header.roles)


def _reads(role: str, cell: Any) -> bool:
    if role == "symbol":
        return symbol(cell) is not None
    return is_number(cell) or (
        role == "expiry" and bool(dates.readings(cell) or dates.tenor(cell) or dates.month_of(cell))
    )


def _shape(cell: Any) -> str:
    return re.sub("[A-Za-z]", "a", re.sub(r"\d", "9", str(cell).strip()))


def _check_short(short: list[tuple[int, int]], last_row: int, width: int, reach: int, ends_mid_line: bool) -> None:
    """Some programs leave out empty cells at the end of a row, so only a row unlike all others is damage."""
    if not short:
        return
    *others, (row, size) = short
    if size >= min((size for _, size in others), default=width):
        return
    if row >= last_row and (ends_mid_line or size <= reach):
        raise InputError(
            f"The file looks truncated: its last row, {row}, has {size} of {width} cells. "
            "Download it again, or remove that row."
        )
    if not others and size <= reach:
        raise InputError(f"Row {row} has {size} of {width} cells. Repair it, or remove it.")
