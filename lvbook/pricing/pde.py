"""Dupire's forward equation by finite differences.

With x = K / F(T) and c the call price over the discounted forward, ∂c/∂T = ½ σ² x² ∂²c/∂x². One solve
prices every strike and maturity.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline
from scipy.linalg.lapack import dgtsv

from lvbook.pricing.diffusion import Curve, Diffusion, LocalVol, Options, time_grid
from lvbook.support.arrays import Array, count, positive

STEPS, STEPS_PER_BREAK = 200, 4
SAME_TIME = 1e-9  # years
IMPLICIT_STEPS = 2  # Rannacher's start: Crank-Nicolson alone would let the payoff's kink ring


def price(
    local_vol: LocalVol,
    strike: ArrayLike,
    maturity: ArrayLike,
    kind: ArrayLike,
    *,
    forward: Curve,
    discount: Curve,
    nodes: int = 800,
    steps: int | None = None,
    breaks: ArrayLike | None = None,
) -> Array:
    """Prices of European options under a local volatility, to second order in both grids.

    Args:
        local_vol: σ(strike, time), on NumPy arrays.
        strike: Strikes. They broadcast with `maturity` and `kind`.
        maturity: Years to expiry.
        kind: "call" or "put".
        forward: F(maturity).
        discount: The discount factor, as a function of maturity.
        nodes: Intervals in strike.
        steps: Steps in time, about: each maturity gets at least one. By default 200, and more with `breaks`.
        breaks: Times at which σ may jump. Steps land on them. By default they are found by probing σ.
    """
    options = Options.of(strike, maturity, kind, forward, discount)
    diffusion = Diffusion(local_vol, forward)
    jumps = positive("breaks", diffusion.find_breaks(options.maturities[-1]) if breaks is None else breaks).ravel()
    apart = abs(jumps[:, None] - options.maturities).min(axis=1) > SAME_TIME
    stops = np.union1d(options.maturities, jumps[apart & (jumps < options.maturities[-1])])
    if steps is None:
        steps = STEPS + STEPS_PER_BREAK * int((jumps <= stops[-1]).sum())
    times, landings = time_grid(stops, count("steps", steps, 4))
    landings = landings[np.searchsorted(stops, options.maturities)]
    y = space_grid(
        float(diffusion.deviation(options.maturities[0])[0]),
        *diffusion.reach(options.maturities[-1]),
        count("nodes", nodes, 20),
    )
    sigma = diffusion.sigma(y[1:-1], (times[:-1, None] + times[1:, None]) / 2)
    slots = {landing: slot for slot, landing in enumerate(landings)}
    value = np.zeros(len(options.y))
    for step, solution in enumerate(march(y, times, sigma), start=1):
        if step in slots:
            chosen = options.slot == slots[step]
            value[chosen] = interpolate(y, solution, options.y[chosen])
    return options.in_money(value + options.intrinsic)


def space_grid(scale: float, low: float, high: float, nodes: int) -> Array:
    """Log-moneyness from `low` to `high`, dense within `scale` of the money, with a node on the kink."""
    ends = np.arcsinh(np.array([low, high]) / scale)
    spacing = (ends[1] - ends[0]) / nodes
    first, last = min(np.floor(ends[0] / spacing), -3), max(np.ceil(ends[1] / spacing), 3)
    return scale * np.sinh(spacing * np.arange(first, last + 1))


def curvature_stencil(y: Array) -> tuple[Array, Array, Array]:
    """½ x² ∂²/∂x² at the inner nodes: the weights of the two neighbours, and its value on the payoff.

    The differences are in x rather than y, so they vanish on a forward and put-call parity holds exactly.
    """
    down, up = -np.expm1(y[:-2] - y[1:-1]), np.expm1(y[2:] - y[1:-1])
    below, above = 1 / (down * (down + up)), 1 / (up * (down + up))
    return below, above, np.where(y[1:-1] == 0, 1 / (down + up), 0.0)


def march(y: Array, times: Array, sigma: Array) -> Iterator[Array]:
    """The time value at every node after each step, given σ at the inner nodes for each step.

    Solving for the time value, with the payoff's kink as a source, keeps relative accuracy in both wings.
    """
    below, above, kink = curvature_stencil(y)
    value = np.zeros(len(y))
    for step, variance in enumerate(sigma**2 * np.diff(times)[:, None]):
        implicit = 1.0 if step < IMPLICIT_STEPS else 0.5
        lower, upper, inner = variance * below, variance * above, value[1:-1]
        change = lower * (value[:-2] - inner) + upper * (value[2:] - inner)
        known = inner + (1 - implicit) * change + variance * kink
        diagonal = 1 + implicit * (lower + upper)
        value = np.zeros(len(y))
        value[1:-1] = dgtsv(-implicit * lower[1:], diagonal, -implicit * upper[:-1], known)[3]
        yield value


def interpolate(y: Array, value: Array, at: Array) -> Array:
    """The time value between nodes, zero beyond the grid. Each side of the kink has its own spline."""
    result = np.zeros((len(at), *value.shape[1:]))
    for nodes, chosen in ((y <= 0, (at >= y[0]) & (at < 0)), (y >= 0, (at >= 0) & (at <= y[-1]))):
        if chosen.any():
            result[chosen] = CubicSpline(y[nodes], value[nodes])(at[chosen])
    return result
