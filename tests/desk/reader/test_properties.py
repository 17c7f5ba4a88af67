"""Whatever stands around a chain, it reads to the same quotes or is refused with the cause."""

import csv
import datetime as dt
import io
import json
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lvbook
from tests.desk.reader.chains import TODAY, options, plain
from tests.desk.reader.layouts import LAYOUTS

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::lvbook.QuoteWarning")]

# Words that begin like a month, a remark or a label, and letters that spell none of our column names.
TRAPS = [
    "market", "Marathon", "may", "Mayfair", "set", "out", "ago", "Decent", "Novartis", "Augusta", "Junior", "Sprint",
    "Total", "TotalEnergies", "TOTAL", "Sum", "#1", "#REF!", "Delta", "Anglo", "3M", "S&P", "close", "at", "of", "d);",
    "Générale", "中国", "<b>", "=A1", "O'Neil", "Inc.", "a,b", 'say "so"',
]  # fmt: skip
WORDS = st.lists(st.sampled_from(TRAPS) | st.text("fghjmnquwyzé-&", min_size=2, max_size=8), min_size=1, max_size=4)
PHRASES = WORDS.map(" ".join)
CELLS = PHRASES | st.sampled_from(["", "#N/A", "0", "-1.5", "1,234", "2031-01-17", "12:30", "call", "1e400"])
ODD = CELLS | st.text(max_size=6) | st.floats() | st.integers() | st.datetimes() | st.booleans()
ODD |= st.sampled_from(
    [
        None,
        pd.NA,
        pd.NaT,
        np.timedelta64(1, "D"),
        "\ud800",
        dt.time(9),
        dt.timedelta(1),
        b"\xff",
        [1],
        "1W",
        "Jun-25",
        "25:61",
        45_800,
    ]
)
ROLES = "date expiry strike kind bid ask price last iv bid_iv ask_iv fwd spot symbol root dte years lastTradeDate "
ROLES += "timeofday am_settlement ss_flag style index_price underlying_symbol"
FLAGS = [{}, {"date": TODAY}, {"date": f"{TODAY} 10:00"}, {"spot": 100, "rate": 0.05}, {"premium_unit": "vol"},
         {"premium_unit": "coin"}, {"expiry": "2025-06-20"}, {"exchange": "deribit"}, {"kind": "put"}]  # fmt: skip


@cache
def parts_of(layout):
    """A layout's separator, titles, table and footers, with its flags."""
    text, flags = layout()
    separator = max("\t;, ", key=lambda mark: (mark != " " and text.count(mark) > 50, mark != ",", text.count(mark)))
    rows = [row for row in csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True) if row]
    inside = [at for at, row in enumerate(rows) if len(row) == len(rows[10])]
    start = max(at for at in inside[:4] if not any(cell[:1].isdigit() for cell in rows[at]))
    return separator, rows[:start], rows[start : inside[-1] + 1], rows[inside[-1] + 1 :], flags


def written(folder, container, separator, titles, table, footers):
    path, rows = folder / "chain", titles + table + footers
    if container == "xlsx":
        pd.DataFrame([dict(enumerate(row)) for row in rows]).replace("^=", "'=", regex=True).to_excel(
            path := folder / "chain.xlsx", header=False, index=False
        )
    elif container == "json" and not titles:
        path.write_text(json.dumps({"columns": table[0], "data": table[1:]}))
    else:
        with path.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file, delimiter=separator).writerows(rows)
    return path


@settings(max_examples=60)
@given(
    layout=st.sampled_from(LAYOUTS),
    container=st.sampled_from(["text", "text", "json", "xlsx"]),
    around=st.tuples(PHRASES, PHRASES),
    second_date=st.sampled_from([None, None, None, "5 May 2024"]),
    company=st.tuples(st.sampled_from(["Name", "Underlying Symbol"]), PHRASES),
    unused=st.lists(st.tuples(st.integers(0, 20), st.lists(CELLS, min_size=1, max_size=3)), max_size=3),
)
def test_words_and_columns_around_a_chain_change_nothing(
    tmp_path_factory, layout, container, around, second_date, company, unused
):
    separator, titles, table, footers, flags = parts_of(layout)
    folder = tmp_path_factory.mktemp("around")
    expected = lvbook.read_quotes(written(folder, "text", separator, titles, table, footers), **flags)
    table = [list(row) for row in table]
    extra = [(0, company[0], [company[1]]), *((at, f"Memo {'xyz'[n]}", cells) for n, (at, cells) in enumerate(unused))]
    for at, title, cells in extra:
        for number, row in enumerate(table):
            row.insert(at, cells[number % len(cells)] if number else title)
    if "columns" in flags:
        flags = flags | {"columns": flags["columns"] | {"kind": "What"}}
    if titles or container != "json":
        line = f"{around[0]} 17 March 2026 {around[1]}" if titles or "date" not in flags else " ".join(around)
        titles = [[line], *titles, *([[second_date]] if second_date else [])]
    try:
        quotes = lvbook.read_quotes(written(folder, container, separator, titles, table, footers), **flags)
    except lvbook.InputError as error:
        assert second_date and "more than one date" in str(error)
    else:
        pd.testing.assert_frame_equal(quotes.to_frame(), expected.to_frame())
        assert (quotes.spot, quotes.exercise) == (expected.spot, expected.exercise)
        assert quotes.date == (expected.date or quotes.date)


def reads_or_is_refused(source, **flags):
    try:
        quotes = lvbook.read_quotes(source, **flags)
    except lvbook.InputError as error:
        assert str(error).encode().endswith((b".", b","))
    else:
        assert np.isfinite(quotes.implied_vol()).all()


@settings(max_examples=100)
@given(
    st.lists(st.tuples(st.sampled_from(ROLES.split()), st.sampled_from([1, 2, 7, 100]), ODD), min_size=1, max_size=3),
    st.sampled_from(FLAGS),
)
def test_no_cell_raises_anything_but_an_input_error(edits, flags):
    table = plain(options(["2025-06-20", "2025-09-19"], range(90, 111, 5))).assign(date=TODAY, style="E").astype(object)
    for title, step, cell in edits:
        cells = table[title] if title in table else [None] * len(table)
        table[title] = pd.Series([old if at % step else cell for at, old in enumerate(cells)], dtype=object)
    reads_or_is_refused(table, **flags)


KEYS = st.sampled_from([*ROLES.split(), "calls", "PE", "data", "columns", "\ud800"])
LEAVES = st.none() | st.floats() | st.integers() | CELLS | st.sampled_from(["ZZQ250620C00100000", "\ud800", 10**400])


@settings(max_examples=200)
@given(st.recursive(LEAVES, lambda inner: st.lists(inner, max_size=4) | st.dictionaries(KEYS, inner), max_leaves=15))
def test_no_json_raises_anything_but_an_input_error(tmp_path_factory, document):
    (path := tmp_path_factory.mktemp("json") / "chain.json").write_text(json.dumps(document))
    reads_or_is_refused(path, date=TODAY)


@pytest.mark.parametrize("source", [None, 7, b"a.csv", "a\0.csv", ".", [[]], pd.DataFrame(), pd.Series([1])])
def test_no_source_raises_anything_but_an_input_error(source):
    with pytest.raises(lvbook.InputError):
        lvbook.read_quotes(source)
