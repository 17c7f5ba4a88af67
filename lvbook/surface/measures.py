"""The figures that describe a surface and its errors."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from lvbook.market.quotes import Quotes, has_spread
from lvbook.support.arrays import Array, rms
from lvbook.surface.repricing import reprice, under
from lvbook.surface.values import Values

GRID = (60, 201)  # maturities and strikes of the dense grid
ROUND_OFF = 1e-7  # in forward units: smaller violations are worth less than any tick


def compare(surface: Values, quotes: Quotes) -> pd.DataFrame:
    """The plain table with the `fitted` and the `repriced` (PDE) prices, and each price as a volatility.

    The price, bid and ask of an American quote are less its `premium` under this surface.
    """
    quotes = under(surface, quotes)
    table = quotes.to_frame().assign(fitted=surface.price(quotes.strike, quotes.maturity, quotes.kind, "european"))
    table["repriced"] = reprice(surface, replace(quotes, chain=None), "pde")["repriced"]
    for name, price in (("implied_vol", "price"), ("fitted_vol", "fitted"), ("repriced_vol", "repriced")):
        table[name] = quotes.implied_vol(table[price].to_numpy())
    table = table.assign(bid_vol=quotes.implied_vol(quotes.bid), ask_vol=quotes.implied_vol(quotes.ask))
    return table.assign(premium=quotes.premium) if quotes.premiums_off else table


def errors(table: pd.DataFrame) -> dict[str, Any]:
    """How far the fit and the solver are from the quotes, and from each other, in a table from `compare`."""
    result: dict[str, Any] = {}
    quoted = table[has_spread(table["bid"], table["ask"])]
    for name, column in (("fit", "fitted"), ("reprice", "repriced")):
        miss, points = (abs(table[column] - table["price"]), 100 * abs(table[f"{column}_vol"] - table["implied_vol"]))
        spreads = miss[quoted.index] / (quoted["ask"] - quoted["bid"])
        result |= {
            "fit_rmse" if name == "fit" else "reprice_rmse_pde": rms(miss),
            f"{name}_mean_error": miss.mean(),
            f"{name}_worst_error": miss.max(),
            f"{name}_mean_vol_points": points.mean(),
            f"{name}_worst_vol_points": points.max(),
            f"{name}_without_vol": points.isna().sum(),
            f"{name}_inside_spread": quoted[column].between(quoted["bid"], quoted["ask"]).mean(),
            f"{name}_median_spreads": spreads.median() if len(quoted) else np.nan,
        }
    gap = abs(table["fitted"] - table["repriced"])
    return result | {"gap_rmse": rms(gap), "gap_worst": gap.max()}


def roughness(surface: Values) -> float:
    """The RMS second difference of σ along 81 strikes from 0.8 to 1.2 × spot, at 30 maturities from 0.1."""
    last = surface.maturities[-1]
    maturity = np.linspace(0.1 if last > 0.1 else last / 3, last, 30)[:, None]
    return rms(np.diff(surface.local_vol(surface.spot * np.linspace(0.8, 1.2, 81), maturity), 2))


def dense_grid(surface: Values) -> tuple[Array, Array]:
    """Strikes and maturities that fill the quoted region, whose edges follow each expiry's strikes."""
    maturities, low, high = surface.quoted.T
    first = maturities[0] if len(maturities) > 1 else maturities[0] / 2
    maturity = np.linspace(np.sqrt(first), np.sqrt(maturities[-1]), GRID[0])[:, None] ** 2
    low, high = (np.interp(maturity, maturities, edge) for edge in (low, np.maximum(high, 1.01 * low)))
    return low * (high / low) ** np.linspace(0, 1, GRID[1]), np.minimum(maturity, maturities[-1])


def violations(surface: Values) -> tuple[Array, Array]:
    """Where on the dense grid the fitted prices allow a calendar, and a butterfly arbitrage.

    The calendar spread is at a fixed ratio of strike to forward, both less any cash dividends, which holds for calls
    and puts alike.
    """
    strike, maturity = dense_grid(surface)
    strike = surface.curves.displace(strike, maturity)
    surface = Values(surface.model, surface.curves.displaced, surface.quoted)

    def call(strike: Array, maturity: Array) -> Array:
        return surface.price(strike, maturity, "call") / surface.curves.unit(maturity)

    value, earlier = (call(strike, maturity), np.maximum(np.roll(maturity, 1) * (maturity > maturity[0]), maturity[0]))
    calendar = call(strike * surface.forward(earlier) / surface.forward(maturity), earlier) - value > ROUND_OFF
    share = (strike[:, 2:] - strike[:, 1:-1]) / (strike[:, 2:] - strike[:, :-2])
    butterfly = value[:, 1:-1] - share * value[:, :-2] - (1 - share) * value[:, 2:] > ROUND_OFF / 100
    return calendar, np.pad(butterfly, ((0, 0), (1, 1)))
