"""Options are taken for European only if something supports it, or if it does not matter."""

from functools import cache

import numpy as np
import pytest

import lvbook
from benchmarks.american_chains import Stock
from lvbook.desk.carry import fates, lattice, readings
from tests.desk.reader.chains import TODAY, listed, options, plain
from tests.support import real_chain

SMALL = {"days": (109, 200, 382), "strikes": 13}
PLAIN, SKEWED = Stock(**SMALL), Stock(vol=0.2, skew=2, **SMALL)
PAYING = Stock(dividends=((100, 2.5), (190, 2.5), (375, 2.5)), **SMALL)
SIDES = {
    "puts": "kind == 'put' and strike < 120",
    "out of the money": "(kind == 'call') == (strike > 103)",
    "calls": "kind == 'call' and strike > 85",
}
ASKED = "do not show that the options are European.*--exercise"
prices = cache(Stock.prices)


def one_side(stock, side, style, form="listing"):
    """The table, in one of three forms, and the flags that give its market."""
    table = stock.chain(prices(stock), style).assign(price=prices(stock)[style], maturity=prices(stock)["days"] / 365)
    half = np.minimum(4, table["price"] / 2)
    forms = {
        "listing": table.drop(columns=["price", "maturity"]),
        "wide": table.drop(columns=["price", "maturity"]).assign(bid=table["price"] - half, ask=table["price"] + half),
        "bare": table[["maturity", "strike", "kind", "price", "spot", "quote_date"]].round({"price": 2}),
    }
    return forms[form].query(SIDES[side]), {"rate": stock.rate, "dividends": stock.dividend_table()}


@pytest.mark.parametrize("form", ["listing", "wide", "bare"])
@pytest.mark.parametrize("stock", [PLAIN, SKEWED])
@pytest.mark.parametrize("side", ["puts", "out of the money"])
def test_one_side_of_an_american_chain_is_not_read_as_european(stock, side, form):
    table, flags = one_side(stock, side, "american", form)
    with pytest.raises(lvbook.InputError, match=ASKED):
        lvbook.read_quotes(table, **flags)
    assert (
        stock.errors(prices(stock), lvbook.read_quotes(table, **flags, exercise="american"))["vol"] < 0.5 + stock.skew
    )


@pytest.mark.parametrize("form", ["listing", "wide"])
def test_nor_are_calls_before_a_dividend(form):
    table, flags = one_side(PAYING, "calls", "american", form)
    with pytest.raises(lvbook.InputError, match=ASKED):
        lvbook.read_quotes(table, **flags)


@pytest.mark.parametrize("form", ["listing", "bare"])
@pytest.mark.parametrize("stock", [PLAIN, SKEWED])
@pytest.mark.parametrize("side", ["puts", "out of the money"])
def test_smooth_smiles_show_that_the_options_are_european(stock, side, form):
    table, flags = one_side(stock, side, "european", form)
    assert lvbook.read_quotes(table, **flags).exercise == "european"


@pytest.mark.parametrize(("stock", "side"), [(PLAIN, "calls"), (Stock(0.002, **SMALL), "puts")])
def test_a_guess_that_does_not_matter_is_made(stock, side):
    table, flags = one_side(stock, side, "american", "wide")
    np.testing.assert_allclose(lvbook.read_quotes(table, **flags).implied_vol(), 0.3, atol=0.005)


def test_a_few_prices_by_maturity_are_european_by_convention_and_a_listing_is_not():
    puts = options(strikes=[95, 100, 105]).query("kind == 'put'")
    quotes = lvbook.read_quotes(puts[["years", "strike", "kind", "price"]], 100, 0.05, date=TODAY)
    np.testing.assert_allclose(quotes.implied_vol(), 0.3, atol=1e-6)
    for columns in (["expiry", "price"], ["years", "bid", "ask"]):
        with pytest.raises(lvbook.InputError, match=ASKED):
            lvbook.read_quotes(puts[["strike", "kind", *columns]], 100, 0.05, date=TODAY)


@pytest.mark.parametrize("columns", [["bid", "ask"], ["price"]])
def test_puts_that_stay_at_their_exercise_value_are_american(columns):
    puts = options(["2025-06-20"], range(90, 171, 10)).query("kind == 'put'")
    for style, price in {
        "european": puts["price"],
        "american": np.maximum(puts["price"], puts["strike"] - 100),
    }.items():
        table = puts.assign(price=price, bid=price - 0.05, ask=price + 0.05)[["years", "strike", "kind", *columns]]
        assert lvbook.read_quotes(table, spot=100, rate=0.05).exercise == style


def test_stale_puts_below_their_exercise_value_do_not_make_a_chain_european():
    puts = options(["2025-09-19"], range(80, 221, 5)).query("kind == 'put'")
    terms = puts["strike"].to_numpy(), puts["years"].to_numpy(), np.full(len(puts), False), np.full(len(puts), 0.3)
    price = puts["price"] + lattice.premium(*terms, lvbook.Curves.flat(100, 0.05))
    price -= 2 * puts["strike"].isin([170, 190, 210])
    puts = puts.assign(bid=price - 0.05, ask=price + 0.05)
    assert lvbook.read_quotes(listed(puts), 100, 0.05, date=TODAY).exercise == "american"
    with pytest.raises(lvbook.InputError, match=ASKED):
        lvbook.read_quotes(plain(puts), 100, 0.05, date=TODAY)


def test_pairs_that_only_lean_to_american_are_refused_if_the_style_matters(monkeypatch):
    stock = Stock(0.012, 0.5, days=(18, 109, 200, 382), strikes=9)
    wide = stock.chain(prices(stock)).query("bid > 1 and strike < 135").eval("bid = bid - 0.6").eval("ask = ask + 0.6")
    np.testing.assert_allclose(lvbook.read_quotes(wide).implied_vol(), 0.5, atol=0.01)
    monkeypatch.setattr(readings, "TELLING", 1e6)
    stock = Stock(0.1, **SMALL)
    with pytest.raises(lvbook.InputError, match="do not tell whether the options are European.*--exercise"):
        lvbook.read_quotes(stock.chain(prices(stock)))


@pytest.mark.slow
@pytest.mark.parametrize("columns", [["bid", "ask"], ["price"]])
@pytest.mark.parametrize("name", ["cboe_xsp", "optionmetrics_spx", "cboe_spy", "cboe_amd", "yfinance_nvda"])
def test_one_side_of_a_real_chain_with_its_symbols_taken_away(name, columns):
    whole = real_chain(name)
    table = fates.live(whole)[["maturity", "strike", "kind", *columns]]
    is_put = table["kind"] == "put"
    for part in (table[is_put], table[is_put == (table["strike"] < whole.curves.forward(table["maturity"]))]):
        try:
            assert lvbook.read_quotes(part, curves=whole.curves).exercise == whole.exercise
        except lvbook.InputError as error:
            assert whole.exercise == "american" and "--exercise" in str(error)
