import os
import signal
import threading
import time

import pytest

import lvbook
from lvbook.experiments import grid, schedule, store
from lvbook.experiments.grid import Run
from lvbook.paper.checkpoint import Checkpoint
from tests.support import FIXTURES, run

RUNS = [Run("synthetic-3x6", profile="smoke", seed=seed, variant="exact") for seed in (0, 1)]


def test_the_grid_is_the_papers():
    tables = grid.select(["table1", "table2", "table3"])
    assert len({entry.name for entry in tables}) == 54 and {entry.profile for entry in tables} == {"laptop"}
    assert {entry.profile for entry in grid.select(["full", "fast"], "smoke")} == {"smoke", "default"}
    assert run("reproduce", "table9").returncode == 2


def test_a_failed_run_loses_no_other_and_finished_runs_are_skipped(tmp_path):
    (tmp_path / store.WORK).mkdir()
    (tmp_path / store.WORK / RUNS[1].checkpoint).write_text("damaged")
    failures = schedule.reproduce(RUNS, tmp_path, jobs=2)
    assert list(failures) == [RUNS[1].name] and "damaged" in failures[RUNS[1].name]
    assert Checkpoint.load(tmp_path / store.WORK / RUNS[0].checkpoint).step == 300
    record = tmp_path / RUNS[0].name / "metrics.json"
    written = record.stat().st_mtime_ns
    assert schedule.reproduce(RUNS[:1], tmp_path) == {} and record.stat().st_mtime_ns == written
    content = store.record(record.parent)
    assert store.run_of(content) == RUNS[0]
    assert content["reprice_rmse_mc"] == pytest.approx(
        content["reprice_rmse_pde"], abs=4 * content["reprice_stderr_mc"]
    )


def test_the_command_stores_a_run_and_ends_without_a_warning(tmp_path):
    result = run("reproduce", "table1", "--profile", "smoke", "--match", "*3x6*lambda1_seed1", "--out", tmp_path)
    assert result.returncode == 0 and "Warning" not in result.stderr
    assert list(store.table(tmp_path).index) == ["synthetic-3x6_paper_smoke_lambda1_seed1"]


def test_a_cluster_finishes_when_a_worker_is_killed_mid_run(tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path / "workers"}
    killed = []

    def kill_a_busy_worker(client):
        pids = client.run(os.getpid)
        while not (busy := [address for address, tasks in client.processing().items() if tasks]):
            time.sleep(0.05)
        time.sleep(1)
        os.kill(pids[busy[0]], signal.SIGTERM if os.name == "nt" else signal.SIGKILL)
        killed.append(not any((tmp_path / "out").glob("*/metrics.json")))

    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        threading.Thread(target=kill_a_busy_worker, args=(client,), daemon=True).start()
        assert schedule.reproduce(RUNS, tmp_path / "out", scheduler=cluster.scheduler_address) == {}
    assert killed == [True] and list(store.table(tmp_path / "out")["check.steps"]) == [300, 300]


def test_a_version_1_record_opens_and_a_newer_one_is_refused(tmp_path):
    content = store.record(FIXTURES / "run-v1")
    assert store.run_of(content) == Run("synthetic-3x6", "fast", "default") and content["check"]["passed"]
    (tmp_path / "metrics.json").write_text('{"format_version": 2}')
    with pytest.raises(lvbook.InputError, match="Upgrade"):
        store.record(tmp_path)
