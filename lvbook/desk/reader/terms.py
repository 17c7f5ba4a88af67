"""Each option's time to expiry."""

import datetime as dt
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from lvbook.desk.reader import clock, dates, titles, today
from lvbook.desk.reader.clock import Moment
from lvbook.desk.reader.contracts import Contracts
from lvbook.desk.reader.exchanges import MINUTES_IN_A_DAY, US, Rules
from lvbook.desk.reader.hints import UNITS_IN_A_YEAR, Hints
from lvbook.desk.reader.layout import MOST_BARE_YEARS, Table
from lvbook.desk.reader.names import NEEDS
from lvbook.desk.reader.numbers import Column, Numbers, is_number, shown, tidy
from lvbook.support.arrays import Array
from lvbook.support.days import DAYS_IN_A_YEAR
from lvbook.support.errors import Ambiguous, InputError

LONGEST = 50.0  # years
SURELY_YEARS = 10  # whole numbers up to this in the plain table's `maturity` column are years, but for a 6 with no 5
LAST_SATURDAY_EXPIRY = dt.date(2015, 2, 1)
WEEK = 7  # days between an expiry and its nearest rival of the same month


class Undated(InputError):
    """The expiries are dates, and nothing gives the quote date."""


def schedule(table: Table, contracts: Contracts, numbers: Numbers, hints: Hints) -> tuple[pd.DataFrame, Moment | None]:
    """The times of each option, as in `Chain.options`, and those of the quotes.

    Where the best column for the maturity is in doubt, another may settle it.
    """
    try:
        return _schedule(table, contracts, numbers, hints)
    except (Undated, Ambiguous):
        if "expiry" not in table.columns:
            raise
        rest = {role: column for role, column in table.columns.items() if role != "expiry"}
        if "other_expiry" in rest:
            rest["expiry"] = rest.pop("other_expiry")
        undated = {role: column for role, column in rest.items() if role != "date"}
        one_day = len(table.columns.get("date", table.columns["expiry"]).distinct) == 1
        for columns in [rest, undated] if one_day else [rest]:
            if NEEDS["expiry"] & columns.keys():
                try:
                    result = _schedule(replace(table, columns=columns), contracts, numbers, hints)
                except InputError:
                    continue
                hints.note(f"The column {shown(table.title_of('expiry'))} is in doubt, so another gave the maturities.")
                return result
        raise


def _schedule(table: Table, contracts: Contracts, numbers: Numbers, hints: Hints) -> tuple[pd.DataFrame, Moment | None]:
    columns, rows = table.columns, table.rows
    expiry = _expiry(table, contracts, hints)
    dated = expiry if expiry is not None and _holds_dates(expiry) else None
    given = None if hints.date is None else today.given_day(hints.date)
    stamps = columns.get("date") or titles.quote_date(table, strict=given is None)
    binding = stamps if "date" in columns or given is None else None
    order = _order(dated, binding, contracts.expiry, given, hints)
    traded = today.trade_times(columns["traded"]) if "traded" in columns else np.full(len(rows), np.nan)
    moment, chosen, minute = today.quote_moment(table, stamps, order, traded, contracts.rules, hints)
    morning = contracts.mornings(table)
    idle = (np.nanmax(traded, initial=0, where=chosen) - traded) / 86_400
    times = pd.DataFrame({"row": rows, "today": chosen, "minute": minute, "am": morning, "idle": idle})
    times["dated"] = bool(dated) or "symbol" in columns
    day = Moment(moment.day) if moment else None
    if expiry is not None and not dated and not {"years", "days"} & columns.keys():
        return times.assign(maturity=_durations(expiry, numbers, hints)), day
    if moment is None or not (dated or "symbol" in columns):
        for unit in ("years", "days"):
            if unit in columns:
                return times.assign(maturity=_in_years(columns[unit], numbers, unit)), day
    if moment is None:
        raise Undated("The file gives expiry dates but no quote date. Give it with --date YYYY-MM-DD.")
    days = _last_days(_ordinals(dated, order) if dated else contracts.expiry.copy(), hints)
    if moment.minute is None:
        marked = morning & ("am" in columns)
        return times.assign(maturity=_from_the_close(moment, days, marked, contracts, hints)), moment
    stated = dated.map(lambda cell: _own_time(cell, order, contracts.rules)) if dated else np.nan
    settles = np.where(np.isnan(stated), contracts.settlements(days, morning), stated)
    _note_hours(moment, settles, contracts.rules, assumed=bool(np.isnan(stated).any()), hints=hints)
    return times.assign(maturity=clock.years(moment, days, settles)), moment


def _expiry(table: Table, contracts: Contracts, hints: Hints) -> Column | None:
    """The column of expiries, with months as days, or one that is made of `hints.expiry`."""
    column, rows = table.columns.get("expiry"), table.rows
    if hints.expiry is not None and not NEEDS["expiry"] & table.columns.keys():
        day = today.given_day(hints.expiry, "--expiry")
        given = clock.local(hints.expiry, day, contracts.rules) if dates.minute_of_day(hints.expiry) else Moment(day)
        return Column.of(str(given if given.day == day else day), rows, "--expiry")
    if hints.expiry is not None and "symbol" not in table.columns and not (column and _holds_dates(column)):
        raise InputError("The file gives maturities, and --expiry is for a file that gives none. Leave it out.")
    if column is None or not all(map(dates.month_of, column.distinct)):
        return column
    if np.isfinite(contracts.expiry).all():
        return None
    rules, months = contracts.rules, map(dates.month_of, column.values)
    days = column.spread([month and rules.monthly_expiry(*month) for month in months], object)
    rule = "the exchange's monthly expiry" if rules.exchange else "its third Friday, for want of --exchange"
    example = f"{shown(column.distinct[0])} is {next(day for day in days if day)}"
    hints.guess(f"Each expiry is a month, and was taken as {rule}: {example}.", days=0 if rules.exchange else WEEK)
    return replace(column, cells=days)


