"""The tables of coursework, terminals and spreadsheets, and which of their columns is the market's."""

import json

import numpy as np
import pandas as pd
import pytest

import lvbook
from tests.desk.reader.chains import TODAY, assert_true, listed, options, pairs, plain, reasons, saved
from tests.support import black_scholes

SPOT, FLAGS = 140.0, {"spot": 140.0, "rate": 0.03}
YEARS, SHARES = np.array([0.25, 0.5, 1, 2]), np.array([0.8, 0.9, 1, 1.1, 1.2])
STRIKES, TENORS = (SPOT * SHARES).round(6), ["3M", "6M", "1Y", "2Y"]


def smile(strike, years):
    return 0.2 + 0.01 * years - 0.1 * np.log(strike / SPOT) / np.sqrt(years)


VOLS = smile(STRIKES, YEARS[:, None])
LONG = pd.DataFrame({"T": np.repeat(YEARS, 5), "K": np.tile(STRIKES, 4), "iv": VOLS.ravel()})
CALLS = black_scholes(LONG["K"], LONG["T"], "call", LONG["iv"], SPOT, 0.03)
ALL = options()
TABLE = plain(ALL).assign(date=TODAY)


def read(tmp_path, text, **flags):
    (tmp_path / "table.csv").write_text(text, "utf-8")
    return lvbook.read_quotes(tmp_path / "table.csv", **flags)


def assert_smile(quotes):
    np.testing.assert_allclose(np.c_[quotes.maturity, quotes.strike, quotes.implied_vol()], LONG, rtol=1e-6)


def matrix(corner, terms, strikes, values=VOLS):
    return pd.DataFrame(values, pd.Index(terms, name=corner), strikes)


@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize(
    ("corner", "terms", "strikes", "flags"),
    [
        ("", YEARS, STRIKES, {}),
        ("Strike", YEARS, STRIKES, {}),
        ("Maturity", YEARS, STRIKES, {}),
        ("K\\T", YEARS, STRIKES, {}),
        ("", [f"T={years}" for years in YEARS], [f"K = {strike}" for strike in STRIKES], {}),
        ("Months", [3, 6, 12, 24], STRIKES, {}),
        ("K/S0", TENORS, SHARES, {}),
        ("", YEARS, SHARES, {}),  # far too small to be money
        ("Moneyness", TENORS, 100 * SHARES, {}),
        ("Tenor", TENORS, [f"{share:.0%}" for share in SHARES], {}),
        ("Tenor", TENORS, 100 * SHARES, {"strike_unit": "percent"}),
    ],
)
def test_a_matrix_either_way_round(tmp_path, corner, terms, strikes, flags, transposed):
    table = matrix(corner, terms, strikes)
    table = table.T.rename_axis(corner) if transposed else table
    assert_smile(read(tmp_path, table.to_csv(), **FLAGS, **flags))


@pytest.mark.parametrize("head", [",Moneyness,,,,\nMaturity,{}\n", "moneyness,{}\nmaturity,,,,,\n"])
def test_the_row_beside_the_header_may_say_what_the_strikes_are(tmp_path, head):
    body = matrix("", YEARS, SHARES).to_csv(header=False)
    assert_smile(read(tmp_path, head.format("80,90,100,110,120") + body, **FLAGS))


@pytest.mark.parametrize("cell", ["about 112", "about 1.1", "inf", "ATM", "#REF!"])
def test_a_strike_that_is_no_number_is_named(tmp_path, cell):
    with pytest.raises(lvbook.InputError, match=f"'{cell}' is not a usable number"):
        read(tmp_path, matrix("Maturity", YEARS, [cell, *STRIKES[1:]]).to_csv(), **FLAGS)


@pytest.mark.parametrize("cell", ["", "n/a"])
@pytest.mark.parametrize("at", [0, 2, 4])
@pytest.mark.parametrize("transposed", [False, True])
def test_the_cells_of_a_missing_strike_are_counted_as_dropped(tmp_path, cell, at, transposed):
    table = matrix("", YEARS, [*STRIKES[:at], cell, *STRIKES[at + 1 :]])
    quotes = read(tmp_path, (table.T if transposed else table).to_csv(), **FLAGS)
    assert reasons(quotes) == {"no strike, maturity or kind": 4}
    np.testing.assert_allclose(quotes.implied_vol(), np.delete(VOLS, at, axis=1).ravel(), rtol=1e-6)


