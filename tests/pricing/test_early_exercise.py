"""The early-exercise premium under a local volatility, against QuantLib's finite differences."""

import numpy as np
import pytest
import QuantLib as ql

import lvbook
from benchmarks.american_chains import Stock
from lvbook.desk.carry import american, dividends
from lvbook.pricing.diffusion import Diffusion
from tests.support import black_scholes


def market(local_vol, curves, underlying="spot"):
    return american.Market(
        Diffusion(local_vol, curves.forward).displaced(curves.floor, curves.eves), curves, underlying
    )


def premium(stock, table, curves=None):
    def local_vol(strike, _):
        return np.clip(stock.vol * (strike / 100) ** -stock.skew, stock.vol / 3, 4 * stock.vol)

    terms = table["strike"], table["days"] / 365, table["kind"] == "call"
    return american.premium(market(local_vol, curves or lvbook.Curves.flat(100, stock.rate)), *terms)


@pytest.mark.parametrize("stock", [Stock(days=(30, 365), strikes=7), Stock(vol=0.2, skew=3, days=(30, 365), strikes=7)])
def test_the_premium_is_quantlibs_with_and_without_a_skew(stock):
    table = stock.prices()
    true = table["american"] - table["european"]
    assert true.max() > 1
    np.testing.assert_allclose(premium(stock, table), true, atol=0.003, rtol=0.03)


def test_a_call_is_exercised_before_a_dividend():
    stock = Stock(dividends=((20, 2.0),), days=(30,), strikes=7)
    table, curves = stock.prices(), dividends.deducted(lvbook.Curves.flat(100, stock.rate), [(20 / 365, 2.0)])
    true = table["american"] - table["european"]
    assert true.max() > 1.5
    np.testing.assert_allclose(premium(stock, table, curves), true, atol=0.005, rtol=0.04)


@pytest.mark.parametrize("code", [ql.Option.Call, ql.Option.Put])
def test_an_option_on_a_future_is_exercised_into_that_future(code):
    today = ql.Settings.instance().evaluationDate
    rate = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.06, ql.Actual365Fixed()))
    vol = ql.BlackVolTermStructureHandle(ql.BlackConstantVol(today, ql.NullCalendar(), 0.3, ql.Actual365Fixed()))
    engine = ql.FdBlackScholesVanillaEngine(ql.BlackProcess(ql.QuoteHandle(ql.SimpleQuote(70)), rate, vol), 400, 400)

    def value(strike, exercise):
        option = ql.VanillaOption(ql.PlainVanillaPayoff(code, strike), exercise)
        option.setPricingEngine(engine)
        return option.NPV()

    strikes, end = [50.0, 70.0, 95.0], today + 365
    true = [value(one, ql.AmericanExercise(today, end)) - value(one, ql.EuropeanExercise(end)) for one in strikes]
    curves = lvbook.Curves(80, [0.1, 1.0], [80, 70], np.exp([-0.006, -0.06]))
    ours = american.premium(market(lambda *_: 0.3, curves, "future"), strikes, 1.0, code == ql.Option.Call)
    np.testing.assert_allclose(ours, true, atol=0.002, rtol=0.03)


def test_many_strikes_get_the_premiums_that_each_has_alone():
    strikes, flat = np.arange(1.0, 1001), market(lambda *_: 0.25, lvbook.Curves.flat(100, 0.05))
    together = american.premium(flat, strikes, 7 / 365, False)
    np.testing.assert_allclose(together[[99, 114]], american.premium(flat, [100, 115], 7 / 365, False), atol=1e-12)
    assert together[114] + black_scholes(115, 7 / 365, "put", 0.25, 100, 0.05) == pytest.approx(15, abs=1e-3)
