import json

import numpy as np
import pandas as pd
import pytest

import lvbook
from lvbook.desk.reader.symbols import symbol
from tests.desk.reader.chains import EXPIRIES, TODAY, assert_true, listed, noted, options, pairs, plain, reasons, saved
from tests.support import black_scholes

ALL = options()
TABLE = plain(ALL).assign(date=TODAY)


@pytest.mark.parametrize("name", ["TotalEnergies", "Total SA", "#N/A", "#N/A N/A", "#1 Holdings", "Fund (30d); A"])
@pytest.mark.parametrize("title", ["name", "underlying"])
def test_a_row_that_reads_as_an_option_is_one(tmp_path, title, name):
    path = saved(tmp_path, pd.concat([pd.Series(name, TABLE.index, name=title), TABLE], axis=1))
    path.write_text(path.read_text() + "Total,,,,123.4,125.6,\n# made up,by us\n")
    quotes = lvbook.read_quotes(path)
    assert_true(quotes, 24)
    assert reasons(quotes) == {"in the money": 24, "text, not a quote": 2}


@pytest.mark.parametrize("form", ["ZZQ|{0.expiry:%Y%m%d}|{0.strike}{0.kind}", "ZZQ{0.expiry:%b%y}", "opt-{0.Index}x"])
def test_a_symbol_of_an_unknown_form_says_nothing_of_the_asset(form):
    table = TABLE.assign(symbol=[form.format(row) for row in TABLE.itertuples()])
    assert_true(lvbook.read_quotes(table), 24)
    with pytest.raises(lvbook.InputError, match="No column gives the strike.*no form of option symbol"):
        lvbook.read_quotes(table.drop(columns="strike"))


@pytest.mark.parametrize("names", [("AAA", "BBB"), ("0700.HK", "0005.HK")])
def test_two_assets_in_a_column_of_symbols_are_still_refused(names):
    with pytest.raises(lvbook.InputError, match="several assets"):
        lvbook.read_quotes(pd.concat([TABLE.assign(symbol=name) for name in names]))


@pytest.mark.parametrize(
    ("cell", "terms"),
    [
        ("XRP_USDC-30JUN23-0d625-C", ("XRP_USDC", "2023-06-30", "call", 0.625)),
        ("ZZQ_062025P92.5", ("ZZQ", "2025-06-20", "put", 92.5)),
        ("SX5E 06/20/25 C5000 Index", ("OESX", "2025-06-20", "call", 5000)),
    ],
)
def test_more_forms_of_symbol(cell, terms):
    root, expiry, kind, strike, _ = symbol(cell)
    assert (root, str(expiry), kind, strike) == terms


@pytest.mark.parametrize(
    ("ticker", "zone"), [("DAX {} Index", "Berlin"), ("DAX {}", "Berlin"), ("UKX {} Index", "file's")]
)
def test_a_bloomberg_index_is_no_us_stock(ticker, zone):
    puts = ALL.query("kind == 'put' and strike <= 100")
    table = listed(puts.assign(symbol=[ticker.format(f"{r.expiry:%m/%d/%y} P{r.strike}") for r in puts.itertuples()]))
    assert_true(lvbook.read_quotes(table, 100, 0.05, date=TODAY), 12)
    assert noted(lvbook.read_quotes(table, 100, 0.05, date=f"{TODAY} 12:00"), zone)


@pytest.mark.parametrize(("title", "said"), [("A chain of American options", True), ("Anglo American options", False)])
@pytest.mark.filterwarnings("ignore::lvbook.QuoteWarning")
def test_a_companys_name_is_no_exercise_style(tmp_path, title, said):
    assert noted(lvbook.read_quotes(saved(tmp_path, TABLE, title)), "as the file says") == said


def test_a_special_settlement_does_not_displace_the_standard_contract():
    special = plain(options(spot=112, half=0.01)).assign(date=TODAY, ss_flag=1)
    quotes = lvbook.read_quotes(pd.concat([special, TABLE.assign(ss_flag=0)]))
    assert_true(quotes, 24)
    assert reasons(quotes)["adjusted contract"] == 48


@pytest.mark.parametrize(
    "title", ["quote_date", "expiration", "strike", "contractSymbol", "optiontype", "bid_iv", "spot", "am_settlement"]
)
def test_an_empty_column_leaves_its_role_to_the_next(title):
    table = TABLE.rename(columns={"strike": "k", "kind": "type"})
    assert_true(lvbook.read_quotes(table.assign(**{title: None})), 24)


