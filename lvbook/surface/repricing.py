"""Quoted options priced afresh under a surface's local volatility."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lvbook.market.quotes import Quotes
from lvbook.pricing import pde
from lvbook.pricing.diffusion import Diffusion, LocalVol, problem
from lvbook.support.errors import InputError
from lvbook.surface.table import GridModel
from lvbook.surface.values import Values

# A spot is plainly another asset's if it differs by this ratio, and by so many of a week's standard deviations.
PLAIN_RATIO, PLAIN_DEVIATIONS, WEEK = 1.5, 5, 7 / 365


def reprice(
    surface: Values | LocalVol,
    quotes: Quotes,
    engine: str = "mc",
    *,
    breaks: ArrayLike | None = None,
    **options: int | None,
) -> pd.DataFrame:
    """Price the quoted options under the surface's local volatility and curves, ignoring its fitted prices.

    Args:
        surface: A calibrated surface, or a function σ(strike, maturity) on arrays, which takes the quotes' curves.
        quotes: The options.
        engine: "mc" for Monte Carlo or "pde" for Dupire's forward equation.
        breaks: The times at which σ may jump. A surface knows its own, and a function's are found by probing it.
        **options: `paths`, `steps` and `seed` for Monte Carlo, or `nodes` and `steps` for the equation.
            By default Monte Carlo takes as many steps as this surface needs, up to about 3,200.

    Returns:
        The plain table of `quotes` with `repriced`, `stderr` (the standard error) and `bias` (the estimated
        error of the time steps). For "mc", `attrs["steps"]` holds the steps taken. For "pde", which has no
        noise and does not estimate its error, `stderr` is 0 and `bias` is NaN. For American quotes the price, bid
        and ask are less the early-exercise `premium` under this surface, which has a column too.

    Raises:
        InputError: The quotes' spot is so far from the surface's that they are plainly of another asset.

    Warns:
        BiasWarning: Some Monte Carlo price has a bias that exceeds its standard error.
    """
    if not isinstance(quotes, Quotes):
        raise InputError(
            "reprice takes a surface and then Quotes. Make them with lvbook.read_quotes or lvbook.dataset."
        )
    if not (isinstance(surface, Values) or callable(surface)):
        raise InputError(
            f"reprice takes a Surface or a function σ(strike, maturity), not {type(surface).__name__}. "
            "Open a saved surface with lvbook.load."
        )
    allowed = {"mc": {"paths", "steps", "seed"}, "pde": {"nodes", "steps"}}
    if engine not in allowed:
        raise InputError(f"engine must be 'mc' or 'pde', not {engine!r}.")
    if unknown := options.keys() - allowed[engine]:
        raise InputError(f"The {engine} engine has no option {min(unknown)}. It takes {sorted(allowed[engine])}.")
    given: dict[str, Any] = {name: value for name, value in options.items() if value is not None}
    if callable(surface):
        local_vol, curves = surface, quotes.curves
    else:
        _check_asset(surface, quotes.spot)
        local_vol, curves = surface.local_vol, surface.curves
        if breaks is None:
            breaks = surface.breaks if engine == "mc" else _landings(surface, quotes.maturity.max())
    terms = quotes.strike, quotes.maturity, quotes.kind
    diffusion, priced = problem(local_vol, *terms, curves.forward, curves.discount, breaks)
    if not callable(surface):
        quotes = under(surface, quotes)
    elif quotes.chain and quotes.premiums_off:
        whole = Diffusion(local_vol, curves.forward, diffusion.breaks)
        quotes = quotes.chain.under(quotes, whole.displaced(curves.floor, curves.eves), curves)
    table, last = quotes.to_frame(), {"premium": quotes.premium} if quotes.premiums_off else {}
    if engine == "pde":
        return table.assign(repriced=pde.estimate(diffusion, priced, **given), stderr=0.0, bias=np.nan, **last)
    from lvbook.pricing import monte_carlo

    found = monte_carlo.estimate(diffusion, priced, **given)
    table = table.assign(repriced=found.price, stderr=found.stderr, bias=found.bias, **last)
    table.attrs["steps"] = found.steps
    return table


def _landings(surface: Values, horizon: float) -> ArrayLike:
    """The times on which the PDE must land. σ jumps at each row of a table, and a network's only as the quotes end."""
    if isinstance(surface.model, GridModel):
        return np.union1d(surface.breaks, surface.model.times)
    return surface.breaks if len(surface.model.breaks) or horizon > surface.maturities[-1] else ()


def _check_asset(surface: Values, level: float) -> None:
    """Refuse quotes whose asset stands at a `level` that is plainly not the surface's, before or after any scenario."""
    before = surface.spot / np.prod([1 + move["spot"] for move in surface.metrics.get("scenario", [])])
    move = min(abs(np.log(level / spot)) for spot in (surface.spot, before))
    if move <= np.log(PLAIN_RATIO):
        return
    if move > PLAIN_DEVIATIONS * surface.mean_local_vol(surface.spot, 0, WEEK) * WEEK**0.5:
        raise InputError(
            f"These quotes are of another asset, or of a distant day: theirs stands near {level:.6g}, and the "
            f"surface's at {surface.spot:.6g}. Give the surface that goes with them, or move it with scenario(spot=)."
        )


def under(surface: Values, quotes: Quotes) -> Quotes:
    """American quotes less the premiums of this surface, in place of those that were taken off. Others as they are."""
    if not (quotes.chain and quotes.premiums_off):
        return quotes
    return quotes.chain.under(quotes, surface._diffusion, surface.curves, surface.maturities)
