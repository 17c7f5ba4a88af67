"""Which stages hold an event, such as an earnings report, judged from the variance at the money.

Each stage has a constant that lifts its σ alone. Most should be near 0 and a few are large, so their prior needs
a heavy tail. It is a Gaussian whose variance is set for each stage before the fit, and grows quickly with how far
that stage stands above its neighbours. The penalty then stays quadratic, and the same for a warm start as for a
cold one.
"""

import numpy as np

from lvbook.market import black
from lvbook.spline.frame import Frame
from lvbook.support.arrays import Array
from lvbook.surface.ordinary import excess

NEAR = 1.0  # standard deviations: an expiry with no quote this near the forward gives no variance at the money
PAIRS = 3  # of strikes around the forward, whose median survives one stale quote
# In log σ: where the variance of a stage's constant has doubled. A lower one takes smooth swells for events, which
# costs the band its coverage, and the fit its accuracy between expiries.
ORDINARY_EXCESS = 0.1
POWER = 8
MOST_FREEDOM = 1e4  # by then the constant is as good as free


def freedom(frame: Frame, y: Array, tau: Array, deviation: Array, standard_error: Array) -> Array:
    """The factor on the prior variance of each stage's constant: 1 + (excess / ORDINARY_EXCESS)^POWER.

    A stage's level is log σ = ½ log(variance gained at the money / its length), and `excess` is taken of that.

    Args:
        frame: Its stages are meant.
        y: Each quote's log-moneyness.
        tau: Its market time.
        deviation: Its implied volatility times the root of its maturity, or NaN.
        standard_error: Of its time value.
    """
    expiries = [_at_the_money(y[at], deviation[at], standard_error[at]) for at in _ends(frame, tau)]
    variance, error = np.array(expiries).T
    gained = np.diff(variance, prepend=0.0)
    gained_error = np.hypot(error, np.r_[0.0, error[:-1]])
    known = gained > 0
    lengths = np.diff(frame.stages, prepend=0.0)
    level = np.log(gained[known] / lengths[known]) / 2
    level_error = gained_error[known] / gained[known] / 2
    result = np.ones(len(frame.stages))
    result[known] += (excess(level, level_error) / ORDINARY_EXCESS) ** POWER
    return np.minimum(result, MOST_FREEDOM)


def _ends(frame: Frame, tau: Array) -> list[Array]:
    """For each stage, the positions of the quotes that expire as it ends."""
    return [np.flatnonzero(abs(tau - end) <= 1e-9 * end) for end in frame.stages]


def _at_the_money(y: Array, deviation: Array, standard_error: Array) -> tuple[float, float]:
    """One expiry's total variance at the forward, and its standard error. NaN if the quotes do not show it."""
    if not (abs(y) < NEAR * deviation).any():
        return np.nan, np.nan
    order = np.argsort(y)
    order = order[deviation[order] > 0]
    y, deviation, standard_error = y[order], deviation[order], standard_error[order]
    # A stale quote must not pass for an event, so each of the nearest pairs of strikes gives a reading of its own.
    pair = np.floor(abs(np.arange(len(y)) + 0.5 - np.searchsorted(y, 0.0)))
    chosen = [pair == number for number in range(PAIRS) if number in pair]
    readings = np.array([np.interp(0.0, y[two], deviation[two] ** 2) for two in chosen])
    variance = np.median(readings)
    scatter = np.median(abs(readings - variance))
    nearest = abs(y).argmin()
    noise = 2 * deviation[nearest] * standard_error[nearest] / black.vega(y[nearest], deviation[nearest])
    return float(variance), float(np.hypot(noise, scatter))
