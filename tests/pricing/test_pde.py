import numpy as np
import pytest
import QuantLib as ql

import lvbook
from lvbook.market import synthetic
from lvbook.pricing import pde
from lvbook.pricing.diffusion import Diffusion
from tests.support import black_scholes, quantlib_price

CURVES = lvbook.Curves.flat(1000, 0.04, 0.015)


def price(local_vol, strike, maturity, kind, curves=CURVES, **grid):
    return pde.price(local_vol, strike, maturity, kind, forward=curves.forward, discount=curves.discount, **grid)


@pytest.mark.market
@pytest.mark.parametrize("vol", [0.2, 0.4])
def test_within_two_cents_of_black_scholes_at_every_dax_quote(vol):
    dax = lvbook.dataset("dax-2001-08-07")
    found = price(lambda strike, time: vol, dax.strike, dax.maturity, "call", dax.curves)
    assert abs(found - black_scholes(dax.strike, dax.maturity, "call", vol, dax.spot, 0.04)).max() < 0.02


def test_convergence_is_second_order():
    strike, sizes = np.linspace(700, 1400, 15), np.array([100, 200, 400, 800])
    exact = black_scholes(strike, 0.7, "put", 0.3, 1000, 0.04, 0.015)
    errors = [abs(price(lambda *_: 0.3, strike, 0.7, "put", nodes=n, steps=n // 4) - exact).max() for n in sizes]
    assert -np.polyfit(np.log(sizes), np.log(errors), 1)[0] == pytest.approx(2, abs=0.15)


def test_agrees_with_quantlib_on_a_surface_that_is_not_flat():
    today, counter = ql.Settings.instance().evaluationDate, ql.Actual365Fixed()
    strikes, times = np.geomspace(10, 50_000, 500), np.linspace(0, 1.1, 111)
    sigma = ql.Matrix(synthetic.true_local_vol(strikes[:, None], times).tolist())
    local = ql.FixedLocalVolSurface(today, times.tolist(), strikes.tolist(), sigma, counter)
    local.enableExtrapolation()
    process = ql.GeneralizedBlackScholesProcess(
        ql.QuoteHandle(ql.SimpleQuote(1000)),
        *(ql.YieldTermStructureHandle(ql.FlatForward(today, rate, counter)) for rate in (0.015, 0.04)),
        ql.BlackVolTermStructureHandle(ql.BlackConstantVol(today, ql.NullCalendar(), 0.65, counter)),
        ql.LocalVolTermStructureHandle(local),
    )
    for strike, days, kind in [(700, 146, "put"), (1000, 365, "call"), (1800, 365, "call")]:
        expected = quantlib_price(process, today, strike, days, kind)
        assert price(synthetic.true_local_vol, strike, days / 365, kind) == pytest.approx(expected, abs=0.02)


def test_a_volatility_that_is_not_finite_is_an_error_that_says_where():
    with pytest.raises(lvbook.InputError, match="nan at strike"):
        price(lambda strike, time: np.where(strike > 1200, np.nan, 0.2), 1000, 1.0, "call")


def test_the_jumps_of_a_bare_function_are_found_and_a_smooth_one_has_none():
    jumps = [0.004, 0.25, 0.25 + 2 / 365]

    def stepped(strike, time):
        return (0.2 + 0.1 * time) * np.array([1, 3, 0.5, 1])[np.searchsorted(jumps, time)]

    np.testing.assert_allclose(Diffusion(stepped, np.ones_like).find_breaks(2.0), jumps, atol=1e-10)
    assert not len(Diffusion(lambda strike, time: 0.2 + time**0.5 / (1 + strike), np.ones_like).find_breaks(2.0))
