"""The check must be able to fail, for each of its reasons."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pytest

import lvbook
from lvbook.market import black, generated
from lvbook.surface.check import check as run_check
from lvbook.surface.model import Fit, Model
from tests.support import FIXTURES, black_scholes, flat_quotes


@dataclass(frozen=True)
class Formula(Model):
    name = "formula"
    local: object
    implied: object

    def local_vol(self, y, maturity):
        return self.local(y, maturity) + 0 * y

    def time_value(self, y, maturity):
        return black.time_value(y, self.implied(y, maturity) * np.sqrt(maturity))


def check(local=lambda y, t: 0.25, implied=lambda y, t: 0.25, quotes=None, suspects=(), **settings):
    quotes, model = quotes or flat_quotes(), Formula(local, implied)
    surface = lvbook.Surface(model, quotes.curves, np.array([[t, 75, 130] for t in (0.25, 0.5, 1.0)]))
    return run_check(surface, quotes, Fit(model, settings, 1, True, "done", suspects=np.array(suspects, int)))


def with_spreads(outside):
    """Sixty quotes at each of three expiries, of which those at `outside` lie just above the true price."""
    strike, maturity = np.linspace(85, 120, 60), np.array([[0.25], [0.5], [1.0]])
    mid = black_scholes(strike, maturity, "call", 0.25, 100, 0.03)
    mid.flat[outside] += 0.03
    curves = lvbook.Curves.flat(100, 0.03)
    return lvbook.Quotes.from_arrays(maturity, strike, "call", mid, curves, bid=mid - 0.02, ask=mid + 0.02)


@pytest.mark.parametrize(("count", "passed"), [(17, True), (19, False)])
def test_nine_quotes_in_ten_must_be_inside_their_spread(count, passed):
    result = check(quotes=with_spreads(60 + np.arange(count)))
    assert result["passed"] == passed and result["trusted_inside_spread"] == pytest.approx(1 - count / 180)
    assert [row["inside"] for row in result["by_expiry"]] == pytest.approx([1, 1 - count / 60, 1])
    assert passed or re.search(r"Only 89.4% .* strikes .* maturities 0.5\. Try", result["problems"][0])


def test_one_expiry_that_is_badly_missed_fails_though_the_rest_outnumber_it():
    quotes = with_spreads(np.arange(4)).select(np.r_[:6, 60:180])
    (problem,) = check(quotes=quotes)["problems"]
    assert problem.startswith("One expiry is badly missed, at strikes 85 to 86.7797 and maturities 0.25.")


@pytest.mark.parametrize(("count", "passed"), [(8, True), (10, False)])
def test_a_method_cannot_pass_by_calling_its_misses_suspects(count, passed):
    chosen = 17 * np.arange(count)
    result = check(quotes=with_spreads(chosen), suspects=chosen)
    assert result["passed"] == passed and result["trusted_inside_spread"] == 1


def test_quotes_with_no_spread_are_judged_in_volatility_even_where_prices_are_tiny():
    def high_wings(quotes):
        y = quotes.log_moneyness
        value = black.time_value(y, np.where(abs(y) > 0.3, 0.28, 0.25) * quotes.maturity**0.5)
        return replace(quotes, price=quotes.curves.unit(quotes.maturity) * (value + black.intrinsic(y, True)))

    strike = 100 * np.exp(np.linspace(-0.5, 0.5, 21))
    result = check(quotes=high_wings(lvbook.Quotes.from_arrays(0.25, strike, "call", 1, lvbook.Curves.flat(100, 0.03))))
    assert result["reprice_rmse_pde"] < 0.01 * result["time_value_rms"]
    assert "Volatilities are missed by 1.2" in result["problems"][0]


def test_a_stated_accuracy_sets_the_limit():
    near = {"local": lambda y, t: 0.252, "implied": lambda y, t: 0.252}
    assert check(**near)["passed"] and check(**near, accuracy=0.002)["passed"]
    assert not check(**near, accuracy=0.0005)["passed"]


def test_the_true_model_passes_with_no_error():
    result = check()
    assert result["passed"] and result["reprice_worst_vol_points"] < 0.01 and result["roughness"] == 0
    assert result["calendar_violations"] == result["butterfly_violations"] == 0


def test_a_wrong_local_volatility_shows_as_a_gap_in_its_region():
    result = check(local=lambda y, t: np.where(t > 0.5, 0.3, 0.25))
    assert not result["passed"] and result["fit_rmse"] < 1e-9
    assert "gap" in result["problems"][0] and "maturities 1." in result["problems"][0]


def test_a_consistent_surface_that_misses_the_quotes_fails():
    result = check(lambda y, t: 0.28, lambda y, t: 0.28)
    assert result["gap_rmse"] < 1e-3 and result["reprice_mean_vol_points"] == pytest.approx(3, abs=0.01)
    assert result["problems"] and all("missed" in problem for problem in result["problems"])


def test_each_kind_of_arbitrage_is_counted():
    calendar = check(implied=lambda y, t: np.where(t > 0.6, 0.25 * 0.6 / t, 0.25))
    butterfly = check(implied=lambda y, t: 0.25 + 0.004 * np.sin(80 * y))
    assert calendar["calendar_violations"] > 1000 and calendar["butterfly_violations"] == 0
    assert butterfly["butterfly_violations"] > 1000 and butterfly["calendar_violations"] == 0


def test_roughness_is_the_second_difference_along_strikes():
    quadratic = check(local=lambda y, t: 0.25 + (np.exp(y + 0.03 * t) - 1) ** 2)
    assert quadratic["roughness"] == pytest.approx(2 * 0.005**2)


def test_a_run_that_did_not_converge_warns_and_names_a_region(chain_quotes):
    with pytest.warns(lvbook.CalibrationWarning, match="did not converge.*strikes"):
        surface = lvbook.calibrate(chain_quotes, max_steps=2)
    assert not surface.metrics["passed"] and "FAILED" in surface.summary()


@pytest.mark.parametrize(
    "options",
    [{"method": "slow"}, {"smoothness": -1}, {"iterations": 5}, {"method": "paper", "profile": "huge"}, {"seed": 0.5}]
    + [{"accuracy": 0}, {"accuracy": 1}, {"tolerance": np.nan}, {"max_steps": 0}],
)
def test_bad_options_are_refused(chain_quotes, options):
    with pytest.raises(lvbook.InputError):
        lvbook.calibrate(chain_quotes, **options)


def test_a_warm_start_must_be_of_the_same_method(chain_quotes, chain_surface):
    with pytest.raises(lvbook.InputError, match="only from its own"):
        lvbook.calibrate(chain_quotes, "paper", warm_start=chain_surface)
    with pytest.raises(lvbook.InputError, match="cannot start from a 'paper' surface"):
        lvbook.calibrate(chain_quotes, warm_start=FIXTURES / "paper-v1.npz")


def test_an_unseen_quote_within_the_allowance_is_met_and_is_not_inside():
    chain = generated.chain()
    row = chain.query("expiration == '2027-03-16' and option_type == 'put' and strike > 4400").index[0]
    true = chain.loc[row, ["bid", "ask"]].mean()
    chain.loc[row, ["bid", "ask"]] = round(true) + 3, round(true) + 4  # the price at the money is about 310
    surface = lvbook.calibrate(lvbook.read_quotes(chain))
    metrics, strike = surface.metrics, chain["strike"][row]
    (missed,) = metrics["unseen_missed"]
    assert missed["strike"] == strike and missed["met"] and "bid" not in missed
    assert missed["repriced"] == pytest.approx(surface.price(strike, "2027-03-16", "put"))
    for figures, count in ((metrics, "unseen_quotes"), (metrics["by_expiry"][-1], "unseen")):
        assert (figures["unseen_inside"], figures["unseen_inside_spread"]) == pytest.approx((1, 1 - 1 / figures[count]))
    older = {key: value for key, value in metrics.items() if key not in ("unseen_missed", "unseen_inside_spread")}
    assert "allowance; 98" in surface.summary() and "allowance\n" in replace(surface, metrics=older).summary()
