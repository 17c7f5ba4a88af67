"""Old quotes have no say, and a guess either does not matter or is not made."""

import numpy as np
import pandas as pd
import pytest

import lvbook
from tests.desk.reader.chains import EXPIRIES, TODAY, assert_true, listed, noted, options, plain, reasons
from tests.support import black_scholes

pytestmark = pytest.mark.filterwarnings("error::lvbook.QuoteWarning")
FRESH = options().assign(lastTradeDate=TODAY)
OLD = options(spot=97).assign(lastTradeDate="2024-11-04")


@pytest.mark.parametrize("fresh", [(85, 100, 120), (95, 100, 105)])
@pytest.mark.parametrize(("columns", "reason"), [(["bid", "ask"], "dead contract"), (["lastPrice"], "old trade")])
def test_old_pairs_do_not_outvote_fresh_ones(fresh, columns, reason):
    table = FRESH.where(FRESH["strike"].isin(fresh) | (FRESH["expiry"] < EXPIRIES[-1]), OLD)
    quotes = lvbook.read_quotes(table.assign(lastPrice=table["price"])[["symbol", "lastTradeDate", *columns]])
    assert_true(quotes, 19)
    assert reasons(quotes)[reason] == 10


def test_a_settlement_price_is_of_the_day_however_old_the_trade():
    table = FRESH.assign(settle=FRESH["price"], lastTradeDate=[TODAY] * 8 + ["2024-11-04"] * 40)
    assert_true(lvbook.read_quotes(table[["symbol", "settle", "lastTradeDate"]]), 24)


@pytest.mark.parametrize("nothing", [0.0, np.nan])
def test_bids_that_are_left_over_do_not_stand_for_a_closed_market(nothing):
    table = FRESH.assign(bid=nothing, ask=nothing).where(FRESH["strike"] > 95, OLD)
    with pytest.warns(lvbook.QuoteWarning, match="bids are zero"):
        assert_true(lvbook.read_quotes(listed(table.assign(last=table["price"]), "last", "lastTradeDate")), 15)


@pytest.mark.parametrize("kinds", [["call"], ["put"], ["call", "put"]])
@pytest.mark.parametrize(
    ("spot", "strikes"), [(200, [170, 190, 210]), (1000, range(700, 1300, 50)), (25, [30, 35, 40])]
)
def test_contracts_from_before_a_split_on_either_side(kinds, spot, strikes):
    table = pd.concat([options(), options(EXPIRIES, strikes, spot=spot)]).query("kind in @kinds")
    assert_true(lvbook.read_quotes(plain(table), 100, 0.05, date=TODAY), 24)


def test_two_calls_far_above_the_asks_of_lower_strikes_are_foreign():
    old = options(EXPIRIES[:2], [210, 220], spot=200).query("kind == 'call'").assign(bid=11.0, ask=12.0)
    quotes = lvbook.read_quotes(plain(pd.concat([options(strikes=range(85, 141, 5)), old])), date=TODAY)
    assert_true(quotes, 36)
    assert reasons(quotes)["foreign contract"] == 4


FIVE = ["2025-03-14", "2025-04-17", "2025-06-20", "2025-09-19", "2026-03-20"]


@pytest.mark.parametrize(("expiry", "spot", "day"), [(FIVE[0], 103, "2025-02-28"), (FIVE[-1], 96, "2024-11-04")])
def test_an_old_expiry_at_either_end_is_not_taken_for_a_dividend(expiry, spot, day):
    fresh, old = (
        options(FIVE).assign(lastTradeDate=TODAY),
        options(FIVE, spot=spot, today=day).assign(lastTradeDate=day),
    )
    with pytest.warns(lvbook.QuoteWarning, match="higher" if spot > 100 else "lower"):
        quotes = lvbook.read_quotes(listed(fresh.where(fresh["expiry"] != expiry, old), "lastTradeDate"))
    assert len(np.unique(quotes.maturity)) == 4 and "stale expiry" in reasons(quotes)
    np.testing.assert_allclose(quotes.curves.forwards, 100 * np.exp(0.05 * quotes.curves.maturities), 2e-4)


