"""Andreasen and Huge's one-step interpolation, as QuantLib implements it."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from lvbook.baselines.tabulated import tabulate
from lvbook.market import black
from lvbook.market.quotes import Quotes
from lvbook.support.arrays import Array
from lvbook.support.days import DAYS_IN_A_YEAR
from lvbook.support.errors import InputError, TrainingError
from lvbook.support.quantlib import quantlib
from lvbook.surface.model import Fit

INTERPOLATIONS = {"cubic": "CubicSpline", "linear": "Linear", "constant": "PiecewiseConstant"}
DAYS = 7300  # QuantLib counts whole days, so the horizon is stretched to this many and volatilities shrunk


@dataclass(frozen=True)
class Settings:
    """Options of `method="andreasen-huge"`.

    Attributes:
        interpolation: Of volatility between strikes: "cubic", "linear" or "constant".
    """

    interpolation: str = "cubic"

    def __post_init__(self) -> None:
        if self.interpolation not in INTERPOLATIONS:
            raise InputError(f"interpolation must be one of {', '.join(INTERPOLATIONS)}.")


def interpolation(quotes: Quotes, settings: Settings) -> tuple[Any, float]:
    """QuantLib's object in forward units, not yet calibrated, and its years in one of ours."""
    ql, stretch = quantlib(), DAYS / DAYS_IN_A_YEAR / quotes.maturity.max()
    today, options = ql.Settings.instance().evaluationDate, ql.CalibrationSet()
    for y, maturity, vol in zip(quotes.log_moneyness, quotes.maturity, quotes.implied_vol(), strict=True):
        if np.isfinite(vol):
            payoff = ql.PlainVanillaPayoff(ql.Option.Call if y > 0 else ql.Option.Put, np.exp(y))
            exercise = ql.EuropeanExercise(today + max(round(DAYS_IN_A_YEAR * stretch * maturity), 1))
            options.push_back((ql.VanillaOption(payoff, exercise), ql.SimpleQuote(vol / np.sqrt(stretch))))
    zero = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.0, ql.Actual365Fixed()))
    method = ql.AndreasenHugeVolatilityInterpl
    shape = getattr(method, INTERPOLATIONS[settings.interpolation])
    return method(options, ql.QuoteHandle(ql.SimpleQuote(1.0)), zero, zero, shape, method.CallPut), stretch


def fit(quotes: Quotes, settings: Settings, *, progress: bool = False) -> Fit:
    """Calibrate expiry by expiry. Quotes with no implied volatility cannot be given to QuantLib."""
    surface, stretch = interpolation(quotes, settings)
    call = quantlib().Option.Call

    def time_value(y: Array, maturity: Array) -> Array:
        prices = np.vectorize(lambda y, time: surface.optionPrice(stretch * time, np.exp(y), call))(y, maturity)
        return prices - black.intrinsic(y, True)

    def variance(y: Array, maturity: Array) -> Array:
        return stretch * np.vectorize(lambda y, time: surface.localVol(stretch * time, np.exp(y)))(y, maturity) ** 2

    try:
        model, details = tabulate(quotes, time_value, variance)
    except RuntimeError as error:
        raise TrainingError(f"QuantLib could not interpolate these quotes: {error}") from None
    details["quotes_without_vol"] = int(np.isnan(quotes.implied_vol()).sum())
    expiries = len(np.unique(quotes.maturity))
    return Fit(model, asdict(settings), expiries, True, "QuantLib fitted each expiry in turn", details=details)
