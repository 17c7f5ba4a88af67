"""Expiries that were quoted at another spot than the rest of their chain."""

import numpy as np

from lvbook.desk.carry.foreign import FRESH
from lvbook.desk.carry.rates import growth_of
from lvbook.support.arrays import Array
from lvbook.support.days import DAYS_IN_A_YEAR

UNEXPLAINED = (0.003, 0.025)  # how far a forward may move beyond its rate and dividends: at once, and a year
IDLE_SHARE = 0.1  # of its life: an expiry that has not traded for longer is old, as any is after a week
QUARTER = 0.25  # years between dividends, at the least


def expiries(times: Array, forwards: Array, rate: float, spot: float | None, idle: Array) -> dict[float, float]:
    """Each such expiry, with how much higher its spot was, as a share. `idle` is the days since any of it traded."""
    if len(times) < 3:
        return {}
    is_old = idle > np.clip(IDLE_SHARE * DAYS_IN_A_YEAR * times, 1, FRESH)
    return _left_behind(times, forwards, rate, is_old) or _outgrowing(times, forwards, rate, spot)


def _slack(gaps: Array) -> Array:
    return UNEXPLAINED[0] + UNEXPLAINED[1] * gaps


def _left_behind(times: Array, forwards: Array, rate: float, is_old: Array) -> dict[float, float]:
    """The old expiries that are off the trend of those that trade, by more than any dividend that those show."""
    if is_old.all():
        return {}
    fresh, found = np.flatnonzero(~is_old), {}
    level = np.log(forwards) - np.nan_to_num(growth_of(times[fresh], forwards[fresh]), nan=rate) * times
    dividend = -np.diff(level[fresh]).min(initial=0)
    for at in np.flatnonzero(is_old):
        neighbours = np.r_[fresh[fresh < at][-1:], fresh[fresh > at][:1]]
        sizes, gaps = level[at] - level[neighbours], abs(times[at] - times[neighbours])
        if np.all(abs(sizes) > _slack(gaps) + dividend * np.ceil(gaps / QUARTER)):
            found[times[at]] = sizes.mean()
    return found


def _outgrowing(times: Array, forwards: Array, rate: float, spot: float | None) -> dict[float, float]:
    """A forward that falls behind may have paid a dividend. But none can outgrow both the `rate` and its own trend.

    Where one does, either that expiry is too high or the one before is too low: the one that is out on its other side
    too. A spot may be stale itself, so it speaks against the first expiry only if the second agrees with it.
    """
    gaps, changes = np.diff(times), np.diff(np.log(forwards))
    trend = np.nan_to_num(growth_of(times, forwards), nan=rate)
    slack = _slack(gaps)
    excess = np.r_[0, changes - trend * gaps, 0]  # into each expiry, and out of the last
    found: dict[float, float] = {}
    for at in 1 + np.flatnonzero(changes - max(trend, rate) * gaps > slack):
        before, rise, after = excess[at - 1 : at + 2]
        is_high = after < before if min(before, after) < -rise / 2 else at > 1
        found |= {times[at]: rise} if is_high else {times[at - 1]: -rise}
    if spot and not found:
        first, second = np.log(forwards[:2] / spot) - trend * times[:2]
        if first > 2 * UNEXPLAINED[0] + slack[0] and abs(second) < first / 4:
            found[times[0]] = first
    return found
