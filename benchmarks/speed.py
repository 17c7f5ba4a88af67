"""Time and memory, all in one run so that ratios mean something: python -m benchmarks.speed"""

import tempfile
import warnings
from pathlib import Path
from typing import Any

import lvbook
from benchmarks import cases
from benchmarks.timing import DAX, median_times, process, store
from lvbook.experiments.grid import SPX
from lvbook.spline.settings import Settings
from lvbook.spline.train import fit

SHORT = 10.0  # seconds: a quicker process is run three times, and the median counts
ANDREASEN_HUGE = f"""
import time, lvbook
from lvbook.baselines.andreasen_huge import Settings, interpolation
model = interpolation(lvbook.dataset({SPX!r}), Settings())[0]
start = time.perf_counter()
model.calibrationError()
print(time.perf_counter() - start)
"""
MANY_QUOTES = """
import sys, time, lvbook
from lvbook.market import generated
chain = generated.chain(tuple(range(20, 940, 23)), int(sys.argv[1]), curves=lvbook.Curves.flat(4e4, 0.02))
quotes = lvbook.read_quotes(chain)
start = time.perf_counter()
assert lvbook.calibrate(quotes).metrics["passed"]
print(time.perf_counter() - start)
"""


def typical(*arguments: str) -> dict[str, Any]:
    """A process's time, memory and output."""
    runs = [process(*arguments)]
    runs += [process(*arguments) for _ in range(2 * (runs[0]["seconds"] < SHORT))]
    return sorted(runs, key=lambda run: run["seconds"])[len(runs) // 2]


def calibration(*arguments: str) -> dict[str, Any]:
    """One whole `lvbook calibrate`, with its check and its report."""
    with tempfile.TemporaryDirectory() as out:
        run = typical("-m", "lvbook", "calibrate", *arguments, "--no-strict", "--out", out)
        check = lvbook.load(Path(out) / "surface.npz").metrics
    kept = ("quotes", "steps", "passed", "reprice_inside_spread")
    return {"seconds": run["seconds"], "gigabytes": run["gigabytes"]} | {key: check[key] for key in kept}


def timed_script(*arguments: str) -> dict[str, float]:
    """The time that a script prints, and that of its whole process with its peak memory."""
    run = typical("-c", *arguments)
    return {"seconds": float(run["output"]), "process": run["seconds"], "gigabytes": run["gigabytes"]}


def refits(quotes: lvbook.Quotes) -> dict[str, Any]:
    """The fit alone after a slight move of the quotes: cold, warm, and cold with no bands."""
    before, after = lvbook.calibrate(quotes), cases.moved(quotes)
    cold, warm = (lvbook.calibrate(after, warm_start=start).metrics for start in (None, before))
    fits = {
        "cold": lambda: fit(after, Settings()),
        "warm": lambda: fit(after, Settings(), warm_start=before.model),
        "no_bands": lambda: fit(after, Settings(bands=False)),
    }
    return median_times(fits) | {
        "cold_inside": cold["reprice_inside_spread"],
        "warm_inside": warm["reprice_inside_spread"],
    }


def main() -> None:
    """Measure everything, and store it."""
    warnings.simplefilter("ignore")  # the verdicts are stored
    sources = {SPX: SPX} | {path.stem: str(path) for path in cases.chains() if "spx" in path.stem}
    result: dict[str, Any] = {
        "dax": calibration(DAX),
        "chains": {
            name: {method: calibration(source, "--method", method) for method in ("spline", "fast")}
            for name, source in sources.items()
        },
        "andreasen_huge": timed_script(ANDREASEN_HUGE),
        "few_quotes": timed_script(MANY_QUOTES, "43"),
        "many_quotes": timed_script(MANY_QUOTES, "430"),
    }
    result["refits"] = {
        name: refits(lvbook.dataset(name) if name == SPX else lvbook.read_quotes(source))
        for name, source in sources.items()
    }
    from benchmarks import networks  # last, so that TensorFlow's threads disturb no other timing

    result |= networks.paper_step() | networks.fast_step()
    store("speed", result)


if __name__ == "__main__":
    main()
