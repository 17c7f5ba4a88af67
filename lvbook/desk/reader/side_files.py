"""The small tables that go with a chain: its curves and its dividends."""

import datetime as dt
import re
from typing import Any

import numpy as np
import pandas as pd

from lvbook.desk.carry.dividends import Dividend, deducted, inserted
from lvbook.desk.reader import dates, limits
from lvbook.desk.reader.hints import Hints
from lvbook.desk.reader.names import simplify
from lvbook.desk.reader.numbers import Column, Numbers
from lvbook.desk.reader.sheets import is_blank, sheets
from lvbook.desk.reader.sources import blaming
from lvbook.market.curves import Curves
from lvbook.support.errors import InputError

CURVE_COLUMNS = {
    "maturity": ("maturity", "maturityyears", "years", "t"),
    "forward": ("forward", "forwardprice", "fwd"),
    "discount": ("discount", "discountfactor", "df"),
    "rate": ("rate", "zerorate", "r"),
    "dividend": ("dividend", "dividendyield", "q"),
    "amount": ("amount",),
}
DIVIDEND_COLUMNS = {
    "date": ("exdate", "exdividenddate", "exdivdate", "exeffdate", "date"),
    "amount": ("amount", "cashamount", "dividend", "dividends", "dividendamount", "cash"),
}
MOST_DIVIDENDS = 5000  # rows, most of which may be history
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?]|#*$)")  # and not a spreadsheet's error, such as #REF!


def _columns(
    source: Any, known: dict[str, tuple[str, ...]], needs: list[set[str]], hints: Hints
) -> tuple[dict[str, Column], Numbers] | None:
    """The columns under the first row that has a title for each of `needs`, and how to read their numbers."""
    for sheet in sheets(source):
        for place, (_, titles) in enumerate(sheet.head()):
            simple = [simplify(str(title).split("(")[0]) for title in titles]
            found = {
                role: simple.index(name) for role, names in known.items() for name in names[::-1] if name in simple
            }
            if not all(need & found.keys() for need in needs):
                continue
            body = [row for row in list(sheet.rows())[place + 1 :] if not _COMMENT.match(str(row[1][0]))]
            for row, cells in body:
                if sheet.separator and not all(map(is_blank, cells[len(titles) :])):
                    raise InputError(f"Row {row} has {len(cells)} cells under {len(titles)} column names. Repair it.")
            grid = pd.DataFrame([cells for _, cells in body], dtype=object).reindex(columns=range(len(titles)))
            rows = np.array([row for row, _ in body], int)
            columns = {role: Column(role, grid[at].to_numpy(object), rows) for role, at in found.items()}
            numeric = [column for role, column in columns.items() if role != "date"]
            return columns, Numbers.of(numeric, sheet.separator, hints.decimal)
    return None


def read_curves(source: Any, spot: float | None, cash: list[Dividend] | None, hints: Hints) -> Curves:
    """The curves in a table of maturity, discount or rate, and forward or dividend, with the dividends `cash`.

    A row with an amount is a cash dividend just after its maturity, and those rows come before `cash`.
    """
    with blaming("The curves cannot be used"):
        found = _columns(source, CURVE_COLUMNS, [{"maturity"}, {"discount", "rate"}], hints)
        if not found or not len(found[0]["maturity"].rows):
            raise InputError("Give rows under the columns maturity (years), discount or rate, and forward or dividend.")
        values = {name: found[1].read(column) for name, column in found[0].items()}
        amounts = values.pop("amount", np.zeros(len(values["maturity"])))
        if (pays := amounts > 0).any():
            cash = list(map(Dividend, values["maturity"][pays], amounts[pays]))
        if (empty := np.isnan(list(values.values())).any(axis=0) & ~pays).any():
            raise InputError(
                f"Row {found[0]['maturity'].rows[empty][0]} lacks a number. Fill it in, or remove the row."
            )
        order = np.flatnonzero(~pays)[np.argsort(values["maturity"][~pays])]
        values = {name: column[order] for name, column in values.items()}
        if "forward" in values and spot is None and values["maturity"][0] == 0:
            spot = values["forward"][0]
        values = {name: column[values["maturity"] != 0] for name, column in values.items()}
        times = values["maturity"]
        for name in ("rate", "dividend"):
            if name in values and np.any(abs(values[name]) >= 1):
                raise InputError(f"A {name} is 100% or more. Write 4% as 0.04.")
        discounts = values["discount"] if "discount" in values else np.exp(-values["rate"] * times)
        if spot is None and ("forward" not in values or not len(times)):
            raise InputError("With no forward column it needs a spot. Give --spot.")
        spot = spot or values["forward"][0] * discounts[0]
        forwards = values.get("forward", spot * np.exp(-values.get("dividend", 0) * times) / discounts)
        return (inserted if "forward" in values else deducted)(Curves(spot, times, forwards, discounts), cash or [])


def read_dividends(source: Any, hints: Hints) -> dict[dt.date, float]:
    """The amount on each ex-date, in order. A table with no rows says that there are no dividends."""
    with blaming("The dividends cannot be used"):
        if not (found := _columns(source, DIVIDEND_COLUMNS, [{"date"}, {"amount"}], hints)):
            raise InputError("Give the columns date (the ex-date) and amount (cash for one share).")
        (days, cash), numbers = (found[0][role] for role in DIVIDEND_COLUMNS), found[1]
        limits.check_count(len(days.rows), MOST_DIVIDENDS, "rows", "Keep those to come.")
        if odd := [cell for cell in cash.distinct if "%" in str(cell)]:
            raise cash.error(odd[0], "is a yield. Give the cash for one share, or use --rate and --dividend.")
        order = dates.one_order([days], dates.fitting_orders([days], hints.date_order))
        result: dict[dt.date, float] = {}
        ex_dates = days.map(lambda cell: dates.readings(cell)[order], None, object)
        for row, day, amount in zip(days.rows, ex_dates, numbers.read(cash), strict=True):
            if day is None and np.isnan(amount):  # a row of the curves, in a table that has both
                continue
            if day is None or not amount >= 0:
                raise InputError(f"Row {row} needs an ex-date and an amount of zero or more. Correct it, or remove it.")
            if day in result:
                raise InputError(f"Row {row} repeats the ex-date {day}. Remove it, or add the two amounts together.")
            result[day] = float(amount)
        return {day: amount for day, amount in sorted(result.items()) if amount > 0}
