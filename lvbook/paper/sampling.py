"""Where a step evaluates Dupire's equation: at the paper's random points, or on a weighted lattice.

Either way the points serve to estimate means over a rectangle of (k, t) and over its four edges. They depend on the
seed and the step alone, so a resumed run sees the same ones.
"""

from functools import partial
from typing import Any

import numpy as np

from lvbook.paper.problem import Problem
from lvbook.paper.settings import FULL_SIZE, Settings, fibonacci_before
from lvbook.support.backend import Tensor, tf

FREE = np.nan
# The inside of the unit square, then its edges k = 0, k = 1, t = 0 and t = 1, by the coordinate that each pins.
PARTS = np.array([[FREE, FREE], [0, FREE], [1, FREE], [FREE, 0], [FREE, 1]])
# These two were chosen by the variance of the gradient, on DAX 7 August, SPX and the 3 × 6 set.
LATTICE_EDGES = (16, 16, 64, 16)  # the payoff's kink lies on the third
HEAD_START = 0.01  # c in the maps below, which keeps the crowding finite at t = 0


def uniform(shape: list[int], seed: Tensor, dtype: Any = tf.float32) -> Tensor:
    """Uniform numbers from a seed, or from each row of seeds. All that follows serves many steps in one op."""
    one = partial(tf.random.stateless_uniform, shape, dtype=dtype)
    return one(seed) if tf.convert_to_tensor(seed).shape.rank == 1 else tf.map_fn(one, seed, fn_output_signature=dtype)


def random_points(problem: Problem, settings: Settings, seed: Tensor) -> Tensor:
    """The paper's points, uniform inside the region and on each edge. Shape (n, 2), float32."""
    pinned = np.repeat(PARTS, [settings.collocation, *[settings.edge_points] * 4], axis=0)
    unit = tf.where(np.isnan(pinned), uniform([len(pinned), 2], seed), tf.constant(pinned, tf.float32))
    return tf.constant(problem.low, tf.float32) + tf.constant(problem.high - problem.low, tf.float32) * unit


def lattice_points(problem: Problem, settings: Settings, seed: Tensor) -> tuple[Tensor, Tensor]:
    """Points crowded toward the payoff's kink, and weights that undo the crowding. Shapes (n, 2) and (n,), float32.

    A weighted sum over them has the same expectation as the plain mean over the paper's points at full size. That is
    because a random shift makes each lattice point uniform, and its weight holds the slopes of the maps that move it.
    """
    edges = LATTICE_EDGES if settings.edge_points else (0, 0, 0, 0)
    counts = np.array([settings.collocation, *edges])
    part = np.repeat(np.arange(len(PARTS)), counts)
    pinned, free = PARTS[part], np.isnan(PARTS[part])
    at_full_size = np.array([FULL_SIZE, *[settings.edge_points] * 4])
    share = at_full_size[part] / at_full_size.sum() / counts[part]

    # Inside, the Fibonacci lattice (F′ i / F, i / F). On an edge, even steps.
    index = np.concatenate([np.arange(count) for count in counts])
    stride = np.where(part == 0, fibonacci_before(settings.collocation), 1)
    lattice = np.stack([stride * index, index], axis=1) / counts[part, None]
    shift = uniform([len(PARTS), 2], seed, tf.float64)
    shifted = lattice + tf.gather(shift, part, axis=-2)
    unit = tf.where(free, shifted - tf.floor(shifted), pinned)

    t, t_slope = _crowd_early(problem, unit[..., 1])
    k, k_slope = _crowd_at_the_money(problem, unit[..., 0], t)
    slopes = tf.where(free, tf.stack([k_slope, t_slope], axis=-1), tf.constant(1, tf.float64))
    # Rounding can put a point a hair outside the region, where the forward curve has no value.
    points = tf.minimum(tf.maximum(tf.stack([k, t], axis=-1), problem.low), problem.high)
    return tf.cast(points, tf.float32), tf.cast(share * slopes[..., 0] * slopes[..., 1], tf.float32)


def _crowd_early(problem: Problem, u: Tensor) -> tuple[Tensor, Tensor]:
    """The t for which (t + c)^(1/3) is as uniform as `u`, and dt/du over the length of t's range."""
    low, high = problem.low[1], problem.high[1]
    first, last = np.cbrt(low + HEAD_START), np.cbrt(high + HEAD_START)
    root = first + (last - first) * u
    return root**3 - HEAD_START, 3 * root**2 * (last - first) / (high - low)


def _crowd_at_the_money(problem: Problem, u: Tensor, t: Tensor) -> tuple[Tensor, Tensor]:
    """The k for which asinh((k − s) / a) is as uniform as `u`, and dk/du over the length of k's range.

    The kink is at s = S0 / K_max. By time t it has spread over about a = s σ √(T_max (t + c)).
    """
    low, high, scaling = problem.low[0], problem.high[0], problem.scaling
    if low == high:  # one strike and no drift
        return low * tf.ones_like(u), tf.ones_like(u)
    kink = scaling.spot / scaling.max_strike
    spread = kink * problem.typical_vol * tf.sqrt(scaling.max_maturity * (t + HEAD_START))
    first, last = tf.asinh((low - kink) / spread), tf.asinh((high - kink) / spread)
    angle = first + (last - first) * u
    return kink + spread * tf.sinh(angle), spread * tf.cosh(angle) * (last - first) / (high - low)
