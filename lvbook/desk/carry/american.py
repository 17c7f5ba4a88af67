"""The early-exercise premium under a local volatility, by the backward equation.

With x = S / F(t) and v an option's value in today's money, ∂v/∂t + ½ σ² x² ∂²v/∂x² = 0 while it is held, and v never
falls below what exercising pays. The European and the American option are solved side by side, so that the grid's
error cancels in their difference. All the strikes of an expiry share one matrix.

Dividends are cash. So the part of the asset that pays those due before expiry is certain, and the rest moves with x.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline
from scipy.linalg.lapack import dgtsv

from lvbook.desk.carry.dividends import HAIR, owed, paid
from lvbook.market.curves import Curves
from lvbook.pricing.diffusion import Diffusion, LocalVol
from lvbook.pricing.pde import SAME_TIME, curvature_stencil, space_grid
from lvbook.support.arrays import Array, positive
from lvbook.surface.values import Values

NODES, STEPS = 80, 36
REACH = 4.5  # local deviations on each side of the forward
MOST_STRIKES = 32  # of one expiry and kind. The premium is smooth in the strike, so any others are interpolated


def premium(
    local_vol: LocalVol,
    strike: ArrayLike,
    maturity: ArrayLike,
    is_call: ArrayLike,
    *,
    curves: Curves,
    breaks: ArrayLike = (),
    quoted: ArrayLike = (),
    underlying: str = "spot",
) -> Array:
    """An American option's value less the European one's, in money. The arrays broadcast.

    Args:
        local_vol: σ(strike, time), on NumPy arrays.
        strike: Strikes.
        maturity: Years to expiry.
        is_call: True for a call and False for a put.
        curves: Forwards and discount factors. A drop in the forward is a dividend.
        breaks: Times at which σ may jump. Steps land on them.
        quoted: The maturities that σ was calibrated at, which must be among the `breaks`. `_retimed` needs them.
        underlying: "spot", or "future" if each option is exercised into the future of its own expiry.
    """
    given = np.broadcast_arrays(positive("strike", strike), positive("maturity", maturity, zero=True), is_call)
    strike, maturity, is_call = (array.ravel() for array in given)
    sign, result = np.where(is_call, 1.0, -1.0), np.zeros(len(strike))
    diffusion = Diffusion(local_vol, curves.forward, breaks)
    for expiry in np.unique(maturity[maturity > 0]):
        sides = {side: np.flatnonzero((maturity == expiry) & (sign == side)) for side in (1.0, -1.0)}
        ladders = {side: _ladder(strike[at]) for side, at in sides.items()}
        signs = np.repeat(list(ladders), [len(ladder) for ladder in ladders.values()])
        solved = _solve(diffusion, curves, quoted, expiry, np.concatenate(list(ladders.values())), signs, underlying)
        for side, at in sides.items():
            result[at] = _between(ladders[side], solved[signs == side], strike[at])
    return result.reshape(given[0].shape)[()]


def premium_under(surface: Values, strike: ArrayLike, maturity: ArrayLike, is_call: ArrayLike) -> Array:
    """`premium` in a surface's market."""
    market: dict[str, Any] = {"curves": surface.curves, "breaks": surface.breaks, "quoted": surface.maturities}
    return premium(surface.local_vol, strike, maturity, is_call, **market, underlying=surface.underlying)


def _ladder(strike: Array) -> Array:
    """The strikes to solve for: all of them, or an even selection with both ends."""
    distinct = np.unique(strike)
    return distinct[np.linspace(0, len(distinct) - 1, min(len(distinct), MOST_STRIKES)).round().astype(int)]


def _between(ladder: Array, solved: Array, strike: Array) -> Array:
    """The premium at each strike, from the rows of `_solve` on the `ladder`. It is never less than either bound."""
    if len(ladder) < MOST_STRIKES:
        held, exercised = solved[np.searchsorted(ladder, strike)].T
    else:
        held, exercised = CubicSpline(ladder, solved)(strike).T
    return np.maximum(np.maximum(held, exercised), 0)


