"""A dividend of a fifth of the asset under one flat volatility, where every small error of cash shows."""

from functools import cache

import numpy as np
import pytest
from scipy.stats import norm

import lvbook
from lvbook.desk.carry import american
from lvbook.market.quotes import Quotes
from lvbook.pricing import monte_carlo, pde
from lvbook.pricing.diffusion import Diffusion
from tests.support import black_scholes

RATE, VOL, CASH, EVE = 0.04, 0.25, 20.0, 270 / 365
TIMES = np.array([30, 91, 182, 365]) / 365
FORWARDS = (100 - CASH * np.exp(-RATE * EVE) * (TIMES > EVE)) * np.exp(RATE * TIMES)
CURVES = lvbook.Curves(100, TIMES, FORWARDS, np.exp(-RATE * TIMES), np.array([EVE]), np.array([CASH]))


def flat(strike, time):
    return VOL


def true_price(strike, maturity, kind):
    return pde.price(flat, strike, maturity, kind, forward=CURVES.forward, discount=CURVES.discount)


@cache
def known():
    maturity, forward = TIMES[:, None], FORWARDS[:, None]
    strike = forward * np.exp(VOL * np.sqrt(maturity) * np.linspace(-2, 2, 9))
    kind = np.where(strike < forward, "put", "call")
    quotes = Quotes.from_arrays(maturity, strike, kind, true_price(strike, maturity, kind), CURVES)
    return lvbook.calibrate(quotes, lambda quotes: flat)


def test_a_callers_function_comes_back_as_it_was_given():
    surface, times = known(), np.array([[0.3], [0.55], [0.73], [0.75], [0.8], [0.99]])
    np.testing.assert_allclose(surface.local_vol([60, 100, 130], times), VOL, rtol=0.002)
    np.testing.assert_allclose(surface.price(90, times), true_price(90, times, "call"), rtol=0.002)
    assert surface.local_vol(surface.forward(1.5), 1.5) == pytest.approx(VOL, rel=0.002)


def test_a_variance_swap_leaves_the_drop_out():
    np.testing.assert_allclose(known().term_structure()["variance_swap"], VOL, rtol=0.001)


def test_a_call_under_the_floor_has_a_forwards_theta():
    maturity = np.array([1, 180]) / 365
    found = known().greeks(10, maturity, hold="local_vol")["theta"]
    np.testing.assert_allclose(found, known().greeks(10, maturity)["theta"], atol=1e-6)
    np.testing.assert_allclose(found, -10 * RATE / 365, rtol=0.03)


def test_the_spot_falls_by_the_cash_however_the_days_are_divided():
    for moved in (known().scenario(days=300), known().scenario(days=260).scenario(days=40)):
        assert moved.spot == pytest.approx(100 - CASH)


def test_an_american_option_is_worth_at_least_its_exercise():
    strike = np.linspace(110, 200, 19)
    assert (known().price(strike, [[0.25], [0.5]], "put", "american") >= strike - 100 - 1e-12).all()


@pytest.mark.parametrize(("days", "eve"), [(91, 1), (91, 3), (365, 12), (365, 80)])
def test_an_american_call_just_before_the_dividend_is_the_better_of_two_on_the_eve(days, eve):
    maturity, eve, strike = np.array([days / 365]), eve / 365, np.linspace(95, 102, 8)
    growth = np.exp((RATE - VOL**2 / 2) * eve)
    asset = 100 * growth * np.exp(VOL * eve**0.5 * norm.ppf((np.arange(4000)[:, None] + 0.5) / 4000))
    held = black_scholes(strike, maturity - eve, "call", VOL, asset - CASH, RATE)
    european, early = np.exp(-RATE * eve) * np.mean([held, np.maximum(held, asset - strike)], axis=1)

    forward = (100 - CASH * np.exp(-RATE * eve)) * np.exp(RATE * maturity)
    curves = lvbook.Curves(100, maturity, forward, np.exp(-RATE * maturity), np.array([eve]), np.array([CASH]))
    market = american.Market(Diffusion(flat, curves.forward).displaced(curves.floor, curves.eves), curves)
    np.testing.assert_allclose(european + american.premium(market, strike, maturity, True), early, rtol=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["call", "put"])
def test_a_price_among_very_many_strikes_is_what_it_is_alone(kind):
    strike = np.r_[20:90:10, 90:110:0.05, 110:200:10]
    together = known().price(strike, 1, kind, exercise="american")
    apart = [known().price(part, 1, kind, exercise="american") for part in np.array_split(strike, 5)]
    np.testing.assert_allclose(together, np.concatenate(apart), atol=0.002)


def test_bare_paths_find_the_cash_in_the_forward():
    paths = monte_carlo.simulate(flat, [0, EVE, EVE + 1e-8], forward=CURVES.forward, paths=1000, steps=50)
    np.testing.assert_allclose(paths[:, 0], 100)
    np.testing.assert_allclose(paths[:, 1] - paths[:, 2], CASH, atol=0.05)
    found = monte_carlo.value(flat, lambda paths: np.maximum(70 - paths[:, 0], 0), [1], forward=CURVES.forward)
    assert CURVES.discount(1) * found.price == pytest.approx(true_price(70, 1, "put"), abs=4 * found.stderr + 0.001)
