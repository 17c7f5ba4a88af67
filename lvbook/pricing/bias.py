"""A Monte Carlo price with its noise and the bias of its time steps, and when to speak of that bias."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lvbook.support.arrays import Array

STILL = 1e-7  # a scatter of the asset's means below this is the rounding of single precision, so it is no control


class BiasWarning(UserWarning):
    """A Monte Carlo result is off by more than its standard error, because its time steps are too long."""


@dataclass(frozen=True, eq=False)
class Estimate:
    """Monte Carlo prices, and what is known of their errors: arrays for options, and floats for one payoff.

    Attributes:
        price: The prices.
        stderr: Their standard errors, which measure sampling noise alone.
        bias: The price on the same paths with half the steps, less `price`. It estimates `price` less the
            exact value, and overstates that up to three times where σ is smooth.
        bias_stderr: The sampling noise in `bias`.
        steps: The time steps taken.
    """

    price: Any
    stderr: Any
    bias: Any
    bias_stderr: Any
    steps: int

    @classmethod
    def of(cls, payoff: Array, asset: Array, steps: int) -> "Estimate":
        """From the means of independent groups of paths, in shape (coarse and fine, groups, payoffs).

        The `asset`, S / F − 1, should have a mean of zero, which makes it a control variate. The price is the height
        at zero of the least-squares line of `payoff` on `asset`, and `stderr` is the usual error of that height.
        """
        groups, luck = asset.shape[1], asset[1].mean(axis=0)
        scatter = asset[1].var(axis=0)
        scatter[(scatter < STILL**2) | (groups < 3)] = np.inf
        slope = np.mean(payoff[1] * (asset[1] - luck), axis=0) / scatter
        coarse, fine = payoff - slope * asset
        stderr = np.sqrt(fine.var(axis=0) * (1 + luck**2 / scatter) / max(groups - 2, 1))
        noise = (coarse - fine).std(axis=0) / (groups - 1) ** 0.5 if groups > 2 else np.full_like(luck, np.inf)
        return cls(fine.mean(axis=0), stderr, (coarse - fine).mean(axis=0), noise, steps)

    def sure_bias(self, doubt: float) -> Array:
        """The size of `bias`, less `doubt` times its own noise."""
        return np.maximum(abs(self.bias) - doubt * self.bias_stderr, 0)
