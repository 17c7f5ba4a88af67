"""One run, from its quotes to the files that record it."""

import os
import platform
import subprocess
import time
import warnings
from collections.abc import Mapping
from dataclasses import asdict, replace
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lvbook.calibration import calibrate
from lvbook.experiments import truth
from lvbook.experiments.authors import published
from lvbook.experiments.grid import NOISE, SPX, SYNTHETIC, TUNING, VARIANT_TUNING, Run
from lvbook.experiments.simulation import simulated
from lvbook.market.datasets import dataset
from lvbook.market.quotes import Quotes
from lvbook.paper.checkpoint import Checkpoint
from lvbook.paper.settings import PROFILES
from lvbook.support.arrays import rms
from lvbook.support.errors import CalibrationWarning, TrainingError
from lvbook.support.files import PathLike, to_json, write_atomic
from lvbook.surface import Surface, measures
from lvbook.surface.repricing import reprice

FORMAT_VERSION = 1
PATHS, SMOKE_PATHS = 100_000, 10_000
HELD_OUT = 4  # tuning holds out one training quote in this many
HISTORY_ROWS = 150
PACKAGES = ("lvbook", "tensorflow", "numpy", "scipy", "pandas", "QuantLib")


class Task(NamedTuple):
    """A run with all that it needs, so that a worker need not share a disk or a checkout."""

    run: Run
    train: Quotes
    test: Quotes
    commit: str | None

    @classmethod
    def of(cls, run: Run) -> "Task":
        """Load the data. DAX has no test set, so it is scored on the quotes that it was fitted to.

        The variant "maturities" is scored on every second maturity of the training quotes, and fitted to the
        rest. The first and the last are always fitted.
        """
        if run.variant == "maturities":
            quotes = dataset(run.dataset)
            held = np.isin(quotes.maturity, np.unique(quotes.maturity)[1:-1:2])
            return cls(run, quotes.select(~held), quotes.select(held), commit())
        if run.variant in NOISE:
            train = truth.noisy(run.dataset, NOISE[run.variant], run.seed)
            return cls(run, train, truth.exact_quotes(*truth.TEST_GRID), commit())
        if run.dataset in SYNTHETIC:
            train = truth.exact(run.dataset) if run.variant == "exact" else dataset(run.dataset)
            return cls(run, train, truth.exact_quotes(*truth.TEST_GRID), commit())
        train = dataset(run.dataset, dividends=run.variant == "dividends")
        test = dataset("spx-2019-test", dividends=run.variant == "dividends") if run.dataset == SPX else train
        return cls(run, train, test, commit())


def score(surface: Surface, task: Task) -> dict[str, Any]:
    """The figures of the paper's tables, with the PDE as repricer."""
    if task.run.dataset in SYNTHETIC:
        return truth.errors(surface)
    errors = measures.errors(measures.compare(surface, task.test))
    return {"price_rmse": errors["fit_rmse"]} | {
        name: errors[name] for name in ("reprice_rmse_pde", "reprice_inside_spread", "gap_rmse")
    }


def tune(method: str, quotes: Quotes, trials: Mapping[Any, dict[str, Any]] | None = None) -> dict[str, Any]:
    """The value of a baseline's option that best reprices training quotes which it was not fitted to.

    `trials` holds any further arguments to `calibrate`, for each value.
    """
    option, values = (TUNING | VARIANT_TUNING)[method]
    held, errors = np.arange(len(quotes)) % HELD_OUT == 1, []
    for value in values:
        try:
            surface = calibrate(quotes.select(~held), method, **(trials or {}).get(value, {}) | {option: value})
            table = reprice(surface, quotes.select(held), "pde")
            errors.append(rms(table["repriced"] - table["price"]))
        except TrainingError:
            errors.append(np.inf)
    return {"option": option, "values": values, "held_out_rmse": errors, "chosen": values[int(np.argmin(errors))]}


def late_errors(task: Task, checkpoint: Path) -> dict[str, float]:
    """Train through the run's late steps, and give the reprice error at each. The checkpoint remembers them."""
    run = task.run
    for step in run.late_steps:
        if not checkpoint.exists() or Checkpoint.load(checkpoint).step <= step:
            surface = calibrate(task.train, run.method, run.seed, checkpoint=checkpoint, iterations=step, **run.options)
            saved = Checkpoint.load(checkpoint)
            replace(saved, scores=saved.scores | {str(step): score(surface, task)["reprice_rmse_pde"]}).save(checkpoint)
    return Checkpoint.load(checkpoint).scores


