import datetime as dt

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import lvbook
from lvbook.desk.reader import dates, exchanges
from tests.desk.reader.chains import TODAY, assert_true, listed, noted, options, plain, reasons, saved

NEAR = np.arange(99, 101.1, 0.25)
TUESDAY = "2025-03-04"


def titled(tmp_path, *titles, table=None, **flags):
    return lvbook.read_quotes(saved(tmp_path, plain(options()) if table is None else table, *titles), **flags)


@pytest.mark.parametrize(
    "title",
    [
        "Quotes of 3 March 2025 at market close",
        "Decent marks for Novartis, Marathon and Augusta: March 3rd, 2025",
        "3 March 2025 (may be set aside; out of date 2 days ago)",
        "Sprint NextGeneration Recreation 2025-03-03",
        "Russell 2000: 3 March 2025",
        "Stand: 3. März 2025",
        "lun. 3 mars 2025",
        "3 de marzo de 2025",
        "2025年3月3日",
        "Expiry 20 June 2025; quotes as of 3 March 2025",
        "03/03/2025 or in words 3 March 2025",
    ],
)
def test_only_a_whole_word_beside_the_day_is_the_month(tmp_path, title):
    quotes = titled(tmp_path, title)
    assert quotes.date == TODAY
    assert_true(quotes, 24)


@pytest.mark.parametrize(
    ("cell", "day"),
    [
        ("3 June 2025 at market close", dt.date(2025, 6, 3)),
        ("mar. 3 juin 2025", dt.date(2025, 6, 3)),
        ("03-Mrz-25", dt.date(2025, 3, 3)),
        ("3OCT25", dt.date(2025, 10, 3)),
        ("3 Marathon 2025", None),
        ("Novartis 3 2025", None),
        (dt.datetime(1, 1, 1), None),
    ],
)
def test_a_cell_is_one_date_or_none(cell, day):
    assert set(dates.readings(cell).values()) == ({day} if day else set())


@pytest.mark.parametrize(
    "title",
    [
        "3 March 2025 10:00 America/New_York",
        "10:00 a.m. ET on March 3, 2025",
        "Mon Mar 03 15:00:00 UTC 2025",
        "Date,2025-03-03,Time,16:00 CET",
        "2025-03-03T15:00:00Z",
    ],
)
def test_a_title_gives_its_time_wherever_that_stands(tmp_path, title):
    assert titled(tmp_path, title, table=listed(options(hours=6))).time == "10:00"


@pytest.mark.parametrize(
    "label", ["Expiry", "MaturityDate", "last_updated", "LastUpdated", "Creation date", "Exported"]
)
def test_a_line_about_another_day_is_passed_over(tmp_path, label):
    assert titled(tmp_path, f"{label}: 2025-06-20", "3 March 2025").date == TODAY


def test_the_name_of_a_zone_is_no_am():
    assert lvbook.read_quotes(listed(options()), date=f"{TODAY} 15:00 America/New_York").time == "15:00"


@pytest.mark.parametrize(
    "titles",
    [["3 March 2025 or 4 March 2025"], ["Russell 2000 March 3, 2025"], ["Listed 2001-06-01", "Close of 2025-03-03"]],
)
def test_a_title_with_two_dates_is_refused_until_the_date_is_given(tmp_path, titles):
    with pytest.raises(lvbook.InputError, match="more than one date.*--date"):
        titled(tmp_path, *titles)
    assert_true(titled(tmp_path, *titles, date=TODAY), 24)


@pytest.mark.parametrize(
    ("title", "flags", "date"),
    [
        ("2025-04-20", {}, "2025-04-17"),  # Easter Sunday
        ("2025-04-21", {"exchange": "eurex"}, "2025-04-17"),
        ("2025-04-21", {"exchange": "us"}, "2025-04-21"),
        ("2025-05-26", {}, "2025-05-26"),  # a holiday only in some places
        ("2025-04-20", {"exchange": "deribit"}, "2025-04-20"),
    ],
)
@pytest.mark.filterwarnings("ignore::lvbook.QuoteWarning")
def test_a_title_on_a_closed_day_goes_back_to_a_trading_day(tmp_path, title, flags, date):
    assert titled(tmp_path, title, **flags).date == date


@pytest.mark.parametrize(
    ("root", "time", "hours"), [("SPXW", "08:30", 7.5), ("ZZQ", "08:30", 7.5), ("ZZQ", "17:00", -1)]
)
@pytest.mark.filterwarnings("ignore::lvbook.QuoteWarning")
def test_a_given_time_stands_whatever_the_hours_and_the_file_say(root, time, hours):
    table = listed(options([TUESDAY, "2025-09-19"], NEAR, root=root, hours=hours, half=1e-4))
    quotes = lvbook.read_quotes(table.assign(date="2025-02-28 16:00"), date=f"{TODAY} {time}")
    assert (quotes.date, quotes.time) == (TODAY, time) and noted(quotes, "was kept") == (root == "ZZQ")
    assert_true(quotes, 18)


