"""The normal draws that drive the paths: Sobol's points through a Brownian bridge, or independent ones.

Sobol's points fill a cube far more evenly than random ones do, above all in its first dimensions. The bridge gives
those dimensions the moves that matter most: the whole way to the last date, then how that divides between two halves,
and so on. Each of `GROUPS` groups of paths scrambles the points by flipping its own random choice of their binary
digits. So each group's mean is unbiased, and the scatter of the means measures the noise.

Even so, a group's one most extreme path would decide its error, and skew that scatter. So the first move, Z, is taken
λ times as large, and the path gets the weight λ exp(−½ (λ² − 1) Z²), which undoes that. Far strikes get more paths too.
"""

import heapq
import itertools
from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.special import ndtri
from scipy.stats import qmc

from lvbook.pricing.scheme import Scheme
from lvbook.support.arrays import Array
from lvbook.support.backend import Tensor, stateless_seed, tf

GROUPS = 32
BLOCK = 16  # steps, enough to hide the cost of a call
CELLS = 2**23  # into which single precision can divide each side of the cube
STRETCH = 1.4  # λ
# For each batch: its pairs' weights in shape (GROUPS, width), and each block's draws in shape (BLOCK, GROUPS × width).
Batches = Iterator[tuple[Array, Iterator[Tensor]]]


def independent(scheme: Scheme, width: int, seed: int) -> Batches:
    """Pseudo-random draws, under which every pair of paths is independent of the others, and has the same weight."""
    seeds = ([stateless_seed(seed), number] for number in itertools.count())
    # A uniform draw is the start of its cell. Inverting it takes half as long as TensorFlow's own normals.
    blocks = (tf.math.ndtri(tf.random.stateless_uniform([BLOCK, GROUPS * width], each) + 0.5 / CELLS) for each in seeds)
    return itertools.repeat((np.ones((GROUPS, width)), blocks))


def sobol(scheme: Scheme, width: int, seed: int) -> Batches:
    """Draws from the next `width` points of Sobol's sequence for each batch, scrambled on the device."""
    random = np.random.default_rng(seed)
    sequence = qmc.Sobol(min(scheme.steps, qmc.Sobol.MAXDIM), seed=random)
    flips = random.integers(CELLS, size=(scheme.steps, GROUPS, 1), dtype=np.int32)
    matrix, blocks = bridge(scheme.deviations**2, scheme.landings), []
    for start in range(0, scheme.steps, BLOCK):
        rows = matrix[start : start + BLOCK]
        used = np.unique(rows.indices)  # a block depends on few of the dimensions
        mixing = np.pad(rows[:, used].toarray(), [(0, BLOCK - rows.shape[0]), (0, 0)])
        mixing[:, 0] *= STRETCH
        blocks.append((used % sequence.d, tf.constant(flips[used]), tf.constant(mixing, tf.float32)))
    while True:
        cells = (CELLS * sequence.random(width).T[:, None]).astype(np.int32)
        first = ndtri(((cells[0] ^ flips[0]) + 0.5) / CELLS)
        weight = STRETCH * np.exp(-(STRETCH**2 - 1) * first**2 / 2)
        yield weight, (bridged(cells[used], *block) for used, *block in blocks)


def bridged(cells: Tensor, flips: Tensor, mixing: Tensor) -> Tensor:
    """A block's draws, from `cells` in shape (dimensions, 1, width) and `flips` in shape (dimensions, GROUPS, 1)."""
    scrambled = tf.cast(tf.bitwise.bitwise_xor(cells, flips), tf.float32)
    normals = tf.math.ndtri(scrambled / CELLS + 0.5 / CELLS)
    return mixing @ tf.reshape(normals, [mixing.shape[1], -1])


def bridge(variances: Array, landings: Array) -> sparse.csr_array:
    """The orthogonal matrix that takes normals, the most important first, to the draws of steps with these variances.

    The first column moves all the steps. Each later one splits the run of steps with the most variance left, at one of
    the `landings` if it holds any: it moves the two parts against each other, and leaves their sum as it was.
    """
    columns = [(np.arange(len(variances)), np.sqrt(variances))]
    runs = [(-variances.sum(), 0, len(variances))]
    while runs:
        _, start, end = heapq.heappop(runs)
        if end - start == 1:
            continue
        run, inside = variances[start:end], landings[(start < landings) & (landings < end)]
        cuts = inside - start if len(inside) else np.arange(1, len(run))
        cut = cuts[abs(run.cumsum()[cuts - 1] - run.sum() / 2).argmin()]
        early, late = run[:cut].sum(), run[cut:].sum()
        columns.append((np.arange(start, end), np.sqrt(run) * np.repeat([late, -early], [cut, len(run) - cut])))
        heapq.heappush(runs, (-early, start, start + cut))
        heapq.heappush(runs, (-late, start + cut, end))
    entries = np.concatenate([column / np.linalg.norm(column) for _, column in columns])
    starts = np.cumsum([0, *(len(rows) for rows, _ in columns)])
    return sparse.csc_array((entries, np.concatenate([rows for rows, _ in columns]), starts)).tocsr()
