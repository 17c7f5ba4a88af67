"""Choosing a method, running it, and checking what it returns."""

import inspect
import time
import warnings
from collections.abc import Callable
from dataclasses import fields, replace
from importlib import import_module
from typing import Any

import pandas as pd

from lvbook.market.quotes import Quotes
from lvbook.paper import migration
from lvbook.support.arrays import count, flag
from lvbook.support.errors import CalibrationWarning, InputError
from lvbook.support.files import PathLike, plain
from lvbook.surface import Surface
from lvbook.surface.check import check
from lvbook.surface.measures import compare
from lvbook.surface.model import Fit
from lvbook.surface.surface import read

# Each module has `Settings` and `fit`, and is imported on first use.
METHODS = {
    "spline": "lvbook.spline.train",
    "fast": "lvbook.fast.train",
    "paper": "lvbook.paper.train",
    "ssvi": "lvbook.baselines.ssvi",
    "tikhonov": "lvbook.baselines.tikhonov",
    "andreasen-huge": "lvbook.baselines.andreasen_huge",
    "gp": "lvbook.baselines.gaussian_process",
    "price-network": "lvbook.baselines.price_network",
    "vol-network": "lvbook.baselines.vol_network",
}
# What a saved surface can hold, by the model's name: its class, or where to import that from.
MODELS: dict[str, Any] = {
    "spline": "lvbook.spline.model:SplineModel",
    "fast": "lvbook.fast.model:FastModel",
    "paper": "lvbook.paper.model:PaperModel",
    "grid": "lvbook.surface.table:GridModel",
    "continued": "lvbook.surface.continued:ContinuedModel",
    "scenario": "lvbook.desk.risk.moved:MovedModel",
}
FEWEST_QUOTES = 5


def calibrate(
    quotes: Quotes,
    method: str | Callable[..., Any] | None = None,
    seed: int = 0,
    warm_start: Surface | PathLike | None = None,
    *,
    progress: bool = False,
    **options: Any,
) -> Surface:
    """Calibrate local volatility to `quotes`, and check it against them with a separate solver.

    Args:
        quotes: From `read_quotes` or `dataset`.
        method: "spline", "fast", "paper", or a baseline: "ssvi", "tikhonov", "andreasen-huge", "gp",
            "price-network" or "vol-network". The default is "spline", or "fast" from a "fast" warm start.
            Or your own function: `method(quotes, **options)` returns σ(strike, maturity) on NumPy arrays, which is kept
            as a table.
        seed: Fixes every random draw.
        warm_start: An earlier surface of the same method, or its file, to start from.
        progress: Show a bar on stderr.
        **options: The fields of the method's `Settings`. The paper's method also takes `profile`
            ("lattice", the default, "paper", "laptop" or "smoke"), `recipe` ("auto", the default, which suits itself
            to the quotes; "text", the paper as printed; "table1", "table2" or "table3", the settings behind that table;
            or "basic", the defaults of `Settings`), `checkpoint` (a file to resume from and keep up to date),
            `strategy` (a `tf.distribute.MirroredStrategy`), and your own `network`, `ansatz`, `sampling`, `loss`,
            `penalty`, `optimizer` and `callback`, which `lvbook.paper.train.fit` describes.

    Returns:
        The surface, with the check in its `metrics`.

    Warns:
        CalibrationWarning: If the surface fails its check.
    """
    return calibrate_and_compare(quotes, method, seed, warm_start, progress, options)[0]


def calibrate_and_compare(
    quotes: Quotes,
    method: str | Callable[..., Any] | None,
    seed: int,
    warm_start: Surface | PathLike | None,
    progress: bool,
    options: dict[str, Any],
) -> tuple[Surface, pd.DataFrame]:
    """`calibrate`, with the table of fitted and repriced quotes that its check was made from."""
    if not isinstance(quotes, Quotes):
        raise InputError("calibrate takes Quotes. Make them with lvbook.read_quotes or lvbook.dataset.")
    if len(quotes) < FEWEST_QUOTES:
        raise InputError(f"Too few usable quotes: {len(quotes)}. A surface needs at least {FEWEST_QUOTES}.")
    count("seed", seed, 0)
    progress = flag("progress", progress)
    earlier = warm_start if warm_start is None or isinstance(warm_start, Surface) else load(warm_start)
    method = default_method(earlier) if method is None else method
    if earlier is not None:
        options = options | {"warm_start": earlier if callable(method) else earlier.model}

    start = time.perf_counter()
    if callable(method):
        name, (quotes, fit) = "function", _fit_function(quotes, method, seed, options)
    else:
        name, (quotes, fit) = method, _fit_method(quotes, method, seed, progress, options)
    surface, table = checked(quotes, fit, name, seed, earlier is not None, time.perf_counter() - start)
    if not surface.metrics["passed"]:
        problems = " ".join(surface.metrics["problems"])
        warnings.warn(f"The surface failed its check. {problems}", CalibrationWarning, 3)
    return surface, table


