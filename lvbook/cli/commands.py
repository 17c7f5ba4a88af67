"""The commands. Results go to stdout, and progress and warnings to stderr."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import lvbook
from lvbook.calibration import METHODS, calibrate_and_compare, configure, default_method
from lvbook.cli.checkpoints import with_checkpoint
from lvbook.cli.reading import Source, reads_quotes, say
from lvbook.desk.report.folder import check_own, publish
from lvbook.desk.report.outputs import outputs
from lvbook.experiments.grid import EXPERIMENTS
from lvbook.market.datasets import NAMES
from lvbook.support.arrays import rms
from lvbook.support.errors import MissingCurves
from lvbook.support.folders import check_finished
from lvbook.surface import summary

FAILED_CHECK = 3
STRICT = "Exit with status 3 if the check fails. Default: strict, except for the paper's data sets."
OUT = Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")]
METHOD = Annotated[str | None, typer.Option(help=f"{', '.join(METHODS)}. Default: spline.")]
JOBS = Annotated[int | None, typer.Option(help="Local processes. Default: one a core.")]
SCHEDULER = Annotated[str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to use.")]

app = typer.Typer(
    help="Calibrate local volatility to option quotes, and check the result.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


@app.command()
@reads_quotes
def calibrate(
    source: Source,
    out: OUT,
    method: METHOD = None,
    strict: Annotated[bool | None, typer.Option("--strict/--no-strict", help=STRICT)] = None,
    verbose: Annotated[bool, typer.Option("--verbose", help="Print the whole check and the reading.")] = False,
    seed: Annotated[int, typer.Option(help="Fixes every random draw.")] = 0,
    warm_start: Annotated[Path | None, typer.Option(help="An earlier surface, or its folder.")] = None,
    lambda_dup: Annotated[float | None, typer.Option(help="fast, paper: the weight of Dupire's equation (1).")] = None,
    smoothness: Annotated[float | None, typer.Option(help="spline, fast: the weight of roughness (1).")] = None,
    max_steps: Annotated[int | None, typer.Option(help="spline, fast: where to give up (500, 300).")] = None,
    accuracy: Annotated[float | None, typer.Option(help="spline: in volatility, of quotes with no spread.")] = None,
    profile: Annotated[str | None, typer.Option(help="paper: lattice (the default), paper, laptop or smoke.")] = None,
    recipe: Annotated[str | None, typer.Option(help="paper: auto, text, table1, table2, table3 or basic.")] = None,
    iterations: Annotated[int | None, typer.Option(help="paper: the steps to take.")] = None,
    collocation: Annotated[int | None, typer.Option(help="fast, paper: the points drawn at each step.")] = None,
) -> None:
    """Calibrate a surface, check it, and write surface.npz, metrics.json, three tables and report.html."""
    options = _given(
        lambda_dup=lambda_dup,
        smoothness=smoothness,
        accuracy=accuracy,
        max_steps=max_steps,
        profile=profile,
        recipe=recipe,
        iterations=iterations,
        collocation=collocation,
    )
    previous = _surface(warm_start) if warm_start else None
    method = default_method(previous) if method is None else method
    configure(method, seed=seed, **options)
    check_own(out, inputs=(source.name, *source.more))
    quotes = source.read(verbose=verbose)

    def run(checkpoint: Path | None = None) -> tuple[lvbook.Surface, Path]:
        progress = sys.stderr.isatty() or bool(checkpoint)  # a log needs no bar for a fit that takes seconds
        given = options | _given(checkpoint=checkpoint)
        surface, table = calibrate_and_compare(quotes, method, seed, previous, progress, given)
        return surface, publish(out, outputs(surface, quotes, table), surface.metrics["passed"])

    if method in ("paper", "price-network"):
        identity = method, seed, options, quotes.checksum(), previous and previous.model.to_arrays()
        surface, folder = with_checkpoint(out, identity, run)
    else:
        surface, folder = run()
    print(surface.summary() if verbose else _brief(surface.metrics))
    if is_study := source.name in NAMES and not source.more:
        from lvbook.cli.study import beside_the_paper

        print(beside_the_paper(surface, source.name))
        if not surface.metrics["passed"]:
            print("This data set is a study. The check is a trader's standard, which the paper never claimed to meet.")
    if folder != out:
        say(f"{out} keeps the run that passed, so this one is in {folder}.")
    say(f"The report is {folder / 'report.html'}")
    if not surface.metrics["passed"] and (not is_study if strict is None else strict):
        raise typer.Exit(FAILED_CHECK)


def _brief(metrics: dict[str, Any]) -> str:
    """The verdict, the figures behind it, and each problem and doubt."""
    error = f"Reprice RMSE {summary.figure(metrics['reprice_rmse_pde'])}"
    head = f"{metrics['dataset']}: {metrics['quotes']:,} quotes, method {metrics['method']}. {error}."
    remarks = [*metrics["problems"], *(f"Doubt: {doubt}" for doubt in metrics["warnings"])]
    return "\n".join([head, summary.verdict(metrics), *(f"  - {remark}" for remark in remarks)])


def _given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def _surface(path: Path) -> lvbook.Surface:
    if path.is_dir():
        check_finished(path)
        path /= "surface.npz"
    return lvbook.load(path)


@app.command()
@reads_quotes
def reprice(
    surface: Annotated[Path, typer.Argument(metavar="SURFACE", help="A saved surface, or its folder.")],
    source: Source,
    engine: Annotated[str, typer.Option(help="mc or pde.")] = "mc",
    paths: Annotated[int | None, typer.Option(help="mc: the number of paths (a million).")] = None,
    steps: Annotated[int | None, typer.Option(help="Steps in time. Default: as many as the surface needs.")] = None,
    seed: Annotated[int | None, typer.Option(help="mc: fixes the draws.")] = None,
) -> None:
    """Price quotes under a saved surface, and print the plain table with `repriced`, `stderr` and `bias`."""
    saved = _surface(surface)
    try:
        quotes = source.read()
    except MissingCurves:
        if "rate" in source.flags:
            raise
        say("The file gives no forwards, so it is read with the surface's.")
        quotes = source.read(curves=saved.curves)
    table = lvbook.reprice(saved, quotes, engine, **_given(paths=paths, steps=steps, seed=seed))
    print(table.to_csv(index=False, lineterminator="\n"), end="")
    noise = ""
    if engine == "mc":
        noise = f", with a standard error of {rms(table['stderr']):.3g} RMS"
        noise += f" and an estimated bias of {rms(table['bias']):.3g} RMS from {table.attrs['steps']:,} steps"
    say(f"Reprice RMSE {rms(table['repriced'] - table['price']):.4g}{noise}.")


@app.command()
@reads_quotes
def quotes(source: Source) -> None:
    """Print what was read as the plain table, and on stderr what was dropped and why."""
    print(source.read().to_frame().to_csv(index=False, float_format="%.12g", lineterminator="\n"), end="")


@app.command()
@reads_quotes
def history(
    source: Source,
    out: OUT,
    method: METHOD = None,
    jobs: JOBS = None,
    scheduler: SCHEDULER = None,
    strict: Annotated[bool, typer.Option(help="Exit with status 3 if any day or file fails.")] = True,
) -> None:
    """Calibrate each day in a folder of files, or in a file of many dates, and write history.html. It resumes."""
    reading = dict(source.flags)
    reading["columns"] = {text.partition("=")[0].strip(): text.partition("=")[2] for text in reading.pop("column", [])}
    table = lvbook.calibrate_history([source.name, *source.more], out, method, jobs, scheduler, **reading).table
    for row in table.itertuples():
        if row.repeats:
            print(f"{row.date} is repeated by {row.repeats}.")
        if not row.passed:
            print(f"{row.date} FAILED ({row.file}). {row.reason}" if row.date else f"{row.file}: {row.reason}")
    doubted = f" Days with doubts about the input: {count}." if (count := (table["doubts"] != "").sum()) else ""
    print(f"{table['passed'].sum()} of {(table['date'] != '').sum()} days passed their check.{doubted}")
    say(f"The page is {out / 'history.html'}")
    if strict and not table["passed"].all():
        raise typer.Exit(FAILED_CHECK)


history.__annotations__["source"] = Annotated[list[str], typer.Argument(metavar="FOLDER_OR_FILE")]


@app.command()
def reproduce(
    experiments: Annotated[
        list[str] | None,
        typer.Argument(metavar="[EXPERIMENT]...", help=f"{', '.join(EXPERIMENTS)}. Default: all that the book stores."),
    ] = None,
    profile: Annotated[str | None, typer.Option(help="smoke, lattice, laptop or paper, for every run.")] = None,
    jobs: JOBS = None,
    scheduler: SCHEDULER = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where each run gets a folder.")] = Path("lvbook-runs"),
    match: Annotated[str, typer.Option(metavar="PATTERN", help="Only runs named like this: '*seed0'.")] = "*",
    list_only: Annotated[bool, typer.Option("--list", help="Say which runs are finished, and stop.")] = False,
) -> None:
    """Run the book's experiments. Finished runs are skipped, and interrupted ones resume."""
    from lvbook.experiments import grid, schedule, store

    runs = grid.select(experiments or [], profile, match)
    failures = {} if list_only else schedule.reproduce(runs, out, jobs=jobs, scheduler=scheduler, progress=True)
    for run in runs:
        done = store.current(out, run) if list_only else run.name not in failures
        print(run.name, f"reprice RMSE {store.record(out / run.name)['reprice_rmse_pde']:.4g}" if done else "not run")
    for name, reason in failures.items():
        say(f"error: {name} failed: {reason}")
    raise typer.Exit(1 if failures else 0)
