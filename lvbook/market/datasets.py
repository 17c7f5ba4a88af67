"""The seven data sets of the paper, by name."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lvbook.market import synthetic
from lvbook.market.curves import Curves
from lvbook.market.downloads import SOURCES, fetch
from lvbook.market.quotes import Quotes
from lvbook.support.arrays import flag
from lvbook.support.errors import InputError


@dataclass(frozen=True)
class _Market:
    date: str
    kind: str
    spot: float
    rate: float


_MARKETS = {
    "dax-2001-08-07": _Market("2001-08-07", "call", 5752.51, 0.04),
    "dax-2001-08-08": _Market("2001-08-08", "call", 5614.51, 0.04),
    "dax-2001-08-09": _Market("2001-08-09", "call", 5512.28, 0.04),
    "spx-2019-train": _Market("2019-05-18", "put", 2859.53, 0.023),
    "spx-2019-test": _Market("2019-05-18", "put", 2859.53, 0.023),
}
SYNTHETIC = {"synthetic-3x6": (3, 6), "synthetic-10x20": (10, 20)}
NAMES = (*_MARKETS, *SYNTHETIC)
_TYPE_CODES = {"call": 1, "put": 2}


def dataset(name: str, *, dividends: bool = False) -> Quotes:
    """One of the paper's data sets, uncleaned, with the paper's spot and rate.

    Args:
        name: `dax-2001-08-07`, `dax-2001-08-08`, `dax-2001-08-09`, `spx-2019-train`, `spx-2019-test`,
            `synthetic-3x6` or `synthetic-10x20`.
        dividends: For SPX only: use the day's rate and dividend curves in place of the paper's flat rate.
    """
    if name not in NAMES:
        raise InputError(f"There is no data set called {name!r}. Choose from {', '.join(NAMES)}.")
    if flag("dividends", dividends) and not name.startswith("spx"):
        raise InputError(f"Only the SPX data sets have a dividend curve. Leave dividends out for {name}.")
    if name in SYNTHETIC:
        return synthetic.stored_quotes(*SYNTHETIC[name])
    market = _MARKETS[name]
    table = pd.read_csv(fetch(SOURCES[name])).rename(columns=lambda title: " ".join(title.split()))
    table = table[table["Option type"] == _TYPE_CODES[market.kind]].sort_values(["Maturity", "Strike"])
    quotes = Quotes.from_arrays(
        table["Maturity"],
        table["Strike"],
        market.kind,
        table["Option price"],
        Curves.flat(market.spot, market.rate),
        bid=table.get("Bid", np.nan),
        ask=table.get("Ask", np.nan),
        name=name,
        date=market.date,
    )
    return replace(quotes, curves=_spx_curves(market.spot)) if dividends else quotes


def _spx_curves(spot: float) -> Curves:
    table = pd.read_csv(fetch(SOURCES["spx-2019-curves"]), index_col=0).iloc[1:]
    rate, dividend = table["riskFreeIntegral"].to_numpy(), table["divSpreadIntegral"].to_numpy()
    return Curves(spot, table.index.to_numpy(), spot * np.exp(rate - dividend), np.exp(-rate))
