"""The synthetic market of the paper's section 4.1."""

from functools import cache
from importlib.resources import files

import numpy as np
from numpy.typing import ArrayLike

from lvbook.market.curves import Curves
from lvbook.market.quotes import Quotes
from lvbook.support.arrays import Array

SPOT, RATE = 1000.0, 0.04
STRIKES, MATURITIES = (500.0, 3000.0), (0.3, 1.5)
PATHS, TIME_STEP, SEED = 1_000_000, 0.01, 0
BATCH = 20_000  # paths that fit in the processor's cache


def curves() -> Curves:
    """The curves of the synthetic market."""
    return Curves.flat(SPOT, RATE)


def true_local_vol(strike: ArrayLike, maturity: ArrayLike) -> Array:
    """σ = 0.3 + y exp(−y) with y = (t + 0.1) √(x + 0.1), where x is the asset price over the spot."""
    y = (np.asarray(maturity) + 0.1) * np.sqrt(np.asarray(strike) / SPOT + 0.1)
    return 0.3 + y * np.exp(-y)


def grid(maturities: int, strikes: int) -> tuple[Array, Array]:
    """Evenly spaced strikes (a row) and maturities (a column) over the paper's ranges."""
    return np.linspace(*STRIKES, strikes)[None, :], np.linspace(*MATURITIES, maturities)[:, None]


def simulated_quotes(maturities: int, strikes: int) -> Quotes:
    """Calls priced by plain Monte Carlo, with its noise and its Euler bias left in, as in the paper."""
    return _quotes(_simulate(maturities, strikes))


def stored_quotes(maturities: int, strikes: int) -> Quotes:
    """`simulated_quotes` on one of the paper's two grids, as kept with the library. Simulating takes seconds."""
    with files(__package__).joinpath(f"synthetic-{maturities}x{strikes}.csv").open() as table:
        return _quotes(np.loadtxt(table, delimiter=","))


def _quotes(price: Array) -> Quotes:
    maturities, strikes = price.shape
    strike, maturity = grid(maturities, strikes)
    name = f"synthetic-{maturities}x{strikes}"
    return Quotes.from_arrays(maturity, strike, "call", price, curves(), name=name)


@cache
def _simulate(maturities: int, strikes: int) -> Array:
    strike, maturity = (axis.ravel() for axis in grid(maturities, strikes))
    # A maturity between two steps splits that step.
    expiries = maturity.round(12)
    times = np.union1d(np.arange(0, MATURITIES[1], TIME_STEP).round(12), expiries)
    random = np.random.default_rng(SEED)
    total = np.zeros((maturities, strikes))
    for _ in range(PATHS // BATCH):
        asset = np.full(BATCH, SPOT)
        for start, end in zip(times[:-1], times[1:], strict=True):
            deviation = true_local_vol(asset, start) * np.sqrt(end - start)
            asset *= np.exp(RATE * (end - start) + deviation * (random.standard_normal(BATCH) - deviation / 2))
            if end in expiries:
                total[expiries == end] += np.maximum(asset - strike[:, None], 0).sum(axis=1)
    return np.exp(-RATE * maturity)[:, None] * total / PATHS
