import datetime as dt
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from scipy.stats import ncx2

import lvbook
from lvbook.pricing import pde
from tests.support import CHAINS, ROOT, black_scholes, flat_quotes, quantlib_price

TODAY = ql.Date(17, 3, 2026)
VANILLA, BARRIER = ql.FdBlackScholesVanillaEngine, ql.FdBlackScholesBarrierEngine

pytestmark = pytest.mark.filterwarnings("error::lvbook.ExportWarning")


@pytest.fixture(autouse=True)
def settings():
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = TODAY
        yield ql.Settings.instance()


@pytest.fixture(scope="module")
def flat():
    return lvbook.calibrate(flat_quotes(dividend=0.01), accuracy=1e-4)


def payoff(kind, strike):
    return ql.PlainVanillaPayoff(ql.Option.Call if kind == "call" else ql.Option.Put, float(strike))


def value(option, engine):
    option.setPricingEngine(engine)
    return option.NPV()


def european(kind, strike, expiry):
    return ql.VanillaOption(payoff(kind, strike), ql.EuropeanExercise(expiry))


def american(kind, strike, expiry):
    return ql.VanillaOption(payoff(kind, strike), ql.AmericanExercise(TODAY, expiry))


def by_pde(surface, strike, maturity, kind):
    market = {"forward": surface.forward, "discount": surface.discount}
    return pde.price(surface.local_vol, strike, maturity, kind, **market, nodes=1600, steps=800)


def assert_vanillas_agree(surface, days):
    engine, maturity = lvbook.quantlib_engine(surface, VANILLA, TODAY + days), days / 365
    deviation = surface.local_vol(surface.spot, maturity / 2) * maturity**0.5
    strikes, kinds = surface.forward(maturity) * np.exp(deviation * np.array([-2, -0.5, 0.8])), ["put", "put", "call"]
    found = [value(european(kind, strike, TODAY + days), engine) for kind, strike in zip(kinds, strikes, strict=True)]
    np.testing.assert_allclose(found, by_pde(surface, strikes, maturity, kinds), rtol=0.002)


def black_surface(curves, maturity, vol=0.25, **given):
    """Calibrated to exact prices under one volatility and any curves."""
    forward = curves.forward(maturity := np.array(maturity)[:, None])
    strike = forward * np.exp(vol * maturity**0.5 * np.linspace(-2, 2, 9))
    price = curves.discount(maturity) * black_scholes(strike, maturity, "call", vol, forward)
    quotes = lvbook.Quotes.from_arrays(maturity, strike, "call", price, curves)
    return lvbook.calibrate(replace(quotes, **given), accuracy=1e-4)


def cev_surface(vol, beta, rate, dividend):
    """Calibrated to Schroder's closed form for European calls under σ = vol (S / 100)^β."""
    maturity, drift = np.array([[0.05], [0.125], [0.25], [0.375], [0.5]]), rate - dividend
    strike = 100 * np.exp(vol * maturity**0.5 * np.linspace(-2.5, 2, 15))
    if beta == 0:
        price = black_scholes(strike, maturity, "call", vol, 100, rate, dividend)
    else:
        variance = vol**2 * beta * np.expm1(2 * drift * beta * maturity) / (2 * drift)
        a, b, c = (strike / 100 * np.exp(-drift * maturity)) ** (-2 * beta) / variance, 1 / abs(beta), 1 / variance
        laws = (a, b + 2, c), (c, b, a)
        first, second = laws if beta < 0 else laws[::-1]
        asset, cash = 100 * np.exp(-dividend * maturity), strike * np.exp(-rate * maturity)
        price = asset * ncx2.sf(*first) - cash * ncx2.cdf(*second)
    return lvbook.calibrate(
        lvbook.Quotes.from_arrays(maturity, strike, "call", price, lvbook.Curves.flat(100, rate, dividend))
    )


@pytest.mark.parametrize("days", [50, *(pytest.param(days, marks=pytest.mark.slow) for days in (1, 364, 1100))])
def test_vanillas_agree_with_our_pde_before_between_and_after_the_maturities(chain_surface, days):
    assert_vanillas_agree(chain_surface, days)


