"""Files of many quote dates."""

import gzip
import tracemalloc

import pandas as pd
import pytest

import lvbook
from lvbook.desk.reader import days, limits
from tests.desk.reader.chains import TODAY, assert_true, listed, options, plain, reasons, saved

SPOTS = {TODAY: 100.0, "2025-03-04": 102.0, "2025-03-05": 99.0}
DAYS = [plain(options(spot=spot, today=day)).assign(date=day) for day, spot in SPOTS.items()]


def joined(path):
    path.write_bytes(gzip.compress("".join(day.to_csv(index=False) for day in DAYS).encode("utf-8-sig")))


def reordered(path):
    path.write_text("".join(day.iloc[:, :: (-1) ** at].to_csv(index=False) for at, day in enumerate(DAYS)))


def by_contract(path):
    table = pd.concat(DAYS).sort_values(["expiry", "strike", "date"])
    table.to_csv(path, index=False, sep=";", decimal=",", encoding="utf-16")


def workbook(path):
    pd.concat(DAYS).astype({"date": "datetime64[s]"}).to_excel(path, index=False)


@pytest.mark.parametrize("write", [joined, reordered, by_contract, workbook, None])
def test_each_day_is_read_as_it_would_be_alone(tmp_path, monkeypatch, write):
    monkeypatch.setattr(days, "START", 1000)
    source = tmp_path / "days.xlsx" if write else pd.concat(DAYS)
    write and write(source)
    parts = dict(days.split(source, exercise="european", spot=None))
    assert list(parts) == list(SPOTS)
    for day, part in parts.items():
        quotes = lvbook.read_quotes(part)
        assert_true(quotes, 24, spot=SPOTS[day])
        assert quotes.date == day and reasons(quotes) == {"in the money": 24}


def test_one_day_or_an_unreadable_file_is_yielded_as_it_is(tmp_path):
    for path in (saved(tmp_path, DAYS[0]), saved(tmp_path, DAYS[0][["date"]], name="b.csv"), tmp_path / "none.csv"):
        assert list(days.split(path)) == [(path.name, path)]


def test_snapshots_are_dated_by_their_latest_trades(tmp_path, monkeypatch):
    taken = {TODAY: TODAY, "2025-03-04": TODAY, "2025-03-06": "2025-03-05"}
    tables = [
        listed(options(spot=SPOTS[day], today=day)).assign(session_date=label, last_trade_time=day)
        for label, day in taken.items()
    ]
    path = saved(tmp_path, pd.concat(tables))
    monkeypatch.setattr(limits, "MOST_OPTIONS", 48)
    assert {label: lvbook.read_quotes(part).date for label, part in days.split(path)} == taken
    for day in taken.values():
        assert_true(lvbook.read_quotes(path, date=day), 24, spot=SPOTS[day])
    with pytest.raises(lvbook.InputError, match="2 quote dates: 2025-03-03, 2025-03-05.*--date"):
        lvbook.read_quotes(path)


@pytest.mark.slow
def test_memory_does_not_grow_with_the_days(tmp_path):
    day, peaks = pd.concat([DAYS[0]] * 50), []
    for count in (10, 40):
        path = saved(tmp_path, pd.concat(day.assign(date=one) for one in pd.bdate_range(TODAY, periods=count)))
        tracemalloc.start()
        assert sum(1 for _ in days.split(path)) == count
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]
