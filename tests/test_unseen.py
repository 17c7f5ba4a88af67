"""The check sees every option as it was quoted, and its verdict says what it saw."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import lvbook
from benchmarks.american_chains import Stock
from lvbook.desk.carry import fates
from lvbook.surface.resolution import tick
from tests.desk.reader.chains import TODAY, listed, options
from tests.support import black_scholes, flat_quotes
from tests.test_check import check

TABLE = options(strikes=range(70, 136, 3))


def problems(table, **flags):
    return " ".join(lvbook.calibrate(lvbook.read_quotes(table, date=TODAY, **flags)).metrics["problems"])


def test_every_option_is_kept_as_quoted_with_its_fate():
    table = TABLE.copy()
    table.loc[0, "bid"] = 0
    quotes = lvbook.read_quotes(listed(table), date=TODAY)
    original = quotes.original.sort_values("row")
    np.testing.assert_array_equal(original[["strike", "bid", "ask"]], table[["strike", "bid", "ask"]])
    assert list(original["expiry"]) == list(table["expiry"].dt.date) and original["fate"].iloc[0] == "zero bid"
    assert (original["fate"] == fates.FITTED).sum() == len(quotes) and set(original["fate"]) < {
        fates.FITTED,
        *fates.REASONS,
    }


def test_quotes_that_were_changed_after_reading_stand_alone():
    quotes = lvbook.read_quotes(listed(TABLE), date=TODAY)
    changed = replace(quotes, price=1.1 * quotes.price).original
    assert set(changed["fate"]) == {fates.FITTED} and list(changed["price"]) == list(1.1 * quotes.price)


def test_calls_with_the_dividend_left_out_fail_and_name_the_flag(unchecked):
    table = pd.MultiIndex.from_product([[0.25, 0.5], range(2500, 4700, 100)]).to_frame(False, ["maturity", "strike"])
    table["price"] = black_scholes(table["strike"], table["maturity"], "call", 0.2, 4000, 0.01, 0.014).round(2)
    flags = {"kind": "call", "spot": 4000, "rate": 0.01}
    assert "too high" in (found := problems(table, **flags)) and "--dividend" in found
    assert not problems(table, **flags, dividend=0.014)


def test_so_does_a_small_table_with_only_three_such_calls_near_the_money(unchecked):
    table = pd.MultiIndex.from_product([[0.25, 0.5, 1], range(80, 126, 5)]).to_frame(False, ["maturity", "strike"])
    price = black_scholes(table["strike"], table["maturity"], "call", 0.25, 100, 0.04, 0.03)
    table = table.assign(bid=(price - 0.03).round(2), ask=(price + 0.03).round(2))
    flags = {"kind": "call", "spot": 100, "rate": 0.04, "exercise": "european"}
    assert problems(table, **flags).startswith("3 of the 3 quotes that the fit never saw")
    assert not problems(table, **flags, dividend=0.03)


@pytest.mark.filterwarnings("ignore::lvbook.QuoteWarning")
def test_american_options_read_as_european_fail_and_name_the_flag(unchecked):
    stock = Stock(0.06, days=(109, 200, 382))
    assert "--exercise american" in problems(stock.chain(stock.prices()), exercise="european", rate=0.06)


def test_one_expiry_that_contradicts_the_surface_fails(unchecked):
    table = options(
        ["2025-04-17", "2025-05-16", "2025-06-20", "2025-07-18", "2025-09-19", "2026-03-20"], range(70, 136, 3)
    )
    stale = (table["expiry"] == "2025-06-20") & (table["kind"] == "call") & (table["strike"] < 101)
    stale |= (table["expiry"] == "2025-06-20") & (table["kind"] == "put") & (table["strike"] > 102)
    table.loc[stale, ["bid", "ask"]] += 1
    assert problems(listed(table), rate=0.05, spot=100).startswith("At 109 days, most of the quotes")


@pytest.mark.parametrize("kinds", [["call", "put"], ["call"]])
def test_stale_deep_quotes_do_not_fail_a_sound_chain(kinds):
    table = options(strikes=range(20, 136, 3)).query("kind in @kinds").copy()
    table.loc[(table["kind"] == "call") & (table["strike"] < 40), ["bid", "ask"]] -= 3
    assert not problems(listed(table), rate=0.05, spot=100)


def test_an_expiry_that_was_mostly_set_aside_fails_however_small_its_share():
    strike, maturity = np.linspace(80, 125, 100), np.array([[0.25], [0.5], [1.0]])
    price = black_scholes(strike, maturity, "call", 0.25, 100, 0.03)
    quotes = lvbook.Quotes.from_arrays(maturity, strike, "call", price, lvbook.Curves.flat(100, 0.03))
    quotes = quotes.select(np.r_[45:50, 100:300])
    assert check(quotes=quotes, suspects=[0, 1])["passed"]
    assert "Most of an expiry's quotes were set aside" in check(quotes=quotes, suspects=[0, 1, 2])["problems"][0]


@pytest.mark.parametrize(("shift", "passed"), [(0.01, True), (0.02, False)])
def test_a_miss_of_under_a_tick_is_no_failure_and_the_strict_share_says_so(shift, passed):
    exact = flat_quotes()
    bid = np.floor(100 * exact.price) / 100 + shift
    quotes = replace(exact, bid=bid, ask=bid + 0.01, price=bid + 0.005)
    result = check(quotes=quotes)
    assert tick(quotes) == 0.01 and result["passed"] == passed and result["reprice_inside_spread"] < 0.1


def test_bids_above_asks_are_refused_and_a_locked_quote_has_no_spread():
    terms = 0.5, [90, 100], "call", [12.0, 6.0], lvbook.Curves.flat(100, 0.0)
    with pytest.raises(lvbook.InputError, match="above their asks in 1 of the quotes: the first is 6.2 against 6.1"):
        lvbook.Quotes.from_arrays(*terms, bid=[11.9, 6.2], ask=[12.1, 6.1])
    assert list(lvbook.Quotes.from_arrays(*terms, bid=[11.9, 6], ask=[12.1, 6]).has_spread) == [True, False]


def test_the_verdict_states_the_share_inside_and_the_worst_expiry():
    table = TABLE.copy()
    table.loc[(table["expiry"] == "2025-09-19") & (table["strike"] == 121), ["bid", "ask"]] += 0.5
    summary = lvbook.calibrate(lvbook.read_quotes(listed(table), date=TODAY)).summary()
    assert "98.4% of the quotes reprice inside their spread. The worst expiry, 2025-09-19, has 95.4% inside" in summary
