"""A surface summed up expiry by expiry."""

import numpy as np
import pandas as pd

from lvbook.pricing import pde
from lvbook.support.arrays import Array
from lvbook.support.days import day_of
from lvbook.surface.values import Values

SKEW_STEP = 0.05  # in standard deviations
WING_POINTS = 48  # of Gauss's rule, on each side of the forward
NODES = 300  # of the solve behind the variance swap


def term_structure(surface: Values, level: float) -> pd.DataFrame:
    """The table that `Surface.term_structure` describes."""
    maturity = surface.maturities
    previous = np.r_[0.0, maturity[:-1]]
    forward = surface.forward(maturity)
    mean = surface.mean_local_vol(forward, previous, maturity)
    low = high = np.full(len(maturity), np.nan)
    if surface.model.has_bands:
        low, high = surface.mean_local_vol_band(forward, previous, maturity, level)

    deviation = np.sqrt(np.cumsum(mean**2 * (maturity - previous)))
    step = SKEW_STEP * deviation
    below, at_the_money, above = surface.implied_vol(forward * np.exp(np.outer([-1, 0, 1], step)), maturity)

    date, time = surface.metrics.get("date"), surface.metrics.get("time")
    return pd.DataFrame(
        {
            "expiry": [day_of(years, date, time) if date else None for years in maturity],
            "maturity": maturity,
            "forward": forward,
            "atm_vol": at_the_money,
            "atm_skew": (above - below) / (2 * step),
            "variance_swap": _variance_swap(surface, deviation),
            "mean_local_vol": mean,
            "mean_local_vol_low": low,
            "mean_local_vol_high": high,
        }
    )


def _variance_swap(surface: Values, deviation: Array) -> Array:
    """The fair strike at each expiry, as a volatility, from the out-of-the-money prices q in forward units.

        strike² T = E ∫ σ² dt = 2 ∫ q(y) exp(−y) dy

    The prices are those under σ, because a method's own may mean nothing beyond the quotes.
    """
    maturity = surface.maturities[:, None, None]
    reach = np.array(surface._diffusion.reach(surface.maturities[-1]))
    # The axes are the expiry, the wing and the point. With y = deviation × sinh(u), points crowd at the money.
    scale = deviation[:, None, None]
    end = np.arcsinh(reach[:, None] / scale)
    points, weights = np.polynomial.legendre.leggauss(WING_POINTS)
    u = end * (points + 1) / 2
    y = scale * np.sinh(u)
    dy = scale * np.cosh(u) * abs(end) * weights / 2

    strike = surface.forward(maturity) * np.exp(y)
    kind = np.where(y < 0, "put", "call")
    value = pde.price(
        surface.local_vol,
        strike,
        maturity,
        kind,
        forward=surface.forward,
        discount=surface.discount,
        nodes=NODES,
        breaks=surface.breaks,
    )
    return np.sqrt(2 * np.sum(value / surface.discount(maturity) / strike * dy, axis=(1, 2)) / surface.maturities)
