"""A few pairs of a call and a put from each expiry: the evidence on which an American chain's curves rest."""

from dataclasses import dataclass

import numpy as np

from lvbook.desk.carry import parity
from lvbook.market import black
from lvbook.market.curves import Curves
from lvbook.support.arrays import Array

MOST_PAIRS = 12  # of one expiry. Neighbouring strikes share their errors, so more would add only time
CHEAPEST = 0.02  # of the price at the money: about two deviations out
SPREAD_NOISE = 0.25  # the error of C − P, as a share of its two spreads
PRICE_NOISE = 1e-4  # the same without spreads, as a share of the forward


@dataclass(frozen=True)
class Pairs:
    """Strikes at which both sides are quoted.

    Attributes:
        prices: The calls and the puts, in two rows.
        noise: The error to expect of each C − P, in money.
    """

    maturity: Array
    strike: Array
    prices: Array
    noise: Array

    @classmethod
    def of(cls, expiries: list[parity.Expiry], curves: Curves, most: int = MOST_PAIRS) -> "Pairs":
        """At each expiry the tightest pair from each of `most` runs of strikes. `curves` need only be rough."""
        columns = [np.zeros((5, 0))]
        for expiry in expiries:
            call, put = expiry.call, expiry.call - expiry.difference
            cheaper = np.minimum(call, put)
            forward = float(curves.forward(expiry.maturity))
            usable = (cheaper > 0) & (cheaper < curves.discount(expiry.maturity) * np.minimum(forward, expiry.strike))
            # A stale quote can be the dearest, so the price at the money is read at the forward.
            usable &= cheaper >= CHEAPEST * np.interp(forward, expiry.strike, cheaper)
            runs = np.array_split(np.flatnonzero(usable), most)
            chosen = [run[np.argmin(expiry.noise[run])] for run in runs if len(run)]
            unquoted = np.full(len(call), max(PRICE_NOISE * forward, expiry.least_scatter))
            noise = SPREAD_NOISE * expiry.noise if expiry.has_spreads else unquoted
            columns.append(np.array([np.full(len(call), expiry.maturity), expiry.strike, call, put, noise])[:, chosen])
        maturity, strike, call, put, noise = np.hstack(columns)
        return cls(maturity, strike, np.array([call, put]), noise)

    def __len__(self) -> int:
        return len(self.strike)

    def deviation(self, unit: Array, discount: Array, premiums: Array, near: Array | None = None) -> Array:
        """σ √T at each strike, given the discounted forward `unit` and the early-exercise `premiums`.

        Both sides have the same time value. It is read mostly from the one that is cheap and has little premium.
        With a guess that is `near`, Newton's method takes the place of the slower bisection.
        """
        y = np.log(discount * self.strike / unit)
        values = (self.prices - premiums) / unit - black.intrinsic(y, [[True], [False]])
        value = np.average(values, axis=0, weights=(CHEAPEST * self.prices + abs(premiums)) ** -2.0)
        if near is None:
            quoted = np.minimum(self.prices.min(axis=0) / unit, np.minimum(1, np.exp(y)) / 2)
            return black.implied_vol(y, 1.0, np.clip(value, quoted / 2, quoted))
        for _ in range(2):
            change = (value - black.time_value(y, near)) / (black.vega(y, near) + 1e-12)
            near = near + np.clip(change, -near / 5, near / 5)
        return near
