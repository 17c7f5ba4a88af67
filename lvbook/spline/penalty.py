"""What the fit prefers where the quotes leave it free: a quadratic form in the weights."""

import numpy as np
from scipy import sparse

from lvbook.spline.frame import Frame
from lvbook.support.arrays import Array

BEND = 1.0  # the second derivative in x
DRIFT = 0.3  # the first derivative in u, of the level and of the slope in x
TREND = 0.0025  # the second derivative in √τ, which takes over from that across long gaps between expiries
LONG_GAP = 0.125  # of the horizon
BEYOND = 3.0  # the slope in x beyond the quoted strikes, for each squared unit of distance
LEVEL = 0.02
EVENT = 3000.0  # each stage's constant, for each year of its length, where no event frees it
ONE_EXPIRY = 300.0  # times the drift: a lone expiry shows no term structure, and one could only serve to fit its noise
RIDGE = 3e-5  # keeps the problem well posed at a smoothness of 0


def penalty(
    frame: Frame, x: Array, tau: Array, smoothness: float, freedom: Array | float = 1.0
) -> tuple[list[sparse.csr_array], sparse.csr_array]:
    """The penalty's matrix for quotes at `x` and market times `tau`, in two parts.

    The first lists what we believe of a volatility: its bend in strike, its drift in level and in shape, and events.
    The second only keeps σ tame where no quote sees it. That says nothing of the market, so the bands leave it out.
    Each term is an integral over x and u, with differences of the weights for derivatives of the spline.
    `freedom` divides the penalty on each stage's constant, and comes from `events.freedom`.
    """
    knots, hats, dx = frame.knots, frame.hats, frame.spacing
    times, horizon = np.exp(hats) - frame.offset, frame.stages[-1]
    du = np.diff(np.r_[np.log(frame.offset), (hats[:-1] + hats[1:]) / 2, np.log(horizon + frame.offset)])
    level, slope, bend = (np.diff(np.eye(len(knots)), order, axis=0) / dx**order for order in range(3))

    # How far each pair of hats lies within a long gap, from 0 to 1.
    lengths = np.diff(np.r_[0.0, frame.stages])
    long = np.clip(lengths[frame.stage_of(times)] / horizon / LONG_GAP - 0.5, 0, 1)
    pairs = np.minimum(long[:-1], long[1:])
    steps = np.diff(np.eye(len(hats)), axis=0)
    drift = steps * np.sqrt(DRIFT * (1 - 0.9 * pairs) / np.diff(hats))[:, None]
    roots = np.sqrt(np.exp(hats) / horizon)
    spans = (roots[2:] - roots[:-2]) / 2
    trend = np.diff(steps / np.diff(roots)[:, None], axis=0)
    trend *= np.sqrt(TREND * np.minimum(pairs[:-1], pairs[1:]) / spans)[:, None]
    in_time, each_hat = np.vstack([drift, trend]), np.diag(np.sqrt(du))

    middles = (knots[:-1] + knots[1:]) / 2
    distance = abs(middles - np.clip(middles, *frame.edges(x, tau)))

    def whole(matrix: sparse.csr_array) -> sparse.csr_array:
        matrix.resize((frame.size, frame.size))
        return matrix

    def squares(across_hats: Array, *across_knots: Array) -> sparse.csr_array:
        factors = across_hats.T @ across_hats, dx * sum(rows.T @ rows for rows in across_knots)
        return whole(sparse.kron(*map(sparse.csr_array, factors), "csr"))

    mean = np.full(level.shape, 1 / len(knots))
    parts = [
        squares(each_hat, np.sqrt(BEND) * bend, np.sqrt(LEVEL) * level),
        squares(in_time, mean),
        squares(in_time, level - mean, slope),
        sparse.diags_array(np.r_[np.zeros(frame.size - len(lengths)), EVENT * lengths / freedom], format="csr"),
    ]
    slopes = sparse.kron(sparse.eye_array(len(hats)), sparse.csr_array(slope), "csr")
    tame = slopes.T @ sparse.diags_array((BEYOND * dx * du[:, None] * distance**2).ravel()) @ slopes
    tame = whole(tame.tocsr()) + (len(lengths) == 1) * ONE_EXPIRY * squares(drift, level)
    ridge = RIDGE * sparse.eye_array(frame.size, format="csr")
    return [smoothness * part + ridge for part in parts], tame
