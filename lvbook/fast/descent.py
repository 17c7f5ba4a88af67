"""The fast method's loop, and its stopping rule."""

from functools import partial

import numpy as np
from tqdm import tqdm

from lvbook.fast import least_squares
from lvbook.fast.model import FastModel
from lvbook.fast.problem import Problem, draw
from lvbook.fast.suspects import Judge
from lvbook.support.arrays import Array
from lvbook.support.errors import TrainingError

COLD_DAMPING, WARM_DAMPING = 1.0, 1e-3
WINDOW = 5  # steps over which progress is measured
# A cold start ends in a long crawl of small gains. A warm start inherits those, so it need not wait for them.
WARM_WINDOW, WARM_TOLERANCE = 2, 5.0
NEGLIGIBLE = 1e-3  # a loss, in squared price scales, below which further gains count for less
SETBACK = 1.1  # a step that leaves the equation this much worse than a recent one is no place to stop


class Descent:
    """Levenberg-Marquardt on fresh points at each step, with progress measured on points it never fits."""

    def __init__(self, problem: Problem, warm_start: FastModel | None, bar: tqdm) -> None:
        self.problem, self.bar = problem, bar
        self.random = np.random.default_rng(problem.settings.seed)
        self.parameters = problem.start(self.random, warm_start)
        self.first_damping = WARM_DAMPING if warm_start else COLD_DAMPING
        quick = warm_start is not None and problem.settings.quick_warm_stop
        self.window = WARM_WINDOW if quick else WINDOW
        self.tolerance = problem.settings.tolerance * (WARM_TOLERANCE if quick else 1)
        self.held_out = draw(problem.frame, 2 * problem.settings.collocation, self.random)
        self.judge = Judge(problem.y, problem.maturity, problem.noise)
        self.trust: Array = np.ones(len(problem.y))
        self.losses: list[list[float]] = []

    def run(self, one_way: bool, free: slice) -> bool:
        """Move the `free` parameters until the loss settles, and say whether it did."""
        problem, settings, damping, totals = self.problem, self.problem.settings, self.first_damping, []
        for _ in range(settings.max_steps):
            points = draw(problem.frame, settings.collocation, self.random)
            self.parameters, damping = least_squares.step(
                self.parameters,
                problem.blocks(self.parameters, points, self.trust, one_way),
                partial(problem.residuals, points=points, trust=self.trust, one_way=one_way),
                problem.ridge,
                damping,
                free,
            )
            if settings.robust:
                self.trust = self.judge.trust(problem.misses(self.parameters)[0])
            parts = problem.residuals(self.parameters, self.held_out, self.trust, one_way)
            totals.append(least_squares.loss(parts, problem.ridge, self.parameters))
            if not np.isfinite(totals[-1]):
                raise TrainingError(
                    f"The loss stopped being finite at step {len(self.losses) + 1}. "
                    "Look for prices far out of line, and bring lambda_dup and smoothness nearer to 1."
                )
            self.losses.append([float(part @ part) for part in parts])
            self.bar.set_postfix(loss=f"{totals[-1]:.3g}", refresh=False)
            self.bar.update()
            if len(totals) > self.window and self._settled(totals):
                return True
        return False

    def _settled(self, totals: list[float]) -> bool:
        best, before = min(totals), min(totals[: -self.window])
        equation = [losses[1] for losses in self.losses[-self.window - 1 :]]
        slow = before - best < self.window * self.tolerance * (best + NEGLIGIBLE)
        return slow and equation[-1] <= SETBACK * min(equation) + self.tolerance * NEGLIGIBLE
