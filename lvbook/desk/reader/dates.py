"""Dates, months and tenors, as people and vendors spell them."""

import datetime as dt
import re
from collections.abc import Iterator
from functools import lru_cache
from numbers import Real
from typing import Any

from lvbook.desk.reader import months
from lvbook.desk.reader.hints import UNITS_IN_A_YEAR
from lvbook.desk.reader.months import date_of
from lvbook.desk.reader.numbers import Column
from lvbook.support.errors import Ambiguous

ORDERS = ("dmy", "mdy", "ymd")
EXCEL_DAYS, EXCEL_EPOCH = (25_000, 80_000), dt.date(1899, 12, 30)
_TIME = re.compile(
    r"(?:T|\b)(\d{1,2}):(\d\d)(?::\d\d)?(?:[.,]\d+)?\s*(?:([ap])\.?m\b)?.*?(?=(?<![+-])\b\d{4}$|$)", re.IGNORECASE
)
_TENOR = re.compile(r"(\d+(?:[.,]\d+)?)\s*(d|days?|w|wks?|weeks?|m|mos?|months?|y|yrs?|years?)", re.IGNORECASE)
_MONTH = re.compile(r"([^\W\d]{3,10})\.?(?:[-/ ]*(\d{4})|[-']?(\d\d))|(\d{4})-(\d\d)|(\d\d?)/(\d{4})")
# A month's name counts only as a whole word, and only beside its day and its year.
_PARTS = {
    "d": r"(?<!\d)(?P<day>\d\d?)(?!\d)(?:st|nd|rd|th|er|o)?",
    "m": r"(?<![^\W\d_])(?P<month>[^\W\d_]{3,10})(?![^\W\d_])",
    "y": r"(?<!\d)(?P<year>\d{4}|\d\d)(?!\d)",
    "Y": r"(?<!\d)(?P<year>\d{4})(?!\d)",
}
_GAP = r"[\s.,/'_-]*+(?:(?:of|the|del?)\s+)?"
_NAMED = [re.compile(f"(?=({_GAP.join(map(_PARTS.__getitem__, order))}))", re.I) for order in ("dmy", "mdy", "Ymd")]


def is_numeric(cell: Any) -> bool:
    """Whether a cell could be a date only as a count of days or seconds, or as YYYYMMDD."""
    if isinstance(cell, Real):
        return not isinstance(cell, bool) and 0 < cell < 1e14  # type: ignore[operator]
    return bool(re.fullmatch(r"\d{5,13}([.,]\d*)?", str(cell), re.ASCII))


def readings(cell: Any) -> dict[str, dt.date]:
    """The date that a cell means under each order of day, month and year that can read it."""
    if isinstance(cell, dt.date):
        return _always(date_of(str(cell.year), str(cell.month), str(cell.day)))
    if is_numeric(cell):
        return _always(_from_number(float(str(cell).replace(",", "."))))
    return dict(_spelled(_TIME.sub(" ", str(cell)[:100])))


def named_dates(text: str) -> Iterator[tuple[re.Match[str], dt.date]]:
    """Each date in `text` whose month is a word, even where two overlap. Its match has it as group 1."""
    for pattern in _NAMED:
        for match in pattern.finditer(text):
            if day := date_of(match["year"], match["month"], match["day"]):
                yield match, day


def _always(day: dt.date | None) -> dict[str, dt.date]:
    return dict.fromkeys(ORDERS, day) if day else {}


@lru_cache(maxsize=4096)
def _spelled(text: str) -> dict[str, dt.date]:
    text = months.fold(text)
    match re.findall("[0-9]+", text):
        case [digits] if len(digits) == 8:
            return readings(digits)
        case [_, _]:
            days = {day for _, day in named_dates(text)}
            return _always(days.pop()) if len(days) == 1 else {}
        case [year, month, day] if len(year) == 4:
            return _always(date_of(year, month, day))
        case [a, b, c]:
            by_order = {"dmy": date_of(c, b, a), "mdy": date_of(c, a, b), "ymd": date_of(a, b, c)}
            return {order: date for order, date in by_order.items() if date}
    return {}


def _from_number(value: float) -> dt.date | None:
    """A spreadsheet's day count, YYYYMMDD, or seconds or milliseconds since 1970."""
    if EXCEL_DAYS[0] < value < EXCEL_DAYS[1]:
        return EXCEL_EPOCH + dt.timedelta(int(value))
    if 1e7 < value < 1e8:
        text = str(int(value))
        return date_of(text[:4], text[4:6], text[6:])
    seconds = value / 1000 if value > 1e11 else value
    return dt.datetime.fromtimestamp(seconds, dt.UTC).date() if 5e8 < seconds < 5e9 else None


def fitting_orders(columns: list[Column], order: str | None) -> list[str]:
    """The orders of day, month and year that can read every cell of `columns`: `order` alone, if it is given."""
    orders = [order] if order else list(ORDERS)
    for column in columns:
        for cell in column.distinct:
            days = readings(cell)
            if not (orders := [order for order in orders if order in days]):
                why = "does not fit the other dates' order of day and month" if days else "is not a date"
                raise column.error(cell, f"{why}. Write dates as YYYY-MM-DD.")
    return orders


def one_order(columns: list[Column], orders: list[str]) -> str:
    """The first of `orders`, if they all read `columns` alike."""
    for column, cell in ((one, cell) for one in columns for cell in one.distinct):
        if len(meanings := sorted({readings(cell)[order].isoformat() for order in orders})) > 1:
            flags = " or ".join(f"--date-order {order}" for order in orders)
            raise column.error(cell, f"is ambiguous: it may be {' or '.join(meanings)}. Give {flags}.", Ambiguous)
    return orders[0]


def month_of(cell: Any) -> tuple[int, int] | None:
    """The year and the month, if the cell has no more than those: June-2025, Jun-25 or 2025-06."""
    if not (match := _MONTH.fullmatch(str(cell)[:40])):
        return None
    first = date_of(match[2] or match[3] or match[4] or match[7], match[1] or match[5] or match[6], "1")
    return (first.year, first.month) if first else None


def minute_of_day(cell: Any) -> int:
    """The time in a cell, or 0 if it has none. A whole day or more means that there is no such time."""
    if not (time := _TIME.search(str(cell)[:100])):
        return 0
    hour, minute, half = int(time[1]), int(time[2]), time[3]
    if half and hour <= 12:
        hour = hour % 12 + 12 * (half.lower() == "p")
    return 60 * hour + minute if minute < 60 else 24 * 60


def tenor(cell: Any) -> float | None:
    """1W, 18M or 2 years, in years."""
    if not (match := _TENOR.fullmatch(str(cell)[:40])):
        return None
    per_year = next(count for unit, count in UNITS_IN_A_YEAR.items() if unit[0] == match[2][0].lower())
    return float(match[1].replace(",", ".")) / per_year
