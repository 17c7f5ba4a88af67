"""Another model's σ, seen from a later day and another spot, and raised or lowered."""

from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
from scipy.ndimage import map_coordinates

from lvbook.pricing import pde
from lvbook.support.arrays import Array
from lvbook.surface.model import Model

SLACK = 1e-11  # years, so that round-off cannot carry a time across a jump in σ
KNOTS = np.sinh(np.linspace(-2.4, 2.4, 17))  # of a lift, in standard deviations from the forward


def lifted(sigma: Array, lift: Array) -> Array:
    """σ + lift to first order, and positive however negative the lift: lift + √(σ² + lift²)."""
    return lift + np.hypot(sigma, lift)


@dataclass(frozen=True, eq=False)
class MovedModel(Model):
    """σ(y, t) = lifted(the base's σ(y + shift, t + elapsed), the lift at y and t), and the prices under it.

    Attributes:
        base: The model before the move.
        shift: The base's log-moneyness of the new forward.
        elapsed: The years that have passed.
        ends: The quoted maturities that are left.
        lifts: The lift up to each of them: one number, or a row of its values at `KNOTS`. The last one stays.
        widths: For such rows, the standard deviation at each of the `ends`.
    """

    name: ClassVar[str] = "scenario"

    base: Model
    shift: float
    elapsed: float
    ends: Array
    lifts: Array
    widths: Array = field(default_factory=lambda: np.zeros(0))

    def __post_init__(self) -> None:
        shape = (*self.widths.shape, len(KNOTS)) if len(self.widths) else self.ends.shape
        if (
            self.lifts.shape != shape
            or len(self.lifts) != len(self.ends)
            or self.elapsed < 0
            or (np.diff(self.ends, prepend=0) <= 0).any()
        ):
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
        row = np.searchsorted(self.ends[:-1], time)
        if not len(self.widths):
            return lifted(sigma, self.lifts[row])
        place = np.interp(y / self.widths[row], KNOTS, np.arange(len(KNOTS)))
        return lifted(sigma, map_coordinates(self.lifts, [row, place], order=1, mode="nearest"))

    def time_value(self, y: Array, maturity: Array) -> Array:
        """By Dupire's equation."""
        return self.solved(y, maturity)

    time_values = time_value  # one solve serves every point

    @property
    def anchor(self) -> float:
        """Where the base's forward now lies."""
        return self.base.anchor - self.shift
