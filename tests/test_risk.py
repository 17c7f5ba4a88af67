"""Greeks, scenarios and American prices, against Black's formula, bumps and QuantLib."""

import copy
import datetime as dt
import pickle
from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql
from scipy.stats import norm

import lvbook
from lvbook.support.errors import FuturesWarning
from lvbook.support.files import pack, unpack
from lvbook.surface.surface import FORMAT_VERSION
from lvbook.surface.table import GridModel
from tests.support import FIXTURES, black_scholes, flat_quotes

DAY = 1 / 365
MARKET = {"vol": 0.25, "spot": 100.0, "rate": 0.03, "dividend": 0.02}
STRIKE, KIND = np.array([85.0, 100, 100, 115]), np.array(["put", "put", "call", "call"])
GREEKS = ["price", "delta", "gamma", "vega", "theta"]


@pytest.fixture(scope="module")
def flat():
    return lvbook.calibrate(flat_quotes(**MARKET), accuracy=1e-4)


@pytest.fixture
def today(chain_surface):
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = ql.Date.from_date(chain_surface.date)
        yield ql.Settings.instance().evaluationDate


def by_bumps(strike, maturity, kind, market):
    """`GREEKS` from differences of the textbook formula."""

    def price(years=maturity, **changes):
        return black_scholes(strike, years, kind, **market | {name: market[name] + h for name, h in changes.items()})

    step = 1e-4 * market["spot"]
    up, middle, down = price(spot=step), price(), price(spot=-step)
    vega = (price(vol=1e-5) - price(vol=-1e-5)) / 2e-5 / 100
    return np.c_[
        middle, (up - down) / (2 * step), (up - 2 * middle + down) / step**2, vega, price(maturity - DAY) - middle
    ]


def quantlib_put(surface, strike, exercise):
    option = ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Put, strike), exercise)
    option.setPricingEngine(lvbook.quantlib_engine(surface, ql.FdBlackScholesVanillaEngine, exercise.lastDate()))
    return option


def on_futures(surface):
    return replace(surface, metrics=surface.metrics | {"underlying": "future"})


@pytest.mark.parametrize("hold", ["smile", "local_vol", "moneyness"])
@pytest.mark.parametrize("maturity", [0.4, 1.5])
def test_without_a_smile_every_hold_gives_blacks_greeks(flat, hold, maturity):
    table = flat.greeks(STRIKE, maturity, KIND, hold=hold)
    np.testing.assert_allclose(table[GREEKS], by_bumps(STRIKE, maturity, KIND, MARKET), rtol=0.004)
    assert set(table["held"]) == {hold}


def test_by_default_each_option_keeps_its_implied_volatility(chain_surface):
    surface, strike, maturity = chain_surface, 40 * STRIKE, 182 * DAY
    surface = replace(surface, curves=lvbook.Curves.flat(4000, 0.04, 0.015))
    market = {"vol": surface.implied_vol(strike, maturity), "spot": 4000, "rate": 0.04, "dividend": 0.015}
    table = surface.greeks(strike, "2026-09-15", KIND)
    np.testing.assert_allclose(table[GREEKS], by_bumps(strike, maturity, KIND, market), rtol=1e-5)
    assert set(table["held"]) == {"smile"}


def test_with_local_volatility_held_they_are_those_of_quantlibs_backward_solve(chain_surface, today):
    option = quantlib_put(chain_surface, 3900, ql.EuropeanExercise(today + 119))
    local, smile = (
        chain_surface.greeks(3900, today + 119, "put", hold=hold).iloc[0] for hold in ("local_vol", "smile")
    )
    assert local["delta"] == pytest.approx(option.delta(), rel=0.005) and local["delta"] < 1.1 * smile["delta"]
    assert (local["gamma"], local["theta"]) == pytest.approx((option.gamma(), option.theta() * DAY), rel=0.05)


