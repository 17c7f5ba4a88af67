"""Monte Carlo's processor time to a given error, and its memory: python -m benchmarks.repricer

The given error is the RMS standard error that a million plain antithetic paths leave in the options of one DAX day.
Those paths differ from ours in their draws alone. Each arm chooses its own steps, and is timed once compiled.
"""

import time
import warnings
from typing import Any
from unittest.mock import patch

import numpy as np
import QuantLib as ql

import lvbook
from benchmarks.timing import ROOT, process, store
from lvbook.experiments.grid import FULL, Run
from lvbook.pricing import draws, monte_carlo
from lvbook.support.arrays import Array, rms

DAY = "dax-2001-08-09"
RUNS = {"network": FULL[DAY], "spline": Run(DAY, "spline", "default", None)}
FILES = {name: ROOT / "data" / "runs" / run.name / "surface.npz" for name, run in RUNS.items()}
SEEDS, PLAIN_PATHS, MANY_PATHS = 3, 1_000_000, 10_000_000
LADDER = [2**14 * multiple for multiple in (1, 2, 3, 4, 6, 8, 16)]
QUANTLIB_SAMPLES = 2**13 - 1
SCRIPT = f"""
import sys, time
import lvbook, lvbook.pricing.monte_carlo
surface, quotes, start = lvbook.load({str(FILES["network"])!r}), lvbook.dataset({DAY!r}), time.process_time()
lvbook.reprice(surface, quotes, paths=int(sys.argv[1]), steps=int(sys.argv[2]) or None)
print(time.process_time() - start)
"""


def arm(surface: lvbook.Surface, quotes: lvbook.Quotes, solved: Array, paths: int) -> dict[str, Any]:
    """Means over the seeds. `distance` is from the `solved` prices."""
    start = time.process_time()
    tables = [lvbook.reprice(surface, quotes, paths=paths, seed=seed) for seed in range(SEEDS)]
    seconds = (time.process_time() - start) / SEEDS
    return {
        "paths": paths,
        "steps": int(np.median([table.attrs["steps"] for table in tables])),
        "seconds": seconds,
        "stderr": rms([table["stderr"] for table in tables]),
        "distance": rms([table["repriced"] - solved for table in tables]),
    }


def quantlib(surface: lvbook.Surface, quotes: lvbook.Quotes, ours: dict[str, Any]) -> dict[str, float]:
    """Seconds for QuantLib to price one option, the last call at the forward, with our steps. Each is scaled up.

    Its antithetic paths are scaled to our standard error in that option. It gives no error for Sobol's points, so
    those are scaled to our number of paths.
    """
    today, days = ql.Date.from_date(surface.date), round(365 * quotes.maturity.max())
    ql.Settings.instance().evaluationDate = today
    strike, diffusion = float(surface.forward(days / 365)), surface.to_quantlib()
    option = ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Call, strike), ql.EuropeanExercise(today + days))
    market = {"forward": surface.forward, "discount": surface.discount, "breaks": surface.breaks}
    sizes = {"paths": ours["paths"], "steps": ours["steps"]}
    wanted = monte_carlo.price(surface.local_vol, strike, days / 365, "call", **market, **sizes)[1]

    def seconds(kind: str, **how: bool) -> float:
        terms = {"timeSteps": ours["steps"], "requiredSamples": QUANTLIB_SAMPLES, "seed": 1}
        option.setPricingEngine(ql.MCEuropeanEngine(diffusion, kind, **terms, **how))
        start = time.process_time()
        option.NPV()
        return time.process_time() - start

    sobol = seconds("ld", brownianBridge=True) * ours["paths"] / QUANTLIB_SAMPLES
    antithetic = seconds("pr", antitheticVariate=True) * float(option.errorEstimate() / wanted) ** 2
    return {"antithetic": antithetic, "sobol": sobol}


def compare(surface: lvbook.Surface, quotes: lvbook.Quotes) -> dict[str, Any]:
    """Every arm on one surface. `matched` has the fewest paths of the ladder that reach the plain arm's error."""
    lvbook.reprice(surface, quotes, paths=LADDER[0])
    solved = lvbook.reprice(surface, quotes, "pde", nodes=1600, steps=400)["repriced"].to_numpy()
    with patch.object(draws, "sobol", draws.independent):
        plain = arm(surface, quotes, solved, PLAIN_PATHS)
    rungs = (arm(surface, quotes, solved, paths) for paths in LADDER)
    matched = next(rung for rung in rungs if rung["stderr"] <= plain["stderr"])
    return {
        "plain": plain,
        "matched": matched,
        "default": arm(surface, quotes, solved, monte_carlo.PATHS),
        "quantlib": quantlib(surface, quotes, matched),
    }


def fresh(paths: int, steps: int = 0) -> dict[str, Any]:
    """A first call in a new process, which also compiles the walk."""
    run = process("-c", SCRIPT, str(paths), str(steps))
    return {"paths": paths, "seconds": float(run["output"]), "gigabytes": run["gigabytes"]}


def main() -> None:
    """Measure and store."""
    warnings.simplefilter("ignore", lvbook.CalibrationWarning)  # the network's verdict is not what is measured
    quotes = lvbook.dataset(DAY)
    result = {name: compare(lvbook.load(file), quotes) for name, file in FILES.items()}
    first = {"first_call": fresh(monte_carlo.PATHS), "many_paths": fresh(MANY_PATHS, monte_carlo.STEPS)}
    store("repricer", result | first | {"options": len(quotes), "seeds": SEEDS})


if __name__ == "__main__":
    main()
