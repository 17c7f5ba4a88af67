"""A traded chain as the reader left it. It is the `Chain` that its `Quotes` hold."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lvbook.desk.carry import american, fates, settling, unseen
from lvbook.desk.carry.estimate import Fit
from lvbook.market.curves import Curves
from lvbook.market.quotes import OPTION, Quotes
from lvbook.pricing.diffusion import Diffusion
from lvbook.spline.settings import Settings
from lvbook.support.arrays import Array
from lvbook.surface.model import Model
from lvbook.surface.values import Values


@dataclass(eq=False)
class Listing:
    """See `Chain` for the methods.

    Attributes:
        options: Every option as it was quoted, with its fate.
        parity: The fit of put-call parity behind an American chain's curves, unless they were given.
    """

    options: pd.DataFrame
    dropped: pd.DataFrame
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    columns: dict[str, str]
    premium: Array | None
    parity: Fit | None

    def select(self, which: Any) -> Self:
        return self if self.premium is None else replace(self, premium=self.premium[which])

    def originals(self, quotes: Quotes) -> pd.DataFrame:
        own, fitted = quotes.as_quoted(), self.options[self.options["fate"] == fates.FITTED]
        found = own.merge(fitted.reset_index(), how="left", on=OPTION)
        if not np.allclose(found["price_x"], found["price_y"]):  # quotes that were changed stand alone
            return own
        gone = self.options.index.isin(fitted.index.difference(found["index"]))
        return self.options.assign(fate=self.options["fate"].mask(gone, fates.DESELECTED))

    def settle(self, quotes: Quotes, settings: Settings | None = None, warm_start: Model | None = None) -> Any:
        return settling.settle(quotes, settings or Settings(), warm_start)

    def under(self, quotes: Quotes, diffusion: Diffusion, curves: Curves, quoted: ArrayLike = ()) -> Quotes:
        market = american.Market(diffusion, curves, quotes.underlying, quoted)
        premium = american.premium(market, quotes.strike, quotes.maturity, quotes.is_call)
        prices = {name: getattr(quotes, name) + quotes.premium - premium for name in ("price", "bid", "ask")}
        return replace(quotes, **prices, curves=curves, chain=replace(self, premium=premium))

    def judge(self, quotes: Quotes, surface: Values) -> tuple[pd.DataFrame, list[str]]:
        table = unseen.repriced(surface, quotes)
        table = table.assign(out_of_bounds=table["fate"] == fates.OUT_OF_BOUNDS)
        return table, list(unseen.contradictions(table, quotes))
