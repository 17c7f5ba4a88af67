"""The fast method from quotes to a model."""

from dataclasses import asdict, replace

import numpy as np
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from lvbook.fast.model import FastModel
from lvbook.fast.settings import Settings
from lvbook.market.quotes import Quotes
from lvbook.support.errors import InputError
from lvbook.surface.model import Fit, Model

MOST_QUOTES = 200_000  # a Jacobian of this many rows takes about 0.7 GB
LOSSES = ("fit", "dup", "smooth")


def fit(quotes: Quotes, settings: Settings, *, warm_start: Model | None = None, progress: bool = False) -> Fit:
    """Fit both networks and the clock.

    Args:
        quotes: What to fit.
        settings: The method's options.
        warm_start: A model of this method whose weights to start from.
        progress: Show a bar on stderr.
    """
    if len(quotes) > MOST_QUOTES:
        raise InputError(f"The fast method takes up to {MOST_QUOTES:,} quotes, not {len(quotes):,}. Thin them.")
    if warm_start is not None and not isinstance(warm_start, FastModel):
        raise InputError(
            f"The fast method cannot start from a {warm_start.name!r} surface. "
            "Give it one of its own, or leave warm_start out."
        )
    from lvbook.fast.descent import Descent
    from lvbook.fast.problem import Problem, frame_of
    from lvbook.support.backend import reproducible

    frame = frame_of(quotes)
    if warm_start is not None:  # the time input keeps its meaning only if the offset keeps its proportion
        frame = replace(frame, offset=warm_start.offset / warm_start.horizon * frame.horizon)
    problem = Problem(quotes, settings, frame)
    # At λ = 0 prices are fitted alone, kept free of arbitrage, and volatility then follows from them.
    phases = [(False, slice(None))] if settings.lambda_dup else [(True, problem.prices), (False, problem.vols)]
    bar = tqdm(desc="Calibrating", unit=" steps", leave=False, disable=not progress)
    # BLAS's threads would spin against TensorFlow's, and a rejected trial step may well overflow.
    with bar, reproducible(), threadpool_limits(1, "blas"), np.errstate(all="ignore"):
        descent = Descent(problem, warm_start, bar)
        converged = all([descent.run(*phase) for phase in phases])  # noqa: C419 (every phase must run)
    reason = f"the loss fell by less than {descent.tolerance:.2%} a step over {descent.window} steps"
    losses = np.array(descent.losses)
    return Fit(
        problem.model(descent.parameters),
        asdict(settings),
        len(losses),
        converged,
        reason if converged else f"it reached max_steps, {settings.max_steps}, with the loss still falling",
        history={"step": np.arange(len(losses)), **dict(zip(LOSSES, losses.T, strict=True))},
        suspects=np.flatnonzero(descent.trust < 0.5),
    )