def test_an_empty_column_that_is_needed_is_named():
    with pytest.raises(lvbook.InputError, match="No column gives the strike. There is nothing under 'strike'"):
        lvbook.read_quotes(TABLE.assign(strike=""))
    with pytest.raises(lvbook.InputError, match="no quote date"):
        lvbook.read_quotes(TABLE.assign(date=None))


@pytest.mark.parametrize(
    ("titles", "unit", "columns", "flags"),
    [
        (("Bid IV", "Ask IV"), 100, ["expiry", "strike"], {}),
        (("Bid", "Ask"), 1, ["expiry", "strike", "kind"], {}),  # calls and puts are quoted alike
        (("Bid", "Ask"), 100, ["expiry", "strike", "CallMid"], {}),  # a price agrees
        (("Bid", "Ask"), 1, ["expiry", "strike"], {"premium_unit": "vol"}),
    ],
)
def test_bids_and_asks_in_volatility(titles, unit, columns, flags):
    table = ALL if "kind" in columns else ALL.query("kind == 'call'")
    quoted = {titles[0]: 0.298 * unit, titles[1]: 0.302 * unit, "Fwd": 100 * np.exp(0.05 * table["years"])}
    table = table.assign(CallMid=table["price"])[columns].assign(**quoted)
    quotes = lvbook.read_quotes(table, date=TODAY, discount_rate=0.05, **flags)
    assert_true(quotes, 24)
    for side, vol in ((quotes.bid, 0.298), (quotes.ask, 0.302)):
        np.testing.assert_allclose(side, black_scholes(quotes.strike, quotes.maturity, quotes.kind, vol, 100, 0.05))


def test_volumes_are_not_read_as_volatilities():
    sizes = dict(zip(["Bid Vol", "Ask Vol"], np.random.default_rng(0).integers(10, 90, (2, 48)), strict=True))
    assert_true(lvbook.read_quotes(TABLE.assign(**sizes)), 24)
    with pytest.raises(lvbook.InputError, match="no bids and asks in volatility"):
        lvbook.read_quotes(TABLE.drop(columns=["bid", "ask"]).assign(**sizes), 100, 0.05)


@pytest.mark.parametrize("flags", [{}, {"columns": {"price": "lastPrice"}}])
def test_with_every_bid_zero_the_days_last_trades_are_the_prices(flags):
    table = listed(ALL).assign(bid=0.0, ask=0.0, lastPrice=ALL["price"], lastTradeDate=TODAY, impliedVolatility=1e-5)
    table.loc[ALL["strike"] == 120, ["lastPrice", "lastTradeDate"]] = 9.0, "2025-02-27"
    with pytest.warns(lvbook.QuoteWarning, match="bids are zero.*'lastPrice'"):
        assert_true(lvbook.read_quotes(table, **flags), 21)
    with pytest.raises(lvbook.InputError, match="48 zero bid.*trading hours"):
        lvbook.read_quotes(table.drop(columns="lastPrice"))


def workbook(tmp_path, sheets):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        for name, table in sheets.items():
            table.to_excel(book, sheet_name=name, index=False)
    return tmp_path / "book.xlsx"


@pytest.mark.parametrize(
    ("by", "name"), [(["expiry"], "{:%Y-%m-%d}"), (["expiry"], "{:%b %d %Y}"), (["expiry", "kind"], "{:%d%b%y} {}s")]
)
def test_worksheets_are_one_chain_and_their_names_may_give_the_terms(tmp_path, by, name):
    sheets = {name.format(*key): part.drop(columns=by) for key, part in TABLE.groupby(by)}
    quotes = lvbook.read_quotes(workbook(tmp_path, {"Cover": pd.DataFrame({"About": ["this"]})} | sheets))
    assert_true(quotes, 24)
    assert set(quotes.dropped["file"]) == set(sheets) and noted(quotes, "passed over: 'Cover'")


@pytest.mark.parametrize(
    ("other", "message"), [(TABLE, "same expiry"), (TABLE.assign(date="2025-03-04"), "different quote dates")]
)
def test_worksheets_that_are_rivals_need_a_choice(tmp_path, other, message):
    path = workbook(tmp_path, {"A": TABLE, "B": other})
    with pytest.raises(lvbook.InputError, match=f"{message}.*--sheet"):
        lvbook.read_quotes(path)
    assert_true(lvbook.read_quotes(path, sheet="A"), 24)


