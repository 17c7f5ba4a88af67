"""A surface after days have passed, the spot has moved and volatilities have risen."""

import datetime as dt
from dataclasses import replace

import numpy as np

from lvbook.desk.risk.carry import rolled, shift
from lvbook.desk.risk.lifts import Change, raised
from lvbook.desk.risk.moved import MovedModel
from lvbook.pricing.pde import SAME_TIME
from lvbook.support.arrays import count, finite
from lvbook.support.days import DAYS_IN_A_YEAR
from lvbook.support.errors import InputError
from lvbook.surface.values import Values
from lvbook.surface.verdict import origin

HOLDS = {"local_vol": "σ held at each level", "moneyness": "σ held at each ratio of level to forward"}


def scenario(surface: Values, spot: float, vol: float | Change, days: int, hold: str) -> Values:
    """The parts of the surface that `Surface.scenario` describes."""
    spot, days = finite("spot", spot), count("days", days, 0)
    vol = vol if callable(vol) else finite("vol", vol)
    if not -1 < spot <= 1:
        raise InputError(
            f"spot is a relative move, above -1 and up to 1, such as -0.05 for a fall of 5%, not {spot:g}."
        )
    if not isinstance(hold, str) or hold not in HOLDS:
        raise InputError(
            f"hold must be 'local_vol' or 'moneyness', not {hold!r}. To hold each strike's implied volatility, use "
            "greeks, or move the quotes and calibrate again: that takes another σ, and there may be none."
        )
    last = float(surface.maturities[-1])
    if days >= DAYS_IN_A_YEAR * (last - SAME_TIME):
        raise InputError(f"days must end before the last expiry, {DAYS_IN_A_YEAR * last:.4g} days away, not {days}.")

    result = moved(surface, spot, days / DAYS_IN_A_YEAR, hold)
    if vol:
        result = replace(result, model=raised(result, vol if callable(vol) else lambda *_: vol))
    move = {"spot": spot, "vol": getattr(vol, "__name__", "a function") if callable(vol) else vol, "days": days}
    metrics = origin(surface.metrics) | {
        "date": str(surface.date + dt.timedelta(days)) if surface.date else None,
        "spot": result.spot,
        "scenario": [*surface.metrics.get("scenario", []), move | {"hold": hold}],
    }
    return replace(result, metrics=metrics)


def moved(surface: Values, spot: float, years: float, hold: str) -> Values:
    """`surface` after `years` and a relative move of the `spot`."""
    change = float(shift(surface, spot, years))
    quoted = surface.quoted[surface.maturities > years + SAME_TIME] - [years, 0, 0]
    if hold == "moneyness":
        quoted[:, 1:] *= np.exp(change)
    base, ends = surface._continued, quoted[:, 0]
    model = MovedModel(base, change if hold == "local_vol" else 0.0, years, ends, np.zeros(len(ends)))
    return Values(model, rolled(surface, years, np.exp(change)), quoted)


def describe(moves: list[dict]) -> str:
    """The record of `scenario` in words."""
    return "; then ".join(
        f"spot {100 * move['spot']:+g}%, volatility {_points(move['vol'])}, "
        f"{move['days']} {'day' if move['days'] == 1 else 'days'} later, {HOLDS[move['hold']]}"
        for move in moves
    )


def _points(vol: float | str) -> str:
    return f"moved by {vol}" if isinstance(vol, str) else f"{100 * vol:+g} points"
