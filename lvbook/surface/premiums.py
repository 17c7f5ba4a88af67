"""American quotes as European ones, with each early-exercise premium priced under a surface."""

from dataclasses import replace

import numpy as np

from lvbook.market import dividends, parity
from lvbook.market.curves import Curves
from lvbook.market.estimate import Fit
from lvbook.market.pairs import Pairs
from lvbook.market.quotes import Parity, Quotes
from lvbook.pricing import american
from lvbook.pricing.diffusion import LocalVol, breaks_of
from lvbook.support.arrays import Array
from lvbook.surface.values import Values


def under(local_vol: LocalVol, curves: Curves, quotes: Quotes) -> Quotes:
    """`quotes` with these `curves`, and with the premiums of `local_vol` in place of those that were taken off."""
    if not quotes.premiums_off:
        return quotes
    premium = priced(local_vol, curves, quotes.strike, quotes.maturity, quotes.is_call, quotes.underlying)
    prices = {name: getattr(quotes, name) + quotes.premium - premium for name in ("price", "bid", "ask")}
    return replace(quotes, **prices, premium=premium, curves=curves)


def priced(local_vol: LocalVol, curves: Curves, strike: Array, maturity: Array, is_call: Array, on: str) -> Array:
    """The premiums of options `on` a "spot" or a "future"."""
    surface = getattr(local_vol, "__self__", None)
    terms, quoted = (strike, maturity, is_call), surface.maturities if isinstance(surface, Values) else ()
    return american.premium(local_vol, *terms, curves=curves, breaks=breaks_of(local_vol), quoted=quoted, underlying=on)


def read_again(surface: Values, quotes: Quotes) -> Quotes:
    """`quotes` with the curves that parity gives under the surface's premiums, and the premiums under those curves.

    Parity needs to know how a premium moves with the rate and the forward, and the lattice tells that well enough.
    So the lattice stays, and only its distance from the surface's premium is taken off the prices.
    """
    if quotes.parity is None or quotes.parity.curves is not quotes.curves:  # they are the caller's own
        return under(surface.local_vol, quotes.curves, quotes)
    fit, live = quotes.parity.fit, quotes.live()
    pairs = Pairs.of(parity.expiries(live[live["maturity"].isin(fit.carry.times)]), quotes.curves)
    if not len(pairs):
        return under(surface.local_vol, quotes.curves, quotes)
    sides = np.array([[True], [False]])
    exact = priced(surface.local_vol, quotes.curves, pairs.strike, pairs.maturity, sides, quotes.underlying)
    european = replace(pairs, prices=pairs.prices - exact)
    lattice = Fit.at(fit.carry, fit.terms, pairs).moved(0.0).premiums
    fit = Fit.at(fit.carry, fit.terms, replace(pairs, prices=european.prices + lattice)).solved()
    curves = dividends.with_spot(fit.curves, quotes.spot)
    moved = replace(surface, curves=curves)
    return replace(under(moved.local_vol, curves, quotes), parity=Parity(fit, curves))
