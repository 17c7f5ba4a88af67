"""What the book's notebooks import: their parameters, the stored runs, and ways to show a result."""

import json
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

import lvbook
from lvbook.display.figures import STYLE, figure, mosaic, panels
from lvbook.display.interactive import slider, turnable
from lvbook.display.prose import left_out, say, spread, table
from lvbook.experiments import grid, store
from lvbook.experiments.execute import Task, execute
from lvbook.experiments.grid import Run
from lvbook.experiments.scorecard import Scorecard
from lvbook.experiments.store import checkout
from lvbook.market.quotes import Quotes
from lvbook.support.arrays import flag, positive
from lvbook.support.files import write_atomic
from lvbook.surface import Surface

LABELS = {
    "synthetic-3x6": "Synthetic 3 × 6",
    "synthetic-10x20": "Synthetic 10 × 20",
    "dax-2001-08-07": "DAX 7 August",
    "dax-2001-08-08": "DAX 8 August",
    "dax-2001-08-09": "DAX 9 August",
    "spx-2019-train": "SPX",
    "price_rmse": "Price",
    "vol_rmse": "Volatility",
    "reprice_rmse_pde": "Reprice",
    "spline": "Spline method",
    "fast": "Fast method",
    "paper": "Algorithm 1",
    "published": "Authors' network",
    "ssvi": "SSVI",
    "tikhonov": "Tikhonov",
    "andreasen-huge": "Andreasen-Huge",
    "gp": "Gaussian process",
    "price-network": "Price network",
    "vol-network": "Volatility network",
}
USUAL: dict[str | None, dict[str, Any]] = {"paper": {"profile": "lattice"}, "fast": {"lambda_dup": 1}}


