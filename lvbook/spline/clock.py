"""Market time, which runs slowly while the exchange is closed.

Little happens over a weekend, so Monday's options are worth hardly more than Friday's. Measured in market
time that step disappears, and what is left for the spline to fit is smooth.
"""

import numpy as np

from lvbook.market.quotes import Quotes
from lvbook.support.arrays import Array
from lvbook.support.days import DAYS_IN_A_YEAR

CLOSE = 16 / 24  # of a day: when the day's variance is complete
PACES = np.array([0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.55, 0.75, 1.0])  # a closed day's variance over an open one's
CLOSE_TOGETHER = 6.5  # days: expiries nearer than a week to each other show what a closed day is worth
TELLING = 70  # days: expiries later than this say little about it
FOLLOWED = 125  # days: later than this, one day more or less is lost in the spread


def market_time(quotes: Quotes, vols: Array) -> tuple[Array, Array]:
    """Calendar times from 0 to the last maturity, and the market time at each. It is linear between them.

    The pace of closed days is the one under which the variance at the money grows most evenly. Without a
    date, or without expiries less than a week apart to show that pace, market time is calendar time.
    """
    maturities, variances = _at_the_money(quotes, vols)
    days, ends = DAYS_IN_A_YEAR * maturities, np.array([0.0, quotes.maturity.max()])
    dense = days[: 1 + int(np.cumprod(np.diff(days) < CLOSE_TOGETHER).sum())]
    dense = dense[dense < TELLING]
    if quotes.date is None or len(dense) < 3:
        return ends, ends
    hour, minute = (quotes.time or "16:00").split(":")[:2]
    closes = np.arange(-1, np.ceil(days[-1]) + 2) + CLOSE - (int(hour) + int(minute) / 60) / 24
    dates = np.datetime64(quotes.date, "D") + np.arange(len(closes) - 1)

    def clock(open_days: Array, pace: float, times: Array) -> Array:
        elapsed = np.r_[0.0, np.cumsum(np.where(open_days, 1.0, pace))] / (5 + 2 * pace) * 7 / DAYS_IN_A_YEAR
        return np.interp(DAYS_IN_A_YEAR * times, closes, elapsed) - np.interp(0, closes, elapsed)

    def unevenness(choice: tuple[Array, float]) -> float:
        early = days <= dense[-1]
        spans = np.diff(clock(*choice, np.r_[0.0, maturities[early]]))
        rates = np.maximum(np.diff(np.r_[0.0, variances[early]]), 1e-12) / spans
        # Absolute changes, and capped, so that one event or one stale expiry does not decide.
        return float(np.minimum(abs(np.diff(np.log(rates))), 1.5).sum())

    calendars = np.is_busday(dates), np.is_busday(dates, holidays=_us_holidays(dates[0], dates[: 2 * FOLLOWED][-1]))
    open_days, pace = min(((entry, pace) for entry in calendars for pace in PACES[::-1]), key=unevenness)
    if pace == 1:
        return ends, ends
    # A weekend is spread over the trading day that ends it, and later over its whole interval between expiries,
    # since every change of pace costs each pricer a step.
    open_closes = closes[1:][open_days]
    changes = open_closes[1:-1][abs(np.diff(open_closes, 2)) > 0.5]
    changes = np.r_[open_closes[:1], changes]
    times = np.unique(
        np.r_[
            0.0, changes[(changes > 0.01) & (changes < min(FOLLOWED, days[-1]))] / DAYS_IN_A_YEAR, maturities, ends[1]
        ]
    )
    times = times[np.r_[np.diff(times) > 1e-9, True]]
    return times, clock(open_days, pace, times)


def _at_the_money(quotes: Quotes, vols: Array) -> tuple[Array, Array]:
    """The maturities that have an implied volatility, and the total variance at the forward at each."""
    known = np.flatnonzero(np.isfinite(vols))
    y, maturity = quotes.log_moneyness, quotes.maturity
    order = known[np.lexsort((y[known], maturity[known]))]
    maturities, starts = np.unique(maturity[order], return_index=True)
    middle = np.array([np.interp(0.0, y[part], vols[part]) for part in np.split(order, starts[1:])])
    return maturities, middle**2 * maturities


def _us_holidays(start: np.datetime64, end: np.datetime64) -> Array:
    """The days on which US exchanges close. They are used only where the quotes bear them out."""
    import holidays

    years = range(int(str(start)[:4]), int(str(end)[:4]) + 1)
    return np.array(sorted(holidays.financial_holidays("XNYS", years=years)), "datetime64[D]")
