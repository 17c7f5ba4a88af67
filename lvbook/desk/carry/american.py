"""American options under a local volatility, by the backward equation.

With x the displaced asset over its forward, and v an option's value in today's money, ∂v/∂t + ½ σ² x² ∂²v/∂x² = 0
while it is held, and v never falls below what exercising pays. The European and the American option are solved side
by side, so that the grid's error cancels in their difference.
"""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline
from scipy.linalg.lapack import dgtsv

from lvbook.desk.carry import ramps
from lvbook.desk.carry.dividends import HAIR
from lvbook.market.curves import Curves
from lvbook.pricing.diffusion import Diffusion
from lvbook.pricing.pde import SAME_TIME, curvature_stencil, space_grid
from lvbook.support.arrays import Array, positive
from lvbook.surface.values import Values

NODES, STEPS = 120, 40
SOON, STEPS_TO_EVE = 0.25, 8  # a first dividend within this share of the life gets so many more steps before it
RUNGS = 30  # of very many strikes, about so many are solved for in a deviation, and the others interpolated
REACH = 4.5  # local deviations on each side of the forward


class Market(NamedTuple):
    """What an American option's price depends on.

    Attributes:
        diffusion: That of the asset less its cash dividends.
        quoted: The maturities that σ was calibrated at.
        anchor: As `Model.anchor`.
    """

    diffusion: Diffusion
    curves: Curves
    underlying: str = "spot"
    quoted: ArrayLike = ()
    anchor: float = 0.0

    @classmethod
    def of(cls, surface: Values) -> "Market":
        """A surface's."""
        return cls(surface._diffusion, surface.curves, surface.underlying, surface.maturities, surface.model.anchor)


class Mesh(NamedTuple):
    """One expiry's problem. At `times[i]` the asset is worth `risky[i]` exp(y) + `certain[i]`, in today's money.

    `variances` has σ² dt, with a row for each step and a column for each inner node.
    """

    y: Array
    times: Array
    variances: Array
    risky: Array
    certain: Array
    discounts: Array

    @classmethod
    def of(cls, market: Market, expiry: float, fineness: int = 1, stop: float = 0.0) -> "Mesh":
        """With `fineness` times the usual nodes and steps, one of which lands on `stop`."""
        diffusion = market.diffusion
        curves = market.curves.of_future(expiry) if market.underlying == "future" else market.curves
        eves = np.r_[curves.eves, ramps.paid(curves)[0]]
        usual = expiry * (1 - np.linspace(0, 1, fineness * STEPS + 1) ** 1.5)  # shorter near the payoff's kink
        if len(eves) and eves.min() < SOON * expiry:  # a call is then much like one that expires on the eve
            usual = np.r_[usual, np.linspace(0, eves.min(), fineness * STEPS_TO_EVE + 1)]
        stops = np.sort(np.r_[usual, np.ravel(diffusion.breaks), eves, eves + HAIR, stop])
        stops = stops[stops < expiry - SAME_TIME]
        times = np.append(stops[np.diff(stops, prepend=-1) > SAME_TIME], expiry)

        width = float(diffusion.deviation(expiry, market.anchor)[0])
        centre = market.anchor if abs(market.anchor) < width / 2 else 0.0
        low, high = np.maximum(diffusion.deviation(expiry, centre + width * np.array([-2.0, 2.0])), width)
        y = centre + space_grid(width, -REACH * low, REACH * high, fineness * NODES)

        variances = diffusion.on_grid(y, times) ** 2 * np.diff(times)[:, None]
        discounts = curves.discount(times)
        mesh = cls(y, times, variances, curves.displaced.unit(times), curves.floor(times) * discounts, discounts)
        return ramps.as_cash(mesh, curves, market.quoted)

    def march(
        self, strike: Array, sign: Array, scale: ArrayLike = 1.0, vol: ArrayLike = 1.0
    ) -> Iterator[tuple[Array, Array, Array]]:
        """The European values, those of holding the American options, and what exercising pays, from expiry to today.

        Each has a row for each option. `scale` multiplies an option's risky asset, and `vol` its σ.
        """
        y, times = self.y, self.times
        signed_x = (sign * scale)[:, None] * np.exp(y)
        cash = sign[:, None] * (self.certain - np.outer(strike, self.discounts))
        below, above = (np.pad(self.variances * side, ((0, 0), (1, 1))) for side in curvature_stencil(y)[:2])
        longest = np.maximum.accumulate(np.diff(times))  # of the steps that are left

        later = signed_x * self.risky[-1] + cash[:, -1:]  # what exercising pays at the end of the step
        # The payoff is averaged over the cell that holds the strike, or the strike's place in it would show.
        cell = abs(np.gradient(later, axis=1))
        european = np.maximum(later, 0) + np.maximum(cell / 2 - abs(later), 0) ** 2 / (2 * cell)
        american, since_kink, rate = european, 0.0, np.zeros(later.shape)
        for step in reversed(range(len(times) - 1)):
            now = signed_x * self.risky[step] + cash[:, step, None]
            # Where the option has been exercised it earns interest through the step, and the nodes beside it feel that.
            # Without it the option would be Bermudan, and some 3% of its premium short. Taking the solve and the
            # exercise as two parts of a step is Ikonen and Toivanen's splitting (doi:10.1007/978-1-4020-8758-5_16).
            length = times[step + 1] - times[step]
            earned = np.clip(now - later, 0, rate * length)
            # Crank-Nicolson would let a kink ring, so the steps after the payoff, and after a dividend, are implicit.
            implicit = 1.0 if since_kink < 1.5 * longest[step] else 0.5
            weight = implicit * np.square(vol)
            known = np.array([european, american + implicit * earned])
            solved = _implicit_step(known, np.outer(weight, below[step]), np.outer(weight, above[step]))
            european = european + (solved[0] - european) / implicit
            held = american + (solved[1] - american) / implicit - earned
            yield european, held, now
            american = np.maximum(held, now)
            rate = (american - held) / length
            later = now
            paid = self.certain[step] - self.certain[step + 1] > 1e-9 * self.risky[0]
            since_kink = 0.0 if paid else since_kink + times[step + 1] - times[step]


