"""The worksheets of a workbook, within the memory that its filled cells justify."""

import io
import re
import zipfile

from lvbook.desk.reader import limits
from lvbook.desk.reader.containers import damaged
from lvbook.desk.reader.texts import Row
from lvbook.support.errors import InputError

MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_MERGE = re.compile(rb"<(\w+:)?mergeCell [^<>]*/>")
_XLSX_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Z]{1,3})(\d{1,9})["'][^<>]*+(?<!/)>(?!</)""")
_ODS_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)([\s/][^<>]*)?>")
_ODS_REPEAT = re.compile(rb'-repeated="(\d{1,9})"')


def worksheets(content: bytes) -> dict[str, list[Row]]:
    """The rows that hold something, by worksheet."""
    from python_calamine import CalamineWorkbook

    result: dict[str, list[Row]] = {}
    with damaged("workbook"):
        book = CalamineWorkbook.from_filelike(io.BytesIO(_vetted(content) if content.startswith(b"PK") else content))
        for name in book.sheet_names:
            sheet = book.get_sheet_by_name(name)
            rows, columns = sheet.end or (0, 0)
            # The binary formats cannot be measured beforehand, but a value takes a byte at least.
            _check_extent(rows + 1, columns + 1, len(content))
            numbered = enumerate(sheet.to_python(skip_empty_area=False), 1)
            result[name] = [(number, cells) for number, cells in numbered if cells.count("") < len(cells)]
    return result


def _vetted(content: bytes) -> bytes:
    """A zipped workbook that calamine can take.

    Calamine keeps every cell up to the farthest value, and refuses merged cells that are written as $A$1:$D$1.
    """
    archive, result = zipfile.ZipFile(io.BytesIO(content)), io.BytesIO()
    limits.check_size(sum(member.file_size for member in archive.infolist()))
    with zipfile.ZipFile(result, "w") as copy:
        for name in dict.fromkeys(archive.namelist()):
            with archive.open(name) as member:
                part = member.read(archive.getinfo(name).file_size)
            (_check_ods if name == "content.xml" else _check_xlsx)(part)
            copy.writestr(name, _MERGE.sub(b"", part) if b"mergeCell " in part else part)
    return result.getvalue()


def _check_xlsx(part: bytes) -> None:
    rows, letters, filled = 0, set(), 0
    for cell in _XLSX_CELL.finditer(part):
        rows = max(rows, int(cell[2]))
        letters.add(cell[1])
        filled += 1
    columns = (sum((letter - ord("@")) * 26**place for place, letter in enumerate(name[::-1])) for name in letters)
    _check_extent(rows, max(columns, default=0), filled)


def _check_ods(part: bytes) -> None:
    """OpenDocument gives no addresses, but says how often a row or a cell repeats."""
    row = column = widest = filled = 0
    for tag in _ODS_TAG.finditer(part):
        attributes = tag[2] or b""
        count = int(repeat[1]) if (repeat := _ODS_REPEAT.search(attributes)) else 1
        if tag[1] == b"table":
            row = widest = filled = 0
        elif tag[1] == b"table-row":
            row, column = row + count, 0
        else:
            column += count
            if b"value-type=" in attributes:
                _check_extent(row, widest := max(widest, column), filled := filled + 1)


def _check_extent(rows: int, columns: int, filled: int) -> None:
    """Refuse a worksheet whose empty cells are past the limit, beyond the few beside each value that any table has."""
    if rows * columns - 10 * filled > limits.MOST_EMPTY_CELLS:
        raise InputError(
            f"A worksheet reaches row {rows:,} and column {_letters(columns)}, and nearly all of that is empty: the "
            f"limit is {limits.MOST_EMPTY_CELLS:,} empty cells. Delete the stray cells far from the table, or save "
            "the table as CSV."
        )


def _letters(column: int) -> str:
    before, last = divmod(column - 1, 26)
    return (_letters(before) if before else "") + chr(ord("A") + last)
