"""Markets with a known answer, for tests, benchmarks and the book's default example."""

import datetime as dt

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lvbook.market import black
from lvbook.market.curves import Curves
from lvbook.support.arrays import Array
from lvbook.support.days import DAYS_IN_A_YEAR

SKEW, CURVATURE = -0.6, 0.9  # ρ and η of Gatheral and Jacquier's surface SVI, with φ = η / √θ


def smile_variance(y: ArrayLike, maturity: ArrayLike, vol: float = 0.2) -> Array:
    """The total implied variance of an arbitrage-free, index-like market with at-the-money volatility `vol`."""
    theta = vol**2 * np.asarray(maturity)
    scaled = CURVATURE * np.asarray(y) / np.sqrt(theta * (1 + theta))
    return theta / 2 * (1 + SKEW * scaled + np.sqrt((scaled + SKEW) ** 2 + 1 - SKEW**2))


def chain(
    days: tuple[int, ...] = (14, 35, 63, 119, 182, 364),
    strikes: int = 31,
    *,
    curves: Curves | None = None,
    date: dt.date = dt.date(2026, 3, 17),
    seed: int = 0,
) -> pd.DataFrame:
    """An invented option chain as a vendor might list it, with both sides, noise and a tick of 0.05."""
    curves, random, parts = curves or Curves.flat(4000.0, 0.04, 0.015), np.random.default_rng(seed), []
    for count in days:
        maturity = count / DAYS_IN_A_YEAR
        strike = np.unique(np.round(curves.spot * np.exp(0.2 * maturity**0.5 * np.linspace(-4, 2.5, strikes))))
        y = curves.log_moneyness(strike, maturity)
        value = black.time_value(y, np.sqrt(smile_variance(y, maturity)))
        for kind in ("call", "put"):
            price = curves.unit(maturity) * (value + black.intrinsic(y, kind == "call"))
            half_spread = 0.1 + 0.004 * price
            mid = price + half_spread * random.uniform(-0.5, 0.5, len(price))
            bid, ask = np.floor((mid - half_spread) * 20) / 20, np.ceil((mid + half_spread) * 20) / 20
            terms = {"quote_date": str(date), "expiration": str(date + dt.timedelta(count)), "strike": strike}
            parts.append(pd.DataFrame(terms | {"option_type": kind, "bid": np.maximum(bid, 0), "ask": ask}))
    return pd.concat(parts, ignore_index=True).assign(underlying_price=curves.spot)
