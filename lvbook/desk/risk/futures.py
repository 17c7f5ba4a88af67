"""Options on futures, where one surface prices every vanilla but describes no one asset."""

from lvbook.pricing.pde import SAME_TIME
from lvbook.support.days import DAYS_IN_A_YEAR
from lvbook.surface.values import Values


def crossing(surface: Values, horizon: float) -> str | None:
    """Why paths up to `horizon` years are those of no one asset, or None if they are."""
    first = surface.maturities[0]
    if surface.underlying != "future" or len(surface.maturities) == 1 or horizon <= first + SAME_TIME:
        return None
    return (
        f"Each expiry of these options has its own future, so a path past the first expiry, in "
        f"{DAYS_IN_A_YEAR * first:.4g} days, is that of no one asset. European prices hold, but not those that depend "
        "on the path. For those, calibrate to the options on one future alone."
    )
