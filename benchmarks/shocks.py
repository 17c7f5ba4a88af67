"""Markets whose prices jump, which try the limits of the spline's band."""

from dataclasses import dataclass

import numpy as np
from scipy.stats import poisson

from lvbook.experiments.coverage import CURVES, Event, Shock
from lvbook.market import black
from lvbook.market.curves import Curves
from lvbook.support.arrays import Array
from lvbook.support.days import DAYS_IN_A_YEAR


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
    """On `day` the price drops by a fixed sum, which is this `share` of its forward. The curves know it."""

    share: float
    day: float = 90.0

    def __post_init__(self) -> None:
        knots = np.array([self.day - 1e-6, self.day, self.days[-1]]) / DAYS_IN_A_YEAR
        forwards = CURVES.forward(knots) * np.array([1, 1 - self.share, 1 - self.share])
        self.curves = Curves(CURVES.spot, knots, forwards, CURVES.discount(knots), knots[:1], self.share * forwards[:1])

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


def markets() -> dict[str, Shock]:
    """The markets, by their labels."""
    return {
        "An earnings move of 2%": Event(0.02),
        "An earnings move of 8%": Event(0.08),
        "Frequent jumps of 3%": Jumps(4.0, -0.03, 0.03),
        "Yearly jumps of 10%": Jumps(1.0, -0.1, 0.1),
        "Rare crashes of 25%": Jumps(0.2, -0.29, 0.1),
        "A cash dividend of 1%": CashDividend(0.01),
        "A cash dividend of 5%": CashDividend(0.05),
        "A cash dividend of 10%": CashDividend(0.1),
    }
