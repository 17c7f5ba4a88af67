"""The worksheets of a workbook, within the memory that its filled cells justify."""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import NamedTuple

from lvbook.desk.reader import limits
from lvbook.desk.reader.containers import BROKEN
from lvbook.desk.reader.texts import Row
from lvbook.support.errors import InputError

MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_MERGE = re.compile(rb"<(\w+:)?mergeCell [^<>]*/>")
_XLSX_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Z]{1,3})(\d{1,9})["'][^<>]*+(?<!/)>(?!</)""")
_ODS_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)([\s/][^<>]*)?>")
_ODS_REPEAT = re.compile(rb'-repeated="(\d{1,9})"')


class Extent(NamedTuple):
    """How far a worksheet's values reach from its first cell, and how many they are."""

    rows: int
    columns: int
    filled: int


def worksheets(content: bytes) -> dict[str, list[Row]]:
    """The rows that hold something, by worksheet."""
    from python_calamine import CalamineError, CalamineWorkbook

    result: dict[str, list[Row]] = {}
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(_vetted(content) if content.startswith(b"PK") else content))
        for name in book.sheet_names:
            sheet = book.get_sheet_by_name(name)
            rows, columns = sheet.end or (0, 0)
            # The binary formats cannot be measured beforehand, but a value takes a byte at least.
            _check_extents([Extent(rows + 1, columns + 1, len(content))])
            numbered = enumerate(sheet.to_python(skip_empty_area=False), 1)
            result[name] = [(number, cells) for number, cells in numbered if cells.count("") < len(cells)]
    except InputError:
        raise
    except BaseException as error:
        # A panic of calamine's Rust code is no Exception, and its class cannot be imported.
        if not (isinstance(error, (CalamineError, *BROKEN)) or type(error).__name__ == "PanicException"):
            raise
        raise InputError("The file is a damaged, truncated or protected workbook. Save it again.") from None
    return result


def _vetted(content: bytes) -> bytes:
    """A zipped workbook that calamine can take.

    Calamine keeps every cell up to the farthest value, and refuses merged cells that are written as $A$1:$D$1.
    """
    archive, result = zipfile.ZipFile(io.BytesIO(content)), io.BytesIO()
    limits.check_size(sum(member.file_size for member in archive.infolist()))
    extents: list[Extent] = []
    with zipfile.ZipFile(result, "w") as copy:
        for name in dict.fromkeys(archive.namelist()):
            with archive.open(name) as member:
                part = member.read(archive.getinfo(name).file_size)
            extents += _ods_extents(part) if name == "content.xml" else [_xlsx_extent(part)]
            copy.writestr(name, _MERGE.sub(b"", part) if b"mergeCell " in part else part)
    _check_extents(extents)
    return result.getvalue()


def _xlsx_extent(part: bytes) -> Extent:
    rows, letters, filled = 0, set(), 0
    for cell in _XLSX_CELL.finditer(part):
        rows = max(rows, int(cell[2]))
        letters.add(cell[1])
        filled += 1
    columns = (sum((letter - ord("@")) * 26**place for place, letter in enumerate(name[::-1])) for name in letters)
    return Extent(rows, max(columns, default=0), filled)


def _ods_extents(part: bytes) -> Iterator[Extent]:
    """OpenDocument gives no addresses, but says how often a row or a cell repeats."""
    extent, row, column = Extent(0, 0, 0), 0, 0
    for tag in _ODS_TAG.finditer(part):
        attributes = tag[2] or b""
        count = int(repeat[1]) if (repeat := _ODS_REPEAT.search(attributes)) else 1
        if tag[1] == b"table":
            yield extent
            extent, row = Extent(0, 0, 0), 0
        elif tag[1] == b"table-row":
            row, column = row + count, 0
        else:
            column += count
            if b"value-type=" in attributes:
                extent = Extent(row, max(extent.columns, column), extent.filled + 1)
    yield extent


def _check_extents(extents: list[Extent]) -> None:
    """Refuse worksheets whose empty cells are past the limit, beyond the few beside each value that any table has."""
    excess = {extent: extent.rows * extent.columns - 10 * extent.filled for extent in extents}
    if sum(max(excess[extent], 0) for extent in extents) > limits.MOST_EMPTY_CELLS:
        rows, columns, _ = max(excess, key=excess.__getitem__)
        raise InputError(
            f"A worksheet reaches row {rows:,} and column {_letters(columns)}, and nearly all of that is empty: the "
            f"limit is {limits.MOST_EMPTY_CELLS:,} empty cells. Delete the stray cells far from the table, or save "
            "the table as CSV."
        )


def _letters(column: int) -> str:
    before, last = divmod(column - 1, 26)
    return (_letters(before) if before else "") + chr(ord("A") + last)