def test_the_process_keeps_our_volatilities_after_the_last_maturity(chain_surface):
    process, strikes = chain_surface.to_quantlib(), np.array([2500.0, 4200.0, 6000.0])
    local = [process.localVolatility().localVol(3.0, strike) for strike in strikes]
    np.testing.assert_allclose(local, chain_surface.local_vol(strikes, 3.0), rtol=0.002)
    analytic = [value(european("put", strike, TODAY + 1095), ql.AnalyticEuropeanEngine(process)) for strike in strikes]
    np.testing.assert_allclose(analytic, by_pde(chain_surface, strikes, 3.0, "put"), rtol=0.002)


@pytest.mark.parametrize("date", [dt.date(2026, 3, 17), pd.Timestamp("2026-03-17 10:00"), "2026-03-17", TODAY])
def test_a_date_may_be_given_in_any_usual_form(flat, date):
    engine = lvbook.quantlib_engine(flat, VANILLA, dt.date(2027, 3, 17), date, check=False)
    expected = black_scholes(100, 1.0, "call", 0.25, 100, 0.03, 0.01)
    assert value(european("call", 100, TODAY + 365), engine) == pytest.approx(expected, rel=5e-4)


@pytest.mark.parametrize("date", ["17/03/2026", 46098, ql.Date(), dt.date(1800, 1, 1), pd.NaT])
def test_anything_else_is_refused_as_a_date(flat, date):
    with pytest.raises(lvbook.InputError, match="reference_date must be"):
        flat.to_quantlib(date)


def test_a_past_reference_date_is_refused_with_a_remedy_that_works(flat, settings):
    with pytest.raises(lvbook.InputError, match=r"evaluationDate = ql.Date\(17, 5, 2019\)"):
        flat.to_quantlib(dt.date(2019, 5, 17))
    settings.evaluationDate = then = ql.Date(17, 5, 2019)
    assert quantlib_price(flat.to_quantlib(then), then, 100, 365, "call") == pytest.approx(flat.price(100, 1), rel=5e-4)


@pytest.mark.parametrize("days", [-2, 283])
def test_a_date_other_than_the_surfaces_own_is_refused_with_a_remedy_that_works(flat, settings, days):
    dated = replace(flat, metrics={"date": "2026-03-17"})
    settings.evaluationDate = TODAY + days
    for export in (dated.to_quantlib, lambda: lvbook.quantlib_engine(dated, VANILLA, TODAY + 365)):
        with pytest.raises(lvbook.InputError, match=r"evaluationDate = ql.Date\(17, 3, 2026\)"):
            export()
    settings.evaluationDate = TODAY
    with pytest.raises(lvbook.InputError, match="not of the reference_date"):
        dated.to_quantlib(TODAY + days)
    found = value(european("put", 100, TODAY + 365), lvbook.quantlib_engine(dated, VANILLA, TODAY + 365))
    assert found == pytest.approx(black_scholes(100, 1.0, "put", 0.25, 100, 0.03, 0.01), rel=5e-4)


def test_a_scenario_is_exported_on_its_own_later_date(chain_surface, settings):
    later = chain_surface.scenario(spot=-0.05, vol=0.02, days=20)
    settings.evaluationDate = TODAY + 20
    found = value(european("put", 3900, TODAY + 119), lvbook.quantlib_engine(later, VANILLA, TODAY + 119))
    assert found == pytest.approx(later.price(3900, TODAY + 119, "put"), rel=0.001)


def test_a_stale_spot_is_no_part_of_quantlibs_theta(flat):
    knots = np.array([1 / 365, 0.25, 1])
    stale = replace(flat, curves=lvbook.Curves(99.7, knots, flat.forward(knots), flat.discount(knots)))
    option = european("put", 100, TODAY + 91)
    found = value(option, lvbook.quantlib_engine(stale, VANILLA, TODAY + 91))
    assert found == pytest.approx(flat.price(100, 91 / 365, "put"), rel=5e-4)
    assert option.theta() / 365 == pytest.approx(stale.greeks(100, 91 / 365, "put")["theta"][0], rel=0.01)


