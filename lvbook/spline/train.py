"""The spline method from quotes to a model."""

from dataclasses import asdict, fields

import numpy as np
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from lvbook.market.quotes import Quotes
from lvbook.spline import posterior, start
from lvbook.spline.descent import Descent
from lvbook.spline.frame import Frame, frame_of
from lvbook.spline.model import SplineModel
from lvbook.spline.problem import Problem
from lvbook.spline.settings import Settings
from lvbook.support.errors import InputError
from lvbook.surface.model import Fit, Model

MOST_MATURITIES = 2_000  # each takes a step of the solver, though not a knot
SPACING, CLOSE_SPACING = 0.3, 0.2  # between knots in x; the second for quotes whose accuracy is stated
ADVICE = (
    "Look at those quotes in the report: stale prices, a wrong forward or an arbitrage can be met by no surface. "
    "If they are sound, lower smoothness. For quotes with no spread, state an accuracy that they really have."
)


def fit(quotes: Quotes, settings: Settings, *, warm_start: Model | None = None, progress: bool = False) -> Fit:
    """Fit the spline.

    Args:
        quotes: What to fit.
        settings: The method's options.
        warm_start: A model of this method to start from.
        progress: Show a bar on stderr.
    """
    if warm_start is not None and not isinstance(warm_start, SplineModel):
        raise InputError(
            f"The spline method cannot start from a {warm_start.name!r} surface. "
            "Give it one of its own, or leave warm_start out."
        )
    if (maturities := len(np.unique(quotes.maturity))) > MOST_MATURITIES:
        raise InputError(
            f"The spline method takes up to {MOST_MATURITIES:,} maturities, not {maturities:,}. "
            "Count every maturity from one moment, or round them."
        )
    if not np.isfinite(vols := quotes.implied_vol()).any():
        raise InputError("No quote lies within the bounds of an option price. Check the spot and rate.")
    spacing = SPACING if settings.accuracy is None else CLOSE_SPACING
    frame = (
        warm_start if warm_start and start.fits(warm_start, quotes, vols, spacing) else frame_of(quotes, vols, spacing)
    )
    bar = tqdm(desc="Calibrating", unit=" steps", leave=False, disable=not progress)
    # The matrices are too small for threads to pay, and a rejected trial step may well overflow.
    with bar, threadpool_limits(1, "blas"), np.errstate(all="ignore"):
        problem = Problem(quotes, vols, frame, settings)
        weights = start.cold(problem, vols) if warm_start is None else start.warm(problem, warm_start)
        descent = Descent(problem, weights, bar.update)
        if frame is warm_start:  # on a new frame the misses are not those of a smooth move
            descent.follow(start.common_move(problem, descent.point, vols))
        stop = descent.run()
        deviations = np.zeros((frame.size, 0), np.float32)
        if settings.bands:
            deviations = posterior.deviations(descent, bool(quotes.has_spread.mean() > 0.5))
    shape = {entry.name: getattr(frame, entry.name) for entry in fields(Frame)}
    losses = np.array(descent.losses)
    return Fit(
        SplineModel(**shape, weights=descent.point.weights, deviations=deviations).with_events(),
        asdict(settings),
        len(losses),
        stop.converged,
        stop.reason(settings),
        history={"step": np.arange(len(losses)), "fit": losses[:, 0], "smooth": losses[:, 1]},
        suspects=np.flatnonzero(descent.point.is_suspect),
        details={"weights": frame.size, "matrices": descent.matrices, "slack": problem.slack},
        advice=ADVICE,
    )
