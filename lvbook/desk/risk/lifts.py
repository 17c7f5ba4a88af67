"""The change in σ that moves the implied volatilities as a caller asks.

Expiry by expiry, Gauss-Newton steps choose the lift ℓ of the interval before it, at a few knots in log-moneyness:

    minimise Σ_probes w (implied volatility − target)² + SMOOTHING² Σ_knots (ℓ − its neighbour)²

For small changes ℓ is linear in the target, so the effects of buckets add up to that of their sum.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from lvbook.desk.risk.moved import KNOTS, MovedModel, lifted
from lvbook.market import black
from lvbook.pricing import pde
from lvbook.support.arrays import Array, hats
from lvbook.support.days import DAYS_IN_A_YEAR
from lvbook.support.errors import InputError
from lvbook.surface.values import Values

Change = Callable[[Array, Array], ArrayLike]

NODES = 300
REACH = 4.0  # of the probes, in standard deviations at the money
SMOOTHING = 0.005
MOST_STEPS, SETTLED = 12, 1e-4  # a step under that share of the largest change is the last
WORST_MISS = 0.25  # the RMS miss at which a change is refused, as a share of the largest change


def raised(surface: Values, change: Change) -> MovedModel:
    """The surface's model, with the lifts that add `change(strike, maturity)` to its implied volatilities."""
    model, ends = surface.model, surface.maturities
    assert isinstance(model, MovedModel)
    y, times = pde.grids(model.diffusion, ends, NODES)
    sigma = model.diffusion.on_grid(y, times)
    landings = np.searchsorted(times, np.append(0.0, ends))
    before = pde.march(y, times, sigma)[landings[1:]]
    widths = black.implied_vol(0.0, 1.0, before[:, np.argmin(abs(y))])

    probes = [np.flatnonzero(abs(y) <= REACH * width) for width in widths]
    aims = [_aim(surface, change, end, y[at], row[at]) for end, at, row in zip(ends, probes, before, strict=True)]
    largest = max(size for _, _, size in aims)
    roughness = SMOOTHING * np.diff(np.eye(len(KNOTS)), axis=0)
    value, lifts = np.zeros(len(y)), np.zeros((len(ends), len(KNOTS)))
    for row, (at, (target, weight, _)) in enumerate(zip(probes, aims, strict=True)):
        steps, basis = range(landings[row], landings[row + 1]), hats(y[1:-1] / widths[row], KNOTS)
        for _ in range(MOST_STEPS):
            reached, tangent = _march(y, times, sigma, steps, value, basis, lifts[row])
            miss = weight * (reached[at] - target)
            matrix = np.vstack([weight[:, None] * tangent.T[at], roughness])
            step = np.linalg.lstsq(matrix, -np.r_[miss, roughness @ lifts[row]])[0]
            if abs(step).max() <= SETTLED * largest:
                break
            lifts[row] += step / max(abs(step).max() / sigma[steps].mean(), 1)
        if np.linalg.norm(miss) > WORST_MISS * largest + 1e-12:
            raise _impossible(ends[row])
        value = _march(y, times, sigma, steps, value, basis, lifts[row])[0]
    return replace(model, lifts=lifts, widths=widths)


def _aim(surface: Values, change: Change, expiry: float, y: Array, value: Array) -> tuple[Array, Array, float]:
    """The time values to reach, the weights that turn their misses into an RMS in volatility, and the largest change.

    The values are in the model's units, and the volatilities are Black's on the whole asset.
    """
    curves = surface.curves
    risky, forward = curves.displaced.forward(expiry), curves.forward(expiry)
    strike = risky * np.exp(y) + curves.floor(expiry)
    try:
        added = np.broadcast_to(np.asarray(change(strike, np.full(len(y), expiry)), float), y.shape)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"vol(strike, maturity) must take two arrays, and give a number for each strike: {error}"
        ) from error
    if not (abs(added) < 1).all():
        raise InputError(f"vol is a change in volatility, such as 0.02 for two points, not {abs(added).max():g}.")
    whole = np.log(strike / forward)
    deviation = np.nan_to_num(black.implied_vol(whole, 1.0, value * risky / forward))
    moved = np.maximum(deviation + added * expiry**0.5, 1e-12)
    if moved[np.argmin(abs(y))] <= 1e-12:
        raise _impossible(expiry)
    # The wings, where prices say little about volatility, count in proportion to their vega.
    vega = black.vega(whole, np.maximum(deviation, moved)) + 1e-12
    share = vega * np.gradient(y) / (vega @ np.gradient(y))
    weight = np.sqrt(share) / (vega * expiry**0.5 * forward / risky)
    return black.time_value(whole, moved) * forward / risky, weight, float(abs(added).max())


def _march(
    y: Array, times: Array, sigma: Array, steps: range, value: Array, basis: Array, lift: Array
) -> tuple[Array, Array]:
    """`value` after these steps of `pde.march` under the lifted σ, and its derivatives in the lift."""
    added = basis @ lift
    variances = lifted(sigma[steps], added) ** 2 * np.diff(times)[steps, None]
    loadings = (basis.T / np.hypot(row, added) for row in sigma[steps])  # ∂ log σ / ∂ℓ = 1 / √(σ² + ℓ²)
    return deque(pde.march_with_tangents(y, value, steps.start, variances, loadings), maxlen=1).pop()


def _impossible(expiry: float) -> InputError:
    return InputError(
        f"No σ changes the implied volatilities as vol asks at the expiry in {DAYS_IN_A_YEAR * expiry:.4g} days: its "
        "variance must exceed the previous one's, and its smile allow no arbitrage. Give a smaller change."
    )
