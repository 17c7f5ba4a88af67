"""The curves and the exercise style to use, from the flags or from parity, and an account of how they were found."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from lvbook.desk.carry import dividends, exercise, parity, readings
from lvbook.desk.carry.estimate import Fit
from lvbook.desk.carry.rates import Estimate
from lvbook.desk.carry.readings import Known, Reading
from lvbook.desk.reader import consistency
from lvbook.market.curves import Curves
from lvbook.support.arrays import Array
from lvbook.support.days import DAYS_IN_A_YEAR
from lvbook.support.errors import InputError, MissingCurves

ROUGH = 0.005  # the standard error of a rate above which the user is told how to give it
SKEW_LOSS = 0.5  # the lattice's error in the rate, over the rate times the slope of σ √T in log K
DIVIDEND_LOSS = 0.1  # and over the share of the spot that the largest dividend pays
STALEST_SPOT = 0.25  # beyond this, a file's spot is more likely of another asset than of another hour


@dataclass
class Market:
    """The curves and the exercise style of a chain, with an account of how they were found.

    Attributes:
        curves: Forwards and discount factors, from the spot that the options imply.
        spot: The spot to report, which is the stated one unless the options contradict it.
        by_prices: Whether the prices decided the exercise style.
        fit: For American options whose curves come from parity, the estimate behind them.
        found: For each dividend that was found, the expiries on either side of it and its amount.
    """

    curves: Curves
    spot: float
    exercise: str
    underlying: str
    by_prices: bool = False
    fit: Fit | None = None
    found: list[tuple[float, float, float]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def from_spot(self) -> Curves:
        """The curves from the spot to report. What exercising pays depends on the implied one, which is kept too."""
        return self.fit.curves_from(self.spot) if self.fit else replace(self.curves, spot=self.spot)


def market_of(options: pd.DataFrame, known: Known) -> Market:
    """The market of `options`, which have a maturity, strike, kind, price, bid and ask."""
    expiries = parity.expiries(options.dropna(subset="price"))
    slopes = np.array([parity.slope(expiry) for expiry in expiries]).reshape(-1, 2)
    consistency.check_units(options, slopes)
    given = known.curves or (_flat(known.spot, known) if known.rate is not None and known.spot else None)
    if known.curves is None and known.rate is None:
        _check_slopes(slopes, known)
        # One or two pairs may both be stale, so such an expiry is interpolated if there are better ones.
        counts = np.array([len(expiry.strike) for expiry in expiries])
        chosen = counts >= min(parity.ENOUGH_PAIRS, counts.max())
        expiries, slopes = [expiries[at] for at in np.flatnonzero(chosen)], slopes[chosen]
    if not expiries:
        if given is None:
            raise MissingCurves("The file does not give the price of the underlying. Give it with --spot.")
        shown = None if known.exercise or known.underlying == "future" else exercise.of_deep_options(options, given)
        return Market(
            given, given.spot, known.exercise or shown or known.presumed, known.underlying or "spot", bool(shown)
        )
    reading = readings.best(options, expiries, slopes, known)
    market = Market(reading.curves, reading.curves.spot, reading.style, reading.underlying, reading.by_prices)
    market.warnings += [*reading.doubts, *_against_the_flags(reading, known)]
    implied = reading.curves.forward(reading.times)
    if known.curves is None and known.rate is None:
        _account(market, reading, options["maturity"].nunique(), known)
        return market
    if reading.underlying == "future" and known.curves is None:  # a rate says nothing of a future's price
        _account(market, reading, options["maturity"].nunique(), replace(known, discount_rate=known.rate))
        return market
    if given is None:
        given = _flat(float(implied[0]), known)
        for _ in range(3):  # cash dividends keep the forward from being quite proportional to the spot
            given = _flat(float(given.spot * implied[0] / given.forward(reading.times[0])), known)
        market.notes.append(f"The spot, {given.spot:.6g}, comes from put-call parity at the first expiry.")
    market.warnings += filter(
        None, [consistency.compare_forwards(reading.times, given.forward(reading.times), implied)]
    )
    return replace(market, curves=given, spot=given.spot)


def of_futures(options: pd.DataFrame, spot: float | None, rate: float) -> Curves:
    """Curves from the column `forward` of `options`. With no spot, they are carried back to today."""
    table = options[options["forward"] > 0].groupby("maturity")["forward"].median()
    times, forwards = table.index.to_numpy(), table.to_numpy()
    growth = np.log(forwards[-1] / forwards[0]) / (times[-1] - times[0]) if len(times) > 1 else 0.0
    return Curves(spot or forwards[0] * np.exp(-growth * times[0]), times, forwards, np.exp(-rate * times))


def _flat(spot: float, known: Known) -> Curves:
    rate = known.rate or 0.0
    curves = Curves.flat(spot, rate, rate if known.underlying == "future" else known.dividend)
    return dividends.deducted(curves, known.dividends or [])


def _check_slopes(slopes: Array, known: Known) -> None:
    measured = np.isfinite(slopes[:, 1])
    if not (measured.any() or (len(slopes) and known.discount_rate is not None)):
        raise MissingCurves(
            "No expiry has prices of both a call and a put at two strikes, so put-call parity cannot give "
            f"the forwards. Give --rate{'' if known.spot else ' and --spot'} (and --dividend), or --curves."
        )
    if measured.any() and np.median(slopes[measured, 0]) < 0:
        raise InputError("The calls rise with the strike and the puts fall. Swap the two, or their labels.")


def _against_the_flags(reading: Reading, known: Known) -> list[str]:
    """Warnings of dividends or a discount rate that the quotes do not bear out."""
    own = _widened(reading.own_rate, reading.fit)
    if known.dividends is not None and known.rate is None:
        terms = reading.times, reading.curves.forward(reading.times), known.spot, known.dividends
        if doubts := consistency.compare_dividends(*terms, own if own.determined else reading.rate):
            return doubts
    return [] if known.discount_rate is None else consistency.compare_rates(known.discount_rate, own)


def _widened(rate: Estimate, fit: Fit | None) -> Estimate:
    """The `rate` with an error that allows for the lattice's premiums, and for dividends that few expiries hide."""
    errors = [rate.error, 1e-4]
    if fit is not None and (last := fit.pairs.maturity == fit.carry.times[-1]).sum() > 2:
        steepness = np.polyfit(np.log(fit.pairs.strike[last]), fit.deviation[last], 1)[0]
        errors += [SKEW_LOSS * steepness * rate.value, DIVIDEND_LOSS * fit.terms.amounts.max(initial=0)]
        if fit.carry.amounts is None and not fit.carry.future:
            paid = fit.terms.yields[-1] + fit.terms.amounts.sum()
            errors.append(paid / max(fit.carry.times[-1], 0.5) / len(fit.carry.times) ** 2)
    return Estimate(rate.value, math.hypot(*errors))


