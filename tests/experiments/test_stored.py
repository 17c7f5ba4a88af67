"""The stored runs must be what today's code gives."""

import numpy as np
import pandas as pd
import pytest

import lvbook
from lvbook.experiments import grid, store
from lvbook.experiments.execute import Task, score
from lvbook.experiments.rescore import check_again
from lvbook.experiments.scorecard import paper_run
from tests.support import ROOT

RUNS = ROOT / "data" / "runs"
STALE = "The numerics have changed, so the stored runs are stale. Remove them and run lvbook reproduce."
RESCORE = "The record is out of date. Run python -m lvbook.experiments.rescore data/runs."


def cases(runs):
    return [
        pytest.param(run, id=run.name, marks=[] if run.dataset in grid.SYNTHETIC else pytest.mark.market)
        for run in runs
    ]


@pytest.mark.slow
@pytest.mark.apart
@pytest.mark.parametrize("run", cases(run for run in grid.select() if run.keeps_surface))
def test_a_stored_surface_still_scores_as_recorded(run):
    record, task = store.record(RUNS / run.name), Task.of(run)
    assert record["data_checksum"] == task.train.checksum()
    surface = lvbook.load(RUNS / run.name / "surface.npz")
    assert check_again(surface, task.train)["passed"] == record["check"]["passed"], RESCORE
    for name, value in score(surface, task).items():
        assert np.isnan(value) if record[name] is None else value == pytest.approx(record[name], rel=1e-4, abs=1e-6), (
            name
        )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("run", "short"),
    [
        (paper_run("synthetic-3x6"), {"iterations": 20}),
        (grid.Run("synthetic-3x6", "fast", "default"), {"max_steps": 4}),
    ],
)
def test_a_short_run_repeats_the_stored_losses(run, short, unchecked):
    surface = lvbook.calibrate(lvbook.dataset(run.dataset), run.method, **run.options | short)
    history, stored = pd.DataFrame(surface.history), pd.read_csv(RUNS / run.name / "history.csv")
    np.testing.assert_allclose(history, stored[: len(history)], rtol=5e-3, atol=1e-9, err_msg=STALE)
    recorded = store.record(RUNS / run.name)["settings"] | short
    assert recorded.items() <= surface.metrics["settings"].items(), STALE


@pytest.mark.parametrize("run", cases([grid.Run(name, "spline", "default", None) for name in (grid.DAX[0], grid.SPX)]))
def test_the_spline_still_finds_its_stored_surface(run):
    task = Task.of(run)
    error = score(lvbook.calibrate(task.train), task)["reprice_rmse_pde"]
    assert error == pytest.approx(store.record(RUNS / run.name)["reprice_rmse_pde"], rel=0.02), STALE


def test_the_store_holds_exactly_the_declared_runs_and_stays_small():
    assert set(store.table(RUNS).index) == {run.name for run in grid.select()}
    assert sum(path.stat().st_size for path in RUNS.glob("[!.]*/*")) < 25e6
    assert not list(RUNS.glob("*_published_*/surface.npz")), "The authors' weights are not ours to store."


@pytest.mark.market
def test_a_baselines_table_is_scored_at_its_converged_prices():
    surface, quotes = lvbook.load(RUNS / f"{grid.DAX[2]}_tikhonov_seed0" / "surface.npz"), lvbook.dataset(grid.DAX[2])
    fine = lvbook.reprice(surface, quotes, "pde", breaks=(), steps=8000)["repriced"]
    assert np.sqrt(np.mean((lvbook.reprice(surface, quotes, "pde")["repriced"] - fine) ** 2)) < 0.03
