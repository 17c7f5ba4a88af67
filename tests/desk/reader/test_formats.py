import bz2
import gzip
import json
import lzma
import zipfile

import numpy as np
import pandas as pd
import pytest

import lvbook
from lvbook.desk.reader import limits
from tests.desk.reader.chains import EXPIRIES, TODAY, assert_true, listed, noted, options, pairs, zipped
from tests.desk.reader.layouts import text

TABLE = listed(options()).assign(quote_date=TODAY)
CSV = TABLE.to_csv(index=False).encode()


def cboe_json():
    rows = TABLE.drop(columns="quote_date").rename(columns={"symbol": "option"})
    rows = rows.assign(iv=0.2, last_trade_time="2025-03-03T15:59:59").to_dict("records")
    data = {"options": rows, "symbol": "ZZQ", "current_price": 100.0}
    return json.dumps({"timestamp": "2025-03-04 02:11:09", "data": data}).encode()


CONTAINERS = {
    "gzip": lambda: gzip.compress(CSV),
    "bzip2": lambda: bz2.compress(CSV),
    "xz": lambda: lzma.compress(CSV),
    "zip": lambda: zipped({"a/chain.csv": CSV, "README.txt": "Hello", "__MACOSX/._chain.csv": b"\0"}),
    "parquet": TABLE.to_parquet,
    "records": lambda: TABLE.to_json(orient="records").encode(),
    "lines": lambda: TABLE.to_json(orient="records", lines=True).encode(),
    "columns": lambda: TABLE.to_json().encode(),
    "cboe": cboe_json,
}


@pytest.mark.parametrize("container", CONTAINERS)
def test_a_container_is_known_by_its_content(container, tmp_path):
    (tmp_path / "download").write_bytes(CONTAINERS[container]())
    assert_true(lvbook.read_quotes(tmp_path / "download"), 24)


def nse(expiry):
    def side(bid, ask):
        return f'"1,20,075","{bid:,.2f}","{ask:,.2f}",75'

    table = options([expiry], range(22_000, 26_000, 500), spot=24_000, half=2)
    body = (f',-,{side(r.bid, r.ask)},"{r.strike:,.2f}",{side(r.bid_put, r.ask_put)},-,' for r in pairs(table))
    titles = ",IV,BID QTY,BID,ASK,ASK QTY,STRIKE,BID QTY,BID,ASK,ASK QTY,IV,"
    return f"option-chain-ED-NIFTY-{pd.Timestamp(expiry):%d-%b-%Y}.csv", text("CALLS,,PUTS", titles, *body)


def barchart(expiry):
    body = (
        f"Call,{r.price:.2f}s,{50 * r.price:.2f},{r.strike},Put,{r.price_put:.2f}s,{50 * r.price_put:.2f}"
        for r in pairs(options([expiry]))
    )
    name = f"zzq-options-exp-{pd.Timestamp(expiry):%m_%d_%y}-show-all-side-by-side-03-03-2025.csv"
    return name, text("Type,Last,Premium,Strike,Type,Last,Premium", *body, "Downloaded from Barchart.com")


@pytest.mark.parametrize(("layout", "spot", "flags"), [(nse, 24_000, {"date": TODAY}), (barchart, 100, {})])
def test_files_of_one_expiry_each_are_one_chain_loose_or_zipped(layout, spot, flags, tmp_path):
    files = dict(map(layout, EXPIRIES))
    for name, content in files.items():
        (tmp_path / name).write_text(content)
    (tmp_path / "all.zip").write_bytes(zipped(files))
    for source in ([tmp_path / name for name in files], tmp_path / "all.zip"):
        quotes = lvbook.read_quotes(source, **flags)
        assert_true(quotes, 24, spot=spot)
        assert set(quotes.dropped["file"]) == set(files) and noted(quotes, "file's name") and quotes.date == TODAY


def test_calls_in_one_file_and_puts_in_another(tmp_path):
    for kind, part in options(EXPIRIES[:1]).groupby("kind"):
        part[["strike", "bid", "ask"]].to_csv(tmp_path / f"{kind}s.csv", index=False)
    assert_true(lvbook.read_quotes(sorted(tmp_path.iterdir()), date=TODAY, expiry=EXPIRIES[0]), 8)


@pytest.mark.parametrize("ticker", ["ZZQ US {:%m/%d/%y} {}{} Equity", ""])
def test_bloomberg_sections_in_a_workbook_with_absolute_merges(ticker, tmp_path):
    rows = [["Calls", "", "", "", "Puts", "", "", ""], ["Strike", "Ticker", "Bid", "Ask"] * 2]
    for expiry in pd.to_datetime(EXPIRIES):
        rows.append([f"{expiry:%d-%b-%y} (109d); CSize 100", *[""] * 7])
        for r in pairs(options([expiry])):
            call, put = (ticker.format(expiry, side, r.strike) for side in "CP")
            rows.append([r.strike, call, r.bid, r.ask, r.strike, put, r.bid_put, r.ask_put])
    with pd.ExcelWriter(tmp_path / "omon.xlsx") as book:
        pd.DataFrame(rows).to_excel(book, header=False, index=False)
        book.sheets["Sheet1"].merge_cells("A1:D1")
    with zipfile.ZipFile(tmp_path / "omon.xlsx") as book:
        parts = {name: book.read(name).replace(b'ref="A1:D1"', b'ref="$A$1:$D$1"') for name in book.namelist()}
    assert any(b"$A$1" in part for part in parts.values())
    (tmp_path / "omon.xlsx").write_bytes(zipped(parts))
    assert_true(lvbook.read_quotes(tmp_path / "omon.xlsx", date=TODAY), 24)