def test_with_moneyness_held_delta_loses_vega_times_the_skew(chain_surface):
    smile, sliding = (chain_surface.greeks(3900, 0.5, "put", hold=hold).iloc[0] for hold in ("smile", "moneyness"))
    slope = np.diff(chain_surface.implied_vol([3899, 3901], 0.5)).item() / 2
    assert sliding["delta"] == pytest.approx(smile["delta"] - 100 * smile["vega"] * slope * 3900 / 4000, rel=0.003)


@pytest.mark.parametrize("hold", ["smile", "local_vol"])
def test_an_option_that_expires_within_the_day_loses_its_time_value(flat, hold):
    table = flat.greeks([100, 1e-3, 1e6], DAY / 4, "put", hold=hold)
    assert table["theta"][0] == pytest.approx(-table["price"][0], rel=0.003)
    np.testing.assert_allclose(table[["delta", "gamma", "vega"]][1:], [[0, 0, 0], [-1, 0, 0]], atol=1e-4)


@pytest.mark.parametrize("hold", ["smile", "local_vol"])
@pytest.mark.parametrize("fall", [0.003, -0.003])
def test_a_stale_spot_or_a_dividend_tomorrow_is_no_part_of_theta(flat, hold, fall):
    knots = np.array([DAY / 2, 0.25, 0.5, 1])
    curves = lvbook.Curves(100 * (1 + fall), knots, flat.forward(knots), flat.discount(knots))
    theta = replace(flat, curves=curves).greeks(STRIKE, 0.5, KIND, hold=hold)["theta"]
    np.testing.assert_allclose(theta, by_bumps(STRIKE, 0.5, KIND, MARKET)[:, -1], rtol=0.004)


@pytest.mark.parametrize("hold", ["smile", "local_vol"])
def test_an_option_on_a_future_has_the_greeks_of_blacks_1976_formula(flat, hold):
    market = MARKET | {"spot": flat.forward(1.0), "dividend": MARKET["rate"]}
    table = on_futures(flat).greeks(STRIKE, 1.0, KIND, hold=hold)
    np.testing.assert_allclose(table[GREEKS], by_bumps(STRIKE, 1.0, KIND, market), rtol=0.004)


@pytest.mark.parametrize("hold", ["local_vol", "moneyness"])
@pytest.mark.parametrize("vol", [0.02, -0.1])
def test_without_a_smile_a_scenario_is_blacks_formula_at_the_new_terms(flat, hold, vol):
    moved = flat.scenario(spot=-0.05, vol=vol, days=100, hold=hold)
    expected = black_scholes(STRIKE, 0.6, KIND, **MARKET | {"spot": 95, "vol": 0.25 + vol})
    np.testing.assert_allclose(moved.price(STRIKE, 0.6, KIND), expected, rtol=0.004)
    assert moved.spot == pytest.approx(95) and moved.maturities == pytest.approx(np.array([0.5, 1]) - 100 * DAY)


def test_an_empty_scenario_changes_no_price(chain_surface, chain_quotes):
    terms = chain_quotes.strike, chain_quotes.maturity, chain_quotes.kind
    gap = chain_surface.scenario().price(*terms) - chain_surface.price(*terms)
    np.testing.assert_array_less(abs(gap), 0.02 * (chain_quotes.ask - chain_quotes.bid))


def test_vol_moves_each_expirys_implied_volatility_and_the_price_by_vega(chain_surface):
    surface, maturity = chain_surface, chain_surface.maturities
    strike = surface.forward(maturity) * np.exp(0.2 * maturity**0.5 * np.array([[0], [-1], [1]]))
    raised = surface.scenario(vol=0.02)
    rise = raised.implied_vol(strike, maturity) - surface.implied_vol(strike, maturity)
    np.testing.assert_allclose(rise[0], 0.02, atol=5e-5)
    np.testing.assert_allclose(rise[1:], 0.02, rtol=0.1)
    gain = raised.price(strike[0], maturity) - surface.price(strike[0], maturity)
    np.testing.assert_allclose(gain, 2 * surface.greeks(strike[0], maturity)["vega"], rtol=0.005)


