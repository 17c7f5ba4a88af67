"""Cash dividends, early exercise and what lies past the last expiry, against QuantLib under a known volatility."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import lvbook
from benchmarks.american_chains import TODAY, Stock
from lvbook.pricing import pde
from lvbook.surface import resolution
from tests.support import FIXTURES, black_scholes, flat_quotes, real_chain

VANILLA, BARRIER = ql.FdBlackScholesVanillaEngine, ql.FdBlackScholesBarrierEngine
START = ql.Date.from_date(TODAY)
PAYING = Stock(0.04, 0.25, dividends=((150, 8.0),), days=(30, 91, 182, 273, 365), strikes=11)
SOON = Stock(0.045, 0.3, dividends=((45, 12.0),), days=(17, 31, 59, 94, 122), strikes=11)
PLAIN = Stock(0.05, 0.25, days=(30, 91, 182, 365), strikes=9)
OLD_CALL = 11.129  # the American call at 95 for a year, by the release that wrote cash-v3.npz


@pytest.fixture(autouse=True)
def settings():
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = START
        yield


prices = cache(Stock.prices)


@cache
def fitted(stock, style="european", last=np.inf, given=True):
    table = prices(stock)
    # QuantLib lets a call be exercised on a dividend's own day, so the ex-date is the next.
    ex_dates = replace(stock, dividends=tuple((day + 1, cash) for day, cash in stock.dividends))
    flags = {"dividends": ex_dates.dividend_table(), "discount_rate": stock.rate} if given else {}
    return lvbook.calibrate(
        lvbook.read_quotes(stock.chain(table[table["days"] <= last], style), exercise=style, **flags)
    )


def truth(stock, kind=VANILLA, vol=0.0, steps=1000):
    """QuantLib's engine in the market that the quotes came from."""
    counter = ql.Actual365Fixed()
    process = ql.BlackScholesProcess(
        ql.QuoteHandle(ql.SimpleQuote(100)),
        ql.YieldTermStructureHandle(ql.FlatForward(START, stock.rate, counter)),
        ql.BlackVolTermStructureHandle(ql.BlackConstantVol(START, ql.NullCalendar(), stock.vol + vol, counter)),
    )
    paid = ql.DividendVector([START + day for day, _ in stock.dividends], [cash for _, cash in stock.dividends])
    return kind(process, paid, steps, 600)


def option(kind, strike, days, engine, american=False, barrier=None):
    payoff = ql.PlainVanillaPayoff(ql.Option.Call if kind == "call" else ql.Option.Put, strike)
    exercise = ql.AmericanExercise(START, START + days) if american else ql.EuropeanExercise(START + days)
    made = (
        ql.BarrierOption(ql.Barrier.DownOut, barrier, 0, payoff, exercise)
        if barrier
        else ql.VanillaOption(payoff, exercise)
    )
    made.setPricingEngine(engine)
    return made


@pytest.mark.slow
@pytest.mark.parametrize("stock", [PAYING, SOON])
@pytest.mark.parametrize("style", ["european", "american"])
def test_a_barrier_and_an_american_call_across_a_large_dividend(stock, style):
    surface, days = fitted(stock, style), stock.days[-1]
    assert surface.metrics["passed"]
    found = option("put", 100, days, lvbook.quantlib_engine(surface, BARRIER, START + days), barrier=80).NPV()
    assert found == pytest.approx(
        option("put", 100, days, truth(stock, BARRIER, steps=8000), barrier=80).NPV(), rel=0.02
    )
    expected = pytest.approx(option("call", 95, days, truth(stock), american=True).NPV(), rel=0.01)
    assert option("call", 95, days, lvbook.quantlib_engine(surface, VANILLA, START + days), True).NPV() == expected
    assert surface.price(95, days / 365, "call", "american") == expected


def test_the_volatility_is_flat_on_both_sides_of_the_dividend_and_implied_ones_are_blacks():
    surface, strike = fitted(PAYING), np.array([80.0, 100, 115])
    np.testing.assert_allclose(surface.local_vol(strike, [[0.2], [0.4], [0.43], [0.7]]), 0.25, atol=0.006)
    low, high = surface.mean_local_vol_band(100, 0.1, 0.3)
    assert low < surface.mean_local_vol(100, 0.1, 0.3) < high < 0.26
    vol = surface.implied_vol(strike, 1.0)
    expected = surface.discount(1) * black_scholes(strike, 1.0, "put", vol, surface.forward(1))
    np.testing.assert_allclose(surface.price(strike, 1.0, "put"), expected, rtol=1e-8)


@pytest.mark.slow
def test_every_path_drops_by_the_cash():
    surface = fitted(PAYING)
    paths = surface.simulate(surface.curves.eves[0] + np.array([-1e-7, 1e-7]), 1000, steps=50)
    np.testing.assert_allclose(paths[:, 0] - paths[:, 1], 8, atol=0.15)


