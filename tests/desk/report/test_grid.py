"""local_vol.csv and the heat map, read as a stranger would read them: with straight lines between the points."""

import io
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import RegularGridInterpolator

import lvbook
from lvbook.desk.report.grid import grid_text
from lvbook.desk.report.outputs import outputs
from lvbook.display import picture
from lvbook.pricing import pde
from lvbook.surface.model import Model
from lvbook.surface.table import GridModel
from tests.support import black_scholes, real_chain

DAY = 1 / 365


def bilinear(text):
    """The file's times, and σ(strike, time) between its points and flat beyond them."""
    grid = pd.read_csv(io.StringIO(text)).pivot(index="maturity", columns="strike", values="local_vol")
    assert grid.notna().all(axis=None)
    times, strikes = grid.index.to_numpy(), grid.columns.to_numpy()
    between = RegularGridInterpolator((times, strikes), grid.to_numpy())
    return times, lambda strike, time: between((np.minimum(time, times[-1]), np.clip(strike, *strikes[[0, -1]])))


def share_lost(quotes):
    surface = lvbook.calibrate(quotes)
    files = outputs(surface, quotes)
    assert len(files["local_vol.csv"]) < 10e6
    fit, (times, local_vol) = pd.read_csv(io.StringIO(files["fit.csv"])), bilinear(files["local_vol.csv"])
    terms, curves = (fit["strike"], fit["maturity"], fit["kind"]), surface.curves
    price = pde.price(local_vol, *terms, forward=curves.forward, discount=curves.discount, steps=600, breaks=times[1:])
    before = fit["repriced"].between(fit["bid"], fit["ask"]).mean()
    assert before > 0.9
    return before - ((fit["bid"] <= price) & (price <= fit["ask"])).mean()


def uneven_quotes():
    """A skewed market two cents wide, whose variance comes in bursts between close expiries."""
    maturity = DAY * np.array([1, 2, 3, 6, 7, 8, 13, 14, 30, 60, 180])
    vols = np.array([0.2, 0.3, 0.2, 0.1, 0.25, 0.6, 0.15, 0.3, 0.2, 0.25, 0.2])
    deviation = np.sqrt(np.cumsum(vols**2 * np.diff(maturity, prepend=0)))[:, None]
    distance, maturity = np.linspace(-2, 1.5, 21), maturity[:, None]
    strike, kind = 500 * np.exp(deviation * distance), np.where(distance < 0, "put", "call")
    price = black_scholes(strike, maturity, kind, deviation / maturity**0.5 * (1 - 0.1 * np.tanh(distance / 2)), 500)
    curves = lvbook.Curves.flat(500.0, 0.0)
    return lvbook.Quotes.from_arrays(maturity, strike, kind, price, curves, bid=price - 0.01, ask=price + 0.01)


def test_the_grid_reprices_a_market_whose_volatility_jumps():
    assert share_lost(uneven_quotes()) <= 0.03


@pytest.mark.slow
@pytest.mark.parametrize("chain", ["datashop", "cboe_amd", "yfinance_nvda"])
def test_the_grid_reprices_real_chains(chain):
    assert share_lost(real_chain(chain)) <= 0.03


@dataclass(frozen=True, eq=False)
class Steps(Model):
    """σ is `levels[i]` until `ends[i]`, at every strike, with a band around it."""

    name: ClassVar[str] = "steps"
    has_bands = True
    ends: np.ndarray
    levels: np.ndarray

    @property
    def breaks(self):
        return self.ends

    def local_vol(self, y, maturity):
        return self.levels[np.searchsorted(self.ends[:-1], maturity)]

    def band(self, y, maturity, deviations):
        return self.local_vol(y, maturity) * np.exp(deviations / 10)

    def time_value(self, y, maturity):
        raise NotImplementedError


def surface_of(model, maturities):
    ones = np.ones(len(maturities))
    return lvbook.Surface(model, lvbook.Curves.flat(100.0, 0.0), np.c_[maturities, 50 * ones, 150 * ones])


def weekly_steps():
    """0.2 on five days of each week and 0.05 on the other two, for a year of monthly expiries."""
    ends = DAY * (7 * np.arange(52)[:, None] + [5, 7]).ravel()
    return surface_of(Steps(ends, np.tile([0.2, 0.05], 52)), ends[7::8])


@pytest.mark.parametrize("expiries", [500, 3000])
def test_very_many_expiries_stay_under_ten_megabytes_and_keep_their_largest_jumps(expiries):
    ends = np.arange(1, expiries + 1) / 365.25
    levels = 0.0312345678 * (1 + 0.01 * (np.arange(expiries) % 2))
    levels[400] *= 4
    text = grid_text(surface_of(Steps(ends, levels), ends))
    assert len(text) < 10e6
    days = np.array([399.99, 400.01, 400.99, 401.01])
    np.testing.assert_allclose(bilinear(text)[1](100.0, days / 365.25), levels[days.astype(int)], rtol=0.011)


def test_a_table_keeps_the_jumps_between_its_expiries():
    times, levels = np.array([0.2, 0.21, 1.0]), np.array([0.2, 0.9, 0.3])
    model = GridModel(np.array([-1.0, 1.0]), times, np.zeros((3, 2)), levels[:, None] * np.ones(2))
    local_vol = bilinear(grid_text(surface_of(model, times[-1:])))[1]
    np.testing.assert_allclose(local_vol(100.0, np.array([0.1999, 0.2001, 0.2099, 0.2101])), [0.2, 0.9, 0.9, 0.3])


def test_the_heat_map_draws_each_weekend_as_long_as_it_is():
    _, maturity, value = picture.sample(weekly_steps())
    days = np.arange(28, 364) + 0.5
    np.testing.assert_allclose(np.interp(DAY * days, maturity[:, 0], value[:, 50]), np.where(days % 7 < 5, 0.2, 0.05))


def test_the_landscape_averages_over_the_weekends():
    value = picture.averaged(*picture.sample(weekly_steps()))[2]
    assert value[1:-1].min() > 0.15 and value[1:-1].max() < 0.19
    assert np.sqrt(np.mean(value**2)) == pytest.approx(np.sqrt((5 * 0.2**2 + 2 * 0.05**2) / 7), rel=0.01)
