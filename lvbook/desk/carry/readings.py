"""A chain read by put-call parity under each exercise style and kind of underlying, and the choice between them."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lvbook.desk.carry import estimate, exercise, parity, schedules
from lvbook.desk.carry.dividends import HAIR, Dividend, check_cash
from lvbook.desk.carry.estimate import TELLING, Fit, odds
from lvbook.desk.carry.model import Carry
from lvbook.desk.carry.pairs import Pairs
from lvbook.desk.carry.rates import Estimate, growth_of
from lvbook.market.curves import Curves
from lvbook.support.arrays import Array
from lvbook.support.errors import InputError

FEW_PAIRS = 5  # of each expiry, in the search for dividends


@dataclass(frozen=True)
class Known:
    """What is known of a market beside its prices.

    Attributes:
        spot: The stated spot, and `insists` whether it is to be kept even if the options disagree.
        curves: The curves, if they are given.
        rate: A flat rate that fixes the forwards, with the yield `dividend` or with `dividends`.
        discount_rate: A flat rate for discounting alone.
        dividends: The cash dividends to come. None means that they are unknown.
        exercise: "european" or "american" if that is settled, and `presumed` which it is if the prices do not tell.
        underlying: "spot" or "future" if that is settled.
    """

    spot: float | None = None
    insists: bool = False
    curves: Curves | None = None
    rate: float | None = None
    dividend: float = 0.0
    discount_rate: float | None = None
    dividends: list[Dividend] | None = None
    exercise: str | None = None
    presumed: str = "european"
    underlying: str | None = None


@dataclass(frozen=True)
class Reading:
    """The curves that parity gives at the expiries `times`, under one exercise style.

    Attributes:
        rate: The rate in use, and `own_rate` the one that the quotes give even if another was given.
        fit: For American options, the estimate behind the curves.
        by_prices: Whether the prices decided the style.
        doubt: A warning for the user.
    """

    style: str
    underlying: str
    times: Array
    curves: Curves
    rate: Estimate
    own_rate: Estimate
    fit: Fit | None = None
    by_prices: bool = False
    doubt: str = ""


def best(options: pd.DataFrame, expiries: list[parity.Expiry], slopes: Array, known: Known) -> Reading:
    """The reading that suits the prices. A given rate or dividend may be wrong, so it has a say only in a tie."""
    european = _european(expiries, slopes, known)
    if known.exercise == "european":
        return european
    free = replace(known, curves=None, rate=None, discount_rate=None, dividends=None)
    line = european if european.rate == european.own_rate else _european(expiries, slopes, free)
    if known.exercise is None and exercise.plainly_european(options, expiries, line.curves, known.spot):
        return replace(european, by_prices=True)
    pairs, few = (Pairs.of(expiries, line.curves, *most) for most in ((), (FEW_PAIRS,)))
    if not len(pairs):
        return replace(european, style=known.exercise or known.presumed)

    def weigh(known: Known, rate: float | None) -> tuple[Fit, float]:
        """The American fit, and the odds on it against the European one."""
        early, late = (_fit(pairs, few, line.curves, known, rate, early) for early in (True, False))
        return early, odds(early, late)

    fit, lead = weigh(free, None)
    own_rate = fit.rate
    if european.rate != european.own_rate or known.dividends is not None:
        fit, informed = weigh(known, None if european.rate.error else european.rate.value)
        lead = lead if abs(lead) >= TELLING / 2 else informed
    underlying = "future" if fit.carry.future else "spot"
    american = Reading("american", underlying, fit.carry.times, fit.curves, fit.rate, own_rate, fit)
    return _choice(european, american, lead, known)


def _choice(european: Reading, american: Reading, lead: float, known: Known) -> Reading:
    if known.exercise:
        doubt = "The prices fit European options much better than American ones. If they are, give --exercise european."
        return replace(american, doubt=doubt if lead < -3 * TELLING else "")
    # European is presumed only for want of a sign, so less evidence overrules it.
    if lead >= TELLING / 2 or lead <= -TELLING:
        return replace(american if lead > 0 else european, by_prices=True)
    if known.presumed == "american":
        return american
    # A forward that is off by a share g moves the volatility at the money by about g √(π / 2T).
    gaps = abs(american.curves.forward(american.times) / european.curves.forward(american.times) - 1)
    if lead > 0 and np.max(gaps * np.sqrt(np.pi / 2 / american.times)) > exercise.VOL_POINT:
        raise InputError("The prices do not tell whether the options are European, and it matters. Give --exercise.")
    return european


def _fit(pairs: Pairs, few: Pairs, rough: Curves, known: Known, rate: float | None, early: bool) -> Fit:
    """The best fit of one exercise style: on a spot with its dividends or, if the prices tell, on futures."""
    times = np.unique(pairs.maturity)
    forwards = rough.forward(times)
    carry = Carry(times, known.spot or rough.spot, known.spot is not None, rate, early)
    guess = float(np.clip(np.nan_to_num(growth_of(times, forwards)), 0.02, 0.2))

    def solved(carry: Carry) -> Fit:
        amounts = np.zeros(0) if carry.amounts is None else carry.amounts / carry.level
        return estimate.start(carry, pairs, forwards, guess, amounts).solved()

    if known.underlying == "future":
        return solved(replace(carry, future=True))
    if known.dividends is not None:
        check_cash(known.dividends, carry.level)
        eves, amounts = np.reshape(known.dividends, (-1, 2)).T
        return solved(replace(carry, eves=eves, amounts=amounts))
    on_spot = schedules.with_dividends(solved(carry), few)
    if known.underlying == "spot" or known.presumed == "american":
        return on_spot
    on_futures = solved(replace(carry, future=True))
    return on_futures if odds(on_futures, on_spot) > TELLING else on_spot


def _european(expiries: list[parity.Expiry], slopes: Array, known: Known) -> Reading:
    times = np.array([expiry.maturity for expiry in expiries])
    fixed = known.discount_rate if known.rate is None else known.rate
    rates, errors = parity.zero_rates(times, *slopes.T)
    rate = own_rate = Estimate(*(float(np.interp(1.0, times, values)) for values in (rates, errors)))
    if known.curves is not None or fixed is not None:
        rates = -np.log(known.curves.discount(times)) / times if known.curves else np.full(len(times), fixed)
        rate = Estimate(float(np.interp(1.0, times, rates)), 0.0)
    if not np.all(abs(rates * times) < 0.05 + times):
        raise InputError(
            f"Put-call parity gives a discount factor of {np.exp(-rates[0] * times[0]):.3g} at maturity "
            f"{times[0]:.3g}. Put premiums and strikes in one currency and for one unit of the asset."
        )

    def forwards_at(rates: Array) -> Array:
        forwards = np.array([parity.forward(*pair) for pair in zip(expiries, np.exp(-rates * times), strict=True)])
        if not np.all(forwards > 0):
            raise InputError("Put-call parity gives a negative forward. Check the strikes and the prices.")
        return forwards

    forwards, future = forwards_at(rates), known.underlying == "future"
    if not rate.determined:
        rates = np.full(len(times), rate.or_else(np.nan if future else growth_of(times, forwards)))
        forwards = forwards_at(rates)
    growth = np.log(forwards[-1] / forwards[0]) / (times[-1] - times[0]) if times[-1] > 2 * times[0] else rates[0]
    spot = forwards[0] * np.exp(-growth * times[0] * (not future))
    spot += sum(amount for eve, amount in known.dividends or [] if eve < times[0] - 2 * HAIR)
    curves = Curves(spot, times, forwards, np.exp(-rates * times))
    return Reading("european", known.underlying or "spot", times, curves, rate, own_rate)
