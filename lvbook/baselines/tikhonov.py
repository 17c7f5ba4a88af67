"""Local volatility on a coarse grid, fitted through the forward equation with a penalty on its gradient."""

from dataclasses import asdict, dataclass
from functools import lru_cache

import numpy as np
from scipy.optimize import least_squares

from lvbook.baselines.tabulated import GridModel, nodes
from lvbook.market import black
from lvbook.market.quotes import Quotes
from lvbook.pricing import pde
from lvbook.pricing.diffusion import time_grid
from lvbook.support.arrays import Array, hats, middles, positive
from lvbook.surface.model import Fit

STRIKE_KNOTS, TIME_KNOTS = 25, 12
SOLVER_NODES, SOLVER_STEPS = 300, 60
PRICE_SCALE = 0.001  # of the spot


@dataclass(frozen=True)
class Settings:
    """Options of `method="tikhonov"`.

    Attributes:
        penalty: The weight of the mean squared difference of log σ between neighbouring knots.
    """

    penalty: float = 0.1

    def __post_init__(self) -> None:
        positive("penalty", self.penalty)


class Solver:
    """Prices at the quotes, and their derivatives in log σ at the knots."""

    def __init__(self, quotes: Quotes) -> None:
        self.vol, maturities = quotes.typical_vol(), np.unique(quotes.maturity)
        quoted, reach = nodes(quotes)[0], 6 * self.vol * np.sqrt(maturities[-1])
        scale = self.vol * np.sqrt(maturities[0])
        self.y = pde.space_grid(scale, quoted[0] - reach, quoted[-1] + reach, SOLVER_NODES)
        self.times, landings = time_grid(maturities, SOLVER_STEPS)
        self.across = hats(self.y, quoted[np.linspace(0, len(quoted) - 1, STRIKE_KNOTS).astype(int)])
        self.along = hats(middles(self.times), maturities[-1] * np.linspace(0, 1, TIME_KNOTS) ** 2)
        self.due = {step - 1: quotes.maturity == T for step, T in zip(landings, maturities, strict=True)}
        self.readout = pde.interpolate(self.y, np.eye(len(self.y)), quotes.log_moneyness)

    def sigma(self, parameters: Array) -> Array:
        """σ at each step (a row) and node."""
        return self.vol * np.exp(self.along @ parameters.reshape(TIME_KNOTS, STRIKE_KNOTS) @ self.across.T)

    def solve(self, parameters: Array) -> tuple[Array, Array]:
        """The time values at the quotes, and their Jacobian."""
        variances = self.sigma(parameters)[:, 1:-1] ** 2 * np.diff(self.times)[:, None]
        loadings = (np.kron(row, self.across[1:-1]).T for row in self.along)
        marched = pde.march_with_tangents(self.y, np.zeros(len(self.y)), 0, variances, loadings)
        prices, jacobian = np.zeros(len(self.readout)), np.zeros((len(self.readout), len(parameters)))
        for step, (value, tangents) in enumerate(marched):
            if (due := self.due.get(step)) is not None:
                prices[due], jacobian[due] = self.readout[due] @ value, self.readout[due] @ tangents.T
        return prices, jacobian


def fit(quotes: Quotes, settings: Settings, *, progress: bool = False) -> Fit:
    """Gauss-Newton in a trust region, from a flat surface."""
    solver, target = Solver(quotes), quotes.time_value()
    weight = quotes.curves.unit(quotes.maturity) / (PRICE_SCALE * quotes.spot * np.sqrt(len(quotes)))
    knots = np.eye(TIME_KNOTS * STRIKE_KNOTS).reshape(TIME_KNOTS, STRIKE_KNOTS, -1)
    gradient = np.vstack([np.diff(knots, axis=axis).reshape(-1, knots.shape[2]) for axis in (0, 1)])
    gradient *= np.sqrt(settings.penalty / len(gradient))
    solve = lru_cache(1)(lambda key: solver.solve(np.frombuffer(key)))
    result = least_squares(
        lambda x: np.r_[weight * (solve(x.tobytes())[0] - target), gradient @ x],
        np.zeros(knots.shape[2]),
        lambda x: np.vstack([weight[:, None] * solve(x.tobytes())[1], gradient]),
        ftol=1e-3,
        max_nfev=100,
    )
    sigma = solver.sigma(result.x)
    calls = pde.march(solver.y, solver.times, sigma[:, 1:-1])[1:] + black.intrinsic(solver.y, True)
    model = GridModel(solver.y, solver.times[1:], calls, sigma.astype(np.float32))
    return Fit(model, asdict(settings), result.njev, result.success, result.message.rstrip("."))