def test_a_bare_function_and_forward_give_the_surfaces_prices():
    surface, strike = fitted(PAYING), np.array([1.0, 70, 100, 120])
    for maturity in (0.3, 1.0):
        bare = pde.price(
            surface.local_vol, strike, maturity, "call", forward=surface.forward, discount=surface.discount
        )
        np.testing.assert_allclose(bare, surface.price(strike, maturity), atol=0.003)
    flat = pde.price(lambda *_: 0.25, 100, 1.0, "put", forward=surface.forward, discount=surface.discount)
    assert flat == pytest.approx(option("put", 100, 365, truth(PAYING)).NPV(), rel=0.001)


def test_a_process_stops_short_of_the_cash():
    with pytest.raises(lvbook.InputError, match="cannot pay cash.*2025-07-31.*quantlib_engine"):
        fitted(PAYING).to_quantlib()
    engine = ql.AnalyticEuropeanEngine(fitted(PAYING).to_quantlib(expiry="2025-07-31"))
    assert option("put", 100, 91, engine).NPV() == pytest.approx(
        black_scholes(100, 91 / 365, "put", 0.25, 100, 0.04), rel=0.003
    )


@pytest.mark.parametrize("given", [True, False])
def test_one_dividend_is_not_repeated_after_the_last_expiry(given):
    for style in ("european", "american"):
        assert fitted(PAYING, style, 182, given).forward(2) == pytest.approx(
            PAYING.forward(730), rel=0.004 if given else 0.02
        )


def test_a_given_dividend_after_the_last_expiry_counts():
    expected = option("put", 100, 365, truth(PAYING)).NPV()
    assert fitted(PAYING, last=91).price(100, 1, "put") == pytest.approx(expected, rel=0.01)


@pytest.mark.slow
def test_dividends_that_were_found_keep_their_schedule():
    stock = Stock(dividends=tuple((day, 1.0) for day in range(40, 2000, 91)), days=(18, 60, 109, 200, 291), strikes=11)
    surface = fitted(stock, "american", given=False)
    np.testing.assert_allclose(surface.forward([1.5, 2.5, 5]), stock.forward(365 * np.array([1.5, 2.5, 5])), rtol=0.015)
    np.testing.assert_allclose(365 * np.diff(surface.curves.eves), 91)
    assert surface.curves.eves[-1] > 2


def test_a_stale_spot_is_not_repeated():
    knots = np.array([7, 30]) / 365
    curves = lvbook.Curves(99.5, knots, 100 * np.exp(0.03 * knots), np.exp(-0.04 * knots))
    assert curves.forward(1) == pytest.approx(100 * np.exp(0.03))


@pytest.mark.parametrize(
    "method", ["ssvi", "tikhonov", lambda quotes: lambda strike, time: 0.2], ids=["ssvi", "grid", "own"]
)
def test_a_table_prices_before_its_first_expiry_and_after_its_last(method):
    surface = lvbook.calibrate(flat_quotes(vol=0.2, dividend=0.01), method)
    assert surface.price(100, 2, "put") == pytest.approx(black_scholes(100, 2, "put", 0.2, 100, 0.03, 0.01), rel=0.01)
    assert surface.implied_vol(100, 1 / 24 / 365) == pytest.approx(0.2, rel=0.02)


def event(day, move=0.3):
    def local_vol(strike, time):
        return np.hypot(0.3, move * 365**0.5 * (abs(365 * time - day + 0.5) < 0.5))

    return local_vol


def test_a_table_reprices_an_event_and_leaves_it_behind():
    strike, maturity = np.linspace(85, 115, 7), np.array([[20], [40], [57], [58]]) / 365
    vol = np.sqrt(0.09 + np.array([[0], [0], [0], [0.04]]) / maturity)
    price, curves = black_scholes(strike, maturity, "call", vol, 100), lvbook.Curves.flat(100, 0, 0)
    surface = lvbook.calibrate(lvbook.Quotes.from_arrays(maturity, strike, "call", price, curves), "ssvi")
    assert surface.implied_vol(100, 1) == pytest.approx(np.sqrt(0.09 + 0.04), rel=0.01)

    far = black_scholes(190, maturity[-1], "call", vol[-1], 100)
    found = lvbook.reprice(surface, lvbook.Quotes.from_arrays(maturity[-1], 190, "call", far, curves), "pde")
    assert found["repriced"][0] == pytest.approx(far[0], rel=0.03)


def test_the_grid_reaches_as_far_as_an_event_takes_the_asset():
    found = pde.price(event(2), 192.3, 58 / 365, "call", forward=lambda time: 100 + 0 * time, discount=np.ones_like)
    assert found == pytest.approx(
        black_scholes(192.3, 58 / 365, "call", (0.09 + 0.09 * 365 / 58) ** 0.5, 100), rel=0.002
    )


def test_price_and_greeks_are_of_the_quotes_own_style():
    surface = fitted(PLAIN, "american")
    assert surface.price(130, 1, "put") == pytest.approx(30.07, abs=0.02) == surface.greeks(130, 1, "put")["price"][0]
    assert surface.greeks(130, 1, "put")["delta"][0] == pytest.approx(-0.94, abs=0.01)
    assert surface.greeks(130, 1, "put", exercise="european")["price"][0] == pytest.approx(
        black_scholes(130, 1, "put", 0.25, 100, 0.05), abs=0.01
    )


