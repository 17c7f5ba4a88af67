"""The fast method's coordinates, and a calibrated pair of networks in NumPy."""

from dataclasses import dataclass
from math import prod
from typing import Any, ClassVar

import numpy as np

from lvbook.market import black
from lvbook.support.arrays import Array
from lvbook.surface.model import Model

INPUTS, WIDTH = 3, 16
SHAPES = [(INPUTS + 1, WIDTH), (WIDTH + 1, WIDTH), (WIDTH + 1, 1)]  # the last row of each is its bias
SIZES = [prod(shape) for shape in SHAPES]
SIZE = sum(SIZES)
WING = 6.0  # standard deviations at which the moneyness input starts to level off


@dataclass(frozen=True, eq=False)
class Frame:
    """The scales that make every problem look the same size to the networks.

    Attributes:
        vol: v0, a typical at-the-money volatility.
        horizon: The last quoted maturity.
        offset: A short time, added to T, below which the smile stops narrowing.
    """

    vol: float
    horizon: float
    offset: float

    def inputs(self, y: Array, time: Array, derivatives: bool = False) -> Array:
        """What the networks see, in shape (1, n, 3), or (4, n, 3) with ∂T, ∂y and ∂yy below the values.

        The inputs are moneyness in standard deviations to `time`, moneyness in standard deviations to the
        horizon, and log time. The first two are bounded, so the wings flatten by construction.
        """
        shifted = time + self.offset
        result = np.zeros((4 if derivatives else 1, len(y), INPUTS))
        spans: list[tuple[Any, Any]] = [(shifted, 1 / shifted), (self.horizon, 0.0)]
        for column, (span, rate) in enumerate(spans):
            scale = 1 / (WING * self.vol * np.sqrt(span))
            z = y * scale
            root = 1 / np.sqrt(1 + z * z)
            result[0, :, column] = 4 * z * root
            if derivatives:
                slope = 4 * root**3
                result[1:, :, column] = (-slope * z * rate / 2, slope * scale, -3 * slope * z * (root * scale) ** 2)
        stretch = 3 / np.log1p(self.horizon / self.offset)
        result[0, :, 2] = stretch * np.log(shifted / self.offset) - 1.5
        if derivatives:
            result[1, :, 2] = stretch / shifted
        return result


def time_in_intervals(knots: Array, maturity: Array) -> Array:
    """How long each maturity (a row) spends in each interval that ends at a knot (a column)."""
    starts = np.r_[0.0, knots[:-1]]
    return np.clip(maturity[:, None] - starts, 0, knots - starts)


def network(weights: Array, inputs: Array) -> Array:
    """Two tanh layers and a linear output, at `inputs` of shape (n, 3)."""
    parts = np.split(weights, np.cumsum(SIZES)[:-1])
    *hidden, output = (part.reshape(shape) for part, shape in zip(parts, SHAPES, strict=True))
    for matrix in hidden:
        inputs = np.tanh(inputs @ matrix[:-1] + matrix[-1])
    return inputs @ output[:-1, 0] + output[-1, 0]


@dataclass(frozen=True, eq=False)
class FastModel(Frame, Model):
    """Implied volatility v0 exp(u) and local volatility v0 exp(e), both on a market clock.

    The clock τ(T) runs at its own rate between one quoted maturity and the next, which lets a weekend
    carry less variance and an announcement more. Dupire's equation keeps its form under a change of
    clock, and the local variance is multiplied by the rate.

    Before the first maturity and beyond the quoted strikes, σ is the smoothest continuation that satisfies
    the equation, and it levels off far from the money. A surface continues it after the last maturity.
    """

    name: ClassVar[str] = "fast"

    knots: Array
    log_rates: Array
    price_weights: Array
    vol_weights: Array

    def local_vol(self, y: Array, maturity: Array) -> Array:
        """v0 exp(e) √(dτ/dT). At a quoted maturity, the rate is that of the interval that it ends."""
        interval = np.minimum(np.searchsorted(self.knots, maturity), len(self.knots) - 1)
        e = network(self.vol_weights, self.inputs(y, self._clock(maturity))[0])
        return self.vol * np.exp(e + self.log_rates[interval] / 2)

    def implied_vol(self, y: Array, maturity: Array) -> Array:
        """v0 exp(u) √(τ / T)."""
        maturity = np.clip(maturity, 1e-12, self.horizon)
        time = self._clock(maturity)
        return self.vol * np.exp(network(self.price_weights, self.inputs(y, time)[0])) * np.sqrt(time / maturity)

    def time_value(self, y: Array, maturity: Array) -> Array:
        """Black's formula at `implied_vol`."""
        return black.time_value(y, self.implied_vol(y, maturity) * np.sqrt(maturity))

    def _clock(self, maturity: Array) -> Array:
        readings = np.cumsum(np.diff(self.knots, prepend=0.0) * np.exp(self.log_rates))
        return np.interp(maturity, np.r_[0.0, self.knots], np.r_[0.0, readings])
