"""Events, jumps and dividends, on markets whose prices are known in closed form."""

from dataclasses import replace

import numpy as np
import pytest

import lvbook
from benchmarks import shocks
from lvbook.experiments import coverage
from lvbook.pricing import pde
from lvbook.spline import events
from lvbook.spline.frame import frame_of
from lvbook.spline.misses import Misses
from lvbook.surface.ordinary import excess


def freedom(quotes):
    vols = quotes.implied_vol()
    frame = frame_of(quotes, vols, 0.3)
    error = Misses.of(quotes, vols, frame.vol, None).standard_error
    return events.freedom(frame, quotes.log_moneyness, quotes.maturity, vols * np.sqrt(quotes.maturity), error)


@pytest.mark.parametrize(
    ("move", "day", "beside"),
    [(0.08, 5, [(0, 3), (10, 17)]), (0.04, 1, [(3, 10)]), (0.04, 20, [(10, 17), (24, 52)]), (0.15, 40, [(17, 24)])],
)
def test_the_days_beside_an_event_keep_their_own_volatility(move, day, beside):
    surface = lvbook.calibrate(coverage.Event(move, day).quotes(0))
    maturity = np.concatenate([np.linspace(start + 0.1, end - 0.1, 10) for start, end in beside])[:, None] / 365
    strike = surface.forward(maturity) * np.exp(0.3 * np.sqrt(maturity) * np.linspace(-1.5, 1.5, 13))
    np.testing.assert_allclose(surface.local_vol(strike, maturity), 0.3, atol=0.02)
    low, high = surface.local_vol_band(strike, maturity)
    assert np.mean((low < 0.3) & (high > 0.3)) >= 0.8
    assert np.mean(high - low) < 0.04


@pytest.mark.parametrize(("move", "day"), [(0.08, 5), (0.02, 5), (0.04, 1), (0.04, 70), (0.15, 300)])
def test_the_band_holds_the_ordinary_days_of_an_events_interval(move, day):
    market = coverage.Event(move, day)
    assert market.score(lvbook.calibrate(market.quotes(0)))["during"]["coverage"] >= 0.9


def test_a_means_band_allows_for_the_day_of_an_event_unless_it_spans_the_interval():
    surface = lvbook.calibrate(coverage.Event(0.08, day=5).quotes(0))
    start, end = np.array([[6, 4, 3, 0], [9, 6, 10, 17]])
    truth = np.sqrt(0.3**2 + 0.08**2 * 365 * (start < 5) / (end - start))
    low, high = surface.mean_local_vol_band(1000, start / 365, end / 365)
    assert ((low < truth) & (truth < high)).all()
    assert (high / low)[2:].max() < 1.05
    low, high = surface.local_vol_band(1000, 7 / 365)
    assert 0.28 < low < 0.3 and surface.local_vol(1000, 7 / 365) < high


def test_a_warm_start_learns_of_an_event_and_forgets_it():
    quiet, eventful = (coverage.Event(move).quotes(0) for move in (0.0, 0.08))
    learned = lvbook.calibrate(eventful, warm_start=lvbook.calibrate(quiet))
    forgotten = lvbook.calibrate(quiet, warm_start=learned)
    np.testing.assert_allclose(learned.local_vol(1000, np.array([2.9, 10.1]) / 365), 0.3, atol=0.02)
    np.testing.assert_allclose(forgotten.local_vol(1000, np.array([2.9, 6.5, 10.1]) / 365), 0.3, atol=0.02)


def test_only_a_peak_has_an_excess():
    assert excess(np.array([0, 0, 0.5, 0.4, 0, 0, 0]), 0.1) == pytest.approx([0, 0, 0.4, 0.3, 0, 0, 0])
    assert not excess(np.arange(9.0), 0.0).any()
    assert excess(np.array([0.9, 0.2, 0.1, 0]), 0.0) == pytest.approx([0.6, 0, 0, 0])
    assert not excess(np.array([0, 0, -0.5, 0, 0]), 0.0).any()


@pytest.mark.parametrize("factor", [0.5, 2.0])
def test_a_stale_quote_at_the_money_is_no_event(factor):
    quotes = coverage.Event(0.08).quotes(0)
    stale = np.ones(len(quotes))
    stale[np.where(quotes.maturity == 52 / 365, abs(quotes.log_moneyness), 1).argmin()] = factor
    spoiled = replace(quotes, **{name: getattr(quotes, name) * stale for name in ("price", "bid", "ask")})
    assert list(np.flatnonzero(freedom(spoiled) > 2)) == [1]


def test_the_jump_markets_local_volatility_reprices_its_options():
    market = shocks.Jumps(4.0, -0.03, 0.03)
    quotes, curves = market.quotes(0), {"forward": market.curves.forward, "discount": market.curves.discount}

    def local_vol(strike, time):
        # Far out the differences are lost in rounding.
        reach = 0.1 + 0.7 * np.sqrt(time)
        return market.local_vol(np.clip(strike, 1000 * np.exp(-reach), 1000 * np.exp(reach / 1.5)), time + 1e-4)

    price = pde.price(local_vol, quotes.strike, quotes.maturity, quotes.kind, **curves)
    assert (abs(price - quotes.price) < 0.6 * (quotes.ask - quotes.bid))[quotes.maturity > 0.1].all()


def test_the_dividend_markets_prices_match_a_simulation():
    market, first, rest = shocks.CashDividend(0.1), 90 / 365, 1 - 90 / 365
    normals = np.random.default_rng(0).standard_normal((2, 1_000_000))
    before = np.exp(0.3 * np.sqrt(first) * normals[0] - 0.045 * first)
    ratio = (before - 0.1) / 0.9 * np.exp(0.3 * np.sqrt(rest) * normals[1] - 0.045 * rest)
    expected = [np.maximum(0.8 - ratio, 0).mean(), np.maximum(ratio - 1.2, 0).mean()]
    assert market.time_value(np.log([[0.8, 1.2]]), np.ones((1, 1)))[0] == pytest.approx(expected, rel=0.008)
