"""The spline's coordinates and knots, and the volatility that its weights stand for.

With y = log(K / F) and market time τ, the coordinates are x = asinh(y / (v0 √(τ + offset))) and
u = log(τ + offset). A smile has about the same width in x at two days and at two years.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import ceil, floor

import numpy as np
from scipy import sparse

from lvbook.market.quotes import Quotes
from lvbook.spline.clock import market_time
from lvbook.support.arrays import Array

MARGIN = 0.9  # all of x beyond the quotes is squeezed into this much, so that σ levels off there
WIDEST = 5.4  # in x: over a hundred standard deviations
NEAREST = 0.1  # the least distance between hats in u
PARTS = 8  # an interval longer than this share of the horizon gets several hats
MOST_HATS, MOST_STAGES = 60, 100
HEADROOM = 5.0  # σ stays within this factor of the range of the implied volatilities
LARGEST = 1e4  # no sound frame has a volatility, a time in years or a coordinate near this


@dataclass(frozen=True, eq=False)
class Frame:
    """Everything about a spline but its weights.

    The weights are a row of cubic B-spline coefficients in x for each hat function in u, and then one
    constant for each stage, which lets an event carry its own variance.

    Attributes:
        vol: v0, the typical volatility.
        times: Calendar times, between which market time is linear.
        clock: The market time at each of them.
        stages: The market times at which the stages end: the quoted maturities, unless those are very many.
        hats: The peaks of the hat functions, in u.
        spacing: The distance between knots in x.
        span: The range of x that the quotes cover, in whole knots.
        bounds: log(σ / v0) stays between these two, in market time.
    """

    vol: float
    times: Array
    clock: Array
    stages: Array
    hats: Array
    spacing: float
    span: Array
    bounds: Array

    @property
    def offset(self) -> float:
        """What keeps the coordinates finite at time 0."""
        return float(self.stages[0] / 2)

    @property
    def knots(self) -> Array:
        """Where in x each B-spline peaks."""
        cells = round((self.span[1] - self.span[0] + 2 * MARGIN) / self.spacing)
        return self.span[0] - MARGIN + self.spacing * np.arange(-1, cells + 2)

    @property
    def size(self) -> int:
        """The number of weights."""
        return len(self.hats) * len(self.knots) + len(self.stages)

    def is_sound(self) -> bool:
        """Whether the fields are in order, as those of a damaged file may not be."""
        about_zero = [np.insert(pair, 1, 0) for pair in (self.span, self.bounds)]
        from_zero = [np.r_[0, part] for part in (self.stages, self.vol, self.spacing)]
        rising = [self.times, self.clock, self.hats, *about_zero, *from_zero]
        in_order = all(np.diff(row).min() > 0 and abs(row).max() < LARGEST for row in rising)
        return in_order and bool(np.isclose(self.stages[-1], self.clock[-1]))

    def market_time(self, maturity: Array) -> Array:
        """τ, which goes on at `pace` after the last maturity."""
        return np.interp(maturity, self.times, self.clock) + self.pace(maturity) * np.maximum(
            maturity - self.times[-1], 0
        )

    def pace(self, maturity: Array) -> Array:
        """dτ/dT, which multiplies the variance."""
        return (np.diff(self.clock) / np.diff(self.times))[np.searchsorted(self.times[1:-1], maturity)]

    def width(self, tau: Array) -> Array:
        """The y that counts as one standard deviation. It stops growing at the last maturity, as σ does."""
        return self.vol * np.sqrt(np.minimum(tau, self.stages[-1]) + self.offset)

    def basis(self, y: Array, tau: Array) -> sparse.csr_array:
        """The matrix that takes the weights to the spline at the broadcast points, in C order."""
        shape = np.broadcast_shapes(np.shape(y), np.shape(tau))
        values, columns = np.empty((*shape, 9)), np.empty((*shape, 9), np.int32)
        for term, (value, column) in enumerate(self._terms(y, tau)):
            values[..., term], columns[..., term] = value, column
        rows = np.arange(0, values.size + 1, 9, dtype=np.int32)
        return sparse.csr_array((values.ravel(), columns.ravel(), rows), shape=(len(rows) - 1, self.size))

    def spline(self, y: Array, tau: Array, weights: Array) -> Array:
        """`basis(y, tau) @ weights`, without the matrix."""
        return np.ravel(sum(value * weights[column] for value, column in self._terms(y, tau)))

    def _terms(self, y: Array, tau: Array) -> Iterator[tuple[Array | float, Array]]:
        """The value and the column of each function that acts at the points: 4 cubics × 2 hats, and a constant."""
        x = np.arcsinh(y / self.width(tau))
        inside, knots = np.clip(x, *self.span), self.knots
        position = (inside + MARGIN * np.tanh((x - inside) / MARGIN) - knots[1]) / self.spacing
        cell = np.clip(position, 0, len(knots) - 4).astype(np.intp)
        s = position - cell
        square, cube, first = s * s, s * s * s, (1 - s) ** 2 * (1 - s) / 6
        cubics = [first, 2 / 3 - square + cube / 2, 1 / 3 - first + square - cube * (2 / 3), cube / 6]
        place = np.interp(np.log(tau + self.offset), self.hats, np.arange(len(self.hats)))
        hat = np.minimum(place.astype(np.intp), len(self.hats) - 2)
        for side, share in enumerate((1 - (place - hat), place - hat)):
            start = cell + (hat + side) * len(knots)
            for shift, cubic in enumerate(cubics):
                yield share * cubic, start + shift
        yield 1.0, self.size - len(self.stages) + self.stage_of(tau)

    def stage_of(self, tau: Array) -> Array:
        """The stage that a market time lies in, or ends."""
        return np.searchsorted(self.stages[:-1] * (1 + 1e-12), tau)

    def edges(self, x: Array, tau: Array) -> tuple[Array, Array]:
        """The lowest and the highest x that quotes at `x` and `tau` reach, as columns with a row for each hat."""
        low, high = np.zeros((2, len(self.stages)))
        np.minimum.at(low, self.stage_of(tau), x)
        np.maximum.at(high, self.stage_of(tau), x)
        stages = self.stage_of(np.exp(self.hats) - self.offset)
        return low[stages, None], high[stages, None]

    def bounded(self, spline: Array) -> tuple[Array, Array]:
        """log(σ / v0), which is the spline bent by tanh to stay within the bounds, and its slope in the spline."""
        limit = np.where(spline > 0, self.bounds[1], self.bounds[0])
        bent = np.tanh(spline / limit)
        return limit * bent, 1 - bent * bent

    def unbounded(self, level: Array) -> Array:
        """The spline that gives log(σ / v0) = `level`, or comes near if that is out of bounds."""
        limit = np.where(level > 0, self.bounds[1], self.bounds[0])
        return limit * np.arctanh(np.minimum(level / limit, 0.98))


def frame_of(quotes: Quotes, vols: Array, spacing: float) -> Frame:
    """The frame for `quotes`, whose implied volatilities are `vols`."""
    times, clock = market_time(quotes, vols)
    tau = np.interp(quotes.maturity, times, clock)
    vol, span = extent(quotes.log_moneyness, tau, vols, spacing)
    stages = np.unique(tau)
    stages = stages[_thin(np.log(stages), 1e-4, MOST_STAGES)]
    offset, starts = stages[0] / 2, np.r_[0.0, stages[:-1]]
    parts = np.ceil(PARTS * (stages - starts) / stages[-1] - 1e-9).astype(int)
    middles = [a + (b - a) * (np.arange(n) + 0.5) / n for a, b, n in zip(starts, stages, parts, strict=True)]
    hats = np.log(np.concatenate(middles) + offset)
    low, high = np.clip([np.nanmin(vols) / vol, np.nanmax(vols) / vol], [0.25, 1], [1, 20])
    bounds = np.log([low / HEADROOM**1.5, high * HEADROOM])
    return Frame(vol, times, clock, stages, hats[_thin(hats, NEAREST, MOST_HATS)], spacing, span, bounds)


def extent(y: Array, tau: Array, vols: Array, spacing: float) -> tuple[float, Array]:
    """The typical volatility of quotes at `y` and `tau`, and the range of x that they cover, in whole knots."""
    known = np.flatnonzero(np.isfinite(vols))
    order = known[np.lexsort((abs(y[known]), tau[known]))]
    vol = float(np.median(vols[order[np.unique(tau[order], return_index=True)[1]]]))
    x = np.clip(np.arcsinh(y / (vol * np.sqrt(tau + tau.min() / 2))), -WIDEST, WIDEST)
    return vol, spacing * np.array([min(floor(x.min() / spacing), -1), max(ceil(x.max() / spacing), 1)])


def _thin(values: Array, gap: float, most: int) -> list[int]:
    """The positions of up to `most` increasing `values`, at least `gap` apart, the last among them."""
    while True:
        kept = [len(values) - 1]
        for place in range(len(values) - 2, -1, -1):
            if values[kept[-1]] - values[place] >= gap:
                kept.append(place)
        if len(kept) <= most:
            return kept[::-1]
        gap *= 1.3
