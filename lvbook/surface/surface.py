"""A calibrated surface: what it offers, and its file format."""

import html
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lvbook.market.curves import Curves
from lvbook.market.quotes import Quotes
from lvbook.pricing.bias import Estimate
from lvbook.pricing.diffusion import increasing_times
from lvbook.support import arrays
from lvbook.support.arrays import Array, positive
from lvbook.support.days import When
from lvbook.support.errors import CalibrationWarning, InputError
from lvbook.support.files import PathLike, damaged, pack, unpack, write_atomic
from lvbook.surface.model import Model
from lvbook.surface.summary import text
from lvbook.surface.values import Values
from lvbook.surface.verdict import applicable, origin

FORMAT_VERSION = 4  # earlier ones lack only fields that have defaults, such as the cash dividends


@dataclass(frozen=True, eq=False, repr=False)
class Surface(Values):
    """Local volatility and the option prices that go with it, in market units.

    Strikes and maturities (in years) are numbers or arrays, and broadcast. A tenor such as "3M" may go wherever a
    maturity does, and so may a date if the surface knows its own.

    Attributes:
        model: The calibrated functions, in forward units.
        curves: Forwards, discount factors and cash dividends.
        quoted: A row for each quoted maturity: the maturity, its lowest strike and its highest.
        metrics: The settings and the independent check, as in `metrics.json`. A copy with another model or other
            curves loses the check.
        history: The optimiser's losses by step.
    """

    def __post_init__(self) -> None:
        object.__setattr__(self, "metrics", applicable(self.metrics, self.model, self.curves))

    @classmethod
    def of(cls, model: Model, quotes: Quotes, history: dict[str, Array] | None = None) -> "Surface":
        """The surface of a model that was fitted to `quotes`, not yet checked."""
        quotes = quotes.undisplaced or quotes
        ranges = quotes.to_frame().groupby("maturity")["strike"].agg(["min", "max"]).reset_index()
        facts = {name: getattr(quotes, name) for name in ("date", "time", "exercise", "underlying")}
        return cls(model, quotes.curves, np.array(ranges), facts, history or {})

    def term_structure(self, level: float = 0.9) -> pd.DataFrame:
        """A table with a row for each quoted expiry.

        - `expiry` is the date, or None if the surface knows none. `maturity` is in years, and `forward` in money.
        - `atm_vol` is the implied volatility at the forward, and `atm_skew` its slope there in log(strike).
        - `variance_swap` is the fair strike of a variance swap from now, as a volatility. It depends on the wings
          beyond the quotes, and leaves out jumps.
        - `mean_local_vol` is taken at the forward, from the expiry before to this one, so an event stands out.
        - The columns that end in `_low` and `_high` hold `atm_vol` and `mean_local_vol` with probability `level`, or
          are NaN without bands. They leave out what `local_vol_band` does.
        """
        from lvbook.desk.risk.term_structure import term_structure

        return term_structure(self, level)

    def greeks(
        self,
        strike: ArrayLike,
        maturity: When,
        kind: ArrayLike = "call",
        *,
        hold: str = "smile",
        exercise: str | None = None,
    ) -> pd.DataFrame:
        """A row for each option: its terms, `price`, `delta`, `gamma`, `vega`, `theta` and `held`.

        Delta and gamma are in the spot, or in the option's own future. Vega is for one point (0.01) of the option's
        implied volatility. Theta is the change over the next calendar day, or up to an earlier expiry. Where
        `implied_vol` is NaN because a price is out of bounds, so are the Greeks that rest on it.

        Args:
            strike: Strikes. They broadcast with `maturity` and `kind`.
            maturity: Years, tenors or dates.
            kind: "call" or "put".
            hold: What stays fixed as the spot moves and the day passes. With "smile" each option keeps its implied
                volatility, which gives Black's Greeks. "local_vol" and "moneyness" are those of `scenario`, with
                the spot moved by about a twentieth of a standard deviation to the option's expiry.
            exercise: "european" or "american". The default is the style of the quotes.
        """
        from lvbook.desk.risk.greeks import greeks

        return greeks(self, strike, maturity, kind, hold, self._style(exercise))

    def scenario(
        self, spot: float = 0.0, vol: float | Callable[..., Any] = 0.0, days: int = 0, *, hold: str = "local_vol"
    ) -> "Surface":
        """The surface after a move in the market. It has no verdict and no bands, and its prices are those under its σ.

        Args:
            spot: The relative move of the spot: -0.05 is a fall of 5%. Cash dividends stay as they are.
            vol: What is then added to the implied volatilities at each quoted expiry: 0.02 is two points. It may be a
                function `vol(strike, maturity)` on arrays, for a bucket, a twist or a change of skew.
            days: The calendar days that pass. Weekends, events, expiries and dividends keep their dates, so give
                maturities as dates too. The spot falls by any cash dividend that goes by.
            hold: What stays fixed as the spot moves. With "local_vol" each level of the asset keeps its σ, as the
                model predicts. With "moneyness" σ and the smile slide along with the forward.
        """
        from lvbook.desk.risk.scenario import scenario

        parts = scenario(self, spot, vol, days, hold)
        return Surface(parts.model, parts.curves, parts.quoted, parts.metrics)

    def simulate(self, times: When, paths: int = 100_000, *, steps: int | None = None, seed: int = 0) -> Array:
        """Risk-neutral asset prices at increasing `times`, in shape (paths, times).

        Rows 2i and 2i + 1 are an antithetic pair: average them before taking a standard error.
        By default it takes as many steps as this surface needs, and a `BiasWarning` says when they are too few.
        For options on futures, the asset is the future of the last of the `times`.
        """
        from lvbook.pricing.monte_carlo import simulate

        times, local_vol, market = self._walk(times)
        return simulate(local_vol, times, **market, paths=paths, steps=steps, seed=seed)

    def value(
        self,
        payoff: Callable[[Array], Any],
        times: When,
        *,
        paths: int = 2**16,
        steps: int | None = None,
        seed: int = 0,
    ) -> Estimate:
        """The `price` of your own payoff by Monte Carlo, with its standard error `stderr` and the `bias` of the steps.

        `payoff(paths)` gets the asset as `simulate` gives it, a batch at a time, and returns each path's present value.
        The paths come from Sobol's points, and the steps double until the bias is within the standard error.
        """
        from lvbook.pricing.monte_carlo import value

        times, local_vol, market = self._walk(times)
        return value(local_vol, payoff, times, **market, paths=paths, steps=steps, seed=seed)

    def _walk(self, times: When) -> tuple[Array, Callable[..., Array], dict[str, Any]]:
        """The `times` in years, and what Monte Carlo needs to walk the displaced asset to them."""
        times = increasing_times(self._years("times", times))
        curves = self._delivering(times[-1])
        risky = Values(self._continued, curves.displaced, self.quoted)
        return times, risky.local_vol, {"forward": risky.forward, "floor": curves.floor(times), "breaks": self.breaks}

    def draw(self, count: int, seed: int = 0) -> list["Surface"]:
        """Other surfaces that the quotes allow. Price an option under each to see how far the quotes fix its price.

        They come from the distribution behind `local_vol_band`, and leave out what it does. None has been checked.
        """
        self._require_bands()
        random = np.random.default_rng(arrays.count("seed", seed, 0))
        models = [self.model.draw(random) for _ in range(arrays.count("count", count))]
        return [
            Surface(model, self.curves, self.quoted, origin(self.metrics) | {"draw": number, "seed": int(seed)})
            for number, model in enumerate(models)
        ]

    def to_quantlib(self, reference_date: Any = None, *, expiry: Any = None) -> Any:
        """A QuantLib `GeneralizedBlackScholesProcess` with this surface's curves and volatilities.

        Time 0 is the surface's `date`, and QuantLib's evaluation date must be that. Give the process to a
        finite-difference engine with `localVol=True`, or let `lvbook.quantlib_engine` make that engine and its mesh.

        Args:
            reference_date: Time 0, for a surface with no date. It too must be QuantLib's evaluation date.
            expiry: The last date that the process must reach. A process is of one asset and cannot pay cash, so this
                chooses among futures, and must come before any cash dividend.
        """
        from lvbook.desk.risk.quantlib import export

        return export(self, reference_date, expiry)

    def to_keras(self) -> tuple[Any, ...]:
        """The trained price network N and volatility network η of the paper's method, as Keras models.

        Each takes (k, t) in shape (n, 2) and gives shape (n, 1). Here k = K S0 / (F(T) K_max) and t = T / T_max, with
        the highest quoted strike and the last maturity. Local volatility is √(2 η / T_max). With cash dividends, all
        of these are of the asset less their value.
        """
        return self.model.to_keras()

    def plot(self, ax: Any = None, maturity: When = None, **line_options: Any) -> Any:
        """A matplotlib figure of the local volatility, with its band, and hatched where it is extrapolated.

        Given any argument, it draws σ against strike at `maturity` (by default the middle expiry) on `ax` (by default
        the current axes), and returns the axes. The line takes matplotlib's `line_options`, such as `color` and
        `label`. It is dotted beyond the quotes, and its 90% band is shaded within them.
        """
        from lvbook.display.picture import overlay, overview

        if ax is None and maturity is None and not line_options:
            return overview(self)
        return overlay(ax, self, maturity, line_options)

    def summary(self) -> str:
        """The check, in a few lines of text."""
        if "scenario" in self.metrics:
            from lvbook.desk.risk.scenario import describe

            return f"A scenario, which has no verdict: {describe(self.metrics['scenario'])}."
        if "passed" not in self.metrics:
            return f"A {'drawn ' * ('draw' in self.metrics)}{self.model.name} surface, which has not been checked."
        return text(self.metrics)

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return f'<pre style="white-space: pre-wrap">{html.escape(repr(self))}</pre>'

    def to_bytes(self) -> bytes:
        """The content of a saved surface."""
        stored = {"quoted": self.quoted}
        for group, members in (
            ("model", self.model.to_arrays()), ("curves", self.curves.to_arrays()), ("history", self.history)
        ):  # fmt: skip
            stored |= {f"{group}.{name}": np.asarray(array) for name, array in members.items()}
        return pack("surface", FORMAT_VERSION, {"model": self.model.name, "metrics": self.metrics}, stored)

    def save(self, path: PathLike) -> None:
        """Write the surface atomically, as arrays and JSON. It holds no quoted price."""
        write_atomic(path, self.to_bytes())


