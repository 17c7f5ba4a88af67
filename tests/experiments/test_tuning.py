"""A baseline's option is chosen on training quotes that the trial never saw."""

import json
from itertools import product

import numpy as np
import pytest

import lvbook
from lvbook.experiments import grid
from lvbook.experiments.execute import Task, execute
from lvbook.paper.settings import PROFILES


def test_every_baseline_is_tuned_on_every_data_set_but_the_one_that_is_the_papers_run_at_lambda_zero():
    runs = grid.select(["baselines"])
    assert {(run.dataset, run.method) for run in runs if run.tuned} == set(product(grid.RECIPE_OF, grid.TUNING))
    assert {(run.method, run.lambda_dup) for run in runs if not run.tuned} == {("price-network", 0)}


@pytest.mark.slow
@pytest.mark.usefixtures("few_test_quotes")
def test_the_price_network_is_tuned_at_its_own_profile_on_held_out_quotes(tmp_path, monkeypatch, unchecked):
    monkeypatch.setitem(grid.VARIANT_TUNING, "price-network", ("lambda_arb", (0.1, 100.0)))
    monkeypatch.setitem(PROFILES, "smoke", {"iterations": 40, "collocation": 64})
    task = Task.of(grid.Run("synthetic-3x6", "price-network", "smoke", 0.0, variant="tuned"))
    record = json.loads(execute(task, tmp_path)["metrics.json"])
    errors = dict(zip(record["tuning"]["values"], record["tuning"]["held_out_rmse"], strict=True))
    assert record["settings"]["lambda_arb"] == min(errors, key=errors.get)
    assert len(list(tmp_path.glob("*.npz"))) == 3  # each trial can resume, as can the last fit

    held = np.arange(len(task.train)) % 4 == 1
    by_hand = lvbook.calibrate(task.train.select(~held), "price-network", **task.run.options, lambda_arb=100.0)
    table = lvbook.reprice(by_hand, task.train.select(held), "pde")
    assert errors[100.0] == pytest.approx(np.sqrt(np.mean((table["repriced"] - table["price"]) ** 2)), rel=1e-4)
