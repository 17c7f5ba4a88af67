"""How far to step: backtracking until the loss falls by enough."""

from collections.abc import Callable

import numpy as np

from lvbook.spline.problem import Point
from lvbook.support.arrays import Array

LONGEST = 1.0  # the most that one step moves a weight
SUFFICIENT = 0.1  # the share of the predicted reduction that a step must deliver
SHORTENING = 0.1, 0.6  # each trial's length lies between these shares of the last one's
TRIALS = 10


def backtrack(
    evaluate: Callable[[Array], Point], start: Point, direction: Array, predicted_reduction: float
) -> Point | None:
    """The first trial along `direction` that meets Armijo's condition, or None if none does.

    With p the reduction that the quadratic model predicts for the whole step, a step of length a must give

        loss(0) − loss(a) > SUFFICIENT · a p.
    """
    length = LONGEST / max(abs(direction).max(), LONGEST)
    for _ in range(TRIALS):
        trial = evaluate(start.weights + length * direction)
        reduction = start.loss - trial.loss
        expected = length * predicted_reduction
        if reduction > SUFFICIENT * expected:
            return trial
        # The lowest point of the parabola through both losses, whose slope at the start is −2p.
        lowest = np.divide(expected, 2 * expected - reduction)
        length *= np.clip(np.nan_to_num(lowest), *SHORTENING)
    return None
