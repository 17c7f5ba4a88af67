"""The cash dividends of a surface that was saved in format 3 or earlier.

Its curves hold each one as a ramp in the forward, between two knots a hair apart, and its σ was fitted as if they were
paid in proportion. Its American prices treat them as cash all the same, as they did when it was checked.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lvbook.desk.carry.dividends import HAIR
from lvbook.market.curves import Curves
from lvbook.support.arrays import Array


def paid(curves: Curves) -> tuple[Array, Array]:
    """The knot before each ramp, and its fall in money."""
    falls = -np.diff(curves.displaced.forwards)
    steep = (np.diff(curves.maturities) < 2 * HAIR) & (falls > HAIR * curves.forwards[1:])
    return curves.maturities[:-1][steep], falls[steep]


def as_cash(mesh: Any, curves: Curves, quoted: ArrayLike) -> Any:
    """An `american.Mesh` in which the part of the asset that pays the ramps before expiry is certain.

    A cash dividend leaves the asset's variance in money as it was. So the surface shows it as extra variance between
    the two `quoted` expiries around it. For the risky part it came earlier: by a quoted expiry that part has had the
    surface's variance times the squared ratio of the whole asset to it.
    """
    eves, amounts = paid(curves)
    due = (mesh.times[:, None] < eves + HAIR / 2) & (eves + HAIR / 2 < mesh.times[-1])
    if not (certain := due @ (amounts * curves.discount(eves))).any():
        return mesh
    leverage = (mesh.risky / (mesh.risky - certain)) ** 2
    at_the_money = mesh.variances[:, np.argmin(abs(mesh.y)) - 1]
    ends = np.union1d(np.flatnonzero(np.isin(mesh.times, quoted)), [0, len(at_the_money)])
    by_then = (np.r_[0, np.cumsum(at_the_money)] * leverage)[ends]
    wanted = np.diff(np.minimum.accumulate(by_then[::-1])[::-1])
    found = np.maximum(np.add.reduceat(at_the_money * leverage[1:], ends[:-1]), 1e-300)
    factors = leverage[1:] * np.repeat(wanted / found, np.diff(ends))
    return mesh._replace(variances=mesh.variances * factors[:, None], risky=mesh.risky - certain, certain=certain)