@pytest.mark.parametrize(("cells", "scale"), [(np.nan, 1), (YEARS, 100), (SPOT + YEARS, 1), (SPOT + YEARS, 100)])
def test_a_column_with_no_title_leaves_the_matrix_as_it_is(tmp_path, cells, scale):
    table = matrix("Tenor", TENORS, STRIKES, scale * VOLS)
    table.insert(2, "", cells)
    assert_smile(read(tmp_path, table.to_csv(), **FLAGS))


def test_two_matrices_side_by_side_are_not_taken_for_one(tmp_path):
    table = matrix("Tenor", TENORS, [*STRIKES, "", *STRIKES], np.c_[VOLS, np.nan * YEARS, VOLS - 0.02])
    with pytest.raises(lvbook.InputError, match="No column gives"):
        read(tmp_path, table.to_csv(), **FLAGS)


@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize(
    ("years", "strikes", "titled"),
    [([1, 1.1, 1.25], STRIKES, False), ([1, 1.1, 1.25], SHARES, True), ([0.5, 1, 1.5], 10 * np.r_[5:26:3], False)],
)
def test_maturities_that_span_no_more_than_the_strikes(tmp_path, years, strikes, titled, transposed):
    money = strikes * (SPOT if strikes is SHARES else 1)
    table = matrix("Maturity" * titled, years, strikes, smile(money, np.c_[years]))
    quotes = read(tmp_path, (table.T.rename_axis("Moneyness" * titled) if transposed else table).to_csv(), **FLAGS)
    np.testing.assert_allclose(np.unique(quotes.maturity), years)
    np.testing.assert_allclose(quotes.implied_vol(), table.to_numpy().ravel(), rtol=1e-6)


def test_edges_that_nothing_tells_apart_are_refused(tmp_path):
    with pytest.raises(lvbook.InputError, match="Either edge"):
        read(tmp_path, matrix("", [1, 1.1, 1.2, 1.3], SHARES).to_csv(), **FLAGS)


@pytest.mark.parametrize("title", ["Local volatility", "Implied variance"])
def test_a_matrix_that_is_titled_as_something_else(tmp_path, title):
    text = f"{title}\n" + matrix("T", YEARS, STRIKES).to_csv()
    with pytest.raises(lvbook.InputError, match=f"{title}.*--values vol"):
        read(tmp_path, text, **FLAGS)
    assert_smile(read(tmp_path, text, **FLAGS, values="vol"))
    assert_smile(read(tmp_path, "Implied vols for the local vol model\n" + text.split("\n", 1)[1], **FLAGS))


def test_a_models_table_under_the_markets_is_not_chosen_in_silence(tmp_path):
    market = matrix("T", YEARS, STRIKES)
    for first, second in ((market.to_csv(), (market - 0.02).to_csv()), (LONG.to_csv(), (LONG - [0, 0, 0.02]).to_csv())):
        with pytest.raises(lvbook.InputError, match="more than once, with different quotes"):
            read(tmp_path, f"Market\n{first}\nModel\n{second}", **FLAGS)
        assert_smile(read(tmp_path, first + first, **FLAGS))


def test_the_volatilities_of_calls_and_of_puts_are_no_rival_tables():
    both = pd.concat([LONG.assign(cp=0), LONG.assign(cp=1, iv=1.05 * LONG["iv"])])
    assert_smile(lvbook.read_quotes(both, **FLAGS))


@pytest.mark.parametrize("units", ["(months),(% of spot),(%)", "months,%,%", "[in months],% of spot,"])
def test_a_row_of_units_is_part_of_the_titles(tmp_path, units):
    body = (LONG * [12, 100 / SPOT, 100]).to_csv(header=False, index=False)
    assert_smile(read(tmp_path, f"Maturity,Strike,Vol\n{units}\n{body}", **FLAGS))


