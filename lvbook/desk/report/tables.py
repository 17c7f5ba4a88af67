"""The numbers of the report's tables. Their titles and meanings are in report_tables.html."""

import datetime as dt
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from lvbook.desk.carry import unseen
from lvbook.market.quotes import OPTION, Quotes
from lvbook.support.days import day_of
from lvbook.surface import Surface, resolution, summary

OUTSIDE, OFF_IN_VOL = "outside the spread", "off in volatility"
SUSPECT, UNDER_A_TICK = "suspect", "under a tick outside"
UNSEEN_MISSED, UNSEEN_ALLOWED = "not fitted, and missed", "not fitted, within the allowance"
CHECKED = ["quotes", "inside", "within_tick", "vol_points", "suspects"]
CHECKED_UNSEEN = ["unseen", "unseen_inside", "unseen_inside_spread"]


def judged(table: pd.DataFrame, quotes: Quotes, tick: float, limit: float) -> pd.DataFrame:
    """The table of fit.csv with its prices as quoted, and with how each quote is missed.

    `miss` is the distance in money from the spread, or from the price if there is none. `points` is the miss in
    volatility of a quote with no spread, which may be up to `limit`. `why` is the kind of miss, or None.
    """
    spread, miss = table["ask"] > table["bid"], _miss(table)
    points = 100 * (table["repriced_vol"].fillna(0) - table["implied_vol"])
    points = points.where(~spread & resolution.determines_vol(quotes, table["implied_vol"].to_numpy()))

    why = pd.Series(None, table.index, object)
    why[spread & (miss != 0)] = OUTSIDE
    why[spread & (miss != 0) & (abs(miss) < tick)] = UNDER_A_TICK
    why[abs(points) > limit] = OFF_IN_VOL
    why[table["suspect"]] = SUSPECT
    as_quoted = {name: table[name] + table["premium"] for name in ("price", "bid", "ask", "repriced")}
    return table.assign(**as_quoted, miss=miss, points=points, why=why)


def unseen_missed(surface: Surface, original: pd.DataFrame) -> pd.DataFrame:
    """The quotes that the fit never saw and the check found outside their spread, each with its `miss` and `why`."""
    found = pd.DataFrame(surface.metrics.get("unseen_missed", []), columns=[*OPTION, "met", "repriced"])
    types = dict.fromkeys(["maturity", "strike", "repriced"], float)  # an empty list has none
    table = original[original["fate"].isin(unseen.UNSEEN)].merge(found.astype(types), on=OPTION)
    return table.assign(miss=_miss(table), why=np.where(table["met"], UNSEEN_ALLOWED, UNSEEN_MISSED))


def _miss(table: pd.DataFrame) -> pd.Series:
    nearest = table["repriced"].clip(table["bid"], table["ask"])
    return table["repriced"] - nearest.where(table["ask"] > table["bid"], table["price"])


def expiry_name(day: dt.date | None, maturity: float) -> str:
    """An expiry as its date, or in days where the quotes have no date."""
    if not pd.isna(day):
        return f"{day:%d %b %Y}"
    return "" if np.isnan(maturity) else days_left(maturity)


def days_left(maturity: float) -> str:
    """A maturity in days, with the unit."""
    days = summary.days(maturity)
    return f"{days} day{'s' * (days != '1')}"


def expiry_names(terms: pd.DataFrame) -> list[dict[str, str]]:
    """Each expiry's `short` name, a `long` one that tells two on one date apart, and its `key` in the address."""
    return [
        {"short": expiry_name(day, maturity), "key": str(day or f"{summary.days(maturity)}d")}
        | {"long": (f"{day:%a %d %b %Y}, " if day else "") + days_left(maturity)}
        for day, maturity in zip(terms["expiry"], terms["maturity"], strict=True)
    ]


def dividends(surface: Surface) -> list[tuple[str, float, bool]]:
    """For each cash dividend: its ex-date (the weekday after its eve), its amount, and whether an expiry sees it."""
    date, time, curves = surface.metrics.get("date"), surface.metrics.get("time"), surface.curves
    days: list[Any] = [date and np.busday_offset(day_of(eve, date, time), 1, "backward").item() for eve in curves.eves]
    seen = curves.eves < surface.maturities[-1]
    return list(zip(map(expiry_name, days, curves.eves), curves.cash, seen, strict=True))


def price_decimals(spot: float) -> int:
    """The decimals that show a price of the asset to five digits, and at least to the cent."""
    return max(2, 4 - int(np.floor(np.log10(spot))))


def by_expiry(surface: Surface, terms: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    """The term structure with each expiry's market, its check, and its quotes in `table`, which is from `judged`.

    The yield is that of the asset less its cash dividends. It runs from the first expiry, as the spot may be stale.
    """
    curves, maturity = surface.curves, surface.maturities
    start, unit = maturity[0] * (len(maturity) > 1), curves.displaced.unit
    checked = pd.DataFrame(
        surface.metrics.get("by_expiry"), columns=["maturity", *CHECKED, *CHECKED_UNSEEN], dtype=float
    )
    listed = table.groupby("maturity").agg(missed=("why", "count"), premium=("premium", "max"))
    return terms.join(checked.set_index("maturity").join(listed, how="outer"), on="maturity").assign(
        days=list(map(summary.days, maturity)),
        rate=-np.log(curves.discount(maturity)) / maturity,
        yields=np.log(unit(start) / unit(maturity)) / (terms["maturity"] - start),
        cash=(maturity[:, None] > curves.eves) @ curves.cash,
    )


def cells(values: pd.Series | pd.DataFrame, form: str | Callable[[float], str] = ".2f") -> list[str]:
    """Each row as text: a number, or the two ends of a range. NaN is empty, and all NaN gives no cells."""
    write = form if callable(form) else f"{{:z{form}}}".format
    texts = ["" if np.isnan(row).any() else "–".join(map(write, row)) for row in pd.DataFrame(values).to_numpy()]
    return texts if any(texts) else []
