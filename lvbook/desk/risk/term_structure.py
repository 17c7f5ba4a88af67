"""A surface summed up expiry by expiry."""

import numpy as np
import pandas as pd

from lvbook.market import black
from lvbook.pricing import pde
from lvbook.spline.model import SplineModel
from lvbook.spline.problem import Pricer
from lvbook.spline.solver import coarse_mesh
from lvbook.support.arrays import Array, middles
from lvbook.support.days import day_of
from lvbook.surface.values import Values

SKEW_STEP = 0.05  # in standard deviations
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
            "variance_swap": _variance_swap(surface),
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


def _variance_swap(surface: Values) -> Array:
    """The fair strike at each expiry, as a volatility, which leaves out the drops at cash dividends.

    With q the time value of S − D at x times its forward, Dupire's equation turns the density into ∂q/∂t:

        strike² T = E ∫ σ² dt = 2 ∫∫ ((S − D) / S)² (∂q/∂t) / x² dx dt

    The prices are those under σ, because a method's own may mean nothing beyond the quotes.
    """
    diffusion, curves = surface._diffusion, surface.curves
    y, times = pde.grids(diffusion, surface.maturities, NODES)
    gains = np.diff(pde.march(y, times, diffusion.on_grid(y, times)), axis=0)
    x, time = np.exp(y), middles(times)[:, None]
    risky = curves.displaced.forward(time) * x
    share = risky / (risky + curves.floor(time))
    variance = np.cumsum(2 * (share**2 * gains) @ (np.gradient(x) / x**2))
    return np.sqrt(np.interp(surface.maturities, times[1:], variance) / surface.maturities)
