"""Another model's σ, seen from a later day and another spot, and raised or lowered."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from lvbook.pricing import pde
from lvbook.support.arrays import Array
from lvbook.surface.model import Model

SLACK = 1e-11  # years, so that round-off cannot carry a time across a jump in σ


def lifted(sigma: Array, lift: Array) -> Array:
    """σ + lift to first order, and positive however negative the lift: lift + √(σ² + lift²)."""
    return lift + np.hypot(sigma, lift)


def lift_between(sigma: Array, target: Array) -> Array:
    """The lift that takes `sigma` to `target`."""
    return (target**2 - sigma**2) / (2 * target)


@dataclass(frozen=True, eq=False)
class MovedModel(Model):
    """σ(y, t) = lifted(the base's σ(y + shift, t + elapsed), the lift at t), and the prices under it.

    Attributes:
        base: The model before the move.
        shift: The base's log-moneyness of the new forward.
        elapsed: The years that have passed.
        ends: The quoted maturities that are left.
        lifts: The lift up to each of them. The last one stays.
    """

    name: ClassVar[str] = "scenario"

    base: Model
    shift: float
    elapsed: float
    ends: Array
    lifts: Array

    def __post_init__(self) -> None:
        if self.lifts.shape != self.ends.shape or self.elapsed < 0 or (np.diff(self.ends, prepend=0) <= 0).any():
            raise ValueError("The lifts do not fit the maturities.")

    @property
    def breaks(self) -> Array:
        """The base's that are still to come, and those of the lift."""
        times = np.union1d(self.base.breaks - self.elapsed, self.ends)
        times = times[times > pde.SAME_TIME]
        return times[np.diff(times, prepend=0) > pde.SAME_TIME]

    def local_vol(self, y: Array, maturity: Array) -> Array:
        """The base's on the same day of the calendar."""
        time = np.maximum(maturity - SLACK, SLACK)
        sigma = self.base.local_vol(y + self.shift, time + self.elapsed)
        return lifted(sigma, self.lifts[np.searchsorted(self.ends[:-1], time)])

    def time_value(self, y: Array, maturity: Array) -> Array:
        """By Dupire's equation, with a forward and a discount factor of one."""
        result, live = np.zeros(len(y)), maturity > 0
        if live.any():
            options = np.exp(y[live]), maturity[live], np.where(y[live] < 0, "put", "call")
            result[live] = pde.price(
                self._sigma, *options, forward=np.ones_like, discount=np.ones_like, breaks=self.breaks
            )
        return np.maximum(result, 0)

    def _sigma(self, strike: Array, time: Array) -> Array:
        return self.local_vol(np.log(strike).ravel(), time.ravel()).reshape(strike.shape)

    def to_arrays(self) -> dict[str, Array]:
        """The fields, with the base as its name and its own fields."""
        inner = {f"base.{name}": array for name, array in self.base.to_arrays().items()}
        return super().to_arrays() | {"base": np.asarray(self.base.name)} | inner
