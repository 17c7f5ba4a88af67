"""One set of quotes as a loss in the spline's weights.

Steps are taken on a coarse grid, where derivatives are cheap. Its misses are shifted to agree with those of
a fine grid at the last point where both were solved, so the fit that results is the fine grid's.
"""

from typing import NamedTuple

import numpy as np

from lvbook.market.quotes import Quotes
from lvbook.spline import events, misses
from lvbook.spline.curvature import Curvature
from lvbook.spline.frame import Frame
from lvbook.spline.penalty import penalty
from lvbook.spline.settings import Settings
from lvbook.spline.solver import FINE, Grid, Mesh, Solution, coarse_mesh
from lvbook.support.arrays import Array


class Point(NamedTuple):
    """The loss at some weights, in its two parts, with what its derivatives need."""

    weights: Array
    costs: Array  # of each miss
    smooth: float
    miss: Array
    slope: Array  # of each miss in its price
    miss_gradient: Array  # half the gradient of the loss in each miss
    robust_weight: Array
    solution: Solution

    @property
    def fit(self) -> float:
        """The quotes' part of the loss."""
        return float(self.costs.sum())

    @property
    def loss(self) -> float:
        """The whole loss."""
        return self.fit + self.smooth

    @property
    def is_suspect(self) -> Array:
        """Whether each quote is so far out of line that it has lost half of its weight."""
        return self.robust_weight < 0.5


class Pricer:
    """The quoted options on one grid."""

    def __init__(self, frame: Frame, y: Array, tau: Array, mesh: Mesh) -> None:
        landings, slot = np.unique(tau, return_inverse=True)
        self.grid = Grid(frame, landings, mesh)
        self.matrix, self.shift = self.grid.reading(y, self.grid.landings[slot])

    def values(self, solution: Solution) -> Array:
        """Their time values."""
        return self.matrix @ solution.values.ravel() + self.shift


class Problem:
    """The loss, its gradient and its Gauss-Newton matrix."""

    def __init__(self, quotes: Quotes, vols: Array, frame: Frame, settings: Settings) -> None:
        self.frame, self.settings = frame, settings
        self.y, self.tau = quotes.log_moneyness, frame.market_time(quotes.maturity)
        self.misses = misses.Misses.of(quotes, vols, frame.vol, settings.accuracy)
        self.fine = Pricer(frame, self.y, self.tau, FINE)
        self._step_on(coarse_mesh(frame))
        self.x = np.arcsinh(self.y / frame.width(self.tau))
        deviation = vols * np.sqrt(quotes.maturity)
        freedom = events.freedom(frame, self.y, self.tau, deviation, self.misses.standard_error)
        self.priors, taming = penalty(frame, self.x, self.tau, settings.smoothness, freedom)
        self.penalty = sum(self.priors, taming)
        self.shift: Array = np.zeros(len(self.y))
        self.slack = self.limit = np.inf

    def refine(self) -> bool:
        """Give the coarse grid the fine one's times, and say whether it lacked them. The shift must then be renewed.

        A step sees σ only at its middle, so long steps miss the variance of a σ that zigzags between near expiries.
        """
        lacked = self.mesh.time_step > FINE.time_step
        if lacked:
            self._step_on(self.mesh._replace(time_step=FINE.time_step))
        return lacked

    def align(self, weights: Array) -> Point:
        """The loss at `weights` on the fine grid. It renews the shift."""
        solution, fine = self.coarse.grid.solve(weights), self.fine.grid.solve(weights)
        miss = self.misses.residuals(self.fine.values(fine))[0]
        self.shift = miss - self.misses.residuals(self.coarse.values(solution))[0]
        if np.isinf(self.slack):
            self.slack = misses.slack(miss)
        return self.at(weights, solution)

    def tighten(self, point: Point) -> Point:
        """Renew from the misses at `point` how much the standard errors are widened, and when a quote is let go."""
        miss = point.miss * self.slack
        self.slack = min(self.slack, misses.slack(miss))
        self.limit = self._cutoff(miss / self.slack)
        return self.at(point.weights, point.solution)

    def at(self, weights: Array, solution: Solution | None = None) -> Point:
        """The loss at `weights`, whose coarse `solution` may be known."""
        solution = solution or self.coarse.grid.solve(weights)
        miss, slope = self.misses.residuals(self.coarse.values(solution))
        miss = (miss + self.shift) / self.slack
        costs, gradient, robust_weight = misses.cost(miss, self.limit, self.misses.weight)
        smooth = float(weights @ (self.penalty @ weights))
        return Point(weights, costs, smooth, miss, slope / self.slack, gradient, robust_weight, solution)

    def with_misses(self, point: Point, miss: Array) -> Point:
        """`point` as it would be if its misses were `miss`."""
        costs, gradient, robust_weight = misses.cost(miss, self._cutoff(miss), self.misses.weight)
        return point._replace(costs=costs, miss=miss, miss_gradient=gradient, robust_weight=robust_weight)

    def capped_loss(self, point: Point) -> float:
        """The loss if no miss cost more than one at the cutoff. No step can lower what a suspect costs beyond that."""
        return float(np.minimum(point.costs, misses.cost_at_cutoff(self.limit)).sum()) + point.smooth

    def gradient(self, point: Point) -> Array:
        """Half the gradient of the loss."""
        return self.backpropagate(point, point.miss_gradient) + self.penalty @ point.weights

    def backpropagate(self, point: Point, miss_gradient: Array) -> Array:
        """Jᵀ `miss_gradient`, where J is the Jacobian of the misses in the weights."""
        seeds = self.coarse.matrix.T @ (miss_gradient * point.slope)
        return self.coarse.grid.gradient(point.solution, seeds.reshape(point.solution.values.shape))

    def miss_curvature(self, point: Point) -> Array:
        """Half the second derivative of the loss in each miss, with the robust weights held still."""
        return self.misses.weight * point.robust_weight * misses.steepness(point.miss)

    def matrix(self, point: Point) -> Array:
        """Half the Gauss-Newton matrix of the quotes' part of the loss."""
        return self.curvature(point.solution, self.miss_curvature(point) * point.slope**2)

    def _step_on(self, mesh: Mesh) -> None:
        self.mesh = mesh
        self.coarse = Pricer(self.frame, self.y, self.tau, mesh)
        self.curvature = Curvature(self.coarse.grid, self.y, self.frame.stage_of(self.tau))

    def _cutoff(self, miss: Array) -> float:
        return misses.cutoff(miss) if self.settings.robust else np.inf
