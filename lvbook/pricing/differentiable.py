"""Paths that carry gradients: to the spot, the rates, and whatever σ depends on.

The repricer in `monte_carlo` tabulates σ in NumPy, which is quick and cuts the gradient. Here σ is called on every
path at every step, so one backward pass gives a price's sensitivity to all of its inputs. The steps are Euler's, in
y = log(S / F(t)):

    y ← y − ½ σ² dt + σ √dt Z

They keep S / F a martingale. Their bias falls like dt and is not estimated, so compare two numbers of steps. A
gradient is right for a payoff that is continuous in the path. It misses the jump of a digital or a barrier.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from lvbook.pricing.diffusion import increasing_times, pairs_of, time_grid
from lvbook.support.arrays import Array, count
from lvbook.support.backend import Tensor, stateless_seed, take_device, tf
from lvbook.support.errors import InputError

TensorVol = Callable[[Tensor, Tensor], Tensor]


def simulate(
    local_vol: TensorVol,
    times: ArrayLike,
    *,
    forward: Callable[[Tensor], Tensor],
    paths: int = 100_000,
    steps: int = 200,
    seed: int = 0,
    dtype: tf.DType = tf.float32,
) -> Tensor:
    """The asset at increasing `times`, in shape (paths, times). Rows 2i and 2i + 1 are an antithetic pair.

    Call it inside a `tf.GradientTape`. The tape keeps every step, so memory grows as paths × steps.

    Args:
        local_vol: σ(asset, time), on two tensors of shape (paths,). It may return one number for all.
        times: Years.
        forward: F(time), on a tensor of times. Build it from a watched spot to get delta, with σ(S, t) held fixed.
        paths: An even number of paths.
        steps: Steps in time, about: each of `times` gets at least one.
        seed: Fixes the draws, so that a bumped price uses the same ones.
        dtype: The precision of the paths.
    """
    times, pairs = increasing_times(times), pairs_of(paths, least=2)
    grid, landings = time_grid(times[times > 0], count("steps", steps))
    key = stateless_seed(count("seed", seed, 0))
    take_device()
    forwards = _positive("The forward", forward(tf.constant(grid, dtype)), grid.shape, dtype)

    y = tf.zeros([2 * pairs], dtype)
    kept = [forwards[0] * tf.exp(y)] if times[0] == 0 else []
    for step, length in enumerate(np.diff(grid).tolist()):
        asset, middle = forwards[step] * tf.exp(y), tf.fill(y.shape, tf.constant(grid[step] + length / 2, dtype))
        sigma = _positive(f"Local volatility at time {grid[step]:.3g}", local_vol(asset, middle), y.shape, dtype)
        z = tf.random.stateless_normal([pairs], [key, step], dtype=dtype)
        deviation = sigma * length**0.5
        y += deviation * tf.reshape(tf.stack([z, -z], axis=1), [-1]) - tf.square(deviation) / 2
        if step + 1 in landings:
            kept.append(forwards[step + 1] * tf.exp(y))
    return tf.stack(kept, axis=1)


def bilinear(table: Tensor, levels: ArrayLike, times: ArrayLike) -> TensorVol:
    """σ(asset, time) from a table with a row for each of `times` and a column for each of `levels`.

    It is linear between them and flat beyond. Make the table a `tf.Variable` to get a sensitivity to every entry.
    """
    axes = [np.asarray(axis, float) for axis in (times, levels)]
    if any(axis.ndim != 1 or len(axis) < 2 or not (np.diff(axis) > 0).all() for axis in axes):
        raise InputError("levels and times must each be an increasing list of two or more numbers.")
    if tuple(table.shape) != (shape := (len(axes[0]), len(axes[1]))):
        raise InputError(
            f"The table needs a row for each time and a column for each level: {shape}, not {table.shape}."
        )

    def locate(axis: Array, at: Tensor) -> tuple[Tensor, Tensor]:
        """The cell that holds each point, and how far across it the point lies."""
        nodes = tf.constant(axis, at.dtype)
        cell = tf.searchsorted(nodes[1:-1], at) if len(axis) > 2 else tf.zeros_like(at, tf.int32)
        left, right = tf.gather(nodes, cell), tf.gather(nodes, cell + 1)
        return cell, tf.clip_by_value((at - left) / (right - left), 0, 1)

    def local_vol(asset: Tensor, time: Tensor) -> Tensor:
        (row, later), (column, higher) = locate(axes[0], time), locate(axes[1], asset)
        entries = tf.cast(tf.reshape(table, [-1]), asset.dtype)

        def along(row: Tensor) -> Tensor:
            first = row * shape[1] + column
            return (1 - higher) * tf.gather(entries, first) + higher * tf.gather(entries, first + 1)

        return (1 - later) * along(row) + later * along(row + 1)

    return local_vol


def _positive(what: str, given: Tensor, shape: tuple[int, ...], dtype: tf.DType) -> Tensor:
    """What a caller's function returned, in `shape`. Inside a `tf.function`, TensorFlow raises the error."""
    values = tf.cast(tf.convert_to_tensor(given, dtype_hint=dtype), dtype)
    if values.shape.rank != 0 and values.shape != shape:
        raise InputError(f"{what} has shape {tuple(values.shape)}. Return one number, or shape {tuple(shape)}.")
    remedy = "It must be finite and positive wherever a path can go."
    if not tf.executing_eagerly():
        tf.debugging.check_numerics(tf.math.log(values), f"{what} is not positive. {remedy}")
    elif not tf.reduce_all(tf.math.is_finite(values) & (values > 0)):
        raise InputError(f"{what} is as low as {np.min(values):g} and as high as {np.max(values):g}. {remedy}")
    return tf.broadcast_to(values, shape)
