"""The paper's closing claims, and three hedges, on a month of SPX: python -m benchmarks.month FOLDER

It trains for half an hour, so `make benchmarks` leaves it out. FOLDER keeps the surfaces, and a second call resumes.
"""

import sys
import warnings
from dataclasses import asdict, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import lvbook
from benchmarks.month_hedges import hedged, moment
from benchmarks.month_runs import STUDIED, Run, calibrated, chain, design
from benchmarks.timing import store
from lvbook.market import black
from lvbook.market.cut import cut
from lvbook.market.downloads import HISTORY, fetch
from lvbook.support.arrays import Array, rms
from lvbook.support.days import DAYS_IN_A_YEAR

MONEYNESS = np.linspace(0.9, 1.1, 21)
TENORS = np.arange(2, 10)[:, None] / 12  # two to nine months, well inside the expiries of a cut
WEEK = 7 / DAYS_IN_A_YEAR
WINDOW = 200  # steps, over which the median of a noisy loss is taken
FOLLOWED = 7_750.0, 0.25  # a level near the spot, and a tenor, at which σ is stored for each run


def fortnight(surface: lvbook.Surface, strike: Any, tenor: Any) -> Array:
    """The mean σ over the 14 days around `tenor`, which hold two weekends whatever the day."""
    return surface.mean_local_vol(strike, tenor - WEEK, tenor + WEEK)


def distance(one: lvbook.Surface, other: lvbook.Surface) -> dict[str, float]:
    """How far `other` is from `one`, as an RMS over the same strikes and tenors.

    `mean` (over a fortnight), `point` and `implied` are differences of volatility, in points. The two shares are
    differences of logarithms: of the mean σ, and of the price of the option that is out of the money under `one`.
    """
    strike = MONEYNESS * one.spot
    means = fortnight(one, strike, TENORS), fortnight(other, strike, TENORS)
    found = {
        "mean": 100 * rms(means[1] - means[0]),
        "point": 100 * rms(other.local_vol(strike, TENORS) - one.local_vol(strike, TENORS)),
        "mean_share": rms(np.log(means[1] / means[0])),
    }
    if one.model.name == "spline":  # whose prices stand for the market's, while a network's may be out of bounds
        kind = np.where(strike < one.forward(TENORS), "put", "call")
        found["implied"] = 100 * rms(other.implied_vol(strike, TENORS) - one.implied_vol(strike, TENORS))
        found["price_share"] = rms(np.log(other.price(strike, TENORS, kind) / one.price(strike, TENORS, kind)))
    return found


def overnight(surface: lvbook.Surface, quotes: lvbook.Quotes, gap: float) -> dict[str, float]:
    """The RMSE on `quotes` of a surface that is `gap` years old, given their spot and forwards.

    Under `local_vol` each level and date keeps its σ. Under `smile` each option keeps its implied volatility.
    """
    breaks = surface.breaks[surface.breaks > gap + 1e-6] - gap
    table = lvbook.reprice(lambda strike, time: surface.local_vol(strike, time + gap), quotes, "pde", breaks=breaks)
    deviation = surface.implied_vol(quotes.strike, quotes.maturity + gap) * np.sqrt(quotes.maturity)
    miss = black.time_value(quotes.log_moneyness, deviation) - quotes.time_value()
    return {
        "local_vol": rms(table["repriced"] - table["price"]),
        "smile": rms(miss * quotes.curves.unit(quotes.maturity)),
    }


def loss(surface: lvbook.Surface) -> Array:
    """The price network's loss after each step, as the median of the last `WINDOW`. NaN until there are so many."""
    terms, weight = surface.history, surface.metrics["settings"]["lambda_dup"]
    total = terms["fit"] + terms["ini"] + terms["arb"] + weight * terms["dup"]
    return pd.Series(total).rolling(WINDOW).median().to_numpy()


def race(cold: Array, warm: Array, factor: float = 1.0) -> dict[str, int]:
    """The steps that each run needs to come within `factor` of the lowest loss that both of them reach."""
    goal = factor * max(np.nanmin(cold), np.nanmin(warm))
    return {"cold": int(np.argmax(cold <= goal)) + 1, "warm": int(np.argmax(warm <= goal)) + 1}


def scores(run: Run, surfaces: dict[Run, lvbook.Surface]) -> dict[str, Any]:
    """A run's own figures, and those that compare it with the day before, another seed or a cold run."""
    surface, place = surfaces[run], STUDIED.index(run.day)
    row = asdict(run) | {key: surface.metrics[key] for key in ("quotes", "steps", "passed", "reprice_rmse_pde")}
    row["followed"] = float(fortnight(surface, *FOLLOWED))
    if run.seed:
        row["scatter"] = distance(surfaces[replace(run, seed=0)], surface)
    elif place:
        before = run.parent if run.warm else replace(run, day=STUDIED[place - 1])
        gap = (moment(chain(run.day)) - moment(chain(before.day))) / pd.Timedelta(days=DAYS_IN_A_YEAR)
        row["change"] = distance(surfaces[before], surface)
        row["overnight"] = overnight(surfaces[before], cut(chain(run.day)), gap)
    if run.warm and run.lambda_dup is not None and (cold := replace(run, warm=False)) in surfaces:
        losses = loss(surfaces[cold]), loss(surface)
        row |= {"race": race(*losses), "easy_race": race(*losses, factor=2)}
    return row


def curve(surface: lvbook.Surface) -> dict[str, list[float]]:
    """The loss at enough steps to draw it."""
    steps = np.geomspace(WINDOW, surface.metrics["steps"], 80).round().astype(int)
    return {"step": steps.tolist(), "loss": loss(surface)[steps - 1].tolist()}


def hedges(history: Any) -> list[dict[str, Any]]:
    """A row for each day of `history` that the next trading day follows."""
    files = {chain(name).date: name for name in reversed(HISTORY)}  # a file may hold the day before its name
    return [
        {"day": day, "next": later} | hedged(history[day], chain(files[day]), chain(files[later]))
        for day, later in pairwise(history)
        if np.busday_count(day, later) == 1
    ]


def study(folder: Path) -> None:
    """Calibrate whatever `folder` lacks, and store the scores."""
    warnings.simplefilter("ignore", lvbook.CalibrationWarning)  # the verdicts are stored
    folder.mkdir(parents=True, exist_ok=True)
    surfaces = {run: calibrated(run, folder) for run in design()}
    history = lvbook.calibrate_history([fetch(source) for source in HISTORY.values()], folder / "whole")
    result = {
        "runs": [scores(run, surfaces) for run in surfaces],
        "losses": {start: curve(surfaces[Run(STUDIED[1], 1, start == "warm")]) for start in ("cold", "warm")},
        "days": history.table[["date", "passed", "quotes", "spot"]].to_dict("records"),
        "track": history.track(1.0, ["3M"]).to_dict("records"),
        "hedges": hedges(history),
    }
    store("month", result)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        raise SystemExit(__doc__)
    study(Path(sys.argv[1]))
