"""Finished runs on disk: a folder for each, complete once its `metrics.json` is there."""

import json
import os
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from lvbook.calibration import configure
from lvbook.experiments.execute import FORMAT_VERSION, Task, handed_on
from lvbook.experiments.grid import SEEDS, Run
from lvbook.support.errors import InputError
from lvbook.support.files import PathLike, damaged, plain, write_atomic

RECORD = "metrics.json"
WORK = ".work"  # the folder of checkpoints, beside the runs


def checkout() -> Path:
    """The folder with `data/runs`: `LVBOOK_ROOT`, or else a clone, or else the copy installed with the library."""
    given, library = os.environ.get("LVBOOK_ROOT"), Path(__file__).parents[1]
    for place in [Path(given)] if given else [library.parent, library / "stored", Path.cwd(), *Path.cwd().parents]:
        if (place / "data" / "runs").is_dir():
            return place
    raise InputError("The stored runs were not found. Set LVBOOK_ROOT to a clone of the repository.")


def paper_runs(dataset: str) -> list[dict[str, Any]]:
    """The book's own records of the paper's method on a data set at λ = 1, one for each seed."""
    root, runs = checkout() / "data" / "runs", [Run(dataset, profile="lattice", seed=seed) for seed in SEEDS]
    return [record(root / run.name) for run in runs if finished(root, run)]


def finished(root: PathLike, run: Run) -> bool:
    """Whether `root` holds a run of that name."""
    return (Path(root) / run.name / RECORD).is_file()


def current(root: PathLike, run: Run) -> bool:
    """Whether `root` holds the run, made from today's quotes and with today's value of each setting that it names."""
    if not finished(root, run):
        return False
    content = record(Path(root) / run.name)
    if any(content.get(name) != value for name, value in asdict(run).items()):
        return False
    settings = {} if run.method == "published" else asdict(configure(run.method, seed=run.seed, **run.options)[1])
    if tuning := content.get("tuning"):
        settings[tuning["option"]] = tuning["chosen"]
    same = all(content.get("settings", {}).get(name, value) == value for name, value in plain(settings).items())
    return same and content.get("data_checksum") == Task.of(run).train.checksum()


def drop_spent_checkpoints(root: PathLike, run: Run) -> None:
    """Remove the checkpoints behind a record that is out of date. A later one is of the run that will replace it."""
    if finished(root, run):
        written = (Path(root) / run.name / RECORD).stat().st_mtime_ns
        for path in (Path(root) / WORK / name for name in run.checkpoints):
            if path.exists() and path.stat().st_mtime_ns <= written:
                path.unlink()


def write(root: PathLike, run: Run, files: Mapping[str, bytes]) -> None:
    """Store a run's files, the record last. Training that was handed on has then served its purpose."""
    for name in sorted(files, key=lambda name: name == RECORD):
        write_atomic(Path(root) / run.name / name, files[name])
    if (Path(root) / WORK / run.checkpoint).exists():
        handed_on(root, run).unlink(missing_ok=True)


def record(folder: PathLike) -> dict[str, Any]:
    """The `metrics.json` of one run."""
    path = Path(folder) / RECORD
    try:
        content = json.loads(path.read_text("utf-8"))
        version = int(content["format_version"])
    except (OSError, ValueError, KeyError, TypeError):
        raise damaged(path, "run record", "it is not JSON with a format version") from None
    if version > FORMAT_VERSION:
        raise InputError(f"{path} has format version {version}, which is newer than this lvbook. Upgrade lvbook.")
    return dict(content)


def run_of(content: Mapping[str, Any]) -> Run:
    """The run that a record describes."""
    return Run(**{name: content[name] for name in Run.__dataclass_fields__})


def table(root: PathLike) -> pd.DataFrame:
    """A row for each finished run, by name. Nested entries get dotted names, such as `check.roughness`."""
    folders = sorted(path.parent for path in Path(root).glob(f"*/{RECORD}"))
    return pd.json_normalize([record(folder) for folder in folders]).set_axis([folder.name for folder in folders])
