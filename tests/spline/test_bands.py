"""Bands and draws, against volatilities that are known."""

import tracemalloc

import numpy as np
import pytest

import lvbook
from benchmarks import cases
from lvbook.experiments import coverage
from tests.spline.weekdays import daily_quotes
from tests.support import FIXTURES


def width(surface, strike, maturity):
    low, high = surface.local_vol_band(strike, maturity)
    return np.log(high / low).mean()


@pytest.mark.slow
@pytest.mark.parametrize("name", coverage.KNOWN)
def test_the_90_percent_band_holds_the_truth_about_that_often(name):
    shares = [coverage.held(lvbook.calibrate(coverage.noisy_quotes(name, seed)), name) for seed in range(8)]
    assert 0.85 <= np.mean(shares) <= 0.97


def test_the_band_widens_where_quotes_are_wide_sparse_or_absent():
    usual, wide, sparse = (
        lvbook.calibrate(coverage.noisy_quotes("index", 0, **layout)) for layout in ({}, {"width": 8}, {"strikes": 5})
    )
    points = np.linspace(900, 1100, 9), np.linspace(0.3, 0.9, 9)[:, None]
    assert 1.2 * width(usual, *points) < min(width(wide, *points), width(sparse, *points))
    assert 3 * width(usual, *points) < width(usual, 1800, 0.5) and not usual.covers(1800, 0.5)
    assert 1.5 * width(usual, 1000, 1.0) < width(usual, 1000, 3.0) < width(usual, 1000, 10.0)


def test_quotes_near_the_money_leave_the_wings_in_doubt():
    quotes = coverage.noisy_quotes("index", 0, strikes=80)
    surface = lvbook.calibrate(quotes.select(abs(quotes.log_moneyness) < 0.1 * np.sqrt(quotes.maturity)))
    maturity = np.array([[0.25], [0.5], [0.9]])
    strike = surface.forward(maturity) * np.exp(np.array([-0.6, -0.4, 0.4, 0.6]) * np.sqrt(maturity))
    (low, high), truth = surface.local_vol_band(strike, maturity), coverage.index(strike, maturity)
    assert ((low < truth) & (truth < high)).all()


def test_draws_fill_the_band_stay_in_the_spreads_and_centre_on_the_fit(chain_quotes, chain_surface):
    drawn, points = chain_surface.draw(100, seed=1), (np.linspace(3300, 4500, 9), np.linspace(0.2, 0.9, 9)[:, None])
    (low, high), sigma = chain_surface.local_vol_band(*points), np.array([one.local_vol(*points) for one in drawn])
    assert np.mean((low < sigma) & (sigma < high)) == pytest.approx(0.9, abs=0.03)
    assert min(cases.inside(one, chain_quotes).mean() for one in drawn[:4]) >= 0.95
    prices = np.array([one.price(4000, 0.9) for one in drawn[:40]]) - chain_surface.price(4000, 0.9)
    assert abs(prices.mean()) < 0.5 * prices.std()


def test_draws_follow_the_band_after_the_last_maturity_and_can_start_a_fit(chain_quotes, chain_surface):
    drawn, (low, high) = chain_surface.draw(100), chain_surface.local_vol_band(4300, 4.0)
    assert np.mean([low < one.local_vol(4300, 4.0) < high for one in drawn]) == pytest.approx(0.9, abs=0.07)
    assert lvbook.calibrate(chain_quotes, warm_start=drawn[0]).metrics["passed"]


def test_the_band_of_a_thousand_means_takes_little_memory_and_is_that_of_each():
    surface, strikes = lvbook.calibrate(daily_quotes("2025-10-06", days=60)), np.linspace(90, 110, 1000)
    tracemalloc.start()
    low, high = surface.mean_local_vol_band(strikes, 0, 1.0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6
    for place in (0, 16, 999):
        assert surface.mean_local_vol_band(strikes[place], 0, 1.0) == pytest.approx((low[place], high[place]))


def test_bands_and_seeded_draws_survive_saving(chain_surface, tmp_path):
    chain_surface.save(tmp_path / "surface.npz")
    opened = lvbook.load(tmp_path / "surface.npz")
    assert opened.local_vol_band(3500, 0.4, 0.5) == chain_surface.local_vol_band(3500, 0.4, 0.5)
    first, again, other = (
        s.draw(1, seed)[0].local_vol(3500, 0.4) for s, seed in ((opened, 1), (chain_surface, 1), (opened, 2))
    )
    assert first == again != other


def test_a_surface_without_bands_says_how_to_get_them(chain_quotes, chain_surface):
    others = [lvbook.load(FIXTURES / f"{model}-v1.npz") for model in ("fast", "paper", "grid")]
    for surface in (*others, chain_surface.draw(1)[0], lvbook.calibrate(chain_quotes, bands=False)):
        with pytest.raises(lvbook.InputError, match='no bands.*method="spline"'):
            surface.local_vol_band(100, 0.5)
        with pytest.raises(lvbook.InputError, match="no bands"):
            surface.draw(2)
    with pytest.raises(lvbook.InputError, match="between 0 and 1"):
        chain_surface.local_vol_band(4000, 0.5, level=90)