def test_on_futures_an_engine_and_a_process_are_of_one_future_with_no_drift(flat):
    futures = replace(flat, curves=lvbook.Curves.flat(80, 0.06, -0.1), metrics={"underlying": "future"})
    with pytest.raises(lvbook.InputError, match="own future"):
        futures.to_quantlib()
    counter, level = ql.Actual365Fixed(), ql.QuoteHandle(ql.SimpleQuote(float(futures.forward(1))))
    vol = ql.BlackVolTermStructureHandle(ql.BlackConstantVol(TODAY, ql.NullCalendar(), 0.25, counter))
    exact = ql.BlackProcess(level, ql.YieldTermStructureHandle(ql.FlatForward(TODAY, 0.06, counter)), vol)
    option = american("call", 80, TODAY + 365)
    expected = pytest.approx(value(option, VANILLA(exact, 800, 800)), rel=0.001)
    assert value(option, lvbook.quantlib_engine(futures, VANILLA, TODAY + 365)) == expected
    assert value(option, VANILLA(futures.to_quantlib(expiry=TODAY + 365), 400, 400)) == expected
    assert futures.price(80, 1, "call", "american") == expected


def test_an_engine_refuses_what_it_was_not_made_for(flat):
    with pytest.raises(lvbook.InputError, match="kind must be"):
        lvbook.quantlib_engine(flat, ql.AnalyticEuropeanEngine, TODAY + 30)
    with pytest.raises(lvbook.InputError, match="after the reference date"):
        lvbook.quantlib_engine(flat, VANILLA, TODAY)
    with pytest.raises(lvbook.InputError, match="steps"):
        lvbook.quantlib_engine(flat, BARRIER, TODAY + 30, steps=10)
    with pytest.raises(RuntimeError, match="past max curve time"):
        value(european("call", 100, TODAY + 31), lvbook.quantlib_engine(flat, VANILLA, TODAY + 30))


@pytest.mark.parametrize(
    ("barrier", "level", "kind"),
    [(ql.Barrier.DownOut, 80, "put"), (ql.Barrier.DownIn, 80, "put"), (ql.Barrier.UpOut, 130, "call")]
    + [(ql.Barrier.DownOut, 99, "deep put"), (ql.Barrier.UpOut, 102, "deep call")],
)
def test_barriers_under_one_volatility_meet_their_closed_form(flat, barrier, level, kind):
    strike = {"deep put": 140, "deep call": 60}.get(kind, 100)
    option = ql.BarrierOption(barrier, level, 0.0, payoff(kind.split()[-1], strike), ql.EuropeanExercise(TODAY + 365))
    counter = ql.Actual365Fixed()
    exact = ql.BlackScholesMertonProcess(
        ql.QuoteHandle(ql.SimpleQuote(100)),
        *(ql.YieldTermStructureHandle(ql.FlatForward(TODAY, rate, counter)) for rate in (0.01, 0.03)),
        ql.BlackVolTermStructureHandle(ql.BlackConstantVol(TODAY, ql.NullCalendar(), 0.25, counter)),
    )
    found = value(option, lvbook.quantlib_engine(flat, BARRIER, TODAY + 365))
    assert found == pytest.approx(value(option, ql.AnalyticBarrierEngine(exact)), rel=0.002)


