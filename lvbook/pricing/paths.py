"""The walk of the paths through a scheme's tables, in TensorFlow and on a GPU if there is one.

Each call takes a batch of paths through a block of steps. The last block and the last batch are padded with steps and
paths that count for nothing, so that one compiled shape serves them all.
"""

from collections.abc import Callable, Iterator

import numpy as np

from lvbook.pricing.draws import BLOCK, GROUPS
from lvbook.pricing.scheme import TABLE_NODES, Scheme
from lvbook.support.arrays import Array
from lvbook.support.backend import Tensor, compiled, gpus, reproducible, take_device, tf

WIDTH, GPU_WIDTH = 256, 2048  # pairs from each group in a batch: few enough for a CPU's cache, or enough to fill a GPU
Draws = Callable[[Scheme, int, int], Iterator[Tensor]]


def walk(coarse: Scheme, fine: Scheme, draws: Draws, pairs: int, seed: int) -> Iterator[tuple[list[Tensor], Array]]:
    """For each batch: log(S / F) at each landing, and each pair's number, or −1 for padding, in shape (GROUPS, width).

    log(S / F) has the shape (2, 2, GROUPS × width): the coarse scheme and the fine one on the same Brownian motion,
    and that motion and its mirror image.
    """
    take_device()
    width = GPU_WIDTH if gpus() else WIDTH
    blocks = {start: _coefficients(coarse, fine, start) for start in range(0, coarse.steps, BLOCK // 2)}
    normals = draws(fine, width, seed)
    for done in range(0, pairs, GROUPS * width):
        y, landed = tf.zeros([2, 2, GROUPS * width]), []
        with reproducible():
            for start, coefficients in blocks.items():
                along = advance(y, next(normals), *coefficients)
                landed += [along[step] for step in range(len(along)) if start + step + 1 in coarse.landings]
                y = along[-1]
        pair = done + np.arange(GROUPS * width).reshape(width, GROUPS).T
        yield landed, np.where(pair < pairs, pair, -1)


@compiled
def advance(y: Tensor, z: Tensor, tables: Tensor, widths: Tensor, shares: Tensor) -> list[Tensor]:
    """The paths `y` of both schemes after each coarse step of a block."""

    def both_schemes(y: tuple[Tensor, Tensor], step: tuple[Tensor, ...]) -> tuple[Tensor, Tensor]:
        (coarse, fine), (z, tables, widths, shares) = y, step
        coarse = _step(coarse, shares[0] * z[0] + shares[1] * z[1], tables[0], widths[0])
        fine = _step(fine, z[0], tables[1], widths[1])
        return coarse, _step(fine, z[1], tables[2], widths[2])

    steps = tf.reshape(z, [BLOCK // 2, 2, -1]), tables, widths, shares
    return tf.unstack(tf.stack(tf.scan(both_schemes, steps, (y[0], y[1])), axis=1))


def _step(y: Tensor, z: Tensor, table: Tensor, width: Tensor) -> Tensor:
    """y + a + b Z + c Z², with the coefficients at the nearest node, for each path and its mirror image."""
    position = y / (tf.abs(y) + width) * (TABLE_NODES / 2) + (TABLE_NODES + 1) / 2
    a, b, c = (tf.gather(row, tf.cast(position, tf.int32)) for row in tf.unstack(table, 3))
    z = tf.stack([z, -z])
    return y + (a + z * (b + z * c))


def _coefficients(coarse: Scheme, fine: Scheme, start: int) -> list[Tensor]:
    """The tables, widths and shares of one block, on the device. Each coarse step is followed by its two halves."""
    whole = np.arange(start, start + BLOCK // 2)
    real, whole = whole < coarse.steps, np.minimum(whole, coarse.steps - 1)
    halves = np.stack([2 * whole, 2 * whole + 1], axis=1)
    tables = np.concatenate([coarse.table[whole, None], fine.table[halves]], axis=1) * real[:, None, None, None]
    widths = np.concatenate([coarse.widths[whole, None], fine.widths[halves]], axis=1)
    # A coarse draw is the sum of two fine ones, weighted by their deviations at the money.
    shares = fine.deviations[halves] / np.linalg.norm(fine.deviations[halves], axis=1, keepdims=True)
    return [tf.identity(part.astype(np.float32)) for part in (tables, widths, shares)]