def _implicit_step(known: Array, below: Array, above: Array) -> Array:
    """(1 − θA)⁻¹ applied to each row of `known`. The θ-scheme's step is then old + (that − old) / θ.

    A's first and last rows are zero, so the matrices of several options join into one that is tridiagonal.
    """
    below, above = below.ravel(), above.ravel()
    columns = known.reshape(-1, len(below)).T
    return dgtsv(-below[1:], 1 + below + above, -above[:-1], columns, overwrite_b=True)[3].T.reshape(known.shape)


def premium(market: Market, strike: ArrayLike, maturity: ArrayLike, is_call: ArrayLike) -> Array:
    """An American option's value less the European one's, in money. The arrays broadcast."""
    given = np.broadcast_arrays(positive("strike", strike), positive("maturity", maturity, zero=True), is_call)
    strike, maturity, is_call = (array.ravel() for array in given)
    result = np.zeros(len(strike))
    for expiry in np.unique(maturity[maturity > 0]):
        mesh = Mesh.of(market, expiry)
        for sign in (1.0, -1.0):
            if (chosen := (maturity == expiry) & (is_call == (sign > 0))).any():
                distinct, slot = np.unique(strike[chosen], return_inverse=True)
                result[chosen] = _premiums(mesh, distinct, sign)[slot]
    return result.reshape(given[0].shape)[()]


def premium_under(surface: Values, strike: ArrayLike, maturity: ArrayLike, is_call: ArrayLike) -> Array:
    """`premium` in a surface's market."""
    return premium(Market.of(surface), strike, maturity, is_call)


def _premiums(mesh: Mesh, strike: Array, sign: float) -> Array:
    """For increasing strikes of one kind."""
    ladder = _ladder(mesh, strike) if len(strike) > NODES else strike
    european, held, now = deque(mesh.march(ladder, np.full(len(ladder), sign)), maxlen=1).pop()
    gains = CubicSpline(mesh.y, [held - european, now - european], axis=2)(0.0)
    if len(ladder) < len(strike):
        gains = CubicSpline(ladder, gains, axis=1)(strike)
    return np.maximum(gains.max(axis=0), 0)


def _ladder(mesh: Mesh, strike: Array) -> Array:
    """The increasing strikes, less those that crowd more closely than the mesh can tell apart."""
    forward, deviation = (mesh.risky + mesh.certain)[-1] / mesh.discounts[-1], np.ptp(mesh.y) / (2 * REACH)
    rung = np.round(RUNGS * np.arcsinh(np.log(strike / forward) / deviation))
    return np.union1d(strike[np.unique(rung, return_index=True)[1]], strike[-1])
