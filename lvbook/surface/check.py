"""The check that ends every calibration: the surface against the market, and against itself."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from lvbook.market import black
from lvbook.market.quotes import OPTION, Quotes
from lvbook.support.arrays import Array, rms
from lvbook.surface.measures import compare, dense_grid, errors, roughness, violations
from lvbook.surface.model import Fit
from lvbook.surface.resolution import determines_vol, tick
from lvbook.surface.values import Values

# What a good calibration stays within. The first three are shares of the quotes' RMS time value.
GAP_LIMIT = 0.01
WORST_GAP_LIMIT = 0.05
MISS_LIMIT = 0.05
VIOLATION_LIMIT = 0.01  # the share of the dense grid
INSIDE_LIMIT = 0.9  # the share of the trusted quotes
EXPIRY_INSIDE_LIMIT = 0.5  # the share of one expiry's quotes, suspects included
SUSPECT_LIMIT = 0.05
SET_ASIDE_LIMIT = 0.5  # the share of one expiry's sound quotes: suspects, and those missed outside the price bounds
VOL_LIMIT = 0.025  # the mean miss of quotes with no spread, as a share of the typical volatility
STATED_VOL_LIMIT = 2.0  # the same in multiples of their accuracy, where the caller states it
EXPIRY_VOL_LIMIT = 3.0  # one expiry's mean miss, in multiples of that limit
FEWEST_TO_JUDGE = 3  # an expiry with fewer quotes cannot be told from a stale quote
NONE_UNSEEN = pd.DataFrame(columns=[*OPTION, "price", "bid", "ask", "miss"], dtype=float).assign(
    has_spread=False, met=False, out_of_bounds=False
)


def check(surface: Values, quotes: Quotes, fit: Fit, compared: pd.DataFrame | None = None) -> dict[str, Any]:
    """Every figure of the check, with `passed` and the `problems` that stand in its way.

    `compared` is the table from `compare`, if the caller has it already.
    """
    table = _judged(compare(surface, quotes) if compared is None else compared, quotes, fit.suspects)
    strike, maturity = np.broadcast_arrays(*dense_grid(surface))
    sigma, (calendar, butterfly) = surface.local_vol(strike, maturity), violations(surface)
    trusted, accuracy = table[~table["suspect"]], fit.settings.get("accuracy")
    scale = _time_value_scale(quotes, fit.suspects)
    limit = 100 * (STATED_VOL_LIMIT * accuracy if accuracy else VOL_LIMIT * quotes.typical_vol())
    others, contradictions = quotes.chain.judge(quotes, surface) if quotes.chain else (NONE_UNSEEN, [])
    others = others.assign(inside=(others["miss"] == 0).astype(float).where(others["has_spread"]))
    expiries = _by_expiry(table, others)
    problems = []
    if not fit.converged:
        worst = _worst(table, abs(table["repriced"] - table["price"]))
        problems.append(f"It did not converge: {fit.stop_reason}. The misses are largest at {worst}. Raise max_steps.")
    faults = [*_gap(table, scale), *_market(table, expiries, scale, limit), *_set_aside(table, others)]
    for name, where in (("calendar", calendar), ("butterfly", butterfly)):
        if where.mean() > VIOLATION_LIMIT:
            region = _region(strike[where], maturity[where])
            faults.append(f"The fitted prices allow {name} arbitrage on {where.mean():.0%} of the grid, at {region}.")
    if faults:
        problems += [*faults[:-1], f"{faults[-1]} {fit.advice}"]
    problems += contradictions
    return errors(table) | {
        "calendar_violations": calendar.sum(),
        "butterfly_violations": butterfly.sum(),
        "grid_points": strike.size,
        "local_vol_min": sigma.min(),
        "local_vol_max": sigma.max(),
        "roughness": roughness(surface),
        "steps": fit.steps,
        "converged": fit.converged,
        "stop_reason": fit.stop_reason,
        "suspects": table.loc[fit.suspects, OPTION].to_dict("records"),
        "reprice_rmse_trusted": rms(trusted["repriced"] - trusted["price"]),
        "trusted_inside_spread": trusted["inside"].mean(),
        "tick": tick(quotes),
        "reprice_within_tick": table["within_tick"].mean(),
        "trusted_within_tick": trusted["within_tick"].mean(),
        "unseen_quotes": len(others),
        "unseen_inside": others["met"].mean(),  # inside the spread and the check's allowance around it
        "unseen_inside_spread": others["inside"].mean(),
        "unseen_missed": _missed(others).to_dict("records"),
        "trusted_vol_points": trusted["points"].mean(),
        "vol_points_limit": limit,
        "judged_by_price_alone": (table["inside"].isna() & table["points"].isna()).sum(),
        "by_expiry": expiries.reset_index().to_dict("records"),
        "time_value_rms": scale,
        "passed": not problems,
        "problems": problems,
    }


def _judged(table: pd.DataFrame, quotes: Quotes, suspects: Array) -> pd.DataFrame:
    """With `inside` and `within_tick`, 0 or 1 for a quote with a spread, and the miss in `points` of one without."""
    spread = quotes.has_spread
    beyond = abs(table["repriced"] - table["repriced"].clip(table["bid"], table["ask"]))
    # A price that has no volatility at all has lost the whole of the quote's.
    points = 100 * abs(table["repriced_vol"].fillna(0) - table["implied_vol"])
    return table.assign(
        inside=(beyond == 0).astype(float).where(spread),
        within_tick=((beyond == 0) | (beyond < tick(quotes))).astype(float).where(spread),
        points=points.where(~spread & determines_vol(quotes, table["implied_vol"].to_numpy())),
        suspect=table.index.isin(suspects),
    )


def _by_expiry(table: pd.DataFrame, others: pd.DataFrame) -> pd.DataFrame:
    expiries = table.groupby("maturity").agg(
        quotes=("strike", "size"),
        inside=("inside", "mean"),
        within_tick=("within_tick", "mean"),
        vol_points=("points", "mean"),
        suspects=("suspect", "sum"),
    )
    unseen = others.groupby("maturity").agg(
        unseen=("met", "size"), unseen_inside=("met", "mean"), unseen_inside_spread=("inside", "mean")
    )
    return expiries.join(unseen).fillna({"unseen": 0}).astype({"unseen": int})


def _missed(others: pd.DataFrame) -> pd.DataFrame:
    """The unseen options that are outside their spread or not met, with our price, since no quote may be saved."""
    nearest = others["ask"].where(others["miss"] > 0, others["bid"]).where(others["has_spread"], others["price"])
    return others[[*OPTION, "met"]].assign(repriced=nearest + others["miss"])[(others["inside"] == 0) | ~others["met"]]


def _set_aside(table: pd.DataFrame, others: pd.DataFrame) -> Iterator[str]:
    """A sentence on the expiries where the fit met only a minority of the sound quotes, and left out the rest."""
    broken = others[others["out_of_bounds"] & ~others["met"]].assign(suspect=True)
    sound = pd.concat([table, broken])
    aside = sound.groupby("maturity")["suspect"]
    bad = (aside.transform("mean") > SET_ASIDE_LIMIT) & (aside.transform("size") >= FEWEST_TO_JUDGE)
    if len(out := sound[bad & sound["suspect"]]):
        yield (
            "Most of an expiry's quotes were set aside, as suspects or as outside the price bounds, at "
            f"{_region(out['strike'].to_numpy(), out['maturity'].to_numpy())}."
        )


def _gap(table: pd.DataFrame, scale: float) -> Iterator[str]:
    gap = abs(table["fitted"] - table["repriced"])
    if not (rms(gap) <= GAP_LIMIT * scale and gap.max() <= WORST_GAP_LIMIT * scale):
        yield (
            f"The local volatility does not reproduce the fitted prices: the gap is {rms(gap):.3g} RMS "
            f"and up to {gap.max():.3g}, mostly at {_worst(table, gap)}."
        )


def _market(table: pd.DataFrame, expiries: pd.DataFrame, scale: float, limit: float) -> Iterator[str]:
    """Each way in which the repriced options miss the quotes. `limit` is in volatility points."""
    trusted = table[~table["suspect"]]
    # A miss within the spread is the market's doubt and not the surface's fault.
    spread = trusted["ask"] - trusted["bid"]
    miss = (abs(trusted["repriced"] - trusted["price"]) - spread.fillna(0) / 2).clip(lower=0)
    if not rms(miss) <= MISS_LIMIT * scale:
        yield f"The quotes are missed by {rms(miss):.3g} RMS, mostly at {_worst(trusted, miss)}."
    if (share := trusted["within_tick"].mean()) < INSIDE_LIMIT:
        region = _worst(trusted, np.sqrt(miss / spread.where(spread > 0)).fillna(0))
        yield (
            f"Only {np.floor(1000 * share) / 10:g}% of the trusted quotes reprice inside their spread or within a "
            f"tick of it, where {INSIDE_LIMIT:.0%} should. The worst are at {region}."
        )
    if (mean := trusted["points"].mean()) > limit:
        region = _worst(trusted, trusted["points"].fillna(0))
        yield (
            f"Volatilities are missed by {mean:.3g} points on average, where {limit:.2g} is allowed, "
            f"mostly at {region}."
        )
    bad = (expiries["within_tick"] < EXPIRY_INSIDE_LIMIT) | (expiries["vol_points"] > EXPIRY_VOL_LIMIT * limit)
    bad &= (expiries["quotes"] >= FEWEST_TO_JUDGE) | (expiries["suspects"] == 0)
    if bad.any():
        out = table[
            table["maturity"].isin(expiries.index[bad]) & ((table["within_tick"] == 0) | (table["points"] > limit))
        ]
        subject = "One expiry is" if bad.sum() == 1 else f"{bad.sum()} expiries are"
        yield f"{subject} badly missed, at {_region(out['strike'].to_numpy(), out['maturity'].to_numpy())}."
    if (share := table["suspect"].mean()) > SUSPECT_LIMIT:
        out = table[table["suspect"]]
        yield (
            f"{share:.1%} of the quotes were set aside as suspects, where {SUSPECT_LIMIT:.0%} may be, at "
            f"{_region(out['strike'].to_numpy(), out['maturity'].to_numpy())}."
        )


def _time_value_scale(quotes: Quotes, suspects: Array) -> float:
    y = quotes.log_moneyness
    value = np.clip(quotes.time_value(), 0, black.time_value(y, np.full(len(y), 20.0)))
    return rms(np.delete(value * quotes.curves.unit(quotes.maturity), suspects))


def _worst(table: pd.DataFrame, size: pd.Series) -> str:
    """The region of the quotes that make up half of the squared `size`."""
    squares = size.fillna(np.inf).sort_values(ascending=False) ** 2
    chosen = table.loc[squares.index[: 1 + int((squares.cumsum() < squares.sum() / 2).sum())]]
    return _region(chosen["strike"].to_numpy(), chosen["maturity"].to_numpy())


def _region(strike: Array, maturity: Array) -> str:
    def span(values: Array, digits: int) -> str:
        return " to ".join(dict.fromkeys(f"{end:.{digits}g}" for end in (values.min(), values.max())))

    return f"strikes {span(strike, 6)} and maturities {span(maturity, 3)}"
