"""The synthetic market's exact prices, and a surface's errors against them."""

from dataclasses import replace
from functools import cache

import numpy as np

from lvbook.market import black, synthetic
from lvbook.market.datasets import SYNTHETIC
from lvbook.market.quotes import Quotes
from lvbook.pricing import pde
from lvbook.support.arrays import Array, rms
from lvbook.surface import Surface
from lvbook.surface.repricing import reprice

TEST_GRID = (256, 256)


@cache
def exact_quotes(maturities: int, strikes: int) -> Quotes:
    """Calls on the paper's grid, from a PDE solve four times as fine as the check's."""
    (strike, maturity), curves = synthetic.grid(maturities, strikes), synthetic.curves()
    price: Array = pde.price(
        synthetic.true_local_vol, strike, maturity, "call",
        forward=curves.forward, discount=curves.discount, nodes=3200, steps=800,
    )  # fmt: skip
    return Quotes.from_arrays(maturity, strike, "call", price, curves, name=f"exact-{maturities}x{strikes}")


def exact(name: str) -> Quotes:
    """The synthetic data set `name` without its Monte Carlo noise."""
    return exact_quotes(*SYNTHETIC[name])


def noisy(name: str, points: float, seed: int) -> Quotes:
    """`exact(name)`, with each implied volatility moved by an independent normal error of `points` volatility points.

    Noise in volatility is largest in price at the money, as a market's is, and never makes a price negative.
    """
    quotes = exact(name)
    vol = quotes.implied_vol() + points / 100 * np.random.default_rng(seed).standard_normal(len(quotes))
    change = black.time_value(quotes.log_moneyness, vol * np.sqrt(quotes.maturity)) - quotes.time_value()
    return replace(quotes, price=quotes.price + change * quotes.curves.unit(quotes.maturity), name=f"{name}-noisy")


def errors(surface: Surface) -> dict[str, float]:
    """The three RMSEs of the paper's Table 1, on its 256 × 256 grid."""
    truth = exact_quotes(*TEST_GRID)
    points = truth.strike, truth.maturity
    return {
        "price_rmse": rms(surface.price(*points) - truth.price),
        "vol_rmse": rms(surface.local_vol(*points) - synthetic.true_local_vol(*points)),
        "reprice_rmse_pde": rms(reprice(surface, truth, "pde")["repriced"] - truth.price),
    }


def error_with_true_start(surface: Surface) -> float:
    """The reprice RMSE of `errors`, with the true volatility standing in before the first maturity."""
    truth = exact_quotes(*TEST_GRID)
    first, curves = float(truth.maturity.min()), truth.curves

    def spliced(level: Array, time: Array) -> Array:
        return np.where(time < first, synthetic.true_local_vol(level, time), surface.local_vol(level, time))

    price = pde.price(
        spliced, truth.strike, truth.maturity, "call", forward=curves.forward, discount=curves.discount, breaks=[first]
    )
    return rms(price - truth.price)
