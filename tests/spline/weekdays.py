"""A market with an expiry on every weekday, and quiet weekends."""

import numpy as np

import lvbook
from tests.support import black_scholes

OPEN, CLOSED = 0.25**2, 0.2 * 0.25**2  # the variance rates
WEEKLY_VOL = np.sqrt((5 * OPEN + 2 * CLOSED) / 7)


def daily_quotes(date, days=18):
    """The quotes at the close of `date`, for that many calendar days ahead."""
    is_open = np.is_busday(np.datetime64(date) + np.arange(1, days + 1))
    variance = np.cumsum(np.where(is_open, OPEN, CLOSED))[is_open, None] / 365
    maturity = np.arange(1, days + 1)[is_open, None] / 365
    strike = 100 * np.exp(np.sqrt(variance) * np.linspace(-2, 2, 9))
    kind = np.where(strike < 100, "put", "call")
    price = black_scholes(strike, maturity, kind, np.sqrt(variance / maturity), 100)
    curves = lvbook.Curves.flat(100, 0)
    return lvbook.Quotes.from_arrays(
        maturity, strike, kind, price, curves, bid=price - 0.003, ask=price + 0.003, date=date
    )
