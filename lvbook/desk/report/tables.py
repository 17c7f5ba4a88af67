"""The report's tables: the term structure, and the quotes that were missed or dropped."""

import datetime as dt
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lvbook.desk.carry import fates
from lvbook.market.quotes import Quotes
from lvbook.surface import Surface, resolution, summary

OUTSIDE, OFF_IN_VOL = "outside the spread", "off in volatility"
SUSPECT, UNDER_A_TICK = "suspect", "under a tick outside"
MISSES = {
    OUTSIDE: "The surface's price is below the bid or above the ask.",
    OFF_IN_VOL: "It has no spread, and its volatility is missed by more than the check allows on average.",
    SUSPECT: "It is far out of line with its neighbours, as a stale quote would be, so it had little or no weight.",
    UNDER_A_TICK: "The surface's price is outside the spread by less than the step in which prices are quoted.",
}
DROPS = fates.REASONS


class Column(NamedTuple):
    """A column of the term structure."""

    title: str
    meaning: str
    cells: list[str]


class Reason(NamedTuple):
    """Why some quotes are in a list."""

    name: str
    meaning: str
    quotes: int


def judged(table: pd.DataFrame, quotes: Quotes, tick: float, limit: float | None) -> pd.DataFrame:
    """The table of fit.csv with its prices as quoted, and with how each quote is missed.

    `miss` is the distance in money from the spread, or from the price if there is none. `points` is the miss in
    volatility of a quote with no spread, which may be up to `limit`. `why` is one of `MISSES`, or None.
    """
    spread, repriced = table["ask"] > table["bid"], table["repriced"]
    nearest = repriced.clip(table["bid"], table["ask"]).where(spread, table["price"])
    miss = repriced - nearest
    points = 100 * (table["repriced_vol"].fillna(0) - table["implied_vol"])
    points = points.where(~spread & resolution.determines_vol(quotes, table["implied_vol"].to_numpy()))

    why = pd.Series(None, table.index, object)
    why[spread & (miss != 0)] = OUTSIDE
    why[spread & (miss != 0) & (abs(miss) < tick)] = UNDER_A_TICK
    why[abs(points) > (np.inf if limit is None else limit)] = OFF_IN_VOL
    why[table["suspect"]] = SUSPECT
    as_quoted = {name: table[name] + table["premium"] for name in ("price", "bid", "ask", "repriced")}
    return table.assign(**as_quoted, miss=miss, points=points, why=why)


def dropped(original: pd.DataFrame) -> pd.DataFrame:
    """The options of `Quotes.original` that were not fitted."""
    return original[original["fate"] != fates.FITTED]


def reasons(column: pd.Series, meanings: Mapping[str, str]) -> list[Reason]:
    """The reasons that occur in `column`, in the order of `meanings`."""
    counts = column.value_counts().to_dict()
    return [Reason(name, meanings.get(name, ""), counts[name]) for name in {**meanings, **counts} if counts.get(name)]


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
    """Each expiry's `short` name, and a `long` one that tells two on one date apart."""
    names = []
    for day, maturity in zip(terms["expiry"], terms["maturity"], strict=True):
        short = expiry_name(day, maturity)
        names.append({"short": short, "long": short if pd.isna(day) else f"{day:%a} {short}, {days_left(maturity)}"})
    return names


def price_decimals(spot: float) -> int:
    """The decimals that show a price of the asset to five digits, and at least to the cent."""
    return max(2, 4 - int(np.floor(np.log10(spot))))


def term_columns(surface: Surface, terms: pd.DataFrame, table: pd.DataFrame) -> list[Column]:
    """The term structure beside the check of each expiry, without the columns that have nothing to say."""
    maturity = terms["maturity"].to_numpy()
    checked = pd.DataFrame(surface.metrics.get("by_expiry") or {"maturity": maturity}).set_index("maturity")
    by_expiry = table.groupby("maturity").agg(missed=("why", "count"), premium=("premium", "max"))
    figures = checked.assign(**by_expiry).reindex(maturity)

    def check(name: str, form: str, unless_zero: bool = False) -> list[str]:
        values = figures[name].astype(float) if name in figures else pd.Series()
        return [] if unless_zero and not values.any() else _cells(values, form)

    def percent(values: ArrayLike) -> list[str]:
        return _cells(100 * np.asarray(values, float), ".2f")

    ends = zip(percent(terms["mean_local_vol_low"]), percent(terms["mean_local_vol_high"]), strict=True)
    days = [summary.days(years) for years in maturity] if terms["expiry"].notna().any() else []
    columns = [
        Column("Days", "Calendar days to expiry.", days),
        Column("ATM vol", "The implied volatility at the forward, in percent.", percent(terms["atm_vol"])),
        Column("Inside", "The share of the quotes that reprice between bid and ask.", check("inside", ".1%")),
        Column("Within a tick", "The same, allowing a miss of under one tick.", check("within_tick", ".1%")),
        Column("Points off", "The mean miss in volatility of the quotes with no spread.", check("vol_points", ".2f")),
        Column("Forward", "The forward price.", _cells(terms["forward"], f".{price_decimals(surface.spot)}f")),
        Column("Skew", "The points that ATM vol gains for a strike 1% higher.", _cells(terms["atm_skew"], ".2f")),
        Column("Var swap", "The fair strike of a variance swap, as a volatility.", percent(terms["variance_swap"])),
        Column(
            "Local vol",
            "The root of the mean of σ² at the forward, since the expiry before.",
            percent(terms["mean_local_vol"]),
        ),
        Column("90% band", "The band of that local volatility.", [low and f"{low}–{high}" for low, high in ends]),
        Column("Rate", "The zero rate, in percent a year.", percent(-np.log(surface.discount(maturity)) / maturity)),
        Column("Quotes", "The quotes that were fitted.", check("quotes", ",.0f")),
        Column("Missed", "Those of them that are listed under missed quotes.", check("missed", ",.0f", True)),
        Column("Suspects", "Those that were set aside as out of line.", check("suspects", ",.0f", True)),
        Column(
            "Unseen",
            "Quotes that the fit never saw and the check repriced: in the money, or outside the price bounds.",
            check("unseen", ",.0f", True),
        ),
        Column("Unseen inside", "The share of those inside their spread.", check("unseen_inside", ".1%")),
        Column("Premium", "The largest early-exercise premium of a fitted quote.", check("premium", ".3f", True)),
    ]
    return [column for column in columns if any(column.cells)]


def _cells(values: pd.Series | np.ndarray, form: str) -> list[str]:
    """Each value as text, empty for NaN and with no sign on a zero."""
    return ["" if np.isnan(value) else format(value, f"z{form}") for value in values]
