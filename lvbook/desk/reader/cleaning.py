"""Which options are left out, and why. Each gets the first reason that applies."""

import pandas as pd

from lvbook.desk.carry import fates
from lvbook.support.arrays import Array
from lvbook.support.days import DAYS_IN_A_YEAR
from lvbook.support.errors import InputError

# In years. Under ten minutes, a time stamp's own delay is much of the time left.
SHORTEST = 10 / (DAYS_IN_A_YEAR * 24 * 60)
STUB = 100  # an ask of so many times its bid is a market maker's placeholder, and their mid is no price


class Sieve:
    """The options of a chain, with a reason beside each that has been dropped."""

    def __init__(self, options: pd.DataFrame) -> None:
        self.options = options.assign(reason="")

    @property
    def kept(self) -> pd.DataFrame:
        """The options still in use."""
        return self.options[self.options["reason"] == ""]

    @property
    def dropped(self) -> pd.DataFrame:
        """The row and reason of each other option, and its file if there are several."""
        return self.options[self.options["reason"] != ""].filter(["file", "row", "reason"])

    def drop(self, reason: str, which: pd.Series | Array) -> None:
        """Leave out the options in use at which `which` is true. An array has an entry for each of those."""
        in_use = self.options.index[self.options["reason"] == ""]
        self.options.loc[in_use[pd.Series(which, in_use).eq(True)], "reason"] = reason

    def drop_unusable(self, from_vols: bool) -> None:
        """Drop what is wrong whatever the forward is."""
        table = self.options
        value = table["vol" if from_vols else "price"]
        self.drop("another quote date", ~table["today"])
        lacks = table[["strike", "maturity"]].isna().assign(kind=table["kind"] == "")
        if (priced := lacks[table["today"] & (value > 0)]).any(axis=1).mean() > 0.5:
            row = table["row"][priced[role := priced.sum().idxmax()].idxmax()]
            raise InputError(f"Most rows with a quote have no {role}, such as row {row}. Give it in every row.")
        self.drop("no strike, maturity or kind", lacks.any(axis=1) | (table["strike"] <= 0))
        self.drop("expired", table["maturity"] <= 0)
        self.drop("expires within minutes", table["maturity"] < SHORTEST)
        self.drop("adjusted contract", table["adjusted"])
        self.drop("zero bid", table["bid"] <= 0)
        self.drop("stub quote", STUB * table["bid"] < table["ask"])
        self.drop("crossed", table["bid"] > table["ask"])
        self.drop("no quote", ~(value > (1e-3 if from_vols else 0)))  # vendors write 1e-5 for "no volatility"
        self.drop("old trade", table["old"])

    def drop_duplicates(self) -> None:
        """Keep one quote of each option: the latest, then the afternoon settlement, then the narrowest."""
        table = self.kept.assign(spread=lambda kept: kept["ask"] - kept["bid"], age=lambda kept: -kept["minute"])
        table = table.sort_values(["age", "am", "spread", "price", "vol"])
        option = ["maturity", "strike", "kind"]
        repeated = table.duplicated(option)
        self.drop("AM/PM duplicate", repeated & table["am"] & ~table.groupby(option)["am"].transform("first"))
        self.drop("duplicate", repeated)

    def drop_in_the_money(self, forward: Array) -> None:
        """Where the file has both sides, keep the one out of the money, whose price is all time value.

        In an expiry with bids and asks on both sides, a lone in-the-money quote goes too: it trades rarely
        and is often stale.
        """
        table, kept = self.options, self.kept
        inside = (kept["kind"] == "call") == (kept["strike"] < forward)
        listed = table[table["reason"].isin(["", "zero bid", "stub quote"])]
        twins = listed.groupby(["maturity", "strike"])["kind"].transform("nunique")[kept.index] > 1
        two_sided = twins.groupby(kept["maturity"]).transform("any")
        self.drop(fates.IN_THE_MONEY, inside & (twins | (two_sided & kept["bid"].notna())))


def tally(dropped: pd.DataFrame) -> str:
    """The count for each reason, in a phrase."""
    return ", ".join(f"{count:,} {reason}" for reason, count in dropped["reason"].value_counts().items())
