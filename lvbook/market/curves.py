"""Forwards, discount factors and cash dividends.

With D(t) the value at t of the cash dividends still to come, the asset is S = (F − D) X + D, where X has no drift and
starts at 1 (Buehler, "Volatility and Dividends"). So S never falls below its floor D, and drops by exactly the cash.
An option on S at the strike K is one on the *displaced* asset S − D at K − D, and that asset pays no cash.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from lvbook.support.arrays import Array, finite, positive
from lvbook.support.errors import InputError

LEAST_DISPLACED = 1e-9  # of the strike: where a strike at or below the floor is put, so that it has a logarithm
ONE_OFF = 0.005, 3.0  # a payment is no part of the yield if it is this share of the asset, and so many times any other
LONG_GAP = 0.1  # years: beyond it, a gap between two knots counts no more for being longer


@dataclass(frozen=True, eq=False)
class Curves:
    """Forwards and discount factors, log-linear between knots, apart from the drop at each cash dividend.

    Both start at maturity 0, from the spot and from 1. Past the last knot the average rate and the ordinary yield
    continue. That yield leaves out a one-off dividend, and the step from a stale spot to the first forward.

    Attributes:
        spot: The price of the asset today.
        maturities: The knots in years, increasing and above zero.
        forwards: The forward at each knot.
        discounts: The discount factor at each knot.
        eves: For each cash dividend, the years to the close before its ex-date. It is paid just after.
        cash: Each of those dividends, for one share.
    """

    spot: float
    maturities: Array
    forwards: Array
    discounts: Array
    eves: Array = field(default_factory=lambda: np.zeros(0))
    cash: Array = field(default_factory=lambda: np.zeros(0))

    def __post_init__(self) -> None:
        object.__setattr__(self, "spot", float(positive("spot", self.spot)))
        for name in ("maturities", "forwards", "discounts", "eves", "cash"):
            object.__setattr__(self, name, np.atleast_1d(positive(name, getattr(self, name), zero=name == "eves")))
        if not self.maturities.shape == self.forwards.shape == self.discounts.shape != (0,):
            raise InputError("Curves need one forward and one discount factor for each maturity.")
        if (np.diff(self.maturities) <= 0).any():
            raise InputError("The maturities of a curve must increase. Sort them and remove repeats.")
        if self.eves.shape != self.cash.shape:
            raise InputError("Curves need one amount of cash for each of the eves.")
        if (self.floor(np.r_[0.0, self.maturities]) >= np.r_[self.spot, self.forwards]).any():
            raise too_much_cash(float(self.floor(0.0)), self.spot)

    @classmethod
    def flat(cls, spot: float, rate: float, dividend: float = 0.0) -> "Curves":
        """Curves of one continuously compounded rate and one dividend yield."""
        rate, dividend = finite("rate", rate), finite("dividend", dividend)
        forward = positive("spot", spot) * np.exp([rate - dividend])
        return cls(spot, np.ones(1), forward, np.exp([-rate]))

    def forward(self, maturity: ArrayLike) -> Array:
        """The forward price for delivery at `maturity` (years)."""
        if len(self.cash):
            return self.displaced.forward(maturity) + self.floor(maturity)
        maturity = positive("maturity", maturity, zero=True)
        last = self.maturities[-1]
        later_growth = -np.log(self.discounts[-1]) / last - self._ordinary_yield
        within = np.interp(maturity, np.r_[0.0, self.maturities], np.r_[0.0, np.log(self.forwards / self.spot)])
        return self.spot * np.exp(within + later_growth * np.maximum(maturity - last, 0))

    def discount(self, maturity: ArrayLike) -> Array:
        """Today's value of one unit paid at `maturity` (years)."""
        maturity = positive("maturity", maturity, zero=True)
        within = np.interp(maturity, np.r_[0.0, self.maturities], np.r_[0.0, np.log(self.discounts)])
        return np.exp(within * np.maximum(maturity / self.maturities[-1], 1.0))

    def floor(self, maturity: ArrayLike) -> Array:
        """D(T): the value at `maturity` of the cash dividends that are still to come."""
        if not len(self.cash):
            return np.zeros(np.shape(maturity))
        due = np.asarray(maturity)[..., None] <= self.eves
        return due @ (self.cash * self.discount(self.eves)) / self.discount(maturity)

    @cached_property
    def displaced(self) -> "Curves":
        """The curves of S − D."""
        if not len(self.cash):
            return self
        spot, forwards = self.spot - float(self.floor(0.0)), self.forwards - self.floor(self.maturities)
        return Curves(spot, self.maturities, forwards, self.discounts)

    def displace(self, strike: ArrayLike, maturity: ArrayLike) -> Array:
        """K − D(T), kept above zero."""
        strike = positive("strike", strike)
        return np.maximum(strike - self.floor(maturity), LEAST_DISPLACED * strike)

    def of_future(self, expiry: float) -> "Curves":
        """The curves of the future that is delivered at `expiry`. It has no drift."""
        knots = np.union1d(self.maturities, max(expiry, self.maturities[-1]))
        level = float(self.forward(expiry))
        return Curves(level, knots, np.full(len(knots), level), self.discount(knots))

    def log_moneyness(self, strike: ArrayLike, maturity: ArrayLike) -> Array:
        """y = log(K / F(T))."""
        return np.log(positive("strike", strike) / self.forward(maturity))

    def unit(self, maturity: ArrayLike) -> Array:
        """The discounted forward, which turns a price in forward units into money."""
        return self.forward(maturity) * self.discount(maturity)

    def to_arrays(self) -> dict[str, Array]:
        """The fields, for saving."""
        return {name: np.asarray(getattr(self, name)) for name in self.__dataclass_fields__}

    @cached_property
    def _ordinary_yield(self) -> float:
        """The mean yield over the gaps between knots, without the first gap and one that holds a one-off payment."""
        lengths = np.diff(self.maturities, prepend=0.0)
        paid = -np.diff(np.log(self.forwards * self.discounts / self.spot), prepend=0.0)
        median = np.quantile(paid / lengths, 0.5, weights=np.minimum(lengths, LONG_GAP), method="inverted_cdf")
        excess = (paid - median * lengths)[1:]
        runner_up = np.sort(np.r_[0.0, 0.0, excess])[-2]
        ordinary = 1 + np.flatnonzero(excess <= max(ONE_OFF[0], ONE_OFF[1] * runner_up))
        return float(paid[ordinary].sum() / lengths[ordinary].sum() if len(ordinary) else median)


def too_much_cash(value: float, spot: float) -> InputError:
    """The error for dividends that leave too little of the asset."""
    return InputError(
        f"The cash dividends are worth {value:.6g}, and the asset only {spot:.6g}. "
        "Give --dividends in the currency of the strikes, for one share, and for the next few years only."
    )
