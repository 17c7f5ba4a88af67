"""The columns of a table as numbers: one option a row, with its terms and its quote."""

import re
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from lvbook.desk.reader import names, prices, titles
from lvbook.desk.reader.clock import Moment
from lvbook.desk.reader.contracts import Contracts, check_one_asset, of_asset
from lvbook.desk.reader.hints import Hints
from lvbook.desk.reader.layout import RELATIVE, Table
from lvbook.desk.reader.names import NEEDS
from lvbook.desk.reader.numbers import Column, Numbers, shown
from lvbook.desk.reader.terms import schedule
from lvbook.support.arrays import Array
from lvbook.support.errors import InputError

NUMERIC = ("strike", "bid", "ask", "price", "last", "vol", "spot", "index", "spot_bid", "spot_ask", "years", "days")
CODES = {"0", "1", "2", "-1", "true", "false", "left", "right"}  # which of these means a call varies
AT_THE_SPOT = {"fraction": 1.0, "percent": 100.0}
DRIFT = 0.005  # how far a spot may move while the expiries are downloaded
NEAR, FAR = 1.03, 3.0  # strikes reach a level that is within the first factor, and are no money beyond the second


@dataclass(frozen=True)
class Chain:
    """A file's options before cleaning, and what it says of the day.

    Attributes:
        options: row, maturity (years), strike, kind, price, bid, ask, vol, forward, am (settles in the morning), minute
            (of the quote), today (is of the chosen quote date), idle (days from its last trade to the latest of all),
            old (its price is an earlier day's trade), dated (has a day of expiry), adjusted (is no standard contract).
        spot: The spot, given or from the file.
        from_vols: Whether the prices are still to be made from `vol`. Any bids and asks are volatilities too.
        moment: The quote date, with the minute from which the maturities count if they do.
        exchange: A key of `EXCHANGES`, if it is known.
        exercise: The style, if the file settles it. Then `witness` says how; otherwise `presumed` is the usual one.
        assets: What the file calls the asset.
        underlying: "future" if the symbols say that the options are on futures.
        unread: The title of a column that bears on the forwards: of dividends, or of a spot that differs by expiry.
    """

    options: pd.DataFrame
    spot: float | None
    from_vols: bool
    moment: Moment | None = None
    exchange: str | None = None
    exercise: str | None = None
    witness: str = ""
    presumed: str | None = None
    assets: frozenset[str] = frozenset()
    underlying: str | None = None
    unread: str = ""


def parse(table: Table, hints: Hints) -> Chain:
    """Read every column that the quotes need."""
    table = table if hints.asset is None else of_asset(table, hints.asset, hints)
    columns = table.columns
    in_vol = () if "bid" in columns else ("bid_vol", "ask_vol")  # beside a bid, these may be volumes
    numeric = [columns[role] for role in (*NUMERIC, *in_vol, "expiry") if role in columns]
    numbers = Numbers.of(numeric, table.separator, hints.decimal)
    read = partial(prices.read_role, table, numbers)
    contracts = Contracts.of(table, hints)
    options, moment = schedule(table, contracts, numbers, hints)
    options["adjusted"] = contracts.adjusted(table)
    strikes = columns.get("strike") if {"strike", "symbol"} & columns.keys() else columns["moneyness"]
    options["strike"] = numbers.read(strikes) if strikes else contracts.strikes(columns["symbol"])
    options["kind"] = _labels(columns.get("kind"), contracts.kind)
    check_one_asset(assets := contracts.assets(table, options))

    underlying = read("spot") if "spot" in columns else (read("spot_bid") + read("spot_ask")) / 2
    stated_spot = hints.spot or _spot(options, underlying, read("index")) or titles.spot(table, numbers)
    options["forward"] = columns["forward"].map(numbers.leniently) if "forward" in columns else np.nan
    used = prices.add_quotes(options, table, numbers, options["forward"].fillna(stated_spot or np.nan).values, hints)
    from_vols = bool(options["vol"].notna().any())
    options["kind"] = _kinds(columns.get("kind"), options, from_vols, hints)
    if not NEEDS["expiry"] & columns.keys():
        _check_one_expiry(options[options["today"]].dropna(subset="strike"))

    exchange, spot, by_symbols = contracts.rules.exchange, stated_spot, contracts.underlying(table)
    in_coins = not from_vols and prices.in_coins(options, contracts, hints)
    levels = pd.Series(underlying).where(options["today"] & (underlying > 0)).groupby(options["maturity"]).median()
    on_futures = in_coins or ("forward" not in columns and "future" in (hints.underlying, by_symbols))
    if (on_futures and levels.nunique() > 1) or (exchange == "deribit" and levels.nunique()):
        options["forward"] = options["maturity"].map(levels).where(~(underlying > 0), underlying)
        spot = hints.spot or _spot(options, read("index")) or titles.spot(table, numbers)
    if in_coins:
        prices.coins_to_money(options, spot, hints)
    if strikes:
        options["strike"] *= _strike_unit(strikes, options, spot, hints)
    unused = {"other_expiry", "dividend", "ask", "ask_vol", *NEEDS["price"]} - used
    hints.taken.update({role: column.title for role, column in columns.items() if column.title and role not in unused})
    is_listed = options["dated"].any() or options["bid"].notna().any()  # other tables are European by convention
    style = *contracts.exercise(table), contracts.presumed or (None if is_listed else "european")
    pays = "dividend" in columns and np.any(columns["dividend"].map(numbers.leniently) > 0)
    drifts = levels.max() > (1 + DRIFT) * levels.min()
    unread = shown(table.title_of("dividend" if pays else "spot")) if pays or drifts else ""
    return Chain(options, spot, from_vols, moment, exchange, *style, assets, by_symbols, unread)