@pytest.mark.slow
@pytest.mark.parametrize("hold", ["smile", "local_vol", "moneyness"])
@pytest.mark.parametrize(("stock", "kind"), [(PLAIN, "put"), (PAYING, "put"), (PAYING, "call")])
def test_american_greeks_are_quantlibs(stock, kind, hold):
    if (
        hold == "moneyness" and stock.dividends
    ):  # under one σ the displaced smile is not flat, so sliding it is a change
        hold = "smile"
    quotes = lvbook.read_quotes(stock.chain(prices(stock)), dividends=stock.dividend_table(), rate=stock.rate)
    days, (eves, cash) = np.array(stock.days), np.reshape(stock.dividends, (-1, 2)).T
    exact = lvbook.Curves(100, days / 365, stock.forward(days), np.exp(-stock.rate * days / 365), eves / 365, cash)
    surface = lvbook.calibrate(replace(quotes, curves=exact), lambda _: lambda *_: stock.vol)
    for strike, days in ((90, 182), (100, 182), (110, 365), (100, 365)):
        base, up, down = (option(kind, strike, days, truth(stock, vol=vol), True) for vol in (0, 0.005, -0.005))
        expected = [base.delta(), base.gamma(), up.NPV() - down.NPV(), base.theta() / 365]
        found = surface.greeks(strike, days / 365, kind, hold=hold)[["delta", "gamma", "vega", "theta"]]
        np.testing.assert_allclose(found.iloc[0], expected, rtol=0.02)


def test_an_option_that_is_exercised_now_has_the_greeks_of_its_payoff():
    found = fitted(PLAIN, "american").greeks(150, 0.5, "put", hold="local_vol")
    np.testing.assert_allclose(
        found[["price", "delta", "gamma", "vega", "theta"]].iloc[0], [50, -1, 0, 0, 0], atol=0.02
    )


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::lvbook.QuoteWarning")
def test_on_amd_a_deep_put_is_inside_its_spread_and_gamma_is_smooth():
    quotes = real_chain("cboe_amd")
    surface, table = lvbook.calibrate(quotes), quotes.original.query("kind == 'put' and bid > 0")
    deep = table[(table["maturity"] == table["maturity"].max()) & table["strike"].between(150, 160)]
    assert (
        len(deep)
        and pd.Series(surface.price(deep["strike"], deep["maturity"], "put"), deep.index)
        .between(deep["bid"], deep["ask"])
        .all()
    )
    down, middle, up = (surface.scenario(spot=move).price(105, "2024-09-20", "put") for move in (-1e-3, 0, 1e-3))
    gamma = surface.greeks(105, "2024-09-20", "put", hold="local_vol")["gamma"][0]
    assert (up - 2 * middle + down) / (1e-3 * surface.spot) ** 2 == pytest.approx(gamma, rel=0.1)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::lvbook.QuoteWarning")
def test_on_nvda_a_bare_function_reprices_as_its_surface_does():
    quotes = real_chain("yfinance_nvda")
    surface = lvbook.calibrate(quotes)
    table = lvbook.reprice(lambda k, t: surface.local_vol(k, t), replace(quotes, curves=surface.curves), "pde")
    inside = table["repriced"].between(table["bid"], table["ask"]).mean()
    assert inside == pytest.approx(surface.metrics["reprice_inside_spread"], abs=0.01)


def test_a_surface_with_cash_is_saved_whole(tmp_path):
    surface = fitted(PAYING, "american")
    for each in (surface, surface.scenario(spot=0.02, vol=0.01, days=3)):
        each.save(tmp_path / "cash.npz")
        assert lvbook.load(tmp_path / "cash.npz").price(95, 0.9) == each.price(95, 0.9)


def test_version_4_keeps_its_cash_and_version_3_its_american_prices():
    expected = option("call", 95, 365, truth(PAYING), american=True).NPV()
    new, old = (lvbook.load(FIXTURES / f"cash-v{version}.npz") for version in (4, 3))
    assert new.curves.cash.tolist() == [8] and new.price(95, 1) == pytest.approx(expected, rel=0.01)
    assert not len(old.curves.cash) and old.price(95, 1) == pytest.approx(OLD_CALL, rel=0.001)


@pytest.mark.slow
def test_a_barrier_across_the_ramp_of_version_3_is_right_or_refused():
    with pytest.raises(lvbook.InputError, match="surface.value"):
        lvbook.quantlib_engine(lvbook.load(FIXTURES / "cash-v3.npz"), BARRIER, START + 365)


@pytest.mark.parametrize("tick", [0.25, 5, 1 / 64, 0.05])
def test_the_tick_is_the_step_of_the_prices(tick):
    quotes = flat_quotes(spot=1000 * tick)
    bid = tick * np.floor(quotes.price / tick)
    assert resolution.tick(replace(quotes, bid=bid, ask=bid + tick)) == pytest.approx(tick)
