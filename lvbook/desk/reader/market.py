"""The curves and the exercise style to use, from the flags or from parity, and an account of how they were found."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd

from lvbook.desk.carry import exercise, parity, readings, stale
from lvbook.desk.carry.dividends import Dividend, deducted, inserted
from lvbook.desk.carry.estimate import widened
from lvbook.desk.carry.rates import Estimate
from lvbook.desk.carry.readings import Known, Reading
from lvbook.desk.reader import clock, consistency
from lvbook.desk.reader.cleaning import Sieve
from lvbook.desk.reader.clock import Moment
from lvbook.desk.reader.exchanges import DAY, EXCHANGES, MINUTES_IN_A_DAY, UNKNOWN
from lvbook.desk.reader.hints import Hints
from lvbook.desk.reader.options import Chain
from lvbook.desk.reader.side_files import read_curves, read_dividends
from lvbook.market.curves import Curves
from lvbook.support.arrays import Array
from lvbook.support.days import DAYS_IN_A_YEAR, day_of
from lvbook.support.errors import InputError, MissingCurves

ROUGH = 0.005  # the standard error of a rate above which the user is told how to give it
DISCOUNT_DOUBT = 0.01  # the relative error of the last discount factor, above which the rate must be given
STALEST_SPOT = 0.25  # beyond this, a file's spot is more likely of another asset than of another hour
OTHER_STYLE = {"american": "european", "european": "american"}
NOTABLE_YIELD = 0.01  # a year, if at least a quarter's worth of it shows


def market_for(sieve: Sieve, chain: Chain, hints: Hints) -> tuple[Reading, Curves]:
    """The reading of the options in use, and the curves to report.

    Those start from the stated spot. What exercising pays depends on the implied one, which the reading's own keep.
    """
    options = sieve.kept
    maturities = options["maturity"].unique()
    curves, cash = hints.curves, _dividends(chain, maturities, hints)
    if curves is not None and not isinstance(curves, Curves):
        curves = read_curves(curves, chain.spot, cash, hints)
    elif curves is not None and cash is not None:
        curves = inserted(curves, cash)
    rate = hints.discount_rate if hints.rate is None else hints.rate
    pairs = [expiry.maturity for expiry in parity.expiries(options)]
    paired = 2 * len(pairs) >= len(maturities) or 2 * max(pairs, default=0) >= maturities.max()
    # Volatilities, and premiums in coins, mean the same at any rate.
    needs_no_rate = chain.from_vols or chain.exchange == "deribit" or hints.premium_unit == "coin"
    by_file = (options["forward"] > 0).any() and (needs_no_rate or (rate is not None and not paired))
    if by_file and curves is None and hints.dividend is None:
        curves = inserted(_of_futures(options, chain.spot, rate or 0.0), cash or [])
        hints.note(f"The forwards are the file's{', and nothing is discounted without --rate' * (rate is None)}.")
    by_flags = curves is None and hints.rate is not None and (hints.dividend is not None or not paired)
    if by_flags and chain.unread and hints.dividend is None and cash is None:
        raise MissingCurves(
            f"The column {chain.unread} bears on the forwards, and --rate alone would pass over it. Give --dividend, "
            "--dividends or --curves, or if it holds forwards, --column forward=TITLE."
        )
    stated = hints.exercise or chain.exercise
    if hints.exercise and chain.exercise not in (None, hints.exercise):
        hints.warn(f"--exercise overrules the file, whose options are {chain.exercise.title()}, {chain.witness}.")
    known = Known(
        spot=chain.spot,
        insists=hints.spot is not None,
        curves=curves,
        rate=rate if by_flags else None,
        dividend=hints.dividend or 0.0,
        discount_rate=None if by_flags or curves else rate,
        dividends=list(map(Dividend, curves.eves, curves.cash)) if curves and len(curves.cash) else cash,
        exercise=stated or ("european" if chain.from_vols else None),
        presumed=chain.presumed or "european",
        underlying=hints.underlying or chain.underlying,
    )
    market, reported = _market_of(sieve, known, hints)
    usual = "as such options usually are" if market.style == "american" else "as nothing says otherwise"
    found = f"{'by their prices' if market.by_prices else usual}. If not, give --exercise {OTHER_STYLE[market.style]}"
    why = "as you said" if hints.exercise else chain.witness or found
    hints.note(f"The options are {market.style.title()}, {why}.")
    if market.underlying == "future":
        why = "as you said" if hints.underlying else f"by their {'symbols' if chain.underlying else 'prices'}"
        hints.note(f"The options are on futures, {why}: each expiry has its own. If not, give --underlying spot.")
    if market.fit and market.underlying == "spot" and known.dividends is None:
        _tell_dividends(market, chain.moment, hints)
    return market, reported


def _market_of(sieve: Sieve, known: Known, hints: Hints) -> tuple[Reading, Curves]:
    """The market of the options in use. An expiry that was quoted at another spot is dropped."""
    options, by_parity = sieve.kept, known.curves is None and known.rate is None
    expiries = parity.expiries(options)
    slopes = np.array([parity.slope(expiry) for expiry in expiries]).reshape(-1, 2)
    consistency.check_units(options, slopes)
    given = known.curves or (_flat(known.spot, known) if known.rate is not None and known.spot else None)
    if by_parity:
        _check_slopes(slopes, known)
        # One or two pairs may both be stale, so such an expiry is interpolated if there are better ones.
        counts = np.array([len(expiry.strike) for expiry in expiries])
        chosen = counts >= min(parity.ENOUGH_PAIRS, counts.max())
        expiries, slopes = [expiries[at] for at in np.flatnonzero(chosen)], slopes[chosen]
    if not expiries:
        if given is None:
            raise MissingCurves("The file does not give the price of the underlying. Give it with --spot.")
        shown = None if known.exercise or known.underlying == "future" else exercise.of_deep_options(options, given)
        style, rate = known.exercise or shown or known.presumed, Estimate(np.nan, np.inf)
        return Reading(style, known.underlying or "spot", np.zeros(0), given, rate, rate, by_prices=bool(shown)), given
    reading = readings.best(options, expiries, slopes, known)
    if known.curves is None and reading.underlying == "spot" and _drop_stale(sieve, reading, known.spot, hints):
        return _market_of(sieve, known, hints)
    if reading.doubt:
        hints.warn(reading.doubt)
    _against_the_flags(reading, known, hints)
    if by_parity:
        return _by_parity(reading, options["maturity"].unique(), known, hints)
    if given is None:
        given = _flat(reading.curves.spot, known)
        hints.note(f"The spot, {given.spot:.6g}, comes from put-call parity at the first expiry.")
    times = reading.times
    consistency.compare_forwards(times, given.forward(times), reading.curves.forward(times), hints)
    return replace(reading, curves=given, fit=None), given


def _drop_stale(sieve: Sieve, reading: Reading, spot: float | None, hints: Hints) -> bool:
    """Drop and name the expiries that were quoted at another spot, and say whether there were any."""
    times, idle = reading.times, sieve.kept.groupby("maturity")["idle"].min()[reading.times].to_numpy()
    found = stale.expiries(times, reading.curves.forward(times), reading.rate.value, spot, idle)
    for maturity, size in found.items():
        hints.warn(
            f"The expiry at {DAYS_IN_A_YEAR * maturity:.0f} days was quoted at a spot {abs(size):.1%} "
            f"{'higher' if size > 0 else 'lower'} than the others, and was dropped. If each expiry has its own future, "
            "give --underlying future."
        )
    sieve.drop("stale expiry", sieve.kept["maturity"].isin(found))
    gone = sieve.options["maturity"][sieve.options["reason"] == "stale expiry"].nunique()
    if found and gone > max(len(times) / 4, 1):
        raise InputError(f"{gone} expiries were quoted at other spots. Remove them, or give --underlying future.")
    return bool(found)


def _of_futures(options: pd.DataFrame, spot: float | None, rate: float) -> Curves:
    """Curves from the column `forward` of `options`. With no spot, they are carried back to today."""
    table = options[options["forward"] > 0].groupby("maturity")["forward"].median()
    times, forwards = table.index.to_numpy(), table.to_numpy()
    growth = np.log(forwards[-1] / forwards[0]) / (times[-1] - times[0]) if len(times) > 1 else 0.0
    return Curves(spot or forwards[0] * np.exp(-growth * times[0]), times, forwards, np.exp(-rate * times))


def _flat(spot: float, known: Known) -> Curves:
    rate = known.rate or 0.0
    curves = Curves.flat(spot, rate, rate if known.underlying == "future" else known.dividend)
    return deducted(curves, known.dividends or [])


def _check_slopes(slopes: Array, known: Known) -> None:
    measured = np.isfinite(slopes[:, 1])
    if not (measured.any() or (len(slopes) and known.discount_rate is not None)):
        raise MissingCurves(
            "No expiry has prices of both a call and a put at two strikes, so put-call parity cannot give "
            f"the forwards. Give --rate{'' if known.spot else ' and --spot'} (and --dividend), or --curves."
        )
    if measured.any() and np.median(slopes[measured, 0]) < 0:
        raise InputError("The calls rise with the strike and the puts fall. Swap the two, or their labels.")


def _against_the_flags(reading: Reading, known: Known, hints: Hints) -> None:
    """Warn of dividends or a rate that the quotes do not bear out."""
    own = widened(reading.own_rate, reading.fit)
    if known.dividends is not None and known.rate is None:
        terms = reading.times, reading.curves.forward(reading.times), known.spot, known.dividends
        if doubt := consistency.compare_dividends(*terms, own if own.determined else reading.rate):
            return hints.warn(doubt)
    if known.discount_rate is not None and own.determined:
        consistency.compare_rates(known.discount_rate, own, hints)


def _by_parity(reading: Reading, maturities: Array, known: Known, hints: Hints) -> tuple[Reading, Curves]:
    """Settle the rate, the spot and the dividends of curves from parity, and say what was done."""
    what = "Forwards and discount factors" if known.discount_rate is None else "Forwards"
    hints.note(f"{what} come from put-call parity at {len(reading.times)} of the {len(maturities)} expiries.")
    if known.discount_rate is None:
        _account_for_rate(reading, maturities.max(), hints)
    spot = _spot(reading, known, hints) if reading.underlying == "spot" else known.spot or reading.curves.spot
    if reading.fit:
        return reading, reading.fit.curves_from(spot)
    curves = inserted(replace(reading.curves, spot=spot), known.dividends or [])
    return replace(reading, curves=curves), curves


def _account_for_rate(reading: Reading, last: float, hints: Hints) -> None:
    """Refuse a rate that is in doubt and matters. An American fit also has the forward's growth to go by."""
    rate, remedy = widened(reading.rate, reading.fit), " Give --rate if you know it."
    doubt = reading.rate.error * last
    if doubt > DISCOUNT_DOUBT and not (reading.fit and (reading.rate.determined or len(reading.times) > 2)):
        raise MissingCurves(f"The quotes leave the last discount factor in doubt by {doubt:.1%}. Give --rate.")
    if reading.rate.determined:
        days = DAYS_IN_A_YEAR * np.clip(1.0, reading.times[0], reading.times[-1])
        term = "" if reading.fit else f" over {days:.3g} days"
        hints.note(f"The rate{term} is {rate.value:.2%} ± {rate.error:.2%}.{remedy * (rate.error > ROUGH)}")
    else:
        used = -np.log(reading.curves.discounts[-1]) / reading.curves.maturities[-1] + 0.0
        tell = hints.warn if doubt > DISCOUNT_DOUBT else hints.note
        tell(f"The quotes do not determine the rate, so {used:.2%} was assumed.{remedy}")


