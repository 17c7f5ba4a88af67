"""Text files, workbooks and DataFrames as one thing: numbered rows of cells."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from lvbook.desk.reader import containers, limits, texts, workbooks
from lvbook.desk.reader.json_tables import json_table
from lvbook.desk.reader.texts import Row
from lvbook.support.errors import InputError

HEAD = 60  # rows in which the column names must appear
SEPARATORS = "\t;|, "  # the comma is late because it can also be a decimal mark


@dataclass(frozen=True)
class Sheet:
    """One way to see a source: a worksheet, or a text split at one separator.

    Attributes:
        source: Gives each row with its number as an editor shows it.
        name: The worksheet's name.
        separator: What parts the cells of a text.
        ends_mid_line: Whether a text lacks its last line end.
    """

    source: Callable[[], Iterator[Row]]
    name: str = ""
    separator: str = ""
    ends_mid_line: bool = False

    def rows(self) -> Iterator[Row]:
        """The rows that hold something."""
        return (row for row in self.source() if not all(map(is_blank, row[1])))

    def head(self) -> list[Row]:
        """The first rows, as far as they can be read."""
        rows: list[Row] = []
        with suppress(InputError):  # a wrong separator can break quoting, and the right one raises again in `rows`
            rows.extend(islice(self.rows(), HEAD))
        return rows


def is_blank(cell: Any) -> bool:
    """Whether a cell holds nothing but spaces."""
    return not cell.strip() if isinstance(cell, str) else bool(pd.isna(cell) is True)


def sheets(source: Any, encoding: str | None = None) -> list[Sheet]:
    """Every way to see a path, a file's bytes or a DataFrame, the likeliest first."""
    (_, source), *others = containers.members(source)
    if others:
        raise InputError("The archive holds several files. Give one of them.")
    if isinstance(source, pd.DataFrame):
        return _of_frame(source)
    if source.startswith(b"PAR1"):
        return _of_frame(containers.parquet(source))
    if source.startswith(workbooks.MARKS):
        return [Sheet(partial(iter, rows), name) for name, rows in workbooks.worksheets(source).items()]
    text = texts.decode(source, encoding)
    if not text or text.isspace():
        raise InputError("The file is empty. Download or export it again.")
    if re.match(r"\s*+(\{|\[\s*+[\[{\]])", text):
        return _of_frame(json_table(text))
    if re.match(r"\s*+<(?!ticker)[!?a-z]", text, re.IGNORECASE):
        raise InputError("The file is a web page or XML. Export the quotes as CSV or as a workbook.")
    return _of_text(text)


def _of_text(text: str) -> list[Sheet]:
    if text.count("\n") > limits.MAX_ROWS:  # less titles and footers. The rows of options are counted as they are read
        limits.check_rows(texts.count_rows(text, limits.MAX_ROWS + HEAD) - HEAD)
    lines = text[:100_000].split("\n")[:HEAD]
    common = [mark for mark in SEPARATORS if 2 * sum(mark in line.strip() for line in lines) >= len(lines)]
    marks = dict.fromkeys([*(mark for mark in common if mark != " "), ",", *SEPARATORS])
    return [Sheet(partial(texts.rows, text, mark), "", mark, not text.endswith("\n")) for mark in marks]


def _of_frame(frame: pd.DataFrame) -> list[Sheet]:
    limits.check_rows(len(frame))
    return [Sheet(partial(_frame_rows, frame))]


def _frame_rows(frame: pd.DataFrame) -> Iterator[Row]:
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(allow_duplicates=True)
    yield 0, [" ".join(map(str, name)) if isinstance(name, tuple) else _cell(name) for name in frame.columns]
    for number, cells in enumerate(frame.itertuples(index=False, name=None), start=1):
        yield number, list(map(_cell, cells))


def _cell(value: Any) -> Any:
    """A value of a DataFrame as valid text, a number, a date or None."""
    if isinstance(value, str):
        return value if value.isascii() else value.encode(errors="backslashreplace").decode()
    if value is pd.NA:  # which cannot even be compared
        return None
    return value if pd.api.types.is_scalar(value) and not isinstance(value, np.timedelta64) else str(value)
