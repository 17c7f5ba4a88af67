"""A Monte Carlo price with its noise and the bias of its time steps, and when to speak of that bias."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from lvbook.support.arrays import Array

FEWEST = 8  # groups to which a control's slope can be fitted
STILL = 1e-7  # a scatter of the asset's means below this is the rounding of single precision, so it is no control


class BiasWarning(UserWarning):
    """A Monte Carlo result is off by more than its standard error, because its time steps are too long."""


@dataclass(frozen=True, eq=False)
class Estimate:
    """Monte Carlo prices, and what is known of their errors: arrays for options, and floats for one payoff.

    Attributes:
        price: The prices.
        stderr: Their standard errors, which measure the noise of sampling and of rounding alone.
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
    def of(cls, sums: Array, weights: Array, steps: int) -> "Estimate":
        """From the `sums` of `payoffs` over n independent groups of paths, and their `weights` in shape (n, 1).

        The asset, S / F − 1, should have a mean of zero, which makes it a control variate. A slope that is fitted to
        the groups that it corrects biases the price and flatters its error. The jackknife mends both: each group
        counts as n × (the price from all n groups) − (n − 1) × (the price from the others).
        """
        n, mean = len(weights), sums.sum(axis=2, keepdims=True) / weights.sum()
        payoff, asset = mean + (sums - mean * weights) / weights.mean()  # a group's mean, to first order in its weight
        if n >= FEWEST:
            whole = _controlled(payoff, asset, lambda x: x.mean(axis=-2, keepdims=True))
            others = _controlled(payoff, asset, lambda x: (x.sum(axis=-2, keepdims=True) - x) / (n - 1))
            payoff = n * whole - (n - 1) * others
        figures = np.stack([payoff[1], payoff[0] - payoff[1]])
        price, bias = figures.mean(axis=1)
        stderr, bias_stderr = figures.std(axis=1) / (n - 1) ** 0.5 if n > 2 else np.full((2, len(price)), np.inf)
        return cls(price, stderr, bias, bias_stderr, steps)

    def sure_bias(self, doubt: float) -> Array:
        """The size of `bias`, less `doubt` times its own noise."""
        return np.maximum(abs(self.bias) - doubt * self.bias_stderr, 0)


def _controlled(payoff: Array, asset: Array, mean: Callable[[Array], Array]) -> Array:
    """mean(payoff) − slope × mean(asset), with the least-squares slope of the fine scheme."""
    variance = mean(asset[1] ** 2) - mean(asset[1]) ** 2
    covariance = mean(payoff[1] * asset[1]) - mean(payoff[1]) * mean(asset[1])
    return mean(payoff) - covariance / np.where(variance > STILL**2, variance, np.inf) * mean(asset)
