"""Early exercise, against QuantLib's finite differences."""

import re
from functools import cache

import numpy as np
import pandas as pd
import pytest

import lvbook
from benchmarks.american_chains import Stock
from lvbook.desk.carry import dividends, lattice
from lvbook.desk.carry.rates import Estimate
from tests.desk.reader.chains import noted
from tests.support import real_chain

SMALL = {"days": (18, 109, 200, 382), "strikes": 9}
PLAIN = Stock(**SMALL)
PAYING = Stock(dividends=((75, 1.0), (166, 1.0)), **SMALL)
prices = cache(Stock.prices)


def read(stock, style="american", **flags):
    return lvbook.read_quotes(stock.chain(prices(stock), style), **flags)


def stated_rate(quotes):
    return map(float, re.search(r"The rate is (\S+)% ± (\S+)%", " ".join(quotes.notes)).groups())


@pytest.mark.parametrize("stock", [PLAIN, PAYING])
def test_the_premium_is_quantlibs(stock):
    table = prices(stock)
    due = [dividends.Dividend((day - 1) / 365, cash) for day, cash in stock.dividends]
    terms = table["strike"], table["days"] / 365, table["kind"] == "call", 0 * table["days"] + stock.vol
    premium = lattice.premium(
        *(term.to_numpy() for term in terms), dividends.deducted(lvbook.Curves.flat(100, stock.rate), due)
    )
    true = table["american"] - table["european"]
    assert true.max() > 1
    np.testing.assert_allclose(premium, true, atol=0.02, rtol=0.08)


@pytest.mark.parametrize(
    ("stock", "given"), [(PLAIN, False), (Stock(0.03, 0.6, noise=0.5, **SMALL), False), (PAYING, False), (PAYING, True)]
)
def test_the_rate_the_forwards_and_the_volatilities_come_back(stock, given):
    quotes = read(stock, dividends=stock.dividend_table() if given else None)
    errors = stock.errors(prices(stock), quotes)
    assert quotes.exercise == "american" and errors["rate"] < 0.3 and errors["forward"] < 0.1 and errors["vol"] < 0.3
    quoted = stock.chain(prices(stock))
    assert np.isin((quotes.ask + quotes.premium).round(6), quoted["ask"]).all()


@pytest.mark.parametrize("stock", [PLAIN, PAYING])
def test_the_same_options_as_european_ones_lose_no_premium(stock):
    quotes = read(stock, "european")
    assert quotes.exercise == "european" and not quotes.premium.any()
    assert stock.errors(prices(stock), quotes)["forward"] < 0.01


def test_dividends_are_found_and_listed_and_none_is_invented():
    found = read(PAYING)
    np.testing.assert_allclose(found.curves.cash[:2], [1, 1], atol=0.2)
    assert noted(found, "from 2025-03-22 to 2025-06-20") and not len(read(PLAIN).curves.cash)


@pytest.mark.parametrize(("first", "period", "cash"), [(40, 91, 0.75), (80, 182, 1.5), (65, 364, 4.0)])
def test_regular_dividends_are_found_between_expiries_that_lie_far_apart(first, period, cash):
    due = tuple((day, cash) for day in range(first, 365, period))
    stock = Stock(0.04, 0.25, dividends=due, days=(91, 182, 365), strikes=9)
    quotes = read(stock)
    errors, quoted = stock.errors(prices(stock), quotes), quotes.curves.eves < quotes.maturity.max()
    eves, amounts = quotes.curves.eves[quoted], quotes.curves.cash[quoted]
    assert errors["forward"] < 0.1 and errors["vol"] < 0.3
    np.testing.assert_allclose(365 * eves + 1, [day for day, _ in due], atol=7)
    np.testing.assert_allclose(amounts, cash, rtol=0.15)


def test_one_expiry_with_unknown_dividends_does_not_claim_to_know_the_rate():
    chain = PAYING.chain(prices(PAYING))
    rate, error = stated_rate(lvbook.read_quotes(chain[chain["expiry"] == chain["expiry"].max()]))
    assert abs(rate - 5) < 2 * error


