import gzip

import pandas as pd
import pytest

import lvbook
from lvbook.desk.reader import limits
from tests.desk.reader.layouts import CHAIN, optionsdx
from tests.support import flat_quotes

TEXT = CHAIN.to_csv(index=False)
CALLS, PUTS = flat_quotes().to_frame(), flat_quotes("put").to_frame()
FLAT = {"spot": 100, "rate": 0.03}
COINS = CHAIN.assign(bid=CHAIN["bid"] / 4000, ask=CHAIN["ask"] / 4000)
CASES = {
    "empty": ("  \n", {}, "empty"),
    "binary": (bytes(range(256)) * 4, {}, "binary"),
    "broken archive": (gzip.compress(TEXT.encode())[:-40], {}, "truncated.*archive"),
    "broken workbook": (b"PK\x03\x04 and no more", {}, "workbook"),
    "web page": ("<!DOCTYPE html><title>Sign in</title>", {}, "web page"),
    "truncated": (TEXT[:-20], {}, "truncated.*67"),
    "truncated in the first cell": (TEXT + "2026-0", {}, "truncated"),
    "ragged": (TEXT.replace(",call,", ",call,,9,", 1), {}, "Row 2 has 9 cells"),
    "no strike": (CHAIN.drop(columns="strike"), {}, "strike.*--column strike="),
    "no price": (CHAIN.drop(columns="ask"), {}, "price"),
    "wrong column name": (CHAIN, {"columns": {"strike": "Level"}}, "'Level'"),
    "bad cell": (TEXT.replace(",4000.0\n", ",4k\n", 1), {}, "Row 2, column 'underlying_price': '4k'"),
    "too few": (CHAIN.head(2), {}, "Too few"),
    "all expired": (CHAIN, {"date": "2027-01-01"}, "66 expired"),
    "no date": (CHAIN.drop(columns="quote_date"), {}, "--date"),
    "many dates": (optionsdx()[0], {}, "2026-03-16, 2026-03-17.*--date"),
    "day or month": (CALLS.assign(maturity="03/04/2026"), {"date": "2026-01-05", **FLAT}, "--date-order"),
    "bare 30": (CALLS.head(9).assign(maturity=30), FLAT, "--maturity-unit"),
    "mark or grouping": ("maturity;strike;kind;price\n1Y;1.000;call;2.500\n", FLAT, "--decimal"),
    "no kind": (CALLS.drop(columns="kind"), FLAT, "--kind"),
    "one kind, no rate": (CALLS, {"spot": 100}, "--rate"),
    "no spot": (CALLS, {"rate": 0.03}, "--spot"),
    "rate in percent": (CALLS, {"spot": 100, "rate": 4}, "--rate 0.04"),
    "rate against parity": (CHAIN, {"rate": 0.5}, "contradict"),
    "rate against the bounds": (CALLS, {"spot": 100, "rate": 0.5}, "contradict"),
    "spot against parity": (CHAIN, {"spot": 5000}, "contradict"),
    "spot too high for calls": (CALLS, {"spot": 130, "rate": 0.03}, "contradict"),
    "spot too low for calls": (CALLS, {"spot": 60, "rate": 0.03}, "contradict"),
    "spot too high for puts": (PUTS, {"spot": 170, "rate": 0.03}, "contradict"),
    "wrong kind": (CALLS.drop(columns="kind"), {"kind": "put", **FLAT}, "--kind"),
    "coins": (COINS, {}, "coins"),
    "coins, calls only": (COINS, {"rate": 0.0, "kind": "call"}, "coins"),
    "two assets": (CHAIN.assign(ticker=["AAA", "BBB"] * 33), {}, "several assets"),
}


@pytest.mark.parametrize("case", CASES)
def test_the_message_names_the_cause(case, tmp_path):
    content, flags, message = CASES[case]
    content = content.to_csv(index=False) if isinstance(content, pd.DataFrame) else content
    (tmp_path / "in").write_bytes(content if isinstance(content, bytes) else content.encode())
    with pytest.raises(lvbook.InputError) as caught:
        lvbook.read_quotes(tmp_path / "in", **flags)
    assert pd.Series([str(caught.value).replace(str(tmp_path), "")]).str.contains(message).all(), caught.value


def test_the_flag_that_a_message_names_settles_it():
    table = CALLS.head(9).assign(maturity="03/04/2026")
    days = [
        lvbook.read_quotes(table, **FLAT, date="2026-01-01", date_order=o).maturity[0] * 365 for o in ("dmy", "mdy")
    ]
    assert days == pytest.approx([92, 62])


def test_the_limits_on_bytes_and_rows(tmp_path):
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(limits.MAX_BYTES + 1)
    (tmp_path / "long.csv").write_text("strike\n" + "1\n" * (limits.MAX_ROWS + 100))
    for name, message in [("large.csv", "200 MB"), ("long.csv", "1,000,000 rows")]:
        with pytest.raises(lvbook.InputError, match=message):
            lvbook.read_quotes(tmp_path / name)
