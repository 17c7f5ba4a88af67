"""What a batch of paths pays: European options on the device, or a caller's own function.

The results are weighted sums over each group's pairs, in shape (payoff and asset, coarse and fine, GROUPS, payoffs).
A pair counts as the mean of its two paths, and the asset is S / F − 1 on the last date.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from lvbook.pricing.diffusion import Options
from lvbook.pricing.paths import Batch
from lvbook.support.arrays import Array
from lvbook.support.backend import Tensor, compiled, tf
from lvbook.support.errors import InputError

STRIKES = 32  # at once, so that one compiled shape serves any number
Payoff = Callable[[Array], Any]


def european(options: Options, batch: Batch) -> Array:
    """The option that is out of the money at each strike. The batch lands on each of the options' maturities."""
    parts, order, weights = [], [], tf.constant(batch.weight / 2, tf.float32)
    for slot, y in enumerate(batch.landed):
        members = np.flatnonzero(options.slot == slot)
        for start in range(0, len(members), STRIKES):
            order.append(np.resize(members[start : start + STRIKES], STRIKES))
            parts.append(sums(y, np.expm1(options.y[order[-1]]).astype(np.float32), weights))
    result = np.empty((2, 2, len(batch.pair), len(options.y)))
    result[..., np.concatenate(order)] = tf.concat(parts, axis=-1)
    return result


@compiled
def sums(y: Tensor, strikes: Tensor, weights: Tensor) -> Tensor:
    """Weighted sums of the payoffs and of the asset. The `strikes` are K / F − 1."""
    asset = tf.reshape(tf.exp(y) - 1, [2, 2, weights.shape[0], 1, -1])
    payoff = tf.nn.relu(tf.where(strikes < 0, -1.0, 1.0)[:, None] * (asset - strikes[:, None]))
    payoff, asset = (tf.reduce_sum(part * weights[:, None], axis=[1, 4]) for part in (payoff, asset))
    return tf.stack([payoff, tf.broadcast_to(asset, payoff.shape)])


def own(payoff: Payoff, forwards: Array, floor: Array, batch: Batch) -> Array:
    """A caller's `payoff`, on the paths that `prices` makes."""
    result, real = np.zeros((2, 2, *batch.pair.shape)), batch.weight > 0
    for scheme in range(2):
        paths = prices(forwards, floor, batch, scheme)
        result[0, scheme][real] = _present_values(payoff, paths).reshape(-1, 2).mean(axis=1)
    result[1] = np.expm1(batch.landed[-1], dtype=float).mean(axis=1).reshape(2, *real.shape)
    return np.sum(result * batch.weight, axis=-1, keepdims=True)


def prices(forwards: Array, floor: Array, batch: Batch, scheme: int = 1) -> Array:
    """The asset in money, in shape (paths, times), with mirror images adjacent. A time of 0 has no landing."""
    real = batch.weight.ravel() > 0
    y = np.zeros((len(forwards), real.sum(), 2))
    for row, landing in zip(y[-len(batch.landed) :], batch.landed, strict=True):
        row[:] = np.asarray(landing)[scheme].T[real]
    return forwards * np.exp(y.reshape(len(y), -1).T) + floor


def _present_values(payoff: Payoff, paths: Array) -> Array:
    try:
        given = payoff(paths.copy())
    except (tf.errors.InvalidArgumentError, TypeError):  # TensorFlow will not mix doubles with its default floats
        given = payoff(paths.astype(np.float32))
    values = np.asarray(given)
    if values.shape != (len(paths),) or values.dtype.kind not in "biuf":
        found = f"shape {values.shape}" if values.dtype.kind in "biuf" else type(given).__name__
        raise InputError(
            f"The payoff was given paths in shape {paths.shape}, and returned {found}. "
            f"Return one present value for each path, in shape ({len(paths)},)."
        )
    if (bad := ~np.isfinite(values)).any():
        path = np.array2string(paths[bad][0], precision=4, threshold=8)
        raise InputError(f"The payoff is {values[bad][0]} on the path {path}. It must be finite on every path.")
    return values.astype(float)
