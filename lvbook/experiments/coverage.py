"""How often the spline's band holds the truth, on noisy quotes from volatilities that are known."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy.stats import poisson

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


@dataclass
class Jumps(Shock):
    """Merton's model: `rate` jumps a year in the log price, normal with this `mean` and `deviation`."""

    rate: float
    mean: float
    deviation: float
    vol: float = 0.15

    def time_value(self, y: Array, maturity: Array) -> Array:
        """Black's for each number of jumps, weighted by Poisson's probabilities."""
        counts = np.arange(25)[:, None, None]
        growth = self.mean + self.deviation**2 / 2
        log_forward = counts * growth - self.rate * np.expm1(growth) * maturity
        deviation = np.sqrt(self.vol**2 * maturity + counts * self.deviation**2)
        values = _out_of_the_money(y, log_forward, deviation)
        return np.sum(poisson.pmf(counts, self.rate * maturity) * values, axis=0)

    def local_vol(self, strike: Array, maturity: Array) -> Array:
        """Dupire's formula, σ² = 2 ∂c/∂T / (∂²c/∂y² − ∂c/∂y), by differences of the call c."""
        y, step = self.curves.log_moneyness(strike, maturity), 2e-5

        def call(dy: float = 0.0, dt: float = 0.0) -> Array:
            return self.time_value(y + dy, maturity + dt) + black.intrinsic(y + dy, True)

        in_time = (call(dt=step) - call(dt=-step)) / (2 * step)
        slope = (call(step) - call(-step)) / (2 * step)
        bend = (call(step) - 2 * call() + call(-step)) / step**2
        return np.sqrt(2 * in_time / (bend - slope))


@dataclass
class CashDividend(Shock):
    """On `day` the price drops by a fixed sum, which is this `share` of its forward. The forwards are exact."""

    share: float
    day: float = 90.0

    def __post_init__(self) -> None:
        knots = np.array([self.day - 1e-6, self.day, self.days[-1]]) / DAYS_IN_A_YEAR
        forwards = CURVES.forward(knots) * np.array([1, 1 - self.share, 1 - self.share])
        self.curves = Curves(CURVES.spot, knots, forwards, CURVES.discount(knots))

    def time_value(self, y: Array, maturity: Array) -> Array:
        """Black's from the price just after the drop, averaged over that price by Gauss-Hermite quadrature."""
        ex_date = self.day / DAYS_IN_A_YEAR
        normals, weights = np.polynomial.hermite_e.hermegauss(80)
        before = np.exp(self.vol * np.sqrt(ex_date) * normals - self.vol**2 * ex_date / 2)
        after = np.maximum(before - self.share, 1e-9) / (1 - self.share)
        deviation = self.vol * np.sqrt(abs(maturity - ex_date))
        values = _out_of_the_money(y, np.log(after)[:, None, None], deviation)
        late = np.tensordot(weights / weights.sum(), values, 1)
        return np.where(maturity > ex_date, late, black.time_value(y, self.vol * np.sqrt(maturity)))


def _out_of_the_money(y: Array, log_forward: Array, deviation: Array) -> Array:
    """The put at `y` below 0 and the call above, once the forward has moved by `log_forward`."""
    moved = y - log_forward
    return np.exp(log_forward) * (black.time_value(moved, deviation) + black.intrinsic(moved, y >= 0))


def shocks() -> dict[str, Shock]:
    """The markets that try the band's limits, by their labels."""
    return {
        "An earnings move of 8%": Event(0.08),
        "Frequent jumps of 3%": Jumps(4.0, -0.03, 0.03),
        "Yearly jumps of 10%": Jumps(1.0, -0.1, 0.1),
        "Rare crashes of 25%": Jumps(0.2, -0.29, 0.1),
        "A cash dividend of 1%": CashDividend(0.01),
        "A cash dividend of 5%": CashDividend(0.05),
        "A cash dividend of 10%": CashDividend(0.1),
    }
