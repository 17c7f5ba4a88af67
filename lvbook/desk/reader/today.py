"""When a table's quotes were taken: from the caller, a column, the title lines or the latest trade."""

import datetime as dt
import re
from typing import Any

import numpy as np
import pandas as pd

from lvbook.desk.reader import clock, dates
from lvbook.desk.reader.clock import Moment
from lvbook.desk.reader.exchanges import DERIBIT, MINUTES_IN_A_DAY, Rules
from lvbook.desk.reader.hints import Hints
from lvbook.desk.reader.layout import Table
from lvbook.desk.reader.numbers import Column, shown, tidy
from lvbook.support.arrays import Array
from lvbook.support.errors import InputError

BUSY = (5, 600)  # so many trades in so many seconds show that the latest trade is about the time of the quotes
SESSION = 6.5 / 24  # days from an open to a close, which is the doubt about a time that is not known


def given_day(date: Any, flag: str = "--date") -> dt.date:
    """The one day that a caller's date can mean."""
    days = set(dates.readings(date).values())
    if len(days) != 1:
        raise InputError(f"The date {shown(date)} is ambiguous or is no date. Give {flag} as YYYY-MM-DD.")
    if dates.minute_of_day(date) >= MINUTES_IN_A_DAY:
        raise InputError(f"{shown(date)} has no such time. Give {flag} as YYYY-MM-DD or 'YYYY-MM-DD HH:MM'.")
    return days.pop()


def trade_times(column: Column) -> Array:
    """The time of each last trade in seconds since 1970, NaN where there is none or its date is in doubt."""
    if isinstance(first := next(iter(column.distinct), 0), str) and not dates.is_numeric(first):
        stamps = pd.Series(column.cells, dtype=object).replace("", None)
        parsed = pd.to_datetime(stamps, errors="coerce", utc=True, format="ISO8601")
        parsed = parsed.where(parsed.dt.year.between(1901, 2199))
        if 2 * parsed.count() > stamps.count():
            return (parsed - pd.Timestamp(0, tz="UTC")).dt.total_seconds().to_numpy()
    readings = {cell: dates.readings(cell) for cell in column.distinct}
    orders = [order for order in dates.ORDERS if all(order in days for days in readings.values() if days)]

    def seconds(cell: Any) -> float:
        if len(days := {readings[cell].get(order) for order in orders}) != 1 or (day := days.pop()) is None:
            return np.nan
        day, minute = clock.local(cell, day, DERIBIT)  # whose clock is UTC
        return 60.0 * ((day - dt.date(1970, 1, 1)).days * MINUTES_IN_A_DAY + (minute or 0))

    return column.map(seconds)


def quote_moment(
    table: Table, stamps: Column | None, order: str, traded: Array, rules: Rules, hints: Hints
) -> tuple[Moment | None, Any, Any]:
    """The moment of the quotes, whether each row is of it, and each row's minute.

    `stamps` is the column of quote dates, or the title's date. A moment from the caller stands as it is given, and
    the file may only add the time of day to it.
    """
    cells = [hints.date, *(column.distinct[0] for column in (stamps, table.columns.get("traded")) if column)]
    rules = clock.hours_for(cells, rules)
    given = None if hints.date is None else clock.local(hints.date, given_day(hints.date), rules)
    chosen: Any = True
    minutes, stated, by_trade = 0, None, False
    if stamps is not None and "date" in table.columns:
        stated, chosen, minutes = _from_column(table, stamps, order, given, rules)
    elif stamps is not None and order in (days := dates.readings(stamps.distinct[0])):
        stated = clock.local(stamps.distinct[0], days[order], rules)
    elif np.isfinite(traded).any():
        (stated, chosen), by_trade = _from_trades(table, traded, given, rules), True
    own = stated and clock.in_session(stated, rules)
    if given and not (own and given == Moment(own.day) and own.minute is not None):
        stated, stands = given, True
    elif stated is None:
        return None, chosen, minutes
    else:  # a column dates the quotes, and a title may the download
        stands = stated.minute is None and "date" in table.columns
        if by_trade:
            sentence = f"The quotes were taken for those of the latest trade, {stated}. Give --date to overrule it."
            alone = np.sum(chosen & (traded > np.nanmax(traded[chosen]) - SESSION * 86_400)) < BUSY[0]
            hints.guess(sentence, days=alone and not given)
    if (session := clock.in_session(stated, rules)) != stated:
        done = "and was kept. The close before it is" if stands else "so the quotes were taken for those of the close,"
        hints.note(f"{stated} is outside trading hours, {done} {session}. Give --date for another time.")
    return stated if stands else session, chosen, minutes


