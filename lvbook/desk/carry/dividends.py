"""Putting cash dividends into curves."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lvbook.market.curves import Curves, too_much_cash
from lvbook.support.arrays import Array

HAIR = 1e-6  # years, about half a minute
MOST_CASH = 0.75  # of the spot, that all the dividends may be worth
# After the last expiry, dividends that were found go on as cash for so many years, or up to this share of the spot.
# A yield then stands for them, because all cash to come sets a floor under the asset.
CONTINUED_YEARS, CONTINUED_SHARE = 2.0, 0.1
HORIZON = 50.0  # years


class Dividend(NamedTuple):
    """A cash dividend.

    Attributes:
        eve: Years to the close before the ex-date, the last chance to exercise a call and collect it.
        amount: The cash for one share.
    """

    eve: float
    amount: float


def with_spot(curves: Curves, spot: float) -> Curves:
    """`curves` from a stated `spot`, which gives way within a hair to the one that the options imply."""
    grid = np.union1d(curves.maturities, [HAIR])
    return replace(curves, spot=spot, maturities=grid, forwards=curves.forward(grid), discounts=curves.discount(grid))


def check_cash(dividends: list[Dividend], spot: float) -> None:
    """Refuse dividends that cannot be for one share."""
    if (total := sum(amount for _, amount in dividends)) >= MOST_CASH * spot:
        raise too_much_cash(total, spot)


def inserted(curves: Curves, dividends: list[Dividend]) -> Curves:
    """`curves` with the same forwards at its knots, and these `dividends` in place of any that it has."""
    check_cash(dividends, curves.spot)
    eves, cash = np.reshape(dividends, (-1, 2)).T
    # An option that expires on the eve must not see the dividend, however its maturity was rounded.
    return replace(curves, eves=np.maximum(eves, 0) + HAIR * 1e-6, cash=cash)


def deducted(curves: Curves, dividends: list[Dividend]) -> Curves:
    """`curves`, whose forwards allow for no cash, with `dividends` taken out of them."""
    paying = inserted(curves, dividends)
    risky = curves.forwards * (1 - paying.floor(0.0) / curves.spot)
    return replace(paying, forwards=risky + paying.floor(curves.maturities))


def continued(curves: Curves) -> Curves:
    """`curves`, with the schedule of its dividends going on after the last knot. One dividend shows no schedule."""
    if len(curves.cash) < 2:
        return curves
    period, amount = np.diff(curves.eves).min(), np.quantile(curves.cash, 0.5, method="lower")
    last = curves.maturities[-1]
    later = curves.eves[-1] + period * np.arange(1, 2 + (last + CONTINUED_YEARS - curves.eves[-1]) // period)
    later = later[later >= last][: max(int(CONTINUED_SHARE * curves.spot / amount), 1)]
    paying = replace(curves, eves=np.r_[curves.eves, later], cash=np.r_[curves.cash, np.full(len(later), amount)])

    end = later[-1] + period / 2
    knots, level = np.r_[curves.maturities, end, HORIZON], float(paying.forward(end))
    far = level * curves.forward(HORIZON) / curves.forward(end) * np.exp(-amount / period / level * (HORIZON - end))
    forwards = np.r_[curves.forwards, level, far]
    return replace(paying, maturities=knots, forwards=forwards, discounts=curves.discount(knots))


def owed(curves: Curves, times: Array, expiry: float) -> Array:
    """Today's value of the dividends in `curves` that go ex between each of `times` and `expiry`."""
    return curves.floor(times) * curves.discount(times) - curves.floor(expiry) * curves.discount(expiry)