def _account(market: Market, reading: Reading, maturities: int, known: Known) -> None:
    """Settle the spot and the dividends of curves from parity, and say what was done."""
    times, curves = reading.times, reading.curves
    what = "Forwards and discount factors" if known.discount_rate is None else "Forwards"
    market.notes.append(f"{what} come from put-call parity at {_expiries(len(times))}.")
    if others := maturities - len(times):
        market.notes.append(f"The forwards of {_expiries(others)} with too few pairs come from their neighbours.")
    if known.discount_rate is None:
        _account_for_rate(market, reading)
    market.fit = reading.fit
    if reading.underlying == "future":
        market.spot = known.spot or curves.spot
        return
    market.warnings += consistency.out_of_line(times, curves.forward(times), reading.rate.value)
    _settle_spot(market, reading, known)
    if reading.fit is None:
        market.curves = dividends.inserted(replace(curves, spot=market.spot), known.dividends or [])
    elif known.dividends is None:
        knots, eves, amounts = np.r_[0.0, times], curves.eves, curves.cash
        gaps = np.searchsorted(knots, eves, side="right")
        market.found = [(knots[at - 1], knots[at], amounts[gaps == at].sum()) for at in np.unique(gaps)]


def _expiries(count: int) -> str:
    return "1 expiry" if count == 1 else f"{count} expiries"


def _account_for_rate(market: Market, reading: Reading) -> None:
    rate, remedy = _widened(reading.rate, reading.fit), " Give --discount-rate if you know it."
    if reading.rate.determined:
        term = (
            ""
            if reading.fit
            else f" over {DAYS_IN_A_YEAR * np.clip(1.0, reading.times[0], reading.times[-1]):.3g} days"
        )
        market.notes.append(f"The rate{term} is {rate.value:.2%} ± {rate.error:.2%}.{remedy * (rate.error > ROUGH)}")
    else:
        used = -np.log(reading.curves.discounts[-1]) / reading.curves.maturities[-1] + 0.0
        market.warnings.append(f"The quotes do not determine the rate, so {used:.2%} was assumed.{remedy}")


def _settle_spot(market: Market, reading: Reading, known: Known) -> None:
    implied, first = reading.curves.spot, reading.times[0]
    if known.spot is None:
        market.notes.append(f"The spot, {implied:.6g}, is the first forward carried back to today.")
        return
    forward = float(reading.curves.forward(first))
    slack = consistency.SPOT_SLACK if known.insists else STALEST_SPOT
    gap = min(abs(np.log(level / known.spot)) for level in (forward, implied))
    if gap > slack + consistency.WIDEST_CARRY * first:
        raise InputError(
            f"The spot, {known.spot:g}, contradicts the quotes: put-call parity puts the first forward at "
            f"{forward:.6g}. Give the right one with --spot."
        )
    market.spot = known.spot
    if gap > consistency.STALE_SPOT[0] + consistency.STALE_SPOT[1] * first:
        market.spot = known.spot if known.insists else implied
        action = "Yours was kept: check --spot" if known.insists else "Theirs was used: give --spot to overrule it"
        market.warnings.append(f"The spot is given as {known.spot:g}, but the options imply {implied:.6g}. {action}.")
