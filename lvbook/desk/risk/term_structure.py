"""A surface summed up expiry by expiry."""

import numpy as np
import pandas as pd

from lvbook.market import black
from lvbook.pricing import pde
from lvbook.spline.model import SplineModel
from lvbook.spline.problem import Pricer
from lvbook.spline.solver import coarse_mesh
from lvbook.support.arrays import Array
from lvbook.support.days import day_of
from lvbook.surface.values import Values

SKEW_STEP = 0.05  # in standard deviations
WING_POINTS = 48  # of Gauss's rule, on each side of the forward
NODES = 300  # of the solve behind the variance swap
WIDENING = 1.25  # the errors at the money are 1.2 to 1.3 times the posterior's, on the markets of experiments.coverage


def term_structure(surface: Values, level: float) -> pd.DataFrame:
    """The table that `Surface.term_structure` describes."""
    maturity = surface.maturities
    previous = np.r_[0.0, maturity[:-1]]
    forward = surface.forward(maturity)
    mean = surface.mean_local_vol(forward, previous, maturity)
    deviation = np.sqrt(np.cumsum(mean**2 * (maturity - previous)))
    step = SKEW_STEP * deviation
    below, at_the_money, above = surface.implied_vol(forward * np.exp(np.outer([-1, 0, 1], step)), maturity)

    low = high = atm_low = atm_high = np.full(len(maturity), np.nan)
    if isinstance(surface.model, SplineModel) and surface.model.has_bands:
        low, high = surface.mean_local_vol_band(forward, previous, maturity, level)
        change = WIDENING * surface._deviations(level) * _relative_error_at_the_money(surface.model, maturity)
        value = black.time_value(0.0, at_the_money * np.sqrt(maturity))
        atm_low, atm_high = black.implied_vol(0.0, maturity, value * np.exp([-change, change]))

    date, time = surface.metrics.get("date"), surface.metrics.get("time")
    return pd.DataFrame(
        {
            "expiry": [day_of(years, date, time) if date else None for years in maturity],
            "maturity": maturity,
            "forward": forward,
            "atm_vol": at_the_money,
            "atm_vol_low": atm_low,
            "atm_vol_high": atm_high,
            "atm_skew": (above - below) / (2 * step),
            "variance_swap": _variance_swap(surface, deviation),
            "mean_local_vol": mean,
            "mean_local_vol_low": low,
            "mean_local_vol_high": high,
        }
    )


def _relative_error_at_the_money(model: SplineModel, maturity: Array) -> Array:
    """The posterior standard deviation of the price p at the forward, as a share of it: |Dᵀ ∂p/∂weights| / p.

    The posterior takes prices to be linear in the weights, whose covariance is D Dᵀ, so this needs no draws.
    """
    pricer = Pricer(model, np.zeros(len(model.stages)), model.stages, coarse_mesh(model))
    solution = pricer.grid.solve(model.weights)
    gradients = [pricer.grid.gradient(solution, row.toarray().reshape(solution.values.shape)) for row in pricer.matrix]
    errors = np.linalg.norm(gradients @ model.deviations, axis=1) / pricer.values(solution)
    return np.interp(model.market_time(maturity), model.stages, errors)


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