def _spot(options: pd.DataFrame, *candidates: Array) -> float | None:
    """The level of the asset at the latest quotes, by the first of the columns `candidates` that has one."""
    today, minute = options["today"].to_numpy(), options["minute"].to_numpy()
    latest = today & (minute == minute[today].max(initial=0))
    levels = next((part for part in (one[latest & (one > 0)] for one in candidates) if len(part)), None)
    return None if levels is None else float(np.median(levels))


def _label(cell: Any) -> str:
    return names.kind_of(cell) or re.sub(r"\.0$|\W+$", "", str(cell).lower()[:100])


def _labels(column: Column | None, by_symbol: Array) -> Array:
    """Call, put, or whatever else the file says."""
    return by_symbol if column is None else np.where(by_symbol == "", column.map(_label, "", object), by_symbol)


def _kinds(column: Column | None, options: pd.DataFrame, from_vols: bool, hints: Hints) -> Array:
    """The kinds of `options`, with the file's codes told apart by their prices."""
    kinds = options["kind"].to_numpy(object, copy=True)
    if not any(kinds):
        if hints.kind is None and not from_vols:
            raise InputError(
                "Nothing says whether these are calls or puts. Give --kind call or --kind put, or name the column "
                "with --column kind=TITLE. If the quotes are volatilities, give --premium-unit vol."
            )
        return np.full(len(kinds), hints.kind or "either", object)
    for code in sorted(set(kinds) - {"call", "put", ""}):
        assert column is not None
        cell = next(cell for cell in column.distinct if _label(cell) == code)
        if code not in CODES:
            raise column.error(cell, "is neither call nor put. Correct it, or give --column kind=TITLE.")
        if from_vols:  # a volatility is the same for either kind
            continue
        ordered = options[(kinds == code) & options["today"]].sort_values("strike")
        changes = ordered.groupby("maturity")["price"].diff()
        falls, rises = (changes < 0).sum(), (changes > 0).sum()
        if min(falls, rises) * 3 >= max(falls, rises):
            raise column.error(cell, "may mean call or put, and the prices do not tell. Write call or put.")
        kinds[kinds == code] = kind = "call" if falls > rises else "put"
        hints.note(f"The options marked {shown(cell)} are {kind}s, by how their prices move with the strike.")
    return kinds


def _check_one_expiry(options: pd.DataFrame) -> None:
    if options.duplicated(["minute", "strike", "kind"]).mean() > 0.2:
        raise InputError(
            "No column gives the maturity, and the strikes repeat, so the file holds more than one expiry. "
            "Add the column, or name it with --column expiry=TITLE."
        )


def _strike_unit(column: Column, options: pd.DataFrame, spot: float | None, hints: Hints) -> float:
    """The money that a strike of 1 stands for."""
    unit = hints.strike_unit or _shown_unit(column, options, spot or options["forward"].median())
    if unit in AT_THE_SPOT:
        if spot is None:
            raise InputError("The strikes are shares of a spot that the file lacks. Give --spot.")
        hints.note(f"Each strike was read as a {unit.replace('percent', 'percentage')} of the spot.")
        return spot / AT_THE_SPOT[unit]
    # No price moves faster than its strike, and in any real chain some move nearly as fast. Coins are mostly under 1.
    ranges = options.groupby(["maturity", "kind"])[["price", "strike"]].agg(lambda part: part.max() - part.min())
    steepest = (ranges["price"] / ranges["strike"].where(ranges["strike"] > 0)).median()
    in_money = names.simplify(column.title) == "strikeprice" or options["price"].max() > 2
    if unit is None and in_money and not np.any(options["strike"] % 10 > 0) and 2e-5 < steepest < 0.0015:
        hints.note(f"The column {shown(column.title)} was read in thousandths.")
        return 0.001
    return 1.0


def _shown_unit(column: Column, options: pd.DataFrame, spot: float) -> str | None:
    """A key of `AT_THE_SPOT`, if the table shows one. Prices check their own strikes, and volatilities do not."""
    low, high, strikes = options["strike"].min(), options["strike"].max(), set(options["strike"].dropna())
    fitting = next((unit for unit, level in AT_THE_SPOT.items() if low / NEAR <= level <= high * NEAR), None)
    said = RELATIVE.search(column.title) or names.role(column.title) == "moneyness"
    if not (said := said or all("%" in str(cell) for cell in column.distinct)) and options["vol"].isna().all():
        return None
    deltas = {25, 50, 75} <= strikes == {100 - strike for strike in strikes}
    if not (said or deltas or spot < low / NEAR or spot > high * NEAR):
        return None
    foreign = re.search(r"delta|Δ|log|\bln|forward|fwd|/ ?[fk]", column.title, re.IGNORECASE) or low <= 0
    if fitting and not foreign and (said or not low / FAR < spot < high * FAR):
        return fitting
    raise InputError(
        f"The strikes, {low:g} to {high:g}, are neither money about the spot nor plainly shares of it. Check --spot, "
        "or give --strike-unit money, fraction or percent. Convert any deltas, logarithms or shares of the forward."
    )
