"""The optimiser's parts against linear algebra and closed forms, and the whole against SciPy."""

from typing import NamedTuple

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import minimize

import lvbook
from lvbook.experiments import coverage
from lvbook.spline import start
from lvbook.spline.descent import Descent
from lvbook.spline.direction import QuasiNewton, cholesky
from lvbook.spline.frame import frame_of
from lvbook.spline.line_search import backtrack
from lvbook.spline.problem import Problem
from lvbook.spline.settings import Settings
from lvbook.spline.stopping import Round, Stop
from lvbook.support.errors import TrainingError


class Trial(NamedTuple):
    weights: np.ndarray
    loss: float


def positive_definite(seed, size=6):
    root = np.random.default_rng(seed).standard_normal((size, size))
    return root @ root.T + np.eye(size)


def descent(**options):
    quotes = coverage.noisy_quotes("index", 0, days=(35, 182), strikes=11)
    vols = quotes.implied_vol()
    problem = Problem(quotes, vols, frame_of(quotes, vols, 0.6), Settings(**options))
    return Descent(problem, start.cold(problem, vols))


def test_the_factor_is_of_both_matrices_and_the_damping():
    dense, extra = positive_definite(0), positive_definite(1)
    factor = cholesky(dense, sparse.csr_array(extra), 0.5)
    np.testing.assert_allclose(factor @ factor.T, dense + extra + 0.5 * np.eye(6))


def test_a_singular_matrix_is_mended_and_an_indefinite_one_refused():
    nothing = sparse.csr_array((2, 2))
    assert np.isfinite(cholesky(np.ones((2, 2)), nothing)).all()
    with pytest.raises(TrainingError, match="no usable step"):
        cholesky(np.diag([1.0, -1.0]), nothing)


def test_the_direction_is_that_of_the_dense_bfgs_update():
    guess, truth = positive_definite(0), positive_definite(1)
    *steps, gradient = np.random.default_rng(2).standard_normal((4, 6))
    method, matrix = QuasiNewton(np.linalg.cholesky(guess)), guess
    for step in steps:
        np.testing.assert_allclose(method.direction(gradient), -np.linalg.solve(matrix, gradient))
        change, expected = truth @ step, matrix @ step
        method.update(step, change)
        matrix = matrix + np.outer(change, change) / (step @ change) - np.outer(expected, expected) / (step @ expected)
    np.testing.assert_allclose(method.direction(gradient), -np.linalg.solve(matrix, gradient))


def test_negative_curvature_is_not_learned():
    method, step = QuasiNewton(np.eye(2)), np.array([1.0, 0.0])
    method.update(step, -step)
    assert method.direction(step) == pytest.approx(-step)


@pytest.mark.parametrize(
    ("lowest", "direction", "reached"),
    [
        pytest.param(0.5, 0.5, 0.5, id="a good step is taken whole"),
        pytest.param(0.2, 0.9, 0.2, id="an overshoot goes to the parabola's lowest point"),
        pytest.param(5.0, 5.0, 1.0, id="no weight moves by more than one"),
    ],
)
def test_the_line_search_on_a_parabola(lowest, direction, reached):
    def evaluate(weights):
        return Trial(weights, (weights[0] - lowest) ** 2)

    found = backtrack(evaluate, evaluate(np.zeros(1)), np.array([direction]), lowest * direction)
    assert found.weights[0] == pytest.approx(reached)


def test_the_line_search_backs_out_of_an_overflow_and_gives_up_uphill():
    def evaluate(weights):
        return Trial(weights, (weights[0] - 1) ** 2 if weights[0] < 0.5 else np.nan)

    origin = evaluate(np.zeros(1))
    assert backtrack(evaluate, origin, np.ones(1), 1.0).loss < origin.loss
    assert backtrack(evaluate, origin, -np.ones(1), 1.0) is None


@pytest.mark.parametrize(
    ("outcome", "stop"),
    [
        pytest.param(Round(True, 2, 2), Stop.SETTLED, id="settled"),
        pytest.param(Round(True, 9, 9), None, id="settled after a large gain"),
        pytest.param(Round(False, 2, 2), None, id="still stepping"),
        pytest.param(Round(True, 2, 2, stale=True), None, id="by an old matrix"),
        pytest.param(Round(True, 2, 2, tightened=True), None, id="on a looser problem"),
        pytest.param(Round(True, 2, 2, damped=True), None, id="by steps that damping has made short"),
        pytest.param(Round(False, 9, 0, accepted=False), Stop.GRID_LIMIT, id="the grids differ a little"),
        pytest.param(Round(False, 99, 0, accepted=False), None, id="the grids differ a lot"),
        pytest.param(Round(True, np.nan, np.nan), None, id="not finite"),
    ],
)
def test_the_stopping_rule(outcome, stop):
    assert outcome.verdict(negligible=1.0) is stop


@pytest.mark.parametrize("tolerance", [1e-3, 1e-6])
def test_another_optimiser_gains_no_more_than_ten_times_the_tolerance(tolerance):
    fit = descent(tolerance=tolerance)
    assert fit.run().converged
    problem = fit.problem

    def loss(weights):
        point = problem.at(weights)
        return point.loss, 2 * problem.gradient(point)

    with np.errstate(all="ignore"):
        lowest = minimize(loss, fit.point.weights, jac=True, method="BFGS").fun
    assert fit.point.loss - lowest < 10 * tolerance * (lowest + 1)


def test_heavy_damping_is_not_taken_for_convergence():
    free, damped = descent(), descent()
    damped._damping = 1e9
    assert free.run().converged and damped.run().converged
    assert damped.point.loss == pytest.approx(free.point.loss, rel=0.1)


def test_running_out_of_steps_is_reported():
    fit = descent(max_steps=3)
    assert fit.run() is Stop.MAX_STEPS and len(fit.losses) == 3
    with pytest.warns(lvbook.CalibrationWarning, match="did not converge: it reached max_steps, 3"):
        lvbook.calibrate(coverage.noisy_quotes("index", 0), max_steps=3)


def test_a_refit_to_the_same_quotes_stops_at_once(chain_quotes, chain_surface):
    assert lvbook.calibrate(chain_quotes, warm_start=chain_surface).metrics["steps"] <= 4
