"""The steps of y = log(S / F(t)) under a local volatility, as tables.

A step adds a + b Z + c Z² for a standard normal Z. Euler's scheme has b = σ √dt and c = 0. Here b and c also
look at σ one deviation to each side, as in Platen's explicit scheme, so that the bias in a price falls like dt²
where σ is smooth. The constant a makes S / F an exact martingale. All three are tabulated once for each step.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from lvbook.pricing.diffusion import Diffusion, time_grid
from lvbook.support.arrays import Array

TABLE_NODES = 1024
SMOOTH = 4e-3  # the mean relative error within which half of σ's samples must give the other half
STEEPEST = 0.1  # the limit on c, under which S keeps four moments; it stops binding as the steps shorten


@dataclass(frozen=True, eq=False)
class Scheme:
    """The steps between `times`, of which those at `landings` are maturities.

    `table` holds a, b and c for each step and node. Nodes are even in y / (width + |y|), which is cheap to
    invert and dense where the paths are.
    """

    times: Array
    landings: Array
    widths: Array
    table: Array

    @classmethod
    def of(cls, diffusion: Diffusion, times: Array, landings: Array) -> "Scheme":
        """Tabulate the steps."""
        widths = 3 * diffusion.deviation(times[-1]) * np.sqrt((times[:-1] + times[1:]) / 2 / times[-1])
        nodes = np.linspace(-1, 1, TABLE_NODES + 1)
        levels = np.clip(np.outer(widths, nodes / np.maximum(1 - abs(nodes), 1e-9)), *diffusion.reach(times[-1]))
        table = np.empty((len(widths), 3, len(nodes)), np.float32)
        for row, y, here in zip(table, levels, _deviations(diffusion, levels, times), strict=True):
            up, down = (np.interp(y - here**2 / 2 + side * here, y, here) for side in (1, -1))
            c = np.clip((up - down) / 4, -STEEPEST, STEEPEST)
            b = (up + down + 2 * here) / 4 - c * (up + down) / 2
            row[:] = (np.log1p(-2 * c) - b**2 / (1 - 2 * c)) / 2, b, c
        return cls(times, landings, widths.astype(np.float32), table)

    @property
    def steps(self) -> int:
        """The number of steps."""
        return len(self.widths)

    @property
    def deviations(self) -> Array:
        """The standard deviation of each step at the money, kept above zero."""
        return abs(self.table[:, 1, TABLE_NODES // 2].astype(float)) + 1e-15


def refinements(diffusion: Diffusion, maturities: Array, steps: int) -> Iterator[tuple[Scheme, Scheme]]:
    """A coarse scheme and a fine one that splits each of its steps: first of about `steps`, then ever doubling."""
    coarse = Scheme.of(diffusion, *time_grid(maturities, max(steps // 2, 1)))
    while True:
        times = np.repeat(coarse.times, 2)[:-1]
        times[1::2] = np.clip(((times[:-1:2] ** 0.5 + times[2::2] ** 0.5) / 2) ** 2, times[:-1:2], times[2::2])
        fine = Scheme.of(diffusion, times, 2 * coarse.landings)
        yield coarse, fine
        coarse = fine


def _deviations(diffusion: Diffusion, levels: Array, times: Array) -> Array:
    """The root of ∫σ² dt for each step and node, from as few samples of σ as a cubic through them needs.

    A network's σ is smooth and slow to evaluate, and takes one node in sixteen. A σ with a jump takes them all.
    """
    result, known = np.zeros(levels.shape), np.arange(0, TABLE_NODES + 1, 32)
    result[:, known] = np.sqrt(diffusion.variance(levels[:, known], times))
    while len(known) <= TABLE_NODES:
        between = (known[:-1] + known[1:]) // 2
        result[:, between] = np.sqrt(diffusion.variance(levels[:, between], times))
        error = abs(CubicSpline(known, result[:, known], axis=1)(between) - result[:, between])
        weight = np.minimum(between, TABLE_NODES - between) ** 2  # few paths come near the ends
        known = np.union1d(known, between)
        if (error @ weight <= SMOOTH * result[:, between] @ weight).all():
            return np.maximum(CubicSpline(known, result[:, known], axis=1)(np.arange(TABLE_NODES + 1)), 0)
    return result
