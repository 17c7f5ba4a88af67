import numpy as np
import pandas as pd
import pytest

import lvbook
from tests.desk.reader.chains import TODAY, assert_true, listed, noted, options, reasons

NEAR = np.arange(99, 101.1, 0.25)


@pytest.mark.parametrize(
    "stamp",
    [
        "2025-03-03 10:00",
        "2025-03-03T15:00:00Z",
        "2025-03-03 09:00 CST",
        "2025-03-03 16:00+01:00",
        "2025-03-03T10:00:00-0500",
        "2025-03-03 16:00 Europe/Berlin",
        1741014000,
    ],
)
def test_ten_in_new_york_leaves_six_hours_of_the_day(stamp):
    table = listed(options([TODAY, "2025-03-04", "2025-09-19"], NEAR, vol=0.15, hours=6, half=0.0001))
    for quotes in (lvbook.read_quotes(table.assign(quote_date=stamp)), lvbook.read_quotes(table, date=stamp)):
        assert (quotes.date, quotes.time) == (TODAY, "10:00")
        np.testing.assert_allclose(365 * np.unique(quotes.maturity), [0.25, 1.25, 200.25])
        assert_true(quotes, 27, vol=0.15)


@pytest.mark.parametrize(
    ("stamp", "date", "time"),
    [
        ("2025-03-04T01:30:00Z", TODAY, "16:00"),  # still Monday evening in New York
        ("2025-03-04 00:10", TODAY, "16:00"),
        ("2025-03-02 12:00", "2025-02-28", "16:00"),  # a Sunday
        ("2025-02-17 11:00", "2025-02-14", "16:00"),  # Washington's Birthday
        ("2024-11-29 15:00", "2024-11-29", "13:00"),  # the half day after Thanksgiving
    ],
)
def test_a_download_outside_trading_hours_holds_the_last_close(stamp, date, time):
    quotes = lvbook.read_quotes(listed(options()).assign(quote_date=stamp), exercise="european")
    assert (quotes.date, quotes.time) == (date, time) and noted(quotes, "outside trading hours")


def test_morning_and_afternoon_settlements_are_two_maturities_once_the_time_is_known():
    both = [options(["2025-06-20"], root=root, hours=hours) for root, hours in [("SPX", -0.5), ("SPXW", 6)]]
    quotes = lvbook.read_quotes(listed(pd.concat(both)), date="2025-03-03 10:00")
    np.testing.assert_allclose(365 * np.unique(quotes.maturity), [109 - 0.5 / 24, 109.25])
    assert_true(quotes, 16)
    by_date = lvbook.read_quotes(listed(pd.concat(both)), date=TODAY)
    assert set(by_date.maturity) == {109 / 365} and by_date.time is None and reasons(by_date)["AM/PM duplicate"] == 16


@pytest.mark.parametrize(("time", "reason"), [("15:55", "expires within minutes"), ("16:05", "expired")])
def test_an_option_at_its_very_end_is_dropped(time, reason):
    table = pd.concat([options([TODAY], hours=0.1), options()])
    assert reasons(lvbook.read_quotes(listed(table), date=f"{TODAY} {time}"))[reason] == 16


def test_the_latest_trade_gives_a_missing_date():
    table = listed(options()).assign(lastTradeDate=["2025-03-03 19:00:00+00:00"] + 47 * ["2025-02-28 15:00:00+00:00"])
    quotes = lvbook.read_quotes(table)
    assert (quotes.date, quotes.time) == (TODAY, None) and noted(quotes, "latest trade")
    assert_true(quotes, 24)


@pytest.mark.parametrize("doubtful", [{"expiry": "06/07/25"}, {"maturity": 96}])
def test_a_maturity_given_twice_needs_no_flag(doubtful):
    table = options(["2025-06-07"])[["strike", "kind", "bid", "ask", "years"]]
    assert_true(lvbook.read_quotes(table.assign(**doubtful)), 8)


def test_a_month_is_its_third_friday_or_the_day_before_a_holiday():
    table = options(["2025-04-17", "2025-06-20"])
    table = table[["strike", "kind", "bid", "ask"]].assign(expiry=table["expiry"].dt.strftime("%B-%Y"))
    quotes = lvbook.read_quotes(table, date=TODAY, exchange="us")
    assert list(np.unique(quotes.maturity)) == [45 / 365, 109 / 365] and noted(quotes, "monthly expiry")


def test_rows_timed_apart_are_still_three_expiries():
    table = options()[["strike", "kind", "bid", "ask", "years"]]
    table["years"] -= np.random.default_rng(0).uniform(0, 600, len(table)) / (365 * 86_400)
    quotes = lvbook.read_quotes(table)
    assert len(np.unique(quotes.maturity)) == 3
    assert_true(quotes, 24)


@pytest.mark.parametrize(("time", "words"), [("10:75", "no such time"), ("10:00 Europe/Atlantis", "no time zone")])
def test_an_impossible_time_is_refused(time, words):
    with pytest.raises(lvbook.InputError, match=words):
        lvbook.read_quotes(listed(options()), date=f"{TODAY} {time}")
