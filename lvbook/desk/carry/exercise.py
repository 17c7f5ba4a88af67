"""What prices say about whether options can be exercised early."""

import numpy as np
import pandas as pd

from lvbook.desk.carry import parity
from lvbook.desk.carry.model import SPOT_ERROR
from lvbook.market.curves import Curves

FEWEST, MOST = 3, 0.75  # how many of the options that could show it must be cheaper than their exercise value
ON_THE_LINE = 0.95  # the share of a plainly European chain's pairs that meet parity within their spreads


def plainly_european(options: pd.DataFrame, expiries: list[parity.Expiry], curves: Curves, spot: float | None) -> bool:
    """Whether options are offered below their exercise value, and are not stale: parity holds as it stands."""
    on_the_line = []
    for expiry in expiries:
        line = curves.discount(expiry.maturity) * (curves.forward(expiry.maturity) - expiry.strike)
        allowed = expiry.noise / 2 if expiry.has_spreads else 3 * expiry.least_scatter + 1e-5 * curves.spot
        on_the_line.append(abs(expiry.difference - line) <= allowed)
    return np.concatenate(on_the_line).mean() >= ON_THE_LINE and below_exercise_value(
        options, curves, spot or curves.spot
    )


def below_exercise_value(options: pd.DataFrame, curves: Curves, spot: float) -> bool:
    """Whether deep options are offered for less than exercising them would pay, as only European ones can be."""
    sign, strike, maturity = np.where(options["kind"] == "call", 1, -1), options["strike"], options["maturity"]
    spots = np.where(sign > 0, min(spot, curves.spot), max(spot, curves.spot)) * (1 - sign * SPOT_ERROR)
    now, ask = sign * (spots - strike), options["ask"].fillna(options["price"])
    later = sign * curves.discount(maturity) * (curves.forward(maturity) - strike)
    # The cheaper side of a strike is its time value. Without one, an option is a witness only if it is too cheap.
    sides = options.groupby(["maturity", "strike"])["price"]
    value = sides.transform("min").where(sides.transform("count") > 1)
    witness = (now > 0) & (
        (later + value + ask - options["price"] < now) | (value.isna() & (ask < now) & (ask > later))
    )
    if value.notna().any():
        witness &= value.notna()
    return bool(witness.sum() >= FEWEST and (ask < now)[witness].mean() > MOST)


def of_deep_options(options: pd.DataFrame, curves: Curves) -> str | None:
    """The style that options deep in the money show without parity, if they show one.

    A European price crosses the exercise value at one strike. American ones come down to it, and stay there.
    """
    if below_exercise_value(options, curves, curves.spot):
        return "european"
    sign, strike, maturity = np.where(options["kind"] == "call", 1, -1), options["strike"], options["maturity"]
    now, (bid, ask) = sign * (curves.spot - strike), (options[side] for side in ("bid", "ask"))
    loss = now - sign * curves.discount(maturity) * (curves.forward(maturity) - strike)  # from holding to expiry
    deep = (now > 0) & (loss > ask - bid)
    stay = (deep & (bid <= now) & (now <= ask)).groupby(maturity).sum()
    return "american" if stay.max() >= FEWEST and not (deep & (ask < now)).any() else None