def _fit_method(quotes: Quotes, method: str, seed: int, progress: bool, options: dict[str, Any]) -> tuple[Quotes, Fit]:
    """The settled quotes, and the fit of a named method to them."""
    module, settings, extras = configure(method, seed=seed, **options)
    if method == "spline":  # it settles the premiums under its own settings, and goes on from the last round
        quotes, extras["warm_start"], details = _settled(quotes, settings, extras.get("warm_start"))
    else:
        quotes, _, details = _settled(quotes)
    fit = module.fit(quotes.displaced(), settings, progress=progress, **extras)
    return quotes, replace(fit, details=fit.details | details)


def _fit_function(quotes: Quotes, method: Callable[..., Any], seed: int, options: dict[str, Any]) -> tuple[Quotes, Fit]:
    """The same for a caller's own function."""
    from lvbook.baselines import function

    quotes, _, details = _settled(quotes)
    return quotes, replace(function.fit(quotes, method, seed, options), details=details)


def _settled(quotes: Quotes, settings: Any = None, spline: Any = None) -> tuple[Quotes, Any, dict[str, Any]]:
    """American quotes with their final premiums and curves, the spline behind those, and the figures to record.

    The spline fits the rounds whatever the method, since another may take minutes or miss the spreads.
    """
    if quotes.chain and quotes.premiums_off:
        return quotes.chain.settle(quotes, settings, spline)
    return quotes, spline, {}


def checked(
    quotes: Quotes, fit: Fit, method: str, seed: int | None, warm: bool = False, seconds: float = 0.0
) -> tuple[Surface, pd.DataFrame]:
    """The surface of a fit that took `seconds`, with its check on record, and the table behind the check."""
    start = time.perf_counter()
    surface = Surface.of(fit.model, quotes, fit.history)
    table = compare(surface, quotes)
    record = {
        "dataset": quotes.name,
        **surface.metrics,
        "warnings": quotes.warnings,
        "quotes": len(quotes),
        "dropped": quotes.dropped["reason"].value_counts().to_dict(),
        "spot": quotes.spot,
        "method": method,
        "seed": seed,
        "settings": fit.settings,
        "warm_start": warm,
        **check(surface, quotes, fit, table),
        **fit.details,
        "seconds": seconds + time.perf_counter() - start,
    }
    return replace(surface, metrics=plain(record)), table


def default_method(warm_start: Surface | None) -> str:
    """The method of a call that names none."""
    return "fast" if warm_start and warm_start.model.name == "fast" else "spline"


def configure(method: str, **options: Any) -> tuple[Any, Any, dict[str, Any]]:
    """A method's module, its settings, and the other arguments of its `fit`. TensorFlow is not imported."""
    if not isinstance(method, str) or method not in METHODS:
        raise InputError(f"There is no method {method!r}. Choose from {', '.join(METHODS)}, or give a function.")
    module, known, extra = _options_of(method)
    if "iterations" in known:
        options = migration.resumed(options, "lattice" if method == "paper" else "laptop")
    if unknown := [name for name in options if name not in (*known, *extra, "seed")]:
        takes = ", ".join(dict.fromkeys(known + extra))
        raise InputError(f"The method {method} has no option {unknown[0]}. {_owners(unknown[0])}It takes {takes}.")
    for switch in (field.name for field in fields(module.Settings) if field.type is bool and field.name in options):
        options[switch] = flag(switch, options[switch])
    # A name that is both, such as `ansatz`, is a setting if it is given a word, and a part if it is given a function.
    parts = {name: value for name, value in options.items() if name in extra and (name not in known or callable(value))}
    settings = module.Settings(**{name: options[name] for name in known if name in options and name not in parts})
    return module, settings, parts


def _options_of(method: str) -> tuple[Any, list[str], list[str]]:
    """A method's module, the names of its settings, and those of the other arguments of its `fit`."""
    module = import_module(METHODS[method])
    extra = [name for name in inspect.signature(module.fit).parameters if name not in ("quotes", "settings")]
    return module, [field.name for field in fields(module.Settings)], extra


def _owners(option: str) -> str:
    """A sentence that names the methods which have `option`, if any has."""
    setting = "iterations" if option in ("profile", "recipe") else option
    owners = [method for method in METHODS if any(setting in names for names in _options_of(method)[1:])]
    return f"For that, give one of the methods {', '.join(owners)}. " if owners else ""


def load(path: PathLike) -> Surface:
    """Open a surface that `Surface.save` wrote. Nothing in the file is executed."""
    return read(path, MODELS)
