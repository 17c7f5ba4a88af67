"""σ on a rectangle that another solver can read with bilinear interpolation."""

import numpy as np
import pandas as pd

from lvbook.display import picture
from lvbook.pricing.diffusion import Diffusion
from lvbook.support.arrays import Array
from lvbook.surface import Surface

GRID_STRIKES = 301
GRID_MATURITIES = 150  # the times that follow the bends of σ, beside those at its jumps
LEVEL = 0.9  # of the band
FEWEST_STRIKES = 151
MOST_POINTS = 130_000  # at up to 75 bytes each, under 10 MB
WINGS = 1.5  # a quote's price depends on σ beyond its strike, so the grid reaches this many deviations further


def local_vol_grid(surface: Surface) -> pd.DataFrame:
    """σ on a rectangle of strikes and of all times up to the last maturity, one point a row.

    Each jump of σ has a time on either side of it, and the strikes crowd at the money.
    `covered` says whether the quotes reach the point. A surface with bands adds the ends of the 90% band.
    """
    times = picture.times_across_jumps(surface, GRID_MATURITIES, MOST_POINTS // FEWEST_STRIKES)
    strikes = _strikes(surface, min(GRID_STRIKES, MOST_POINTS // len(times)))
    strike, maturity = np.meshgrid(strikes, times)
    grids = {"maturity": maturity, "strike": strike}
    grids["local_vol"] = surface.local_vol(strike, maturity)
    if surface.model.has_bands:
        grids["local_vol_low"], grids["local_vol_high"] = surface.local_vol_band(strike, maturity, LEVEL)
    grids["covered"] = surface.covers(strike, maturity)
    return pd.DataFrame({name: grid.ravel() for name, grid in grids.items()})


def grid_text(surface: Surface) -> str:
    """`local_vol_grid` as CSV. Its times and strikes are exact, so that no row slips across a jump."""
    grid = local_vol_grid(surface).astype({"maturity": str, "strike": str})
    return grid.to_csv(index=False, float_format="%.8g", lineterminator="\n")


def _strikes(surface: Surface, count: int) -> Array:
    last = surface.maturities[-1]
    forwards = surface.forward(np.r_[0.0, surface.maturities])
    low, high = min(surface.strike_range[0], forwards.min()), max(surface.strike_range[1], forwards.max())
    deviations = Diffusion(surface.local_vol, surface.forward, surface.breaks).deviation(
        last, np.log([low, high] / forwards[-1])
    )
    below, above = np.exp(WINGS * np.minimum(deviations, 1))
    return picture.crowded_strikes(surface, low / below, high * above, count)