def test_an_event_keeps_its_date_as_days_pass():
    times, sigma = np.array([10, 11, 60]) * DAY, np.array([[0.2, 0.2], [1.5, 1.5], [0.2, 0.2]])
    model = GridModel(np.array([-1.0, 1.0]), times, np.zeros((3, 2)), sigma)
    quoted = np.c_[times, np.full((3, 2), [50, 200])]
    surface = lvbook.Surface(model, lvbook.Curves.flat(100, 0.03), quoted, {"date": "2026-03-17"})
    for days, variance in ((10, 1.5**2 + 19 * 0.2**2), (11, 19 * 0.2**2)):
        later, left = surface.scenario(days=days), 30 - days
        expected = black_scholes(100, left * DAY, "call", np.sqrt(variance / left), 100, 0.03)
        assert later.price(100, "2026-04-16") == pytest.approx(expected, rel=5e-4)
        assert later.date == dt.date(2026, 3, 17 + days)
    assert surface.scenario(days=3).local_vol(100, ["2026-03-27", "2026-03-28"]) == pytest.approx([0.2, 1.5])


@pytest.mark.slow
def test_todays_price_is_the_mean_of_a_later_days_over_where_the_spot_may_be(chain_surface):
    surface, days, expiry = chain_surface, 35, "2026-09-15"
    levels = np.linspace(2400, 5000, 53)
    rest = surface.scenario(days=days).spot
    later = [surface.scenario(spot=level / rest - 1, days=days).price(4000, expiry, "call") for level in levels]
    mean = np.trapezoid(later * surface.density(levels, days * DAY), levels)
    assert surface.discount(days * DAY) * mean == pytest.approx(surface.price(4000, expiry, "call"), rel=0.003)


@pytest.mark.parametrize("origin", ["spline-v2.npz", "paper-v3.npz", "grid-v1.npz"])
def test_a_scenario_of_a_scenario_is_saved_whole_and_has_no_verdict(origin, tmp_path):
    moved = lvbook.load(FIXTURES / origin).scenario(spot=0.03, vol=0.01).scenario(days=2, hold="moneyness")
    moved.save(tmp_path / "moved.npz")
    opened = lvbook.load(tmp_path / "moved.npz")
    assert opened.price(95, 0.4, "put") == moved.price(95, 0.4, "put") and "passed" not in opened.metrics
    assert "no verdict: spot +3%, volatility +1 points" in opened.summary() and "; then" in opened.summary()
    header, arrays = unpack(tmp_path / "moved.npz", "surface", FORMAT_VERSION)
    (tmp_path / "moved.npz").write_bytes(
        pack("surface", FORMAT_VERSION, header, arrays | {"model.lifts": np.zeros(99)})
    )
    with pytest.raises(lvbook.InputError, match="damaged"):
        lvbook.load(tmp_path / "moved.npz")


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"spot": -5}, "relative move"),
        ({"spot": 95}, "relative move"),
        ({"vol": 2}, "two points"),
        ({"vol": -0.3}, "smaller change"),
        ({"vol": np.nan}, "finite"),
        ({"days": -1}, "whole number"),
        ({"days": 0.5}, "whole number"),
        ({"days": 365}, "before the last expiry"),
        ({"hold": "smile"}, "calibrate again"),
    ],
)
def test_a_scenario_that_cannot_be_made_is_refused(flat, given, cause):
    with pytest.raises(lvbook.InputError, match=cause):
        flat.scenario(**given)


def test_unknown_words_are_refused(flat):
    with pytest.raises(lvbook.InputError, match="hold must be"):
        flat.greeks(100, 1, hold="strike")
    with pytest.raises(lvbook.InputError, match="exercise must be"):
        flat.price(100, 1, "put", exercise="bermudan")


