"""Any methods on the paper's data sets, scored as the book scores its own."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import pandas as pd

from lvbook.calibration import calibrate, configure
from lvbook.experiments import store
from lvbook.experiments.authors import published as authors_surface
from lvbook.experiments.execute import Task, score, tune
from lvbook.experiments.grid import RECIPE_OF, SPX, SYNTHETIC, TUNING, Run
from lvbook.experiments.published import FIGURES
from lvbook.support.errors import CalibrationWarning, InputError

Method = str | Callable[..., Any] | Mapping[str, Any]
MEASURES = {"price_rmse": "Price RMSE", "vol_rmse": "Volatility RMSE", "reprice_rmse_pde": "Reprice RMSE"}
PRINTED, AUTHORS, STORED = "Paper, as printed", "Authors' network", "lvbook, stored"


def compare(
    methods: Mapping[str, Method],
    datasets: Iterable[str] = tuple(RECIPE_OF),
    *,
    seeds: Iterable[int] = (0,),
    published: bool = False,
    stored: bool = False,
    progress: bool = False,
) -> pd.DataFrame:
    """Calibrate each method to each data set, and score it by the book's rules.

    The PDE reprices. A synthetic set is scored against exact prices, SPX on its test file, and a DAX day on the quotes
    that were fitted. The paper's method follows each table's recipe, and a baseline is tuned on held-out training
    quotes, unless you give the recipe or the tuned option yourself.

    Args:
        methods: By label: a method's name, your own function, or a dict of arguments to `calibrate`, such as
            `{"method": "paper", "width": 32}`.
        datasets: Names as for `lvbook.published`. By default all six.
        seeds: A run is made for each. The table has their mean, and the range of the reprice error.
        published: Add the paper's printed figures at λ = 1, and the authors' networks under our repricer.
        stored: Add the book's stored runs of the paper's method at λ = 1.
        progress: Show each calibration's bar.

    Returns:
        A row for each data set and label. `to_latex(float_format="%.2f", na_rep="", escape=True)` exports it.
    """
    if not isinstance(methods, Mapping):
        raise InputError('methods must map labels to methods, such as {"Paper": "paper"}.')
    names, seeds = [datasets] if isinstance(datasets, str) else list(datasets), list(seeds)
    if unknown := [name for name in names if not isinstance(name, str) or name not in RECIPE_OF]:
        raise InputError(f"There is no data set {unknown[0]!r} to compare on. Choose from {', '.join(RECIPE_OF)}.")
    if not (names and seeds and (methods or published or stored)):
        raise InputError("There is nothing to compare. Give at least one method, one data set and one seed.")
    if taken := {PRINTED, AUTHORS, STORED} & set(methods):
        raise InputError(f"The label {taken.pop()!r} is kept for figures that are not yours. Choose another.")
    # Whatever can be refused is refused before the first run, which may be long.
    calls = {(name, label): _arguments(method, name) for name in names for label, method in methods.items()}
    tasks = {name: Task.of(Run(name)) for name in names}
    references = {name: _references(tasks[name], published, stored) for name in names}

    rows = {}
    for name, task in tasks.items():
        runs = {label: [_run(task, calls[name, label], seed, progress) for seed in seeds] for label in methods}
        for label, records in (runs | references[name]).items():
            rows[name, label] = _row(pd.DataFrame(records), name)
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["Data set", "Method"])
    return table.dropna(axis=1, how="all")


def _arguments(method: Method, dataset: str) -> dict[str, Any]:
    arguments = dict(method) if isinstance(method, Mapping) else {"method": method}
    if "method" not in arguments:
        raise InputError(f'The arguments {", ".join(arguments)} name no method. Add one, such as "method": "paper".')
    if shared := {"seed", "checkpoint"} & set(arguments):
        raise InputError(f"One {shared.pop()} cannot serve every run. Leave it out, and give seeds= for the seeds.")
    if arguments["method"] in ("paper", "price-network"):
        arguments.setdefault("recipe", RECIPE_OF[dataset])
        if "sampling" not in arguments:
            arguments.setdefault("profile", "lattice")
    if not callable(arguments["method"]):
        configure(**arguments)
    return arguments


def _run(task: Task, arguments: dict[str, Any], seed: int, progress: bool) -> dict[str, Any]:
    method = arguments["method"]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", CalibrationWarning)  # the verdict is in the table
        if isinstance(method, str) and method in TUNING and TUNING[method][0] not in arguments:
            options = {name: value for name, value in arguments.items() if name != "method"}
            tuning = tune(method, task.train, dict.fromkeys(TUNING[method][1], options))
            arguments = arguments | {tuning["option"]: tuning["chosen"]}
        surface = calibrate(task.train, seed=seed, progress=progress, **arguments)
    return score(surface, task) | {"passed": surface.metrics["passed"], "seconds": surface.metrics["seconds"]}


def _references(task: Task, published: bool, stored: bool) -> dict[str, list[dict[str, Any]]]:
    name, found = task.run.dataset, {}
    if stored:
        runs = store.paper_runs(name)
        found[STORED] = [record | {"passed": record["check"]["passed"]} for record in runs]
    if published:
        surface = authors_surface(name)
        found[AUTHORS] = [score(surface, task) | {"passed": surface.metrics["passed"]}]
        found[PRINTED] = [{measure: FIGURES.get((name, measure, 1.0)) for measure in MEASURES}]
    return found


def _row(records: pd.DataFrame, dataset: str) -> dict[str, Any]:
    values = records.reindex(columns=[*MEASURES, "seconds"]).astype(float)
    several, error = len(records) > 1, values["reprice_rmse_pde"]
    return {title: values[measure].mean() for measure, title in MEASURES.items()} | {
        "Lowest": error.min() if several else None,
        "Highest": error.max() if several else None,
        "Passed": f"{records['passed'].sum()} of {len(records)}" if "passed" in records else None,
        "Seconds": values["seconds"].mean(),
        "Scored on": "exact prices" if dataset in SYNTHETIC else "test quotes" if dataset == SPX else "fitted quotes",
    }