def _spot(reading: Reading, known: Known, hints: Hints) -> float:
    implied, first = reading.curves.spot, reading.times[0]
    if known.spot is None:
        hints.note(f"The spot, {implied:.6g}, is the first forward carried back to today.")
        return implied
    forward = float(reading.curves.forward(first))
    slack = consistency.SPOT_SLACK if known.insists else STALEST_SPOT
    gap = min(abs(np.log(level / known.spot)) for level in (forward, implied))
    if gap > slack + consistency.WIDEST_CARRY * first:
        raise InputError(
            f"The spot, {known.spot:g}, contradicts the quotes: put-call parity puts the first forward at "
            f"{forward:.6g}. Give the right one with --spot."
        )
    if gap <= consistency.STALE_SPOT[0] + consistency.STALE_SPOT[1] * first:
        return known.spot
    action = "Yours was kept: check --spot" if known.insists else "Theirs was used: give --spot to overrule it"
    hints.warn(f"The spot is given as {known.spot:g}, but the options imply {implied:.6g}. {action}.")
    return known.spot if known.insists else implied


def _tell_dividends(market: Reading, moment: Moment | None, hints: Hints) -> None:
    """List the dividends that parity found, or say that it found none."""
    if len(market.curves.cash):
        knots = np.r_[0.0, market.curves.maturities]
        found = pd.Series(market.curves.cash).groupby(np.searchsorted(knots, market.curves.eves, side="right")).sum()
        listed = "; ".join(f"{cash:.3g} {_between(knots[at - 1], knots[at], moment)}" for at, cash in found.items())
        hints.note(f"Dividends were found as drops in the forward: {listed}. Give --dividends if you know them.")
        return
    last = float(market.curves.maturities[-1])
    paid = -np.log(market.curves.unit(last) / market.curves.spot)  # as a share of the spot, by the last expiry
    is_large = paid / last > NOTABLE_YIELD and paid > NOTABLE_YIELD / 4
    slower = f", but it grows at {paid / last:.1%} a year less than the rate" if is_large else ""
    hints.note(f"No dividend shows as a drop in the forward{slower}. Give --dividends if one is due.")