def test_a_rate_far_below_zero_is_never_assumed():
    assert Estimate(-0.125, 0.03).or_else(np.nan) == 0


@pytest.mark.parametrize("style", ["american", "european"])
@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ({"dividends": pd.DataFrame({"date": ["2025-12-01"], "amount": [6]})}, "dividends fit the quotes poorly"),
        ({"discount_rate": 0.15}, "15.00% fits the quotes poorly: they give [45]"),
    ],
)
def test_a_wrong_dividend_or_rate_gets_a_warning_and_leaves_the_style_alone(style, flags, words):
    with pytest.warns(lvbook.QuoteWarning) as caught:
        assert read(PLAIN, style, **flags).exercise == style
    assert any(re.search(words, str(warning.message)) for warning in caught)


def test_a_flag_that_overrules_the_files_style_gets_a_warning():
    with pytest.warns(lvbook.QuoteWarning, match="--exercise overrules the file"):
        lvbook.read_quotes(PLAIN.chain(prices(PLAIN)).assign(exercise_style="European"), exercise="american")


def test_a_dividend_tomorrow_shows_in_a_one_day_option():
    stock = Stock(vol=0.2, dividends=((1, 0.75),), days=(2, 18), strikes=13)
    quotes = read(stock)
    assert noted(quotes, "Give --rate")
    assert quotes.exercise == "american" and stock.errors(prices(stock), quotes)["forward"] < 0.1


def test_the_flags_settle_the_style_and_the_rate():
    assert not read(PLAIN, exercise="european", rate=0.05).premium.any()
    quotes = read(PLAIN, discount_rate=0.051)
    assert quotes.curves.discount(1) == pytest.approx(np.exp(-0.051))
    assert PLAIN.errors(prices(PLAIN), quotes)["forward"] < 0.1
    with pytest.warns(lvbook.QuoteWarning, match="fit European options much better"):
        read(PLAIN, "european", exercise="american")


def test_calls_on_a_stock_with_no_dividend_keep_their_prices():
    calls = PLAIN.chain(prices(PLAIN)).query("kind == 'call' and strike > 85")
    assert not lvbook.read_quotes(calls, rate=0.05, exercise="american").premium.any()


def test_puts_alone_are_american_if_the_file_says_so():
    puts = PLAIN.chain(prices(PLAIN)).query("kind == 'put' and strike < 115").assign(exercise_style="American")
    np.testing.assert_allclose(lvbook.read_quotes(puts, rate=0.05).implied_vol(), 0.3, atol=0.004)


@pytest.mark.slow
def test_the_stated_error_of_the_rate_covers_what_a_steep_skew_costs():
    rate, error = stated_rate(read(Stock(vol=0.2, skew=3, **SMALL)))
    assert error / 4 < abs(rate - 5) < 1.5 * error


@pytest.mark.slow
def test_real_stocks():
    amd, nvda = real_chain("cboe_amd"), real_chain("yfinance_nvda")
    assert amd.exercise == nvda.exercise == "american" and nvda.strike.max() < 500
    assert -np.log(amd.curves.discount(1)) == pytest.approx(0.054, abs=0.01)


@pytest.mark.slow
def test_spy_has_the_volatilities_of_the_european_options_on_its_index():
    def near_the_money(quotes):
        table = pd.DataFrame({"T": quotes.maturity, "y": quotes.log_moneyness, "vol": quotes.implied_vol()})
        groups = table[table["T"] > 28 / 365].sort_values("y").groupby("T")
        return pd.DataFrame({T: np.interp(np.sqrt(T) * np.r_[-0.07, 0, 0.07], g["y"], g["vol"]) for T, g in groups})

    gaps = (near_the_money(real_chain("cboe_spy")) - near_the_money(real_chain("cboe_xsp"))).dropna(axis=1)
    assert gaps.shape[1] > 10 and abs(gaps).max(axis=None) < 0.005
