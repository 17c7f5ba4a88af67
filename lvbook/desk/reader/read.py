"""`read_quotes`: the steps of reading, in order."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from lvbook.desk.carry import fates, foreign, lattice
from lvbook.desk.carry.exercise import check_european
from lvbook.desk.carry.listing import Listing
from lvbook.desk.carry.readings import Reading
from lvbook.desk.reader.cleaning import Sieve, tally
from lvbook.desk.reader.consistency import check_consistent, check_one_market
from lvbook.desk.reader.hints import Hints
from lvbook.desk.reader.market import market_for
from lvbook.desk.reader.sources import blaming, is_path, name_of, read_chain
from lvbook.market import black
from lvbook.market.curves import Curves
from lvbook.market.quotes import Quotes
from lvbook.support.errors import InputError, QuoteWarning
from lvbook.support.files import PathLike, printable

FEWEST = 3
# What to do when too few quotes are left, by the commonest reason for dropping one.
REMEDIES = {
    "expired": "Check the quote date, and give it with --date.",
    "another quote date": "Choose a day with more quotes with --date.",
    "zero bid": "Download the chain during trading hours, or name a column of prices with --column price=TITLE.",
    "old trade": "Give a chain with bids and asks.",
    "crossed": "Check that the bids and the asks are not swapped.",
    "outside the price bounds": "Check --spot, --date and the unit of the prices.",
}


def read_quotes(
    path_or_dataframe: PathLike | bytes | pd.DataFrame | Sequence[PathLike | pd.DataFrame],
    spot: float | None = None,
    rate: float | None = None,
    dividend: float | None = None,
    date: Any = None,
    kind: str | None = None,
    *,
    exercise: str | None = None,
    dividends: PathLike | pd.DataFrame | None = None,
    discount_rate: float | None = None,
    expiry: Any = None,
    curves: PathLike | pd.DataFrame | Curves | None = None,
    columns: Mapping[str, str | int] | None = None,
    maturity_unit: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    vol_unit: str | None = None,
    sheet: str | None = None,
    exchange: str | None = None,
    premium_unit: str | None = None,
    underlying: str | None = None,
    encoding: str | None = None,
    strike_unit: str | None = None,
    values: str | None = None,
    asset: str | None = None,
) -> Quotes:
    """Read and clean an option chain. The result's `dropped` and `notes` say what was done to it.

    Args:
        path_or_dataframe: A CSV, text, Excel, JSON or Parquet file, an archive of them, or a DataFrame. Or a list of
            these, which together are one chain.
        spot: The price of the asset, in place of the file's.
        rate: A flat, continuously compounded rate: 0.04 for 4%. The quotes or the file still give the forwards.
        dividend: A flat yield, which with `rate` fixes the forwards. Where nothing else tells them, it is 0.
        date: The quote date, in place of the file's or to choose among them. It may have a time: "2026-03-17 10:30".
        kind: "call" or "put": what the options are if the file does not say, and which to keep if it does.
        exercise: "european" or "american". By default it is inferred, and reported.
        dividends: A table of cash dividends, with the columns date (the ex-date) and amount.
        discount_rate: As `rate`, but it never gives a forward.
        expiry: YYYY-MM-DD, for a file that holds one expiry and does not name it.
        curves: A table of maturity, discount or rate, and forward or dividend.
        columns: For roles such as "strike" or "bid", the title of the column or its number from 1.
        maturity_unit: "days", "weeks", "months" or "years", for bare numbers.
        date_order: "dmy", "mdy" or "ymd", for dates such as 03/04/2026.
        decimal: The decimal mark, "." or ",".
        vol_unit: "percent" or "fraction", for implied volatilities.
        sheet: The one worksheet to read. Without it, those that hold quotes are one chain.
        exchange: "us", "eurex", "nse" or "deribit": whose time zone and hours apply, if the symbols do not tell.
        premium_unit: "money", "coin" for premiums in units of the asset, or "vol" for bids and asks in volatility.
        underlying: "spot", or "future" if each expiry has its own future. By default it is inferred, and reported.
        encoding: The codec of a text file, such as "shift_jis". UTF-8, UTF-16, Western and Chinese text need none.
        strike_unit: "money", or "fraction" or "percent" of the spot.
        values: "price" or "vol": what a matrix holds.
        asset: The one to read, of several in the file.

    Raises:
        InputError: With the cause and the remedy, if the input is damaged, ambiguous or contradictory.
    """
    arguments = locals() | {"path_or_dataframe": None}
    hints = Hints(**{name: value for name, value in arguments.items() if value is not None})
    sources: list[Any] = list(path_or_dataframe) if isinstance(path_or_dataframe, list | tuple) else [path_or_dataframe]
    with blaming(printable(sources[0]) if len(sources) == 1 and is_path(sources[0]) else ""):
        quotes = _read(sources, hints)
    for sentence in dict.fromkeys(hints.warnings):
        warnings.warn(sentence, QuoteWarning, stacklevel=2)
    return quotes


def _read(sources: list[Any], hints: Hints) -> Quotes:
    chain, texts = read_chain(sources, hints)
    sieve = Sieve(chain.options.sort_values(["maturity", "strike", "kind"], ignore_index=True))
    sieve.drop_unusable(chain.from_vols)
    sieve.drop("dead contract", foreign.dead(sieve.kept))
    if not chain.from_vols:
        sieve.drop(fates.FOREIGN, foreign.foreign(sieve.kept, chain.spot))
    check_one_market(sieve.kept)
    sieve.drop_duplicates()
    _check_enough(sieve)
    market, curves = market_for(sieve, chain, hints)
    if chain.from_vols:
        _price_from_vols(sieve, market.curves)
    listed = sieve.options.filter(["file", "row", "maturity", "strike", "kind", "price", "bid", "ask"])
    if hints.kind:
        sieve.drop(f"not a {hints.kind}", sieve.options["kind"] != hints.kind)
    sieve.drop_in_the_money(market.curves.forward(sieve.kept["maturity"]))
    _check_enough(sieve)
    check_consistent(_quotes(sieve, market.curves))
    if market.style == "american" and not chain.from_vols:
        _take_premiums_off(sieve, market, hints)
    sieve.drop(fates.OUT_OF_BOUNDS, np.isnan(_quotes(sieve, curves).displaced().implied_vol()))
    _check_enough(sieve)
    quotes = _quotes(sieve, curves)
    if not chain.from_vols:
        front = quotes.select(quotes.maturity == quotes.maturity.min())
        hints.weigh_guesses(front.maturity[0], front.typical_vol())
    listed["fate"] = sieve.options["reason"].replace("", fates.FITTED)
    dropped = pd.concat([sieve.dropped, texts.assign(reason="text, not a quote")])
    listing = Listing(
        options=listed,
        dropped=dropped.sort_values(list(texts.columns), ignore_index=True),
        notes=tuple(hints.notes),
        warnings=tuple(dict.fromkeys(hints.warnings)),
        columns=dict(sorted(hints.taken.items())),
        premium=sieve.kept["premium"].to_numpy() if "premium" in sieve.options else None,
        parity=market.fit,
    )
    quotes = replace(
        quotes,
        name=name_of(sources),
        date=chain.moment.day.isoformat() if chain.moment else None,
        time=chain.moment.time if chain.moment else None,
        exercise=market.style,
        underlying=market.underlying,
        chain=listing,
    )
    if market.style == "european" and not (hints.exercise or chain.exercise or chain.from_vols or market.by_prices):
        check_european(quotes, presumed=bool(chain.presumed))
    return quotes


def _quotes(sieve: Sieve, curves: Curves) -> Quotes:
    kept = sieve.kept
    terms = kept["maturity"], kept["strike"], kept["kind"].to_numpy(str)
    return Quotes.from_arrays(*terms, kept["price"], curves, bid=kept["bid"], ask=kept["ask"])


def _take_premiums_off(sieve: Sieve, market: Reading, hints: Hints) -> None:
    quotes, at, prices = _quotes(sieve, market.curves), sieve.kept.index, ["price", "bid", "ask"]
    terms = quotes.strike, quotes.maturity, quotes.is_call, quotes.price, quotes.bid
    premium = lattice.implied_premium(*terms, market.curves, market.underlying == "future")
    sieve.options.loc[at, "premium"] = premium
    sieve.options.loc[at, prices] = sieve.options.loc[at, prices].sub(premium, axis=0)
    sieve.drop(fates.AT_EXERCISE, ~(premium < quotes.price))
    hints.note(
        "A first guess of the early-exercise premium was taken off each quote. A calibration prices it afresh, and "
        "revises any rate and dividends that came from parity."
    )


def _price_from_vols(sieve: Sieve, curves: Curves) -> None:
    kept = sieve.kept
    y = curves.log_moneyness(kept["strike"], kept["maturity"])
    kind = np.where(kept["kind"].isin(["call", "put"]), kept["kind"], np.where(y < 0, "put", "call"))
    sieve.options.loc[kept.index, "kind"] = kind
    for column, vol in (("price", kept["vol"]), ("bid", kept["bid"]), ("ask", kept["ask"])):
        value = black.time_value(y, vol.fillna(1.0) * np.sqrt(kept["maturity"])) + black.intrinsic(y, kind == "call")
        sieve.options.loc[kept.index, column] = np.where(vol.isna(), np.nan, curves.unit(kept["maturity"]) * value)
    sieve.drop_duplicates()


def _check_enough(sieve: Sieve) -> None:
    if len(sieve.kept) < FEWEST:
        dropped = f" Dropped: {tally(sieve.dropped)}." if len(sieve.dropped) else ""
        commonest = sieve.dropped["reason"].mode()
        remedy = REMEDIES.get(commonest[0] if len(commonest) else "", "Give a fuller chain.")
        raise InputError(f"Too few usable quotes: {len(sieve.kept)} of {len(sieve.options):,}.{dropped} {remedy}")