def test_an_old_expiry_may_follow_dividends_like_the_others():
    table = pd.concat(map(lambda day, spot: options([day], spot=spot), FIVE, [100, 100, 98.5, 97, 94]))
    table["lastTradeDate"] = np.where(table["expiry"] == FIVE[-1], "2025-02-03", TODAY)
    assert "stale expiry" not in reasons(lvbook.read_quotes(listed(table, "lastTradeDate"), exercise="european"))


def test_the_spot_and_the_second_expiry_outvote_the_first():
    table = pd.concat([options(FIVE[:1], spot=102), options(FIVE[1:])])
    with pytest.warns(lvbook.QuoteWarning, match="11 days was quoted at a spot 2.0% higher"):
        assert_true(quotes := lvbook.read_quotes(plain(table).assign(spot=100), date=TODAY), 32)
    assert quotes.spot == 100


def test_expiries_at_many_spots_are_refused():
    days = pd.date_range("2025-04-18", periods=6, freq="28D")
    table = pd.concat([options([day], spot=spot) for day, spot in zip(days, [100, 99, 104, 98, 103, 97], strict=True)])
    with pytest.raises(lvbook.InputError, match="other spots.*--underlying future"):
        lvbook.read_quotes(plain(table), date=TODAY, exercise="european")


def test_a_rate_that_the_quotes_leave_open_must_be_given():
    table = options(["2027-03-19"], range(108, 114), half=0.5)
    table[["bid", "ask"]] += np.random.default_rng(0).uniform(-0.2, 0.2, (len(table), 1))
    with pytest.raises(lvbook.InputError, match="discount factor in doubt.*--rate"):
        lvbook.read_quotes(plain(table), date=TODAY, exercise="european")
    quotes = lvbook.read_quotes(plain(table), date=TODAY, exercise="european", rate=0.05)
    np.testing.assert_allclose(quotes.implied_vol(), 0.3, atol=0.006)


@pytest.mark.parametrize("told_by", ["parity", "column"])
def test_a_rate_alone_leaves_the_forwards_to_the_file(told_by):
    table = options()[["years", "strike", "kind"]].assign(forward=lambda table: 100 * np.exp(0.02 * table["years"]))
    table["price"] = black_scholes(table["strike"], table["years"], table["kind"], 0.3, 100, 0.05, 0.03)
    table = table.drop(columns="forward") if told_by == "parity" else table.query("kind == 'put'")
    np.testing.assert_allclose(lvbook.read_quotes(table, 100, 0.05).implied_vol(), 0.3, atol=1e-4)
    with pytest.warns(lvbook.QuoteWarning, match="poorly") if told_by == "parity" else np.errstate():
        fixed = lvbook.read_quotes(table, 100, 0.05, dividend=0.025)
    assert fixed.curves.forward(1.0) == pytest.approx(100 * np.exp(0.025))


def paying(table):
    """The same options on an asset that yields 3%, with its forwards."""
    price = black_scholes(table["strike"], table["years"], table["kind"], 0.3, 100, 0.05, 0.03)
    return table[["years", "strike", "kind"]].assign(price=price), 100 * np.exp(0.02 * table["years"])


def test_pairs_at_the_last_expiry_alone_give_the_forwards():
    table, _ = paying(options(FIVE).query("kind == 'call' or years > 1"))
    assert lvbook.read_quotes(table, 100, 0.05).curves.forward(0.5) == pytest.approx(100 * np.exp(0.01))


@pytest.mark.parametrize(
    ("title", "flags"), [("F", {}), ("Futures Price", {}), ("underlying_price", {"underlying": "future"})]
)
def test_forwards_under_other_titles(title, flags):
    calls, forwards = paying(options().query("kind == 'call'"))
    quotes = lvbook.read_quotes(calls.assign(**{title: forwards}), rate=0.05, exercise="european", **flags)
    np.testing.assert_allclose(quotes.implied_vol(), 0.3, atol=1e-6)


