"""A caller's own method: any function from quotes to a local volatility."""

import inspect
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from lvbook.market.quotes import Quotes
from lvbook.pricing import pde
from lvbook.pricing.diffusion import Diffusion, LocalVol, evaluate
from lvbook.support.arrays import Array
from lvbook.support.errors import InputError
from lvbook.surface import Surface, continued, table
from lvbook.surface.model import Fit

FINE = {"nodes": 1600, "steps": 400}  # twice the check's grid each way


def fit(quotes: Quotes, method: Callable[..., Any], seed: int, options: dict[str, Any]) -> Fit:
    """Call `method(quotes, **options)`, with `seed` too if it has that parameter, and tabulate the σ that it returns.

    The fitted prices come from the function itself, and the check reprices under the table. So the check's gap is
    what the table has lost.
    """
    name, signature = getattr(method, "__name__", type(method).__name__), inspect.signature(method)
    arguments = options | ({"seed": seed} if "seed" in signature.parameters else {})
    try:
        signature.bind(quotes, **arguments)
    except TypeError as error:
        raise InputError(f"The method {name} cannot be called with the quotes and these options: {error}.") from None
    found = method(quotes, **arguments)
    local_vol = found.local_vol if isinstance(found, Surface) else found
    if not callable(local_vol):
        raise InputError(f"The method {name} must return a function σ(strike, maturity), not {type(found).__name__}.")
    diffusion = _as_a_model(partial(evaluate, local_vol, zero=False), quotes)
    breaks = diffusion.find_breaks(quotes.maturity.max())
    diffusion = replace(diffusion, breaks=breaks)

    def time_value(y: Array, maturity: Array) -> Array:
        return pde.solve(diffusion, *pde.grids(diffusion, np.unique(maturity), **FINE), y, maturity)

    simple = {key: value for key, value in options.items() if isinstance(value, bool | int | float | str)}
    return Fit(
        table.of_functions(quotes.displaced(), diffusion.local_vol, time_value, breaks),
        {"function": name, "options": {key: simple.get(key, type(value).__name__) for key, value in options.items()}},
        steps=0,
        converged=True,
        stop_reason=f"the function {name} returned",
    )


def _as_a_model(local_vol: LocalVol, quotes: Quotes) -> Diffusion:
    """The asset less its cash dividends, on the clock that a surface reads a model by. So σ comes back as given."""
    curves = quotes.curves
    risky = Diffusion(local_vol, curves.forward).displaced(curves.floor, curves.eves)
    inverse = continued.clock_of(np.unique(quotes.maturity), curves)[::-1]

    def on_clock(level: Array, reading: Array) -> Array:
        time, pace = continued.read(inverse, reading)
        return risky.sigma(np.log(level / curves.displaced.forward(reading)), time) * np.sqrt(pace)

    return Diffusion(on_clock, curves.displaced.forward)
