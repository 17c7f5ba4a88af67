"""Dates as maturities, means of σ over time, and the table of expiries."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from scipy.integrate import quad

import lvbook
from lvbook.desk.risk.term_structure import WIDENING
from lvbook.experiments import coverage
from lvbook.market import black, generated
from lvbook.pricing import pde
from lvbook.surface.table import GridModel
from tests.support import FIXTURES, black_scholes

JUNE = dt.date(2026, 6, 16)  # 91 days after the generated chain's quotes


@pytest.mark.parametrize(
    "date",
    [JUNE, "2026-06-16", pd.Timestamp(JUNE), np.datetime64(JUNE), np.datetime64(JUNE, "ns"), ql.Date(16, 6, 2026)],
)
def test_a_date_goes_wherever_a_maturity_does(chain_surface, date):
    surface, years = chain_surface, 91 / 365
    for method in (surface.price, surface.implied_vol, surface.local_vol, surface.density, surface.covers):
        assert method(3900, date) == method(3900, years)
    assert surface.local_vol_band(3900, date) == surface.local_vol_band(3900, years)
    assert (surface.forward(date), surface.discount(date)) == (surface.forward(years), surface.discount(years))
    assert surface.mean_local_vol(3900, surface.date, date) == surface.mean_local_vol(3900, 0, years)


def test_dates_broadcast_and_mix_with_years(chain_surface):
    assert chain_surface.years([[JUNE], [0.5]]).tolist() == [[91 / 365], [0.5]]
    assert chain_surface.years(pd.Series(pd.date_range(JUNE, periods=2))).tolist() == [91 / 365, 92 / 365]


def test_a_date_stands_for_its_quoted_expiry_or_else_for_the_usual_hour(chain_surface):
    hours = np.array([6, 3 * 24 - 0.5, 10 * 24 - 0.5, 10 * 24 + 6])  # from 10:00, to 16:00 or to 09:30
    quoted = np.c_[hours / 24 / 365, np.full((4, 2), [3000, 5000])]
    surface = replace(chain_surface, quoted=quoted, metrics={"date": "2026-03-17", "time": "10:00"})
    found = surface.years(["2026-03-17", "2026-03-18", "2026-03-20", "2026-03-27", "2026-03-27 09:30"])
    np.testing.assert_allclose(found * 365 * 24, [6, 30, 71.5, 246, 239.5])
    assert [day.day for day in surface.term_structure()["expiry"]] == [17, 20, 27, 27]


@pytest.mark.parametrize(
    ("maturity", "cause"),
    [
        ("2026-03-16", "before the quotes"),
        ("16/06/2026", "a date such as"),
        (pd.NaT, "missing"),
        (np.datetime64("NaT"), "missing"),
        (np.timedelta64(30, "D"), "length of time"),
        ("2026-06-16 12:00", "no time of day"),
        (pd.Timestamp("2026-06-16", tz="UTC"), "time zone"),
    ],
)
def test_a_date_that_cannot_be_placed_is_refused(chain_surface, maturity, cause):
    with pytest.raises(lvbook.InputError, match=cause):
        chain_surface.price(4000, maturity)


def test_a_surface_with_no_date_and_no_bands_says_so():
    surface = lvbook.load(FIXTURES / "fast-v1.npz")
    with pytest.raises(lvbook.InputError, match="does not know the date"):
        surface.price(100, JUNE)
    table = surface.term_structure()
    assert table["expiry"].tolist() == [None] * len(surface.maturities)
    ranges = [f"{name}_{end}" for name in ("atm_vol", "mean_local_vol") for end in ("low", "high")]
    assert table.columns[table.isna().any()].tolist() == ["expiry", *ranges]


def test_a_mean_counts_a_short_event_in_full():
    times, sigma = np.array([30, 31, 365]) / 365, np.array([[0.2, 0.2], [1.5, 1.5], [0.3, 0.3]])
    model = GridModel(np.array([-1.0, 1.0]), times, np.zeros((3, 2)), sigma)
    surface = lvbook.Surface(model, lvbook.Curves.flat(100, 0.03), np.c_[times, np.full((3, 2), [50, 200])])
    expected = np.sqrt([(20 * 0.2**2 + 1.5**2 + 9 * 0.3**2) / 30, (20 * 0.2**2 + 1.5**2 + 699 * 0.3**2) / 720])
    np.testing.assert_allclose(surface.mean_local_vol(100, 10 / 365, [40 / 365, 2]), expected)
    with pytest.raises(lvbook.InputError, match="end must be after start"):
        surface.mean_local_vol(100, 0.5, 0.5)


def test_a_mean_is_that_of_a_fine_sum(chain_surface):
    strike, times = np.array([3300, 4000, 4500]), np.linspace(0.01, 0.7, 20_001)[:, None]
    expected = np.sqrt(np.mean(chain_surface.local_vol(strike, times) ** 2, axis=0))
    np.testing.assert_allclose(chain_surface.mean_local_vol(strike, 0.01, 0.7), expected, rtol=2e-4)


def test_the_band_of_a_mean_is_the_range_of_the_mean_over_the_posterior(chain_surface):
    model, random = chain_surface.model, np.random.default_rng(0)
    span = [3600, 4000], 182 / 365, 364 / 365
    changes = random.standard_normal((1000, model.deviations.shape[1])) @ model.deviations.T
    others = (replace(chain_surface, model=replace(model, weights=model.weights + change)) for change in changes)
    low, high = np.quantile([other.mean_local_vol(*span) for other in others], [0.05, 0.95], axis=0)
    width = np.ptp(chain_surface.mean_local_vol_band(*span), axis=0)
    np.testing.assert_allclose(width, high - low, rtol=0.15)
    pointwise = np.ptp(chain_surface.local_vol_band(4000, np.linspace(*span[1:])), axis=0)
    assert width[1] < 0.8 * pointwise.mean()


@pytest.mark.parametrize("time", [0.3, 3.0])
def test_over_an_instant_the_band_of_a_mean_is_the_pointwise_one(chain_surface, time):
    found = chain_surface.mean_local_vol_band(3500, time, time + 1e-6, level=0.8)
    assert found == pytest.approx(chain_surface.local_vol_band(3500, time, level=0.8), rel=1e-4)


def test_the_term_structure_is_that_of_the_generating_market(chain_surface):
    table = chain_surface.term_structure()
    maturity = table["maturity"].to_numpy()
    assert [str(day) for day in table["expiry"]] == sorted(set(generated.chain()["expiration"]))
    np.testing.assert_allclose(table["forward"], 4000 * np.exp(0.025 * maturity), rtol=2e-4)
    np.testing.assert_allclose(table["atm_vol"], 0.2, atol=0.001)
    theta = 0.2**2 * maturity
    skew = 0.2 * generated.SKEW * generated.CURVATURE / np.sqrt(theta * (1 + theta)) / 2
    np.testing.assert_allclose(table["atm_skew"], skew, rtol=0.05)

    def option(y, years):
        vol = np.sqrt(generated.smile_variance(y, years) / years)
        return black_scholes(np.exp(y), years, "put" if y < 0 else "call", vol, 1.0) * np.exp(-y)

    swap = [np.sqrt(2 * quad(option, -8, 3, (years,), points=[-0.3, 0, 0.3])[0] / years) for years in maturity]
    np.testing.assert_allclose(table["variance_swap"], swap, atol=0.003)
    assert table.eval("mean_local_vol_low < mean_local_vol < mean_local_vol_high").all()


def test_without_a_smile_the_term_structure_separates_each_periods_volatility():
    maturity, periods = np.array([0.1, 0.2, 0.5]), np.array([0.2, 0.4, 0.25])
    vol = np.sqrt(np.cumsum(periods**2 * np.diff(maturity, prepend=0)) / maturity)
    strike = 100 * np.exp(vol * maturity**0.5 * np.linspace(-3, 3, 13)[:, None])
    price = black_scholes(strike, maturity, "call", vol, 100)
    quotes = lvbook.Quotes.from_arrays(maturity, strike, "call", price, lvbook.Curves.flat(100, 0))
    table = lvbook.calibrate(quotes, accuracy=1e-4).term_structure()
    np.testing.assert_allclose(table["mean_local_vol"], periods, rtol=0.005)
    np.testing.assert_allclose(table["variance_swap"], vol, rtol=0.001)
    np.testing.assert_allclose(table["atm_skew"], 0, atol=0.003)


@pytest.mark.slow
def test_the_range_at_the_money_is_that_of_drawn_surfaces_widened(chain_surface):
    table = chain_surface.term_structure(level=0.6827)  # one standard deviation to each side
    drawn = [other.implied_vol(table["forward"], table["maturity"]) for other in chain_surface.draw(60)]
    ratio = WIDENING * np.std(drawn, axis=0) / table.eval("(atm_vol_high - atm_vol_low) / 2")
    assert abs(ratio.mean() - 1) < 0.12 and abs(ratio - 1).max() < 0.3


@pytest.mark.slow
def test_the_range_at_the_money_holds_the_truth_about_as_often_as_it_says():
    """The widening was set on other seeds."""
    held = {0.5: [], 0.9: []}
    curves, maturity = coverage.CURVES, np.array(coverage.DAYS) / 365
    for market, (name, sigma) in enumerate(coverage.KNOWN.items()):
        terms = {"forward": curves.forward, "discount": curves.discount, "nodes": 2400, "steps": 800, "breaks": ()}
        price = pde.price(sigma, curves.forward(maturity), maturity, "call", **terms)
        truth = black.implied_vol(0.0, maturity, price / curves.unit(maturity))
        for seed in range(4 * market, 4 * market + 4):
            surface = lvbook.calibrate(coverage.noisy_quotes(name, seed))
            for level, found in held.items():
                table = surface.term_structure(level)
                found += list((table["atm_vol_low"] <= truth) & (truth <= table["atm_vol_high"]))
    # Each bound is about three standard errors of a share of 168.
    assert np.mean(held[0.9]) == pytest.approx(0.9, abs=0.07) and np.mean(held[0.5]) == pytest.approx(0.5, abs=0.12)
