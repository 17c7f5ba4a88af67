"""The Greeks of American options, read from the backward equation's solution at nearby spots and a day later."""

import numpy as np
from scipy.interpolate import CubicSpline

from lvbook.desk.carry.american import Market, Mesh
from lvbook.desk.risk.carry import shift
from lvbook.market import black
from lvbook.pricing.diffusion import Diffusion
from lvbook.support.arrays import Array
from lvbook.support.days import DAYS_IN_A_YEAR
from lvbook.surface.values import Values

FINENESS = 3
VOL_BUMP = 0.01  # as a share of the volatility
ALIKE = 0.4  # options whose log volatilities are this close share a mesh


def of_expiry(surface: Values, strike: Array, expiry: float, call: Array, hold: str, bump: float) -> Array:
    """Columns of delta, gamma, vega and theta. Vega, and all four with the smile held, are at each one's own flat σ."""
    market, sign = Market.of(surface), np.where(call, 1.0, -1.0)
    day = min(1 / DAYS_IN_A_YEAR, expiry)
    shifts = np.array([shift(surface, -bump), 0.0, shift(surface, bump), shift(surface, 0.0, day)])
    prices, vega = np.empty((4, len(strike))), np.empty(len(strike))

    vols = _flat_vols(surface, strike, expiry)
    typical = np.exp(ALIKE * np.round(np.log(vols) / ALIKE))
    for vol in np.unique(typical):
        at = typical == vol
        mesh = Mesh.of(_flat(market, vol), expiry, FINENESS, day)
        ratios = vols[at] / vol
        prices[:, at] = _prices(mesh, strike[at], sign[at], day, shifts, vol=ratios)
        higher, lower = (
            _prices(mesh, strike[at], sign[at], day, shifts, vol=ratios * (1 + side * VOL_BUMP))[1] for side in (1, -1)
        )
        vega[at] = (higher - lower) / (2 * VOL_BUMP * vols[at]) / 100

    if hold != "smile":
        mesh = Mesh.of(market, expiry, FINENESS, day)
    if hold == "local_vol":
        prices = _prices(mesh, strike, sign, day, shifts)
    elif hold == "moneyness":  # the mesh slides along with the asset
        for row, change in enumerate(shifts):
            prices[row] = _prices(mesh, strike, sign, day, np.zeros(4), scale=np.exp(change))[row]
    down, middle, up, tomorrow = prices
    step = bump * (surface.forward(expiry) if surface.underlying == "future" else surface.spot)
    return np.column_stack([(up - down) / (2 * step), (up - 2 * middle + down) / step**2, vega, tomorrow - middle])


def _prices(mesh: Mesh, strike: Array, sign: Array, day: float, at: Array, **changes: Array) -> Array:
    """Rows of prices: today's at the first three levels `at`, and that after `day` at the fourth."""
    tomorrow = int(np.argmin(abs(mesh.times - day)))
    result = np.empty((4, len(strike)))
    asset = changes.get("scale", 1.0) * mesh.risky[-1] * np.exp(at[3]) + mesh.certain[-1]
    result[3] = np.maximum(sign * (asset / mesh.discounts[-1] - strike), 0)
    for step, (_, held, now) in zip(
        reversed(range(len(mesh.variances))), mesh.march(strike, sign, **changes), strict=True
    ):
        for rows in [slice(3)] * (step == 0) + [slice(3, 4)] * (step == tomorrow):
            values = (CubicSpline(np.exp(mesh.y), part.T)(np.exp(at[rows])) for part in (held, now))
            result[rows] = np.maximum(*values) / mesh.discounts[step]
    return result


def _flat(market: Market, vol: float) -> Market:
    """The market with one volatility for the whole asset."""
    curves = market.curves
    diffusion = Diffusion(lambda *_: vol, curves.forward).displaced(curves.floor, curves.eves)
    return Market(diffusion, curves, market.underlying)


def _flat_vols(surface: Values, strike: Array, expiry: float) -> Array:
    """For each strike, the one volatility of the whole asset that gives about its European price.

    That is the displaced asset's implied volatility, over its RMS leverage halfway to the strike.
    """
    curves, y = surface.curves, surface._displace(strike, np.array(expiry))[0]
    width = float(surface._diffusion.deviation(expiry)[0])
    y = np.clip(y, -4 * width, 4 * width)  # further out, a price may be too small to have a volatility
    implied = black.implied_vol(y, expiry, surface._continued.time_values(y, np.full(len(y), expiry)))
    times = expiry * (np.arange(200)[:, None] + 0.5) / 200
    leverage = 1 + curves.floor(times) / (curves.displaced.forward(times) * np.exp(y / 2))
    return np.nan_to_num(implied, nan=width / expiry**0.5) / np.sqrt(np.mean(leverage**2, axis=0))
