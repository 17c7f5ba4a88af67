"""Fits of consecutive days: cold, from the day before, and from their own result."""

import numpy as np
import pytest

import lvbook
from benchmarks import cases, refits
from lvbook.spline import start
from lvbook.spline.frame import frame_of
from lvbook.spline.problem import Problem
from lvbook.spline.settings import Settings
from lvbook.spline.train import fit
from tests.spline.weekdays import daily_quotes


def test_yesterdays_weekends_do_not_land_on_todays_weekdays():
    yesterday, today = daily_quotes("2025-10-06"), daily_quotes("2025-10-07")
    vols = today.implied_vol()
    problem = Problem(today, vols, frame_of(today, vols, 0.3), Settings())
    weights = start.warm(problem, fit(yesterday, Settings()).model)
    first_guess = problem.fine.values(problem.fine.grid.solve(weights))
    near = abs(today.log_moneyness) < 0.01
    np.testing.assert_allclose(first_guess[near], today.time_value()[near], rtol=0.02)


@pytest.mark.slow
def test_a_cold_fit_a_warm_one_and_a_refit_end_at_one_loss():
    # On the last day σ zigzags between morning and evening expiries, which the coarse grid's long steps miss.
    if len(paths := cases.days()[-2:]) < 2:
        pytest.skip("No daily chains: they are other people's, and are read from `history` beside LVBOOK_DATA.")
    yesterday, today = map(lvbook.read_quotes, paths)
    row, _ = refits.day(today, lvbook.calibrate(yesterday))
    losses = [entry["loss"] for entry in row.values()]
    assert max(losses) < 1.1 * min(losses) and all(entry["passed"] for entry in row.values())
    assert row["refit"]["steps"] < row["warm"]["steps"] < row["cold"]["steps"]
