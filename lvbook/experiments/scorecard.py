"""The stored runs set against the paper's figures and claims, by fixed rules."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lvbook.experiments import published
from lvbook.experiments.grid import DAX, RECIPE_OF, SEEDS, SPX, TUNING, Run

REPRICE = "reprice_rmse_pde"
MARKETS = (*DAX, SPX)
ROUNDING = 0.005  # the paper prints two decimals
FACTOR = 1.25  # how far from a published figure ours may be, either way
# The other methods of the paper's tables. Its price and volatility networks are left out: our versions of those are
# our own methods with the equation off, and so are ablations and no test of other people's work.
RIVALS = dict.fromkeys(DAX, ("tikhonov",)) | {SPX: ("ssvi", "gp")}


@dataclass(frozen=True)
class Score:
    """A figure of ours: its mean over seeds, and the range of its seeds and late iterates. NaN if not run."""

    value: float = np.nan
    low: float = np.nan
    high: float = np.nan

    @classmethod
    def of(cls, values: Iterable[float]) -> "Score":
        """The mean and the range of some values."""
        series = pd.Series(list(values), dtype=float)
        return cls(series.mean(), series.min(), series.max())

    def __bool__(self) -> bool:
        return not np.isnan(self.value)

    def __format__(self, digits: str) -> str:
        if not self:
            return "not run"
        value, low, high = (format(number, digits or ".2f") for number in (self.value, self.low, self.high))
        return value if low == high else f"{value} ({low}\N{NO-BREAK SPACE}to\N{NO-BREAK SPACE}{high})"


def verdict(ours: Score, theirs: float) -> str:
    """Our mean error against a published one."""
    low, high = (theirs - ROUNDING) / FACTOR, (theirs + ROUNDING) * FACTOR
    if not ours:
        return "not run"
    return "better" if ours.value < low else "worse" if ours.value > high else "reproduced"


def below(one: Score, other: Score) -> str:
    """Whether `one` is the smaller: "yes", "no", or "undecided" where their ranges overlap."""
    if not (one and other):
        return "not run"
    return "yes" if one.high < other.low else "no" if other.high < one.low else "undecided"


def paper_run(dataset: str, lambda_dup: float = 1.0, variant: str = "") -> Run:
    """The first seed of Algorithm 1 on the lattice, under its table's recipe."""
    return Run(dataset, "paper", "lattice", float(lambda_dup), variant=variant)


def run_by(method: str, dataset: str, variant: str = "") -> Run:
    """The run that stands for a method, chosen by no score: each baseline as tuned, the rest at their defaults."""
    weight = 0.0 if "network" in method else None if method in (*TUNING, "spline") else 1.0
    return Run(dataset, method, "lattice" if method in ("paper", "price-network") else "default", weight, 0, variant)


@dataclass(frozen=True, eq=False)
class Scorecard:
    """Judgements on `records`, a `store.table`."""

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

    def target(self, dataset: str) -> float:
        """The printed reprice error at λ = 1."""
        return published.FIGURES[dataset, REPRICE, 1.0]

    def headline(self) -> dict[str, str]:
        """The verdict on each data set's reprice error at λ = 1."""
        return {name: verdict(self.score(paper_run(name)), self.target(name)) for name in RECIPE_OF}

    def figures(self, variant: str = "") -> pd.Series:
        """The verdict on each printed figure of Tables 1 to 3, by data set, measure and λ."""
        return pd.Series(
            {
                (name, measure, weight): verdict(self.score(paper_run(name, weight, variant), measure), theirs)
                for (name, measure, weight), theirs in published.FIGURES.items()
            }
        ).sort_index()

    def equation_lowers(self, measure: str = REPRICE, datasets: Iterable[str] = RECIPE_OF) -> list[str]:
        """On each data set, whether `measure` is lower at λ = 1 than at λ = 0."""
        return [below(*(self.score(paper_run(name, weight), measure) for weight in (1, 0))) for name in datasets]

    def beats_rivals(self, measure: str = REPRICE) -> dict[tuple[str, str], str]:
        """By data set and rival, whether every seed of Algorithm 1 is below our run of that rival."""
        return {
            (name, rival): below(self.score(paper_run(name), measure), self.score(run_by(rival, name), measure))
            for name, rivals in RIVALS.items()
            for rival in rivals
        }

    def passes(self, runs: Iterable[Run]) -> tuple[int, int]:
        """How many of the stored ones among `runs` pass the check, and out of how many."""
        passed = self.rows(dict.fromkeys(runs))["check.passed"]
        return int(passed.sum()), len(passed)
