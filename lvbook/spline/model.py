"""A fitted spline: its volatility, and the prices that the equation gives under it."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy import sparse
from scipy.special import ndtr

from lvbook.spline.frame import Frame
from lvbook.spline.solver import FINE, Grid
from lvbook.spline.straighten import Straightener
from lvbook.support.arrays import Array
from lvbook.surface.averages import Rule
from lvbook.surface.model import Model
from lvbook.surface.ordinary import ordinary

LAST = 1 + 1e-9  # a time within this factor of the last maturity is not after it
OCTAVE = 4.0  # maturities far from the quoted ones get a grid of their own, one for each such factor
# No quote speaks of times after the last maturity. We guess that the level of log σ moves by this standard
# deviation while the maturity grows by that factor, evenly in u.
LATER_DOUBT, LATER = 0.3, 8.0
# The first steps are so short that the solver's own implicit ones leave the payoff's kink ringing. No price shows
# that, but its second derivative, the density, ripples at the forward. Each further one divides the ripple by about 7.
DAMPED_STEPS = 6


@dataclass(frozen=True, eq=False)
class SplineModel(Frame, Model):
    """σ = v0 √(dτ/dT) exp(the bounded spline).

    Beyond the quoted strikes σ levels off, and after the last maturity it stays as on the last ordinary days.
    """

    name: ClassVar[str] = "spline"

    weights: Array
    deviations: Array  # times its transpose, the covariance of the weights; no columns if bands were not kept
    events: Array = field(default_factory=lambda: np.zeros(0, bool))  # whether each stage may hold one, if known
    later_smile: float = 0.0  # the market time whose smile goes on after the last maturity; 0 leaves that to the hats
    later_pace: float = 1.0  # of market time there

    def __post_init__(self) -> None:
        if not (self.is_sound() and self.later_pace > 0 and len(self.events) in (0, len(self.stages))):
            raise ValueError("The frame is out of order.")
        if self.weights.shape != (self.size,) or self.deviations.shape[:-1] != (self.size,):
            raise ValueError("The weights do not fit the knots.")

    def with_events(self) -> "SplineModel":
        """This model with its events marked, and with the ordinary variance at the money after the last maturity."""

        def vol(tau: Array) -> Array:
            return np.exp(self.bounded(self.spline(np.zeros(1), tau, self.weights))[0])

        events, last, variance = ordinary(vol, self.stages)
        smile = self.stages[-1] if last == len(events) - 1 else self._middles[last]
        return replace(self, events=events, later_smile=smile, later_pace=variance / vol(smile).item() ** 2)

    def pace(self, maturity: Array) -> Array:
        """dτ/dT. No weekend's pace goes on after the last maturity."""
        return np.where(maturity > LAST * self.times[-1], self.later_pace, super().pace(maturity))

    @property
    def breaks(self) -> Array:
        """σ jumps where a stage ends, and where the market opens or closes."""
        times = np.union1d(self.times[1:], self._ends)
        return times[np.r_[np.diff(times) > 1e-9, True]]

    def local_vol(self, y: Array, maturity: Array) -> Array:
        """σ in calendar time."""
        return self._vol(self.spline(y, self.market_time(maturity), self.weights), maturity)

    def time_value(self, y: Array, maturity: Array) -> Array:
        """From a solve on a fine grid, read between its times linearly in √τ."""
        tau, result = self.market_time(maturity), np.zeros(len(y))
        ratio = np.maximum(tau / self.stages[-1] / (1 + 1e-12), 1) * np.clip(OCTAVE * tau / self.stages[0], 1e-12, 1)
        octaves = np.where(ratio > 1, np.ceil(np.log(ratio) / np.log(OCTAVE)), np.floor(np.log(ratio) / np.log(OCTAVE)))
        for octave in np.unique(octaves[tau > 0]):
            (grid, values), chosen = self._solved(int(octave)), (octaves == octave) & (tau > 0)
            place = np.interp(np.sqrt(tau[chosen]), np.sqrt(grid.times), np.arange(len(grid.times)))
            row = np.minimum(place.astype(int), len(grid.times) - 2)
            matrix, shift = grid.reading(y[chosen], np.maximum(row, 1))
            early, late = matrix @ values.ravel(), matrix @ np.roll(values, -1, 0).ravel()
            result[chosen] = early + (place - row) * (late - early) + shift
        return np.maximum(result, 0)

    @property
    def has_bands(self) -> bool:
        """Whether the posterior was kept."""
        return bool(self.deviations.size)

    def band(self, y: Array, maturity: Array, deviations: float) -> Array:
        """σ where the spline is that many posterior standard deviations higher.

        The fit spreads an event over its stage. There the low end is that of the ordinary stages on either side.
        """
        tau = self.market_time(maturity)
        times = self._ordinary_times(tau) if deviations < 0 and self.events.any() else []
        splines = []
        for time in (tau, *times):
            basis = self.basis(y * (self.width(time) / self.width(tau)), time)
            splines.append(basis @ self.weights + deviations * np.linalg.norm(self._loadings(basis, time), axis=1))
        return self._vol(np.min(splines, axis=0), maturity)

    def mean_band(self, y: Array, rule: Rule, deviations: float) -> Array:
        """The root mean square of σ, that many standard deviations along the direction that raises it fastest.

        With the spline at s + L z for standard normal z, that direction in z is Lᵀ ∂(mean)/∂s.
        """
        means = [np.zeros(0)]
        for at, part in rule.parts():
            tau = self.market_time(part.times)
            basis = self.basis(y[at], tau)
            spline = basis @ self.weights
            loadings = self._loadings(basis, tau)
            slope = self._vol(spline, part.times) ** 2 * self.bounded(spline)[1]
            gradient = part.shares @ (slope[:, None] * loadings)
            direction = gradient / np.linalg.norm(gradient, axis=1, keepdims=True)
            change = deviations * np.sum(loadings * direction[part.spans], axis=1)
            variance = self._vol(spline + change, part.times) ** 2
            means.append(part.shares @ self._with_timing(variance, y[at], part, deviations))
        return np.sqrt(np.concatenate(means))

    def draw(self, random: np.random.Generator) -> "SplineModel":
        """A model with weights from the posterior. Hats of its own carry it past the last maturity."""
        weights = self._straightener(self.deviations @ random.standard_normal(self.deviations.shape[1]))
        table, constants = np.split(weights, [-len(self.stages)])
        rows, smile = table.reshape(len(self.hats), -1), np.array(self.later_smile or self.stages[-1])
        later = np.array([np.interp(np.log(smile + self.offset), self.hats, column) for column in rows.T])
        later += constants[self.stage_of(smile)] - constants[-1]
        weights = np.r_[table, rows[-1], later, later + LATER_DOUBT * random.standard_normal(), constants]
        hats = np.r_[self.hats, self._later_hats[0], self._later_hats + 1e-9]
        none = np.zeros((len(weights), 0), np.float32)
        return replace(self, hats=hats, weights=weights, deviations=none, later_smile=0.0)

    def _with_timing(self, variance: Array, y: Array, rule: Rule, deviations: float) -> Array:
        """`variance` at a rule's times, if a span that has a share of an event's stage has none of the event, or all.

        That share is the chance that it has the event. A chance beyond the band's own level is left out.
        """
        tau = self.market_time(rule.times)
        at = np.flatnonzero(self._in_event(tau))
        edges, stage, span = np.r_[0.0, self._ends], self.stage_of(tau[at]), rule.spans[at]
        overlap = np.minimum(rule.end[span], edges[stage + 1]) - np.maximum(rule.start[span], edges[stage])
        share, tail = overlap / np.diff(edges)[stage], ndtr(-abs(deviations))
        lift = np.maximum(variance[at] - self.band(y[at], rule.times[at], -abs(deviations)) ** 2, 0)
        variance[at] += lift * ((share > tail) * (1 / share - 1) if deviations > 0 else -1.0 * (share < 1 - tail))
        return variance

    def _in_event(self, tau: Array) -> Array:
        return np.isin(self.stage_of(tau), np.flatnonzero(self.events)) & (tau <= LAST * self.stages[-1])

    def _ordinary_times(self, tau: Array) -> list[Array]:
        """`tau`, or for a time in an event's stage the middle of the ordinary stage before, and of the one after."""
        middles = self._middles[~self.events]
        after, in_event = np.searchsorted(middles, tau), self._in_event(tau)
        return [np.where(in_event, middles.take(place, mode="clip"), tau) for place in (after - 1, after)]

    def _terms(self, y: Array, tau: Array) -> Iterator[tuple[Array | float, Array]]:
        time = np.where(tau > LAST * self.stages[-1], self.later_smile or tau, tau)
        return super()._terms(y * (self.width(time) / self.width(tau)), time)

    @property
    def _middles(self) -> Array:
        return self.stages - np.diff(self.stages, prepend=0.0) / 2

    @property
    def _ends(self) -> Array:
        return np.interp(self.stages, self.clock, self.times)

    @property
    def _later_hats(self) -> Array:
        return np.log((self.stages[-1] + self.offset) * np.array([1, LATER]))

    def _loadings(self, basis: sparse.csr_array, tau: Array) -> Array:
        """How the spline at each point moves with each of the posterior's independent standard normals."""
        later = np.interp(np.log(tau + self.offset), self._later_hats, [0, LATER_DOUBT])
        return np.column_stack([basis.astype(np.float32) @ self.deviations, later.astype(np.float32)])

    def _vol(self, spline: Array, maturity: Array) -> Array:
        return self.vol * np.sqrt(self.pace(maturity)) * np.exp(self.bounded(spline)[0])

    @cached_property
    def _straightener(self) -> Straightener:
        return Straightener(self, self.weights)

    @cached_property
    def _solutions(self) -> dict[int, tuple[Grid, Array]]:
        return {}

    def _solved(self, octave: int) -> tuple[Grid, Array]:
        if octave not in self._solutions:
            if octave < 0:
                landings = self.stages[:1] * OCTAVE**octave
            else:
                landings = np.union1d(self.stages, self.stages[-1] * OCTAVE**octave)
            grid = Grid(self, landings, FINE)
            grid.theta[:DAMPED_STEPS] = 1.0
            self._solutions[octave] = grid, grid.solve(self.weights).values
        return self._solutions[octave]