@dataclass
class Chapter:
    """A notebook's parameters, and the results that they select. Nothing is written outside `output`.

    Attributes:
        profile: The size of each run of the paper's method that a figure shows. `lattice` follows the table's recipe.
        seed: Its seed, and that of every live calibration.
        lambda_dup: The weight of Dupire's equation, in the runs that have it.
        retrain: Whether to compute those runs, and the paper's rows of the tables, instead of reading them.
        output: The folder for what is computed. Runs that it holds are reused.
    """

    profile: str = "lattice"
    seed: int = 0
    lambda_dup: float = 1.0
    retrain: bool = False
    output: str = "lvbook-runs"
    _origins: set[str] = field(default_factory=set, init=False)

    def __post_init__(self) -> None:
        import matplotlib

        grid.select(profile=self.profile)
        self.lambda_dup = float(positive("lambda_dup", self.lambda_dup, zero=True))
        self.retrain = flag("retrain", self.retrain)
        if self.stored.resolve() in (Path(self.output).resolve(), *Path(self.output).resolve().parents):
            raise lvbook.InputError("output is inside data/runs, which holds the book's results. Choose another.")
        matplotlib.rcParams.update(STYLE)
        # The pages report the check themselves, and several show a failing one on purpose.
        warnings.simplefilter("ignore", lvbook.CalibrationWarning)

    @property
    def stored(self) -> Path:
        """The book's own runs."""
        return checkout() / "data" / "runs"

    def quotes(self, name: str, needed_for: str, dividends: bool = False) -> Quotes | None:
        """A data set or, having said what is left out, None if this machine lacks it."""
        try:
            return lvbook.dataset(name, dividends=dividends)
        except lvbook.MissingData:
            say(f"**Left out: {needed_for}.** It needs the market quotes, which this build could not download.")
            return None

    def authors(self, name: str, needed_for: str) -> Surface | None:
        """The authors' networks or, having said what is left out, None if this machine lacks them."""
        try:
            return lvbook.published(name)
        except lvbook.MissingData:
            say(f"**Left out: {needed_for}.** It needs the authors' networks, which this build could not download.")
            return None

    @property
    def tied(self) -> float:
        """The weight to set against λ = 0: this chapter's, or the paper's 1 if this chapter's is itself 0."""
        return self.lambda_dup or 1.0

    def surface(self, dataset: str, lambda_dup: float | None = None, variant: str = "") -> Surface:
        """A run of the paper's method under this chapter's parameters, with its loss history."""
        weight = float(self.lambda_dup if lambda_dup is None else lambda_dup)
        run = Run(dataset, "paper", self.profile, weight, self.seed, variant)
        if not self.retrain and (self.stored / run.name / "surface.npz").exists():
            self._origins.add("stored")
            return self.stored_surface(run)
        self._origins.add("live")
        checkpoint = Path(self.output) / store.WORK / run.checkpoint
        return lvbook.calibrate(lvbook.dataset(dataset), "paper", self.seed, checkpoint=checkpoint, **run.options)

    def stored_surface(self, run: Run) -> Surface:
        """The surface of a stored run. One that the book does not store is computed into `output`."""
        folder = self.stored / run.name
        if not store.finished(self.stored, run):
            warnings.warn(
                f"The book does not store {run.name}, so it is read from {self.output} or trained.", stacklevel=2
            )
            folder = self._computed(run)
        surface, history = lvbook.load(folder / "surface.npz"), folder / "history.csv"
        if history.exists():
            surface.history.update({str(name): column.to_numpy() for name, column in pd.read_csv(history).items()})
        return surface

    def _computed(self, run: Run) -> Path:
        if not store.finished(self.output, run):
            store.write(self.output, run, execute(Task.of(run), Path(self.output) / store.WORK))
        return Path(self.output) / run.name

    @property
    def origin(self) -> str:
        """Where the surfaces asked for so far came from."""
        return f"Algorithm 1 at the `{self.profile}` profile, seed {self.seed}, {' and '.join(sorted(self._origins))}."

    @cached_property
    def _table(self) -> pd.DataFrame:
        return store.table(self.stored)

    @property
    def scorecard(self) -> Scorecard:
        """The judgements on the stored runs, whatever this chapter's parameters."""
        return Scorecard(self._table)

    def runs(
        self, dataset: str | None = None, method: str | None = "paper", variant: str = "", **equal: Any
    ) -> pd.DataFrame:
        """The stored records that match. Unless `equal` says, Algorithm 1 is at `lattice` and `fast` at λ = 1."""
        rows = self._table
        wanted = {"dataset": dataset, "method": method, "variant": variant}
        for name, value in (wanted | USUAL.get(method, {}) | equal).items():
            rows = rows if value is None else rows[rows[name] == value]
        return rows

    def experiment(self, name: str) -> tuple[pd.DataFrame, str]:
        """The records behind one of the paper's tables, and a sentence on their origin.

        They cover the paper's values of λ and this chapter's. What is not stored is computed under its parameters, and
        a live run is set beside stored ones only if it has their profile.
        """
        declared = grid.select([name])
        wanted = dict.fromkeys((run.dataset, w) for run in declared for w in (run.lambda_dup, self.lambda_dup))
        missing = [key for key in wanted if key not in {(run.dataset, run.lambda_dup) for run in declared}]
        size = f"at the `{self.profile}` profile, seed {self.seed}"
        origin = "Ours are stored runs of three seeds."
        if self.retrain or (missing and self.profile != "lattice"):
            declared, missing, origin = [], list(wanted), f"Ours are live runs {size}."
        elif missing:
            origin += f" Those at λ = {self.lambda_dup:g} are live, {size}."
        live = [Run(dataset, "paper", self.profile, weight, self.seed) for dataset, weight in missing]
        rows = self._table[self._table.index.isin([run.name for run in declared])]
        if live:
            records = pd.json_normalize([store.record(self._computed(run)) for run in live])
            rows = pd.concat([rows, records.set_axis([run.name for run in live])])
        return rows, origin

    def stored_scores(self, name: str, experiment: Callable[[Path], pd.DataFrame]) -> pd.DataFrame:
        """The table that `experiment(out)` gave for the book or, under `retrain`, the one that it gives now."""
        path = (Path(self.output) if self.retrain else self.stored) / "scores" / f"{name}.csv"
        if self.retrain:
            write_atomic(path, experiment(Path(self.output) / name).to_csv(float_format="%.5g"))
        return pd.read_csv(path)

    def benchmark(self, name: str) -> dict[str, Any]:
        """The stored result of a script in `benchmarks`."""
        return dict(json.loads((checkout() / "benchmarks" / "results" / f"{name}.json").read_text("utf-8")))
