"""The stored runs set against the paper's figures and claims, by fixed rules."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lvbook.experiments import published
from lvbook.experiments.grid import DAX, FULL, RECIPE_OF, SEEDS, SPX, TUNING, Run

REPRICE = "reprice_rmse_pde"
MARKETS = (*DAX, SPX)
ROUNDING = 0.005  # the paper prints two decimals
FACTOR = 1.25  # how far from a published figure ours may be, either way


@dataclass(frozen=True)
class Score:
    """A figure of ours: its mean over seeds, and the range of its seeds and late iterates. NaN if not run."""

    value: float = np.nan
    low: float = np.nan
    high: float = np.nan

    def __bool__(self) -> bool:
        return not np.isnan(self.value)

    def __format__(self, digits: str) -> str:
        if not self:
            return "not run"
        value, low, high = (format(number, digits or ".2f") for number in (self.value, self.low, self.high))
        return value if low == high else f"{value} ({low}\N{NO-BREAK SPACE}to\N{NO-BREAK SPACE}{high})"


def verdict(ours: Score, theirs: float) -> str:
    """Our error against a published one."""
    low, high = (theirs - ROUNDING) / FACTOR, (theirs + ROUNDING) * FACTOR
    if not ours:
        return "not run"
    if low <= ours.value <= high:
        return "reproduced"
    return "better" if ours.high < low else "worse" if ours.low > high else "undecided"


def below(one: Score, other: Score) -> str:
    """Whether `one` is the smaller: "yes", "no", or "undecided" where their ranges overlap."""
    if not (one and other):
        return "not run"
    return "yes" if one.high < other.low else "no" if other.high < one.low else "undecided"


def target(dataset: str) -> float:
    """What a full-size run should give. On SPX the authors' saved run is well above the printed mean."""
    return published.SAVED[SPX] if dataset == SPX else published.FIGURES[dataset, REPRICE, 1.0]


def run_by(method: str, dataset: str, variant: str | None = None) -> Run:
    """The run that stands for a method, chosen by no score: each baseline as tuned, the rest at their defaults."""
    if method == "price-network":
        return Run(dataset, method, lambda_dup=0.0, variant="tuned" if variant is None else variant)
    weight = 0.0 if method == "vol-network" else None if method in (*TUNING, "spline") else 1.0
    return Run(dataset, method, "laptop" if method == "paper" else "default", weight, variant=variant or "")


@dataclass(frozen=True, eq=False)
class Scorecard:
    """Judgements on `records`, a `store.table`, which may lack any of the full-size runs."""

    records: pd.DataFrame

    def rows(self, runs: Iterable[Run]) -> pd.DataFrame:
        """The records of those of `runs` that are stored."""
        return self.records.loc[[run.name for run in runs if run.name in self.records.index]]

    def seeds(self, run: Run) -> pd.DataFrame:
        """The records of every stored seed of `run`."""
        return self.rows(replace(run, seed=seed) for seed in SEEDS)

    def first(self, run: Run, measure: str = REPRICE) -> float:
        """One figure of one run, or NaN."""
        return float(self.records[measure].get(run.name, np.nan))

    def seen(self, run: Run, measure: str = REPRICE) -> pd.Series:
        """Each value that a figure took, over the stored seeds of `run` and their late steps."""
        rows = self.seeds(run)
        values = pd.concat([rows[measure], rows.get(f"late.{measure}", rows[measure]).explode()])
        return values.astype(float).dropna().drop_duplicates()

    def score(self, run: Run, measure: str = REPRICE) -> Score:
        """A figure over every stored seed of `run`."""
        seen = self.seen(run, measure)
        return Score(self.seeds(run)[measure].mean(), seen.min(), seen.max())

    @property
    def outstanding(self) -> list[str]:
        """The data sets whose full-size run is not stored."""
        return [name for name, run in FULL.items() if run.name not in self.records.index]

    def largest(self, dataset: str) -> Run:
        """Algorithm 1 at λ = 1: under its recipe at full size if that is stored, or else at the `laptop` profile."""
        return Run(dataset) if dataset in self.outstanding else FULL[dataset]

    def full_size(self) -> dict[str, str]:
        """The verdict on each data set's full-size run."""
        return {name: verdict(self.score(run), target(name)) for name, run in FULL.items()}

    def figures(self) -> pd.Series:
        """The verdict on each figure of Tables 1 to 3 at the `laptop` profile, by data set, measure and λ."""
        return pd.Series(
            {
                (name, measure, weight): verdict(self.score(Run(name, lambda_dup=weight), measure), theirs)
                for (name, measure, weight), theirs in published.FIGURES.items()
            }
        ).sort_index()

    def equation_lowers(self, measure: str = REPRICE, datasets: Iterable[str] = RECIPE_OF) -> list[str]:
        """On each data set, whether `measure` is lower at λ = 1 than at λ = 0, at the `laptop` profile."""
        return [below(*(self.score(Run(name, lambda_dup=w), measure) for w in (1.0, 0.0))) for name in datasets]

    def beats_rivals(self, measure: str = REPRICE) -> list[str]:
        """Whether Algorithm 1 is below our run of each method that Tables 2 and 3 compare it with.

        Only first seeds have a simulation. So by any measure, Algorithm 1 is given the spread that the PDE shows.
        """
        answers = []
        for name in MARKETS:
            run = self.largest(name)
            solved, shift = self.score(run), self.first(run, measure) - self.first(run)
            ours = Score(solved.value + shift, solved.low + shift, solved.high + shift)
            for method in published.SPX_BASELINES if name == SPX else published.DAX_BASELINES:
                theirs = self.first(run_by(method, name), measure)
                answers.append(below(ours, Score(theirs, theirs, theirs)))
        return answers

    def passes(self, runs: Iterable[Run]) -> tuple[int, int]:
        """How many of the stored first seeds among `runs` pass the check, and out of how many."""
        passed = self.rows(dict.fromkeys(run for run in runs if run.seed == 0))["check.passed"]
        return int(passed.sum()), len(passed)