def handed_on(root: PathLike, run: Run) -> Path:
    """Where unfinished training waits for another machine: in `checkpoints`, beside the folder of runs."""
    return Path(root).resolve().parent / "checkpoints" / run.checkpoint


def _take_over(source: Path, checkpoint: Path) -> None:
    if source.exists() and Checkpoint.load(source).step > (
        Checkpoint.load(checkpoint).step if checkpoint.exists() else 0
    ):
        write_atomic(checkpoint, source.read_bytes())


def execute(task: Task, work: PathLike) -> dict[str, bytes]:
    """Calibrate and score, keeping a checkpoint in the folder `work`. Returns the run's files by name."""
    run, options = task.run, task.run.options
    if run.profile in PROFILES:
        options["checkpoint"] = Path(work) / run.checkpoint
        _take_over(handed_on(Path(work).parent, run), options["checkpoint"])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", CalibrationWarning)  # the verdict is in the record
        trials = {value: options | {"checkpoint": Path(work) / name} for value, name in run.trials.items()}
        tuning = tune(run.method, task.train, trials) if run.tuned else None
        if tuning:
            options[tuning["option"]] = tuning["chosen"]
        late = late_errors(task, options["checkpoint"]) if run.late_steps else None
        cpu = time.process_time()
        if run.method == "published":
            surface = published(run.dataset)
        else:
            surface = calibrate(task.train, run.method, run.seed, **options)
        cpu = time.process_time() - cpu
    scores, check = score(surface, task), dict(surface.metrics)
    record: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        **asdict(run),
        **scores,
        **simulated(surface, task.test, SMOKE_PATHS if run.profile == "smoke" else PATHS, run.seed),
        "settings": check.pop("settings"),
        "tuning": tuning,
        "late": {"steps": [int(step) for step in late], "reprice_rmse_pde": list(late.values())} if late else None,
        "check": check,
        "data_checksum": task.train.checksum(),
        "commit": task.commit,
        "versions": versions(),
        "hardware": hardware(),
        # A run with a checkpoint may have trained in several sittings.
        "seconds": check.get("training_seconds", check["seconds"]),
        "cpu_seconds": check.get("training_cpu_seconds", cpu),
    }
    history, result = thin(pd.DataFrame(surface.history)), {"metrics.json": to_json(record).encode()}
    if len(history):
        result["history.csv"] = history.to_csv(index=False, float_format="%.5g").encode()
    if run.keeps_surface:
        result["surface.npz"] = replace(surface, history={}).to_bytes()
    return result


def thin(history: pd.DataFrame) -> pd.DataFrame:
    """The first steps, which tests replay, and then evenly spaced ones."""
    if len(history) <= HISTORY_ROWS:
        return history
    return history.iloc[np.union1d(np.arange(20), np.linspace(0, len(history) - 1, HISTORY_ROWS).astype(int))]


def commit() -> str | None:
    """The checkout's commit, marked if the library differs from it, or None for an installed copy."""

    def git(*arguments: str) -> str:
        return subprocess.check_output(["git", *arguments], cwd=library, text=True, stderr=subprocess.DEVNULL)

    library = Path(__file__).parents[1]
    if not (library.parent / ".git").exists():
        return None
    try:
        return git("rev-parse", "HEAD").strip() + ("+changes" if git("status", "--porcelain", ".") else "")
    except (OSError, subprocess.CalledProcessError):
        return None


def versions() -> dict[str, str]:
    """Python's version, and that of each installed package that can change a result."""
    found = {name: next(iter(metadata.distributions(name=name)), None) for name in PACKAGES}
    return {"python": platform.python_version()} | {name: entry.version for name, entry in found.items() if entry}


def hardware() -> dict[str, Any]:
    """The processor, its cores and the GPUs that TensorFlow sees."""
    from lvbook.support.backend import tf

    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    name = next((line.split(":")[1].strip() for line in lines if "model name" in line), platform.processor())
    return {"processor": name, "cores": os.cpu_count(), "gpus": len(tf.config.list_physical_devices("GPU"))}
