"""How finely quotes state their prices."""

import numpy as np

from lvbook.market import black
from lvbook.market.quotes import Quotes
from lvbook.support.arrays import Array

FINEST = 1e-8  # of the forward: no market quotes a price this small, and no grid here resolves one
POINT = 0.01
FEWEST_PRICES = 5  # fewer could be round by chance
# The decimal steps and the binary fractions, coarsest first.
TICKS = np.union1d(np.outer(10.0 ** np.arange(1, -7, -1), [1, 0.5, 0.25]), 0.5 ** np.arange(9))[::-1]


def tick(quotes: Quotes) -> float:
    """The step in which the bids and asks were quoted, in money. It is 0 if they share none."""
    quoted = np.concatenate([side[side > 0] + quotes.premium[side > 0] for side in (quotes.bid, quotes.ask)])
    return shared_step(quoted)


def shared_step(prices: Array) -> float:
    """The coarsest usual tick that all the prices are multiples of, or 0."""
    prices = np.unique(prices)
    if len(prices) < FEWEST_PRICES:
        return 0.0
    return float(next((step for step in TICKS if abs(prices / step - np.round(prices / step)).max() < 1e-4), 0.0))


def price_resolution(quotes: Quotes) -> Array:
    """For each quote, in money, how far rounding alone may have moved its price: half of the tick that they share."""
    return np.maximum(shared_step(quotes.price) / 2, FINEST * quotes.curves.unit(quotes.maturity))


def vega(quotes: Quotes, vols: Array) -> Array:
    """The slope of each price, in money, in its implied volatility `vols`."""
    root = np.sqrt(quotes.maturity)
    return black.vega(quotes.log_moneyness, vols * root) * root * quotes.curves.unit(quotes.maturity)


def determines_vol(quotes: Quotes, vols: Array) -> Array:
    """Whether each price pins its implied volatility `vols` down, or would round to the same a point away."""
    return POINT * vega(quotes, vols) > 2 * price_resolution(quotes)
