"""The time of day: from a time stamp in any zone to the moment of trading that it stands for."""

import datetime as dt
import re
from dataclasses import replace
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from lvbook.desk.reader import dates
from lvbook.desk.reader.exchanges import DAY, DERIBIT, MINUTES_IN_A_DAY, Rules
from lvbook.support.days import DAYS_IN_A_YEAR
from lvbook.support.errors import InputError

# Vendors write EST all year round, so each abbreviation stands for its place's clock.
ZONES = {
    "America/New_York": "ET EST EDT",
    "America/Chicago": "CT CST CDT",
    "America/Denver": "MT MST MDT",
    "America/Los_Angeles": "PT PST PDT",
    "Europe/London": "BST",
    "Europe/Berlin": "CET CEST MEZ MESZ",
    "Asia/Kolkata": "IST",
    "Asia/Tokyo": "JST",
    "Asia/Hong_Kong": "HKT SGT",
    "Australia/Sydney": "AEST AEDT",
}
_PLACES = {short: zone for zone, shorts in ZONES.items() for short in shorts.split()}
_HOUR = r"\d:\d\d(?::\d\d)?(?:[.,]\d+)?\s*(?i:[AP]\.?M\b\.?)?[\s\[(]*"
_OFFSET = rf"(?i:({'|'.join(_PLACES)})\b|(?:GMT|UTC|Z)?\s*([+\-−])(\d\d?):?(\d\d)?\b|(?:GMT|UTC|Z)\b)"
_PLACE = r"([A-Z][A-Za-z]+(?:/[A-Z][A-Za-z_]+){1,2})"
_ZONE, _NAMED_ZONE = re.compile(_HOUR + _OFFSET), re.compile(_HOUR + _PLACE)
# A time in running text, with its zone. In "09:30-16:00" the second time is no offset.
TIME = re.compile(rf"(?:(?<=\d)T|\b)\d?{_HOUR}(?:(?!\s*-(?:1[3-9]|2\d)){_OFFSET}|{_PLACE})?")


class Moment(NamedTuple):
    """A day at the exchange, and the minute of that day if it is known."""

    day: dt.date
    minute: int | None = None

    @property
    def time(self) -> str | None:
        """HH:MM."""
        return None if self.minute is None else f"{self.minute // 60:02d}:{self.minute % 60:02d}"

    def __str__(self) -> str:
        return f"{self.day} {self.time or ''}".strip()


def _stamp(cell: Any, day: dt.date) -> dt.datetime | None:
    """The time in a cell whose date is `day`. Exactly midnight is how programs write a date alone."""
    zone: dt.tzinfo | None = None
    if dates.is_numeric(cell):
        value = float(str(cell).replace(",", "."))
        minute = round(value % 1 * MINUTES_IN_A_DAY)
        if value > 1e8:
            minute, zone = int((value / 1000 if value > 1e11 else value) // 60 % MINUTES_IN_A_DAY), dt.UTC
    else:
        minute = dates.minute_of_day(cell)
        if match := _ZONE.search(str(cell)[:100]):
            offset = dt.timedelta(hours=min(int(match[3] or 0), 23), minutes=min(int(match[4] or 0), 59))
            fixed = dt.timezone(offset if match[2] == "+" else -offset)
            zone = ZoneInfo(_PLACES[match[1].upper()]) if match[1] else fixed
        elif match := _NAMED_ZONE.search(str(cell)[:100]):
            try:
                zone = ZoneInfo(match[1])
            except (ZoneInfoNotFoundError, OSError, ValueError):
                raise InputError(f"There is no time zone {match[1]}. Write its offset, such as -05:00.") from None
    return dt.datetime.combine(day, dt.time(*divmod(minute, 60)), zone) if 0 < minute < MINUTES_IN_A_DAY else None


def local(cell: Any, day: dt.date, rules: Rules) -> Moment:
    """The time in a cell on the exchange's clock. A time with no zone is taken to be on that clock already."""
    if (stamp := _stamp(cell, day)) is None:
        return Moment(day)
    # Of an unknown exchange, a stamp east of Greenwich is more likely local to it than a view of New York.
    if stamp.tzinfo and (rules.exchange or (stamp.utcoffset() or dt.timedelta()) <= dt.timedelta()):
        stamp = stamp.astimezone(ZoneInfo(rules.zone))
    return Moment(stamp.date(), 60 * stamp.hour + stamp.minute)


def hours_for(cells: list[Any], rules: Rules) -> Rules:
    """`rules`, but always open if the exchange is unknown and a time in `cells` is exact, by having a zone."""
    exact = rules.exchange is None and any(getattr(_stamp(cell, dt.date.min), "tzinfo", None) for cell in cells)
    return replace(rules, calendar=None, opens=0, closes=DERIBIT.closes) if exact else rules


def in_session(moment: Moment, rules: Rules) -> Moment:
    """`moment`, or the close before it: a download outside trading hours holds the last close's quotes."""
    day, minute = moment
    if minute is None:
        return Moment(rules.trading_day(day))
    by_day = rules.trading_day(day) == day and rules.opens <= minute <= rules.close(day)
    if by_day or rules.is_overnight(day, minute):
        return moment
    last = rules.trading_day(day if minute >= rules.close(day) else day - DAY)
    return Moment(last, rules.close(last))


def years(start: Moment, days: Any, minutes: Any) -> Any:
    """Calendar years of 365 days from `start` to `minutes` on the ordinal `days`, by the clock on the wall."""
    within = 0 if start.minute is None else (minutes - start.minute) / MINUTES_IN_A_DAY
    return (days - start.day.toordinal() + within) / DAYS_IN_A_YEAR
