"""The commands. Results go to stdout, and progress and warnings to stderr."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import lvbook
from lvbook.calibration import METHODS, calibrate_and_compare, configure, default_method
from lvbook.cli.reading import Source, reads_quotes, say
from lvbook.desk.report.outputs import outputs
from lvbook.experiments.grid import EXPERIMENTS
from lvbook.support.arrays import rms
from lvbook.support.errors import MissingCurves
from lvbook.support.files import check_folder
from lvbook.support.folders import check_finished, write_together

FAILED_CHECK = 3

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
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")],
    method: Annotated[str | None, typer.Option(help=f"{', '.join(METHODS)}. Default: spline.")] = None,
    strict: Annotated[bool, typer.Option("--strict", help="Exit with status 3 if the check fails.")] = False,
    seed: Annotated[int, typer.Option(help="Fixes every random draw.")] = 0,
    warm_start: Annotated[Path | None, typer.Option(help="An earlier surface, or its folder.")] = None,
    lambda_dup: Annotated[float | None, typer.Option(help="fast, paper: the weight of Dupire's equation (1).")] = None,
    smoothness: Annotated[float | None, typer.Option(help="spline, fast: the weight of roughness (1).")] = None,
    max_steps: Annotated[int | None, typer.Option(help="spline, fast: where to give up (500, 300).")] = None,
    accuracy: Annotated[float | None, typer.Option(help="spline: in volatility, of quotes with no spread.")] = None,
    profile: Annotated[str | None, typer.Option(help="paper: lattice (the default), paper, laptop or smoke.")] = None,
    recipe: Annotated[str | None, typer.Option(help="paper: table1, table2 or table3, as its authors ran it.")] = None,
    iterations: Annotated[int | None, typer.Option(help="paper: the steps to take.")] = None,
    collocation: Annotated[int | None, typer.Option(help="fast, paper: the points drawn at each step.")] = None,
) -> None:
    """Calibrate a surface, check it, and write surface.npz, metrics.json, two tables and report.html."""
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
    checkpoint = out / "checkpoint.npz"
    if method in ("paper", "price-network"):
        options["checkpoint"] = checkpoint
    configure(method, seed=seed, **options)
    check_folder(out)
    quotes = source.read()
    progress = sys.stderr.isatty() or "checkpoint" in options  # a log needs no bar for a fit that takes seconds
    surface, table = calibrate_and_compare(quotes, method, seed, previous, progress, options)
    write_together(out, outputs(surface, quotes, table))
    if "checkpoint" in options:
        checkpoint.unlink(missing_ok=True)
    print(surface.summary())
    say(f"The report is {out / 'report.html'}")
    if strict and not surface.metrics["passed"]:
        raise typer.Exit(FAILED_CHECK)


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
def reproduce(
    experiments: Annotated[
        list[str] | None,
        typer.Argument(metavar="[EXPERIMENT]...", help=f"{', '.join(EXPERIMENTS)}. Default: all that the book stores."),
    ] = None,
    profile: Annotated[str | None, typer.Option(help="smoke, lattice, laptop or paper, for every run.")] = None,
    jobs: Annotated[int | None, typer.Option(help="Local processes. Default: one a GPU, or else one a core.")] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to use.")] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where each run gets a folder.")] = Path("lvbook-runs"),
    match: Annotated[str, typer.Option(metavar="PATTERN", help="Only runs named like this: '*seed0'.")] = "*",
    list_only: Annotated[bool, typer.Option("--list", help="Say which runs are finished, and stop.")] = False,
) -> None:
    """Run the book's experiments. Finished runs are skipped, and interrupted ones resume."""
    from lvbook.experiments import grid, schedule, store

    runs = grid.select(experiments or [], profile, match)
    failures = {} if list_only else schedule.reproduce(runs, out, jobs=jobs, scheduler=scheduler, progress=True)
    for run in runs:
        done = store.finished(out, run)
        print(run.name, f"reprice RMSE {store.record(out / run.name)['reprice_rmse_pde']:.4g}" if done else "not run")
    for name, reason in failures.items():
        say(f"error: {name} failed: {reason}")
    raise typer.Exit(1 if failures else 0)
