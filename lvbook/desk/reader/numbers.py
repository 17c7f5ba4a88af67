"""Columns of cells, and the numbers in them, whatever the decimal mark and digit grouping."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from lvbook.support.arrays import Array
from lvbook.support.errors import Ambiguous, InputError

MISSING = {"", "-", "--", "---", "–", "—", ".", "na", "n/a", "n.a.", "#n/a", "nan", "nat", "null", "none", "<na>"}
MISSING |= {"cab"}  # a cabinet trade, which closes a worthless option
LARGEST = 1e15
_DECORATION = re.compile(
    r"[\s'’$€£¥₹%]|^(usd|eur|gbp|chf)|(usd|eur|gbp|chf)$|(?<=\d)s$", re.IGNORECASE
)  # s: settlement
_PLAIN = re.compile(r"\d{1,14}(\.\d+)?", re.ASCII)
_POINTED = re.compile(r"\d{1,14}\.(\d\d?|\d{4,})", re.ASCII)  # the usual case: a point that cannot group digits
_NUMBER = re.compile(r"[+-]?([1-9]\d{0,2}(,\d{2,3})*,\d{3}|\d+|(?=\.\d))(\.\d*)?([eE][+-]?\d+)?", re.ASCII)
_SWAP = str.maketrans(".,", ",.")


def tidy(cell: Any) -> Any:
    """A cell without surrounding spaces or a spreadsheet's text markers, or None if it says "nothing"."""
    if not isinstance(cell, str):
        return None if pd.isna(cell) else cell
    text = cell if cell.isascii() else unicodedata.normalize("NFKC", cell).replace("−", "-")
    text = text.strip(" \t\n\u200b\ufeff").removeprefix("=").strip("\"' ")
    return None if text.lower() in MISSING or text.startswith("#N/A ") else text  # Bloomberg adds a reason


def shown(cell: Any) -> str:
    """A cell as a message quotes it: short, and with no control characters."""
    text = str(cell)
    return repr(text if len(text) <= 40 else text[:40] + "…")


@dataclass(frozen=True, eq=False)
class Column:
    """Cells under one title, with their row numbers. Each distinct cell is parsed once."""

    title: str
    cells: Array
    rows: Array

    @cached_property
    def _factors(self) -> tuple[Array, list[Any]]:
        codes, distinct = pd.factorize(self.cells)
        return codes, [*map(tidy, distinct), None]

    @property
    def distinct(self) -> list[Any]:
        """The different cells that say something."""
        return [cell for cell in self._factors[1] if cell is not None]

    @property
    def values(self) -> list[Any]:
        """The different cells, with None for those that say nothing."""
        return self._factors[1]

    @cached_property
    def votes(self) -> dict[str, int]:
        """For each decimal mark, how many of the first cells only it can read."""
        readers = [
            ["."] if _POINTED.fullmatch(cell) else [mark for mark in ".," if number(cell, mark) is not None]
            for cell in self.distinct[:2000]
            if isinstance(cell, str)
        ]
        return {mark: readers.count([mark]) for mark in ".,"}

    def spread(self, results: list[Any], dtype: Any = float) -> Array:
        """For each row, the one of `results` that belongs to its cell in `values`."""
        return np.array(results, dtype)[self._factors[0]]

    def map(self, parse: Callable[[Any], Any], missing: Any = np.nan, dtype: Any = float) -> Array:
        """`parse` of each cell that says something, and `missing` elsewhere."""
        return self.spread([missing if cell is None else parse(cell) for cell in self.values], dtype)

    def error(self, cell: Any, problem: str, kind: type[InputError] = InputError) -> InputError:
        """An error that names the first row with `cell`."""
        row = self.rows[self.map(lambda other: other is cell or other == cell, False, bool)][0]
        return kind(f"Row {row}, column {shown(self.title)}: {shown(cell)} {problem}")


def number(cell: Any, decimal: str) -> float | None:
    """The cell as a number with this decimal mark, or None if it is not one."""
    if not isinstance(cell, str):
        return float(cell) if isinstance(cell, Real) and abs(cell) < LARGEST else None  # type: ignore[operator]
    if decimal == "." and _PLAIN.fullmatch(cell):
        return float(cell)
    text = _DECORATION.sub("", cell)
    text = text.translate(_SWAP) if decimal == "," else text
    value = float(text.replace(",", "")) if _NUMBER.fullmatch(text) else np.inf
    return value if abs(value) < LARGEST else None


def is_number(cell: Any) -> bool:
    """Whether the cell is a number with either decimal mark."""
    return number(cell, ".") is not None or number(cell, ",") is not None


def _votes(columns: Iterable[Column]) -> dict[str, int]:
    """For each decimal mark, the cells that only it can read."""
    votes = {".": 0, ",": 0}
    for column in columns:
        for mark, count in column.votes.items():
            votes[mark] += count
    return votes


@dataclass(frozen=True)
class Numbers:
    """Reads the numeric columns of one file.

    1,234 alone could be either of two numbers. Its own column settles which, or else the file's other
    columns, or else a comma as separator, which goes with a decimal point.
    """

    decimal: str | None
    forced: bool

    @classmethod
    def of(cls, columns: Iterable[Column], separator: str, decimal: str | None) -> "Numbers":
        """From the file's numeric `columns`, unless the caller gave `decimal`."""
        if decimal:
            return cls(decimal, True)
        marks = [mark for mark, votes in _votes(columns).items() if votes]
        return cls(marks[0] if len(marks) == 1 else "." if separator == "," else None, False)

    def leniently(self, cell: Any) -> float:
        """A cell of a column that is only consulted, and may hold anything. NaN unless it is a number other than 0."""
        return number(cell, self.decimal or ".") or np.nan

    def read(self, column: Column) -> Array:
        """The column's numbers, NaN where it is empty."""
        votes = _votes([] if self.forced else [column])
        mark = max(votes, key=lambda key: votes[key]) if any(votes.values()) else self.decimal

        def parse(cell: Any) -> float:
            value = number(cell, mark or ".")
            if value is None:
                other = " with the decimal mark of the others" if is_number(cell) else ""
                raise column.error(cell, f"is not a usable number{other}. Correct the cell, or empty it.")
            if mark is None and value != number(cell, ","):
                raise column.error(cell, "is ambiguous: the mark may group digits. Give --decimal . or ,", Ambiguous)
            return value

        return column.map(parse)
