"""A baseline's prices as a table, with local volatility from Dupire's formula."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from lvbook.market import black
from lvbook.market.quotes import Quotes
from lvbook.support.arrays import Array, middles
from lvbook.support.errors import TrainingError
from lvbook.surface.model import Fit
from lvbook.surface.table import GridModel

STRIKE_NODES, TIME_NODES = 200, 40
CREDIBLE = (0.01, 5.0)  # local volatilities outside this range count as failures of the formula


def nodes(quotes: Quotes) -> tuple[Array, Array]:
    """Log-moneyness over the quoted range, dense at the money, and times that include every maturity."""
    scale = 2 * quotes.typical_vol() * np.sqrt(quotes.maturity.min())
    ends = np.arcsinh([min(quotes.log_moneyness.min() / scale, -1), max(quotes.log_moneyness.max() / scale, 1)])
    times = quotes.maturity.max() * (np.arange(1, TIME_NODES) / TIME_NODES) ** 2
    times = times[abs(times[:, None] / np.unique(quotes.maturity) - 1).min(axis=1) > 0.02]
    return scale * np.sinh(np.linspace(ends[0], ends[1], STRIKE_NODES)), np.union1d(times, quotes.maturity)


def _middles(times: Array) -> Array:
    """The middle of each interval, as a column."""
    return middles(np.r_[0.0, times])[:, None]


def dupire_formula(time_value: Callable[[Array, Array], Array], y: Array, times: Array) -> Array:
    """σ² = 2 ∂c/∂T / (x² ∂²c/∂x²) on each interval, by differences. NaN where either side is not positive."""

    def value(y: Array, time: Array) -> Array:
        y, time = np.broadcast_arrays(y, time)
        return time_value(y.ravel(), time.ravel()).reshape(y.shape)

    time, x = _middles(times), np.exp(y)
    step, pause = np.gradient(y) / 4, 0.05 * np.diff(times, prepend=0.0)[:, None]
    below, here, above = (value(y + np.log1p(shift * step), time) for shift in (-1, 0, 1))
    kink = np.maximum(step * x - abs(1 - x), 0)  # the second difference of the payoff
    growth = (value(y, time + pause) - value(y, time - pause)) / pause
    curvature = (below - 2 * here + above + kink) / step**2
    return np.where((growth > 0) & (curvature > 0), growth / np.where(curvature > 0, curvature, 1), np.nan)


def tabulate(
    quotes: Quotes, time_value: Callable[[Array, Array], Array], variance: Callable[..., Array] | None = None
) -> tuple[GridModel, dict[str, Any]]:
    """A baseline's prices with their local variance, by default from Dupire's formula, and its failures.

    Where the formula fails, σ is interpolated from the nearest strikes at which it works. Failures are
    counted inside the quoted region, since far outside it prices are too small for any formula.
    """
    y, times = nodes(quotes)
    sigma = np.sqrt(variance(y, _middles(times)) if variance else dupire_formula(time_value, y, times))
    failed = ~((sigma > CREDIBLE[0]) & (sigma < CREDIBLE[1]))
    if failed.all():
        raise TrainingError("Dupire's formula fails at every point of this fit. Use another method.")
    working = np.flatnonzero(~failed.all(axis=1))
    for row in range(len(times)):
        source = working[np.argmin(abs(working - row))]
        sigma[row] = np.interp(y, y[~failed[source]], sigma[source, ~failed[source]])
    edges = quotes.to_frame().assign(y=quotes.log_moneyness).groupby("maturity")["y"].agg(["min", "max"])
    low, high = (np.interp(times, edges.index, edges[end])[:, None] for end in ("min", "max"))
    quoted = (low <= y) & (y <= high) & (times >= edges.index[0])[:, None]
    calls = np.array([time_value(y, np.full(len(y), time)) for time in times]) + black.intrinsic(y, True)
    details = {"formula_failures": int((failed & quoted).sum()), "formula_points": int(quoted.sum())}
    return GridModel(y, times, calls, sigma.astype(np.float32)), details


def by_formula(quotes: Quotes, fit: Fit) -> Fit:
    """Another method's prices, with local volatility from Dupire's formula in place of its own."""
    model, details = tabulate(quotes, fit.model.time_value)
    return replace(fit, model=model, details=fit.details | details)
