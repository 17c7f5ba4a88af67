"""What we know of each exchange and each root, in one table, and what a vendor's habits say about a file.

Sources:
    [1] Cboe, Extended Global Trading Hours: https://go.cboe.com/24x5. Its hours from 2015 are in
        https://www.cboe.com/blogs/options-hub/2015/06/16/record-volume-today-in-eth-session-for-vix-options,
        and their extension in late 2021 in the filing SR-CBOE-2021-061.
    [2] Eurex, launch of the end-of-day options:
        https://www.eurex.com/ec-en/find/news/eurex-launches-daily-options-on-dax--3735590
    [3] Eurex, Micro-DAX options: https://www.eurex.com/ex-en/markets/idx/dax/Micro-DAX-Options-3371520
    [4] Business Standard, 17 June 2025, on NSE's change of expiry day: https://www.business-standard.com/amp/markets/
        capital-market-news/sebi-clears-derivatives-expiry-day-shift-for-nse-and-bse-125061700904_1.html
    [5] A report of NSE's circular on its closing time, 30 May 2026:
        https://news.webindia123.com/news/Articles/Business/20260530/4456383.html
    [6] QuantLib's calendar of Eurex, with which a test compares ours.

Holidays come from the package `holidays`. A fact with no number is the market's usual convention.
"""

import datetime as dt
import re
from calendar import FRIDAY, THURSDAY, TUESDAY, monthcalendar
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import NamedTuple, TypeVar

DAY = dt.timedelta(1)
MINUTES_IN_A_DAY = 24 * 60
ALWAYS = dt.date.min
T = TypeVar("T")


def _at(hour: int, minute: int = 0) -> int:
    return 60 * hour + minute


def _weekday(index: int, weekday: int, year: int, month: int) -> dt.date:
    """The day of a month with this `index` among those of its `weekday`."""
    return dt.date(year, month, [week[weekday] for week in monthcalendar(year, month) if week[weekday]][index])


_third_friday = partial(_weekday, 2, FRIDAY)
_last_tuesday, _last_thursday, _last_friday = (partial(_weekday, -1, day) for day in (TUESDAY, THURSDAY, FRIDAY))