@pytest.mark.parametrize("rule", ["-----", "=====", ":---:"])
def test_a_rule_under_the_titles_is_no_unit(tmp_path, rule):
    body = LONG.query("T >= 1").to_csv(header=False, index=False)
    quotes = read(tmp_path, f"maturity,strike,iv\n{rule},{rule},{rule}\n{body}", **FLAGS)
    assert quotes.columns == {"expiry": "maturity", "strike": "strike", "vol": "iv"} and set(quotes.maturity) == {1, 2}


@pytest.mark.parametrize("line", ["T = {}", "Maturity: {}Y", "{},"])
def test_a_maturity_on_a_line_above_its_block(tmp_path, line):
    blocks = [
        line.format(years) + "\n" + one.to_csv(header=False, index=False)
        for years, one in LONG.set_index("T").groupby("T")
    ]
    assert_smile(read(tmp_path, "strike,iv\n" + "".join(blocks), **FLAGS))


def test_whole_maturities_that_go_like_months_need_their_unit(tmp_path):
    table = LONG.assign(T=np.repeat([1, 3, 6, 9], 5)).rename(columns={"T": "maturity"})
    with pytest.raises(lvbook.InputError, match="--maturity-unit"):
        lvbook.read_quotes(table, **FLAGS)
    assert lvbook.read_quotes(table.replace({"maturity": {9: 5}}), **FLAGS).maturity.max() == 6


@pytest.mark.parametrize("title", ["q", "Dividend Yield"])
def test_a_column_of_dividends_is_not_passed_over(title):
    calls = LONG[["T", "K"]].assign(call=black_scholes(LONG["K"], LONG["T"], "call", LONG["iv"], SPOT, 0.03, 0.02))
    for table in (calls, matrix("T", YEARS, STRIKES)):
        with pytest.raises(lvbook.InputError, match=f"{title}.*--dividend"):
            lvbook.read_quotes(table.assign(**{title: 0.02}), **FLAGS)
        assert_smile(lvbook.read_quotes(table.assign(**{title: 0.02}), **FLAGS, dividend=0.02))
    assert_smile(lvbook.read_quotes(LONG.assign(**{title: 0}), **FLAGS))


@pytest.mark.parametrize("at", [0, 5])
def test_a_column_of_forwards_beside_a_matrix(tmp_path, at):
    table = matrix("Maturity", YEARS, STRIKES)
    table.insert(at, "Forward", SPOT * np.exp(-0.01 * YEARS))
    assert_smile(quotes := read(tmp_path, table.to_csv(), **FLAGS))
    np.testing.assert_allclose(quotes.curves.forwards, table["Forward"])
    np.testing.assert_allclose(quotes.curves.discounts, np.exp(-0.03 * YEARS))


@pytest.mark.parametrize("kind", ["call", "put"])
def test_a_matrix_of_prices_is_not_taken_for_volatilities(tmp_path, kind):
    prices = black_scholes(STRIKES, YEARS[:, None], kind, VOLS, SPOT, 0.03)
    text = matrix("Maturity", YEARS, STRIKES, prices).to_csv()
    with pytest.raises(lvbook.InputError, match="--values price"):
        read(tmp_path, text, **FLAGS, kind=kind)
    assert_smile(read(tmp_path, text, **FLAGS, kind=kind, values="price"))


@pytest.mark.parametrize(
    ("corner", "strikes", "spot"),
    [
        ("Tenor", 100 * SHARES, 140),
        ("Tenor", [10, 25, 50, 75, 90], 100),
        ("Tenor", [10, 25, 50, 75, 90], 60),
        ("Delta", [0.2, 0.4, 0.5, 0.6, 0.8], 0.5),
        ("K/F", SHARES, 1.1),
        ("Log-moneyness", np.log(SHARES), 140),
    ],
)
def test_strikes_that_are_no_money_and_no_plain_shares_are_refused(tmp_path, corner, strikes, spot):
    with pytest.raises(lvbook.InputError, match="--strike-unit"):
        read(tmp_path, matrix(corner, TENORS, strikes).to_csv(), spot=spot, rate=0.03)


