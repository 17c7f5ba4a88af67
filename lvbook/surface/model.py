"""What a calibration method hands to a surface: two functions of log-moneyness and maturity."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, Self

import numpy as np

from lvbook.market import black
from lvbook.pricing import pde
from lvbook.pricing.diffusion import Diffusion
from lvbook.support.arrays import Array
from lvbook.support.errors import InputError
from lvbook.surface.averages import Rule

CHUNK = 2048  # points that a model sees at once, so that its layers stay in the processor's cache


def in_chunks(function: Callable[[Array, Array], Array], y: Array, maturity: Array) -> Array:
    """One of a model's functions, on arrays of any shapes that broadcast."""
    y, maturity = np.broadcast_arrays(y, maturity)
    shape, y, maturity, result = y.shape, y.ravel(), maturity.ravel(), np.empty(y.size)
    for start in range(0, y.size, CHUNK):
        part = slice(start, start + CHUNK)
        result[part] = function(y[part], maturity[part])
    return result.reshape(shape)[()]


@dataclass(frozen=True, eq=False)
class Model(ABC):
    """Local volatility and prices in forward units, y = log(K / F(T)), evaluated in NumPy.

    Every field is a number, a word or a numeric array, and the fields are what a saved surface holds.
    The methods take flat arrays of one length.
    """

    name: ClassVar[str]

    @abstractmethod
    def local_vol(self, y: Array, maturity: Array) -> Array:
        """σ(K, T): finite and positive everywhere."""

    @abstractmethod
    def time_value(self, y: Array, maturity: Array) -> Array:
        """The price less its intrinsic value, over the discounted forward."""

    @property
    def breaks(self) -> Array:
        """The times at which σ jumps and that a solver must therefore land on, if the model lists any."""
        return np.zeros(0)

    @property
    def diffusion(self) -> Diffusion:
        """σ as a repricer takes it, with a forward of one."""

        def local_vol(strike: Array, time: Array) -> Array:
            return in_chunks(self.local_vol, np.log(strike), time)

        return Diffusion(local_vol, np.ones_like, self.breaks)

    def solved(self, y: Array, maturity: Array) -> Array:
        """The time value under `local_vol`, by Dupire's equation."""
        result, live = np.zeros(len(y)), maturity > 0
        if live.any():
            grids = pde.grids(self.diffusion, np.unique(maturity[live]))
            result[live] = pde.solve(self.diffusion, *grids, y[live], maturity[live])
        return np.maximum(result, 0)

    def time_values(self, y: Array, maturity: Array) -> Array:
        """`time_value` at any number of points."""
        return np.atleast_1d(in_chunks(self.time_value, y, maturity))

    def implied_vol(self, y: Array, maturity: Array) -> Array:
        """The Black volatility of `time_value`, or NaN where there is none."""
        return black.implied_vol(y, maturity, self.time_values(y, maturity))

    @property
    def anchor(self) -> float:
        """The log-moneyness that a grid should be centred on, so that a small move of the spot leaves it in place."""
        return 0.0

    @property
    def has_bands(self) -> bool:
        """Whether the model knows its own uncertainty, and so offers `band`, `mean_band` and `draw`."""
        return False

    def band(self, y: Array, maturity: Array, deviations: float) -> Array:
        """The quantile of σ that lies that many standard deviations above its median."""
        raise NotImplementedError

    def mean_band(self, y: Array, rule: Rule, deviations: float) -> Array:
        """That quantile of the root of each of the rule's means of σ², with a `y` for each of its times."""
        raise NotImplementedError

    def draw(self, random: np.random.Generator) -> "Model":
        """Another model that the quotes allow."""
        raise NotImplementedError

    def to_keras(self) -> tuple[Any, ...]:
        """The price network and the volatility network, if the model is made of the paper's kind."""
        raise InputError(
            f'This {self.name} surface holds no Keras networks. Only method="paper" has them, and a network of your '
            "own is saved as a table, so call to_keras before saving and keep the models with Keras."
        )

    def to_arrays(self) -> dict[str, Array]:
        """The fields, for saving."""
        stored: dict[str, Array] = {}
        for name, value in ((entry.name, getattr(self, entry.name)) for entry in fields(self)):
            if isinstance(value, Model):  # one model inside another is its name and its own fields
                stored |= {f"{name}.{key}": array for key, array in value.to_arrays().items()}
            stored[name] = np.asarray(value.name if isinstance(value, Model) else value)
        return stored

    @classmethod
    def from_arrays(cls, arrays: dict[str, Array]) -> Self:
        """The inverse of `to_arrays`."""
        return cls(**{name: array.item() if array.ndim == 0 else array for name, array in arrays.items()})


@dataclass(frozen=True, eq=False)
class Fit:
    """The outcome of one method on one set of quotes.

    Attributes:
        model: The calibrated functions.
        settings: Every option of the method, defaults included.
        steps: The optimiser's steps.
        converged: Whether the method's stopping rule was met.
        stop_reason: Why it stopped, in words.
        history: Series by step, such as the losses.
        suspects: The positions of the quotes that the method set aside as out of line.
        details: Further figures that the method wants on record.
        advice: What to try if the surface fails its check.
    """

    model: Model
    settings: dict[str, Any]
    steps: int
    converged: bool
    stop_reason: str
    history: dict[str, Array] = field(default_factory=dict)
    suspects: Array = field(default_factory=lambda: np.zeros(0, int))
    details: dict[str, Any] = field(default_factory=dict)
    advice: str = "Try the default method, spline, which is built to meet the quotes."
