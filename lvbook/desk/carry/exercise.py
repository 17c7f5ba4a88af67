"""What prices say about whether options can be exercised early."""

import numpy as np
import pandas as pd

from lvbook.desk.carry import fates, lattice, parity
from lvbook.desk.carry.model import SPOT_ERROR
from lvbook.desk.carry.pairs import PRICE_NOISE, SPREAD_NOISE
from lvbook.market import black
from lvbook.market.curves import Curves
from lvbook.market.quotes import Quotes
from lvbook.support.arrays import Array
from lvbook.support.errors import InputError
from lvbook.surface.resolution import vega

VOL_POINT = 0.01
FEWEST, MOST = 3, 0.75  # how many of the options that could show it must be cheaper than their exercise value
ON_THE_LINE = 0.95  # the share of a plainly European chain's pairs that meet parity within their spreads
STEEPEST_WING = 1.5  # times the volatility at the money
SMILE = range(5, 26)  # how many of an expiry's quotes are enough to judge its smile, and how many are used
LATTICE_NOISE = 3e-4  # in volatility
# The roughness of the American smiles over that of the European ones, at which they speak for each style.
FOR_EUROPEAN = 1.5
FOR_AMERICAN = 0.5  # with one kind alone, where a smile's own bend can look like a premium. With both it is 1


def plainly_european(options: pd.DataFrame, expiries: list[parity.Expiry], curves: Curves, spot: float | None) -> bool:
    """Whether options are offered below their exercise value, and are not stale: parity holds as it stands."""
    on_the_line = []
    for expiry in expiries:
        line = curves.discount(expiry.maturity) * (curves.forward(expiry.maturity) - expiry.strike)
        allowed = expiry.noise / 2 if expiry.has_spreads else 3 * expiry.least_scatter + 1e-5 * curves.spot
        on_the_line.append(abs(expiry.difference - line) <= allowed)
    return np.concatenate(on_the_line).mean() >= ON_THE_LINE and _agree(
        _witnesses(options, curves, spot or curves.spot)
    )


def of_deep_options(options: pd.DataFrame, curves: Curves) -> str | None:
    """The style that options deep in the money show without parity, if they show one.

    A European price crosses the exercise value at one strike. American ones come down to it, and stay there.
    """
    if _agree(_witnesses(options, curves, curves.spot)):
        return "european"
    sign, strike, maturity = np.where(options["kind"] == "call", 1, -1), options["strike"], options["maturity"]
    now, rounding = sign * (curves.spot - strike), PRICE_NOISE * curves.spot
    bid, ask = options["bid"].fillna(options["price"] - rounding), options["ask"].fillna(options["price"] + rounding)
    loss = now - sign * curves.discount(maturity) * (curves.forward(maturity) - strike)  # from holding to expiry
    deep = (now > 0) & (loss > ask - bid)
    stay = (deep & (bid <= now) & (now <= ask)).groupby(maturity).sum()
    return "american" if stay.max() >= FEWEST and not (deep & (ask < now)).any() else None


def _witnesses(options: pd.DataFrame, curves: Curves, spot: float) -> pd.Series:
    """For each option that would be offered below its exercise value if it were European, whether it is."""
    sign, strike, maturity = np.where(options["kind"] == "call", 1, -1), options["strike"], options["maturity"]
    spots = np.where(sign > 0, min(spot, curves.spot), max(spot, curves.spot)) * (1 - sign * SPOT_ERROR)
    now, ask = sign * (spots - strike), options["ask"].fillna(options["price"])
    later = sign * curves.discount(maturity) * (curves.forward(maturity) - strike)
    # The cheaper side of a strike is its time value.
    sides = options.groupby(["maturity", "strike"])["price"]
    value = sides.transform("min").where(sides.transform("count") > 1)
    if value.notna().any():
        return (ask < now)[(now > 0) & (later + value + ask - options["price"] < now)]
    # With one side alone, an option that is too cheap even for a European one is stale.
    witness = (now > 0) & (np.fmin(ask, later + _most_time_value(options, curves) + ask - options["price"]) < now)
    return ((ask < now) & (ask > later - SPOT_ERROR * spot))[witness]


