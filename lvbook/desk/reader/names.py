"""The table of column names, and the roles that it gives to a row of titles."""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from lvbook.support.errors import InputError

MAYBE_DATES = ("timestamp", "quotetime", "creationtimestamp", "snapshot", "datetime")  # only if they hold dates
# Names without case, accents, spaces or punctuation. Where a file has two for a role, the earlier wins.
NAMES = {
    "strike": "strike strikes strikeprice k exerciseprice strikepx strk strkpric basispreis 行权价 执行价 履約價",
    "moneyness": "moneyness strikepct strikepercent relativestrike ks ks0 strikespot",
    "kind": "kind optiontype cpflag callput putcall cp pc right opttype optiontyp optntp callorput type typ iscall "
    "isput side contracttype 期权类型 类型 買賣權",
    "bid": "bid bestbid bidprice bidpx pxbid bestbidprice bp geld 买价 买入价 買價",
    "ask": "ask offer bestoffer bestask askprice offerprice askpx pxask bestaskprice ap brief 卖价 卖出价 賣價",
    "price": "price optionprice mid midprice midpoint premium mark markprice preis prix actualprice realprice",
    "last": "settlement settle settleprice settlementprice sttlmpric last lastprice lastsale ltp close closeprice "
    "clspric pxlast 结算价 最新价 收盘价 結算價",
    "vol": "impliedvol impliedvolatility iv implvolatility implvol ivol ivm markiv midiv vol volatility sigma",
    "bid_vol": "bidiv ivbid bidimpliedvol bidimpliedvolatility bidvolatility bidvol volbid",
    "ask_vol": "askiv ivask askimpliedvol askimpliedvolatility askvolatility askvol volask",
    "expiry": "expiration expiry expirationdate expirygroup expirydate exdate exdt expdate expiredate expirdate "
    "expirydt xprydt lasttradedateorcontractmonth optionexpiration maturitydate maturity exp expires tenor term t tau "
    "ttm tte timetomaturity timetoexpiry timetoexpiration months verfall falligkeit echeance 到期日",
    "years": "years yearstoexpiry yearstomaturity yearfraction texp yte",
    "days": "days dte daystoexpiry daystoexpiration daystomaturity",
    "symbol": "contractsymbol optionsymbol occsymbol osi instrumentname contractname contract symbol instrument "
    "option ticker",
    "date": "quotedatetime quotereadtime quotedate date tradedate asof asofdate valuationdate pricingdate datadate "
    "effectivedate businessdate pricedate tradingdate traddt datum 交易日期 日期 " + " ".join(MAYBE_DATES),
    "snapshot": "sessiondate snapshotdate downloaddate",
    "time": "timeofday snapshottime",
    "traded": "lasttradedate lasttradetime lasttradedatetime tradetimeinlong quotetimeinlong biddate latestquotet",
    "spot": "spot spotprice underlyinglast underlyingprice underlyingclose activeunderlyingprice stockprice "
    "stockpriceclose underlyingvalue undrlygpric undprice stkpx currentprice indexlevel s0 s underlying",
    "forward": "forward forwardprice fwd fwdprice impfwd impliedforward forwards futuresprice futureprice f0 f",
    "dividend": "dividendyield divyield dividend dividends div q",
    "index": "indexprice estimateddeliveryprice",
    "spot_bid": "underlyingbid",
    "spot_ask": "underlyingask",
    "asset": "underlyingsymbol underlyingticker tckrsymb secid",
    "root": "root optionroot",
    "am": "amsettlement",
    "special": "ssflag nonstandard",
    "style": "exercisestyle style exercise exercisetype optionstyle",
}
SIDED = ("bid", "ask", "price", "last", "vol", "bid_vol", "ask_vol", "symbol")
NEEDS = {
    "strike": {"strike", "symbol", "moneyness"},
    "expiry": {"expiry", "years", "days", "symbol"},
    "price": {"price", "last", "vol", "bid", "bid_vol"},
}
KINDS = {
    **dict.fromkeys(["c", "call", "calls", "ce", "认购", "看涨", "認購", "買權"], "call"),
    **dict.fromkeys(["p", "put", "puts", "pe", "认沽", "看跌", "認沽", "賣權"], "put"),
}
SIDES = {"calls": "call", "call": "call", "c": "call", "puts": "put", "put": "put", "p": "put"}
MARKET = {"market", "mkt", "observed", "obs", "quoted"}  # words that mark a price or a volatility as the market's
MODEL = {"model", "mc", "bs", "bsm", "theo", "theoretical", "fit", "fitted", "calibrated", "heston", "svi"}
ROLES = (*NAMES, *(f"{side}_{role}" for side in ("call", "put") for role in SIDED))
_WORD = re.compile(r"(?i:market|mkt)|[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
MARKED = -1  # the rank of a title with a word of `MARKET`
_RANKS = {name: (role, rank) for role, names in NAMES.items() for rank, name in enumerate(names.split())}


def simplify(title: Any) -> str:
    """A title in lower-case letters and digits alone."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", str(title)[:200]).casefold())


def kind_of(word: Any) -> str | None:
    """Call or put, if a cell or a key says one of them."""
    return KINDS.get(re.sub(r"(american|european|option|期权)\W*|\W+$", "", str(word)[:100].lower()).strip())


def unsided(role: str) -> str:
    """A role without its `call_` or `put_`."""
    return role.removeprefix("call_").removeprefix("put_")


def role(title: Any) -> str:
    """The role that a column title suggests, or nothing."""
    return (role_of(title) or ("",))[0]


@lru_cache(maxsize=4096, typed=True)
def role_of(title: Any) -> tuple[str, int] | None:
    """The role that a column title suggests, and its rank among the names of that role."""
    title = str(title)[:200]
    words = [word.lower() for word in _WORD.findall(title)]
    if MARKET & {*words}:
        role, _ = role_of("".join(word for word in words if word not in MARKET) or "price") or ("", 0)
        return (role, MARKED) if unsided(role) in SIDED else (role, 99) if role in ("date", "spot") else None
    if MODEL & {*words} and not {"bs", "implied"} <= {*words}:  # the market's volatility is implied by Black-Scholes
        return None
    whole = simplify(title)
    unit = re.fullmatch(r"(.+?)(?:in)?(years|yrs|days)", whole)
    if unit and _RANKS.get(unit[1], ("",))[0] == "expiry":
        return ("days" if unit[2] == "days" else "years"), 0
    # A unit in brackets, a snapshot's time and the number that pandas adds to a repeat say nothing of the role.
    bare = re.sub(r"(?<=[a-z]{3})(\d+|eod|utc)$", "", simplify(re.sub(r"(?<=\w)\s*[(\[].*", "", title)))
    for name in (whole, bare):
        if name in _RANKS:
            return _RANKS[name]
        for mark, side in SIDES.items():
            for rest in {name.removeprefix(mark), name.removesuffix(mark)} - {name}:
                role, rank = _RANKS.get(rest or "price", ("", 0))
                if role in SIDED:
                    return f"{side}_{role}", rank if rest else 99
    return None


def roles(titles: list[Any], named: Mapping[str, str | int]) -> dict[str, list[int]]:
    """For each role, the positions of its best title: more than one if that title is repeated.

    `named` is the caller's choice for some roles: a title, or a column number from 1.
    """
    if unknown := [role for role in named if role not in ROLES and role != "maturity"]:
        raise InputError(f"--column knows no role {unknown[0]!r}. The roles are {', '.join(ROLES)}.")
    found: dict[str, list[int]] = {}
    for role, wanted in named.items():
        places = [place for place, title in enumerate(titles) if str(title).strip() == str(wanted)]
        places = places or [place for place, title in enumerate(titles) if simplify(title) == simplify(wanted)]
        if not places and str(wanted).isdecimal() and 0 < int(wanted) <= len(titles):
            places = [int(wanted) - 1]
        found["expiry" if role == "maturity" else role] = places
    taken = {place for places in found.values() for place in places}
    # A column that the caller named replaces its rivals as well.
    for rivals in ({"expiry", "years", "days"}, {"price", "last", "vol"}):
        if rivals & found.keys():
            found = {role: [] for role in rivals} | found
    guesses = [(guess, place) for place, title in enumerate(titles) if (guess := role_of(title))]
    for (role, _), place in sorted(guesses):
        if role not in found and place not in taken:
            stem = _stem(titles[place])
            found[role] = [at for _, at in guesses if _stem(titles[at]) == stem and at not in taken]
    # A file may give its maturity twice, its quote date and its time apart, or its underlying's price and name.
    for role, second in (("expiry", "other_expiry"), ("date", "time"), ("spot", "label")):
        rest = [at for guess, at in sorted(guesses) if guess[0] == role and at not in {*found.get(role, ()), *taken}]
        if rest and role not in named and found.get(role) and second not in found:
            found[second] = rest[:1]
    return {role: places for role, places in found.items() if places}


def _stem(title: Any) -> str:
    return simplify(re.sub(r"\.\d$", "", str(title).strip()))
