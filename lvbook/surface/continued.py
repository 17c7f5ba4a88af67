"""A model where no quote speaks: before the first expiry, around a dividend, and after the last expiry."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from lvbook.market.curves import Curves
from lvbook.support.arrays import Array
from lvbook.surface.averages import Rule
from lvbook.surface.model import Model, in_chunks
from lvbook.surface.ordinary import ordinary

SLACK = 1 + 1e-9
NEVER = 1e4  # years


@dataclass(frozen=True, eq=False)
class ContinuedModel(Model):
    """The `base` on a clock of its own, with prices that are solved from σ wherever the base's would mean nothing.

    A dividend does not change the asset's volatility, so that of the displaced asset falls on the ex-date. The base
    sees only the expiries on either side. So its clock runs faster before the ex-date, and is right at each expiry.

    Attributes:
        maturities: The quoted ones.
        own: The first and the last time at which the base's own prices and σ stand.
        later: The last ordinary time, whose smile goes on after that; the factor on y that keeps its width in
            standard deviations; and the factor on σ that gives it the ordinary variance.
        clock: A row of times, and a row of the base's time at each.
    """

    name: ClassVar[str] = "continued"

    base: Model
    maturities: Array
    own: Array
    later: Array
    clock: Array

    @classmethod
    def of(cls, base: Model, maturities: Array, curves: Curves) -> Model:
        """The continuation of `base`, or `base` itself if it needs none."""
        if base.name in ("scenario", cls.name) or (base.name == "spline" and not len(curves.cash)):
            return base
        first = maturities[0] if base.name == "grid" else 0.0  # a table has too few rows before the first expiry
        clock = clock_of(maturities, curves)
        if base.name == "spline":  # it continues itself, with its bands
            return cls(base, maturities, np.array([first, NEVER]), np.array([NEVER, 1.0, 1.0]), clock)

        def vol(time: Array) -> Array:
            return in_chunks(base.local_vol, np.zeros(1), time)

        _, last, variance = ordinary(vol, maturities)
        time = maturities[last] / SLACK
        later = np.array([time, np.sqrt(maturities[last] / maturities[-1]), np.sqrt(variance) / vol(time).item()])
        return cls(base, maturities, np.array([first, maturities[-1]]), later, clock)

    @property
    def breaks(self) -> Array:
        """The quoted maturities, the ex-dates and the base's own."""
        times = np.union1d(self.clock[0, 1:-1], np.interp(self.base.breaks, *self.clock[::-1]))
        return times[np.diff(times, prepend=0) > 1e-9]

    def local_vol(self, y: Array, maturity: Array) -> Array:
        """The base's, at the pace of its clock."""
        time, pace = read(self.clock, maturity)
        after = time > SLACK * self.own[1]
        source, narrowing, factor = self.later
        vol = self.base.local_vol(np.where(after, narrowing * y, y), np.where(after, source, time))
        return np.where(after, factor, 1) * vol * np.sqrt(pace)

    def band(self, y: Array, maturity: Array, deviations: float) -> Array:
        """The base's, in the same way."""
        time, pace = read(self.clock, maturity)
        return self.base.band(y, time, deviations) * np.sqrt(pace)

    def mean_band(self, y: Array, rule: Rule, deviations: float) -> Array:
        """The base's, in the same way."""
        time, pace = read(self.clock, rule.times)
        return self.base.mean_band(y, rule._replace(times=time, shares=(rule.shares * pace).tocsr()), deviations)

    def time_value(self, y: Array, maturity: Array) -> Array:
        """The base's where it stands."""
        outside, result = self._outside(maturity), np.empty(len(y))
        result[outside] = self.solved(y[outside], maturity[outside])
        result[~outside] = self.base.time_values(y[~outside], read(self.clock, maturity[~outside])[0])
        return result

    time_values = time_value  # one solve serves every point

    def implied_vol(self, y: Array, maturity: Array) -> Array:
        """The base's own, if it has its own prices and time."""
        if self._outside(maturity).any() or not np.array_equal(*self.clock):
            return super().implied_vol(y, maturity)
        return np.atleast_1d(in_chunks(self.base.implied_vol, y, maturity))

    def _outside(self, maturity: Array) -> Array:
        return (SLACK * maturity < self.own[0]) | (maturity > SLACK * self.own[1])


def read(clock: Array, time: Array) -> tuple[Array, Array]:
    """The time in the second row of `clock` at a `time` of its first, and the pace at which that runs."""
    times, readings = clock
    pace = (np.diff(readings) / np.diff(times))[np.searchsorted(times[1:-1], time)]
    return np.interp(time, times, readings), pace


def clock_of(maturities: Array, curves: Curves) -> Array:
    """A clock whose pace is (F / (F − D))², over the mean of that between the two expiries around, or the last two."""
    quoted = np.r_[0.0, maturities]
    apart = abs(curves.eves[:, None] - quoted).min(axis=1) > 1e-9
    times = np.union1d(np.r_[quoted, NEVER], curves.eves[apart])
    if not len(curves.cash):
        return np.array([times, times])
    just_after = times[:-1] + 1e-9
    leverage = (curves.forward(just_after) / curves.displaced.forward(just_after)) ** 2
    elapsed = np.r_[0.0, np.cumsum(leverage * np.diff(times))]
    at_expiries = elapsed[np.searchsorted(times, quoted)]
    later = np.maximum(elapsed - at_expiries[-1], 0) * np.diff(quoted)[-1] / np.diff(at_expiries)[-1]
    return np.array([times, np.interp(elapsed, at_expiries, quoted) + later])
