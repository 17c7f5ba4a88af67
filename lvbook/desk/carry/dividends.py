"""Cash dividends as drops in the forward curve, each between two knots a hair apart."""

from typing import NamedTuple

import numpy as np

from lvbook.market.curves import Curves
from lvbook.support.arrays import Array
from lvbook.support.errors import InputError

HAIR = 1e-6  # years, about half a minute


class Dividend(NamedTuple):
    """A cash dividend.

    Attributes:
        eve: Years to the close before the ex-date, the last chance to exercise a call and collect it.
        amount: The cash for one share.
    """

    eve: float
    amount: float


def with_drops(curves: Curves, times: Array, drops: Array) -> Curves:
    """`curves` with the logarithm of the forward falling by `drops` just after `times`.

    The forward stays what it was at every knot, so it grows faster between a drop's two neighbours.
    """
    if not len(times):
        return curves

    def fallen(at: Array) -> Array:
        return (at[:, None] > times + 1.5 * HAIR) @ drops

    knots, grid = np.r_[0.0, curves.maturities], np.union1d(curves.maturities, np.r_[times + HAIR, times + 2 * HAIR])
    levels = np.interp(grid, knots, np.log(np.r_[curves.spot, curves.forwards]) + fallen(knots)) - fallen(grid)
    return Curves(curves.spot, grid, np.exp(levels), curves.discount(grid))


def with_spot(curves: Curves, spot: float) -> Curves:
    """`curves` from a stated `spot`, which gives way within a hair to the one that the options imply."""
    grid = np.union1d(curves.maturities, [HAIR])
    return Curves(spot, grid, curves.forward(grid), curves.discount(grid))


def paid(curves: Curves) -> tuple[Array, Array]:
    """The knot before each drop in `curves`, and the size of the drop in money."""
    falls = -np.diff(curves.forwards)
    drops = (np.diff(curves.maturities) < 2 * HAIR) & (falls > HAIR * curves.forwards[1:])
    return curves.maturities[:-1][drops], falls[drops]


def owed(curves: Curves, times: Array, expiry: float) -> Array:
    """Today's value of the dividends in `curves` that go ex between each of `times` and `expiry`."""
    eves, amounts = paid(curves)
    due = (times[..., None] < eves + HAIR / 2) & (eves + HAIR / 2 < expiry)
    return due @ (amounts * curves.discount(eves))


def as_drops(dividends: list[Dividend], start: float, forward: float, carry: float) -> Array:
    """The drop that each dividend makes in a forward that is `forward` at `start` and grows at `carry`."""
    drops: list[float] = []
    for eve, amount in dividends:
        before = forward * np.exp(carry * (eve - start) - sum(drops))
        if amount >= before / 2:
            raise InputError(
                f"A dividend of {amount:g} is half or more of the price, {before:.6g}. "
                "Give --dividends in the currency of the strikes, for one share."
            )
        drops.append(-np.log1p(-amount / before))
    return np.array(drops)


def flat(spot: float, rate: float, dividends: list[Dividend], horizon: float) -> Curves:
    """Curves of one rate, less cash dividends that all go ex before `horizon`."""
    times, drops = np.array([eve for eve, _ in dividends]), as_drops(dividends, 0.0, spot, rate)
    end = np.array([horizon])
    return with_drops(Curves(spot, end, spot * np.exp(rate * end - drops.sum()), np.exp(-rate * end)), times, drops)


def inserted(curves: Curves, dividends: list[Dividend]) -> Curves:
    """`curves` with the same forwards at its knots, and a drop for each dividend between them."""
    knots = np.r_[0.0, curves.maturities]
    dividends = [dividend for dividend in dividends if dividend.eve + 2 * HAIR < knots[-1]]
    drops = [as_drops([dividend], 0.0, float(curves.forward(dividend.eve)), 0.0)[0] for dividend in dividends]
    times = np.array([eve for eve, _ in dividends])
    if dividends:  # once more, now that the forward just before each drop is nearly known
        before = with_drops(curves, times, np.array(drops)).forward(times + HAIR)
        drops = [as_drops([one], 0.0, level, 0.0)[0] for one, level in zip(dividends, before, strict=True)]
    return with_drops(curves, times, np.array(drops))
