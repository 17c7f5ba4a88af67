"""The live options that a fit never saw, priced under its surface.

They are a free test of how the market was read. By parity, an option in the money is its twin plus a forward contract.
So if the twin is met and it is not, the forward, the rate or the exercise style is wrong.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from lvbook.desk.carry import fates
from lvbook.desk.carry.american import premium_under
from lvbook.market.quotes import Quotes
from lvbook.support.days import DAYS_IN_A_YEAR
from lvbook.surface.resolution import tick
from lvbook.surface.values import Values

UNSEEN = (fates.IN_THE_MONEY, fates.AT_EXERCISE, fates.OUT_OF_BOUNDS)
REACH = 1.5  # deviations from the forward. Deeper options seldom trade, and are often stale
# A miss counts beyond a tick, and beyond this share of the price at the money: with a spread, and without one.
ALLOWED, ALLOWED_WITHOUT_SPREAD = 0.01, 0.075
PREMIUM_ERROR = 0.05  # of a premium, which rests on the dividends' dates and on σ between the quotes
INSIDE_LIMIT, EXPIRY_INSIDE_LIMIT = 0.75, 0.5
FEWEST_MISSES = 4  # fewer may just be stale
MOST_STALE = 0.05  # but not in a small table, where two or three are more than this share of the quotes


def repriced(surface: Values, quotes: Quotes) -> pd.DataFrame:
    """Those that can be judged, with the `miss` of each beyond its spread, and whether it is `met`.

    An option is judged if it is within `REACH`. One outside the price bounds is also judged if the misses lead out to
    it by small steps, as under a wrong forward. A stale quote's miss comes all at once.
    """
    table = fates.live(quotes)
    table = table[table["fate"].isin(UNSEEN)]
    times, slot = np.unique(table["maturity"], return_inverse=True)
    at_the_money = surface.price(surface.forward(times), times, exercise="european")[slot]
    deviation = np.sqrt(2 * np.pi) * at_the_money / surface.curves.unit(table["maturity"])
    table = table.assign(
        depth=abs(surface.curves.log_moneyness(table["strike"], table["maturity"])) / deviation,
        allowed=tick(quotes) + np.where(table["has_spread"], ALLOWED, ALLOWED_WITHOUT_SPREAD) * at_the_money,
    )
    near = (table["depth"] <= REACH) & surface.covers(table["strike"], table["maturity"])
    table = _with_misses(surface, quotes, table[near | (table["fate"] == fates.OUT_OF_BOUNDS)].sort_values("depth"))
    side = [table["maturity"], table["kind"]]
    steps = table["miss"] - table["miss"].groupby(side).shift(fill_value=0)
    gradual = (abs(steps) <= table["allowed"]).groupby(side).cummin().astype(bool)
    return table[(table["depth"] <= REACH) | gradual]


def _with_misses(surface: Values, quotes: Quotes, table: pd.DataFrame) -> pd.DataFrame:
    strike, maturity, kind = table["strike"].to_numpy(), table["maturity"].to_numpy(), table["kind"].to_numpy(str)
    premium = premium_under(surface, strike, maturity, kind == "call") if quotes.premiums_off else 0.0
    price = surface.price(strike, maturity, kind, "european") + premium
    bid, ask = (table[side].where(table["has_spread"], table["price"]) for side in ("bid", "ask"))
    miss = price - np.clip(price, bid, ask)
    return table.assign(miss=miss, met=abs(miss) <= table["allowed"] + PREMIUM_ERROR * premium)


def contradictions(table: pd.DataFrame, quotes: Quotes) -> Iterator[str]:
    """A sentence if the options of `repriced` contradict the surface, overall or at some expiries."""
    expiries = table.groupby("maturity")["met"].agg(["mean", "size", "sum"])
    bad = (expiries["mean"] < EXPIRY_INSIDE_LIMIT) & (expiries["size"] - expiries["sum"] >= FEWEST_MISSES)
    missed = table[~table["met"]]
    if len(missed) >= np.clip(MOST_STALE * len(quotes), 2, FEWEST_MISSES) and table["met"].mean() < INSIDE_LIMIT:
        yield (
            f"{len(missed):,} of the {len(table):,} quotes that the fit never saw, in the money or outside the price "
            f"bounds, contradict the surface. {_cause(missed, quotes)}"
        )
    elif bad.any():
        missed = missed[missed["maturity"].isin(expiries.index[bad])]
        days = ", ".join(f"{DAYS_IN_A_YEAR * maturity:.0f}" for maturity in expiries.index[bad])
        yield (
            f"At {days} days, most of the quotes that the fit never saw contradict the surface. They may be stale, or "
            f"of another contract: then remove them. If not, {_cause(missed, quotes).replace('The', 'the', 1)}"
        )


def _cause(missed: pd.DataFrame, quotes: Quotes) -> str:
    """The likeliest misreading. A forward that is too high makes our calls dear and our puts cheap."""
    is_call, dear = missed["kind"] == "call", missed["miss"] > 0
    if quotes.exercise == "european" and (~dear).mean() > 0.75 and not is_call.all():
        return "The puts are quoted above their European value: if they are American, give --exercise american."
    if quotes.premiums_off and dear.all() and not is_call.all():
        return "The quotes are below their American value: if they cannot be exercised early, give --exercise european."
    if (is_call == dear).mean() > 0.5:
        return (
            "The forwards seem too high: check --spot and --rate, and give any dividend with --dividend or --dividends."
        )
    return "The forwards seem too low: check --spot, --rate and --dividend, or leave them out to use put-call parity."
