"""A surface held as a table: how the baselines hand over their results, and how a caller's own functions are kept."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from lvbook.market import black
from lvbook.market.quotes import Quotes
from lvbook.pricing.diffusion import Diffusion, LocalVol, evaluate, time_grid
from lvbook.support.arrays import Array
from lvbook.surface.model import Model

LEVELS, STEPS = 601, 200  # of a function's table
WIDEST = 5.0  # its reach in log-moneyness, unless the quotes go further


@dataclass(frozen=True, eq=False)
class GridModel(Model):
    """Prices at nodes in time, and local volatility on each interval between them.

    Local volatility is linear in y between nodes and flat beyond them, and stays as it last was after the
    last time. The call price is a cubic spline in y and linear in time, and starts from the payoff.
    """

    name: ClassVar[str] = "grid"

    y: Array
    times: Array  # above zero; row i of `sigma` holds until times[i]
    calls: Array
    sigma: Array

    def local_vol(self, y: Array, maturity: Array) -> Array:
        """The grid's value."""
        row = np.minimum(np.searchsorted(self.times, maturity), len(self.times) - 1)
        place = np.interp(y, self.y, np.arange(len(self.y)))
        left = np.minimum(place.astype(int), len(self.y) - 2)
        return self.sigma[row, left] + (place - left) * (self.sigma[row, left + 1] - self.sigma[row, left])

    def time_value(self, y: Array, maturity: Array) -> Array:
        """The grid's call less its intrinsic value. Beyond the nodes it is that of the nearest."""
        y = np.clip(y, self.y[0], self.y[-1])
        rows = np.c_[np.zeros(len(y)), self._spline(y) - black.intrinsic(y, True)[:, None]]
        place = np.interp(maturity, np.r_[0.0, self.times], np.arange(len(self.times) + 1))
        before, each = np.minimum(place.astype(int), len(self.times) - 1), np.arange(len(y))
        return rows[each, before] + (place - before) * (rows[each, before + 1] - rows[each, before])

    @cached_property
    def _spline(self) -> Any:
        return CubicSpline(self.y, self.calls.T.astype(float))


def of_functions(
    quotes: Quotes, local_vol: LocalVol, time_value: Callable[[Array, Array], Array], breaks: ArrayLike = ()
) -> GridModel:
    """A table of σ(strike, time), and of prices given as `Model.time_value` gives them, up to the last maturity.

    Each row holds the root of the mean variance over its interval. Intervals end on every maturity and break.
    """
    diffusion = Diffusion(partial(evaluate, local_vol, zero=False), quotes.curves.forward, breaks)
    first, last = quotes.maturity.min(), quotes.maturity.max()
    low, high = np.clip(diffusion.reach(last), -WIDEST, WIDEST)
    low, high = min(low, quotes.log_moneyness.min()), max(high, quotes.log_moneyness.max())
    scale = diffusion.deviation(first)[0]
    y = scale * np.sinh(np.linspace(np.arcsinh(low / scale), np.arcsinh(high / scale), LEVELS))

    breaks = np.asarray(breaks, float)
    times = time_grid(np.union1d(quotes.maturity, breaks[(breaks > 0) & (breaks < last)]), STEPS)[0]
    times = np.unique(times)  # maturities a rounding apart can give a step of no length
    sigma = np.sqrt(diffusion.variance(y, times) / np.diff(times)[:, None])
    every_y, every_time = np.meshgrid(y, times[1:])
    calls = time_value(every_y.ravel(), every_time.ravel()).reshape(every_y.shape) + black.intrinsic(y, True)
    return GridModel(y, times[1:], calls, sigma)
