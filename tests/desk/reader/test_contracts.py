import pandas as pd
import pytest

import lvbook
from tests.desk.reader.chains import TODAY, assert_true, listed, noted, options, reasons


def test_an_adjusted_root_is_dropped_and_the_standard_one_kept():
    adjusted = options(["2025-09-19"], spot=150, root="ZZQ1", half=0.01)
    quotes = lvbook.read_quotes(listed(pd.concat([adjusted, options()])), date=TODAY)
    assert_true(quotes, 24)
    assert reasons(quotes) == {"in the money": 24, "adjusted contract": 16}


@pytest.mark.parametrize("strikes", [range(700, 1300, 100), range(1300, 1900, 100)])
@pytest.mark.parametrize("kinds", [["call"], ["call", "put"]])
def test_contracts_from_before_a_split_are_dead_and_a_quiet_one_is_not(strikes, kinds):
    old = options(["2025-09-19"], strikes, spot=1000).assign(lastTradeDate="2024-05-10")
    live = options().assign(lastTradeDate=lambda table: [TODAY if k < 120 else "2024-09-02" for k in table["strike"]])
    quotes = lvbook.read_quotes(listed(pd.concat([live, old[old["kind"].isin(kinds)]]), "lastTradeDate"))
    assert_true(quotes, 24)
    assert reasons(quotes)["dead contract"] == 6 * len(kinds)


def test_placeholder_quotes_do_not_outvote_tight_ones_in_the_forward():
    table = options(strikes=range(90, 150, 5))
    stubs = (table["kind"] == "put") & (table["strike"] > 110) & (table["expiry"] == "2025-09-19")
    table.loc[stubs, "bid"] -= 18 * table["bid"] / table["bid"].max()
    table.loc[stubs, "bid"] = table["bid"].clip(lower=0.05)
    assert_true(lvbook.read_quotes(listed(table), date=TODAY), 36)


def test_a_forward_out_of_line_with_its_neighbours_is_dropped():
    expiries = ["2025-04-17", "2025-05-16", "2025-07-18", "2025-08-15"]
    table = pd.concat([options(expiries), options(["2025-06-20"], spot=103)])
    with pytest.warns(lvbook.QuoteWarning, match="109 days.*3.0% higher.*dropped"):
        quotes = lvbook.read_quotes(listed(table), date=TODAY)
    assert_true(quotes, 32)
    assert reasons(quotes)["stale expiry"] == 16


def test_a_spot_that_the_options_contradict_warns_and_yields_to_them():
    table = listed(options(["2025-03-14", "2025-06-20"], range(94, 107, 2)))
    with pytest.warns(lvbook.QuoteWarning, match="given as 102, but the options imply"):
        assert lvbook.read_quotes(table.assign(spot=102), date=TODAY).spot == pytest.approx(100, abs=0.02)
    with pytest.warns(lvbook.QuoteWarning, match="Yours was kept"):
        assert lvbook.read_quotes(table, spot=102, date=TODAY).spot == 102


def test_a_rate_is_not_read_into_the_rounding_of_a_few_prices():
    table = pd.DataFrame({"strike": [95, 100, 105], "call": [5.3, 1.7, 0.3], "put": [0.2, 1.6, 5.2], "years": 0.02})
    assert noted(lvbook.read_quotes(table), "do not determine the rate")


def test_an_expiry_of_stub_quotes_is_left_out():
    stubs = options(["2026-09-18"]).assign(bid=0.05, ask=lambda table: 20 + 2 * table["price"])
    quotes = lvbook.read_quotes(listed(pd.concat([options(), stubs])), date=TODAY)
    assert_true(quotes, 24)
    assert reasons(quotes)["stub quote"] == 16
