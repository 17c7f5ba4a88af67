"""How prices respond to the spot, to volatility and to a day's passing."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr

from lvbook.desk.risk import american_greeks
from lvbook.desk.risk.carry import shift
from lvbook.desk.risk.scenario import HOLDS
from lvbook.market import black
from lvbook.market.quotes import is_call
from lvbook.pricing import pde
from lvbook.pricing.diffusion import Diffusion, time_grid
from lvbook.pricing.pde import SAME_TIME
from lvbook.support.arrays import Array, positive
from lvbook.support.days import DAYS_IN_A_YEAR, When
from lvbook.support.errors import InputError
from lvbook.surface.values import Values

POINT, DAY = 0.01, 1 / DAYS_IN_A_YEAR
BUMP = 0.05  # of the spot, in standard deviations to the option's expiry. It is rounded, so that expiries share solves
NO_PREMIUM = 1e-4  # of the price
TINY = 1e-100  # the deviation of an option with no time value


def greeks(surface: Values, strike: ArrayLike, maturity: When, kind: ArrayLike, hold: str, style: str) -> pd.DataFrame:
    """The table that `Surface.greeks` describes."""
    if not isinstance(hold, str) or hold not in ("smile", *HOLDS):
        raise InputError(f"hold must be 'smile', 'local_vol' or 'moneyness', not {hold!r}.")
    given = positive("strike", strike), positive("maturity", surface.years(maturity)), is_call(kind)
    strike, maturity, call = (array.ravel() for array in np.broadcast_arrays(*given))
    kind = np.where(call, "call", "put")

    table = pd.DataFrame({"strike": strike, "maturity": maturity, "kind": kind})
    table["price"] = surface.price(strike, maturity, kind, style)
    table[["delta", "gamma", "vega", "theta"]] = np.transpose(_black(surface, strike, maturity, call))
    expiries, slot = np.unique(maturity, return_inverse=True)
    deviations = np.ravel([surface._diffusion.deviation(expiry) for expiry in expiries])
    bumps = 2 ** np.round(np.log2(BUMP * np.minimum(deviations, 1)))[slot]
    if hold != "smile":
        for bump in np.unique(bumps):
            at = bumps == bump
            table.loc[at, ["delta", "gamma", "theta"]] = _held(surface, strike[at], maturity[at], call[at], hold, bump)
    if style == "american":
        # An option that is never worth exercising early keeps its European Greeks.
        early = (
            table["price"]
            > (1 + NO_PREMIUM) * surface.price(strike, maturity, kind, "european") + NO_PREMIUM**2 * strike
        )
        for expiry in np.unique(maturity[early]):
            at = early.to_numpy() & (maturity == expiry)
            found = american_greeks.of_expiry(surface, strike[at], expiry, call[at], hold, bumps[at][0])
            table.loc[at, ["delta", "gamma", "vega", "theta"]] = found
    return table.assign(held=hold)


def _black(surface: Values, strike: Array, maturity: Array, call: Array) -> tuple[Array, Array, Array, Array]:
    """Delta, gamma, vega and theta at each option's own implied volatility v, with U the discounted forward.

    delta = ±U N(±d₁) / S,    gamma = U n(d₁) / (S² v √T),    vega = U n(d₁) √T
    """
    y = surface.curves.log_moneyness(strike, maturity)
    worthless = surface.price(strike, maturity, np.where(y < 0, "put", "call"), "european") == 0
    vol = np.where(worthless, TINY, surface.implied_vol(strike, maturity))
    deviation = vol * np.sqrt(maturity)
    unit, risky = surface.curves.unit(maturity), surface.curves.displaced
    level = surface.forward(maturity)  # over its derivative in what hedges the option
    if surface.underlying != "future":
        level = level * risky.spot / risky.forward(maturity)
    sign = np.where(call, 1, -1)

    delta = sign * unit * ndtr(sign * (-y / deviation + deviation / 2)) / level
    gamma = unit * black.vega(y, deviation) / (level**2 * deviation)
    vega = unit * black.vega(y, deviation) * np.sqrt(maturity) * POINT
    today = _price_after(surface, 0.0, strike, maturity, call, vol)
    tomorrow = _price_after(surface, np.minimum(DAY, maturity), strike, maturity, call, vol)
    return delta, gamma, vega, tomorrow - today


def _price_after(surface: Values, years: ArrayLike, strike: Array, maturity: Array, call: Array, vol: Array) -> Array:
    """Black's price at `vol` after `years` with the market at rest."""
    curves = surface.curves
    forward = curves.displaced.forward(maturity) * np.exp(shift(surface, 0.0, years)) + curves.floor(maturity)
    discount = surface.discount(maturity) / surface.discount(years)
    y = np.log(strike / forward)
    return discount * forward * (black.time_value(y, vol * np.sqrt(maturity - years)) + black.intrinsic(y, call))


def _held(surface: Values, strike: Array, maturity: Array, call: Array, hold: str, bump: float) -> Array:
    """Columns of European delta, gamma and theta, from differences between scenarios.

    All are solved on one grid, whose error then cancels. A day is a very small part of a long option's price.
    """
    diffusion, curves = surface._diffusion, surface.curves
    expiries, lasts = np.unique(maturity), maturity > DAY + SAME_TIME
    y, times = pde.grids(diffusion, expiries)
    if lasts.any():
        times = np.union1d(times, DAY + time_grid(expiries[-1:] - DAY, pde.STEPS // 2)[0][:-1])
    today = surface._displace(strike, maturity)[0]

    def price(spot: float, years: float = 0.0) -> Array:
        change = float(shift(surface, spot, years))
        seen_from = np.exp(change) if hold == "local_vol" else 1.0
        later = Diffusion(lambda level, time: diffusion.local_vol(level * seen_from, time + years), np.ones_like)
        value = pde.solve(later, y, times[times >= years] - years, today - change, maturity - years)
        risky = curves.displaced.forward(maturity) * np.exp(change)
        payoff = np.maximum(np.where(call, 1, -1) * (risky + curves.floor(maturity) - strike), 0)
        return (risky * value + payoff) * curves.discount(maturity) / curves.discount(years)

    down, middle, up = price(-bump), price(0.0), price(bump)
    tomorrow = _price_after(surface, maturity, strike, maturity, call, np.zeros(1))
    if lasts.any():
        tomorrow[lasts] = price(0.0, DAY)[lasts]
    step = bump * (surface.forward(maturity) if surface.underlying == "future" else surface.spot)
    return np.column_stack([(up - down) / (2 * step), (up - 2 * middle + down) / step**2, tomorrow - middle])
