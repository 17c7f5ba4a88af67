"""What becomes of the forwards as the spot moves, and as days pass with the market at rest."""

import numpy as np
from numpy.typing import ArrayLike

from lvbook.desk.carry.dividends import HORIZON
from lvbook.market.curves import Curves
from lvbook.pricing.pde import SAME_TIME
from lvbook.support.arrays import Array
from lvbook.support.errors import InputError
from lvbook.surface.values import Values


def carry(surface: Values, years: ArrayLike) -> Array:
    """The log of the forward's ordinary growth over `years`: interest, less the median yield over the quoted time.

    The median leaves out what happens at once, such as the gap between a stale spot and the first forward. That is no
    cost of waiting. A future has no carry.
    """
    if surface.underlying == "future":
        return np.zeros(np.shape(years))
    curves, last = surface.curves.displaced, surface.maturities[-1]
    times = np.union1d(curves.maturities[curves.maturities < last], [0.0, last])
    yields = -np.diff(np.log(curves.unit(times))) / np.diff(times)
    median = np.quantile(yields, 0.5, weights=np.diff(times), method="inverted_cdf")
    return -np.log(surface.discount(years)) - median * np.asarray(years)


def shift(surface: Values, spot: float, years: ArrayLike = 0.0) -> Array:
    """The log of the factor on every displaced forward, after `years` at rest and a relative move of the `spot`.

    Cash dividends stay what they are, so the rest of the asset takes the whole move.
    """
    curves = surface.curves
    risky, floor = curves.displaced.forward(years), curves.floor(years)
    paid = (np.asarray(years)[..., None] > curves.eves) @ curves.cash
    at_rest = risky * np.exp(-carry(surface, years)) + curves.floor(0.0) - paid
    if np.any((moved := (1 + spot) * at_rest - floor) <= 0):
        raise InputError(
            f"After a move of {spot:.0%} the asset would be worth less than its dividends. Give a smaller one."
        )
    return np.log(moved / risky)


def rolled(surface: Values, years: float, factor: float) -> Curves:
    """The curves after `years`, with each displaced forward times `factor`.

    F′(T) = factor × F(T + years),    D′(T) = D(T + years) / D(years)
    """
    curves, risky = surface.curves, surface.curves.displaced
    knots = np.append(curves.maturities, curves.maturities[-1] + HORIZON)  # the far one keeps the later carry as it is
    knots = knots[knots > years + SAME_TIME]
    now = 0.0 if surface.underlying == "future" else years
    spot, *forwards = factor * risky.forward(np.r_[now, knots]) + curves.floor(np.r_[now, knots])
    discounts, due = curves.discount(knots) / curves.discount(years), curves.eves >= years
    return Curves(spot, knots - years, np.array(forwards), discounts, curves.eves[due] - years, curves.cash[due])
