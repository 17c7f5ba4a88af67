"""How the benchmarks take a time and store it, and the terms that two of them share."""

import json
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from lvbook.experiments.execute import hardware, versions
from lvbook.support.files import to_json, write_atomic

ROOT = Path(__file__).parents[1]
DAX = "dax-2001-08-07"
# A process's peak memory starts at its parent's, so this small one stands between.
LAUNCHER = """
import json, resource, subprocess, sys, time
start = time.perf_counter()
output = subprocess.check_output(sys.argv[1:], stderr=subprocess.DEVNULL, text=True)
seconds, peak = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(json.dumps({"seconds": seconds, "gigabytes": peak * 1024 / 1e9, "output": output}))
"""


def store(name: str, result: dict[str, Any]) -> None:
    """Write a benchmark's result with the machine that it ran on, and print it."""
    stamped = result | {"hardware": hardware(), "versions": versions()}
    write_atomic(ROOT / "benchmarks" / "results" / f"{name}.json", to_json(stamped))
    print(to_json(result))


def process(*arguments: str) -> dict[str, Any]:
    """The wall time and peak memory of a Python process, and its output."""
    run = subprocess.run([sys.executable, "-c", LAUNCHER, sys.executable, *arguments], capture_output=True)
    if run.returncode:
        raise SystemExit(f"This failed: {' '.join(arguments)}")
    return dict(json.loads(run.stdout))


def median_times(
    functions: Mapping[str, Callable[[], Any]], repeats: int = 7, clock: Callable[[], float] = time.perf_counter
) -> dict[str, float]:
    """Seconds for each call, after one to warm up. They take turns, so a slow spell of the machine slows all alike."""
    times: dict[str, list[float]] = {name: [] for name in functions}
    for _ in range(repeats + 1):
        for name, function in functions.items():
            start = clock()
            function()
            times[name].append(clock() - start)
    return {name: float(np.median(taken[1:])) for name, taken in times.items()}


def median_time(function: Callable[[], Any], repeats: int = 7) -> float:
    """Seconds for a call, after one to warm up."""
    return median_times({"call": function}, repeats)["call"]
