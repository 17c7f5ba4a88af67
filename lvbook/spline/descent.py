"""The optimiser: Gauss-Newton, with each matrix kept for several steps.

A gradient costs a small fraction of a Gauss-Newton matrix, so each matrix serves a round of steps on the coarse
grid. `direction` says which way each step goes, and `line_search` how far. The fine grid then confirms the round,
and `stopping` says whether another is needed. If the grids disagree, the coarse one is refined, and after that damped.
"""

from collections.abc import Callable

import numpy as np

from lvbook.spline import stopping
from lvbook.spline.direction import QuasiNewton, cholesky
from lvbook.spline.line_search import backtrack
from lvbook.spline.problem import Point, Problem
from lvbook.spline.stopping import Round, Stop
from lvbook.support.arrays import Array
from lvbook.support.errors import TrainingError

ROUND = 12  # steps between fine solves
KEPT_SHARES = 1.0, 0.5, 0.2, 0.0  # of a round's way, tried in turn on the fine grid
DAMPING = 0.03  # the least, for each unit of the mean cost of a trusted quote
DAMPING_RISE, DAMPING_FALL = 30.0, 3.0  # after a round that the fine grid cuts short, and after one that it accepts
HEAVY_DAMPING = 3.0  # above this, small steps are no sign of convergence
WILD = 2.0  # a direction that would move a weight further calls for more damping at once
MOST_BOOST = 1e12
STALE = 3.0  # a matrix no longer describes a point whose loss is this many times lower
SAME_SLACK = 0.9  # standard errors that shrink by more than this make a new problem


class Descent:
    """The state of a fit.

    Attributes:
        point: Where it stands.
        losses: The two parts of the loss after each step.
        matrix: The quotes' part of the last Gauss-Newton matrix.
        matrices: How many were made.
        quasi_newton: The whole matrix, factorised, with its corrections.
    """

    matrix: Array
    quasi_newton: QuasiNewton

    def __init__(self, problem: Problem, weights: Array, on_step: Callable[[], object] = lambda: None) -> None:
        self.problem = problem
        self.on_step = on_step
        self.point = problem.tighten(problem.align(weights))
        self.losses: list[tuple[float, float]] = []
        self.matrices = 0
        self._damping = DAMPING

    def follow(self, move: Array) -> None:
        """Start a refit with one step that undoes `move`, the part of the misses that the market's move explains.

        What is left of each miss is about what it will be at the end, so a matrix made there serves to the end.
        """
        problem, start = self.problem, self.point
        expected = problem.with_misses(start, start.miss - move)
        self._linearise(expected)
        gradient = problem.backpropagate(start, problem.miss_curvature(expected) * move)
        ahead = start.weights + self.quasi_newton.direction(gradient)
        if problem.at(ahead).loss < start.loss:
            self.point = problem.tighten(problem.align(ahead))

    def run(self) -> Stop:
        """Take rounds of steps until there is a reason to stop."""
        needs_matrix = not self.matrices
        loss_at_matrix = self.point.loss
        while self._steps_left:
            if not np.isfinite(self.point.loss):
                raise TrainingError("The loss is not finite. Look for prices, strikes or maturities far out of line.")
            if needs_matrix:
                self._linearise(self.point)
                loss_at_matrix = self.point.loss
            outcome = self._round(loss_at_matrix)
            if stop := outcome.verdict(self._negligible):
                return stop
            needs_matrix = outcome.needs_new_matrix(self._negligible)
            if outcome.is_misled(self._negligible) and self.problem.refine():
                self.point = self.problem.align(self.point.weights)
            else:
                self._adapt_damping(outcome.accepted)
        return Stop.MAX_STEPS

    def _round(self, loss_at_matrix: float) -> Round:
        """Step on the coarse grid, confirm on the fine one, and tighten the standard errors."""
        start, slack = self.point, self.problem.slack
        settled = self._take_steps()
        coarse_reduction = start.loss - self.point.loss
        accepted = self._confirm(start)
        fine_reduction = start.loss - self.point.loss
        self.point = self.problem.tighten(self.point)
        return Round(
            settled,
            coarse_reduction,
            fine_reduction,
            accepted,
            stale=loss_at_matrix > STALE * (self.point.loss + stopping.LOSS_FLOOR),
            tightened=self.problem.slack < SAME_SLACK * slack,
            damped=self._damping > HEAVY_DAMPING,
        )

    def _take_steps(self) -> bool:
        """Take up to `ROUND` steps, and say whether they settled. Steps under boosted damping are too short to tell."""
        gradient = self.problem.gradient(self.point)
        boost = 1.0
        small_steps = 0
        for _ in range(min(ROUND, self._steps_left)):
            direction, boost = self._tame_direction(gradient, boost)
            predicted_reduction = -float(gradient @ direction)
            previous = self.point
            found = backtrack(self.problem.at, previous, direction, predicted_reduction)
            self._record(found or previous)
            if found is None:
                nearly_settled = predicted_reduction < stopping.NEARLY_SETTLED * self._negligible
                return boost == 1 and (nearly_settled or not self.quasi_newton.pairs)
            small_steps = small_steps + 1 if predicted_reduction < self._negligible else 0
            if small_steps == stopping.SETTLING_STEPS:
                return boost == 1
            new_gradient = self.problem.gradient(found)
            self.quasi_newton.update(found.weights - previous.weights, new_gradient - gradient)
            gradient = new_gradient
        return False

    def _tame_direction(self, gradient: Array, boost: float) -> tuple[Array, float]:
        """A direction that moves no weight by more than `WILD`, and the factor on the damping that it took."""
        while True:
            direction = self.quasi_newton.direction(gradient)
            size = abs(direction).max()
            if not (size > WILD and boost < MOST_BOOST):
                return direction, boost
            boost = max(10 * boost, size)
            self._factorise(self.point, boost)

    def _confirm(self, start: Point) -> bool:
        """Keep as much of the way from `start` as the fine grid bears out, and say whether that was all of it."""
        way = self.point.weights - start.weights
        for share in KEPT_SHARES:
            self.point = self.problem.align(start.weights + share * way)
            allowance = self._negligible if share == 1 else 0.0
            if self.point.loss <= start.loss + allowance:
                break
        return share == 1

    def _linearise(self, point: Point) -> None:
        self.matrix = self.problem.matrix(point)
        self.matrices += 1
        self._factorise(point)

    def _factorise(self, point: Point, boost: float = 1.0) -> None:
        damping = boost * self._damping * point.costs[~point.is_suspect].mean()
        self.quasi_newton = QuasiNewton(cholesky(self.matrix, self.problem.penalty, damping))

    def _adapt_damping(self, accepted: bool) -> None:
        self._damping = max(self._damping / DAMPING_FALL, DAMPING) if accepted else self._damping * DAMPING_RISE

    def _record(self, point: Point) -> None:
        self.point = point
        self.losses.append((point.fit, point.smooth))
        self.on_step()

    @property
    def _steps_left(self) -> int:
        return self.problem.settings.max_steps - len(self.losses)

    @property
    def _negligible(self) -> float:
        return self.problem.settings.tolerance * (self.problem.capped_loss(self.point) + stopping.LOSS_FLOOR)
