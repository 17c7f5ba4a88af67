"""Foreign contracts, stale quotes and futures: none may decide how the rest of a chain is read."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import lvbook
from benchmarks.american_chains import Stock
from lvbook.desk.carry import american, fates, foreign
from lvbook.pricing.diffusion import Diffusion
from tests.desk.reader.chains import EXPIRIES, TODAY, assert_true, listed, noted, options, plain, reasons
from tests.support import CHAINS, black_scholes

STOCK = Stock(0.045, 0.27, days=(31, 94, 185, 367), strikes=11)
prices = cache(Stock.prices)


def rate(quotes):
    return -np.log(quotes.curves.discount(quotes.maturity.max())) / quotes.maturity.max()


@pytest.mark.parametrize("spot", [100, None])
@pytest.mark.parametrize(
    "others",
    [
        options(EXPIRIES[1:2], range(220, 900, 20), spot=500, half=1),  # a split, and they outnumber the live ones
        options(EXPIRIES, range(180, 300, 20), spot=230, half=1),  # adjusted to deliver more
        options(EXPIRIES, range(20, 40, 4), spot=28),  # and less
    ],
)
def test_foreign_contracts_are_found_by_their_prices_alone(others, spot):
    quotes = lvbook.read_quotes(plain(pd.concat([options(), others])), date=TODAY, spot=spot)
    assert_true(quotes, 24)
    table = quotes.original
    assert set(table["fate"][~table["strike"].between(85, 120)]) <= {fates.FOREIGN, "zero bid"}
    assert not (table["fate"][table["strike"].between(85, 120)] == fates.FOREIGN).any()


def test_a_second_smile_of_calls_is_foreign():
    calls = pd.concat([options(), options(EXPIRIES[1:2], range(900, 2000, 100), spot=1000)]).query("kind == 'call'")
    quotes = lvbook.read_quotes(plain(calls), date=TODAY, spot=100, rate=0.05)
    assert_true(quotes, 24)
    assert reasons(quotes) == {fates.FOREIGN: 11}


def test_a_wrong_spot_or_kind_condemns_no_contract():
    with pytest.raises(lvbook.InputError, match="spot, 150, contradicts"):
        lvbook.read_quotes(plain(options()), date=TODAY, spot=150)
    puts = options(strikes=range(60, 160, 10)).query("kind == 'put'").rename(columns={"years": "maturity"})
    assert not foreign.foreign(puts.assign(kind="call"), 100).any()


def test_age_alone_does_not_make_a_contract_dead():
    table = options().rename(columns={"years": "maturity"})
    table["idle"] = np.where(table["strike"] == 100, 200.0, 0.0)
    assert not foreign.dead(table).any()
    spoiled = (table["strike"] == 100) & (table["kind"] == "call") & (table["maturity"] < 0.4)
    table.loc[spoiled, ["bid", "ask"]] *= 5
    np.testing.assert_array_equal(foreign.dead(table), spoiled)


def test_stale_deep_puts_decide_neither_the_style_nor_the_rate_nor_a_dividend():
    chain = STOCK.chain(prices(STOCK))
    deepest = (chain["kind"] == "put") & (chain.groupby("expiry")["strike"].rank(ascending=False) <= 4)
    chain.loc[deepest, ["bid", "ask"]] *= 0.8
    quotes = lvbook.read_quotes(chain)
    assert quotes.exercise == "american" and not len(quotes.curves.cash)
    assert rate(quotes) == pytest.approx(0.045, abs=0.002)
    assert lvbook.calibrate(quotes).metrics["passed"]


def test_a_high_rate_is_no_sign_of_dividends():
    stock = Stock(0.14, days=(31, 94, 185, 367, 668), strikes=9)
    quotes = lvbook.read_quotes(stock.chain(prices(stock)))
    assert rate(quotes) == pytest.approx(0.14, abs=0.004) and not len(quotes.curves.cash)


@pytest.mark.parametrize(
    ("at", "spot", "words"), [(2, 102, "2.0% higher"), (2, 98, "2.0% lower"), (4, 102, "2.0% higher")]
)
def test_an_expiry_quoted_at_another_spot_is_a_doubt_in_the_verdict(at, spot, words):
    expiries = ["2025-04-17", "2025-05-16", "2025-06-20", "2025-07-18", "2025-09-19"]
    table = pd.concat([options([day], spot=spot if day == expiries[at] else 100) for day in expiries])
    days = (pd.Timestamp(expiries[at]) - pd.Timestamp(TODAY)).days
    with pytest.warns(lvbook.QuoteWarning, match=f"at {days} days was quoted at a spot {words}"):
        surface = lvbook.calibrate(lvbook.read_quotes(listed(table), date=TODAY))
    (doubt,) = surface.metrics["warnings"]
    assert doubt in surface.summary() and "with a doubt about the input" in surface.summary()


FUTURES = {30: 80.0, 91: 78.5, 182: 76.5, 365: 74.0}


@cache
def on_futures(style):
    table = pd.MultiIndex.from_product([FUTURES, np.arange(55.0, 110, 5), ["call", "put"]])
    table = table.to_frame(index=False, name=["days", "strike", "kind"])
    times = np.array(list(FUTURES)) / 365
    curves, years = lvbook.Curves(80, times, list(FUTURES.values()), np.exp(-0.04 * times)), table["days"] / 365
    table["price"] = black_scholes(table["strike"], years, table["kind"], 0.3, table["days"].map(FUTURES), 0.04, 0.04)
    if style == "american":  # this pricer is tested against QuantLib
        terms = table["strike"], years, table["kind"] == "call"
        table["price"] += american.premium(
            american.Market(Diffusion(lambda *_: 0.3, curves.forward), curves, "future"), *terms
        )
    return table.round({"price": 2})


@pytest.mark.parametrize(
    ("style", "flags"),
    [
        ("american", {}),
        ("american", {"underlying": "future"}),
        ("american", {"underlying": "future", "rate": 0.04, "exercise": "american"}),
        ("european", {"underlying": "future"}),
    ],
)
def test_options_on_futures(style, flags):
    surface = lvbook.calibrate(quotes := lvbook.read_quotes(on_futures(style), **flags))
    assert (quotes.exercise, quotes.underlying) == (style, "future") and noted(quotes, "on futures")
    np.testing.assert_allclose(surface.forward(surface.maturities), list(FUTURES.values()), atol=0.01)
    np.testing.assert_allclose(surface.implied_vol(78, surface.maturities), 0.3, atol=0.002)
    assert rate(quotes) == pytest.approx(0.04, abs=0.002)
    assert surface.metrics["passed"] and surface.underlying == "future"


@pytest.mark.parametrize(
    ("column", "name", "underlying"),
    [
        ("root", "VIX", "future"),
        ("underlying", "CLM26", "future"),
        ("underlying", "/ESM6", "future"),
        ("root", "SPX", "spot"),
    ],
)
@pytest.mark.filterwarnings("ignore::lvbook.QuoteWarning")
def test_the_symbols_tell_futures(column, name, underlying):
    table = plain(options()).assign(**{column: name})
    assert lvbook.read_quotes(table, date=TODAY).underlying == underlying
    assert lvbook.read_quotes(table, date=TODAY, underlying="spot").underlying == "spot"


def test_a_future_pays_no_dividend():
    with pytest.raises(lvbook.InputError, match="pays no dividend"):
        lvbook.read_quotes(on_futures("european"), underlying="future", rate=0.04, dividend=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["hd", "now", "avgo", "nflx", "mo", "xlu", "spy"])
@pytest.mark.filterwarnings("ignore::lvbook.QuoteWarning")
def test_hard_real_chains_are_american_and_pass(name):
    if not (found := sorted((CHAINS / "hard").glob(f"{name}*"))):
        pytest.skip("No real chains: they are other people's, and are read from `chains` beside LVBOOK_DATA.")
    quotes = lvbook.read_quotes(found[0], date=None if name == "spy" else "2026-08-21")
    assert quotes.exercise == "american" and lvbook.calibrate(quotes).metrics["passed"]
    assert name in ("spy", "xlu") or 0.04 < rate(quotes) < 0.055
