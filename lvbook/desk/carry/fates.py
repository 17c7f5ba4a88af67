"""What can become of an option between the file and the fit."""

import pandas as pd

from lvbook.market.quotes import Quotes, has_spread

FITTED = "fitted"
DESELECTED = "left out by select"
IN_THE_MONEY = "in the money"
AT_EXERCISE = "worth no more than its exercise"
OUT_OF_BOUNDS = "outside the price bounds"
FOREIGN = "foreign contract"
LIVE = (FITTED, IN_THE_MONEY, AT_EXERCISE, OUT_OF_BOUNDS, "not a call", "not a put")  # sound quotes of the asset

# Each reason for leaving an option out, in the order in which they are tried.
REASONS = {
    "text, not a quote": "The row is a title, a total or a remark.",
    "another quote date": "The file holds several days, and this row is of another.",
    "no strike, maturity or kind": "The row does not say which option it is.",
    "expired": "It has no time left.",
    "expires within minutes": "It has under ten minutes left, so the time stamp's own delay would set its volatility.",
    "adjusted contract": "Its symbol or its flag says that it delivers something other than the asset.",
    "zero bid": "Nobody bids for it, so it has no two-sided market.",
    "stub quote": "Its ask is over a hundred times its bid, so their mid is no price.",
    "crossed": "Its bid is above its ask.",
    "no quote": "It has no price.",
    "old trade": "Its only price is a trade of an earlier day.",
    "dead contract": "It has not traded for a week, and those that have contradict it.",
    "AM/PM duplicate": "The same option also settles in the afternoon, and that one stays.",
    "duplicate": "The same option is quoted later, or more narrowly, in another row.",
    FOREIGN: "Its price is of another level of the asset: from before a split, adjusted, or long stale.",
    "stale expiry": "Its expiry was quoted at another spot than the others.",
    "not a call": "You asked for calls alone.",
    "not a put": "You asked for puts alone.",
    IN_THE_MONEY: "The other side of its strike is more precise. The check reprices those near the money.",
    AT_EXERCISE: "An American option at its exercise value fixes no volatility.",
    OUT_OF_BOUNDS: "No volatility gives its price. The check reprices those near the money.",
    DESELECTED: "You left it out with `select`.",
}


def live(quotes: Quotes) -> pd.DataFrame:
    """The sound options of `quotes.original`, fitted or not, less any strike or expiry that `select` left out."""
    table = quotes.original
    kept = table["fate"].isin(LIVE)
    for key in (["maturity", "strike"], ["maturity"]):
        fates = table.assign(gone=table["fate"] == DESELECTED, fitted=table["fate"] == FITTED)
        any_of = fates.groupby(key, dropna=False)[["gone", "fitted"]].transform("any")
        kept &= any_of["fitted"] | ~any_of["gone"]
    return table[kept].assign(has_spread=lambda kept: has_spread(kept["bid"], kept["ask"]))
