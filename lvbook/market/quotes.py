"""Option quotes of one asset on one day, as European prices."""

import hashlib
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lvbook.market import black
from lvbook.market.chain import Chain
from lvbook.market.curves import Curves
from lvbook.support.arrays import Array, positive
from lvbook.support.days import day_of
from lvbook.support.errors import InputError

PER_QUOTE = ("maturity", "strike", "is_call", "price", "bid", "ask")
OPTION = ["maturity", "strike", "kind"]


def is_call(kind: ArrayLike) -> Array:
    """True for "call" and False for "put", elementwise."""
    kind = np.asarray(kind, dtype=str)
    unknown = ~np.isin(kind, ["call", "put"])
    if unknown.any():
        raise InputError(f"kind must be 'call' or 'put', not {str(kind[unknown].flat[0])!r}.")
    return kind == "call"


def has_spread(bid: ArrayLike, ask: ArrayLike) -> Array:
    """Whether each quote has a bid, and an ask above it. One without is judged by its volatility instead."""
    return np.greater(ask, bid)


@dataclass(frozen=True, eq=False, repr=False)
class Quotes:
    """Quotes with the curves that go with them. `read_quotes` and `dataset` make these.

    Attributes:
        maturity: Years to expiry.
        strike: The strike, in the currency of the prices.
        is_call: True for a call and False for a put.
        price: The price to fit: the mid where there is a bid and an ask.
        bid: The bid, or NaN.
        ask: The ask, or NaN.
        curves: Forwards and discount factors.
        name: The data set or file.
        date: The quote date as YYYY-MM-DD, where it is known.
        time: The time of the quotes as HH:MM in the exchange's zone, where maturities count from it.
        exercise: "european" or "american". The price, bid and ask are European equivalents either way.
        underlying: "spot" for options on one asset, or "future" where each expiry has its own future.
        chain: What `read_quotes` keeps of the file, for the check and for early exercise.
        undisplaced: For the result of `displaced`, the quotes that it was made from.
    """

    maturity: Array
    strike: Array
    is_call: Array
    price: Array
    bid: Array
    ask: Array
    curves: Curves
    name: str = "quotes"
    date: str | None = None
    time: str | None = None
    exercise: str = "european"
    underlying: str = "spot"
    chain: Chain | None = None
    undisplaced: "Quotes | None" = None

    @classmethod
    def from_arrays(
        cls,
        maturity: ArrayLike,
        strike: ArrayLike,
        kind: ArrayLike,
        price: ArrayLike,
        curves: Curves,
        *,
        bid: ArrayLike = np.nan,
        ask: ArrayLike = np.nan,
        name: str = "quotes",
        date: str | None = None,
    ) -> "Quotes":
        """Quotes exactly as given, with no cleaning. The arrays broadcast."""
        columns = np.broadcast_arrays(
            positive("maturity", maturity),
            positive("strike", strike),
            is_call(kind),
            positive("price", price, zero=True),
            np.asarray(bid, dtype=float),
            np.asarray(ask, dtype=float),
        )
        flat = {key: column.flatten() for key, column in zip(PER_QUOTE, columns, strict=True)}
        if (crossed := np.flatnonzero(flat["bid"] > flat["ask"])).size:
            bid, ask, strike, maturity = (flat[key][crossed[0]] for key in ("bid", "ask", "strike", "maturity"))
            raise InputError(
                f"Bids are above their asks in {crossed.size} of the quotes: the first is {bid:g} against {ask:g}, "
                f"at strike {strike:g} and maturity {maturity:g}. Swap the two, or leave those quotes out."
            )
        return cls(**flat, curves=curves, name=name, date=date)  # type: ignore[arg-type]

    def __len__(self) -> int:
        return len(self.price)

    def __repr__(self) -> str:
        calls = int(self.is_call.sum())
        return (
            f"Quotes({self.name!r}: {calls} calls and {len(self) - calls} puts, "
            f"{len(np.unique(self.maturity))} maturities, spot {self.spot:g})"
        )

    @property
    def spot(self) -> float:
        """The price of the asset today."""
        return self.curves.spot

    @property
    def kind(self) -> Array:
        """The word "call" or "put" for each quote."""
        return np.where(self.is_call, "call", "put")

    @property
    def log_moneyness(self) -> Array:
        """y = log(K / F(T)) for each quote."""
        return self.curves.log_moneyness(self.strike, self.maturity)

    @property
    def has_spread(self) -> Array:
        """Whether each quote has a bid, and an ask above it."""
        return has_spread(self.bid, self.ask)

    @property
    def notes(self) -> tuple[str, ...]:
        """How the file was interpreted, in sentences."""
        return self.chain.notes if self.chain else ()

    @property
    def columns(self) -> dict[str, str]:
        """The title of the column that was taken for each role, such as "strike" or "bid"."""
        return dict(self.chain.columns) if self.chain else {}

    @property
    def warnings(self) -> tuple[str, ...]:
        """The doubts about the input, in sentences. They become part of the verdict."""
        return self.chain.warnings if self.chain else ()

    @property
    def dropped(self) -> pd.DataFrame:
        """The options that cleaning left out, with their `row` in the file and the `reason`."""
        return self.chain.dropped if self.chain else pd.DataFrame({"row": [], "reason": []})

    @property
    def premiums_off(self) -> bool:
        """Whether the prices are American ones less `premium`, which a calibration then prices afresh."""
        return self.chain is not None and self.chain.premium is not None

    @property
    def premium(self) -> Array:
        """The early-exercise premium that was taken off each quote's price, bid and ask."""
        return np.zeros(len(self)) if self.chain is None or self.chain.premium is None else self.chain.premium

    @property
    def original(self) -> pd.DataFrame:
        """Every option as it was quoted, and what became of it.

        The columns are row (and file, if there are several), expiry (the date, if known), maturity, strike, kind,
        price, bid, ask and fate. The fate is "fitted", or the reason for leaving the option out.
        """
        table = self.chain.originals(self) if self.chain else self.as_quoted()
        maturities = table["maturity"].dropna().unique()
        days = {years: day_of(years, self.date, self.time) for years in maturities} if self.date else {}
        table["expiry"] = table["maturity"].map(days)
        return table.filter(["file", "row", "expiry", *OPTION, "price", "bid", "ask", "fate"])

    def as_quoted(self) -> pd.DataFrame:
        """These quotes alone as a table of originals, with their premiums back on."""
        table = self.to_frame()
        table[["price", "bid", "ask"]] += self.premium[:, None]
        return table.assign(row=table.index + 1, fate="fitted")

    def time_value(self, price: Array | None = None) -> Array:
        """The quoted prices, or others for the same options, less intrinsic value and in forward units."""
        price = self.price if price is None else price
        return price / self.curves.unit(self.maturity) - black.intrinsic(self.log_moneyness, self.is_call)

    def implied_vol(self, price: Array | None = None) -> Array:
        """Black volatilities of the quoted prices, or of others for the same options. NaN where none exists."""
        return black.implied_vol(self.log_moneyness, self.maturity, self.time_value(price))

    def typical_vol(self) -> float:
        """The median over maturities of the implied volatility nearest the money."""
        table = pd.DataFrame({"T": self.maturity, "far": abs(self.log_moneyness), "vol": self.implied_vol()})
        table = table.dropna().sort_values("far")
        if table.empty:
            raise InputError("No quote lies within the bounds of an option price. Check the spot and rate.")
        return float(table.groupby("T")["vol"].first().median())

    def select(self, which: ArrayLike) -> "Quotes":
        """The quotes at a Boolean mask or at positions, with the same curves."""
        columns = {name: getattr(self, name)[which] for name in PER_QUOTE}
        return replace(self, **columns, chain=self.chain.select(which) if self.chain else None)

    def displaced(self) -> "Quotes":
        """The same options as ones on the asset less its cash dividends, which is what every method fits."""
        if not len(self.curves.cash):
            return self
        strike = self.curves.displace(self.strike, self.maturity)
        return replace(self, strike=strike, curves=self.curves.displaced, undisplaced=self)

    def checksum(self) -> str:
        """A SHA-256 of the quotes and curves, to eight digits so that it is the same on every machine."""
        numbers = [getattr(self, name) for name in PER_QUOTE]
        numbers += [self.curves.forward(self.maturity), self.curves.discount(self.maturity)]
        return hashlib.sha256(",".join(f"{x:.8g}" for x in np.concatenate(numbers)).encode()).hexdigest()

    def to_frame(self) -> pd.DataFrame:
        """The plain table: maturity (years), strike, kind, price, bid and ask."""
        names = ("maturity", "strike", "kind", "price", "bid", "ask")
        return pd.DataFrame({name: getattr(self, name) for name in names})
