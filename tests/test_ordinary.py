"""What a surface makes of times that no quote speaks of, against Black's formula."""

from dataclasses import replace

import numpy as np
import pytest

import lvbook
from lvbook.experiments import coverage
from lvbook.market import black
from lvbook.surface.ordinary import ordinary
from tests.spline.weekdays import WEEKLY_VOL, daily_quotes
from tests.support import black_scholes

METHODS = ["spline", pytest.param("fast", marks=pytest.mark.slow)]


@pytest.mark.parametrize(
    ("days", "vols", "later"),
    [
        pytest.param((7, 14, 21), (0.3, 0.3, 0.6), 0.3, id="an event in the last week"),
        pytest.param((7, 14, 21, 23), (0.3, 0.3, 0.6, 0.3), 0.3, id="an event just before"),
        pytest.param((3, 10), (0.3, 0.6), 0.3, id="an event in the second of two"),
        pytest.param((30, 90), (0.12, 0.16), 0.16, id="a rise over two"),
        pytest.param((30, 60, 90, 120), (0.12, 0.15, 0.18, 0.21), 0.21, id="a steady rise"),
        pytest.param((30, 60, 90, 365), (0.2, 0.2, 0.2, 0.3), 0.3, id="a long last interval"),
        pytest.param((30,), (0.2,), 0.2, id="one expiry"),
    ],
)
def test_the_variance_that_goes_on(days, vols, later):
    ends = np.array(days) / 365
    assert ordinary(lambda time: np.array(vols)[np.searchsorted(ends, time)], ends).variance == pytest.approx(later**2)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("days", [(3, 10), (7, 14, 21, 28)])
def test_an_event_in_the_last_interval_does_not_repeat(method, days):
    market = coverage.Event(0.08, days[-1] - 2, days)
    surface, maturity = lvbook.calibrate(market.quotes(0), method), np.full(3, 0.3)
    y = np.array([-0.1, 0, 0.1])
    strike, kind = surface.forward(maturity) * np.exp(y), ["put", "call", "call"]
    true = market.curves.unit(maturity) * market.time_value(y, maturity)
    options = lvbook.Quotes.from_arrays(maturity, strike, kind, true, market.curves)
    error = lvbook.reprice(surface, options, "pde")["repriced"].to_numpy() / true - 1
    assert (abs(error) < [0.05, 0.01, 0.05]).all()  # noise in a three-day smile tilts the wings a little
    np.testing.assert_allclose(surface.price(strike, maturity, kind), true * (1 + error), rtol=0.002)


@pytest.mark.parametrize("method", METHODS)
def test_the_skew_goes_on_and_not_the_events_flat_smile(method):
    def quotes(move):
        maturity = np.array([[7], [14], [21], [28]]) / 365
        y = 0.3 * np.sqrt(maturity) * np.linspace(-2, 2, 21)
        variance = (0.3 - 0.4 * y) ** 2 * maturity + move**2 * (maturity > 0.07)
        price, kind = 100 * black.time_value(y, np.sqrt(variance)), np.where(y < 0, "put", "call")
        return lvbook.Quotes.from_arrays(maturity, 100 * np.exp(y), kind, price, lvbook.Curves.flat(100, 0))

    quiet, eventful = (lvbook.calibrate(quotes(move), method).local_vol([93, 100, 107], 0.2) for move in (0, 0.1))
    assert quiet[0] > 1.4 * quiet[2]
    np.testing.assert_allclose(eventful, quiet, rtol=0.06)


def test_bands_draws_and_saved_copies_leave_the_event_behind_too(tmp_path):
    surface = lvbook.calibrate(coverage.Event(0.08, 26, (7, 14, 21, 28)).quotes(0))
    low, high = surface.local_vol_band(1000, 0.1)
    assert 0.25 < low < 0.3 < high < 0.35
    drawn = np.array([one.local_vol(1000, [27 / 365, 0.1]) for one in surface.draw(40)])
    np.testing.assert_allclose(drawn.mean(axis=0), surface.local_vol(1000, [27 / 365, 0.1]), rtol=0.03)
    surface.save(tmp_path / "surface.npz")
    assert lvbook.load(tmp_path / "surface.npz").local_vol_band(1000, 0.1) == (low, high)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("days", "dated"),
    [(21, True), (21, False), (22, False), (25, True)],
    ids=["Mon", "Mon undated", "Tue undated", "Fri"],
)
def test_the_mean_pace_of_a_week_goes_on_whichever_day_is_last(method, days, dated):
    quotes = daily_quotes("2025-10-06", days)
    surface = lvbook.calibrate(quotes if dated else replace(quotes, date=None), method)
    assert surface.local_vol(100, 0.2) == pytest.approx(WEEKLY_VOL, rel=0.02)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("maturity", "half"), [(0.25, np.nan), (0.08, 0.01)])
def test_one_expiry_in_cents_gives_a_flat_volatility(method, maturity, half):
    strike = np.round(100 * np.exp(0.2 * np.sqrt(maturity) * np.linspace(-3, 3, 41)), 1)
    kind = np.where(strike < 100, "put", "call")
    price = black_scholes(strike, maturity, kind, 0.2, 100, 0.03, 0.01).round(2)
    spread = {"bid": np.maximum(price - half, 0), "ask": price + half}
    quotes = lvbook.Quotes.from_arrays(maturity, strike, kind, price, lvbook.Curves.flat(100, 0.03, 0.01), **spread)
    sigma = lvbook.calibrate(quotes, method).local_vol(100, maturity * np.linspace(0, 2, 9))
    np.testing.assert_allclose(sigma, 0.2, atol=0.003 if method == "spline" else 0.005)
