"""How European prices respond to the spot, to volatility and to a day's passing."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr

from lvbook.desk.risk.carry import carry
from lvbook.desk.risk.scenario import HOLDS, moved
from lvbook.market import black
from lvbook.market.quotes import is_call
from lvbook.pricing.pde import SAME_TIME
from lvbook.support.arrays import Array, positive
from lvbook.support.days import DAYS_IN_A_YEAR, When
from lvbook.support.errors import InputError
from lvbook.surface.values import Values

POINT, DAY = 0.01, 1 / DAYS_IN_A_YEAR
BUMP = 0.05  # of the spot, in standard deviations to the option's expiry
TINY = 1e-100  # the deviation of an option with no time value


def greeks(surface: Values, strike: ArrayLike, maturity: When, kind: ArrayLike, hold: str) -> pd.DataFrame:
    """The table that `Surface.greeks` describes."""
    if not isinstance(hold, str) or hold not in ("smile", *HOLDS):
        raise InputError(f"hold must be 'smile', 'local_vol' or 'moneyness', not {hold!r}.")
    given = positive("strike", strike), positive("maturity", surface.years(maturity)), is_call(kind)
    strike, maturity, call = (array.ravel() for array in np.broadcast_arrays(*given))
    kind = np.where(call, "call", "put")

    delta, gamma, vega, theta = _black(surface, strike, maturity, call)
    if hold != "smile":
        for expiry in np.unique(maturity):
            chosen = maturity == expiry
            delta[chosen], gamma[chosen], theta[chosen] = _bumped(surface, strike[chosen], expiry, call[chosen], hold)
    terms = {"strike": strike, "maturity": maturity, "kind": kind, "price": surface.price(strike, maturity, kind)}
    return pd.DataFrame(terms | {"delta": delta, "gamma": gamma, "vega": vega, "theta": theta, "held": hold})


def _black(surface: Values, strike: Array, maturity: Array, call: Array) -> tuple[Array, Array, Array, Array]:
    """Delta, gamma, vega and theta at each option's own implied volatility v, with U the discounted forward.

    delta = ±U N(±d₁) / S,    gamma = U n(d₁) / (S² v √T),    vega = U n(d₁) √T
    """
    y = surface.curves.log_moneyness(strike, maturity)
    worthless = surface.price(strike, maturity, np.where(y < 0, "put", "call")) == 0
    vol = np.where(worthless, TINY, surface.implied_vol(strike, maturity))
    deviation = vol * np.sqrt(maturity)
    unit, level = surface.curves.unit(maturity), _level(surface, maturity)
    sign = np.where(call, 1, -1)

    delta = sign * unit * ndtr(sign * (-y / deviation + deviation / 2)) / level
    gamma = unit * black.vega(y, deviation) / (level**2 * deviation)
    vega = unit * black.vega(y, deviation) * np.sqrt(maturity) * POINT
    today = _price_after(surface, 0.0, strike, maturity, call, vol)
    tomorrow = _price_after(surface, np.minimum(DAY, maturity), strike, maturity, call, vol)
    return delta, gamma, vega, tomorrow - today


def _price_after(surface: Values, years: ArrayLike, strike: Array, maturity: Array, call: Array, vol: Array) -> Array:
    """Black's price at `vol` after `years` with the market at rest."""
    forward = surface.forward(maturity) * np.exp(-carry(surface, years))
    discount = surface.discount(maturity) / surface.discount(years)
    y = np.log(strike / forward)
    return discount * forward * (black.time_value(y, vol * np.sqrt(maturity - years)) + black.intrinsic(y, call))


def _bumped(surface: Values, strike: Array, expiry: float, call: Array, hold: str) -> tuple[Array, Array, Array]:
    """Delta, gamma and theta of one expiry's options, from differences between scenarios."""

    def price(spot: float, years: float = 0.0) -> Array:
        later = moved(surface, spot, years, hold, expiry)
        return later.price(strike, expiry - years, np.where(call, "call", "put"))

    deviation = float(surface.mean_local_vol(surface.forward(expiry), 0, expiry)) * expiry**0.5
    bump = BUMP * min(deviation, 1)
    step = bump * _level(surface, np.array(expiry))
    down, middle, up = price(-bump), price(0.0), price(bump)
    if expiry > DAY + SAME_TIME:
        tomorrow = price(0.0, DAY)
    else:
        tomorrow = _price_after(surface, expiry, strike, np.array(expiry), call, np.zeros(1))
    return (up - down) / (2 * step), (up - 2 * middle + down) / step**2, tomorrow - middle


def _level(surface: Values, maturity: Array) -> Array:
    """The price of what hedges each option: the spot, or the future of its expiry."""
    return surface.forward(maturity) if surface.underlying == "future" else np.full(maturity.shape, surface.spot)