def _times(diffusion: Diffusion, curves: Curves, expiry: float) -> Array:
    """Even steps, with each jump in σ and the moments just before and after each dividend."""
    eves = paid(curves)[0]
    stops = np.concatenate([expiry * np.arange(STEPS) / STEPS, np.ravel(diffusion.breaks), eves, eves + HAIR])
    stops = np.sort(stops[stops < expiry - SAME_TIME])
    return np.append(stops[np.diff(stops, prepend=-1) > SAME_TIME], expiry)


def _levels(diffusion: Diffusion, expiry: float) -> Array:
    """The grid in y = log x. A volatile wing gets a wider one."""
    at_the_money = float(diffusion.deviation(expiry)[0])
    low, high = np.maximum(diffusion.deviation(expiry, at_the_money * np.array([-2.0, 2.0])), at_the_money)
    return space_grid(at_the_money, -REACH * low, REACH * high, NODES)


def _solve(
    diffusion: Diffusion, curves: Curves, quoted: ArrayLike, expiry: float, strike: Array, sign: Array, underlying: str
) -> Array:
    """For each option of one expiry, a row: its gain over the European one if held now, and if exercised now."""
    times, y = _times(diffusion, curves, expiry), _levels(diffusion, expiry)
    discounts, certain = curves.discount(times), owed(curves, times, expiry)
    risky = discounts * curves.forward(expiry) if underlying == "future" else curves.unit(times) - certain
    variances = diffusion.sigma(y[1:-1], (times[:-1, None] + times[1:, None]) / 2) ** 2 * np.diff(times)[:, None]
    today = int(np.argmin(abs(y)))
    if certain.any():
        variances *= _retimed(variances[:, today - 1], 1 + certain / risky, np.isin(times, quoted))[:, None]
    below, above = (np.pad(variances * side, ((0, 0), (1, 1))) for side in curvature_stencil(y)[:2])
    signed_x, cash = np.outer(sign, np.exp(y)), sign[:, None] * (certain - np.outer(strike, discounts))

    later = signed_x * risky[-1] + cash[:, -1:]  # what exercising pays at the end of the step
    european = american = np.maximum(later, 0)
    for step in reversed(range(len(variances))):
        now = signed_x * risky[step] + cash[:, step, None]
        # Where the option has been exercised it earns interest through the step, and the nodes beside it feel that.
        # Without it the option would be Bermudan, and some 3% of its premium short. Taking the solve and the exercise
        # as two parts of a step is Ikonen and Toivanen's splitting (doi:10.1007/978-1-4020-8758-5_16).
        earned = np.maximum(now - later, 0) * (american <= later)
        implicit = 1.0 if expiry - times[step + 1] < expiry / STEPS else 0.5
        known = np.vstack([european, american + implicit * earned])
        solved = _implicit_step(known, implicit * below[step], implicit * above[step])
        european = european + (solved[: len(strike)] - european) / implicit
        held = american + (solved[len(strike) :] - american) / implicit - earned
        american, later = np.maximum(held, now), now
    return np.column_stack([held[:, today], now[:, today]]) - european[:, today, None]


def _implicit_step(known: Array, below: Array, above: Array) -> Array:
    """(1 − θA)⁻¹ applied to each row of `known`. The θ-scheme's step is then old + (that − old) / θ."""
    return dgtsv(-below[1:], 1 + below + above, -above[:-1], known.T, overwrite_b=True)[3].T


def _retimed(variances: Array, whole: Array, quoted: Array) -> Array:
    """The factors that turn each step's variance into that of the asset's risky part, and leave their sum as it is.

    A cash dividend leaves the asset's variance in money as it was. So a surface, which sees only the quoted expiries,
    shows it as extra variance between the two on either side of the ex-date. For the risky part it came earlier: by
    a quoted expiry that part has had the surface's variance times `whole`², the squared ratio of the asset to it.
    """
    ends = np.union1d(np.flatnonzero(quoted), [0, len(variances)])
    by_then = (np.r_[0, np.cumsum(variances)] * whole**2)[ends]
    wanted = np.diff(np.minimum.accumulate(by_then[::-1])[::-1])
    shape = whole[1:] ** 2
    return shape * np.repeat(wanted / np.maximum(np.add.reduceat(variances * shape, ends[:-1]), 1e-300), np.diff(ends))
