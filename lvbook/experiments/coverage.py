"""How often the spline's band holds the truth, on noisy quotes from volatilities that are known."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from lvbook.market import black, synthetic
from lvbook.market.curves import Curves
from lvbook.market.quotes import Quotes
from lvbook.pricing import pde
from lvbook.support.arrays import Array
from lvbook.support.days import DAYS_IN_A_YEAR
from lvbook.surface import Surface
from lvbook.surface.measures import dense_grid

CURVES = Curves.flat(synthetic.SPOT, 0.03, 0.01)
DAYS = (14, 35, 63, 119, 182, 273, 364)
WEEKLY = (3, 10, 17, 24, 52, 91, 182, 364)
STRIKES = 25
TIMES = 8  # at which a shocked market is scored, in each interval between expiries
REACH = -3, 2  # of the strikes, in standard deviations from the forward


def cev(strike: Array, time: Array) -> Array:
    """A power of the asset price, at every time."""
    return 0.25 * np.clip(strike / CURVES.spot, 0.05, 20) ** -1.0 + 0 * time


def index(strike: Array, time: Array) -> Array:
    """A steep skew that turns up on the right, and flattens with time, as an index's does."""
    z = np.log(strike / CURVES.spot) / (0.2 * np.sqrt(time + 0.05))
    return (0.15 + 0.04 * np.sqrt(time)) * np.exp(-0.9 * np.tanh(z / 2) + 0.5 * np.tanh(np.logaddexp(0, 2 * z - 2) / 2))


def stock(strike: Array, time: Array) -> Array:
    """A smile whose level swells for some weeks around day 90."""
    swell = 1 + 0.3 * np.exp(-(((time - 0.25) / 0.12) ** 2))
    return swell * (0.35 + 0.3 * np.tanh(1.5 * np.log(strike / CURVES.spot) - 0.15) ** 2)


def crisis(strike: Array, time: Array) -> Array:
    """A high volatility that dies away, under a skew that is fixed in the strike."""
    return (0.22 + 0.4 * np.exp(-time / 0.15)) * (1 - 0.45 * np.tanh(np.log(strike / CURVES.spot) / 0.3))


def humped(strike: Array, time: Array) -> Array:
    """A hump on either side of the money, whose height waxes and wanes."""
    z = np.log(strike / CURVES.spot) / (0.25 * np.sqrt(time + 0.1))
    return 0.25 * (1 + (0.5 + 0.2 * np.sin(6 * time)) * z * z * np.exp(-z * z / 3))


# The band's scale was set on the first four. The rule for events was set with the stock and the crisis in view.
KNOWN = {"cev": cev, "index": index, "stock": stock, "paper": synthetic.true_local_vol}
KNOWN |= {"crisis": crisis, "humped": humped}
LABELS = {
    "cev": "A power of the price",
    "index": "An index's skew",
    "stock": "A swell between expiries",
    "paper": "The paper's",
    "crisis": "A fading crisis",
    "humped": "Two humps",
}


@cache
def _exact(name: str, days: tuple[int, ...], strikes: int) -> Quotes:
    maturity = np.array(days)[:, None] / DAYS_IN_A_YEAR
    forward = CURVES.forward(maturity)
    strike = forward * np.exp(KNOWN[name](forward, maturity) * np.sqrt(maturity) * np.linspace(*REACH, strikes))
    kind = np.where(strike < forward, "put", "call")
    curves = {"forward": CURVES.forward, "discount": CURVES.discount}
    price = pde.price(KNOWN[name], strike, maturity, kind, nodes=2400, steps=800, breaks=(), **curves)
    return Quotes.from_arrays(maturity, strike, kind, price, CURVES, name=name)


def noisy_quotes(
    name: str, seed: int, *, width: float = 1.0, days: tuple[int, ...] = DAYS, strikes: int = STRIKES
) -> Quotes:
    """Quotes under `KNOWN[name]`. The true price lies anywhere within each spread, which `width` scales."""
    return _with_spreads(_exact(name, days, strikes), seed, width)