@pytest.mark.slow
def test_a_dividend_falls_on_its_day_and_an_american_call_is_exercised_before_it():
    knots = np.array([60 - 1e-3, 60, 365]) / 365
    curves = lvbook.Curves(100, knots, 100 * np.exp(0.03 * knots) * [1, 0.97, 0.97], np.exp(-0.03 * knots))
    surface = black_surface(curves, [30 / 365, 90 / 365])
    assert_vanillas_agree(surface, 90)
    for days in (59, 60):
        engine = lvbook.quantlib_engine(surface, VANILLA, TODAY + days)
        expected = surface.price(100, days / 365, "put")
        assert value(european("put", 100, TODAY + days), engine) == pytest.approx(expected, rel=0.002)
    # Just before a drop of 3%, the call is worth the greater of exercising it and the European call that is left.
    z = np.linspace(-7, 7, 4001)
    level = curves.forward(59 / 365) * np.exp(0.25 * (59 / 365) ** 0.5 * z - 0.25**2 * 59 / 730)
    worth = np.maximum(level - 95, black_scholes(95, 31 / 365, "call", 0.25, 0.97 * level, 0.03))
    expected = curves.discount(59 / 365) * np.average(worth, weights=np.exp(-z * z / 2))
    found = value(american("call", 95, TODAY + 90), lvbook.quantlib_engine(surface, VANILLA, TODAY + 90))
    assert found == pytest.approx(expected, rel=0.003) and found > 1.1 * surface.price(95, 90 / 365)


@pytest.mark.slow
def test_maturities_from_a_time_of_day_keep_their_dates_the_same_day_included(settings):
    maturities = (np.array([0, 1, 7]) + 0.25) / 365
    surface = black_surface(lvbook.Curves.flat(100, 0.03), maturities, time="10:00")
    with pytest.warns(lvbook.ExportWarning, match="includeReferenceDateEvents"):
        surface.to_quantlib()
    settings.includeReferenceDateEvents = True
    process = surface.to_quantlib()
    for days in (0, 1, 3, 7):
        expected = pytest.approx(black_scholes(100, (days + 0.25) / 365, "put", 0.25, 100, 0.03), rel=0.002)
        engine = lvbook.quantlib_engine(surface, VANILLA, TODAY + days)
        assert value(european("put", 100, TODAY + days), engine) == expected
        assert quantlib_price(process, TODAY, 100, days, "put") == expected
    # A later option's first day is a whole one, with the six hours that are left of today.
    value(option := european("put", 100, TODAY + 90), lvbook.quantlib_engine(surface, VANILLA, TODAY + 90))
    assert option.theta() / 365 == pytest.approx(1.25 * surface.greeks(100, 90 / 365, "put")["theta"][0], rel=0.03)


@pytest.mark.slow
@pytest.mark.parametrize(("beta", "expected"), [(0, 0.9703), (-1, 1.2383), (-2, 1.5799), (-4, 2.5059)])
def test_from_cev_quotes_to_a_double_barrier(settings, beta, expected):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lvbook.ExportWarning)  # it is about the default mesh, and this is our own
        process = cev_surface(0.25, beta, 0.1, 0.0).to_quantlib()
    mesher = ql.FdmMesherComposite(ql.Uniform1dMesher(np.log(90), np.log(120), 201))
    sides = ql.FdmBoundaryCondition.Lower, ql.FdmBoundaryCondition.Upper
    barriers = ql.FdmBoundaryConditionSet([ql.FdmDirichletBoundary(mesher, 0.0, 0, side) for side in sides])
    inner, nothing = ql.FdmLogInnerValue(payoff("call", 100), mesher, 0), ql.FdmStepConditionComposite([], [])
    problem = ql.FdmSolverDesc(mesher, barriers, nothing, inner, 0.5, 4000, 2)
    operator = ql.FdmBlackScholesOp(mesher, process, 100.0, True)
    found = ql.Fdm1DimSolver(problem, ql.FdmSchemeDesc.Douglas(), operator).interpolateAt(np.log(100))
    assert found == pytest.approx(expected, rel=0.005)


def test_from_cev_quotes_to_american_puts():
    # Half a year is 182.5 days.
    engine = lvbook.quantlib_engine(cev_surface(0.2, 0.5, 0.07, 0.03), VANILLA, TODAY + 183)
    found = [[value(american("put", strike, TODAY + days), engine) for days in (182, 183)] for strike in (90, 100, 110)]
    np.testing.assert_allclose(np.mean(found, axis=1), [1.297, 4.792, 11.215], rtol=0.005)


