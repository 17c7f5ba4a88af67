"""Checks that a spot, forwards and quotes do not contradict each other."""

import numpy as np
import pandas as pd

from lvbook.desk.carry.dividends import HAIR, Dividend
from lvbook.desk.carry.model import SPOT_ERROR
from lvbook.desk.carry.rates import UNDETERMINED, Estimate
from lvbook.desk.carry.stale import UNEXPLAINED
from lvbook.desk.reader.hints import Hints
from lvbook.market.quotes import Quotes
from lvbook.support.arrays import Array
from lvbook.support.errors import InputError

SPOT_SLACK, CARRY_SLACK = 0.03, 0.10  # how far a given forward may be from parity's: at once, and a year
WIDEST_CARRY = 0.5  # a year, between the spot and a forward from parity
STALE_SPOT = (0.005, 0.06)  # how far the first forward may be from a sound spot: at once, and a year
RATE_SLACK = 0.01  # how far a given rate may be from the quotes' own, beyond their error
RIVAL = 0.02  # the relative gap, beyond their spread, at which two quotes of an option are of different markets
MOST_OUT_OF_BOUNDS = 0.2
OTHER_UNITS = (
    "The premiums are far too small for the strikes: they seem to be in coins, in volatility or in another unit. "
    "Give --premium-unit coin or vol, or multiply them so that premiums and strikes are in one currency."
)


def check_one_market(options: pd.DataFrame) -> None:
    """Refuse a second table of the same options at the same time, such as a model's under the market's."""
    table = options.assign(quote=options["price"].fillna(options["vol"]), spread=options["ask"] - options["bid"])
    alike = table.groupby(["maturity", "strike", "kind", "minute", "am"])
    if (alike["quote"].max() > (1 + RIVAL) * alike["quote"].min() + alike["spread"].max().fillna(0)).mean() > 1 / 3:
        raise InputError("The options are listed more than once, with different quotes. Keep one, or add their kinds.")


def check_units(options: pd.DataFrame, slopes: Array) -> None:
    """Refuse premiums that are not in the currency of the strikes. `slopes` are from `parity.slope`."""
    measured = np.isfinite(slopes[:, 1])
    too_flat = measured.any() and abs(np.median(slopes[measured, 0])) < 0.1
    if too_flat or options["price"].max() < min(10, np.ptp(options["strike"]) / 1000):
        raise InputError(OTHER_UNITS)


def compare_forwards(times: Array, given: Array, implied: Array, hints: Hints) -> None:
    """Refuse `given` forwards that parity's contradict, and warn if they merely fit poorly."""
    gaps = abs(implied / given - 1)
    at = np.argsort(gaps)[len(gaps) * 3 // 4]
    evidence = (
        f"at maturity {times[at]:.3g} they give a forward of {given[at]:.6g}, and put-call parity {implied[at]:.6g}. "
        "Correct them, or leave out --dividend and --curves to use parity."
    )
    if np.mean(gaps > SPOT_SLACK + CARRY_SLACK * times) > 1 / 3:
        raise InputError(f"The spot, rate and dividend contradict the quotes: {evidence}")
    if gaps[at] > 0.002:
        hints.warn(f"The spot, rate and dividend fit the quotes poorly: {evidence}")


def compare_rates(given: float, own: Estimate, hints: Hints) -> None:
    """Refuse a `given` rate that the quotes' `own` contradicts, and warn if it merely fits poorly."""
    gap = abs(given - own.value) - 3 * own.error
    evidence = f"they give {own.value:.2%} ± {own.error:.2%}. Correct the rate, or leave it out."
    if gap > 2 * CARRY_SLACK:
        raise InputError(f"The rate of {given:.2%} contradicts the quotes: {evidence}")
    if gap > RATE_SLACK:
        hints.warn(f"The rate of {given:.2%} fits the quotes poorly: {evidence}")


def compare_dividends(times: Array, forwards: Array, spot: float | None, due: list[Dividend], rate: Estimate) -> str:
    """A warning if, between two expiries, parity's forward does not drop by the dividends that are `due`."""
    knots, levels = np.r_[0.0, times], np.r_[spot or np.nan, forwards]
    gaps = np.diff(knots)
    given = np.diff([sum(amount for eve, amount in due if eve < knot - 2 * HAIR) for knot in knots])
    seen = levels[:-1] * np.exp(rate.value * gaps if rate.determined else 0.0) - levels[1:]
    slack = UNEXPLAINED[0] + (UNEXPLAINED[1] + 3 * min(rate.error, UNDETERMINED)) * gaps
    slack[0] += 4 * SPOT_ERROR
    excess = np.nan_to_num(abs(seen - given) / levels[:-1] - slack)
    if excess[at := int(np.argmax(excess))] <= 0:
        return ""
    return (
        f"The dividends fit the quotes poorly: between maturities {knots[at]:.3g} and {knots[at + 1]:.3g} they pay "
        f"{given[at]:.3g}, and put-call parity shows {max(seen[at], 0):.2f}. Check that --dividends has every "
        "ex-date, and the cash for one share."
    )


def check_consistent(quotes: Quotes) -> None:
    """Refuse curves under which the quotes cannot be prices, even where parity has nothing to say."""
    value, y = quotes.time_value(), quotes.log_moneyness
    slack = 0.005 + np.nan_to_num(quotes.ask - quotes.bid) / quotes.spot
    broken = (value < -slack) | (value > np.minimum(1, np.exp(y)) + slack)
    misplaced = []
    for maturity in np.unique(quotes.maturity):
        at = np.flatnonzero(quotes.maturity == maturity)
        at = at[np.argsort(y[at])]
        x = np.exp(y[at])
        # The call's slope is −P(S > K), so these minima are the quartiles of the asset's distribution.
        low, high = (int(np.argmin(value[at] + np.maximum(1 - x, 0) + above * x)) for above in (0.75, 0.25))
        if low > 0 and high < len(at) - 1 and low <= high:
            low_y, high_y = y[at[low - 1]], y[at[high + 1]]
            misplaced.append(abs(low_y + high_y) / 2 > 1.2 * (high_y - low_y))
    if broken.mean() > MOST_OUT_OF_BOUNDS or (misplaced and np.mean(misplaced) > 1 / 3):
        if quotes.price.max() < min(10, quotes.spot / 50):
            raise InputError(f"{OTHER_UNITS} If they are already, check --spot.")
        why = f"{broken.mean():.0%} of the prices break the bounds of an option"
        why = why if broken.mean() > MOST_OUT_OF_BOUNDS else "the prices centre on quite another level"
        raise InputError(
            f"The spot ({quotes.spot:g}) or the rate contradicts the quotes: {why}. "
            "Check --spot, --rate, --dividend and --kind, and the unit of the maturities."
        )
    if not quotes.strike.min() / 5 < quotes.spot < quotes.strike.max() * 5:
        raise InputError(
            f"The spot ({quotes.spot:g}) is far from the strikes, {quotes.strike.min():g} to "
            f"{quotes.strike.max():g}. Check --spot, and give strikes in the same currency."
        )