def read(path: PathLike, models: Mapping[str, Any]) -> Surface:
    """The surface that `Surface.save` wrote, whose model is one of `models`: classes, or their import paths."""
    header, stored = unpack(path, "surface", FORMAT_VERSION)

    def group(name: str) -> dict[str, Any]:
        return {key.partition(".")[2]: array for key, array in stored.items() if key.startswith(f"{name}.")}

    if isinstance(header.get("model"), str) and header["model"] not in models:
        raise InputError(f"{path} holds a {header['model']!r} model, which is unknown here. Upgrade lvbook.")
    try:
        if not all(np.isfinite(array).all() for array in group("model").values() if array.dtype.kind != "U"):
            raise ValueError
        model = _model(header["model"], group("model"), models)
        quoted = positive("quoted", stored["quoted"]).reshape(-1, 3)
        surface = Surface(model, Curves(**group("curves")), quoted, dict(header["metrics"]), group("history"))
        positive("local_vol", surface.local_vol(surface.spot, surface.maturities[-1]))
        surface.price(surface.spot, surface.maturities[-1], exercise="european")
    except (KeyError, ValueError, TypeError, IndexError, ArithmeticError):
        raise damaged(path, "surface", "a part is missing, not finite or of the wrong size") from None
    if surface.metrics.get("passed") is False:
        problems = " ".join(surface.metrics.get("problems", []))
        warnings.warn(f"The surface in {path} failed its check. {problems}", CalibrationWarning, 3)
    return surface


def _model(name: str, stored: dict[str, Any], models: Mapping[str, Any]) -> Model:
    """The model of that name. A scenario's holds another."""
    kind = resolve_name(models[name]) if isinstance(models[name], str) else models[name]
    inner = {key.removeprefix("base."): array for key, array in stored.items() if key.startswith("base.")}
    own = {key: array for key, array in stored.items() if not key.startswith("base.")}
    if inner:
        own["base"] = np.array(_model(str(stored["base"]), inner, models))
    return kind.from_arrays(own)