@pytest.mark.parametrize(
    ("titles", "units"),
    [
        ("Maturity,Moneyness,Implied Vol", [1, 1 / SPOT, 100]),
        ("Maturity,Strike (%),Implied Vol", [1, 100 / SPOT, 1]),
        ("Maturity (months),Strike,IV", [12, 1, 1]),
        ("Time to,Strike,Implied\nMaturity,Price,Volatility", [1, 1, 1]),
        ("Maturity,Strike,IV\n(years),(USD),(%)", [1, 1, 100]),
    ],
)
def test_titles_give_the_units(tmp_path, titles, units):
    assert_smile(read(tmp_path, f"{titles}\n{(LONG * units).to_csv(index=False, header=False)}", **FLAGS))


@pytest.mark.parametrize(
    ("columns", "role", "title"),
    [
        ({"IV_MC": 0.25, "Mkt": CALLS, "IV_Mkt": LONG["iv"]}, "vol", "IV_Mkt"),
        ({"type": "call", "price": 1.1 * CALLS, "Market IV": LONG["iv"]}, "vol", "Market IV"),
        ({"IV (model)": 0.25, "IV": LONG["iv"]}, "vol", "IV"),
        ({"type": "call", "sigma": 0.15, "market": CALLS, "BS": 0.9 * CALLS}, "price", "market"),
        ({"type": "call", "price": 0.9 * CALLS, "observed_price": CALLS}, "price", "observed_price"),
        ({"type": "call", "price": 0.9 * CALLS, "mktprice": CALLS}, "price", "mktprice"),
        ({"type": "call", "predicted price": 0.9 * CALLS, "Actual price": CALLS}, "price", "Actual price"),
        ({"Real Vol": 0.15, "IV": LONG["iv"]}, "vol", "IV"),
        ({"Implied Vol (BS)": LONG["iv"]}, "vol", "Implied Vol (BS)"),
        ({"type": "call", "market": "NYSE", "price": CALLS}, "price", "price"),
    ],
)
def test_the_column_that_is_marked_as_the_markets_is_taken(columns, role, title):
    assert_smile(quotes := lvbook.read_quotes(LONG[["T", "K"]].assign(**columns), **FLAGS))
    assert quotes.columns.items() >= {"expiry": "T", "strike": "K", role: title}.items()
    assert len({"price", "vol"} & quotes.columns.keys()) == 1


@pytest.mark.parametrize(
    ("columns", "named"),
    [
        ({"sigma": 0.15, "C_exch": CALLS}, {"price": "C_exch"}),
        ({"price": 0.9 * CALLS, "mid": CALLS}, {"price": "mid"}),
        ({"IV (A)": 0.15, "IV (B)": LONG["iv"]}, {"vol": "IV (B)"}),
    ],
)
def test_columns_that_could_each_be_the_markets_are_named(columns, named):
    table = LONG[["T", "K"]].assign(**columns)
    with pytest.raises(lvbook.InputError, match="--column") as caught:
        lvbook.read_quotes(table, **FLAGS, kind="call")
    assert all(title in str(caught.value) for title in columns)
    assert_smile(lvbook.read_quotes(table, **FLAGS, kind="call", columns=named))


def test_absurd_volatilities_are_refused():
    with pytest.raises(lvbook.InputError, match="absurd"):
        lvbook.read_quotes(LONG.assign(iv=50 * CALLS), **FLAGS)


def test_merged_cells_and_an_expiry_given_once_for_its_block(tmp_path):
    TABLE.set_index(["date", "expiry", "strike", "kind"]).to_excel(tmp_path / "merged.xlsx")
    once = TABLE.assign(expiry=TABLE["expiry"].mask(TABLE["expiry"].duplicated()))
    for source in (tmp_path / "merged.xlsx", once):
        assert_true(lvbook.read_quotes(source), 24)
    with pytest.raises(lvbook.InputError, match="Most rows with a quote have no maturity, such as row 1"):
        lvbook.read_quotes(once[::-1].reset_index(drop=True))


