"""What the symbols of a table say: each option's terms, its exchange, its settlement and its exercise style."""

import datetime as dt
import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from lvbook.desk.reader import titles
from lvbook.desk.reader.exchanges import EXCHANGES, ROOTS, UNKNOWN, Rules
from lvbook.desk.reader.hints import Hints
from lvbook.desk.reader.layout import Table
from lvbook.desk.reader.numbers import Column, shown
from lvbook.desk.reader.symbols import symbol
from lvbook.support.arrays import Array
from lvbook.support.errors import InputError

# A product, a month's letter and a year, as in /ESM6, CLM26 and ESM26|5000C. Or Bloomberg's yellow key.
FUTURE = re.compile(r"\.?/[A-Z0-9]{1,4}[FGHJKMNQUVXZ]\d|[A-Z0-9]{2,3}[FGHJKMNQUVXZ]\d\d($|[ |])|.* COMDTY$")


@dataclass(frozen=True)
class Contracts:
    """For each option its root, kind and strike, and its expiry as an ordinal. Empty or NaN where unknown.

    Attributes:
        names: The roots and the names of the asset, in capitals.
        rules: Those of the root or the exchange, or `UNKNOWN`.
        presumed: The usual exercise style of such symbols, or of the vendor's files.
    """

    root: Array
    kind: Array
    strike: Array
    expiry: Array
    names: set[str]
    rules: Rules
    presumed: str | None

    @classmethod
    def of(cls, table: Table, hints: Hints) -> "Contracts":
        """From the columns of symbols, roots and assets."""
        columns, rows = table.columns, table.rows
        column = columns.get("symbol") or Column.of(None, rows)
        symbols = [symbol(cell) if cell is not None else None for cell in column.values]
        root = column.spread([one.root if one else "" for one in symbols], object)
        if "root" in columns:
            stated = columns["root"].map(_name, "", object)
            root = np.where(stated == "", root, stated)
        names = set(map(_name, pd.unique(root)))
        for role in {"asset", "label"} & columns.keys():
            names |= set(map(_name, columns[role].distinct))
            root = np.where(root == "", columns[role].map(_as_root, "", object), root)
        form = next((one.form for one in symbols if one), None)
        listed = [ROOTS[name] for name in sorted(names & ROOTS.keys())]
        exchange = hints.exchange or (listed[0].exchange if listed else form.exchange if form else None)
        rules = next((one for one in listed if one.exchange == exchange), EXCHANGES.get(exchange or "", UNKNOWN))
        kind = column.spread([one.kind if one else "" for one in symbols], object)
        strike = column.spread([one.strike if one else np.nan for one in symbols])
        expiry = column.spread([one.expiry.toordinal() if one else np.nan for one in symbols])
        presumed = form.presumed if form and exchange in (None, form.exchange) else hints.presumed
        return cls(root, kind, strike, expiry, names - {""}, rules, presumed)

    def strikes(self, symbols: Column) -> Array:
        """The strikes, where only the column `symbols` gives them."""
        if odd := [cell for cell in symbols.distinct if not symbol(cell)]:
            raise symbols.error(odd[0], "is not an option symbol. Correct it, or add a strike column.")
        return self.strike

    def adjusted(self, table: Table) -> Array:
        """Whether a merger or a special dividend changed what each option delivers.

        A column may say so. In the US, so does a root that ends in a digit.
        """
        roots = [root for root in pd.unique(self.root) if re.fullmatch(r"[A-Z.]+\d", root)]
        by_root = np.isin(self.root, roots if self.rules.exchange == "us" else [])
        return by_root | (table.columns["special"].map(_is_set, False, bool) if "special" in table.columns else False)

    def mornings(self, table: Table) -> Array:
        """Whether each option settles before the close. SPXW, NDXP and RUTW lengthen roots that do."""
        if "am" in table.columns:
            return table.columns["am"].map(_is_set, False, bool)
        roots = set(pd.unique(self.root)) - {""}
        early = [root for root in roots if {root + "W", root + "P"} & roots or ROOTS.get(root, UNKNOWN).settles]
        return np.isin(self.root, early)

    def settlements(self, days: Array, mornings: Array) -> Array:
        """The minute at which each option settles on its last day, the ordinal in `days`."""
        exchange = EXCHANGES.get(self.rules.exchange or "", EXCHANGES["us"])
        early = pd.Series(self.root).map({root: rules.settles for root, rules in ROOTS.items() if rules.settles})
        minutes = np.where(mornings, early.fillna(exchange.opens).to_numpy(float), exchange.settles or np.inf)
        closes = {day: self.rules.close(dt.date.fromordinal(int(day))) for day in np.unique(days[np.isfinite(days)])}
        return np.minimum(minutes, pd.Series(days).map(closes).to_numpy(float))

    def exercise(self, table: Table) -> tuple[str | None, str]:
        """The exercise style and what says so, if anything does."""
        columns = table.columns
        cells = [str(cell).lower() for role in ("style", "kind") if role in columns for cell in columns[role].distinct]
        for style in ("american", "european"):
            if any(cell == style[0] or cell.startswith(style[:4]) for cell in cells) or titles.says_style(table, style):
                return style, "as the file says"
        if self.rules.european or self.names & ROOTS.keys():
            return "european", "by their symbol or exchange"
        return None, ""

    def underlying(self, table: Table) -> str | None:
        """ "future" if the root is always on futures, or if the symbols or the names of the asset are of futures."""
        roles = {"symbol", "label", "asset", "root"} & table.columns.keys()
        names = [str(cell)[:100].upper() for role in roles for cell in table.columns[role].distinct[:1]]
        return "future" if self.rules.on_futures or any(map(FUTURE.match, names)) else None

    def assets(self, table: Table, options: pd.DataFrame) -> frozenset[str]:
        """What the file calls the assets of the day's `options`, which have a maturity, strike and kind."""
        if "asset" in table.columns:
            found = set(table.columns["asset"].distinct)
        else:
            found = set(self.root[options["today"]]) - {""}
            if "label" in table.columns and not found:
                found = _asset_names(options.assign(label=table.columns["label"].map(str, None, object)))
        names = {_name(name) for name in found if not str(name).startswith("#")}  # a spreadsheet's error is no name
        return frozenset(ROOTS.get(name, UNKNOWN).asset or name for name in names)