def test_a_spot_that_differs_by_expiry_is_not_averaged():
    calls, forwards = paying(options().query("kind == 'call'"))
    with pytest.raises(lvbook.InputError, match="'underlying_price' bears on the forwards.*--column forward"):
        lvbook.read_quotes(calls.assign(underlying_price=forwards), rate=0.05)
    quotes = lvbook.read_quotes(
        calls.assign(underlying_price=forwards), rate=0.05, columns={"forward": "underlying_price"}
    )
    np.testing.assert_allclose(quotes.implied_vol(), 0.3, atol=1e-6)


@pytest.mark.parametrize(("stamp", "time"), [("2025-03-03 17:20+01:00", "17:20"), ("2025-03-02T22:00Z", "17:00")])
def test_a_time_with_a_zone_stands_where_the_exchange_is_unknown(stamp, time):
    quotes = lvbook.read_quotes(plain(options()).assign(date=stamp))
    assert (quotes.date, quotes.time) == (stamp[:10], time)


def test_a_title_may_give_the_zone():
    assert lvbook.read_quotes(listed(options(hours=6)).assign(snapshot_utc=f"{TODAY} 15:00")).time == "10:00"


@pytest.mark.parametrize(
    ("changes", "flags", "remedy"),
    [
        ({"date": f"{TODAY} 10:00"}, {}, {"exchange": "us"}),
        ({"lastTradeDate": [TODAY] + ["2025-02-28"] * 17}, {}, {"date": TODAY}),
        ({"expiry": "Mar-2025"}, {"date": TODAY}, {"exchange": "us"}),
    ],
)
def test_a_guess_with_no_support_is_refused_if_it_matters(changes, flags, remedy):
    expiry, hours = "2025-03-21" if "expiry" in changes else "2025-03-04", 6 * ("date" in changes)
    table = plain(options([expiry], np.arange(99, 101.1, 0.25), hours=hours, half=1e-4)).assign(**changes)
    with pytest.raises(lvbook.InputError, match=f"front volatility.*--{next(iter(remedy))}"):
        lvbook.read_quotes(table, **flags)
    assert_true(lvbook.read_quotes(table, **flags, **remedy), 9)


def test_a_convention_is_a_note():
    table = listed(options(["2025-03-04", "2025-09-19"], np.arange(99, 101.1, 0.25), half=1e-4))
    assert noted(lvbook.read_quotes(table, date=TODAY), "no time of day")
    assert noted(lvbook.read_quotes(table.assign(date="2025-03-02 12:00")), "those of the close, 2025-02-28")


@pytest.mark.parametrize("amount", [99, 100, 1000])
@pytest.mark.parametrize("kinds", [["call"], ["call", "put"]])
@pytest.mark.parametrize("flags", [{"rate": 0.05, "spot": 100}, {"rate": 0.05}, {"exercise": "european"}, {}])
def test_a_dividend_as_large_as_the_spot_is_named(amount, kinds, flags):
    dividends = pd.DataFrame({"date": ["2025-07-15"], "amount": [amount]})
    cause = "cash dividends are worth" if "put" in kinds or "spot" in flags else "--spot"
    with pytest.raises(lvbook.InputError, match=cause):
        lvbook.read_quotes(listed(options().query("kind in @kinds")), date=TODAY, dividends=dividends, **flags)


def test_one_table_serves_as_the_curves_and_as_the_dividends():
    flags, calls = {"date": TODAY, "exercise": "european"}, listed(options(spot=98.0).query("kind == 'call'"))
    dividends = pd.DataFrame({"date": ["2025-04-15", "2026-04-15"], "amount": 2.0})  # one is after the last expiry
    curves = lvbook.read_quotes(calls, 100, 0.05, dividends=dividends, **flags).curves
    times = np.array([0, 0.1, 0.5, 1.05])
    knots = pd.DataFrame({"maturity": times, "forward": curves.forward(times), "discount": curves.discount(times)})
    table = pd.concat([knots, dividends.assign(maturity=curves.eves)], ignore_index=True)
    for given in ({"curves": table}, {"curves": table, "dividends": table}, {"dividends": table, "rate": 0.05}):
        again = lvbook.read_quotes(calls, 100, **given, **flags).curves
        np.testing.assert_allclose(np.r_[again.cash, again.forward(0.7)], [2, 2, curves.forward(0.7)])
