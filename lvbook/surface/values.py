"""Volatilities and prices in market units."""

import datetime as dt
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lvbook.market import black
from lvbook.market.curves import Curves
from lvbook.market.quotes import is_call
from lvbook.pricing.diffusion import Diffusion
from lvbook.support.arrays import Array, finite, positive
from lvbook.support.days import Calendar, When
from lvbook.support.errors import FuturesWarning, InputError
from lvbook.surface import averages
from lvbook.surface.continued import ContinuedModel
from lvbook.surface.model import Model, in_chunks


@dataclass(frozen=True, eq=False, repr=False)
class Values:
    """The numbers of a `Surface`, which its check, its picture and its export are built on."""

    model: Model
    curves: Curves
    quoted: Array
    metrics: dict[str, Any] = field(default_factory=dict)
    history: dict[str, Array] = field(default_factory=dict)

    @property
    def spot(self) -> float:
        """The price of the asset today."""
        return self.curves.spot

    @property
    def date(self) -> dt.date | None:
        """The day of the quotes, if it is known. With it, a date may go wherever a maturity does."""
        date = self.metrics.get("date")
        return dt.date.fromisoformat(date) if date else None

    @property
    def underlying(self) -> str:
        """Either "spot", for options on one asset, or "future" where each expiry has its own future."""
        return self.metrics.get("underlying") or "spot"

    @property
    def exercise(self) -> str:
        """The style of the quotes, "european" or "american", which is the default of `price` and `greeks`."""
        return self.metrics.get("exercise") or "european"

    @property
    def maturities(self) -> Array:
        """The quoted maturities."""
        return self.quoted[:, 0]

    @property
    def strike_range(self) -> tuple[float, float]:
        """The lowest and the highest quoted strike."""
        return float(self.quoted[:, 1].min()), float(self.quoted[:, 2].max())

    @property
    def breaks(self) -> Array:
        """The times at which σ may jump, in order. A pricer's steps should land on them."""
        listed = np.r_[self._continued.breaks, self.curves.eves]
        return np.union1d(
            self.maturities, listed[abs(listed[:, None] - np.r_[0.0, self.maturities]).min(axis=1) > 1e-9]
        )

    @cached_property
    def _continued(self) -> Model:
        """The model, at every time."""
        return ContinuedModel.of(self.model, self.maturities, self.curves)

    @property
    def _diffusion(self) -> Diffusion:
        """That of the asset less its cash dividends, over its forward."""
        return replace(self._continued.diffusion, breaks=self.breaks)

    def years(self, maturity: When) -> Array:
        """A maturity in years, given as years, as a tenor such as "3M", or as a date.

        A month is a twelfth of a year. A date is YYYY-MM-DD, or one of Python, pandas, NumPy or QuantLib. It stands for
        its last quoted expiry, or else for the usual hour of expiry. With a time of day it stands for
        that moment on the exchange's clock.
        """
        return self._years("maturity", maturity)[()]

    def covers(self, strike: ArrayLike, maturity: When) -> Array:
        """Whether a point lies within the quoted region. Beyond it σ is an extrapolation.

        The region runs from the first quoted maturity to the last, and its edges join each expiry's lowest
        and highest strike with straight lines.
        """
        strike, maturity = positive("strike", strike), self.years(maturity)
        (times, low, high), slack = self.quoted.T, 1 + 1e-9
        in_time = (maturity * slack >= times[0]) & (maturity <= times[-1] * slack)
        above, below = (
            strike * slack >= np.interp(maturity, times, low),
            strike <= np.interp(maturity, times, high) * slack,
        )
        return in_time & above & below

    def forward(self, maturity: When) -> Array:
        """The forward price."""
        return self.curves.forward(self.years(maturity))

    def discount(self, maturity: When) -> Array:
        """The discount factor."""
        return self.curves.discount(self.years(maturity))

    def local_vol(self, strike: ArrayLike, maturity: When) -> Array:
        """σ(K, T), finite and positive at every positive strike and from maturity 0.

        The cash dividends to come are certain, so σ all but vanishes at and below their value.
        """
        return self._volatility(self._continued.local_vol, strike, maturity)

    def local_vol_band(self, strike: ArrayLike, maturity: When, level: float = 0.9) -> tuple[Array, Array]:
        """The low and the high end of a band that holds σ(K, T) with probability `level`, point by point.

        It allows for noise in the quotes and for the gaps between them. It leaves out errors in the forwards
        and rates, and whether the market follows a local volatility at all. Only the spline method has one.
        """
        deviations = self._deviations(level)
        low, high = (partial(self._continued.band, deviations=side * deviations) for side in (-1, 1))
        return self._volatility(low, strike, maturity), self._volatility(high, strike, maturity)

    def mean_local_vol(self, strike: ArrayLike, start: When, end: When) -> Array:
        """The root of the mean of σ(K, t)² from `start` to `end`, at a fixed strike.

        The quotes fix this far better than σ on one day, which jumps at weekends and at events.
        """
        shape, strike, rule = self._spans(strike, start, end)
        return np.sqrt(rule.shares @ self.local_vol(strike, rule.times) ** 2).reshape(shape)[()]

    def mean_local_vol_band(self, strike: ArrayLike, start: When, end: When, level: float = 0.9) -> tuple[Array, Array]:
        """The low and the high end of a band that holds `mean_local_vol` with probability `level`.

        It is narrower than the mean of `local_vol_band`, because errors at different times partly cancel.
        """
        deviations = self._deviations(level)
        shape, strike, rule = self._spans(strike, start, end)
        y, risky = self._displace(strike, rule.times)
        rule = rule._replace(shares=(rule.shares * risky**2).tocsr())
        low, high = (self._continued.mean_band(y, rule, side * deviations).reshape(shape)[()] for side in (-1, 1))
        return low, high

    def price(self, strike: ArrayLike, maturity: When, kind: ArrayLike = "call", exercise: str | None = None) -> Array:
        """The fitted price of a "call" or a "put". `lvbook.reprice` gives the European price under `local_vol`.

        `exercise` is "european" or "american", and by default the style of the quotes. An American price includes the
        early-exercise premium under `local_vol`.
        """
        maturity, call = self.years(maturity), is_call(kind)
        payoff = self.curves.unit(maturity) * black.intrinsic(self.curves.log_moneyness(strike, maturity), call)
        european = self._time_value(strike, maturity) + payoff
        if self._style(exercise) == "european":
            return european
        from lvbook.desk.carry.american import premium_under

        level = self.curves.forward(maturity) if self.underlying == "future" else self.spot
        exercised = level * black.intrinsic(np.log(np.asarray(strike, float) / level), call)
        return np.maximum(european + premium_under(self, strike, maturity, call), exercised)

    def implied_vol(self, strike: ArrayLike, maturity: When) -> Array:
        """The Black volatility of the European price. NaN where a method's price is outside the bounds of an option."""
        maturity = self.years(maturity)
        y, times = np.broadcast_arrays(self.curves.log_moneyness(strike, maturity), maturity)
        if len(self.curves.cash):
            return black.implied_vol(y, times, self._time_value(strike, maturity) / self.curves.unit(maturity))[()]
        return self._continued.implied_vol(y.ravel(), times.ravel()).reshape(y.shape)[()]

    def density(self, strike: ArrayLike, maturity: When) -> Array:
        """The risk-neutral density of the asset at `strike`: ∂²(price)/∂K² over the discount factor."""
        strike, maturity = positive("strike", strike), positive("maturity", self.years(maturity))
        step = strike * 0.02 * np.minimum(self.local_vol(self.forward(maturity), maturity) * maturity**0.5, 1)
        # The out-of-the-money option has no large intrinsic value for the differences to cancel.
        kind = np.where(strike < self.forward(maturity), "put", "call")
        low, middle, high = (self.price(strike + shift * step, maturity, kind, "european") for shift in (-1, 0, 1))
        return (low - 2 * middle + high) / step**2 / self.discount(maturity)

    def _years(self, name: str, when: When) -> Array:
        calendar = Calendar(self.metrics.get("date"), self.metrics.get("time"), self.maturities)
        return positive(name, calendar.years(name, when), zero=True)

    def _spans(self, strike: ArrayLike, start: When, end: When) -> tuple[tuple[int, ...], Array, averages.Rule]:
        """The broadcast shape, the strike at each of a rule's times, and that rule for the means."""
        given = np.broadcast_arrays(positive("strike", strike), self._years("start", start), self._years("end", end))
        strike, start, end = (array.ravel() for array in given)
        if (empty := end <= start).any():
            raise InputError(
                f"end must be after start, not {end[empty][0]:g} years against {start[empty][0]:g}. "
                "For one moment, use local_vol."
            )
        rule = averages.rule(start, end, np.union1d(self.breaks, self.curves.maturities))
        return given[0].shape, strike[rule.spans], rule

    def _deviations(self, level: float) -> float:
        """The standard deviations to each side of a band."""
        self._require_bands()
        if not 0 < finite("level", level) < 1:
            raise InputError(f"level must lie between 0 and 1, such as 0.9 for 90%, not {level:g}.")
        return NormalDist().inv_cdf((1 + level) / 2)

    def _require_bands(self) -> None:
        if not self.model.has_bands:
            raise InputError(
                f"This {self.model.name} surface has no bands. Only a calibration by the spline method keeps them, and "
                'not a draw, a scenario or one made with bands=False. Calibrate the quotes with method="spline".'
            )

    def _style(self, exercise: str | None) -> str:
        if exercise is not None and not (isinstance(exercise, str) and exercise in ("european", "american")):
            raise InputError(f"exercise must be 'european' or 'american', not {exercise!r}.")
        return exercise or self.exercise

    def _displace(self, strike: ArrayLike, maturity: Array) -> tuple[Array, Array]:
        """The log-moneyness at which the model sees a strike, and the share (K − D) / K of that level that is risky."""
        displaced = self.curves.displace(strike, maturity)
        return self.curves.displaced.log_moneyness(displaced, maturity), displaced / strike

    def _volatility(self, function: Callable[..., Array], strike: ArrayLike, maturity: When) -> Array:
        """One of the model's volatilities, which are of S − D, as that of S."""
        maturity = self.years(maturity)
        y, risky = self._displace(strike, maturity)
        return in_chunks(function, y, maturity) * risky

    def _time_value(self, strike: ArrayLike, maturity: Array) -> Array:
        """In money."""
        y, times = np.broadcast_arrays(self._displace(strike, maturity)[0], maturity)
        value = self._continued.time_values(y.ravel(), times.ravel()).reshape(y.shape)
        return self.curves.displaced.unit(maturity) * value

    def _delivering(self, expiry: float) -> Curves:
        """The curves of what options of this `expiry` are on: the asset, or their own future, which has no drift."""
        if self.underlying != "future":
            return self.curves
        if expiry > (1 + 1e-6) * self.maturities[-1]:
            doubt = (
                f"No future is quoted beyond {self.maturities[-1]:.3g} years, so the level of this one is extrapolated."
            )
            warnings.warn(doubt, FuturesWarning, stacklevel=4)
        return self.curves.of_future(expiry)
