"""A surface laid out on whole days, which is all that QuantLib's dates can count."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lvbook.market import black
from lvbook.pricing import pde
from lvbook.pricing.diffusion import Diffusion, time_grid
from lvbook.support.arrays import Array
from lvbook.support.days import DAYS_IN_A_YEAR
from lvbook.surface.values import Values

STRIKE_NODES, TIME_NODES, BLACK_NODES = 400, 120, 200
GROWTH = 0.04  # from each time to the next, after the last maturity
CLOSE = 16 / 24  # of a day: the expiry assumed for a same-day option whose quotes give no time
WORTHLESS = 1e-7  # in forward units: the PDE's smaller prices do not determine a volatility
ROUGH = {"nodes": 200, "steps": 60}  # a grid that is enough to find a width
NEGLIGIBLE, NARROWEST = 1e-4, 5.0  # a share of the price at the money, and the least width in deviations


def calendar(surface: Values, span: int, same_day: bool = True) -> tuple[int, Array]:
    """The days by which day 0 precedes the quote date, and the surface's time on each day to `span` after that date.

    A day is 1/365 of a year, unless maturities count from a time of day. Then each date stands for its last
    quoted expiry, or else for the usual hour of expiry. An expiry on the quote date needs a day to itself,
    so day 0 is then the day before. Without `same_day` it gets none, and those hours are part of day 1.
    """
    days = DAYS_IN_A_YEAR * surface.maturities
    if time := surface.metrics.get("time"):
        start = int(time[:2]) / 24 + int(time[3:5]) / 1440
    elif days[0] < 0.5:
        start = CLOSE - days[0]
    else:
        return 0, np.arange(span + 1) / DAYS_IN_A_YEAR
    dates = np.floor(days + start - 1e-6).astype(int)
    lead = int(same_day and dates[0] == 0)
    times = (np.arange(-lead, span + 1) + (days - dates).max()) / DAYS_IN_A_YEAR
    last = np.r_[np.diff(dates) > 0, True] & (dates + lead > 0) & (dates <= span)
    times[0], times[dates[last] + lead] = 0.0, surface.maturities[last]
    return lead, times


@dataclass(frozen=True, eq=False)
class Daily:
    """`surface`, with day d standing for its time `times[d]`."""

    surface: Values
    times: Array

    @cached_property
    def diffusion(self) -> Diffusion:
        """That of the asset less its cash dividends."""
        return self.surface._diffusion

    @cached_property
    def reach(self) -> tuple[float, float]:
        """The log-moneyness to each side that the asset hardly passes by the last day."""
        return self.diffusion.reach(self.times[-1])

    @cached_property
    def grid(self) -> Array:
        """Times between which σ changes little, unless it jumps."""
        end = self.times[-1]
        last = np.clip(self.surface.maturities[-1], self.times[1], end)
        later = np.geomspace(last, end, 2 + int(np.log(end / last) / GROWTH))
        return np.union1d(time_grid(np.unique([self.times[1], last]), TIME_NODES)[0], later)

    @cached_property
    def days(self) -> Array:
        """The days of `grid`, and those around each jump in σ and each knot of the curves, such as a dividend."""
        marks = np.r_[self.surface.maturities, self.surface.curves.maturities, self.diffusion.breaks, self.times[1]]
        place = self.day(marks).round(6)
        return np.unique(np.r_[np.floor(place), np.ceil(place), self.day(self.grid).round()]).astype(int)

    @classmethod
    def of(cls, surface: Values, times: Array) -> "Daily":
        """For the asset that is delivered on the last day, with each of its dividends moved to the nearest close."""
        curves = surface._delivering(times[-1])
        nearest = np.minimum(np.interp(curves.eves, times, np.arange(len(times))).round().astype(int), len(times) - 2)
        eves = np.where(curves.eves < times[-1], times[nearest], curves.eves)
        knots = np.union1d(curves.maturities, times[-1])
        paying = replace(curves, eves=eves)
        forwards = curves.displaced.forward(knots) + paying.floor(knots)
        curves = replace(paying, maturities=knots, forwards=forwards, discounts=curves.discount(knots))
        return cls(Values(surface._continued, curves, surface.quoted, surface.metrics), times)

    @cached_property
    def dividends(self) -> tuple[Array, Array]:
        """The day at whose close each dividend before the last day is paid, and its cash."""
        curves = self.surface.curves
        due = curves.eves < self.times[-1]
        return self.day(curves.eves[due]).round().astype(int), curves.cash[due]

    def day(self, time: Array) -> Array:
        """The surface's `time` in days."""
        return np.interp(time, self.times, np.arange(len(self.times)))

    def local_vol(self) -> tuple[Array, Array, Array]:
        """The edges of cells in days, and for each cell a row of log-moneyness and of the RMS of σ there.

        An engine reads σ once a step. So a day that is split into cells gives each the share that it has
        of the day's variance at the money, and a step of a day reads the right variance wherever it looks.
        """
        place = self.day(self.grid)
        split = (np.diff(place, prepend=-1.0) < 0.5) & (abs(place - place.round()) > 0.01)
        whole = np.union1d(self.days, np.r_[np.floor(place[split]), np.ceil(place[split])].astype(int))
        edges = np.union1d(self.times[whole], self.grid[split])
        elapsed = np.r_[0.0, np.cumsum(self.diffusion.variance(np.zeros(1), edges))]
        days = np.interp(elapsed, elapsed[np.searchsorted(edges, self.times[whole])], whole)
        scale = np.sqrt(elapsed[1:, None])
        low, high = (np.arcsinh(end / scale) for end in self.reach)
        y = scale * np.sinh(low + (high - low) * np.linspace(0, 1, STRIKE_NODES))
        return days, y, np.sqrt(self.diffusion.variance(y, edges) * DAYS_IN_A_YEAR / np.diff(days)[:, None])

    def implied_vol(self) -> tuple[Array, Array, Array]:
        """Days, strikes, and for each day a row of the Black volatilities of the PDE's prices.

        They are flat beyond the strikes at which an option is worth anything. A method's own prices will
        not do: they may disagree with its σ, and mean nothing outside the quotes.
        """
        surface, days = self.surface, self.days[1:]
        times = self.times[days, None]
        drift, (low, high) = np.log(surface.forward(times) / surface.spot), self.reach
        scale = 2 * float(self.diffusion.deviation(times[0, 0])[0])
        strikes = surface.spot * np.exp(pde.space_grid(scale, low + drift.min(), high + drift.max(), BLACK_NODES))
        y = surface.curves.log_moneyness(strikes, times)
        value = self.price(strikes, times, np.where(y < 0, "put", "call")) / surface.curves.unit(times)
        vols = black.implied_vol(y, days[:, None] / DAYS_IN_A_YEAR, np.where(value > WORTHLESS, value, np.nan))
        for row, levels in zip(vols, y, strict=True):
            known = np.isfinite(row)
            row[:] = np.interp(levels, levels[known], row[known])
        return days, strikes, vols

    def width(self) -> tuple[float, float]:
        """The log-moneyness beyond which options of the last day are negligible, and the deviation at the money."""
        end = self.times[-1]
        deviation = float(self.diffusion.deviation(end)[0])
        y = np.outer(self.reach, np.linspace(0, 1, BLACK_NODES) ** 2)
        value = self.price(self.level(y, end), end, np.array([["put"], ["call"]]), **ROUGH)
        fall = np.maximum.accumulate(-np.log(np.maximum(value / value[0, 0], 1e-300)), axis=1)
        ends = [np.interp(-np.log(NEGLIGIBLE), *side) for side in zip(fall, abs(y), strict=True)]
        return max(*ends, NARROWEST * deviation), deviation

    def level(self, y: Array, time: Array) -> Array:
        """The asset at the displaced log-moneyness `y`."""
        curves = self.surface.curves
        return curves.displaced.forward(time) * np.exp(y) + curves.floor(time)

    def price(self, strike: Array, time: Array, kind: Array, **grid: int) -> Array:
        """By our PDE."""
        surface = self.surface
        return pde.price(
            surface.local_vol,
            strike,
            time,
            kind,
            forward=surface.forward,
            discount=surface.discount,
            breaks=surface.breaks,
            **grid,
        )