def test_an_ambiguous_expiry_in_a_name_is_the_cause_given(tmp_path):
    path = saved(tmp_path, plain(options(["2025-06-05"])).drop(columns="expiry"), name="zzq_05-06-2025.csv")
    with pytest.raises(lvbook.InputError, match="2025-05-06 or 2025-06-05. Give --date-order"):
        lvbook.read_quotes(path, date=TODAY)
    assert_true(lvbook.read_quotes(path, date=TODAY, date_order="dmy"), 8)


def broker():
    document = {"symbol": "ZZQ", "underlying": {"symbol": "ZZQ", "bid": 99.9, "ask": 100.1}, "underlyingPrice": 100}
    for r in ALL.itertuples():
        option = {"putCall": r.kind.upper(), "symbol": r.symbol, "bid": r.bid, "ask": r.ask, "strikePrice": r.strike}
        option |= {"tradeDate": None, "deliverables": [{"symbol": "ZZQ", "units": 100}], "trades": [{"price": 1}]}
        document.setdefault(f"{r.kind}ExpDateMap", {}).setdefault(f"{r.expiry:%F}:9", {})[r.strike] = [option]
    return document


def sides():
    def side(bid, ask):
        return {"underlying": "NIFTY", "bidprice": bid, "askPrice": ask, "underlyingValue": 100}

    rows = [
        {"strikePrice": r.strike, "expiryDate": f"{r.expiry:%d-%b-%Y}"}
        | {"CE": side(r.bid, r.ask), "PE": side(r.bid_put, r.ask_put)}
        for r in pairs(ALL)
    ]
    return {"records": {"expiryDates": list(EXPIRIES), "strikePrices": [85, 90], "data": rows}}


def in_parts():
    def option(r):
        terms = {"contract_type": r.kind, "expiration_date": f"{r.expiry:%F}", "strike_price": r.strike}
        return {"details": terms, "last_quote": {"bid": r.bid, "ask": r.ask}, "underlying_asset": {"price": 100}}

    return {"max_pain": {"strike": 100}, "results": list(map(option, ALL.itertuples()))}


@pytest.mark.parametrize("document", [broker, sides, in_parts])
def test_nested_json(tmp_path, document):
    (tmp_path / "chain.json").write_text(json.dumps(document(), indent=1))
    quotes = lvbook.read_quotes(tmp_path / "chain.json", date=TODAY)
    assert_true(quotes, 24)
    assert reasons(quotes) == {"in the money": 24}


def test_json_with_keys_that_only_the_caller_knows(tmp_path):
    rows = TABLE.astype({"expiry": str}).rename(columns={"strike": "Level"}).to_dict("records")
    (tmp_path / "chain.json").write_text(json.dumps({"meta": [{"a": 1}], "rows": rows}))
    assert_true(lvbook.read_quotes(tmp_path / "chain.json", columns={"strike": "Level"}), 24)


@pytest.mark.parametrize(
    ("encoding", "call", "put", "strike"),
    [("gbk", "认购", "认沽", "strike"), ("gbk", "看涨期权", "看跌期权", "行权价"), ("big5", "買權", "賣權", "履約價")],
)
def test_chinese_text(tmp_path, encoding, call, put, strike):
    table = TABLE.replace({"call": call, "put": put}).rename(columns={"strike": strike})
    (tmp_path / "chain.csv").write_bytes(table.to_csv(index=False).encode(encoding))
    assert_true(lvbook.read_quotes(tmp_path / "chain.csv", encoding="big5" if encoding == "big5" else None), 24)


def test_nses_bhavcopy():
    titles = {"expiry": "XpryDt", "strike": "StrkPric", "kind": "OptnTp", "price": "SttlmPric"}
    table = ALL[list(titles)].replace({"call": "CE", "put": "PE"}).rename(columns=titles)
    quotes = lvbook.read_quotes(table.assign(TradDt=TODAY, TckrSymb="ZZQ", UndrlygPric=100))
    assert_true(quotes, 24)
    assert noted(quotes, "by their symbol or exchange")


def test_a_column_of_deltas_does_not_make_a_table_by_delta():
    with pytest.raises(lvbook.InputError, match="No column gives the strike"):
        lvbook.read_quotes(pd.DataFrame({"Date": [TODAY], "close": 0.2, "Delta": 0.5}))
    with pytest.raises(lvbook.InputError, match="by delta"):
        lvbook.read_quotes(pd.DataFrame({"Tenor": ["1M"], "Delta": 0.25, "Vol": 9.1}))
