"""What becomes of the forwards as days pass with the market at rest."""

import numpy as np
from numpy.typing import ArrayLike

from lvbook.market.curves import Curves
from lvbook.pricing.pde import SAME_TIME
from lvbook.support.arrays import Array
from lvbook.surface.values import Values


def carry(surface: Values, years: ArrayLike) -> Array:
    """The log of the forward's ordinary growth over `years`: interest, less the median yield over the quoted time.

    The median leaves out what happens at once, such as a cash dividend, or the gap between a stale spot and the
    first forward. Neither is a cost of waiting. A future has no carry.
    """
    if surface.underlying == "future":
        return np.zeros(np.shape(years))
    times = np.union1d(surface.curves.maturities, [0.0, surface.maturities[-1]])
    lengths = np.diff(times)
    yields = -np.diff(np.log(surface.curves.unit(times))) / lengths
    order = np.argsort(yields)
    median = yields[order][np.searchsorted(np.cumsum(lengths[order]), times[-1] / 2)]
    return -np.log(surface.discount(years)) - median * np.asarray(years)


def rolled(surface: Values, years: float, factor: float, horizon: float) -> Curves:
    """The curves after `years`, with each forward times `factor`. They are exact up to today's maturity `horizon`.

    F′(T) = factor × F(T + years),    D′(T) = D(T + years) / D(years)
    """
    curves = surface.curves
    knots = np.union1d(curves.maturities, horizon)
    knots = knots[np.diff(knots, prepend=0) > SAME_TIME]
    knots = knots[knots > years + SAME_TIME]
    spot = curves.spot if surface.underlying == "future" else float(curves.forward(years))
    discounts = curves.discount(knots) / curves.discount(years)
    return Curves(factor * spot, knots - years, factor * curves.forward(knots), discounts)
