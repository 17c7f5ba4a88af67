"""A month of SPX on one and two workers, and the memory of many invented days: python -m benchmarks.history"""

import argparse
import json
import tempfile
from pathlib import Path
from typing import Any

import pandas as pd

import lvbook
from benchmarks import cases
from benchmarks.timing import process, store
from lvbook.market import generated
from lvbook.support.files import to_json

SCRIPT = """
import json, resource, sys, lvbook
table = lvbook.calibrate_history(sys.argv[3:], sys.argv[1], jobs=int(sys.argv[2]), progress=False).table
whose = resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN
own, worker = (resource.getrusage(who).ru_maxrss * 1024 / 1e9 for who in whose)
print(json.dumps({"days": len(table), "passed": int(table["passed"].sum()), "main_gb": own, "worker_gb": worker}))
"""


def measured(sources: list[Path], jobs: int) -> dict[str, Any]:
    """The time of a whole process and of a second call, the peak memory of it and of a worker, and the disk used."""
    with tempfile.TemporaryDirectory() as out:
        first, again = (process("-c", SCRIPT, out, str(jobs), *map(str, sources)) for _ in range(2))
        disk = sum(path.stat().st_size for path in Path(out).rglob("*")) / 1e9
    times = {"seconds": first["seconds"], "again": again["seconds"]}
    return json.loads(first["output"]) | times | {"jobs": jobs, "disk_gb": disk}


def invented(count: int) -> dict[str, Any]:
    """`count` small chains in one file, on two workers."""
    with tempfile.TemporaryDirectory() as folder:
        days = (
            generated.chain((21, 56, 119), 15, curves=lvbook.Curves.flat(4000.0 + seed, 0.04), date=day, seed=seed)
            for seed, day in enumerate(pd.bdate_range("2025-01-02", periods=count).date)
        )
        pd.concat(days).to_csv(path := Path(folder) / "days.csv", index=False)
        return measured([path], 2)


def main() -> None:
    """Measure everything, and store it unless it is a trial."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trial", action="store_true", help="Two files and 20 invented days, which are not stored.")
    trial = parser.parse_args().trial
    files, count = (cases.days()[2:4], 20) if trial else (cases.days(), 250)
    result = {
        "month": [measured(files, jobs) for jobs in (1, 2) if files],
        "invented": [invented(count // 10), invented(count)],
    }
    print(to_json(result)) if trial else store("history", result)


if __name__ == "__main__":
    main()
