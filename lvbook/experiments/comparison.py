"""Any methods on any quotes, scored as the book scores its own."""

import re
import warnings
from collections.abc import Callable, Iterable, Mapping
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lvbook.calibration import calibrate, configure, load
from lvbook.experiments import store
from lvbook.experiments.authors import published as authors_surface
from lvbook.experiments.execute import Task, score, tune
from lvbook.experiments.fingerprint import fingerprint
from lvbook.experiments.grid import RECIPE_OF, SYNTHETIC, TUNING, Run
from lvbook.experiments.published import FIGURES
from lvbook.market.quotes import Quotes
from lvbook.support.arrays import rms
from lvbook.support.errors import CalibrationWarning, InputError
from lvbook.support.files import PathLike, check_folder
from lvbook.surface import Surface
from lvbook.surface.measures import dense_grid

Method = str | Callable[..., Any] | Mapping[str, Any]
Data = str | Quotes | tuple[Quotes, Quotes]
MEASURES = {"price_rmse": "Price RMSE", "vol_rmse": "Volatility RMSE", "reprice_rmse_pde": "Reprice RMSE"}
PRINTED, AUTHORS, STORED = "Paper, as printed", "Authors' network", "lvbook, stored"
TRAINED = ("paper", "price-network")  # the methods that have recipes and checkpoints


def compare(
    methods: Mapping[str, Method],
    datasets: Iterable[Data] = tuple(RECIPE_OF),
    *,
    seeds: Iterable[int] = (0,),
    truth: Callable[..., Any] | None = None,
    out: PathLike | None = None,
    per_seed: bool = False,
    published: bool = False,
    stored: bool = False,
    progress: bool = False,
) -> pd.DataFrame:
    """Calibrate each method to each data set, and score it by the book's rules.

    The PDE reprices. A synthetic set is scored against exact prices, SPX on its test file, and a DAX day on the quotes
    that were fitted. On those the paper's method follows each table's recipe, and on any quotes a baseline is tuned on
    held-out training quotes, unless you give the recipe or the tuned option yourself.

    Args:
        methods: By label: a method's name, your own function, or a dict of arguments to `calibrate`, such as
            `{"method": "paper", "width": 32}`.
        datasets: Each is a name as for `lvbook.published`, or `Quotes`, or a pair of those to train and to test on.
            By default the paper's six.
        seeds: A run is made for each. The table has their mean, and the range of the reprice error.
        truth: The true σ(strike, maturity) of your own quotes. Its RMSE is taken over the quoted region.
        out: A folder that keeps each surface, so that a comparison resumes. A run is made afresh when its quotes,
            its options or the code of its functions change, but not for a list or dict that a function reads.
        per_seed: Give a row for each seed, in place of their mean.
        published: Add the paper's printed figures at λ = 1, and the authors' networks under our repricer.
        stored: Add the book's stored runs of the paper's method at λ = 1.
        progress: Show each calibration's bar.

    Returns:
        A row for each data set and label. `to_latex(float_format="%.2f", na_rep="", escape=True)` exports it.
    """
    if not isinstance(methods, Mapping):
        raise InputError('methods must map labels to methods, such as {"Paper": "paper"}.')
    if truth is not None and not callable(truth):
        raise InputError(f"truth= needs a function σ(strike, maturity), not {truth!r}.")
    # Whatever can be refused is refused before the first run, which may be long.
    tasks, seeds = _tasks([datasets] if isinstance(datasets, str | Quotes) else datasets), list(seeds)
    if not (tasks and seeds and (methods or published or stored)):
        raise InputError("There is nothing to compare. Give at least one method, one data set and one seed.")
    if taken := {PRINTED, AUTHORS, STORED} & set(methods):
        raise InputError(f"The label {taken.pop()!r} is kept for figures that are not yours. Choose another.")
    if out is not None:
        check_folder(out)
    calls = {(name, label): _arguments(methods[label], tasks[name].run.dataset) for name in tasks for label in methods}
    marks = {key: fingerprint([tasks[key[0]].train.checksum(), call]) for key, call in calls.items() if out}
    references = {name: _references(task, published, stored) for name, task in tasks.items()}

    rows = {}
    for name, task in tasks.items():
        runs: dict[str, list[dict[str, Any]]] = {label: [] for label in methods}
        for label, seed in product(methods, seeds):
            stem = re.sub(r"[^\w.-]+", "-", f"{name:.60}_{label!s:.60}_seed{seed}")
            path = Path(out) / f"{stem}_{marks[name, label]}.npz" if out else None
            surface = _surface(task.train, calls[name, label] | {"seed": seed, "progress": progress}, path)
            runs[label].append(_scores(surface, task, truth))
        for label, records in (runs | references[name]).items():
            for group in [[record] for record in records] if per_seed else [records]:
                rows[(name, label, group[0].get("seed"))[: 2 + per_seed]] = _row(pd.DataFrame(group), task)
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["Data set", "Method", "Seed"][: 2 + per_seed])
    return table.dropna(axis=1, how="all")