def _with_spreads(exact: Quotes, seed: int, width: float) -> Quotes:
    half = np.minimum(width * (0.03 + 0.01 * exact.price), exact.price / 2)
    mid = exact.price + half * np.random.default_rng(seed).uniform(-1, 1, len(exact))
    terms = exact.maturity, exact.strike, exact.kind
    return Quotes.from_arrays(*terms, mid, exact.curves, bid=mid - half, ask=mid + half, name=exact.name)


def held(surface: Surface, name: str, level: float = 0.9, *, beyond: bool = False) -> float:
    """The share of the quoted region in which the band holds `KNOWN[name]`.

    With `beyond`, the share of the strikes outside it, up to half as far again from the forward.
    """
    strike, maturity = dense_grid(surface)
    strike, maturity = strike[::2, ::5], maturity[::2]
    if beyond:
        forward = surface.forward(maturity)
        strike = forward * np.repeat(strike[:, [0, -1]] / forward, 5, axis=1) ** np.tile(np.linspace(1.1, 1.5, 5), 2)
    (low, high), truth = surface.local_vol_band(strike, maturity, level), KNOWN[name](strike, maturity)
    return float(np.mean((low <= truth) & (truth <= high)))


class Shock(ABC):
    """A market whose price also moves at a stroke, which no smooth local volatility describes."""

    vol = 0.3  # between the shocks
    curves = CURVES
    days: tuple[int, ...] = DAYS
    day: float = 0.0  # of the shock. Jumps have no date, and show most before the first expiry

    @abstractmethod
    def time_value(self, y: Array, maturity: Array) -> Array:
        """The true time value in forward units."""

    def local_vol(self, strike: Array, maturity: Array) -> Array:
        """The truth, on any day but that of the shock."""
        return np.full(np.broadcast(strike, maturity).shape, self.vol)

    def quotes(self, seed: int) -> Quotes:
        """Quotes with the spreads and the noise of `noisy_quotes`."""
        return _with_spreads(self._exact, seed, 1.0)

    def score(self, surface: Surface) -> dict[str, dict[str, float]]:
        """The 90% band's coverage and the mean relative error of σ, within the reach of the strikes.

        They are given for the interval between expiries that holds the shock, those beside it, and the rest.
        """
        ends = np.array([0, *self.days]) / DAYS_IN_A_YEAR
        middles = (np.arange(TIMES) + 0.5) / TIMES
        maturity = (ends[:-1, None] + np.diff(ends)[:, None] * middles).reshape(-1, 1)
        strike = self.curves.forward(maturity) * np.exp(self._log_moneyness(maturity))
        truth = self.local_vol(strike, maturity)
        low, high = surface.local_vol_band(strike, maturity)
        holds = (low <= truth) & (truth <= high)
        error = abs(surface.local_vol(strike, maturity) / truth - 1)
        distance = abs(np.arange(len(maturity)) // TIMES - np.searchsorted(self.days, self.day))
        parts = {"during": distance == 0, "beside": distance == 1, "elsewhere": distance > 1}
        return {name: {"coverage": holds[rows].mean(), "error": error[rows].mean()} for name, rows in parts.items()}

    def _log_moneyness(self, maturity: Array) -> Array:
        """Where the strikes of each `maturity` lie, or would lie."""
        forward = np.zeros_like(maturity)
        vol = black.implied_vol(forward, maturity, self.time_value(forward, maturity))
        return vol * np.sqrt(maturity) * np.linspace(*REACH, STRIKES)

    @cached_property
    def _exact(self) -> Quotes:
        maturity = np.array(self.days)[:, None] / DAYS_IN_A_YEAR
        y = self._log_moneyness(maturity)
        price = self.curves.unit(maturity) * self.time_value(y, maturity)
        strike = self.curves.forward(maturity) * np.exp(y)
        return Quotes.from_arrays(maturity, strike, np.where(y < 0, "put", "call"), price, self.curves)


@dataclass
class Event(Shock):
    """A lognormal move whose standard deviation is `move`, on one `day`, as after an earnings report."""

    move: float
    day: float = 5.0
    days: tuple[int, ...] = WEEKLY

    def time_value(self, y: Array, maturity: Array) -> Array:
        """Black's, with the move's variance added from its day on."""
        variance = self.vol**2 * maturity + self.move**2 * (DAYS_IN_A_YEAR * maturity > self.day)
        return black.time_value(y, np.sqrt(variance))
