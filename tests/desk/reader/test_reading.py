import csv
import io
import random

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lvbook
from tests.desk.reader.layouts import CHAIN, LAYOUTS, TODAY
from tests.support import black_scholes, flat_quotes, real_chain

FORWARD = 4000 * np.exp(0.025 * (pd.to_datetime(CHAIN["expiration"]) - pd.Timestamp(TODAY)).dt.days / 365)
EXPECTED = CHAIN[(CHAIN["option_type"] == "call") == (CHAIN["strike"] > FORWARD)].sort_values(["expiration", "strike"])


def assert_is_the_chain(quotes):
    assert list(quotes.strike) == list(EXPECTED["strike"]) and list(quotes.kind) == list(EXPECTED["option_type"])
    np.testing.assert_allclose(quotes.price, (EXPECTED["bid"] + EXPECTED["ask"]) / 2)
    np.testing.assert_allclose(np.unique(quotes.maturity) * 365, [31, 94, 185])
    np.testing.assert_allclose(quotes.curves.forward(0.5), 4000 * np.exp(0.0125), rtol=2e-4)
    assert quotes.spot == pytest.approx(4000, rel=3e-4)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_quotes(layout, tmp_path):
    text, flags = layout()
    (tmp_path / "chain.dat").write_text(text, "utf-8")
    assert_is_the_chain(lvbook.read_quotes(tmp_path / "chain.dat", **flags))


@pytest.mark.slow
@given(
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]),
    separator=st.sampled_from(",;\t|"),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    number=st.sampled_from([(",", "."), ("", "."), (".", ","), ("", ","), ("\u00a0", ","), ("'", ".")]),
    day=st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d %B %Y", "%b %d, %Y", "%Y%m%d", "%Y-%m-%dT00:00:00Z"]),
    case=st.sampled_from([str.upper, str.title, " {} ".format]),
    seed=st.integers(0, 99),
)
def test_any_spelling_of_a_chain_reads_the_same(tmp_path_factory, encoding, separator, end, number, day, case, seed):
    def spell(cell):
        if isinstance(cell, float):
            return f"{cell:,.2f}".translate({ord(","): number[0], ord("."): number[1]})
        return case(f"{pd.Timestamp(cell):{day}}" if cell[0].isdigit() else cell)

    rows = [list(map(spell, row)) for row in CHAIN.to_numpy()] + [[], [""] * 7]
    random.Random(seed).shuffle(rows)
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator=end).writerows([["Données d'été"], map(case, CHAIN), *rows])
    path = tmp_path_factory.mktemp("spelling") / "chain.csv"
    path.write_bytes(text.getvalue().encode(encoding))
    assert_is_the_chain(lvbook.read_quotes(path, encoding=encoding if encoding in ("utf-16-be", "utf-32") else None))


@pytest.mark.slow
@given(st.floats(0.5, 1e5), st.floats(0.15, 1.5), st.floats(-0.02, 0.2), st.sampled_from(["call", "put"]))
def test_the_plain_table_survives_a_round_trip(tmp_path_factory, spot, vol, rate, kind):
    table, path = flat_quotes(kind, vol, spot, rate).to_frame(), tmp_path_factory.mktemp("plain") / "plain.csv"
    table.to_csv(path, index=False)
    for source in (path, table):
        pd.testing.assert_frame_equal(lvbook.read_quotes(source, spot, rate).to_frame(), table)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::lvbook.QuoteWarning")
@settings(max_examples=250)
@given(
    st.sampled_from([None, *LAYOUTS]),
    st.lists(st.tuples(st.integers(0, 3000), st.binary(max_size=30)), max_size=3),
    st.integers(0, 8000),
)
def test_damage_and_arbitrary_bytes_give_quotes_or_an_input_error(tmp_path_factory, layout, edits, length):
    text, flags = layout() if layout else ("", {})
    content, path = bytearray(text.encode()[:length]), tmp_path_factory.mktemp("bytes") / "chain.csv"
    for place, junk in edits:
        content[place : place + len(junk)] = junk
    path.write_bytes(content)
    try:
        quotes = lvbook.read_quotes(path, **flags)
    except lvbook.InputError as error:
        assert str(error).startswith(str(path)) and "\n" not in str(error)
    else:
        assert np.isfinite(quotes.implied_vol()).all()


def test_a_workbook_with_typed_cells_and_a_cover_sheet(tmp_path):
    with pd.ExcelWriter(tmp_path / "chain.xlsx") as book:
        pd.DataFrame({"About": ["notes"]}).to_excel(book, sheet_name="Cover")
        CHAIN.astype({"expiration": "datetime64[s]"}).to_excel(book, sheet_name="Quotes", startrow=2, startcol=1)
    assert_is_the_chain(lvbook.read_quotes(tmp_path / "chain.xlsx"))


@pytest.mark.parametrize("transposed", [False, True])
def test_a_matrix_of_volatilities_in_percent(tmp_path, transposed):
    matrix = pd.DataFrame([[24, 20, 18], [23, 21, 19], [22.5, 21, 20]], ["1W", "18M", "2Y"], [95, 100.5, 110])
    matrix = matrix.T if transposed else matrix
    matrix.to_excel(tmp_path / "vols.xlsx")
    for source in (tmp_path / "vols.xlsx", matrix):
        quotes = lvbook.read_quotes(source, spot=100, rate=0.02)
        np.testing.assert_allclose(np.unique(quotes.maturity), [7 / 365, 1.5, 2])
        vols = np.array([24, 20, 18, 23, 21, 19, 22.5, 21, 20]) / 100
        np.testing.assert_allclose(
            quotes.price, black_scholes(quotes.strike, quotes.maturity, quotes.kind, vols, 100, 0.02)
        )


@pytest.mark.parametrize(
    ("prefix", "date", "spot"),
    [
        ("cboe_old", "2011-01-24", 1290.59),
        ("cboe_new", "2026-03-13", 6632.19),
        ("yfinance_spx", "2026-01-30", 6939),
        ("optionmetrics", "2018-06-01", 2734.62),
        ("datashop", "2019-06-26", 2918.11),
    ],
)
def test_real_chains_give_their_date_their_spot_and_a_sane_rate(prefix, date, spot):
    quotes = real_chain(prefix)
    assert quotes.date == date and quotes.spot == pytest.approx(spot, rel=1e-3)
    rates = -np.log(quotes.curves.discounts) / quotes.curves.maturities
    assert np.ptp(rates) < 0.015 and rates.min() > 0
