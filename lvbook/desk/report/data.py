"""The numbers that the report's scripts draw and list, as JSON. `unpack` in report_common.js reads the arrays."""

import base64
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lvbook.desk.report import tables
from lvbook.display import picture
from lvbook.support.arrays import Array, middles
from lvbook.surface import Surface, summary

POINTS = 121  # along a curve, and across the heat map
SMOOTH_ROWS, MOST_ROWS = 60, 900  # of the heat map: between σ's jumps, and in all
CURVE_REACH = 4.0  # a curve covers its expiry's quotes, and at least this many standard deviations
QUOTED = ("strike", "price", "bid", "ask")
PRICED = ("repriced", "premium", "miss", "points", "implied_vol", "bid_vol", "ask_vol", "fitted_vol", "repriced_vol")


def describe(
    surface: Surface, terms: pd.DataFrame, judged: pd.DataFrame, unseen: pd.DataFrame, dropped: pd.DataFrame
) -> dict[str, Any]:
    """Everything that the scripts need. The tables are from `Surface.term_structure` and `tables`."""
    judged = judged.sort_values(["maturity", "strike"])
    numbers = terms.drop(columns="expiry")
    days = dict(zip(terms["maturity"], terms["expiry"], strict=True))
    return {
        "passed": surface.metrics["passed"],
        "worst": (summary.worst_expiry(surface.metrics) or {}).get("maturity"),
        "limit": surface.metrics.get("vol_points_limit"),
        "underATick": tables.UNDER_A_TICK,
        "decimals": tables.price_decimals(surface.spot),
        "terms": {name: _exact(numbers[name]) for name in numbers}
        | {"deviation": _rough(picture.deviation(surface, surface.maturities))}
        | {"lowest": _exact(surface.quoted[:, 1]), "highest": _exact(surface.quoted[:, 2])},
        "curves": _curves(surface),
        "map": _heat_map(surface),
        "quotes": _options(judged.assign(expiry=judged["maturity"].map(days)), ("why",))
        | {name: _rough(judged[name]) for name in PRICED}
        | {"maturity": _exact(judged["maturity"]), "repriced": _exact(judged["repriced"])},
        "unseen": _options(unseen, ("why",))
        | {name: _exact(unseen[name]) for name in ("maturity", "repriced", "miss")},
        "dropped": _options(dropped, ("fate", "file")) | {"row": _exact(dropped["row"])},
    }


def _options(table: pd.DataFrame, words: tuple[str, ...]) -> dict[str, Any]:
    """Which options the rows are and how they were quoted, with those of the columns `words` that the table has."""
    codes, maturities = pd.factorize(table["maturity"], use_na_sentinel=False)
    days = table["expiry"].to_numpy()[np.unique(codes, return_index=True)[1]]
    expiry = {"words": list(map(tables.expiry_name, days, maturities)), "codes": _rough(codes)}
    texts = {name: _words(table[name]) for name in ("kind", *words) if name in table}
    return {"expiry": expiry} | texts | {name: _exact(table[name]) for name in QUOTED}


def _curves(surface: Surface) -> dict[str, Any]:
    """The density and σ against strike, with a row for each expiry."""
    maturity, lowest, highest = surface.quoted.T[:, :, None]
    forward, deviation = surface.forward(maturity), picture.deviation(surface, maturity)
    low = np.minimum(np.log(lowest / forward) / deviation, -CURVE_REACH)
    high = np.maximum(np.log(highest / forward) / deviation, CURVE_REACH)
    low, high = np.arcsinh([low, high])
    strike = forward * np.exp(deviation * np.sinh(low + (high - low) * np.linspace(0, 1, POINTS)))
    curves = {"density": surface.density(strike, maturity), "local_vol": surface.local_vol(strike, maturity)}
    if surface.model.has_bands:
        curves["low"], curves["high"] = surface.local_vol_band(strike, maturity)
    return {"strike": _exact(strike)} | {name: _rough(values) for name, values in curves.items()}


def _heat_map(surface: Surface) -> dict[str, Any]:
    """σ in the middle of cells, none of which spans a jump. It is NaN where the asset is most unlikely to go."""
    times = picture.times_across_jumps(surface, SMOOTH_ROWS, MOST_ROWS)
    # A cell starts at a jump itself, and the row a moment after it is not needed.
    times = times[np.r_[True, np.diff(times) > 2 * picture.MOMENT * times[1:]]]
    low, high = picture.likely_strikes(surface, times[1:, None])
    strikes = picture.crowded_strikes(surface, low.min(), high.max(), POINTS)
    strike, maturity = middles(strikes), middles(times)[:, None]
    shown = (strikes[1:] > low) & (strikes[:-1] < high)
    local_vol = np.where(shown, surface.local_vol(strike, maturity), np.nan)
    return {
        "times": _exact(times),
        "strikes": _exact(strikes),
        "local_vol": _rough(local_vol),
        "covered": _rough(surface.covers(strike, times[1:, None])),
        "scale": picture.limits(local_vol[shown]),
    }


def _words(column: pd.Series) -> dict[str, Any]:
    codes, words = pd.factorize(column)
    return {"words": list(map(str, words)), "codes": _rough(codes)}


def _exact(values: ArrayLike) -> dict[str, Any]:
    return _packed(np.asarray(values, "<f8"))


def _rough(values: ArrayLike) -> dict[str, Any]:
    return _packed(np.asarray(values, "<f4"))


def _packed(array: Array) -> dict[str, Any]:
    """An array's own bytes, which are far quicker to write than its digits and keep NaN."""
    return {"bytes": base64.b64encode(array.tobytes()).decode(), "size": array.itemsize, "shape": array.shape}
