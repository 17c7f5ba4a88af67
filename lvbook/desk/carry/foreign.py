"""Contracts that a feed lists among the live ones: dead since a split, or adjusted to deliver something else."""

import numpy as np
import pandas as pd

from lvbook.desk.carry import parity
from lvbook.support.arrays import Array

SLACK = 0.15  # of the asset's level: no stale quote of the same contract is further than this from its bounds
HIGHEST_RATE = 0.25  # for those bounds, and for how fast the level may change with the maturity
JUMP = (2.0, 0.002)  # a price that rises this many times, and by this share of the strike, is of another smile
FRESH = 7.0  # days since the last trade
DRIFT = 0.005  # of the forward: what early exercise may put between the pairs of one expiry
NEIGHBOURS = 3  # fresh strikes that vote, so that one bad quote condemns nothing
MARGIN = 1.25  # how many times too dear or too cheap an old quote must be
FAR = 3.0  # times the highest fresh strike, beyond which an old one is from before a split
EPIDEMIC = 3  # so many contradicted contracts, if they are most of the oldest, show a day on which all of those died


def foreign(options: pd.DataFrame, spot: float | None) -> Array:
    """Whether each option's price belongs to another level of the asset than the chain's.

    By parity, each pair puts that level near K + C − P. An option is foreign if it is far outside the bounds that its
    expiry's level sets, or if it is on a second smile beside the spot's. Beyond the last strike that is clear of
    both, an option goes with its twin. `options` are sorted by strike.
    """
    strike, maturity = options["strike"].to_numpy(), options["maturity"].to_numpy()
    is_call = (options["kind"] == "call").to_numpy()
    bid, ask = (options[side].fillna(options["price"]).to_numpy() for side in ("bid", "ask"))
    level, at_the_money = _levels(options, spot)
    least_cash, slack = strike * np.exp(-HIGHEST_RATE * maturity), SLACK * level
    least = np.where(is_call, level - strike, least_cash - level) - slack
    most = np.maximum(np.where(is_call, level - least_cash, strike - level), 0) + at_the_money + slack
    result = (ask < least) | (bid > most)
    for expiry in np.unique(maturity):
        own = maturity == expiry
        for call in (True, False):
            side = np.flatnonzero(own & (is_call == call) & ~result)
            if at := _second_smile(strike[side], bid[side], ask[side], call):
                result[side[:at] if strike[side[at]] <= np.fmin(level[side[at]], spot or np.nan) else side[at:]] = True
        clean = np.setdiff1d(strike[own], strike[own & result])
        if len(clean):
            result |= own & ((strike < clean[0]) | (strike > clean[-1]))
    return result & (result.sum() >= EPIDEMIC)


def _levels(options: pd.DataFrame, spot: float | None) -> tuple[Array, Array]:
    """For each option, its expiry's level and the price of an option there. NaN where no pairs give them."""
    calls, puts = (options[options["kind"] == kind] for kind in ("call", "put"))
    pairs = calls.merge(puts, on=["maturity", "strike"])
    pairs["level"] = pairs["strike"] + pairs["price_x"] - pairs["price_y"]
    pairs["price"] = (pairs["price_x"] + pairs["price_y"]) / 2
    if not (spot and (abs(pairs["level"] / spot - 1) < SLACK).sum() >= NEIGHBOURS):  # a wrong spot condemns nothing
        spot = pairs.groupby("maturity")["level"].median().median()
    pairs["distance"] = abs(pairs["strike"] - spot)
    near = pairs[abs(pairs["level"] / spot - 1) < SLACK + HIGHEST_RATE * pairs["maturity"]].sort_values("distance")
    by_expiry = near.groupby("maturity").head(2 * NEIGHBOURS - 1).groupby("maturity")[["level", "price"]].median()
    level, price = by_expiry.reindex(options["maturity"]).to_numpy().T
    return level, price


def _second_smile(strike: Array, bid: Array, ask: Array, call: bool) -> int:
    """Where calls that were falling jump up and stay there, or puts that were rising drop. Zero if they never do."""
    bid, ask, slack = (values / (1 if call else strike) for values in (bid, ask, JUMP[1] * strike))  # P / K rises too
    before = pd.Series(ask if call else bid).rolling(NEIGHBOURS).median().shift()
    dear, cheap = (bid, before.cummin()) if call else (before.cummax(), ask)
    jumps = (cheap < ask[:1].sum() if call else dear > bid[:1].sum()) & (dear > JUMP[0] * cheap + slack)
    return next((int(at) for at in np.flatnonzero(jumps) if (dear > cheap)[at : at + NEIGHBOURS].all()), 0)


def _outvoting(options: pd.DataFrame) -> list[float]:
    """The expiries whose old pairs would move the forward of the fresh ones by more than their spreads."""
    fresh = {expiry.maturity: expiry for expiry in parity.expiries(options[options["idle"] <= FRESH])}
    found = []
    for every in parity.expiries(options):
        if (own := fresh.get(every.maturity)) and len(own.strike) > 1 and (discount := parity.slope(own)[0]) > 0:
            forward, noise = parity.forward(own, discount), np.median(own.noise) / 2 * own.has_spreads
            found += [own.maturity] * bool(abs(parity.forward(every, discount) - forward) > noise + DRIFT * forward)
    return found


def dead(options: pd.DataFrame) -> Array:
    """Whether each option is dead. `options` have a maturity, strike, kind, price, bid, ask and `idle` days.

    Age alone proves nothing, since a far strike can be quoted for months without a trade. So an old contract is dead
    if fresh ones contradict its price, its strike or its forward, or if it last traded among contracts that mostly are.
    """
    idle, result = options["idle"].to_numpy(), np.zeros(len(options), bool)
    if not np.any(idle > FRESH):
        return result
    strike, is_put = options["strike"].to_numpy(), (options["kind"] == "put").to_numpy()
    # A call falls as its strike rises, and a put over its strike falls as the strike falls.
    place, unit = np.where(is_put, -strike, strike), np.where(is_put, strike, 1.0)
    bid, ask = (options[side].fillna(options["price"]).to_numpy() / unit for side in ("bid", "ask"))
    far = (idle > FRESH) & (strike > FAR * strike[idle <= FRESH].max(initial=0)) & np.any(idle <= FRESH)
    judged = far.copy()
    for at in options.groupby(["maturity", "kind"]).indices.values():
        fresh, old = at[idle[at] <= FRESH], at[idle[at] > FRESH]
        if len(fresh) >= NEIGHBOURS and len(old):
            fresh = fresh[np.argsort(place[fresh])]
            after = np.searchsorted(place[fresh], place[old])[:, None] + np.arange(NEIGHBOURS)
            most = np.median(np.r_[[np.inf] * NEIGHBOURS, ask[fresh]][after], axis=1)
            least = np.median(np.r_[bid[fresh], [0] * NEIGHBOURS][after], axis=1)
            result[old], judged[old] = (bid[old] > MARGIN * most) | (MARGIN * ask[old] < least), True
    result |= far | ((idle > FRESH) & options["maturity"].isin(_outvoting(options)).to_numpy())
    oldest = np.flatnonzero(judged)[np.argsort(-idle[judged])]
    lead = np.cumsum(np.where(result[oldest], 1, -1))
    return result | (idle >= idle[oldest[lead.argmax()]]) if lead.max(initial=0) >= EPIDEMIC else result