def _name(cell: Any) -> str:
    return str(cell).upper().lstrip("^$._")


def _as_root(cell: Any) -> str:
    """A name that can only be a root. SPX can be the asset of SPXW options, and ODAX is no asset."""
    return _name(cell) if ROOTS.get(_name(cell), UNKNOWN).exchange == "eurex" else ""


def _is_set(cell: Any) -> bool:
    return str(cell).lower() in ("1", "1.0", "true", "am")


def _asset_names(options: pd.DataFrame) -> set[str]:
    """Those of the column `label` that name an asset. The others are symbols of an unknown form, and say nothing.

    A name stands beside several strikes. So does the code of a series, but that has digits and an expiry to itself.
    """
    shared = options[options.groupby("label")["strike"].transform("nunique") > 1]
    rivals = shared.groupby(["maturity", "kind"])["label"].transform("nunique") > 1
    return {label for label in shared["label"].unique() if not re.search(r"\d", label)} | set(shared["label"][rivals])


def of_asset(table: Table, asset: str, hints: Hints) -> Table:
    """The rows of `table` whose asset, or whose root, is `asset`."""
    names = [table.columns[role].map(_name, "", object) for role in {"asset", "label"} & table.columns.keys()]
    own = [_name(asset), *(root for root, rules in ROOTS.items() if rules.asset == _name(asset))]
    if not (kept := np.isin([Contracts.of(table, hints).root, *names], own).any(axis=0)).any():
        raise InputError(f"No row names the asset {shown(asset)}. Correct --asset, or leave it out.")
    hints.note(f"The options on {shown(asset)} were read, and {np.sum(~kept):,} others were passed over.")
    columns = {role: Column(one.title, one.cells[kept], one.rows[kept]) for role, one in table.columns.items()}
    return replace(table, columns={role: column for role, column in columns.items() if column.distinct})


def check_one_asset(assets: frozenset[str]) -> None:
    """Refuse several assets. A name that lengthens another, as NDXP does NDX, is the same asset's."""
    stems = {asset for asset in assets if not any(asset[:end] in assets for end in range(1, len(asset)))}
    if len(stems) > 1:
        listed = ", ".join(map(shown, sorted(stems)[:10]))
        raise InputError(f"The file mixes options on several assets: {listed}. Choose one with --asset.")