@pytest.mark.slow
def test_from_dax_volatilities_to_the_barrier_of_quantlibs_own_test(unchecked):
    """Its 132.8 rests on a bicubic hump between the strikes 2,000 and 3,400, where nothing is quoted."""
    if not (folder := CHAINS.parent / "smiles").is_dir():
        pytest.skip("No smiles: they are other people's, and are read from `smiles` beside LVBOOK_DATA.")
    knots, rates = pd.read_csv(folder / "dax_2002_curves.csv").to_numpy().T[..., None]
    curves = lvbook.Curves(4500, *np.c_[knots, 4500 * np.exp(rates * knots), np.exp(-rates * knots)].T)
    table = pd.read_csv(folder / "dax_2002_smoothed.csv").pivot(index="strike", columns="maturity")
    quoted, dates = table.index.to_numpy(float), [TODAY + round(365 * knot) for knot in knots.flat]
    vols = ql.Matrix(table.to_numpy().tolist())
    bicubic = ql.BlackVarianceSurface(TODAY, ql.NullCalendar(), dates, quoted.tolist(), vols, ql.Actual365Fixed())
    bicubic.setInterpolation("bicubic")
    expiry = TODAY + 609  # twenty months from 5 July 2002
    option = ql.BarrierOption(ql.Barrier.DownOut, 3000, 100, payoff("put", 4500), ql.EuropeanExercise(expiry))

    def barrier(strike):
        kind, vol = np.where(strike < 4500, "put", "call"), np.vectorize(bicubic.blackVol)(knots, strike)
        price = black_scholes(strike, knots, kind, vol, 4500, rates)
        surface = lvbook.calibrate(lvbook.Quotes.from_arrays(knots, strike, kind, price, curves), accuracy=5e-4)
        return value(option, lvbook.quantlib_engine(surface, BARRIER, expiry))

    filled = barrier(np.union1d(np.arange(2000.0, 3400, 200), quoted[(quoted > 2000) & (quoted < 10_000)]))
    assert filled == pytest.approx(132.8, rel=0.02)
    # From the quotes alone the gap is bridged without that hump, and the price is lower, as the manual says.
    assert 0.93 < barrier(quoted) / 132.8 < 0.96


@pytest.mark.slow
def test_a_surface_too_rough_for_a_mesh_is_refused():
    surface = lvbook.load(ROOT / "data" / "runs" / "spx-2019-train_andreasen-huge_seed0" / "surface.npz")
    surface = replace(surface, metrics={})  # without its date, any day may stand for it
    with pytest.warns(lvbook.ExportWarning, match="default mesh"):
        surface.to_quantlib()
    with pytest.raises(lvbook.InputError, match="finest mesh.*surface.price"):
        lvbook.quantlib_engine(surface, VANILLA, TODAY + 60)


@pytest.mark.slow
@pytest.mark.market
def test_on_spx_the_default_mesh_is_warned_of_and_ours_agrees_with_the_pde():
    surface = lvbook.calibrate(replace(lvbook.dataset("spx-2019-train", dividends=True), date=None))
    with pytest.warns(lvbook.ExportWarning, match="default mesh"):
        surface.to_quantlib()
    for days in (30, 365):
        assert_vanillas_agree(surface, days)


@pytest.mark.slow
def test_monte_carlo_needs_many_steps_and_the_asian_engine_takes_one_for_each_fixing(chain_surface):
    process, expiry = chain_surface.to_quantlib(), TODAY + 364
    option, sampling = european("put", 4000, expiry), {"requiredSamples": 2**14 - 1, "seed": 1}
    one, many = (
        value(option, ql.MCEuropeanEngine(process, "ld", timeSteps=steps, brownianBridge=True, **sampling))
        for steps in (1, 364)
    )
    exact = chain_surface.price(4000, expiry, "put")
    assert many == pytest.approx(exact, rel=0.01) and one < 0.95 * exact
    # With one fixing, at expiry, an Asian option is that European one.
    terms = ql.Average.Arithmetic, 0.0, 0, [expiry], payoff("put", 4000), ql.EuropeanExercise(expiry)
    asian = value(ql.DiscreteAveragingAsianOption(*terms), ql.MCDiscreteArithmeticAPEngine(process, "ld", **sampling))
    assert asian == pytest.approx(one, rel=1e-3)
