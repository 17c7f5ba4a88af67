"""The early-exercise premium before there is a surface: on a trinomial lattice, at each quote's own volatility.

The asset is the cash dividends that it will pay before expiry, plus a rest that is lognormal about its forward.
"""

import numpy as np

from lvbook.desk.carry.dividends import owed
from lvbook.market import black
from lvbook.market.curves import Curves
from lvbook.support.arrays import Array

STEPS = 36
SPACING = (1.5 / STEPS) ** 0.5  # between nodes, in deviations at expiry: each branch then has a chance of a third
REACH = 19  # nodes on each side of the forward: nearly four deviations
NODES = SPACING * np.arange(-REACH, REACH + 1)[:, None]
EVEN = np.linspace(0, 1, STEPS + 1)
ROUNDED_FROM = 0.9  # of the life: later payoffs are averaged over a cell, or the strike's place in it would show
FASTEST = 1.45  # times the mean variance: at 1.5 the middle branch has no chance left
CHUNK = 256
NEGLIGIBLE = 1e-6  # of the spot: a smaller premium is the lattice's own error
ROUNDS = 12
SETTLED = 2e-4  # a change in the deviation, relative to it, at which the search for it stops


def solve(*columns: Array) -> Array:
    """`_solve`, for as many options at a time as fit in the processor's cache."""
    starts = range(0, len(columns[-1]), CHUNK)
    return np.concatenate([_solve(*(one[..., at : at + CHUNK] for one in columns)) for at in starts])


def _solve(
    times: Array, forwards: Array, discounts: Array, owed: Array, strike: Array, sign: Array, deviation: Array
) -> Array:
    """The premium of each option, in money.

    Args:
        times: When it may be exercised, from 0 to expiry, in shape (times, options). A time may repeat.
        forwards: The forward for each of those times.
        discounts: The discount factor for each.
        owed: Today's value of the dividends between each time and expiry.
        strike: The strike of each option.
        sign: 1 for a call and −1 for a put.
        deviation: σ √T.
    """
    # The whole asset has a steady volatility, so its risky part has a higher one while dividends are owed.
    pace = np.minimum((1 - owed / (discounts * forwards)) ** -2.0, FASTEST)
    life = np.cumsum(np.diff(times, axis=0, prepend=0) * pace, axis=0)
    life /= life[-1]
    branch = np.diff(life, axis=0) / (2 * SPACING**2)
    growth = np.cumprod(1 + 2 * branch * (np.cosh(deviation * SPACING) - 1), axis=0)
    asset = sign * (discounts * forwards - owed) / np.vstack([np.ones_like(strike), growth])
    cash, factor = sign * (discounts * strike - owed), np.exp(NODES * deviation)
    cell, late = discounts[-1] * strike * deviation * SPACING, life.min(axis=1) > ROUNDED_FROM
    today = asset[0] - cash[0]
    # Single precision is faster, and its rounding is far below the lattice's own error.
    branch, asset, cash, factor, cell = (one.astype(np.float32) for one in (branch, asset, cash, factor, cell))
    payoffs = factor * asset[:, None]  # times, nodes, options
    payoffs -= cash[:, None]
    payoffs[late] = np.maximum(payoffs[late], 0) + np.maximum(cell / 2 - abs(payoffs[late]), 0) ** 2 / (2 * cell)
    values = np.hstack([payoffs[-1]] * 2)  # the European options, and then the American
    branch = np.hstack([np.broadcast_to(branch, asset[1:].shape)] * 2)
    upper, lower, inner, early = values[1:], values[:-1], values[1:-1], values[:, len(strike) :]
    slopes, bends = np.empty_like(upper), np.empty_like(inner)
    above, below = slopes[1:], slopes[:-1]
    for chance, payoff in zip(branch[::-1], payoffs[-2::-1], strict=True):
        np.subtract(upper, lower, out=slopes)
        np.subtract(above, below, out=bends)
        bends *= chance
        inner += bends
        np.maximum(early, payoff, out=early)
    european, american = values[REACH].reshape(2, -1).astype(float)
    # An option that is exercised today is worth just that, so the lattice's error has nothing to cancel against.
    y, alive = np.log(strike / forwards[-1]), american > payoffs[0, REACH]
    exact = discounts[-1] * forwards[-1] * (black.time_value(y, deviation) + black.intrinsic(y, sign > 0))
    return np.where(alive, np.maximum(american - european, today - exact), np.maximum(today - exact, 0))


def premium(strike: Array, maturity: Array, is_call: Array, vol: Array, curves: Curves, future: bool = False) -> Array:
    """The premium of each option in money, at its own flat volatility. The arrays have one dimension."""
    result, eves = np.zeros(len(strike)), curves.eves
    for expiry in np.unique(maturity):
        at = np.flatnonzero(maturity == expiry)
        times = np.sort(np.append(expiry * EVEN, eves[eves < expiry]))
        paths = times, curves.forward(np.full_like(times, expiry) if future else times), curves.discount(times)
        columns = [np.tile(path[:, None], len(at)) for path in (*paths, owed(curves, times, expiry))]
        result[at] = solve(*columns, strike[at], np.where(is_call[at], 1.0, -1.0), vol[at] * expiry**0.5)
    return result


def implied_premium(
    strike: Array, maturity: Array, is_call: Array, price: Array, bid: Array, curves: Curves, future: bool
) -> Array:
    """The premium at the volatility that gives each American `price`.

    It is NaN where the quote does not fix a volatility, because the option may be worth no more alive than exercised.
    """
    y, unit = curves.log_moneyness(strike, maturity), curves.unit(maturity)
    value = price / unit - black.intrinsic(y, is_call)
    root = np.sqrt(maturity)
    deviation = black.implied_vol(y, maturity, value) * root
    result, at = np.zeros(len(price)), np.flatnonzero(np.isfinite(deviation))
    earlier, slope = np.full(len(price), np.nan), np.zeros(len(price))
    for _ in range(ROUNDS):
        found = premium(strike[at], maturity[at], is_call[at], deviation[at] / root[at], curves, future)
        slope[at] = np.nan_to_num((found - result[at]) / unit[at] / (deviation[at] - earlier[at]))
        result[at], earlier[at] = found, deviation[at]
        vega = black.vega(y[at], deviation[at]) + 1e-12
        excess = black.time_value(y[at], deviation[at]) + found / unit[at] - value[at]
        step = np.clip(excess / np.maximum(vega + slope[at], vega / 20), -deviation[at] / 2, deviation[at] / 3)
        deviation[at] -= step
        if not len(at := at[abs(step) > SETTLED * deviation[at]]):
            break
    result[at] = np.nan
    result[result < NEGLIGIBLE * curves.spot] = 0
    now = np.where(is_call, 1, -1) * ((curves.forward(maturity) if future else curves.spot) - strike)
    return np.where((result > 0) & (np.fmin(bid, price) <= now + 1e-9 * curves.spot), np.nan, result)
