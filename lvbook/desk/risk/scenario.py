"""A surface after days have passed, the spot has moved and volatilities have risen."""

import datetime as dt
from dataclasses import replace

import numpy as np

from lvbook.desk.risk.carry import carry, rolled
from lvbook.desk.risk.moved import MovedModel, lift_between
from lvbook.pricing.pde import SAME_TIME
from lvbook.support.arrays import Array, count, finite
from lvbook.support.days import DAYS_IN_A_YEAR
from lvbook.support.errors import InputError
from lvbook.surface.values import Values
from lvbook.surface.verdict import origin

HOLDS = {"local_vol": "σ held at each level", "moneyness": "σ held at each ratio of level to forward"}
TOLERANCE = 1e-3  # of the change in volatility that was asked for
FINEST = 1e-6  # in volatility: the solver's own error
MOST_ROUNDS = 30


def scenario(surface: Values, spot: float, vol: float, days: int, hold: str) -> Values:
    """The parts of the surface that `Surface.scenario` describes."""
    spot, vol, days = finite("spot", spot), finite("vol", vol), count("days", days, 0)
    if not -1 < spot <= 1:
        raise InputError(
            f"spot is a relative move, above -1 and up to 1, such as -0.05 for a fall of 5%, not {spot:g}."
        )
    if not abs(vol) < 1:
        raise InputError(f"vol is a change in volatility, such as 0.02 for two points, not {vol:g}.")
    if not isinstance(hold, str) or hold not in HOLDS:
        raise InputError(
            f"hold must be 'local_vol' or 'moneyness', not {hold!r}. To hold each strike's implied volatility, use "
            "greeks, or move the quotes and calibrate again: that takes another σ, and there may be none."
        )
    last = float(surface.maturities[-1])
    if days >= DAYS_IN_A_YEAR * (last - SAME_TIME):
        raise InputError(f"days must end before the last expiry, {DAYS_IN_A_YEAR * last:.4g} days away, not {days}.")

    result = moved(surface, spot, days / DAYS_IN_A_YEAR, hold, last)
    metrics = origin(surface.metrics) | {
        "date": str(surface.date + dt.timedelta(days)) if surface.date else None,
        "spot": result.spot,
        "scenario": [*surface.metrics.get("scenario", []), {"spot": spot, "vol": vol, "days": days, "hold": hold}],
    }
    return replace(_raised(result, vol) if vol else result, metrics=metrics)


def moved(surface: Values, spot: float, years: float, hold: str, horizon: float) -> Values:
    """`surface` after `years` and a relative move of the `spot`, for options up to today's maturity `horizon`."""
    shift = float(np.log1p(spot) - carry(surface, years))
    left = surface.quoted[surface.maturities > years + SAME_TIME]
    quoted = (left if len(left) else np.array([[horizon, *surface.quoted[-1, 1:]]])) - [years, 0, 0]
    if hold == "moneyness":
        quoted[:, 1:] *= np.exp(shift)
    model = MovedModel(surface.model, shift if hold == "local_vol" else 0.0, years, quoted[:, 0], np.zeros(len(quoted)))
    return Values(model, rolled(surface, years, np.exp(shift), horizon), quoted)


def describe(moves: list[dict]) -> str:
    """The record of `scenario` in words."""
    return "; then ".join(
        f"spot {100 * move['spot']:+g}%, volatility {100 * move['vol']:+g} points, "
        f"{move['days']} {'day' if move['days'] == 1 else 'days'} later, {HOLDS[move['hold']]}"
        for move in moves
    )


def _raised(surface: Values, vol: float) -> Values:
    """`surface` with the lifts under which each expiry's implied volatility at the forward is higher by `vol`.

    Between two expiries the implied volatilities v give a forward volatility, √(Δ(v² T) / ΔT). Without a smile σ is
    that volatility, which gives the lift. With one, each round scales the aim by the ratio that it missed by.
    """
    model, ends = surface.model, surface.maturities
    assert isinstance(model, MovedModel)
    at_the_money = np.zeros(len(ends))

    def forward_variance(vols: Array) -> Array:
        return np.diff(vols**2 * ends, prepend=0) / np.diff(ends, prepend=0)

    before = model.implied_vol(at_the_money, ends)
    target = before + vol
    impossible = ~((target > 0) & (forward_variance(target) > 0))
    if not impossible.any():
        start, wanted = np.sqrt(forward_variance(before)), np.sqrt(forward_variance(target))
        aim = wanted
        for _ in range(MOST_ROUNDS):
            model = replace(model, lifts=lift_between(start, aim))
            found = model.implied_vol(at_the_money, ends)
            impossible = ~(abs(found - target) <= TOLERANCE * abs(vol) + FINEST)
            if not impossible.any():
                return replace(surface, model=model)
            if not (forward_variance(found) > 0).all():
                break
            aim = aim * wanted / np.sqrt(forward_variance(found))
    first = np.argmax(impossible)
    raise InputError(
        f"No σ changes the implied volatility by vol={vol:g} at the expiry in {DAYS_IN_A_YEAR * ends[first]:.4g} "
        f"days, where it is {before[first]:.3g}: its variance must exceed the previous one's. Give a smaller change."
    )
