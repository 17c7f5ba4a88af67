"""The weights that a fit starts from."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from lvbook.market import black
from lvbook.market.quotes import Quotes
from lvbook.spline.frame import extent
from lvbook.spline.model import SplineModel
from lvbook.spline.problem import Point, Problem
from lvbook.support.arrays import Array

STEEPEST = 0.6  # y ∂log(implied)/∂y is taken at no more than this, since at 1 the local volatility is infinite
SAME_VOL = 0.15
MOVE_FIRMNESS = 0.01  # low, so that the move is smooth and leaves each quote its own miss
FIRMNESS = 30.0  # one over the squared error that the first fit allows in a log volatility


def cold(problem: Problem, vols: Array) -> Array:
    """From the implied volatilities.

    At short maturities 1 / implied is the mean of 1 / σ between the forward and the strike (Berestycki,
    Busca and Florent), so σ = implied / (1 − y ∂log(implied)/∂y).
    """
    frame, known = problem.frame, np.isfinite(vols)
    y, tau = problem.y[known], problem.tau[known]
    level = np.log(vols[known] / frame.vol) + np.log(np.interp(tau, frame.clock, frame.times) / tau) / 2
    weights = _nearest(problem, frame.basis(y, tau), level, FIRMNESS * min(200 / len(y), 1))
    table, knots = weights[: -len(frame.stages)].reshape(len(frame.hats), -1), frame.knots
    skew = np.tanh(knots) * np.gradient(table, knots, axis=1)
    table[:] = frame.unbounded(table - np.log1p(-np.clip(skew, -STEEPEST, STEEPEST)))
    return weights


def fits(model: SplineModel, quotes: Quotes, vols: Array, spacing: float) -> bool:
    """Whether a model's own frame suits these quotes, so that a refit differs from it by the quotes alone."""
    ends, maturities = np.interp(model.stages, model.clock, model.times), np.unique(quotes.maturity)
    drawn = model.hats[-1] > np.log(model.stages[-1] + model.offset)
    if (
        drawn
        or model.spacing != spacing
        or ends.shape != maturities.shape
        or not np.allclose(ends, maturities, 1e-9, 0)
    ):
        return False
    vol, span = extent(quotes.log_moneyness, model.market_time(quotes.maturity), vols, spacing)
    return bool(abs(np.log(model.vol / vol)) < SAME_VOL and abs(model.span - span).max() < 1.5 * spacing)


def warm(problem: Problem, model: SplineModel) -> Array:
    """From an earlier surface, whose knots may lie elsewhere.

    Its σ is taken in its own market time, since its weekends lie at other maturities than today's.
    """
    frame = problem.frame
    if frame is model:
        return model.weights
    edges = np.union1d(np.r_[0.0, frame.stages], np.exp(frame.hats) - frame.offset)
    tau = np.r_[edges[:-1] + np.diff(edges) / 4, edges[1:] - np.diff(edges) / 4, np.exp(frame.hats) - frame.offset]
    x = np.arange(frame.span[0] - 2, frame.span[1] + 2, frame.spacing / 2)
    y, maturity = np.sinh(x) * frame.width(tau[:, None]), np.repeat(np.interp(tau, frame.clock, frame.times), len(x))
    level = np.log(model.local_vol(y.ravel(), maturity) / frame.vol / np.sqrt(model.pace(maturity)))
    return _nearest(problem, frame.basis(y, tau[:, None]), frame.unbounded(level), 1e3, events=True)


def common_move(problem: Problem, point: Point, vols: Array) -> Array:
    """The part of each miss at `point` that a smooth move of the implied volatilities explains."""
    frame = problem.frame
    deviation = np.nan_to_num(vols, nan=frame.vol) * np.sqrt(np.interp(problem.tau, frame.clock, frame.times))
    sensitivity = point.slope * deviation * black.vega(problem.y, deviation)
    basis = sparse.diags_array(sensitivity) @ frame.basis(problem.y, problem.tau)
    return basis @ _nearest(problem, basis, point.miss, MOVE_FIRMNESS)


def _nearest(problem: Problem, basis: sparse.csr_array, level: Array, weight: float, events: bool = False) -> Array:
    """The weights whose spline is nearest to `level` under the penalty. Only `events` frees the constants."""
    matrix, known = (weight * (basis.T @ basis) + problem.penalty).tocsc(), weight * (basis.T @ level)
    size = len(known) - (0 if events else len(problem.frame.stages))
    return np.r_[spsolve(matrix[:size, :size], known[:size], "NATURAL"), np.zeros(len(known) - size)]