def _vix_expiry(year: int, month: int) -> dt.date:
    """Thirty days before the next month's SPX options expire."""
    return US.last_open(_third_friday(year + month // 12, month % 12 + 1)) - 30 * DAY


@dataclass(frozen=True)
class Rules:
    """Where and when options trade and expire. Times are minutes after midnight in `zone`.

    A rule that has changed is a dictionary, whose keys are the days from which each value holds.

    Attributes:
        exchange: The value of `--exchange`, or None for the rules that are assumed of an unknown one.
        calendar: The code of its holidays in the package `holidays`, or None if it never closes.
        monthly: The monthly expiry of a year and a month, before holidays.
        also_closed: The month and day of each closure that `calendar` lacks.
        half_day: The close on the half days of `calendar`.
        overnight: When the session before the open begins. Below zero, that is on the evening before.
        settles: When an option expires, if that is before the close.
        european: Whether every such option is European.
        on_futures: Whether each expiry is priced off a future of its own.
        asset: One name for the underlying, where several roots share it.
    """

    exchange: str | None
    zone: str
    calendar: str | None
    opens: int
    closes: dict[dt.date, int]
    monthly: dict[dt.date, Callable[[int, int], dt.date]]
    also_closed: tuple[tuple[int, int], ...] = ()
    half_day: int | None = None
    overnight: dict[dt.date, int] = field(default_factory=dict)
    settles: int | None = None
    european: bool = False
    on_futures: bool = False
    asset: str | None = None

    def is_open(self, day: dt.date) -> bool:
        """Whether the calendar has trading on `day`."""
        if self.calendar is None:
            return True
        closed = day.weekday() > FRIDAY or (day.month, day.day) in self.also_closed
        return not closed and day not in _holidays(self.calendar, day.year, "public")

    def last_open(self, day: dt.date) -> dt.date:
        """`day`, or the last trading day before it."""
        while not self.is_open(day):
            day -= DAY
        return day

    def trading_day(self, day: dt.date) -> dt.date:
        """As `last_open`, but an unknown exchange may trade on any weekday."""
        return day if self.exchange is None and day.weekday() <= FRIDAY else self.last_open(day)

    def usual_close(self, day: dt.date) -> int:
        """The minute at which trading ends, if `day` is no half day."""
        return _in_force(self.closes, day)

    def close(self, day: dt.date) -> int:
        """The minute at which trading ends on `day`."""
        if self.half_day and day in _holidays(self.calendar, day.year, "half_day"):
            return self.half_day
        return self.usual_close(day)

    def is_overnight(self, day: dt.date, minute: int) -> bool:
        """Whether this time is in a session that runs up to the open of a trading day."""
        if minute >= self.opens:
            day, minute = day + DAY, minute - MINUTES_IN_A_DAY
        start = _in_force({ALWAYS: self.opens} | self.overnight, day)
        return minute >= start and self.is_open(day)

    def monthly_expiry(self, year: int, month: int) -> dt.date:
        """The day on which the options of a month expire."""
        return self.last_open(_in_force(self.monthly, dt.date(year, month, 1))(year, month))


US = Rules("us", "America/New_York", "XNYS", _at(9, 30), {ALWAYS: _at(16)}, {ALWAYS: _third_friday}, half_day=_at(13))
EUREX = Rules(
    "eurex",
    "Europe/Berlin",
    "ECB",
    opens=_at(9),
    closes={ALWAYS: _at(17, 30)},
    monthly={ALWAYS: _third_friday},
    also_closed=((12, 24), (12, 31)),  # [6]
)
NSE = Rules(
    "nse",
    "Asia/Kolkata",
    "XNSE",
    opens=_at(9, 15),
    closes={ALWAYS: _at(15, 30), dt.date(2026, 8, 3): _at(15, 40)},  # [5]
    monthly={ALWAYS: _last_thursday, dt.date(2025, 9, 1): _last_tuesday},  # [4]
    european=True,
)
DERIBIT = Rules("deribit", "UTC", None, 0, {ALWAYS: _at(24)}, {ALWAYS: _last_friday}, settles=_at(8), european=True)
UNKNOWN = replace(US, exchange=None, opens=_at(6), half_day=None)  # only the night is surely no time of trading
EXCHANGES = {"us": US, "eurex": EUREX, "nse": NSE, "deribit": DERIBIT}

_CBOE_NIGHTS = {dt.date(2015, 3, 1): _at(3), dt.date(2021, 11, 22): _at(20, 15) - MINUTES_IN_A_DAY}  # [1]
_index = partial(replace, european=True)
ROOTS: dict[str, Rules] = {
    root: rules
    for roots, rules in {
        "SPX": _index(US, asset="SPX", overnight=_CBOE_NIGHTS, settles=US.opens),
        "SPXW SPXPM SPXQ": _index(US, asset="SPX", overnight=_CBOE_NIGHTS),
        "XSP": _index(US, overnight=_CBOE_NIGHTS),
        "VIX VIXW": _index(
            US, asset="VIX", on_futures=True, overnight=_CBOE_NIGHTS, settles=US.opens, monthly={ALWAYS: _vix_expiry}
        ),
        "NDX RUT DJX": _index(US, settles=US.opens),
        "NDXP XND RUTW MRUT XEO": _index(US),
        "NIFTY BANKNIFTY FINNIFTY MIDCPNIFTY": NSE,
        "ODAX ODXS": _index(EUREX, asset="DAX", settles=_at(13)),  # [3] for the root ODXS
        "ODAP": _index(EUREX, asset="DAX"),  # [2]
        "OESX": _index(EUREX, asset="SX5E", settles=_at(12)),
        "OEXP": _index(EUREX, asset="SX5E"),  # [2]
    }.items()
    for root in roots.split()
}
BLOOMBERG_ROOTS = {"DAX": "ODAX", "DAXC": "ODXS", "SX5E": "OESX"}  # Bloomberg names the index, and not the root


class Vendor(NamedTuple):
    """What goes without saying in the files that `mark` finds, by their name, a line of text or a column's title."""

    mark: str
    date_order: str | None = None
    exchange: str | None = None
    presumed: str | None = None


VENDORS = {
    # The name of the file starts with the asset's, and an index's starts with a dollar sign or is among `ROOTS`.
    "Barchart, a stock": Vendor(rf"^(?!(?:{'|'.join(ROOTS)})-)[a-z]{{1,5}}-options-exp-\d", "mdy", "us", "american"),
    "Barchart": Vendor(r"barchart\.com|-exp-\d", "mdy", "us"),
    "NSE": Vendor(r"^option-chain-(ed|equity)-|^XpryDt$", "dmy", "nse"),
    "Cboe DataShop": Vendor(r"^bid_1545$", exchange="us"),
    "OptionMetrics": Vendor(r"^am_settlement$", exchange="us"),
}


def vendor_of(*texts: str) -> Vendor:
    """The first vendor whose mark is in one of `texts`, or one of whom nothing is known."""
    known = (one for one in VENDORS.values() if any(re.search(one.mark, text[:300], re.IGNORECASE) for text in texts))
    return next(known, Vendor(""))


def _in_force(history: dict[dt.date, T], day: dt.date) -> T:
    return history[max(start for start in history if start <= day)]


@cache
def _holidays(calendar: str, year: int, category: str) -> frozenset[dt.date]:
    import holidays

    return frozenset(holidays.financial_holidays(calendar, years=year, categories=category))
