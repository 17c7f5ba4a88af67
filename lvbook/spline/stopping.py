"""When a fit stops, and why.

A reduction is negligible if it is under `tolerance` × (loss + 1), with the cost of each suspect capped. Steps are
taken in rounds on the coarse grid. A round settles when two steps in a row predict a negligible reduction, or when
no step along the matrix's own direction lowers the loss. The fine grid then has the last word, in `Round.verdict`.
"""

from dataclasses import dataclass
from enum import Enum, auto

from lvbook.spline.settings import Settings

LOSS_FLOOR = 1.0  # in squared half-spreads: without it, a fit to exact prices would never stop
SETTLING_STEPS = 2
# In negligible reductions:
LAST_ROUND = 3.0  # the most that the last round may gain on the fine grid
NEARLY_SETTLED = 10.0  # a failed line search ends the matter if it was to gain less than this
GRID_ERROR = 30.0  # the most that the coarse grid may gain in vain, before it is refined, or else damped


class Stop(Enum):
    """Why a fit stopped."""

    SETTLED = auto()
    GRID_LIMIT = auto()
    MAX_STEPS = auto()

    @property
    def converged(self) -> bool:
        """Whether the fit reached its minimum."""
        return self is not Stop.MAX_STEPS

    def reason(self, settings: Settings) -> str:
        """The reason as a clause, for the summary."""
        share = f"{100 * settings.tolerance:.3g}% of the loss"
        return {
            Stop.SETTLED: f"further steps promised less than {share}",
            Stop.GRID_LIMIT: f"further steps gained no more than about {share} on the fine grid",
            Stop.MAX_STEPS: f"it reached max_steps, {settings.max_steps}, with the loss still falling",
        }[self]


@dataclass(frozen=True)
class Round:
    """What a round of steps achieved.

    Attributes:
        settled: Whether its steps ran out of reductions to make.
        coarse_reduction: How far the loss fell on the coarse grid.
        fine_reduction: How far it fell on the fine grid, over the part of the way that was kept.
        accepted: Whether all of the way was kept.
        stale: Whether the loss has fallen so far that the matrix no longer describes it.
        tightened: Whether the standard errors then shrank enough to make a new problem.
        damped: Whether the damping was so heavy that the steps would be short however far the minimum was.
    """

    settled: bool
    coarse_reduction: float
    fine_reduction: float
    accepted: bool = True
    stale: bool = False
    tightened: bool = False
    damped: bool = False

    def is_inconclusive(self, negligible: float) -> bool:
        """Whether the round says nothing of convergence, for any of four reasons."""
        return self.stale or self.tightened or self.damped or self.is_misled(negligible)

    def is_misled(self, negligible: float) -> bool:
        """Whether the coarse grid gained much that the fine one did not bear out."""
        return not self.accepted and self.coarse_reduction > GRID_ERROR * negligible

    def needs_new_matrix(self, negligible: float) -> bool:
        """Whether the next round must start afresh. After a settled round, the same matrix can confirm it."""
        return not self.settled or self.is_inconclusive(negligible)

    def verdict(self, negligible: float) -> Stop | None:
        """Why the fit ends with this round, or None if it goes on."""
        if self.is_inconclusive(negligible) or not self.fine_reduction <= LAST_ROUND * negligible:
            return None
        if self.settled:
            return Stop.SETTLED
        return None if self.accepted else Stop.GRID_LIMIT
