"""A cut of a whole chain to the size of the paper's DAX sets."""

import numpy as np

from lvbook.market.quotes import Quotes

TENORS = (0.1, 0.17, 0.25, 0.35, 0.5, 0.75, 1.0)  # years
MONEYNESS = np.linspace(0.75, 1.2, 31)  # strikes over the spot


def cut(quotes: Quotes) -> Quotes:
    """About 200 quotes: at the expiry nearest each of `TENORS`, the quote nearest each strike of `MONEYNESS`."""
    chosen = []
    for tenor in TENORS:
        expiry = np.flatnonzero(quotes.maturity == quotes.maturity[abs(quotes.maturity - tenor).argmin()])
        chosen.append(expiry[abs(quotes.strike[expiry, None] / quotes.spot - MONEYNESS).argmin(axis=0)])
    return quotes.select(np.unique(chosen))