def _tasks(datasets: Iterable[Data]) -> dict[str, Task]:
    """The quotes to train and to test on, by a name of their own. The run of a caller's quotes names no data set."""
    tasks: dict[str, Task] = {}
    for data in datasets:
        pair = data if isinstance(data, tuple | list) else (data, data)
        if isinstance(data, str) and data in RECIPE_OF:
            name, task = data, Task.of(Run(data))
        elif len(pair) == 2 and all(isinstance(quotes, Quotes) for quotes in pair):
            name, task = pair[0].name, Task(Run(""), pair[0], pair[1], None)  # type: ignore[union-attr, arg-type]
        else:
            names = ", ".join(RECIPE_OF)
            raise InputError(f"There is no data set {data!r} to compare on. Give Quotes, a pair of them, or {names}.")
        tasks[f"{name} ({len(tasks) + 1})" if name in tasks else name] = task
    return tasks


def _arguments(method: Method, dataset: str) -> dict[str, Any]:
    arguments: dict[str, Any] = dict(method) if isinstance(method, Mapping) else {"method": method}
    if "method" not in arguments:
        raise InputError(f'The arguments {", ".join(arguments)} name no method. Add one, such as "method": "paper".')
    if shared := {"seed", "checkpoint"} & set(arguments):
        raise InputError(f"One {shared.pop()} cannot serve every run. Leave it out, and give seeds= and out=.")
    if arguments["method"] in TRAINED:
        arguments.setdefault("recipe", RECIPE_OF.get(dataset, "auto"))
        if "sampling" not in arguments:
            arguments.setdefault("profile", "lattice")
    if isinstance(arguments.get("warm_start"), str | Path):  # so that what the file holds marks the run
        arguments["warm_start"] = load(arguments["warm_start"])
    if not callable(arguments["method"]):
        configure(**arguments)
    return arguments


def _surface(quotes: Quotes, arguments: dict[str, Any], path: Path | None) -> Surface:
    """The surface that is kept at `path`, or else a new one, which is then kept there."""
    if path and path.exists():
        return load(path)
    method, checkpoint = arguments["method"], path.parent / store.WORK / path.name if path else None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", CalibrationWarning)  # the verdict is in the table
        if isinstance(method, str) and method in TUNING and TUNING[method][0] not in arguments:
            options = {name: value for name, value in arguments.items() if name not in ("method", "seed", "progress")}
            tuning = tune(method, quotes, dict.fromkeys(TUNING[method][1], options))
            arguments = arguments | {tuning["option"]: tuning["chosen"]}
        if method in TRAINED:
            arguments = arguments | {"checkpoint": checkpoint}
        surface = calibrate(quotes, **arguments)
    if path and checkpoint:
        surface.save(path)
        checkpoint.unlink(missing_ok=True)
    return surface


def _scores(surface: Surface, task: Task, truth: Callable[..., Any] | None) -> dict[str, Any]:
    metrics, scores = surface.metrics, score(surface, task)
    if truth and not task.run.dataset:
        points = np.broadcast_arrays(*dense_grid(surface))
        scores["vol_rmse"] = rms(surface.local_vol(*points) - truth(*points))
    seconds = metrics.get("training_seconds", metrics["seconds"])  # which counts every sitting
    return scores | {"passed": metrics["passed"], "seed": metrics["seed"], "seconds": seconds}


def _references(task: Task, published: bool, stored: bool) -> dict[str, list[dict[str, Any]]]:
    name, found = task.run.dataset, {}
    if stored and name:
        runs = store.paper_runs(name)
        found[STORED] = [record | {"passed": record["check"]["passed"]} for record in runs]
    if published and name:
        surface = authors_surface(name)
        found[AUTHORS] = [score(surface, task) | {"passed": surface.metrics["passed"]}]
        found[PRINTED] = [{measure: FIGURES.get((name, measure, 1.0)) for measure in MEASURES}]
    return found


def _row(records: pd.DataFrame, task: Task) -> dict[str, Any]:
    values = records.reindex(columns=[*MEASURES, "seconds"]).astype(float)
    several, error = len(records) > 1, values["reprice_rmse_pde"]
    scored_on = "fitted quotes" if task.test is task.train else "test quotes"
    return {title: values[measure].mean() for measure, title in MEASURES.items()} | {
        "Lowest": error.min() if several else None,
        "Highest": error.max() if several else None,
        "Passed": f"{records['passed'].sum()} of {len(records)}" if "passed" in records else None,
        "Seconds": values["seconds"].mean(),
        "Scored on": "exact prices" if task.run.dataset in SYNTHETIC else scored_on,
    }