def _between(start: float, end: float, moment: Moment | None) -> str:
    if moment is None:
        return f"between maturities {start:.3g} and {end:.3g}"
    before, last = (day_of(time, str(moment.day), moment.time) for time in (start, end))
    first = min(before + DAY, last)
    return f"on {last}" if first == last else f"from {first} to {last}"


def _dividends(chain: Chain, maturities: Array, hints: Hints) -> list[Dividend] | None:
    if hints.dividends is None:
        return None
    table = read_dividends(hints.dividends, hints)
    if (moment := chain.moment) is None:
        raise InputError("The dividends are dated, and the quotes are not. Give --date YYYY-MM-DD.")
    rules = EXCHANGES.get(chain.exchange or "", UNKNOWN)

    def eve(ex_date: dt.date) -> float:
        """The close of the trading day before. No option that expires before the ex-date may see the dividend."""
        day = rules.trading_day(ex_date - DAY)
        midnight = clock.years(moment, (ex_date - DAY).toordinal(), MINUTES_IN_A_DAY)
        return maturities[maturities <= midnight].max(initial=clock.years(moment, day.toordinal(), rules.close(day)))

    due = {day: Dividend(max(float(eve(day)), 0.0), table[day]) for day in table if day > moment.day}
    listed = "; ".join(f"{dividend.amount:g} on {day}" for day, dividend in due.items()) or "none"
    others = f" The other {len(table) - len(due)} went ex by the quote date." if len(table) > len(due) else ""
    (hints.note if due or not table else hints.warn)(f"The dividends are {listed}.{others}")
    return list(due.values())
