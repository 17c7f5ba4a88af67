"""Columns of cells, and the numbers in them, whatever the decimal mark and digit grouping."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from lvbook.support.arrays import Array
from lvbook.support.errors import Ambiguous, InputError

MISSING = {"", "-", "--", "---", "–", "—", ".", "na", "n/a", "n/q", "#n/a", "nan", "nat", "null", "none", "<na>"}
MISSING |= {"?", "nil", "missing", "undefined", "cab"}  # the last is a cabinet trade, which closes a worthless option
_NO_VALUE = re.compile(r"#n/a .*|[nk]\. ?[av]\.?|(not?|un)[ _-]?(a\w+able|(quote|bid|ask|data|price|trade|value)[ds]?)")
LARGEST = 1e15
# Currencies, the K= of a matrix's edge, and the s that marks a settlement.
_DECORATION = re.compile(r"[\s'’$€£¥₹%]|^(usd|eur|gbp|chf|[kt] ?[=_])|(usd|eur|gbp|chf)$|(?<=\d)s$", re.IGNORECASE)
_PLAIN = re.compile(r"\d{1,14}(\.\d+)?", re.ASCII)
_NUMBER = re.compile(r"[+-]?([1-9]\d{0,2}(,\d{2,3})*,\d{3}|\d+|(?=\.\d))(\.\d*)?([eE][+-]?\d+)?", re.ASCII)
_SWAP = str.maketrans(".,", ",.")


def tidy(cell: Any) -> Any:
    """A cell without surrounding spaces or a spreadsheet's text markers, or None if it says "nothing"."""
    if not isinstance(cell, str):
        return None if pd.isna(cell) else cell
    text = cell if cell.isascii() else unicodedata.normalize("NFKC", cell).replace("−", "-")
    text = text.strip(" \t\n\u200b\ufeff").removeprefix("=").strip("\"' ")
    return None if text.lower() in MISSING or _NO_VALUE.fullmatch(text.lower()) else text


def shown(cell: Any) -> str:
    """A cell as a message quotes it: short, and with no control characters."""
    text = str(cell)
    return repr(text if len(text) <= 40 else text[:40] + "…")


def garbled(text: Any) -> str:
    """A further remedy for text that was not understood, if it may have been decoded wrongly."""
    return "" if str(text).isascii() else " If that text is garbled, give the file's --encoding, such as big5."


@dataclass(frozen=True, eq=False)
class Column:
    """Cells under one title, with their row numbers. Each distinct cell is parsed once."""

    title: str
    cells: Array
    rows: Array

    @classmethod
    def of(cls, cell: Any, rows: Any, title: str = "") -> "Column":
        """The same cell in each of `rows`."""
        return cls(title, np.full(len(rows), cell, object), np.asarray(rows))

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
    def votes(self) -> Counter[str]:
        """For each decimal mark, how many of the first cells only it can read."""
        texts = [cell for cell in self.distinct[:2000] if isinstance(cell, str)]
        readers = [[mark for mark in ".," if number(cell, mark) is not None] for cell in texts]
        return Counter(marks[0] for marks in readers if len(marks) == 1)

    def spread(self, results: list[Any], dtype: Any = float) -> Array:
        """For each row, the one of `results` that belongs to its cell in `values`."""
        return np.array(results, dtype)[self._factors[0]]

    def map(self, parse: Callable[[Any], Any], missing: Any = np.nan, dtype: Any = float) -> Array:
        """`parse` of each cell that says something, and `missing` elsewhere."""
        return self.spread([missing if cell is None else parse(cell) for cell in self.values], dtype)

    def error(self, cell: Any, problem: str, kind: type[InputError] = InputError) -> InputError:
        """An error that names the first row with `cell`."""
        row = self.rows[self.map(lambda other: other is cell or other == cell, False, bool)][0]
        return kind(f"Row {row}, column {shown(self.title)}: {shown(cell)} {problem}{garbled(cell)}")


def number(cell: Any, decimal: str) -> float | None:
    """The cell as a number with this decimal mark, or None if it is not one."""
    if not isinstance(cell, str):
        return float(cell) if isinstance(cell, Real) and abs(cell) < LARGEST else None  # type: ignore[operator]
    if decimal == "." and _PLAIN.fullmatch(cell):
        return float(cell)
    text = _DECORATION.sub("", cell)
    if text == "-" != cell.strip():  # an accountant's zero, as in $ -
        return 0.0
    text = text.translate(_SWAP) if decimal == "," else text
    value = float(text.replace(",", "")) if _NUMBER.fullmatch(text) else np.inf
    return value if abs(value) < LARGEST else None


def is_number(cell: Any) -> bool:
    """Whether the cell is a number with either decimal mark."""
    return number(cell, ".") is not None or number(cell, ",") is not None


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
        marks = list({mark for column in columns for mark in column.votes})
        return cls(marks[0] if len(marks) == 1 else "." if separator == "," else None, False)

    def leniently(self, cell: Any) -> float:
        """A cell of a column that is only consulted, and may hold anything. NaN unless it is a number other than 0."""
        return number(cell, self.decimal or ".") or np.nan

    def read(self, column: Column) -> Array:
        """The column's numbers, NaN where it is empty."""
        mark = column.votes.most_common(1)[0][0] if not self.forced and column.votes else self.decimal

        def parse(cell: Any) -> float:
            value = number(cell, mark or ".")
            if value is None:
                other = " with the decimal mark of the others" if is_number(cell) else ""
                raise column.error(cell, f"is not a usable number{other}. Correct the cell, or empty it.")
            if mark is None and value != number(cell, ","):
                raise column.error(cell, "is ambiguous: the mark may group digits. Give --decimal . or ,", Ambiguous)
            return value

        return column.map(parse)
