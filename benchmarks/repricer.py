"""The time and the memory of Monte Carlo, in fresh processes: python -m benchmarks.repricer"""

import numpy as np

from benchmarks.timing import DAX, PATH_STEPS, PATHS, ROOT, process, store
from lvbook.experiments.grid import FULL

SURFACE = ROOT / "data" / "runs" / FULL[DAX].name / "surface.npz"
REPEATS = 3
SCRIPT = f"""
import sys, time
import lvbook, lvbook.pricing.monte_carlo
surface, quotes, start = lvbook.load({str(SURFACE)!r}), lvbook.dataset({DAX!r}), time.perf_counter()
lvbook.reprice(surface, quotes, paths=int(sys.argv[1]), steps={PATH_STEPS})
print(time.perf_counter() - start)
"""


def main() -> None:
    """Measure two numbers of paths in turns, and store the medians."""
    cases = {"tensorflow": PATHS, "more_paths": 4 * PATHS}
    runs = [{name: process("-c", SCRIPT, str(paths)) for name, paths in cases.items()} for _ in range(REPEATS)]
    result = {
        name: {
            label: np.median([float(run[name][key]) for run in runs])
            for label, key in (("seconds", "output"), ("process", "seconds"), ("gigabytes", "gigabytes"))
        }
        for name in cases
    }
    store("repricer", result)


if __name__ == "__main__":
    main()
