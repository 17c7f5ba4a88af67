"""The model of the forwards, what is expected of its terms, and how well it explains put-call parity.

With spot S, rate r and cash dividends aₖ, the discounted forward on the way to expiry Tⱼ is

    D(t) F(t) = S exp(−uⱼ t / Tⱼ) − Σ aₖ D(tₖ),   over the dividends paid by t.

Here uⱼ is all that the asset yields up to Tⱼ apart from those dividends. It gives each expiry a forward of its own,
and is expected to grow at a small steady yield q. A future has no drift: D(t) F(t) = D(t) S exp(−uⱼ).

With the early-exercise premiums e taken off, parity leaves the residual (C − e_C) − (P − e_P) − D (F − K).
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lvbook.desk.carry import lattice
from lvbook.desk.carry.dividends import HAIR, Dividend, continued, inserted
from lvbook.desk.carry.pairs import Pairs
from lvbook.market.curves import Curves
from lvbook.support.arrays import Array

# How far each term may be from what is expected of it.
SPOT_ERROR = 0.003  # a stated spot is seldom of the same instant as the quotes
RATE_ERROR = 0.05  # from zero
YIELD_ERROR = 0.01  # a borrowing fee, or dividends too small to see. Below zero it is half of this
SETTLEMENT_ERROR = 3e-4  # between two forwards: a weekend's interest comes and goes between trade and settlement
DRIFT_ERROR = 0.005  # a year: the yield between two expiries, from the steady one
FUTURES_ERROR = 0.2  # a year: the same for futures, whose curve can have any slope
DIVIDEND_ERROR = 0.25  # a dividend from the one before, as a share of the typical one
KNOWN, FREE = 1e-7, 1.0  # the errors of a term that is given, and of one that nothing is expected of


class Terms(NamedTuple):
    """log(S / `Carry.level`), r, q, the aₖ over that level (or one for all), and the uⱼ."""

    spot: float
    rate: float
    steady: float
    amounts: Array
    yields: Array

    def flat(self) -> Array:
        """As one vector."""
        return np.r_[self.spot, self.rate, self.steady, self.amounts, self.yields]

    def moved(self, step: Array) -> "Terms":
        """These terms after a `step` in their vector. No dividend is negative."""
        spot, rate, steady, *rest = self.flat() + step
        amounts, yields = np.split(rest, [len(self.amounts)])
        return Terms(spot, rate, steady, np.maximum(amounts, 0), yields)


@dataclass(frozen=True)
class Carry:
    """One hypothesis about a chain.

    Attributes:
        times: The expiries Tⱼ.
        level: The stated spot if `has_spot`, and else a rough one.
        rate: The rate, if it is given.
        eves: The last chance to exercise before each dividend.
        amounts: The dividends in money, if they are given.
    """

    times: Array
    level: float
    has_spot: bool
    rate: float | None = None
    early: bool = True
    future: bool = False
    eves: Array = field(default_factory=lambda: np.zeros(0))
    amounts: Array | None = None

    @cached_property
    def _steps(self) -> tuple[Array, Array]:
        """The times of exercise, in a column for each expiry, and whether each dividend has been paid by them."""
        eves = np.where(self.eves[:, None] < self.times - 2 * HAIR, self.eves[:, None], 0)
        times = np.sort(np.vstack([np.outer(lattice.EVEN, self.times), eves]), axis=0)
        return times, times[..., None] > self.eves + 2 * HAIR

    def paths(self, terms: Terms) -> tuple[Array, Array, Array, Array]:
        """At each time of exercise and expiry: t, D(t) F(t), D(t), and today's value of the dividends still due."""
        times, gone = self._steps
        discounts = np.exp(-terms.rate * times)
        paid = gone @ (self.level * terms.amounts * np.exp(-terms.rate * self.eves))
        growth = discounts * np.exp(-terms.yields) if self.future else np.exp(-terms.yields * times / self.times)
        units = self.level * np.exp(terms.spot) * growth
        return times, np.maximum(units - paid, units / 100), discounts, paid[-1] - paid

    def parity(self, terms: Terms, pairs: Pairs, premiums: Array, near: Array | None) -> tuple[Array, Array, Array]:
        """The residual of each pair, with the premiums and deviations behind it, which come in as guesses."""
        slot = np.searchsorted(self.times, pairs.maturity)
        times, units, discounts, owed = (table[:, slot] for table in self.paths(terms))
        deviation = np.zeros(len(pairs))
        if self.early:
            deviation = pairs.deviation(units[-1], discounts[-1], premiums, near)
            columns = times, units / discounts, discounts, owed, pairs.strike
            sign = np.repeat([1.0, -1.0], len(pairs))
            premiums = lattice.solve(*(np.tile(one, 2) for one in columns), sign, np.tile(deviation, 2))
            premiums = premiums.reshape(2, -1)
        call, put = pairs.prices - premiums
        return call - put - (units[-1] - discounts[-1] * pairs.strike), premiums, deviation

    def gap_errors(self) -> Array:
        """How far the yield between each expiry and the one before may be from the steady one."""
        return np.hypot(
            SETTLEMENT_ERROR, (FUTURES_ERROR if self.future else DRIFT_ERROR) * np.diff(self.times, prepend=0)
        )

    def expectations(self, terms: Terms) -> tuple[Array, Array, Array]:
        """What is expected of the vector of terms θ, as rows of: matrix θ = target ± error."""
        spot, rate, steady, amounts, yields = np.split(np.eye(len(terms.flat())), [1, 2, 3, 3 + len(terms.amounts)])
        gaps = np.diff(yields, axis=0, prepend=0) - np.diff(self.times, prepend=0)[:, None] * steady
        rows: list[tuple[Array, ArrayLike, ArrayLike]] = [
            (spot, 0.0, SPOT_ERROR if self.has_spot and not self.future else FREE),
            (rate, self.rate or 0.0, RATE_ERROR if self.rate is None else KNOWN),
            (steady, 0.0, YIELD_ERROR if terms.steady > 0 else YIELD_ERROR / 2),
            (gaps, 0.0, self.gap_errors()),
        ]
        if self.amounts is not None:
            rows.append((amounts, self.amounts / self.level, KNOWN))
        elif len(amounts):
            typical = max(float(terms.amounts.max()), SETTLEMENT_ERROR)
            rows += [(amounts[:1], 0.0, FREE), (np.diff(amounts, axis=0), 0.0, DIVIDEND_ERROR * typical)]
        targets = np.concatenate([np.full(len(matrix), target) for matrix, target, _ in rows])
        errors = np.concatenate([np.full(len(matrix), error) for matrix, _, error in rows])
        return np.vstack([matrix for matrix, _, _ in rows]), targets, errors

    def curves(self, terms: Terms) -> Curves:
        """The forward at each expiry, with the cash dividends, discounted at the flat rate."""
        _, units, discounts, _ = self.paths(terms)
        forwards = units[-1] / discounts[-1]
        spot = forwards[0] if self.future else self.level * np.exp(terms.spot)
        curves = Curves(spot, self.times, forwards, discounts[-1])
        cash = list(map(Dividend, self.eves, np.broadcast_to(self.level * terms.amounts, self.eves.shape)))
        return inserted(curves, [dividend for dividend in cash if dividend.amount > 0])

    def final_curves(self, terms: Terms) -> Curves:
        """`curves`, in which dividends that were found keep their schedule after the last expiry."""
        return continued(self.curves(terms)) if self.amounts is None else self.curves(terms)
