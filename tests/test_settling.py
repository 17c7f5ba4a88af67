"""American chains, whose premiums, forwards and rate are settled under the surface."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import lvbook
from benchmarks.american_chains import Stock
from lvbook.desk.carry import fates, settling
from tests.support import real_chain

SKEWED = Stock(vol=0.2, skew=3, days=(46, 109, 200, 382), strikes=11)


@cache
def skewed():
    prices = SKEWED.prices()
    quotes = lvbook.read_quotes(SKEWED.chain(prices))
    return prices, quotes, lvbook.calibrate(quotes)


def rate(curves):
    return -np.log(curves.discount(1))


def inside(surface, table):
    price = surface.price(table["strike"], table["maturity"], table["kind"].to_numpy(str), exercise="american")
    return np.mean((table["bid"] <= price) & (price <= table["ask"]))


def test_under_a_steep_skew_the_rounds_find_the_rate_that_the_lattice_misses():
    _, quotes, surface = skewed()
    assert abs(rate(quotes.curves) - 0.05) > 0.005 and abs(rate(surface.curves) - 0.05) < 0.003
    assert surface.metrics["passed"] and surface.metrics["rate"] == pytest.approx(rate(surface.curves))
    assert inside(surface, fates.live(quotes)) > 0.95


def test_reprice_takes_off_the_final_premiums_which_are_quantlibs():
    prices, quotes, surface = skewed()
    table = lvbook.reprice(surface, quotes, "pde")
    true = prices.eval("premium = american - european").set_index(["days", "strike", "kind"])["premium"]
    true = true[zip(np.rint(365 * quotes.maturity), quotes.strike, quotes.kind, strict=True)].to_numpy()
    assert abs(table["premium"] - true).max() < 0.02 < abs(quotes.premium - true).max() / 5
    np.testing.assert_allclose(table["price"] + table["premium"], quotes.price + quotes.premium)
    assert table["repriced"].between(table["bid"], table["ask"]).mean() == surface.metrics["reprice_inside_spread"]


def test_quotes_left_out_by_select_stay_out_of_every_round():
    _, quotes, _ = skewed()
    kept = quotes.select((np.arange(len(quotes)) % 3 > 0) & (quotes.maturity > 0.2))
    spoiled = kept.chain.options.copy()
    spoiled.loc[~spoiled.index.isin(fates.live(kept).index), ["price", "bid", "ask"]] += 1
    one, other = (
        lvbook.calibrate(replace(kept, chain=replace(kept.chain, options=table)))
        for table in (kept.chain.options, spoiled)
    )
    np.testing.assert_array_equal(one.curves.forwards, other.curves.forwards)
    assert one.metrics["unseen_inside"] == other.metrics["unseen_inside"] == 1
    assert (kept.original["fate"] == fates.DESELECTED).sum() == len(quotes) - len(kept)
    assert len(fates.live(kept)) == 2 * len(kept)


def test_curves_that_the_caller_gave_stay_as_they_are():
    _, quotes, _ = skewed()
    curves = lvbook.Curves.flat(100, 0.05)
    assert lvbook.calibrate(replace(quotes, curves=curves)).curves is curves


def test_another_method_is_given_the_settled_quotes():
    _, quotes, surface = skewed()
    own = lvbook.calibrate(quotes, lambda _: surface.local_vol)
    assert rate(own.curves) == rate(surface.curves) and own.metrics["reprice_inside_spread"] > 0.9


def test_rounds_that_do_not_settle_are_a_doubt(monkeypatch, unchecked):
    monkeypatch.setattr(settling, "MOST_ROUNDS", 1)
    assert "still moving" in lvbook.calibrate(skewed()[1]).summary()


def test_a_large_cash_dividend_leaves_the_rate_right():
    stock = Stock(0.045, dividends=((45, 12.0),), days=(10, 31, 59, 94, 185, 304, 458), strikes=11)
    surface = lvbook.calibrate(lvbook.read_quotes(stock.chain(stock.prices()), dividends=stock.dividend_table()))
    assert surface.metrics["passed"] and rate(surface.curves) == pytest.approx(0.045, abs=0.003)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::lvbook.QuoteWarning")
def test_spy_reprices_as_american_options_on_both_sides():
    quotes = real_chain("cboe_spy")
    surface, table = lvbook.calibrate(quotes), fates.live(quotes)
    near = table.query("kind == 'put' and maturity > 0.25 and abs(strike / @quotes.spot - 1) < 0.05")
    assert inside(surface, table) >= 0.95 and inside(surface, near) >= 0.92
