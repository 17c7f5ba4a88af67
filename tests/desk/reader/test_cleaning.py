import numpy as np
import pandas as pd
import pytest

import lvbook
from lvbook.market import generated
from tests.desk.reader.layouts import CHAIN, OPTIONS, occ
from tests.support import flat_quotes


def test_every_row_is_kept_or_counted_with_its_reason():
    table = CHAIN.copy()
    table.loc[8, "bid"], table.loc[9, "ask"] = 0, 0.01
    table.loc[10, ["bid", "ask"]] = np.nan
    table.loc[11, "expiration"] = "2026-03-17"
    table.loc[12, ["bid", "ask"]] = 9000, 9001
    table = pd.concat([table, table.loc[[13]].assign(ask=table.loc[13, "ask"] + 5)], ignore_index=True)
    quotes = lvbook.read_quotes(table)
    reasons = quotes.dropped.set_index("row")["reason"]
    expected = ["zero bid", "crossed", "no quote", "expired", "outside the price bounds", "duplicate"]
    assert list(reasons[[9, 10, 11, 12, 13, len(table)]]) == expected
    assert len(quotes) + len(quotes.dropped) == len(table)


def test_the_afternoon_quote_wins_and_a_lone_morning_quote_stays():
    morning = OPTIONS.assign(symbol=OPTIONS.apply(occ, axis=1), ask=OPTIONS["ask"] - 0.05)
    afternoon = OPTIONS.assign(symbol=OPTIONS.apply(occ, axis=1, root="XYZW"))[OPTIONS["strike"] > 3500]
    quotes = lvbook.read_quotes(pd.concat([morning, afternoon], ignore_index=True))
    whole = lvbook.read_quotes(CHAIN)
    np.testing.assert_allclose(quotes.ask, whole.ask - 0.05 * (whole.strike <= 3500))
    assert (quotes.dropped["reason"] == "AM/PM duplicate").sum() == len(afternoon)


def test_parity_recovers_exact_curves_without_a_spot():
    both = pd.concat([flat_quotes(kind, rate=-0.01, dividend=0.03).to_frame() for kind in ("call", "put")])
    curves = lvbook.read_quotes(both).curves
    np.testing.assert_allclose(curves.forward([0, 0.25, 1]), 100 * np.exp(-0.04 * np.array([0, 0.25, 1])), rtol=1e-6)
    np.testing.assert_allclose(curves.discount(1), np.exp(0.01), rtol=1e-6)


def test_parity_withstands_stale_pairs_and_a_short_narrow_expiry():
    table = generated.chain((2, 60, 180, 360))
    table = table[(table["expiration"] > "2026-03-20") | (abs(table["strike"] - 4000) < 25)].copy()
    table.loc[table.index[20::9], ["bid", "ask"]] *= 1.3
    curves = lvbook.read_quotes(table).curves
    np.testing.assert_allclose(-np.log(curves.discounts) / curves.maturities, 0.04, atol=0.005)
    np.testing.assert_allclose(curves.forwards, 4000 * np.exp(0.025 * curves.maturities), atol=0.5)


@pytest.mark.parametrize("columns", [["forward", "discount"], ["rate", "dividend"]])
def test_a_curves_file_serves_one_kind_of_option(tmp_path, columns):
    time = np.array([2.0, 0.1])
    curves = pd.DataFrame({"maturity": time, "forward": 100 * np.exp(0.02 * time), "discount": np.exp(-0.03 * time)})
    curves.assign(rate=0.03, dividend=0.01)[["maturity", *columns]].to_csv(tmp_path / "curves.csv", index=False)
    quotes = lvbook.read_quotes(flat_quotes(dividend=0.01).to_frame(), spot=100, curves=tmp_path / "curves.csv")
    np.testing.assert_allclose(quotes.implied_vol(), 0.25, rtol=1e-6)


def test_flags_override_the_file_and_kind_selects():
    quotes = lvbook.read_quotes(CHAIN, spot=4001, date="2026-03-16", kind="put")
    assert quotes.spot == 4001 and quotes.maturity.min() == 32 / 365 and set(quotes.kind) == {"put"}


def test_a_wrong_label_and_a_poor_rate_warn():
    with pytest.warns(lvbook.QuoteWarning, match="American"):
        lvbook.read_quotes(CHAIN.assign(exercise_style="A"))
    with pytest.warns(lvbook.QuoteWarning, match="poorly"):
        lvbook.read_quotes(CHAIN, rate=0.04, dividend=0.0)
