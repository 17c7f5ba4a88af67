"""Bring the records of stored surfaces up to date with the check and the repricers, without training again.

python -m lvbook.experiments.rescore data/runs             the check and the PDE's figures
python -m lvbook.experiments.rescore data/runs --simulate  Monte Carlo as well, which takes far longer
"""

import argparse
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from lvbook.calibration import load
from lvbook.experiments import store
from lvbook.experiments.execute import PATHS, Task, score
from lvbook.experiments.simulation import simulated
from lvbook.market.quotes import Quotes
from lvbook.support.errors import CalibrationWarning, InputError
from lvbook.support.files import PathLike, plain, to_json, write_atomic
from lvbook.surface import Surface
from lvbook.surface.check import check
from lvbook.surface.model import Fit


def check_again(surface: Surface, quotes: Quotes) -> dict[str, Any]:
    """Today's check of a saved surface, on the quotes that it was fitted to."""
    saved = surface.metrics
    aside = {(entry["maturity"], entry["strike"], entry["kind"]) for entry in saved["suspects"]}
    suspects = np.flatnonzero([key in aside for key in zip(quotes.maturity, quotes.strike, quotes.kind, strict=True)])
    fit = Fit(surface.model, saved["settings"], saved["steps"], saved["converged"], saved["stop_reason"], {}, suspects)
    return dict(plain(check(surface, quotes, fit)))


def rescore(folder: PathLike, simulate: bool = False) -> dict[str, Any]:
    """Rewrite the scores in one run's record, and return it. The surface and how it was made stay as they are."""
    with warnings.catch_warnings(action="ignore", category=CalibrationWarning):  # the verdict is in the record
        record, surface = store.record(folder), load(Path(folder) / "surface.npz")
    task = Task.of(store.run_of(record))
    if task.train.checksum() != record["data_checksum"]:
        raise InputError(f"{folder} was fitted to other quotes than today's. Remove it, and run lvbook reproduce.")
    record |= score(surface, task) | {"check": record["check"] | check_again(surface, task.train)}
    if late := record.get("late"):
        late["reprice_rmse_pde"][-1] = record["reprice_rmse_pde"]
    if simulate:
        record |= simulated(surface, task.test, PATHS, task.run.seed)
    write_atomic(Path(folder) / store.RECORD, to_json(record))
    return record


def main() -> None:
    """Rescore each run that has a surface."""
    parser = argparse.ArgumentParser(description="Rescore the stored surfaces.")
    parser.add_argument("runs", type=Path, help="The folder of runs.")
    parser.add_argument("--simulate", action="store_true", help="Reprice by Monte Carlo too.")
    parser.add_argument("--match", default="*", help="Only runs named like this.")
    options = parser.parse_args()
    if not (surfaces := sorted(options.runs.glob(f"{options.match}/surface.npz"))):
        parser.error(f"{options.runs} has no run with a surface that is named like {options.match!r}.")
    for folder in (path.parent for path in surfaces):
        record = rescore(folder, options.simulate)
        verdict = "passed" if record["check"]["passed"] else "failed"
        print(folder.name, f"reprice RMSE {record['reprice_rmse_pde']:.4g}, {verdict}", flush=True)


if __name__ == "__main__":
    main()
