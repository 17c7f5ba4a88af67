"""Maturities as days of the calendar, and days as maturities."""

import datetime as dt
import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from lvbook.support.arrays import Array
from lvbook.support.errors import InputError

DAYS_IN_A_YEAR = 365
ROUND_OFF = 1e-6  # days
DAY = dt.timedelta(1)
TENOR = re.compile(r"(\d+(?:\.\d+)?) ?([DWMY])", re.IGNORECASE)
UNITS_IN_A_YEAR = {"D": DAYS_IN_A_YEAR, "W": DAYS_IN_A_YEAR / 7, "M": 12, "Y": 1}

When = Any  # years, tenors or dates, one or an array of them


def day_of(maturity: float, date: str, time: str | None = None) -> dt.date:
    """The day that lies `maturity` years after the quotes of `date` (YYYY-MM-DD) and `time` (HH:MM), or the nearest."""
    return (_start(date, time) + dt.timedelta(DAYS_IN_A_YEAR * maturity + (ROUND_OFF if time else 0.5))).date()


@dataclass(frozen=True, eq=False)
class Calendar:
    """Dates as years after the quotes of `date` and `time`, whose expiries have the increasing `maturities`.

    A date stands for its last quoted expiry, or else for the usual hour of expiry. A date with a time of day
    stands for that moment on the exchange's clock.
    """

    date: str | None
    time: str | None
    maturities: Array

    def years(self, name: str, when: When) -> Array:
        """`when` with each date replaced by its maturity. Anything else is left for the caller's checks."""
        given = np.asarray(when)
        if given.dtype.kind == "m":
            raise InputError(f"{name} must be years or a date, not a length of time. Divide its days by 365.")
        if given.dtype.kind not in "MOU":
            return given
        cells = given.astype("datetime64[us]") if given.dtype.kind == "M" else given
        return np.reshape([self._years(name, cell) for cell in cells.ravel().tolist()], given.shape)

    def _years(self, name: str, cell: Any) -> float:
        try:
            return float(cell)
        except (TypeError, ValueError, OverflowError):
            if tenor := TENOR.fullmatch(str(cell)):
                return float(tenor[1]) / UNITS_IN_A_YEAR[tenor[2].upper()]
            moment = _moment(name, cell)
        if self.date is None:
            raise InputError(
                f"This surface does not know the date of its quotes, so {name} must be in years, not {cell}. "
                "To use dates, read the quotes with date=."
            )
        start = _start(self.date, self.time)
        whole_day = moment.time() == dt.time()
        if moment < (_start(self.date, None) if whole_day else start):
            raise InputError(f"{name} must not be before the quotes, which are of {start:%Y-%m-%d %H:%M}, not {cell}.")
        if not whole_day:
            if self.time is None:
                raise InputError(f"These quotes have no time of day, so {name} must be a date alone, not {cell}.")
            return (moment - start) / DAY / DAYS_IN_A_YEAR
        if moment.date() in self._expiries:
            return self._expiries[moment.date()]
        # On the day of the quotes, the usual hour may have passed.
        return max((moment.date() - start.date()).days + self._later_in_the_day, 0.0) / DAYS_IN_A_YEAR

    @cached_property
    def _expiries(self) -> dict[dt.date, float]:
        return {day_of(maturity, str(self.date), self.time): float(maturity) for maturity in self.maturities}

    @cached_property
    def _later_in_the_day(self) -> float:
        """The days from the hour of the quotes to the usual hour of expiry, which is the latest quoted one."""
        if self.time is None:
            return 0.0
        today = dt.date.fromisoformat(str(self.date))
        return max(DAYS_IN_A_YEAR * maturity - (day - today).days for day, maturity in self._expiries.items())


def _start(date: str, time: str | None) -> dt.datetime:
    return dt.datetime.fromisoformat(f"{date} {time or '00:00'}")


def _moment(name: str, cell: Any) -> dt.datetime:
    """A date of Python, pandas, NumPy or QuantLib, or one written as YYYY-MM-DD."""
    try:
        moment = dt.datetime.fromisoformat(cell.ISO() if hasattr(cell, "ISO") else str(cell))
    except (ValueError, RuntimeError):
        shown = "a missing value" if cell is None or cell is pd.NaT else repr(cell)
        raise InputError(
            f"{name} must be numeric, in years, a tenor such as 3M or a date such as 2026-12-18, not {shown}."
        ) from None
    if moment.tzinfo:
        raise InputError(f"{name} must be on the exchange's clock and have no time zone, not {cell}.")
    return moment
