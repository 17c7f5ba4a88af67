"""What the core may ask of the traded chain that some quotes were read from. `desk.carry.listing` answers."""

from typing import Any, Protocol, Self

import pandas as pd

from lvbook.support.arrays import Array


class Chain(Protocol):
    """Each method takes the `Quotes` that hold this chain, since a caller may have selected or changed them.

    Attributes:
        premium: The early-exercise premium that was taken off each quote, or None if the prices are as quoted.
    """

    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    columns: dict[str, str]
    dropped: pd.DataFrame
    premium: Array | None

    def select(self, which: Any) -> Self:
        """The chain of `quotes.select(which)`."""

    def originals(self, quotes: Any) -> pd.DataFrame:
        """Every option as it was quoted, with its `row` and its `fate`."""

    def settle(self, quotes: Any, settings: Any = None, warm_start: Any = None) -> Any:
        """The `quotes` with their final premiums and curves, the spline `model` behind them, and `details`."""

    def under(self, quotes: Any, diffusion: Any, curves: Any, quoted: Any = ()) -> Any:
        """The quotes with the premiums of this market in place of those that were taken off."""

    def judge(self, quotes: Any, surface: Any) -> tuple[pd.DataFrame, list[str]]:
        """The options that the fit never saw, with `met` and `out_of_bounds`, and how they contradict the surface."""
