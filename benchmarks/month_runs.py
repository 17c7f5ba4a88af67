"""The design of the study of a month of SPX, and its calibrations. `benchmarks.month` runs and scores them."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import lvbook
from lvbook.market.cut import cut
from lvbook.market.downloads import HISTORY, fetch
from lvbook.paper.settings import Settings

STUDIED = [day for day in HISTORY if day >= "2026-08-10"]  # the last two weeks, which have no gap
COLD_DAYS = {1: STUDIED[:5], 0: STUDIED[:3]}  # by λ. A cold run takes minutes, so these are few
WARM_STEPS = 3_000
# A warm run goes on at the rate at which a cold one ends, so that its first steps do not undo yesterday's fit.
LAST_RATE = Settings.learning_rate / Settings.decay ** ((Settings.iterations - 1) // Settings.decay_every)


@dataclass(frozen=True)
class Run:
    """One calibration to one day's cut: the paper's method with this λ, or the spline if `lambda_dup` is None."""

    day: str
    lambda_dup: int | None
    warm: bool = False
    seed: int = 0

    @property
    def name(self) -> str:
        """The name of the run's file."""
        method = "spline" if self.lambda_dup is None else f"lambda{self.lambda_dup}"
        return f"{self.day}_{method}_{'warm' if self.warm else f'seed{self.seed}'}.npz"

    @property
    def parent(self) -> "Run":
        """The run of the day before, from which a warm one starts. Each chain begins with a cold run."""
        yesterday = STUDIED[STUDIED.index(self.day) - 1]
        return Run(yesterday, self.lambda_dup, warm=yesterday != STUDIED[0])

    @property
    def options(self) -> dict[str, Any]:
        """What `calibrate` is given, besides the quotes and the warm start."""
        if self.lambda_dup is None:
            return {"method": "spline"}
        schedule = {"iterations": WARM_STEPS, "learning_rate": LAST_RATE, "warm_up": 0} if self.warm else {}
        return {"method": "paper", "lambda_dup": self.lambda_dup, "seed": self.seed, **schedule}


def design() -> list[Run]:
    """Every run of the study."""
    cold = [Run(day, lambda_dup) for lambda_dup, days in COLD_DAYS.items() for day in days]
    reseeded = [Run(STUDIED[0], lambda_dup, seed=1) for lambda_dup in COLD_DAYS]
    splines = [Run(day, None) for day in STUDIED]
    warm = [Run(day, method, warm=True) for method in (1, 0, None) for day in STUDIED[1:]]
    return cold + reseeded + splines + warm


@cache
def chain(day: str) -> lvbook.Quotes:
    """The whole chain in the file of `day`."""
    return lvbook.read_quotes(fetch(HISTORY[day]))


def calibrated(run: Run, folder: Path) -> lvbook.Surface:
    """The run's surface. It is calibrated only if `folder` lacks it, and an interrupted run resumes."""
    path = folder / run.name
    if not path.exists():
        start = calibrated(run.parent, folder) if run.warm else None
        checkpoint = path.with_suffix(".checkpoint.npz")
        resumable: dict[str, Any] = {} if run.lambda_dup is None else {"checkpoint": checkpoint}
        lvbook.calibrate(cut(chain(run.day)), warm_start=start, **run.options, **resumable).save(path)
        checkpoint.unlink(missing_ok=True)
    return lvbook.load(path)
