"""The quotes that the benchmarks and some tests share. Real chains and smiles are other people's, and optional."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import find_peaks

import lvbook
from lvbook.market import black
from lvbook.support.arrays import Array

BESIDE = Path(os.environ.get("LVBOOK_DATA", "no data")).resolve().parent
# The spot, rate and dividend yield of each smile. No rate means the zero rates in dax_2002_curves.csv.
SMILES: dict[str, tuple[float, float | None, float]] = {
    "sx5e_2010_andreasen_huge": (2772.7, 0, 0),
    "spx_1995_kahale": (590, 0.06, 0.0262),
    "dax_2002_sepp": (4468.17, None, 0),
    "dax_2002_smoothed": (4500, None, 0),
    "jaeckel_2014_case1": (1, 0, 0),
    "jaeckel_2014_case2": (1, 0, 0),
    "aapl_2013_10_28_4d": (1, 0, 0),
    "tsla_2018_1m": (357.755926, 0, 0),
    "spx_2018_1m": (2629.80267, 0, 0),
    "spxw_2017_03_16_8d": (2385.09998, 0, 0),
}
SMILE_ACCURACY = 0.0003


def chains() -> list[Path]:
    """The downloads in the folder `chains` beside the market data."""
    return sorted((BESIDE / "chains").glob("*.csv"))


def days() -> list[Path]:
    """The daily chains in the folder `history` beside the market data, in order."""
    return sorted((BESIDE / "history").glob("*.csv.gz"))


def smile(name: str) -> lvbook.Quotes | None:
    """A table of volatilities in the folder `smiles`, as out-of-the-money prices. None if it is not there."""
    if not (path := BESIDE / "smiles" / f"{name}.csv").exists():
        return None
    (spot, rate, dividend), (maturity, strike, vol) = SMILES[name], pd.read_csv(path).to_numpy().T
    if rate is None:
        knots, rates = pd.read_csv(path.with_stem("dax_2002_curves")).to_numpy().T
        curves = lvbook.Curves(spot, knots, spot * np.exp(rates * knots), np.exp(-rates * knots))
    else:
        curves = lvbook.Curves.flat(spot, rate, dividend)
    y = curves.log_moneyness(strike, maturity)
    price = curves.unit(maturity) * black.time_value(y, vol * np.sqrt(maturity))
    return lvbook.Quotes.from_arrays(maturity, strike, np.where(y < 0, "put", "call"), price, curves, name=name)


def other_strikes(quotes: lvbook.Quotes) -> Array:
    """Every second strike of each expiry."""
    return _strike_ranks(quotes)[0] % 2 == 0


def between_eighth_strikes(quotes: lvbook.Quotes) -> Array:
    """All but every eighth strike of each expiry and its highest, so that each lies between two that are left."""
    rank, highest = _strike_ranks(quotes)
    return (rank % 8 != 1) & (rank < highest)


def _strike_ranks(quotes: lvbook.Quotes) -> tuple[Array, Array]:
    """Each strike's rank within its expiry, from 1, and the highest rank there."""
    strikes = quotes.to_frame().groupby("maturity")["strike"]
    return strikes.rank(method="dense").to_numpy(), strikes.transform("nunique").to_numpy()


def third_expiries(quotes: lvbook.Quotes, first: int = 1) -> Array:
    """Every third expiry, counted from number `first`, but neither the earliest nor the latest."""
    rank = np.unique(quotes.maturity, return_inverse=True)[1]
    return (rank % 3 == first % 3) & (rank > 0) & (rank < rank.max())


def inside(surface: lvbook.Surface, quotes: lvbook.Quotes) -> Array:
    """Whether the PDE puts each quote between its bid and ask."""
    table = lvbook.reprice(surface, quotes, "pde")
    return table["repriced"].between(table["bid"], table["ask"]).to_numpy()


def modes(surface: lvbook.Surface, maturity: float) -> int:
    """How many peaks the density has within three deviations, of those that stand out by 2% of its height."""
    forward = surface.forward(maturity)
    deviation = surface.implied_vol(forward, maturity) * np.sqrt(maturity)
    strike = forward * (1 + deviation * np.linspace(-3, 3, 61))
    density = np.diff(surface.price(strike[strike > 0], maturity, exercise="european"), 2)
    return len(find_peaks(density, prominence=0.02 * density.max())[0])


def moved(quotes: lvbook.Quotes, size: float = 0.003) -> lvbook.Quotes:
    """The quotes after volatilities rise by about the share `size`, most at low strikes and short maturities."""
    y, root = quotes.log_moneyness, np.sqrt(quotes.maturity)
    shape = (1 - np.tanh(y / (0.4 * root)) / 2) * (0.5 + np.exp(-3 * quotes.maturity))
    value = black.time_value(y, quotes.implied_vol() * (1 + size * shape) * root)
    change = np.nan_to_num(quotes.curves.unit(quotes.maturity) * (value - quotes.time_value()))
    return replace(quotes, price=quotes.price + change, bid=quotes.bid + change, ask=quotes.ask + change)
