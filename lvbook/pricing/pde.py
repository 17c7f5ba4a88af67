"""Dupire's forward equation by finite differences.

With x = K / F(T) and c the call price over the discounted forward, ∂c/∂T = ½ σ² x² ∂²c/∂x². One solve
prices every strike and maturity.
"""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline
from scipy.linalg.lapack import dgtsv

from lvbook.pricing.diffusion import Curve, Diffusion, LocalVol, Options, problem, time_grid
from lvbook.support.arrays import Array, count, middles

STEPS, STEPS_PER_BREAK = 200, 4
EVENT_RATE, EVENT_SHARE = 3, 0.02  # a step is cut if σ² is that many times its mean so far, and it adds that share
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
        forward: F(maturity). A sudden fall in it is a cash dividend.
        discount: The discount factor, as a function of maturity.
        nodes: Intervals in strike.
        steps: Steps in time, about: each maturity gets at least one. By default 200, and more with `breaks`.
        breaks: Times at which σ may jump. Steps land on them. By default they are found by probing σ.
    """
    diffusion, options = problem(local_vol, strike, maturity, kind, forward, discount, breaks)
    return estimate(diffusion, options, nodes, steps)


def estimate(diffusion: Diffusion, options: Options, nodes: int = 800, steps: int | None = None) -> Array:
    """What `price` computes."""
    y, times = grids(diffusion, options.maturities, nodes, steps)
    value = solve(diffusion, y, times, options.y, options.maturities[options.slot])
    return options.in_money(value + options.intrinsic)


def grids(diffusion: Diffusion, maturities: Array, nodes: int = 800, steps: int | None = None) -> tuple[Array, Array]:
    """The levels and the times of a solve for options of the increasing `maturities`."""
    jumps = np.ravel(diffusion.breaks)
    apart = abs(jumps[:, None] - np.r_[0.0, maturities]).min(axis=1) > SAME_TIME
    stops = np.union1d(maturities, jumps[apart & (jumps < maturities[-1])])
    scale = float(diffusion.deviation(maturities[0])[0])
    y = space_grid(scale, *diffusion.reach(maturities[-1]), count("nodes", nodes, 20))
    if steps is not None:
        return y, time_grid(stops, count("steps", steps, 4))[0]
    steps = STEPS + STEPS_PER_BREAK * int((jumps <= stops[-1]).sum())
    return y, _cut_events(diffusion, time_grid(stops, steps)[0])


def _cut_events(diffusion: Diffusion, times: Array) -> Array:
    """`times`, with more steps in an event, where a short time brings much of the variance."""
    lengths = np.diff(times)
    rate = diffusion.sigma(np.zeros(1), middles(times)[:, None])[:, 0] ** 2
    so_far = np.maximum(np.cumsum(rate * lengths), 1e-300)
    pieces = np.minimum(rate * times[1:] / so_far / EVENT_RATE, rate * lengths / so_far / EVENT_SHARE)
    extra = [np.linspace(times[i], times[i + 1], int(pieces[i]) + 2)[1:-1] for i in np.flatnonzero(pieces > 1)]
    return np.sort(np.concatenate([times, *extra]))


def solve(diffusion: Diffusion, y: Array, times: Array, at: Array, maturity: Array) -> Array:
    """The time value at each log-moneyness `at` and `maturity`, which is among the `times`, in forward units."""
    values = march(y, times, diffusion.on_grid(y, times))
    landing, result = np.searchsorted(times, maturity), np.zeros(len(at))
    for row in np.unique(landing):
        result[landing == row] = interpolate(y, values[row], at[landing == row])
    return result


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


def march(y: Array, times: Array, sigma: Array) -> Array:
    """The time value at every time (a row) and node, given σ at the inner nodes for each step.

    Solving for the time value, with the payoff's kink as a source, keeps relative accuracy in both wings.
    """
    below, above, kink = curvature_stencil(y)
    values = np.zeros((len(times), len(y)))
    for step, variance in enumerate(sigma**2 * np.diff(times)[:, None]):
        values[step + 1] = _advance(values[step], step, variance * below, variance * above, variance * kink)
    return values


def march_with_tangents(
    y: Array, value: Array, first: int, variances: Array, loadings: Iterable[Array]
) -> Iterator[tuple[Array, Array]]:
    """`march` from `value` at the step `first`: each step's time value, and a row of derivatives for each parameter.

    Each step has σ² dt at the inner nodes in `variances`, and a row of ∂log σ/∂parameter for each in `loadings`.
    """
    below, above, kink = curvature_stencil(y)
    tangents = np.zeros(len(y))
    for step, (variance, loading) in enumerate(zip(variances, loadings, strict=True), first):
        lower, upper = variance * below, variance * above
        before, value = value, _advance(value, step, lower, upper, variance * kink)
        # A step's increment is proportional to σ², so its derivative in log σ is twice itself.
        tangents = _advance(tangents, step, lower, upper, 2 * (value - before)[1:-1] * loading)
        yield value, tangents


def _advance(value: Array, step: int, lower: Array, upper: Array, source: Array) -> Array:
    """Each row of `value` after one step, in which a node's neighbours have the weights `lower` and `upper`."""
    implicit, inner = 1.0 if step < IMPLICIT_STEPS else 0.5, value[..., 1:-1]
    change = lower * (value[..., :-2] - inner) + upper * (value[..., 2:] - inner)
    known = inner + (1 - implicit) * change + source
    diagonal = 1 + implicit * (lower + upper)
    result = np.zeros((*known.shape[:-1], value.shape[-1]))
    result[..., 1:-1] = dgtsv(-implicit * lower[1:], diagonal, -implicit * upper[:-1], known.T)[3].T
    return result


def interpolate(y: Array, value: Array, at: Array) -> Array:
    """The time value between nodes, zero beyond the grid. Each side of the kink has its own spline."""
    result = np.zeros((len(at), *value.shape[1:]))
    for nodes, chosen in ((y <= 0, (at >= y[0]) & (at < 0)), (y >= 0, (at >= 0) & (at <= y[-1]))):
        if chosen.any():
            result[chosen] = CubicSpline(y[nodes], value[nodes])(at[chosen])
    return result
