"""The columns of a table as numbers: one option a row, with its terms and its quote."""

import re
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from lvbook.desk.reader import names, prices, titles
from lvbook.desk.reader.clock import Moment
from lvbook.desk.reader.contracts import Contracts, check_one_asset
from lvbook.desk.reader.hints import Hints
from lvbook.desk.reader.layout import Table
from lvbook.desk.reader.names import NEEDS
from lvbook.desk.reader.numbers import Column, Numbers, shown
from lvbook.desk.reader.terms import schedule
from lvbook.support.arrays import Array
from lvbook.support.errors import InputError

NUMERIC = ("strike", "bid", "ask", "price", "last", "vol", "spot", "index", "spot_bid", "spot_ask", "years", "days")
CODES = {"0", "1", "2", "-1", "true", "false", "left", "right"}  # which of these means a call varies


@dataclass(frozen=True)
class Chain:
    """A file's options before cleaning, and what it says of the day.

    Attributes:
        options: row, maturity, strike, kind, price, bid, ask, vol, am (settles in the morning), minute (of
            the quote), today (is of the chosen quote date), idle (days since its last trade), adjusted (is no
            standard contract) and, where the file gives it, forward.
        spot: The spot, given or from the file.
        date: The quote date.
        from_vols: Whether the prices are still to be made from `vol`. Any bids and asks are volatilities too.
        moment: The date again, with the minute from which the maturities count if they do.
        exchange: A key of `EXCHANGES`, if it is known.
        exercise: The style, if the file settles it. Then `witness` says how; otherwise `presumed` is the usual one.
        assets: What the file calls the asset.
        underlying: "future" if the symbols say that the options are on futures.
    """

    options: pd.DataFrame
    spot: float | None
    date: str | None
    from_vols: bool
    moment: Moment | None = None
    exchange: str | None = None
    exercise: str | None = None
    witness: str = ""
    presumed: str = "european"
    assets: frozenset[str] = frozenset()
    underlying: str | None = None


def parse(table: Table, hints: Hints) -> Chain:
    """Read every column that the quotes need."""
    columns = table.columns
    in_vol = () if "bid" in columns else ("bid_vol", "ask_vol")  # beside a bid, these may be volumes
    numeric = [columns[role] for role in (*NUMERIC, *in_vol, "expiry") if role in columns]
    numbers = Numbers.of(numeric, table.separator, hints.decimal)
    read = partial(prices.read_role, table, numbers)
    contracts = Contracts.of(table, hints)
    times = schedule(table, contracts, numbers, hints)
    options = pd.DataFrame({"row": table.rows, "maturity": times.maturity, "today": times.chosen})
    options = options.assign(minute=times.minute, am=times.morning, idle=times.idle, adjusted=contracts.adjusted(table))
    options["strike"] = read("strike") if "strike" in columns else contracts.strikes(columns["symbol"])
    options["kind"] = _labels(columns.get("kind"), contracts.kind)
    check_one_asset(assets := contracts.assets(table, options))

    underlying = read("spot") if "spot" in columns else (read("spot_bid") + read("spot_ask")) / 2
    stated_spot = hints.spot or _spot(options, underlying, read("index")) or titles.spot(table, numbers)
    forward = columns["forward"].map(numbers.leniently) if "forward" in columns else read("forward")
    from_vols = prices.add_quotes(options, table, numbers, np.where(forward > 0, forward, stated_spot or np.nan), hints)
    options["kind"] = _kinds(columns.get("kind"), options, from_vols, hints)
    if not NEEDS["expiry"] & columns.keys():
        _check_one_expiry(options[times.chosen].dropna(subset="strike"))

    exchange, spot = contracts.rules.exchange, stated_spot
    in_coins = not from_vols and prices.in_coins(options, contracts, hints)
    if from_vols and "forward" in columns and hints.rate is None and hints.curves is None:
        options["forward"] = read("forward")  # with prices, parity gives the forwards and the discounting too
    elif (exchange == "deribit" or in_coins) and _take_forwards(options, underlying, exchange == "deribit"):
        spot = hints.spot or _spot(options, read("index")) or titles.spot(table, numbers)
    if in_coins:
        prices.coins_to_money(options, spot, hints)
    if "strike" in columns:
        options["strike"] *= _strike_unit(columns["strike"], options, spot, hints)
    hints.taken.update({role: column.title for role, column in columns.items()})
    date = times.moment.day.isoformat() if times.moment else None
    exercise, witness = contracts.exercise(table)
    style = exercise, witness, contracts.presumed
    return Chain(options, spot, date, from_vols, times.moment, exchange, *style, assets, contracts.underlying(table))


def _spot(options: pd.DataFrame, *candidates: Array) -> float | None:
    """The level of the asset at the latest quotes, by the first of the columns `candidates` that has one."""
    today, minute = options["today"].to_numpy(), options["minute"].to_numpy()
    latest = today & (minute == minute[today].max(initial=0))
    levels = next((part for part in (one[latest & (one > 0)] for one in candidates) if len(part)), None)
    return None if levels is None else float(np.median(levels))


def _take_forwards(options: pd.DataFrame, underlying: Array, surely: bool) -> bool:
    """Keep the price of the underlying as a column of forwards if it is one, and say whether it is."""
    levels = pd.Series(underlying).where(underlying > 0).groupby(options["maturity"]).median().dropna()
    if are_forwards := levels.nunique() > 1 or (surely and len(levels) == 1):
        options["forward"] = options["maturity"].map(levels).where(~(underlying > 0), underlying)
    return are_forwards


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
        ordered = options[(kinds == code) & options["today"]].sort_values("strike")
        changes = ordered.groupby("maturity")["price"].diff()
        falls, rises = (changes < 0).sum(), (changes > 0).sum()
        if from_vols:
            kinds[kinds == code] = "either"
        elif min(falls, rises) * 3 >= max(falls, rises):
            raise column.error(cell, "may mean call or put, and the prices do not tell. Write call or put.")
        else:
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
    if column.distinct and all("%" in str(cell) for cell in column.distinct):
        if spot is None:
            raise InputError("The strikes are percentages of a spot that the file lacks. Give --spot.")
        hints.note("The strikes were read as percentages of the spot.")
        return spot / 100
    # No price moves faster than its strike, and in any real chain some move nearly as fast.
    ranges = options.groupby(["maturity", "kind"])[["price", "strike"]].agg(lambda part: part.max() - part.min())
    steepest = (ranges["price"] / ranges["strike"].where(ranges["strike"] > 0)).median()
    whole = not np.any(options["strike"] % 10 > 0)
    if names.simplify(column.title) == "strikeprice" and whole and 2e-5 < steepest < 0.0015:
        hints.note(f"The column {shown(column.title)} was read in thousandths, as OptionMetrics writes it.")
        return 0.001
    return 1.0
