"""Which intervals between expiries hold an event, and the ordinary variance that continues after the last."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lvbook.support.arrays import Array
from lvbook.support.days import DAYS_IN_A_YEAR
from lvbook.surface.averages import rule

NEIGHBOURS = 2  # on each side, so that their median survives two events in a row
EVENT = 0.04  # the excess, in log σ, above which an interval may hold an event
# The last interval's σ goes on unless its excess is above this, since a rising term structure looks alike there.
LAST_EVENT, LAST_OF_TWO = 0.1, 0.2
SEASON = 0.3  # years: a longer last interval holds its share of the events that recur, and goes on with them
RECENT = 14 / DAYS_IN_A_YEAR  # whole weeks, so that weekends count at their share


class Ordinary(NamedTuple):
    """What a term structure says of its ordinary days."""

    events: Array  # whether each interval may hold one
    last: int  # the interval whose smile goes on after the last expiry
    variance: float  # and the rate at which it does: the mean over the last ordinary days


def ordinary(vol: Callable[[Array], Array], ends: Array) -> Ordinary:
    """Judged from `vol`, which is σ at the money as a function of time, over the intervals up to `ends`."""

    def variance(start: Array, end: Array) -> Array:
        means = rule(start, end, ends)
        return means.shares @ vol(means.times) ** 2

    starts = np.r_[0.0, ends[:-1]]
    lifts = excess(np.log(variance(starts, ends)) / 2, 0.0)
    goes_on = lifts <= EVENT
    goes_on[-1] = ends[-1] - starts[-1] > SEASON or lifts[-1] <= (LAST_EVENT if len(ends) > 2 else LAST_OF_TWO)
    latest = np.flatnonzero(goes_on)[::-1]
    counted = np.diff(np.minimum(np.cumsum((ends - starts)[latest]), RECENT), prepend=0.0)
    end, counted = ends[latest][counted > 1e-12], counted[counted > 1e-12]
    recent = np.average(variance(np.maximum(end - counted, 0), end), weights=counted)
    return Ordinary(lifts > EVENT, int(latest[0]), float(recent))


def excess(level: Array, error: Array | float) -> Array:
    """How far each `level` stands above what its neighbours suggest, beyond what its `error` explains."""
    usual = np.array([_usual(level, place) for place in range(len(level))])
    return np.maximum(level - usual - error, 0)


def _usual(level: Array, place: int) -> float:
    """The median around `place`. A steady rise or fall is its own running median, so only a peak stands above it."""
    if len(level) < 3:
        return float(level.mean())
    if reach := min(NEIGHBOURS, place, len(level) - 1 - place):
        return float(np.median(level[place - reach : place + reach + 1]))
    # An end has neighbours on one side only, so it must also stand above the line through them.
    _, near, far = nearest = level[:3] if place == 0 else level[:-4:-1]
    return float(max(np.median(nearest), 2 * near - far))