@pytest.mark.parametrize(
    ("root", "stamp", "moment"),
    [
        ("SPXW", "2025-03-03 08:30", "2025-03-03 08:30"),
        ("XSP", "2025-03-02 21:00", "2025-03-02 21:00"),
        ("SPXW", "2025-03-02 19:00", "2025-02-28 16:00"),
        ("SPXW", "2025-02-28 21:00", "2025-02-28 16:00"),  # no session leads into Saturday
        ("NDXP", "2025-03-03 08:30", "2025-02-28 16:00"),
    ],
)
@pytest.mark.filterwarnings("ignore::lvbook.QuoteWarning")
def test_only_some_roots_trade_overnight(root, stamp, moment):
    quotes = lvbook.read_quotes(listed(options(root=root)).assign(date=stamp))
    assert f"{quotes.date} {quotes.time}" == moment


def test_a_snapshot_at_1545_is_at_1245_on_a_half_day():
    table = options(
        ["2024-11-29", "2025-06-20"], np.arange(99.8, 100.21, 0.1), half=1e-4, today="2024-11-29", hours=0.25
    )
    table = plain(table).rename(columns={"bid": "bid_1545", "ask": "ask_1545"})
    quotes = lvbook.read_quotes(table.assign(quote_date="2024-11-29"), discount_rate=0.05)
    assert quotes.time == "12:45" and quotes.maturity.min() * 365 * 24 == pytest.approx(0.25)


def test_options_marked_as_settling_in_the_morning_lose_their_last_session():
    both = [plain(options(["2025-03-21"], NEAR, hours=-6.5 * am)).assign(am_settlement=am) for am in (0, 1)]
    quotes = lvbook.read_quotes(pd.concat(both), date=TODAY, discount_rate=0.05)
    np.testing.assert_allclose(365 * np.unique(quotes.maturity), [18 - 6.5 / 24, 18])
    assert_true(quotes, 18)
    assert "AM/PM duplicate" not in reasons(quotes)


@pytest.mark.parametrize(
    ("root", "expiries"),
    [
        ("NIFTY", ["2025-08-28", "2025-09-30", "2026-03-30"]),  # Thursday, Tuesday, and the eve of a holiday
        ("ODAX", ["2025-04-17", "2025-06-20"]),
        ("VIX", ["2025-03-18", "2025-06-18"]),
    ],
)
@pytest.mark.filterwarnings("ignore::lvbook.QuoteWarning")
def test_a_month_is_its_own_exchanges_expiry(root, expiries):
    table = plain(options(expiries, NEAR))
    table = table.assign(expiry=table["expiry"].dt.strftime("%b-%Y"), root=root)
    quotes = lvbook.read_quotes(table, date=TODAY, discount_rate=0.05)
    assert_true(quotes, 9 * len(expiries))


@pytest.mark.parametrize(
    ("root", "expiry", "hours"),
    [
        ("NIFTY", "2026-07-28", 5.5),
        ("NIFTY", "2026-08-25", 5 + 2 / 3),
        ("OESX", "2025-06-20", 2),
        ("OEXP", "2025-06-20", 7.5),
    ],
)
def test_each_root_settles_at_its_own_time(root, expiry, hours):
    table = options([expiry], hours=hours)
    quotes = lvbook.read_quotes(plain(table).assign(root=root), date=f"{TODAY} 10:00")
    np.testing.assert_allclose(quotes.maturity, table["years"][0], rtol=1e-12)


def test_a_time_in_the_given_expiry_is_its_settlement():
    table = plain(options(["2025-06-20"], hours=2)).drop(columns="expiry")
    quotes = lvbook.read_quotes(table, date=f"{TODAY} 10:00", expiry="2025-06-20 12:00")
    np.testing.assert_allclose(365 * quotes.maturity, 109 + 2 / 24)


def test_two_roots_of_one_index_are_one_chain():
    parts = [
        plain(options(["2025-06-20"], hours=hours)).assign(ticker=root) for root, hours in [("ODAX", 3), ("ODAP", 7.5)]
    ]
    quotes = lvbook.read_quotes(pd.concat(parts), date=f"{TODAY} 10:00")
    np.testing.assert_allclose(24 * (365 * np.unique(quotes.maturity) - 109), [3, 7.5])


def test_eurex_has_quantlibs_holidays():
    theirs, days = ql.Germany(ql.Germany.Eurex), pd.date_range("2010-01-01", "2030-12-31").date
    assert [day for day in days if exchanges.EUREX.is_open(day) != theirs.isBusinessDay(ql.Date.from_date(day))] == []


def test_the_symbols_settle_the_order_of_a_date():
    table = listed(options(["2025-06-20", "2025-07-18"], today="2025-03-10"))
    assert lvbook.read_quotes(table.assign(date="03/10/2025")).date == "2025-03-10"


def test_the_last_exercise_before_a_dividend_is_on_a_trading_day():
    dividends = pd.DataFrame({"date": ["2025-04-21"], "amount": [2.0]})  # the Monday after Good Friday
    calls = listed(options(spot=98.0).query("kind == 'call'"))
    curves = lvbook.read_quotes(calls, 100, 0.05, date=TODAY, dividends=dividends).curves
    before, after = curves.forward(np.array([45, 45.01]) / 365)
    assert before - after == pytest.approx(2, abs=1e-3)
