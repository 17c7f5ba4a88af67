"""A rate with its standard error, and the growth of a forward curve."""

from typing import NamedTuple

import numpy as np

from lvbook.market.curves import LONG_GAP
from lvbook.support.arrays import Array

UNDETERMINED = 0.02  # the standard error above which the quotes do not determine a rate


class Estimate(NamedTuple):
    """A continuously compounded rate and its standard error."""

    value: float
    error: float

    @property
    def determined(self) -> bool:
        """Whether the quotes support the value."""
        return self.error <= UNDETERMINED

    def or_else(self, growth: float) -> float:
        """The rate to use: this one if it is determined, and else the first that it allows of `growth` and zero."""
        allowed = [guess for guess in (growth, 0.0) if guess >= 0 and abs(guess - self.value) <= 3 * self.error]
        # Far below zero is no rate, but a sign of early exercise.
        return self.value if self.determined else next(iter(allowed), max(self.value, 0.0))


def growth_of(times: Array, forwards: Array) -> float:
    """How fast the forward grows between dividends: the median over the gaps between expiries. NaN if too short."""
    gaps = np.diff(times)
    if gaps.sum() < LONG_GAP:
        return np.nan
    growths = np.diff(np.log(forwards)) / gaps
    return float(np.quantile(growths, 0.5, weights=np.minimum(gaps, LONG_GAP), method="inverted_cdf"))
