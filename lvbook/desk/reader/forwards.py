"""What a chain and its flags tell the market layer, and that layer's findings in the user's terms."""

import datetime as dt

import numpy as np
import pandas as pd

from lvbook.desk.carry.dividends import Dividend, inserted
from lvbook.desk.carry.readings import Known
from lvbook.desk.reader import clock
from lvbook.desk.reader.clock import Moment
from lvbook.desk.reader.exchanges import DAY, EXCHANGES, MINUTES_IN_A_DAY, UNKNOWN
from lvbook.desk.reader.hints import Hints
from lvbook.desk.reader.market import Market, market_of, of_futures
from lvbook.desk.reader.options import Chain
from lvbook.desk.reader.side_files import read_curves, read_dividends
from lvbook.market.curves import Curves
from lvbook.support.arrays import Array
from lvbook.support.days import DAYS_IN_A_YEAR
from lvbook.support.errors import InputError

NOTABLE_YIELD = 0.01  # a year, if at least a quarter's worth of it shows


def market_for(options: pd.DataFrame, chain: Chain, hints: Hints) -> Market:
    """The curves and the exercise style of the `options` of a chain that are still in use."""
    curves, cash = hints.curves, _dividends(chain, options["maturity"].unique(), hints)
    if curves is not None and not isinstance(curves, Curves):
        curves = read_curves(curves, chain.spot, cash, hints)
    elif curves is not None and cash is not None:
        curves = inserted(curves, cash)
    if curves is None and hints.rate is None and "forward" in options and (options["forward"] > 0).any():
        curves = inserted(of_futures(options, chain.spot, hints.discount_rate or 0.0), cash or [])
        undiscounted = ", and nothing is discounted. Give --discount-rate to change that" * (not hints.discount_rate)
        hints.note(f"The forwards are the file's prices of the underlying{undiscounted}.")
    stated = hints.exercise or chain.exercise
    if hints.exercise and chain.exercise not in (None, hints.exercise):
        hints.warn(f"--exercise overrules the file, whose options are {chain.exercise.title()}, {chain.witness}.")
    known = Known(
        spot=chain.spot,
        insists=hints.spot is not None,
        curves=curves,
        rate=hints.rate,
        dividend=hints.dividend or 0.0,
        discount_rate=hints.discount_rate,
        dividends=list(map(Dividend, curves.eves, curves.cash)) if curves and len(curves.cash) else cash,
        exercise=stated or ("european" if chain.from_vols else None),
        presumed=chain.presumed,
        underlying=hints.underlying or chain.underlying,
    )
    market = market_of(options, known)
    _tell_style(market, chain, hints)
    _tell_underlying(market, chain, hints)
    if known.dividends and market.exercise == "european" and not (stated or market.by_prices):
        hints.warn("Options on a stock that pays cash dividends are often American. Give --exercise to settle it.")
    for sentence in market.notes:
        hints.note(sentence)
    for sentence in market.warnings:
        hints.warn(sentence)
    if market.fit and market.underlying == "spot" and known.dividends is None:
        _tell_dividends(market, chain.moment, hints)
    return market


def _tell_style(market: Market, chain: Chain, hints: Hints) -> None:
    """Say what decided the exercise style."""
    remedy = f"If not, give --exercise {'european' if market.exercise == 'american' else 'american'}"
    if hints.exercise:
        why = "as you said"
    elif chain.exercise:
        why = chain.witness
    elif market.by_prices:
        why = f"by their prices. {remedy}"
    elif market.exercise == "american":
        why = f"as such options usually are. {remedy}"
    else:
        why = f"as nothing says otherwise. {remedy}"
    hints.note(f"The options are {market.exercise.title()}, {why}.")


def _tell_underlying(market: Market, chain: Chain, hints: Hints) -> None:
    """Say what showed that the options are on futures, if they are."""
    if market.underlying != "future":
        return
    if hints.underlying:
        hints.note("The options are on futures, as you said: each expiry has its own.")
    else:
        hints.note(
            f"The options are on futures, by their {'symbols' if chain.underlying else 'prices'}: each expiry has its "
            "own. If they are on one asset, give --underlying spot."
        )


def _tell_dividends(market: Market, moment: Moment | None, hints: Hints) -> None:
    """List the dividends that parity found, or say that it found none."""
    if market.found:
        listed = "; ".join(f"{amount:.3g} {_between(start, end, moment)}" for start, end, amount in market.found)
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
    now = (moment.minute or 0) / MINUTES_IN_A_DAY
    before, last = (
        moment.day + dt.timedelta(int(np.floor(now + DAYS_IN_A_YEAR * time + 1e-6))) for time in (start, end)
    )
    first = min(before + dt.timedelta(1), last)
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
