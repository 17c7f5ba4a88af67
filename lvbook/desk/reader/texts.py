"""From the bytes of a text file to numbered rows of cells."""

import csv
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

from charset_normalizer import from_bytes

from lvbook.desk.reader import limits
from lvbook.support.errors import InputError

# Left to choose among all codecs, the detector misreads about a third of option chains.
ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "cp1252", "gb18030", "cp950"]
BLANK = b' \t\r\n,;|"\0'
PIECE = 2**20  # bytes
# Any lines of empty cells, and then one more line. So a million blank lines are one step.
_LINE = re.compile(r'(?:[ \t\n,;|]*\n)?(?:(?:""[,;\t|]?)++\n)*+(.*\n?)')

Row = tuple[int, list[Any]]


def codec(content: bytes) -> str:
    """The likeliest encoding."""
    return getattr(from_bytes(content, cp_isolation=ENCODINGS).best(), "encoding", "utf-8")


def decode(content: bytes, encoding: str | None) -> str:
    """The text of a file, with plain line ends."""
    filled = sum(len(content[at : at + PIECE].translate(None, BLANK)) for at in range(0, len(content), PIECE))
    limits.check_blank(len(content) - filled, len(content))
    try:
        text = content.decode(encoding or codec(content))
    except (LookupError, TypeError):
        raise InputError(f"There is no encoding {encoding!r}. Give one of Python's, such as shift_jis.") from None
    except UnicodeError:
        raise InputError(
            "The file is binary, damaged, or text in another encoding. Give CSV, text, JSON, Parquet or a workbook, "
            "and for text give --encoding."
        ) from None
    if re.search("[\0-\x08\x0e-\x19]", text):
        raise InputError("The file is binary, or text in another encoding. Give a table, or its --encoding.")
    for line_end in ("\r\r\n", "\r\n", "\r"):
        text = text.replace(line_end, "\n")
    text = text.lstrip("\ufeff").rstrip("\x1a")
    return re.sub(r"(?m)^```\w*$", "", text) if text.startswith("```") else text  # copied with its code fence


def count_rows(text: str, most: int) -> int:
    """The number of lines that hold something, counted only to just past `most`."""
    return sum(1 for line in islice(_LINE.finditer(text), most + 2) if line[1])


def rows(text: str, separator: str) -> Iterator[Row]:
    """Each row, with its number as an editor shows it."""
    numbers: list[int] = []  # of the lines in the row that is being read

    def lines() -> Iterator[str]:
        number = 0
        for line in _LINE.finditer(text):
            number += 1 if line.start() == line.start(1) else 1 + text.count("\n", line.start(), line.start(1))
            if line[1]:
                numbers.append(number)
                yield line[1].strip() + "\n" if separator == " " else line[1]

    last = 0
    try:
        for cells in csv.reader(lines(), delimiter=separator, skipinitialspace=True):
            if cells and cells[-1].count("\n") > 2:
                raise csv.Error
            yield numbers[0], cells
            last = numbers[-1]
            numbers.clear()
    except csv.Error:
        raise InputError(f"Row {numbers[0]} is too long, or opens a quotation that never ends. Repair it.") from None
    if text.count('"', text.rfind("\n") + 1) % 2:
        raise InputError(f"The file is truncated in row {last}. Download it again.")
