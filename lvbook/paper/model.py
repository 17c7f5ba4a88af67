"""The paper's rescaling and ansatz, and a trained pair of networks in NumPy."""

from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from lvbook.market import black
from lvbook.market.quotes import Quotes
from lvbook.paper.network import Architecture, Layers, forward
from lvbook.paper.settings import Settings
from lvbook.support.arrays import Array
from lvbook.surface.model import Model

FAR = 2.0  # in k: twice K_max
BLOCK = 256  # points at once: the layers of more would outgrow the cache, and take twice as long
WIDEST = 1.5  # in log-moneyness: a K_max further out would squeeze the quotes into a corner of the square


def practical_infinity(quotes: Quotes, reach: float) -> float:
    """K_max = S0 e^y, where y is `reach` deviations σ √T_max, and at least half of one above every quote."""
    deviation = quotes.typical_vol() * np.sqrt(quotes.maturity.max())
    y = max(min(reach * deviation, WIDEST), quotes.log_moneyness.max() + deviation / 2)
    return float(quotes.spot * np.exp(y))


@dataclass(frozen=True, eq=False)
class Scaling:
    """k = e^(−rT) K / K_max and t = T / T_max, with prices over S0 (calls) or K_max (puts).

    Under general curves S0 / F(T) takes the place of e^(−rT), and prices are first divided by the
    dividend factor. With a flat rate and no dividend that is the paper's scaling exactly.
    """

    spot: float
    max_strike: float
    max_maturity: float
    calls: bool
    printed: bool
    plain: bool = field(default=False, kw_only=True)
    late_bias: bool = field(default=False, kw_only=True)
    reach: float = field(default=0.0, kw_only=True)  # the setting that placed K_max

    @classmethod
    def of(cls, quotes: Quotes, settings: Settings) -> "Scaling":
        """The method fits one kind of option, and parity converts the others."""
        calls = bool(quotes.is_call.mean() >= 0.5) if settings.kind == "commoner" else settings.kind == "call"
        form: dict[str, Any] = {"plain": settings.ansatz == "plain" and not calls, "late_bias": settings.bias == "last"}
        max_strike = practical_infinity(quotes, settings.reach) if settings.reach else quotes.strike.max()
        printed = settings.ansatz == "printed"
        return cls(quotes.spot, max_strike, quotes.maturity.max(), calls, printed, **form, reach=settings.reach)

    @property
    def form(self) -> tuple[bool, ...]:
        """What two networks must share for one's weights to mean anything in the other."""
        return self.calls, self.printed, self.plain, self.late_bias

    @property
    def unit(self) -> float:
        """What prices are divided by."""
        return self.spot if self.calls else self.max_strike

    def points(self, y: Array, maturity: Array) -> Array:
        """(k, t) in the columns."""
        return np.stack([np.exp(y) * self.spot / self.max_strike, maturity / self.max_maturity], axis=-1)

    def scaled_price(self, y: Array, time_value: Array) -> Array:
        """The price that the network is to fit."""
        return (time_value + black.intrinsic(y, self.calls)) * self.spot / self.unit

    def exponent(self, k: Any) -> tuple[Any, float]:
        """m(k) and its slope, in the ansatz π = A (1 − exp(−m N))."""
        if not (self.calls or self.plain):
            return k, 1.0
        return (1 - k, -1.0) if self.printed else (1.0, 0.0)

    @property
    def bounded_by_strike(self) -> bool:
        """Whether A is K / K_max, as in the printed put. In the other forms it is 1."""
        return self.printed and not self.calls

    def vol_of(self, eta: Array) -> Array:
        """σ = √(2 η / T_max). The floor undoes softplus's underflow to zero, and a negative η has no σ."""
        return np.sqrt(2 * np.where(eta < 0, np.nan, np.maximum(eta, np.finfo(float).tiny)) / self.max_maturity)

    def time_value_of(self, output: Array, y: Array, growth: Array) -> Array:
        """The ansatz at the price network's `output`, less the intrinsic value. `growth` is F(T) / S0."""
        k = np.exp(y) * self.spot / self.max_strike
        # The printed call has its "practical infinity" at k = 1, and stays at zero beyond it.
        price = -np.expm1(-np.maximum(self.exponent(k)[0], 0) * output)
        if self.bounded_by_strike:
            price *= k * growth
        return price * self.unit / self.spot - black.intrinsic(y, self.calls)


@dataclass(frozen=True, eq=False)
class PaperModel(Scaling, Model):
    """The two trained networks.

    Outside the quoted strikes and before the first maturity σ is the network's own continuation: bounded
    because tanh is, positive because softplus is, and informed by no quote. After the last maturity it
    stays as it was there. Other activations may be unbounded, so under them σ is also flat beyond k = `FAR`.
    """

    name: ClassVar[str] = "paper"

    price_weights: Array
    vol_weights: Array
    clock: Array  # even steps of t over [0, 1]
    growth: Array  # F(T) / S0 at those steps
    width: int = 64
    blocks: int = 3
    activation: str = "tanh"

    @property
    def architecture(self) -> Architecture:
        """The form of both networks."""
        return Architecture(self.width, self.blocks, self.activation)

    def local_vol(self, y: Array, maturity: Array) -> Array:
        """σ from the volatility network."""
        points = self.points(y, np.minimum(maturity, self.max_maturity))
        if self.activation != "tanh":
            points[:, 0] = np.minimum(points[:, 0], FAR)
        return self.vol_of(self._network(self.vol_weights, points))

    def time_value(self, y: Array, maturity: Array) -> Array:
        """The price network's value, less the intrinsic value. Nothing keeps it from being negative."""
        points = self.points(y, maturity)
        growth = np.interp(points[:, 1], self.clock, self.growth)
        return self.time_value_of(self._network(self.price_weights, points), y, growth)

    def to_keras(self) -> tuple[Any, ...]:
        """New Keras models with these weights."""
        from lvbook.paper.keras_export import from_layers

        return from_layers(self._layers(self.price_weights), "price"), from_layers(
            self._layers(self.vol_weights), "vol"
        )

    def _layers(self, weights: Array) -> Layers:
        return Layers.of_vector(weights, self.late_bias, self.architecture)

    def _network(self, weights: Array, points: Array) -> Array:
        layers, blocks = self._layers(weights), np.array_split(points, 1 + len(points) // BLOCK)
        return np.logaddexp(0, np.concatenate([forward(layers, block)[0] for block in blocks]))
