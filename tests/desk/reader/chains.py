"""European options at a flat volatility, from the textbook formula, for tests that need a known truth."""

import io
import zipfile

import numpy as np
import pandas as pd

from tests.support import black_scholes

TODAY = "2025-03-03"  # a Monday
EXPIRIES = ("2025-06-20", "2025-09-19", "2026-03-20")


def options(
    expiries=EXPIRIES, strikes=range(85, 121, 5), *, spot=100.0, vol=0.3, root="ZZQ", hours=0.0, half=0.03, today=TODAY
):
    """At a rate of 5% and no dividend. Each option runs `hours` past its whole days."""
    table = pd.MultiIndex.from_product([pd.to_datetime(expiries), strikes, ["call", "put"]])
    table = table.to_frame(index=False, name=["expiry", "strike", "kind"])
    table["years"] = ((table["expiry"] - pd.Timestamp(today)).dt.days + hours / 24) / 365
    table["price"] = black_scholes(table["strike"], table["years"], table["kind"], vol, spot, 0.05)
    table["symbol"] = [f"{root}{r.expiry:%y%m%d}{r.kind[0].upper()}{r.strike * 1000:08.0f}" for r in table.itertuples()]
    return table.assign(bid=(table["price"] - half).round(4), ask=(table["price"] + half).round(4))


def listed(table, *more):
    """The columns that a vendor would give."""
    return table[["symbol", "bid", "ask", *more]].reset_index(drop=True)


def plain(table):
    """The terms in columns of their own, and no symbol."""
    return table[["expiry", "strike", "kind", "bid", "ask"]].reset_index(drop=True)


def saved(folder, table, *titles, name="chain.csv"):
    (folder / name).write_text("".join(f"{title}\n" for title in titles) + table.to_csv(index=False), "utf-8")
    return folder / name


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def pairs(table):
    """One row for each strike, with the put's columns ending in _put."""
    calls, puts = (table[table["kind"] == kind] for kind in ("call", "put"))
    return list(calls.merge(puts, on=["expiry", "strike"], suffixes=("", "_put")).itertuples())


def assert_true(quotes, count, vol=0.3, spot=100.0):
    assert len(quotes) == count and quotes.exercise == "european"
    np.testing.assert_allclose(quotes.implied_vol(), vol, atol=1e-3)
    np.testing.assert_allclose(quotes.curves.forward(quotes.maturity), spot * np.exp(0.05 * quotes.maturity), 2e-4)


def reasons(quotes):
    return quotes.dropped["reason"].value_counts().to_dict()


def noted(quotes, words):
    return any(words in note for note in quotes.notes)
