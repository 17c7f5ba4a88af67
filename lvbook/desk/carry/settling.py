"""Making an American chain's premiums, forwards and rate agree with the surface that is fitted to them."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from lvbook.desk.carry import fates, lattice, parity
from lvbook.desk.carry.american import premium_under
from lvbook.desk.carry.estimate import Fit
from lvbook.desk.carry.pairs import Pairs
from lvbook.market.quotes import Quotes
from lvbook.spline import train
from lvbook.spline.settings import Settings
from lvbook.surface import Surface
from lvbook.surface.model import Model
from lvbook.surface.repricing import under
from lvbook.surface.resolution import price_resolution, vega

MOST_ROUNDS = 5
SETTLED = 0.25  # of a half-spread: how far a round may still move a quote's time value
SETTLED_VOL = 5e-4  # the same in volatility. It is what counts for a quote with no spread
MOST_MOVING = 0.05  # the share of the quotes that may move further
UNSETTLED = (
    f"The early-exercise premiums were still moving after {MOST_ROUNDS} rounds. "
    "Give --rate and --dividends if you know them."
)


class Settled(NamedTuple):
    """The quotes after the last round, the spline that gave their premiums, and the figures to record."""

    quotes: Quotes
    model: Model | None
    details: dict[str, Any]


def settle(quotes: Quotes, settings: Settings, model: Model | None = None) -> Settled:
    """Fit a spline, price the premiums under it, read the curves from parity again, and repeat until nothing moves."""
    rounds, moving = 0, True
    while moving and rounds < MOST_ROUNDS:
        model = train.fit(quotes.displaced(), replace(settings, bands=False), warm_start=model).model
        before, quotes = quotes, _read_again(Surface.of(model, quotes), quotes)
        quotes = _damped(before, quotes)
        rounds, moving = rounds + 1, _share_moved(before, quotes) > MOST_MOVING
    if moving:
        quotes = _with_chain(quotes, warnings=(*quotes.warnings, UNSETTLED))
    last = quotes.maturity.max()
    return Settled(quotes, model, {"rounds": rounds, "rate": -np.log(quotes.curves.discount(last)) / last})


def _read_again(surface: Surface, quotes: Quotes) -> Quotes:
    """`quotes` with the curves that parity gives under the surface's premiums, and the premiums under those curves.

    Parity needs to know how a premium moves with the rate and the forward, and the lattice tells that well enough.
    So the lattice stays, and only its distance from the surface's premium is taken off the prices.
    """
    fit = _parity_behind(quotes)
    live = fates.live(quotes)
    pairs = fit and Pairs.of(parity.expiries(live[live["maturity"].isin(fit.carry.times)]), quotes.curves)
    if not fit or not pairs:
        return under(surface, quotes)
    exact = premium_under(surface, pairs.strike, pairs.maturity, [[True], [False]])
    rough = Fit.at(fit.carry, fit.terms, pairs).moved(0.0).premiums
    fit = Fit.at(fit.carry, fit.terms, replace(pairs, prices=pairs.prices - exact + rough)).solved()
    curves = fit.curves_from(quotes.spot)
    return _with_chain(under(replace(surface, curves=curves), quotes), parity=fit)


def _damped(before: Quotes, after: Quotes) -> Quotes:
    """`after`, with each premium moved only as far as Newton's method would move it.

    A higher premium leaves a lower European price, so a lower σ, and so a lower premium in the next round. If the
    premium rises by g for each unit that σ adds to the European price, the rounds swing unless a step is divided by
    1 + g. Before a large dividend, a call's g is well above 1.
    """
    vols, terms = (
        np.nan_to_num(after.implied_vol(), nan=after.typical_vol()),
        (after.strike, after.maturity, after.is_call),
    )
    low, high = (
        lattice.premium(*terms, vols * factor, after.curves, after.underlying == "future") for factor in (1, 1.05)
    )
    gain = np.maximum(high - low, 0) / (0.05 * vols * vega(after, vols) + price_resolution(after))
    back = (before.premium - after.premium) * gain / (1 + gain)
    prices = {name: getattr(after, name) - back for name in ("price", "bid", "ask")}
    return _with_chain(replace(after, **prices), premium=after.premium + back)


def _parity_behind(quotes: Quotes) -> Fit | None:
    """The fit that gives the quotes' curves, or None if the curves are the caller's own."""
    if (fit := getattr(quotes.chain, "parity", None)) is None:
        return None
    ours, theirs = fit.curves_from(quotes.spot).to_arrays(), quotes.curves.to_arrays()
    return fit if all(np.array_equal(ours[name], theirs[name]) for name in ours) else None


def _with_chain(quotes: Quotes, **changes: Any) -> Quotes:
    return replace(quotes, chain=replace(quotes.chain, **changes))  # type: ignore[type-var]


def _share_moved(before: Quotes, after: Quotes) -> float:
    """The share of the quotes whose implied volatility has moved by more than their price can tell."""
    vols = after.implied_vol()
    slope = vega(after, vols)
    allowed = np.fmax(SETTLED * (after.ask - after.bid) / 2, np.fmax(SETTLED_VOL * slope, price_resolution(after)))
    return float(np.mean(slope * abs(vols - before.implied_vol()) > allowed))
