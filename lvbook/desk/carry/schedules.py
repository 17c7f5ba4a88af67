"""The ex-dates of a chain's dividends, where nobody has given them.

The dividends are taken to come at equal intervals. Every such schedule is first scored by the forwards alone, which
is cheap. The forwards cannot tell two dates between the same expiries apart, but the calls' premiums can. So the
likeliest schedules are then fitted to the prices, and the best is moved a few days at a time while its score falls.
"""

from dataclasses import replace
from functools import cache

import numpy as np

from lvbook.desk.carry import estimate
from lvbook.desk.carry.dividends import HAIR
from lvbook.desk.carry.estimate import TELLING, Fit, odds
from lvbook.desk.carry.model import RATE_ERROR, SPOT_ERROR
from lvbook.desk.carry.pairs import Pairs
from lvbook.support.arrays import Array
from lvbook.support.days import DAYS_IN_A_YEAR

FORWARD_ERROR = 0.01  # a year: of a forward that was read without its dividends
SMALLEST = 1e-3  # of the spot: a smaller dividend is left to the steady yield
TRIED = {91: 6, 182: 2, 364: 2}  # by the days between dividends, the schedules that are fitted to the prices at first
MOST_APART = 5  # with more dividends than this, the search saves time by taking them for equal
MOVES = (16, 8, 4, 2, 1)  # days


def with_dividends(plain: Fit, few: Pairs) -> Fit:
    """The better of `plain`, which has no dividends, and the best schedule. `few` pairs serve for the search."""
    carry, forwards = plain.carry, plain.curves.forward(plain.carry.times)
    last = int(np.ceil(DAYS_IN_A_YEAR * carry.times[-1]))
    schedules = [(period, day) for period in TRIED for day in range(min(period, last))]
    eves = {schedule: _eves(*schedule, carry.times) for schedule in schedules}
    counts = np.array([np.searchsorted(dates, carry.times - 2 * HAIR) for dates in eves.values()])
    scores, rates, amounts = _by_forwards(plain, forwards, counts)

    @cache
    def trial(at: int) -> Fit:
        paying = replace(carry, eves=eves[schedules[at]])
        guess = np.full(len(paying.eves) if len(paying.eves) <= MOST_APART else 1, amounts[at])
        return estimate.start(paying, few, forwards, rates[at], guess).solved(estimate.STEPS_PER_SLOPE)

    def score(at: int) -> float:
        return trial(at).score if 0 <= at < len(schedules) and counts[at, -1] else np.inf

    likeliest = []
    for period, most in TRIED.items():
        among = np.flatnonzero([every == period for every, _ in schedules])
        likeliest += [int(among[at]) for at in _likeliest(scores[among], counts[among])[: most if carry.early else 1]]
    if not likeliest:
        return plain
    best = min(likeliest, key=score)
    rivals = [Fit.at(carry, plain.terms, few).solved(1), *map(trial, likeliest)]
    if score(best) < rivals[0].score:
        for days in MOVES * carry.early:
            best = min(best, best - days, best + days, key=score)
        found = _one_by_one(trial(best), plain.pairs)
        if len(found.carry.eves) and odds(found, plain) > TELLING:
            plain = found
    return replace(plain, rate_error=float(np.hypot(plain.rate_error, _scatter_of_rates(plain, rivals))))


def _one_by_one(found: Fit, pairs: Pairs) -> Fit:
    """The fit to all the `pairs` in which each dividend has its own amount, without those that prove too small."""
    terms = found.terms._replace(amounts=np.resize(found.terms.amounts, len(found.carry.eves)))
    found = Fit.at(found.carry, terms, pairs).solved()
    if (kept := found.terms.amounts > SMALLEST).all():
        return found
    terms = found.terms._replace(amounts=found.terms.amounts[kept])
    return Fit.at(replace(found.carry, eves=found.carry.eves[kept]), terms, pairs).solved()


def _eves(period: int, first: int, times: Array) -> Array:
    """The closes before the ex-dates, up to the last expiry. One on an expiry's day is that expiry's own close."""
    close = (DAYS_IN_A_YEAR * times[0] + HAIR) % 1
    eves = (np.arange(first, DAYS_IN_A_YEAR * times[-1] - close - 0.5, period) + close) / DAYS_IN_A_YEAR
    nearest = times[np.searchsorted(times, eves - 0.5 / DAYS_IN_A_YEAR)]
    return np.where(abs(nearest - eves) < 0.5 / DAYS_IN_A_YEAR, nearest, eves)


def _by_forwards(plain: Fit, forwards: Array, counts: Array) -> tuple[Array, Array, Array]:
    """The score, growth g and amount a of each schedule, which has paid `counts` dividends by each expiry.

    Between two expiries, Δlog F = g ΔT − a Δcount. And g is near the rate, which hidden dividends may have spoiled.
    """
    carry = plain.carry
    errors = np.hypot(carry.gap_errors(), FORWARD_ERROR * carry.times)
    errors[0] = np.hypot(errors[0], SPOT_ERROR if carry.has_spot else np.inf)
    errors = np.append(errors, RATE_ERROR)
    seen = np.append(np.diff(np.log(forwards / carry.level), prepend=0), plain.terms.rate) / errors
    by_growth = np.append(np.diff(carry.times, prepend=0), 1)
    by_amount = np.pad(-np.diff(counts, prepend=0), ((0, 0), (0, 1)))
    rows = np.stack(np.broadcast_arrays(by_growth / errors, by_amount / errors), axis=2)  # schedules, gaps, terms
    z = np.zeros(rows.shape[:2])
    for _ in range(5):
        weighted = rows.transpose(0, 2, 1) * estimate.weight(z)[:, None]
        terms = np.linalg.solve(weighted @ rows + np.eye(2), (weighted @ seen)[..., None])
        terms[:, 1] = np.maximum(terms[:, 1], SMALLEST)
        z = seen - (rows @ terms)[..., 0]
    return estimate.loss(z).sum(axis=1), *terms[..., 0].T


def _likeliest(scores: Array, counts: Array) -> list[int]:
    """Schedules in order of promise: the middle and the ends of each run that pays between the same expiries."""
    runs = np.split(np.arange(len(scores)), 1 + np.flatnonzero(np.diff(counts, axis=0).any(axis=1)))
    runs = sorted((run for run in runs if counts[run[0], -1]), key=lambda run: scores[run[0]])
    places = [place for run in runs for place in (run[len(run) // 2], run[-1], run[0])[: 1 + len(run) // 4]]
    return list(dict.fromkeys(map(int, places)))


def _scatter_of_rates(chosen: Fit, rivals: list[Fit]) -> float:
    """How far the rates of rival schedules lie from the chosen one's, each weighed by the odds on it."""
    leads = np.array([odds(rival, rivals[0]) - TELLING * bool(len(rival.carry.eves)) for rival in rivals])
    gaps = np.array([rival.terms.rate - chosen.terms.rate for rival in rivals])
    return float(np.sqrt(np.average(gaps**2, weights=np.exp((leads - leads.max()) / 2))))