def _agree(witnesses: pd.Series) -> bool:
    return bool(witnesses.sum() >= FEWEST and witnesses.mean() > MOST)


def _most_time_value(options: pd.DataFrame, curves: Curves) -> Array:
    """Each option's time value in money, at a volatility well above that of its expiry's quote nearest the money."""
    maturity, price = options["maturity"].to_numpy(), options["price"].to_numpy()
    y, unit = curves.log_moneyness(options["strike"], maturity), curves.unit(maturity)
    value = price / unit - black.intrinsic(y, options["kind"] == "call")
    nearest, slot = np.unique(pd.Series(abs(y)).groupby(maturity).transform("idxmin"), return_inverse=True)
    deviation = np.nan_to_num(black.implied_vol(y[nearest], 1.0, value[nearest]), nan=1.0)
    return unit * black.time_value(y, STEEPEST_WING * deviation[slot])


def check_european(quotes: Quotes, presumed: bool) -> None:
    """Refuse to take `quotes` for European ones by a guess that could move a volatility by a point.

    A smile is smooth, and premiums are not: they jump where puts give way to calls, and bend up in the money. So the
    style that leaves the smiles nearer to parabolas has their support. A style that is `presumed` needs none, unless
    deep options or the smiles speak against it.
    """
    smiles = _smiles(quotes)
    shifts = (smiles["european"] - smiles["american"]).fillna(np.inf).groupby(smiles["maturity"]).transform("max")
    if not shifts.max() >= VOL_POINT:
        return
    needed = FOR_EUROPEAN
    if presumed and (~_witnesses(fates.live(quotes), quotes.curves, quotes.spot)).sum() < FEWEST:
        needed = FOR_AMERICAN if len(set(quotes.is_call)) == 1 else 1.0
    telling = smiles[shifts > VOL_POINT / 2].dropna().groupby("maturity")
    ratios = [_roughness(one, "american") / _roughness(one, "european") for _, one in telling if len(one) in SMILE]
    if np.median(ratios or 1.0) < needed:
        raise InputError(
            "The prices do not show that the options are European, and early exercise would move a volatility by a "
            "point or more. Give --exercise european (most index options) or american (most stocks and funds)."
        )


def _smiles(quotes: Quotes) -> pd.DataFrame:
    """The volatilities within a deviation of the forward under each style, with the noise that their spreads allow."""
    is_near = abs(quotes.log_moneyness) < quotes.implied_vol() * np.sqrt(quotes.maturity)
    expiries = pd.Series(quotes.maturity)[is_near].groupby(quotes.maturity[is_near])
    step = np.ceil(expiries.transform("size") / max(SMILE))
    near = quotes.select(step.index[expiries.cumcount() % step == 0])
    terms = near.strike, near.maturity, near.is_call, near.price, near.price  # a wide bid says nothing of the premium
    premium = lattice.implied_premium(*terms, near.curves, near.underlying == "future")
    vols = {"european": near.implied_vol(), "american": near.implied_vol(near.price - premium)}
    noise = np.fmax(SPREAD_NOISE * (near.ask - near.bid) / vega(near, vols["european"]), LATTICE_NOISE)
    return pd.DataFrame({"maturity": near.maturity, "y": near.log_moneyness, "noise": noise, **vols})


def _roughness(smile: pd.DataFrame, style: str) -> float:
    """The root mean square of one smile's distance from a parabola, with its noise added."""
    parabola = np.polynomial.Polynomial.fit(smile["y"], smile[style], 2)
    return float(np.sqrt(np.mean((smile[style] - parabola(smile["y"])) ** 2 + smile["noise"] ** 2)))