def _from_column(
    table: Table, stamps: Column, order: str, given: Moment | None, rules: Rules
) -> tuple[Moment, Any, Any]:
    """The latest time stamp of the chosen day, whether each row is of that day, and each row's minute."""
    if "time" in table.columns:
        pairs = zip(stamps.map(lambda cell: dates.readings(cell)[order], "", object), table.columns["time"].cells)  # noqa: B905
        cells = [day and f"{day} {time if dates.minute_of_day(time) else ''}" for day, time in pairs]
        stamps = Column(stamps.title, np.array(cells, object), stamps.rows)
    stated = [cell and clock.local(cell, dates.readings(cell)[order], rules) for cell in stamps.values]
    sessions = {one: one if one.minute is None else clock.in_session(one, rules) for one in set(stated) if one}
    ordinals = stamps.spread([sessions[moment].day.toordinal() if moment else np.nan for moment in stated])
    minutes = stamps.spread([sessions[moment].minute or 0 if moment else 0 for moment in stated])
    days = {moment.day for moment in sessions.values()}
    day = _wanted(days, given, rules)
    chosen = ordinals == day.toordinal() if len(days) > 1 else np.full(len(ordinals), True)
    if given and given.day == day and given.minute is not None and np.any(chosen & (minutes <= given.minute)):
        chosen &= minutes <= given.minute
    latest = max((one for one in sessions if sessions[one].day == day), key=lambda one: (one.day, one.minute or 0))
    if latest.minute is None:
        latest = Moment(day, _snapshot(table.title_of("bid"), day, rules))
    return latest, chosen, minutes


def _wanted(days: set[dt.date], given: Moment | None, rules: Rules) -> dt.date:
    """The one of a file's `days` to read."""
    wanted = [given.day, clock.in_session(given, rules).day if given.minute else None] if given else []
    if day := min(days) if len(days) == 1 else next((day for day in wanted if day in days), None):
        return day
    listed = sorted(map(str, days)) if len(days) <= 40 else [f"{min(days)} to {max(days)}"]
    raise InputError(f"The file has {len(days)} quote dates: {', '.join(listed)}. Choose one of them with --date.")


def _from_trades(table: Table, traded: Array, given: Moment | None, rules: Rules) -> tuple[Moment, Array]:
    """The latest trade, and the rows that it dates. Of several snapshots of the chosen day, those are the first's."""
    marks = table.columns["snapshot"].map(str, "", object) if "snapshot" in table.columns else np.zeros(len(traded))
    moments = {
        mark: _latest_trade(table.columns["traded"], np.where(marks == mark, traded, np.nan), rules)
        for mark in pd.unique(marks[np.isfinite(traded)])
    }
    day = _wanted({moment.day for moment in moments.values()}, given, rules)
    return next((moment, marks == mark) for mark, moment in moments.items() if moment.day == day)


def _snapshot(title: str, day: dt.date, rules: Rules) -> int | None:
    """The minute in a title such as Cboe DataShop's bid_1545. On a half day it is as long before the early close."""
    if not (match := re.search(r"_([01]\d)([0-5]\d)$", title)):
        return None
    minute, close = 60 * int(match[1]) + int(match[2]), rules.close(day)
    return minute if minute <= close else minute - (rules.usual_close(day) - close)


def _latest_trade(column: Column, traded: Array, rules: Rules) -> Moment:
    cell = tidy(column.cells[np.nanargmax(traded)])
    about = dt.date(1970, 1, 1) + dt.timedelta(seconds=np.nanmax(traded))
    day = min(dates.readings(cell).values(), key=lambda day: abs(day - about), default=about)
    moment = clock.local(cell, day, rules)
    if moment.minute is not None:
        moment = clock.in_session(moment, rules)
    return moment if np.sum(traded >= np.nanmax(traded) - BUSY[1]) >= BUSY[0] else Moment(moment.day)
