"""The walk of the paths through a scheme's tables, in TensorFlow and on a GPU if there is one.

Each call takes a batch of paths through a block of steps, or up to a landing within it. Blocks and batches are padded
to one shape, so that the walk is compiled once.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lvbook.pricing.draws import BLOCK, GROUPS, Batches
from lvbook.pricing.scheme import TABLE_NODES, Scheme
from lvbook.support.arrays import Array
from lvbook.support.backend import Tensor, compiled, gpus, reproducible, take_device, tf

WIDTH, GPU_WIDTH = 256, 2048  # pairs from each group in a batch: few enough for a CPU's cache, or enough to fill a GPU
Draws = Callable[[Scheme, int, int], Batches]
Leg = tuple[Array, bool]  # a span of fine steps within a block, and whether it ends at a landing


class Batch(NamedTuple):
    """Pairs of paths: a Brownian motion and its mirror image, each walked by the coarse scheme and the fine one."""

    landed: list[Tensor]  # log(S / F) at each landing, in shape (coarse and fine, motion and image, GROUPS × width)
    pair: Array  # each pair's number in the whole run, in shape (GROUPS, width)
    weight: Array  # in the same shape, and 0 for padding


def walk(coarse: Scheme, fine: Scheme, draws: Draws, pairs: int, seed: int) -> Iterator[Batch]:
    """So many `pairs` of paths, a batch at a time."""
    take_device()
    width = GPU_WIDTH if gpus() else WIDTH
    blocks = [_block(coarse, fine, start) for start in range(0, fine.steps, BLOCK)]
    for done, (weight, normals) in zip(range(0, pairs, GROUPS * width), draws(fine, width, seed), strict=False):
        y_coarse = y_fine = tf.zeros([2, GROUPS * width])
        landed = []
        with reproducible():
            for shares, coarse_tables, fine_tables, legs in blocks:
                z_fine = next(normals)
                z_coarse = shares @ z_fine
                for span, lands in legs:
                    y_coarse = advance(y_coarse, z_coarse, *coarse_tables, span // 2)
                    y_fine = advance(y_fine, z_fine, *fine_tables, span)
                    if lands:
                        landed.append(tf.stack([y_coarse, y_fine]))
        pair = done + np.arange(GROUPS * width).reshape(width, GROUPS).T
        yield Batch(landed, pair, weight * (pair < pairs))


@compiled
def advance(y: Tensor, z: Tensor, tables: Tensor, widths: Tensor, span: Tensor) -> Tensor:
    """The paths `y`, and their mirror images, after the steps of a block from `span[0]` up to `span[1]`."""

    def step(number: Tensor, y: Tensor) -> tuple[Tensor, Tensor]:
        """y + a + b Z + c Z², with the coefficients at the nearest node."""
        position = y / (tf.abs(y) + tf.gather(widths, number)) * (TABLE_NODES / 2) + (TABLE_NODES + 1) / 2
        a, b, c = (tf.gather(row, tf.cast(position, tf.int32)) for row in tf.unstack(tf.gather(tables, number)))
        draw = tf.gather(z, number) * [[1.0], [-1.0]]
        return number + 1, y + (a + draw * (b + draw * c))

    return tf.while_loop(lambda number, _: number < span[1], step, (span[0], y))[1]


def _block(coarse: Scheme, fine: Scheme, start: int) -> tuple[Tensor, list[Tensor], list[Tensor], list[Leg]]:
    """The block at fine step `start`: the matrix from fine draws to coarse ones, each scheme's tables, the legs."""

    def tables(scheme: Scheme, first: int) -> list[Tensor]:
        parts = scheme.table, scheme.widths
        return [tf.identity(part.take(range(first, first + BLOCK), axis=0, mode="clip")) for part in parts]

    # A coarse draw is the sum of two fine ones, weighted by their deviations at the money.
    halves = fine.deviations[start : start + BLOCK].reshape(-1, 2)
    steps, shares = np.arange(halves.size), np.zeros((BLOCK, BLOCK), np.float32)
    shares[steps // 2, steps] = (halves / np.linalg.norm(halves, axis=1, keepdims=True)).ravel()
    landings = np.intersect1d(fine.landings - start, steps + 1)
    legs = [(np.array(span), span[1] in landings) for span in pairwise(np.union1d(landings, [0, halves.size]))]
    return tf.identity(shares), tables(coarse, start // 2), tables(fine, start), legs