@pytest.mark.parametrize(("encoding", "given"), [("mac_roman", "mac_roman"), ("cp850", "cp850"), ("cp1252", None)])
def test_old_code_pages(encoding, given, tmp_path):
    table = options()[["expiry", "strike", "kind", "bid", "ask"]].rename(columns={"expiry": "Échéance"})
    (tmp_path / "chain.csv").write_bytes(table.to_csv(index=False, sep=";", decimal=",").encode(encoding))
    assert_true(lvbook.read_quotes(tmp_path / "chain.csv", date=TODAY, encoding=given), 24)
    with pytest.raises(lvbook.InputError, match="no encoding 'latin-99'"):
        lvbook.read_quotes(tmp_path / "chain.csv", date=TODAY, encoding="latin-99")


@pytest.mark.parametrize("index", [{}, {"index_price": 50_000}])
def test_deribit_premiums_are_coins_and_its_underlying_is_the_forward(index):
    table = options(strikes=range(40_000, 61_000, 5000), spot=50_000, vol=0.6, half=20)
    names = [f"BTC-{r.expiry:%d%b%y}-{r.strike}-{r.kind[0]}".upper() for r in table.itertuples()]
    coins = {"bid_price": table["bid"] / 50_000, "ask_price": table["ask"] / 50_000}
    forward = 50_000 * np.exp(0.05 * table["years"])
    quotes = lvbook.read_quotes(
        pd.DataFrame({"instrument_name": names, "underlying_price": forward} | coins | index), date=TODAY
    )
    assert_true(quotes, 15, vol=0.6, spot=50_000)
    assert quotes.spot == pytest.approx(50_000) and quotes.curves.discount(1) == 1


def test_coins_by_flag():
    table = TABLE.assign(bid=TABLE["bid"] / 100, ask=TABLE["ask"] / 100)
    assert_true(lvbook.read_quotes(table, spot=100, premium_unit="coin"), 24)


@pytest.mark.parametrize(
    "pack", [gzip.compress, lambda content: zipped({"a.csv": content[:6000], "b.csv": content[6000:]})]
)
def test_an_archive_is_held_to_the_size_limit_as_it_unpacks(pack, tmp_path, monkeypatch):
    for module in (limits, lvbook.desk.reader.containers):
        monkeypatch.setattr(module, "MAX_BYTES", 10_000)
    (tmp_path / "small").write_bytes(pack(b"1" * 10_001))
    with pytest.raises(lvbook.InputError, match="limit"):
        lvbook.read_quotes(tmp_path / "small")


@pytest.mark.slow
def test_too_many_quotes_are_refused(tmp_path):
    (tmp_path / "long.csv").write_text("maturity,strike,kind,price\n" + "0.5,100,call,2\n" * 300_000)
    with pytest.raises(lvbook.InputError, match="300,000 quotes.*250,000"):
        lvbook.read_quotes(tmp_path / "long.csv")


def test_too_many_maturities_are_refused():
    table = pd.DataFrame({"maturity": np.arange(1, 502) / 365, "strike": 100, "kind": "call", "price": 2.0})
    with pytest.raises(lvbook.InputError, match="501 different maturities.*500"):
        lvbook.read_quotes(table, spot=100, rate=0)


@pytest.mark.parametrize(
    ("sources", "flags", "message"),
    [
        ([pd.DataFrame({"Tenor": ["1M"], "ATM": 9.1, "25D RR": -0.4, "25D BF": 0.2})], {}, "by delta"),
        ([TABLE, TABLE.assign(quote_date="2025-03-04")], {}, "different quote dates"),
        ([TABLE, listed(options(root="ABC"))], {}, "several assets"),
        ([TABLE, TABLE.drop(columns="ask")], {}, "table 2: No column"),
        ([], {}, "from 1 to"),
        ([TABLE], {"expiry": EXPIRIES[0]}, "other expiries than --expiry"),
        ([options()[["strike", "kind", "price"]]], {"expiry": EXPIRIES[0], "date": TODAY}, "more than one expiry"),
        ([TABLE], {"rate": 0.05, "discount_rate": 0.05}, "--rate.*--discount-rate, not both"),
        ([TABLE], {"rate": 0.05, "dividend": 0.01, "dividends": "x.csv"}, "--dividends.*--dividend, not both"),
        ([TABLE], {"discount_rate": 5}, "--discount-rate 0.05"),
        ([TABLE], {"exercise": "bermudan"}, "'european' or 'american'"),
        ([TABLE], {"date": "2025-03-03 25:00"}, "no such time"),
    ],
)
def test_contradictions_are_refused_by_name(sources, flags, message):
    with pytest.raises(lvbook.InputError, match=message):
        lvbook.read_quotes(sources, **flags)