def _last_days(days: Array, hints: Hints) -> Array:
    """The ordinals of the days on which the options settle, from those of their expiry dates."""
    if hints.expiry is not None and np.any(abs(days - today.given_day(hints.expiry, "--expiry").toordinal()) > 0):
        raise InputError("The file names other expiries than --expiry, which is for one that names none. Leave it out.")
    for last in map(dt.date.fromordinal, np.unique(days[np.isfinite(days)]).astype(int)):
        if last < LAST_SATURDAY_EXPIRY and last.weekday() == 5 and 16 <= last.day <= 22:
            days[days == last.toordinal()] = US.last_open(last).toordinal()
            hints.note("Monthly expiries dated Saturday were taken as the Friday on which they settle.")
    return days


def _from_the_close(moment: Moment, days: Array, marked: Array, contracts: Contracts, hints: Hints) -> Array:
    """The maturities of quotes with no time: whole days, less the last session if `marked` to settle at the open."""
    hints.note("With no time of day, the quotes were taken for those of the close. For another, add it to --date.")
    years = clock.years(moment, days, 0)
    if not marked.any():
        return years
    hints.note("The options marked as settling in the morning run from the close to the open of their last day.")
    early = contracts.rules.usual_close(moment.day) - contracts.settlements(days, marked)
    return years - np.where(marked, early, 0) / MINUTES_IN_A_DAY / DAYS_IN_A_YEAR


def _own_time(cell: Any, order: str, rules: Rules) -> float:
    """The minute in an expiry's cell, if an option could settle then."""
    day = dates.readings(cell)[order]
    moment = clock.local(cell, day, rules)
    return moment.minute if moment.day == day and moment.minute and 6 * 60 <= moment.minute <= 18 * 60 else np.nan


def _note_hours(moment: Moment, settles: Array, rules: Rules, assumed: bool, hints: Hints) -> None:
    ends = " or ".join(str(Moment(moment.day, int(end)).time) for end in np.unique(settles[np.isfinite(settles)])[:4])
    span = f"Maturities run from {moment.time} to {ends} on the day of expiry"
    if rules.exchange:
        hints.note(f"{span} ({rules.zone}).")
    else:
        remedy = "Give --exchange, or the time of settlement in each expiry."
        hints.guess(f"{span} (the file's time). {remedy * assumed}".strip(), days=today.SESSION * assumed)


def _holds_dates(column: Column) -> bool:
    cells = column.distinct[:200]
    return 2 * sum(bool(dates.readings(cell)) for cell in cells) >= max(len(cells), 1)


def _ordinals(column: Column, order: str) -> Array:
    return column.map(lambda cell: dates.readings(cell)[order].toordinal())


def _order(expiry: Column | None, stamps: Column | None, symbols: Array, given: dt.date | None, hints: Hints) -> str:
    """The one order of day, month and year that fits every date in the file."""
    columns = [column for column in (expiry, stamps) if column]
    orders = dates.fitting_orders(columns, hints.date_order)

    def possible(order: str) -> bool:
        days = _ordinals(expiry, order) if expiry else symbols
        by_stamps = stamps is not None and (given is None or len(stamps.distinct) > 1)
        start = _ordinals(stamps, order) if stamps and by_stamps else given.toordinal() if given else np.nan
        return not np.any((days - start < -7) | (days - start > DAYS_IN_A_YEAR * LONGEST))

    def as_the_symbols(order: str) -> bool:
        return expiry is None or not np.any(abs(_ordinals(expiry, order) - symbols) > 1)

    for test in (as_the_symbols, possible):
        orders = list(filter(test, orders)) or orders
    return dates.one_order(columns, orders)


def _in_years(column: Column, numbers: Numbers, unit: str) -> Array:
    years = numbers.read(column) / UNITS_IN_A_YEAR[unit]
    if np.any(years > LONGEST):
        cell = tidy(column.cells[np.nanargmax(years)])
        raise column.error(cell, f"is more than {LONGEST:g} years. Correct it, or give --maturity-unit.")
    return years


def _durations(column: Column, numbers: Numbers, hints: Hints) -> Array:
    """Tenors, or bare numbers where their unit is beyond doubt."""
    if any(dates.tenor(cell) is not None for cell in column.distinct):
        if odd := [cell for cell in column.distinct if dates.tenor(cell) is None]:
            raise column.error(odd[0], "is not a tenor like the others. Write it as 10D, 2W, 6M or 1Y.")
        return column.map(dates.tenor)
    if odd := [cell for cell in column.distinct if not is_number(cell)]:
        raise column.error(odd[0], "is not a date, a tenor or a number. Write dates as YYYY-MM-DD.")
    if unit := hints.maturity_unit or next(iter(re.findall("|".join(UNITS_IN_A_YEAR), column.title.lower())), None):
        return _in_years(column, numbers, unit)
    values = numbers.read(column)
    whole, longest = not np.any(values % 1 > 0), np.nanmax(values)
    plain = column.title.lower() == "maturity" and longest <= SURELY_YEARS and (5 in values or 6 not in values)
    if (whole and not plain) or longest > MOST_BARE_YEARS:
        cell = tidy(column.cells[np.nanargmax(values)])
        raise column.error(cell, "is ambiguous: it has no unit. Give --maturity-unit days, months or years.", Ambiguous)
    if whole:
        hints.note("The whole numbers in the maturity column were read as years.")
    return values