def test_the_verdict_stays_with_the_model_and_curves_that_were_checked(chain_surface, flat):
    for kept in (
        replace(chain_surface, history={}),
        copy.deepcopy(chain_surface),
        pickle.loads(pickle.dumps(chain_surface)),
    ):
        assert "Passed" in replace(kept).summary()
    for changed in (replace(chain_surface, curves=flat.curves), replace(chain_surface, model=flat.model)):
        assert "not been checked" in changed.summary() and "passed" not in changed.metrics
        assert changed.date == chain_surface.date and changed.metrics["spot"] == changed.spot


def test_american_prices_are_quantlibs(chain_surface, today):
    strikes = [3600.0, 4000.0, 4400.0]
    expected = [
        quantlib_put(chain_surface, strike, ql.AmericanExercise(today, today + 182)).NPV() for strike in strikes
    ]
    european, american = (chain_surface.price(strikes, today + 182, "put", style) for style in ("european", "american"))
    np.testing.assert_allclose(american, expected, rtol=0.001)
    assert (american > 1.005 * european).all()


def test_an_american_call_on_a_future_is_exercised_early_and_one_on_a_spot_without_dividends_never(flat):
    surface = replace(flat, curves=lvbook.Curves.flat(100, 0.05))
    assert surface.price(40, 1, "call", "american") == pytest.approx(surface.price(40, 1, "call"))
    assert on_futures(surface).price(40, 1, "call", "american") == pytest.approx(surface.forward(1) - 40, rel=1e-4)


@pytest.mark.slow
def test_paths_are_those_of_the_last_times_future_in_draws_and_scenarios_too(flat):
    surface = on_futures(replace(flat, curves=lvbook.Curves.flat(100, 0.03, 0.2)))
    for each in (surface, *surface.draw(1), surface.scenario(spot=0.01)):
        means = each.simulate([0, 0.3, 1], 20_000, steps=20).mean(axis=0)
        np.testing.assert_allclose(means, each.forward(1), rtol=0.002)
    with pytest.warns(FuturesWarning, match="extrapolated") as caught:
        surface.simulate([2], 100, steps=20)
    assert caught[0].filename == __file__


def test_theta_with_local_volatility_held_is_blacks_at_five_years(flat):
    theta = flat.greeks(STRIKE, 5.0, KIND, hold="local_vol")["theta"]
    np.testing.assert_allclose(theta, by_bumps(STRIKE, 5.0, KIND, MARKET)[:, -1], rtol=0.01)


def test_a_function_moves_each_implied_volatility_by_its_own_amount(chain_surface):
    surface, maturity = chain_surface, chain_surface.maturities
    strike = surface.forward(maturity) * np.exp(0.2 * maturity**0.5 * np.linspace(-2, 1, 7)[:, None])

    def twist(strike, maturity):
        return 0.01 * maturity - 0.03 * np.log(strike / 4000)

    twisted = surface.scenario(vol=twist)
    rise = twisted.implied_vol(strike, maturity) - surface.implied_vol(strike, maturity)
    np.testing.assert_allclose(rise, twist(strike, maturity), atol=2e-4)
    assert "moved by twist" in twisted.summary()


def test_a_tenor_serves_as_a_maturity(flat):
    assert flat.years(["3M", "1w", "2Y", "10D"]) == pytest.approx([0.25, 7 * DAY, 2, 10 * DAY])
    assert flat.greeks(100, "6M")["delta"][0] == flat.greeks(100, 0.5)["delta"][0]


@pytest.mark.parametrize("maturity", [0.05, 0.25, 0.5])
def test_the_density_does_not_ripple_at_the_forward(flat, maturity):
    deviation, z = 0.25 * maturity**0.5, np.linspace(-0.1, 0.1, 41)
    strike = flat.forward(maturity) * np.exp(deviation * z)
    lognormal = norm.pdf(z + deviation / 2) / (strike * deviation)
    np.testing.assert_allclose(flat.density(strike, maturity), lognormal, rtol=0.002)