def test_a_second_header_is_text_unless_it_moves_a_column(tmp_path):
    first, second = TABLE[:16].assign(days=109), TABLE[16:].assign(**{"": 0})
    assert_true(read(tmp_path, first.to_csv(index=False) + second.to_csv(index=False)), 24)
    with pytest.raises(lvbook.InputError, match="Row 18 is a second header"):
        read(tmp_path, first.to_csv(index=False) + second.iloc[:, [0, 1, 2, 4, 3, 5]].to_csv(index=False))


@pytest.mark.parametrize("cell", [" $ -  ", "", "Not available", "not traded", "no bids", "N. A.", "k.A.", "nil", "?"])
def test_a_bid_that_is_none(cell):
    table = TABLE.assign(mark=ALL["price"]).astype({"bid": object})
    table.loc[1, "bid"] = cell
    assert reasons(lvbook.read_quotes(table)) == {"in the money": 24, "zero bid": 1}


def test_one_asset_of_several():
    table = pd.concat([listed(options(root="ZZ", spot=90)), listed(ALL), listed(options(root="ABC", spot=110))])
    with pytest.raises(lvbook.InputError, match="several assets.*--asset"):
        lvbook.read_quotes(table, date=TODAY)
    assert_true(lvbook.read_quotes(table, date=TODAY, asset="zzq"), 24)
    with pytest.raises(lvbook.InputError, match="No row names the asset 'XYZ'"):
        lvbook.read_quotes(table, date=TODAY, asset="XYZ")


@pytest.mark.parametrize(
    "table",
    [
        TABLE.rename(columns={"expiry": "lastTradeDateOrContractMonth", "kind": "right"}).assign(undPrice=100),
        TABLE.rename(columns={"kind": "Is Put", "date": "Effective Date"}).assign(
            **{"Is Put": TABLE["kind"] == "put", "Last Trade Date": "2025-02-28"}
        ),
        TABLE.assign(strike=1000 * TABLE["strike"]),
        TABLE[["bid", "ask", "date"]].assign(
            ticker=[f"ZZQ US {r.expiry:%m/%d/%Y} {r.kind[0]}{r.strike} Index" for r in ALL.itertuples()]
        ),
        TABLE.drop(columns="date").assign(trade_date=np.resize([TODAY, "2025-02-28", "2025-02-27"], 48)),
    ],
)
def test_vendors_titles(table):
    assert_true(lvbook.read_quotes(table), 24)


def by_symbol():
    quote = {"t": f"{TODAY}T21:00:00Z", "s": 7}
    return {"snapshots": {r.symbol: {"latestQuote": {"bp": r.bid, "ap": r.ask} | quote} for r in ALL.itertuples()}}


def in_groups():
    rows = []
    for expiry, part in ALL.groupby("expiry"):
        rows.append({"expirygroup": f"{expiry:%B %d, %Y}", "expiryDate": None, "strike": None, "c_Bid": None})
        rows += [
            {"expirygroup": "", "expiryDate": f"{expiry:%b %d}", "strike": r.strike}
            | {"c_Bid": r.bid, "c_Ask": r.ask, "p_Bid": r.bid_put, "p_Ask": r.ask_put}
            for r in pairs(part)
        ]
    return {"data": {"lastTrade": "LAST TRADE: $100.00 (AS OF MAR 3, 2025)", "table": {"rows": rows}}}


@pytest.mark.parametrize("document", [by_symbol, in_groups])
def test_vendors_json(tmp_path, document):
    assert_true(read(tmp_path, json.dumps(document())), 24)


@pytest.mark.parametrize("titles", [{"strike": "履約價"}, {}])
def test_text_that_may_be_garbled_is_refused_with_the_flag(tmp_path, titles):
    text = TABLE.replace({"call": "買權", "put": "賣權"}).rename(columns=titles).to_csv(index=False)
    with pytest.raises(lvbook.InputError, match="--encoding"):
        lvbook.read_quotes(text.encode("big5"), encoding="latin-1")
    with pytest.raises(lvbook.InputError) as caught:
        lvbook.read_quotes(saved(tmp_path, TABLE.drop(columns="strike")))
    assert "--encoding" not in str(caught.value)
