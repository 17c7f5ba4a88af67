"""Which columns give an option's quote, and in what unit: money, coins or volatility."""

import re

import numpy as np
import pandas as pd

from lvbook.desk.reader.contracts import Contracts
from lvbook.desk.reader.hints import Hints
from lvbook.desk.reader.layout import MATRIX, Table
from lvbook.desk.reader.numbers import Column, Numbers, shown
from lvbook.market import black
from lvbook.support.arrays import Array
from lvbook.support.errors import InputError

VOL_IN_DOUBT = (2.0, 4.0)  # a median between these may be a fraction or a percentage
SMALLEST_LOT = 4.0
MOST_CROSSED = 0.2  # a larger share shows that "Bid Vol" and "Ask Vol" are volumes
SAME_DAY = 0.5  # days before the latest trade, within which another is of the same session
ROUGHLY = 0.25  # the relative gap between two prices that agree but for the rate and the dividends
PRICE_LIKE = (0.35, 4.0)  # a power of the maturity, and a factor along the strikes of every maturity
QUOTE = ["price", "bid", "ask"]
IN_VOL: list[tuple[str, ...]] = [("bid_vol", "ask_vol"), ("vol",)]


def read_role(table: Table, numbers: Numbers, role: str) -> Array:
    """The numbers of a role, or NaN if the table has no such column."""
    return numbers.read(table.columns[role]) if role in table.columns else np.full(len(table.rows), np.nan)


def add_quotes(options: pd.DataFrame, table: Table, numbers: Numbers, level: Array, hints: Hints) -> set[str]:
    """Give `options` a price, bid, ask and vol, and return the roles that they came from.

    With a vol there is no price yet, and the bids and asks are volatilities too. `level` is each option's forward or
    spot, as far as it is known.
    """
    columns, told = table.columns, hints.premium_unit == "vol"
    stated = read_role(table, numbers, "price")
    options["bid"], options["ask"] = read_role(table, numbers, "bid"), read_role(table, numbers, "ask")
    options["price"], options["vol"], options["old"] = np.nan, np.nan, False
    if told or _are_vols(options, stated, level, hints):
        choices = [("bid", "ask"), *IN_VOL, ("price",), ("last",)]
    else:
        used = _add_prices(options, stated, table, numbers, hints)
        choices = IN_VOL if options["price"].isna().all() else []
    if not (roles := next((roles for roles in choices if {*roles} <= columns.keys()), None)):
        return set() if choices else used
    unit = _vol_unit(columns[roles[-1]], numbers, hints)
    vols = [numbers.read(columns[role]) / unit for role in roles]
    options["vol"], options["old"] = np.mean(vols, axis=0), False
    if columns[roles[0]].title == MATRIX and hints.values is None:
        _check_no_prices(options)
    options["bid"], options["ask"] = vols if len(vols) == 2 else (np.nan, np.nan)
    if len(vols) == 2:
        titles = " and ".join(shown(columns[role].title) for role in roles)
        if np.mean(vols[0] > vols[1]) > MOST_CROSSED:
            raise InputError(
                f"The columns {titles} are no bids and asks in volatility: the first is often the larger. "
                "Name the prices with --column bid=TITLE --column ask=TITLE."
            )
        hints.note(f"The columns {titles} were read as volatilities.")
    return {*roles}


def _check_no_prices(options: pd.DataFrame) -> None:
    """A price grows like √T at the money, and falls many times over along the strikes. No volatility does."""
    sound = options[(options[["maturity", "vol"]] > 0).all(axis=1)]
    grid = np.log(sound.groupby(["maturity", "strike"])["vol"].mean()).unstack()
    power = (grid.iloc[-1] - grid.iloc[0]).max() / np.ptp(np.log(grid.index)) if len(grid) > 1 else 0.0
    if power > PRICE_LIKE[0] or (grid.max(axis=1) - grid.min(axis=1)).min() > np.log(PRICE_LIKE[1]):
        raise InputError("The matrix varies as prices do. Give --values price with --kind, or else --values vol.")


def _add_prices(options: pd.DataFrame, stated: Array, table: Table, numbers: Numbers, hints: Hints) -> set[str]:
    """The stated price within the bid and ask, else their mid, else the last trade. Return the roles in use."""
    columns, named = table.columns, "price" in hints.columns
    if (options["bid"] > 0).any():
        options.loc[options["bid"].isna() & options["ask"].notna(), "bid"] = 0.0  # a blank bid is no bid
        if "last" in columns and "price" not in columns:
            options.loc[options["bid"].isna() & (columns["last"].map(numbers.leniently) > 0), ["bid", "ask"]] = 0.0
    bid, ask = options["bid"].to_numpy(), options["ask"].to_numpy()
    trades = "price" if named or "last" not in columns else "last"
    if trades in columns and _is_closed(options[options["today"] & ~(options["idle"] > SAME_DAY)]):
        options[["bid", "ask"]] = np.nan
        hints.warn(
            f"The bids are zero, so the prices are those of the column {shown(columns[trades].title)}. Trades are not "
            "all of one moment: download the chain during trading hours if you can."
        )
    else:
        outside = (bid > 0) & (bid <= ask) & ((stated < bid * (1 - 1e-9)) | (stated > ask * (1 + 1e-9)))
        if outside.any():
            hints.note(f"{outside.sum()} prices lie outside their bid and ask, so the mid was used for them.")
        options["price"] = prices = np.where(np.isnan(stated) | outside, (bid + ask) / 2, stated)
        if np.isnan(bid).all() and not named and _is_for_a_lot(prices, table, numbers):
            hints.note(f"The column {shown(columns['price'].title)} is for a whole contract, and was passed over.")
        elif "last" not in columns or not np.isnan(prices).all():
            return {"price", "bid", "ask"}
        trades = "last"
        hints.note(f"With no bid and ask, the prices are those of the column {shown(columns[trades].title)}.")
    options["price"] = numbers.read(columns[trades])
    options["old"] = (options["idle"] > SAME_DAY) & (not re.search("se?ttl|[结結]算", columns[trades].title.lower()))
    return {trades}


