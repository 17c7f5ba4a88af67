"""Volatilities and prices in market units."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lvbook.market import black
from lvbook.market.curves import Curves
from lvbook.market.quotes import is_call
from lvbook.support.arrays import Array, finite, positive
from lvbook.support.days import Calendar, When
from lvbook.support.errors import InputError
from lvbook.surface import averages
from lvbook.surface.model import Model

CHUNK = 2048  # points that a model sees at once, so that its layers stay in the processor's cache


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
        listed = self.model.breaks
        return np.union1d(self.maturities, listed[abs(listed[:, None] - self.maturities).min(axis=1) > 1e-9])

    def years(self, maturity: When) -> Array:
        """A maturity in years, given as years or as a date: a `datetime.date`, YYYY-MM-DD, or NumPy's or QuantLib's.

        A date stands for its last quoted expiry, or else for the usual hour of expiry. A date with a time of day
        stands for that moment on the exchange's clock.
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
        """σ(K, T), finite and positive at every positive strike and from maturity 0."""
        return self._evaluate(self.model.local_vol, strike, maturity)

    def local_vol_band(self, strike: ArrayLike, maturity: When, level: float = 0.9) -> tuple[Array, Array]:
        """The low and the high end of a band that holds σ(K, T) with probability `level`, point by point.

        It allows for noise in the quotes and for the gaps between them. It leaves out errors in the forwards
        and rates, and whether the market follows a local volatility at all. Only the spline method has one.
        """
        deviations = self._deviations(level)
        low, high = (partial(self.model.band, deviations=side * deviations) for side in (-1, 1))
        return self._evaluate(low, strike, maturity), self._evaluate(high, strike, maturity)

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
        y = self.curves.log_moneyness(strike, rule.times)
        low, high = (self.model.mean_band(y, rule, side * deviations).reshape(shape)[()] for side in (-1, 1))
        return low, high

    def price(self, strike: ArrayLike, maturity: When, kind: ArrayLike = "call", exercise: str = "european") -> Array:
        """The fitted price of a "call" or a "put". `lvbook.reprice` gives the price under `local_vol`.

        With `exercise="american"` it includes the early-exercise premium under `local_vol`. The default is
        "european" even where the quotes were American.
        """
        if not isinstance(exercise, str) or exercise not in ("european", "american"):
            raise InputError(f"exercise must be 'european' or 'american', not {exercise!r}.")
        maturity, call = self.years(maturity), is_call(kind)
        payoff = black.intrinsic(self.curves.log_moneyness(strike, maturity), call)
        european = self.curves.unit(maturity) * (self._evaluate(self.model.time_value, strike, maturity) + payoff)
        if exercise == "european":
            return european
        from lvbook.desk.carry.american import premium_under

        return european + premium_under(self, strike, maturity, call)

    def implied_vol(self, strike: ArrayLike, maturity: When) -> Array:
        """The Black volatility of `price`. NaN where a method's price is outside the bounds of an option."""
        return self._evaluate(self.model.implied_vol, strike, maturity)

    def density(self, strike: ArrayLike, maturity: When) -> Array:
        """The risk-neutral density of the asset at `strike`: ∂²(price)/∂K² over the discount factor."""
        strike, maturity = positive("strike", strike), positive("maturity", self.years(maturity))
        step = strike * 0.02 * np.minimum(self.local_vol(self.forward(maturity), maturity) * maturity**0.5, 1)
        # The out-of-the-money option has no large intrinsic value for the differences to cancel.
        kind = np.where(strike < self.forward(maturity), "put", "call")
        low, middle, high = (self.price(strike + shift * step, maturity, kind) for shift in (-1, 0, 1))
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

    def _evaluate(self, function: Callable[..., Array], strike: ArrayLike, maturity: When) -> Array:
        maturity = self.years(maturity)
        y, maturity = np.broadcast_arrays(self.curves.log_moneyness(strike, maturity), maturity)
        shape, y, maturity, result = y.shape, y.ravel(), maturity.ravel(), np.empty(y.size)
        for start in range(0, y.size, CHUNK):
            part = slice(start, start + CHUNK)
            result[part] = function(y[part], maturity[part])
        return result.reshape(shape)[()]
