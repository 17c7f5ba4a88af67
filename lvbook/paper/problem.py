"""One set of quotes, rescaled for Algorithm 1."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from lvbook.market.quotes import Quotes
from lvbook.paper.model import PaperModel, Scaling
from lvbook.paper.network import PAPER, Architecture
from lvbook.paper.settings import Settings
from lvbook.support.arrays import Array

CLOCK_STEPS = 128  # the forward curve is tabulated at this many steps of t


@dataclass(frozen=True, eq=False)
class Problem:
    """Scaled quotes, the box that collocation points are drawn from, the forward curve in t, and the networks' form."""

    scaling: Scaling
    points: Array
    prices: Array
    low: Array
    high: Array
    log_growth: Array
    typical_vol: float = np.nan  # only a lattice needs it
    architecture: Architecture = PAPER
    models: tuple[Any, ...] = ()  # a caller's two Keras models, which take the place of `architecture`
    own: dict[str, Callable[..., Any]] = field(default_factory=dict)  # a caller's ansatz, sampling, loss and penalty

    @classmethod
    def of(cls, quotes: Quotes, settings: Settings) -> "Problem":
        """Rescale `quotes`."""
        scaling, y = Scaling.of(quotes, settings), quotes.log_moneyness
        points = scaling.points(y, quotes.maturity)
        low, high = points.min(axis=0), points.max(axis=0)
        if settings.domain == "square":
            low, high = np.zeros(2), np.ones(2)
        elif settings.domain == "strip" or low[1] == high[1]:  # one maturity spans no range of t
            low[1] = 0.0
        if settings.domain == "rounded":  # the inner rounding keeps 0.2 from becoming 0.19
            low, high = np.floor(np.round(100 * low, 9)) / 100, np.ceil(np.round(100 * high, 9)) / 100
        forwards = quotes.curves.forward(np.linspace(0, scaling.max_maturity, CLOCK_STEPS + 1))
        prices = scaling.scaled_price(y, quotes.time_value())
        typical_vol = quotes.typical_vol() if settings.sampling == "lattice" else np.nan
        log_growth = np.log(forwards / quotes.spot)
        return cls(scaling, points, prices, low, high, log_growth, typical_vol, settings.architecture)

    def chosen(self) -> dict[str, Any]:
        """What the settings came to on these quotes, for the record."""
        kind = "call" if self.scaling.calls else "put"
        ranges = dict(zip("kt", np.c_[self.low, self.high].tolist(), strict=True))
        return {"kind": kind, "max_strike": self.scaling.max_strike, **ranges}

    def model(self, weights: Array) -> PaperModel:
        """The model with the price network in `weights[0]` and the volatility network in `weights[1]`."""
        return PaperModel(
            **asdict(self.scaling),
            **asdict(self.architecture),
            price_weights=weights[0],
            vol_weights=weights[1],
            clock=np.linspace(0, 1, CLOCK_STEPS + 1),
            growth=np.exp(self.log_growth),
        )