def _is_closed(options: pd.DataFrame) -> bool:
    """Whether the `options` that traded on the last day have no bid, or mostly neither a bid nor an ask."""
    zero = options["bid"] == 0
    return bool((zero.any() and not (options["bid"] > 0).any()) or (zero & (options["ask"] == 0)).mean() > 0.5)


def _is_for_a_lot(prices: Array, table: Table, numbers: Numbers) -> bool:
    """Whether the prices are the last trades times a contract's size."""
    if "last" not in table.columns:
        return False
    last = table.columns["last"].map(numbers.leniently)
    ratios = pd.Series(prices / last).dropna()
    return len(ratios) > 0 and bool(ratios.quantile(0.25) > SMALLEST_LOT)


def _are_vols(options: pd.DataFrame, stated: Array, level: Array, hints: Hints) -> bool:
    """Whether the file proves its bids and asks to be volatilities."""
    table = options.assign(mid=(options["bid"] + options["ask"]) / 2, stated=stated, level=level)
    table = table[table["today"] & (table[["bid", "mid", "strike", "maturity"]] > 0).all(axis=1)]
    return not hints.premium_unit and (_sides_agree(table) or _black_agrees(table))


def _sides_agree(options: pd.DataFrame) -> bool:
    """Whether calls and puts are quoted alike at every strike. Their prices would agree only near the forward."""
    sides = options.groupby(["maturity", "strike"], as_index=False).agg(
        kinds=("kind", "nunique"), bid=("bid", "max"), ask=("ask", "min")
    )
    pairs = sides[sides["kinds"] > 1]
    if len(pairs) < 3 or (pairs["bid"] <= pairs["ask"]).mean() < 0.9:
        return False
    # Parity parts the two prices by the distance from the forward, and wide spreads could hide that.
    reach = pairs.groupby("maturity")["strike"].agg(np.ptp).max()
    return bool(reach > 10 * (options["ask"] - options["bid"]).median())


def _black_agrees(options: pd.DataFrame) -> bool:
    """Whether the stated prices are far from the mids, and near what Black's formula makes of them as volatilities."""
    options = options[(options["stated"] > 0) & (options["level"] > 0)]
    strike, maturity, mid, stated, level = options[["strike", "maturity", "mid", "stated", "level"]].to_numpy().T
    if len(mid) < 3 or np.median(abs(np.log(stated / mid))) < 2 * ROUGHLY:
        return False
    y, vol = np.log(strike / level), mid / (100 if np.median(mid) > VOL_IN_DOUBT[0] else 1)
    value = black.time_value(y, vol * np.sqrt(maturity))
    misses = [abs(level * (value + black.intrinsic(y, call)) / stated - 1) for call in (True, False)]
    return bool(np.quantile(np.min(misses, axis=0), 0.75) < ROUGHLY)


def _vol_unit(column: Column, numbers: Numbers, hints: Hints) -> float:
    """What a column of volatilities writes for 100%."""
    vols = numbers.read(column)
    typical = np.median(vols[vols > 0]) if np.any(vols > 0) else 0.0
    written = any("%" in str(cell) for cell in column.distinct)
    if hints.vol_unit is None and not (written or "%" in column.title) and VOL_IN_DOUBT[0] < typical < VOL_IN_DOUBT[1]:
        raise InputError(
            f"An implied volatility of {typical:g} is ambiguous: {typical:g}% or {typical:.0%}. "
            "Give --vol-unit percent or --vol-unit fraction."
        )
    if hints.vol_unit is None and typical > 100 * VOL_IN_DOUBT[1]:
        raise InputError(f"Volatilities of {typical:.0f}% are absurd. Give --values, --column or --vol-unit.")
    if hints.vol_unit == "percent" or (hints.vol_unit is None and (written or typical > VOL_IN_DOUBT[0])):
        hints.note("The implied volatilities were read as percentages.")
        return 100.0
    return 1.0


def in_coins(options: pd.DataFrame, contracts: Contracts, hints: Hints) -> bool:
    """Whether the premiums are in units of the asset. Deribit's are, unless the root names a currency."""
    if hints.premium_unit:
        return hints.premium_unit == "coin"
    inverse = contracts.rules.exchange == "deribit" and not any("USD" in name for name in contracts.names)
    return inverse and bool(options["price"].median() < min(1, options["strike"].median() / 1000))


def coins_to_money(options: pd.DataFrame, spot: float | None, hints: Hints) -> None:
    """A coin paid at expiry is worth the discounted forward today."""
    unit = options["forward"] * np.exp(-(hints.rate or hints.discount_rate or 0.0) * options["maturity"])
    if (unit := unit.fillna(spot or np.nan)).isna().all():
        raise InputError("The premiums are in coins, and the file does not give the price of a coin. Give --spot.")
    options[QUOTE] = options[QUOTE].mul(unit, axis=0)
    hints.note("The premiums are in coins, and were multiplied by the price of the underlying.")
