"""A surface's curves, volatilities and dividends as QuantLib's objects."""

from typing import Any

import numpy as np

from lvbook.desk.risk.carry import carry
from lvbook.desk.risk.daily import Daily
from lvbook.support.arrays import Array
from lvbook.support.days import DAYS_IN_A_YEAR
from lvbook.support.quantlib import quantlib

INSTANT = 1e-7  # years
THETA_TOLERANCE = 0.5  # the share of theta at the money that a jump in the first day's forward may make up


def process(daily: Daily, start: Any, black: Any, still: float = 0.0) -> Any:
    """The process whose day 0 is the date `start`. Nothing in it extrapolates past the last day.

    With `still`, the asset does not move in the last so many days, and has their variance just before.
    """
    ql, counter = quantlib(), quantlib().Actual365Fixed()
    spot, yields = _spot_and_yields(daily)

    def curve(factors: Array) -> Any:
        return ql.YieldTermStructureHandle(ql.DiscountCurve(dates(start, daily.days), factors.tolist(), counter))

    edges, y, sigma = _stilled(*daily.local_vol(), still) if still else daily.local_vol()
    # σ is constant in time on each cell and moves with the forward, so a cell has a slice just inside each end.
    inset = np.minimum(DAYS_IN_A_YEAR * INSTANT, np.diff(edges) / 4)
    slices = np.c_[edges[:-1] + inset, edges[1:] - inset].reshape(-1, 1)
    times = np.interp(slices, np.arange(len(daily.times)), daily.times)
    strikes = daily.level(y.repeat(2, axis=0), times)
    whole = sigma.repeat(2, axis=0) * (1 - daily.surface.curves.floor(times) / strikes)
    slices[[0, -1], 0] = edges[[0, -1]]
    years = (slices.ravel() / DAYS_IN_A_YEAR).tolist()
    strikes *= 1 + 1e-12 * np.arange(strikes.shape[1])  # they must increase, even on the floor
    local = ql.FixedLocalVolSurface(start, years, strikes.tolist(), ql.Matrix(whole.T.tolist()), counter)
    local.enableExtrapolation()
    return ql.GeneralizedBlackScholesProcess(
        ql.QuoteHandle(ql.SimpleQuote(spot)),
        curve(yields),
        curve(daily.surface.discount(daily.times[daily.days])),
        ql.BlackVolTermStructureHandle(black),
        ql.LocalVolTermStructureHandle(local),
    )


def _spot_and_yields(daily: Daily) -> tuple[float, Array]:
    """The spot, and the yield's discount factors on `daily.days` under which QuantLib's forwards are the surface's.

    QuantLib's theta takes any jump from the spot to the first day's forward for a cost of waiting. At the money, as
    shares of the spot, the jump adds half of itself and a day's decay is about deviation / (5 days). Where that would
    spoil theta the spot is stale, and the one that the forwards imply takes its place.
    """
    surface, times = daily.surface, daily.times[daily.days]
    forwards, (days, cash) = surface.forward(times), daily.dividends
    after_paying = forwards - (daily.days[:, None] == days) @ cash
    growth = forwards[1:] / after_paying[:-1]
    jump = float(np.log(growth[0]) - carry(surface, times[1]))
    life = min(times[-1], surface.maturities[-1])
    decay = float(daily.diffusion.deviation(life)[0]) / (5 * DAYS_IN_A_YEAR * life)
    if abs(jump) / 2 <= THETA_TOLERANCE * decay:
        jump = 0.0
    growth[0] /= np.exp(jump)
    return surface.spot + after_paying[0] * np.expm1(jump), np.cumprod(np.r_[1.0, growth]) * surface.discount(times)


def _stilled(edges: Array, y: Array, sigma: Array, still: float) -> tuple[Array, Array, Array]:
    """The cells of `Daily.local_vol`, with the variance of the last `still` days moved into as many before them."""
    end = edges[-1]
    finer = np.r_[edges[edges < end - 2.001 * still], end - 2 * still, end - still, end]
    cells = np.minimum(np.searchsorted(edges, (finer[:-1] + finer[1:]) / 2) - 1, len(sigma) - 1)
    sigma = sigma[cells]
    sigma[-2], sigma[-1] = np.hypot(sigma[-2], sigma[-1]), 1e-3 * sigma[-1]
    return finer, y[cells], sigma


def implied(daily: Daily, start: Any) -> Any:
    """Implied volatilities, by which QuantLib's analytic engines price and the others size their meshes."""
    ql, (days, strikes, vols) = quantlib(), daily.implied_vol()
    flat, table = ql.BlackVarianceSurface.ConstantExtrapolation, ql.Matrix(vols.T.tolist())
    surface = ql.BlackVarianceSurface(
        start, ql.NullCalendar(), dates(start, days), strikes.tolist(), table, ql.Actual365Fixed(), flat, flat
    )
    surface.enableExtrapolation()
    return surface


def dates(start: Any, days: Array) -> list[Any]:
    """The dates so many `days` after `start`."""
    return [start + int(day) for day in days]
