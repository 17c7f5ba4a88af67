import os
import signal
import threading
import time
from dataclasses import asdict, replace
from functools import partial

import pytest

import lvbook
from lvbook.experiments import grid, schedule, store
from lvbook.experiments.execute import Task
from lvbook.experiments.grid import Run
from lvbook.experiments.workers import GROWTH, Job, workers
from lvbook.paper.checkpoint import Checkpoint
from lvbook.support import backend
from lvbook.support.files import to_json, write_atomic
from tests.support import FIXTURES, ROOT, run

RUNS = [Run("synthetic-3x6", profile="smoke", seed=seed, variant="exact") for seed in (0, 1)]


def test_the_grid_is_the_papers():
    tables = grid.select(["table1", "table2", "table3"])
    assert len({entry.name for entry in tables}) == 54 and {entry.profile for entry in tables} == {"lattice"}
    assert {(entry.dataset, entry.options["recipe"]) for entry in tables} == set(grid.RECIPE_OF.items())
    assert {entry.profile for entry in grid.select(["full", "fast"], "smoke")} == {"smoke", "default"}
    assert run("reproduce", "table9").returncode == 2


def test_runs_that_the_book_does_not_store_can_still_be_asked_for():
    first = grid.select(["table2"], "laptop")[0]
    assert (first.name, first.options) == (
        "dax-2001-08-07_paper_laptop_lambda0_seed0",
        {"profile": "laptop", "lambda_dup": 0, "recipe": "basic"},
    )
    assert [entry.variant for entry in grid.select(match="*2048*")] == ["table2-2048"]


@pytest.mark.slow
def test_a_failed_run_loses_no_other_and_finished_runs_are_skipped(tmp_path, few_test_quotes):
    (tmp_path / store.WORK).mkdir()
    (tmp_path / store.WORK / RUNS[1].checkpoint).write_text("damaged")
    failures = schedule.reproduce(RUNS, tmp_path, jobs=2)
    assert list(failures) == [RUNS[1].name] and "Remove it" in failures[RUNS[1].name]
    assert Checkpoint.load(tmp_path / store.WORK / RUNS[0].checkpoint).step == 300
    record = tmp_path / RUNS[0].name / "metrics.json"
    written = record.stat().st_mtime_ns
    assert schedule.reproduce(RUNS[:1], tmp_path) == {} and record.stat().st_mtime_ns == written
    content = store.record(record.parent)
    assert store.run_of(content) == RUNS[0]


@pytest.mark.slow
def test_the_command_stores_a_run_and_ends_without_a_warning(tmp_path):
    result = run("reproduce", "table1", "--profile", "smoke", "--match", "*3x6*lambda1_seed1", "--out", tmp_path)
    assert result.returncode == 0 and "Warning" not in result.stderr
    assert list(store.table(tmp_path).index) == ["synthetic-3x6_paper_smoke_lambda1_seed1"]
    content = store.record(tmp_path / "synthetic-3x6_paper_smoke_lambda1_seed1")
    assert content["reprice_rmse_mc"] == pytest.approx(
        content["reprice_rmse_pde"], abs=4 * content["reprice_stderr_mc"]
    )


@pytest.mark.slow
def test_a_cluster_finishes_when_a_worker_is_killed_mid_run(tmp_path, few_test_quotes):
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


@pytest.mark.slow
def test_a_cluster_resumes_from_the_folder_of_checkpoints(tmp_path, few_test_quotes, unchecked):
    distributed = pytest.importorskip("distributed")
    waiting = tmp_path / "checkpoints" / RUNS[0].checkpoint
    lvbook.calibrate(Task.of(RUNS[0]).train, "paper", checkpoint=waiting, **RUNS[0].options)
    replace(Checkpoint.load(waiting), cpu_seconds=1000.0).save(waiting)
    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path / "workers"}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster:
        assert schedule.reproduce(RUNS[:1], tmp_path / "out", scheduler=cluster.scheduler_address) == {}
    assert store.record(tmp_path / "out" / RUNS[0].name)["cpu_seconds"] == 1000


@pytest.mark.parametrize("change", [{}, {"seed": 1}, {"data_checksum": "other"}, {"settings": {"iterations": 9}}])
def test_a_run_is_skipped_only_if_its_settings_and_data_match(tmp_path, monkeypatch, few_test_quotes, change):
    run, spent = RUNS[0], tmp_path / store.WORK / RUNS[0].checkpoint
    record = asdict(run) | {"format_version": 1, "data_checksum": Task.of(run).train.checksum()}
    record["settings"] = {"learning_rate": 0.001, "iterations": 300}
    write_atomic(spent, "")
    store.write(tmp_path, run, {store.RECORD: to_json(record | change).encode()})
    monkeypatch.setattr(schedule, "execute", divmod)  # which fails in its process, and so shows that it was called
    assert bool(schedule.reproduce([run], tmp_path, jobs=1)) == bool(change) != spent.exists()


@pytest.mark.slow
@pytest.mark.market
def test_the_stored_runs_are_of_todays_settings_and_data():
    stored = ROOT / "data" / "runs"
    assert [run.name for run in grid.select() if store.finished(stored, run) and not store.current(stored, run)] == []


def pretend_gpus(monkeypatch, numbers):
    devices = [backend.tf.config.PhysicalDevice(f"/physical_device:GPU:{number}", "GPU") for number in numbers]
    monkeypatch.setattr(backend, "gpus", lambda: devices)


@pytest.mark.parametrize(
    ("listed", "visible", "jobs", "expected"),
    [(None, [0], None, ["0"]), ("3, 5,7", [0, 2], None, ["3", "7"]), (None, [0, 1], 3, ["0", "1", "0"])],
)
def test_each_process_gets_one_gpu_and_there_is_one_for_each(monkeypatch, listed, visible, jobs, expected):
    pretend_gpus(monkeypatch, visible)
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", listed or "")
    monkeypatch.delenv(GROWTH, raising=False)
    with workers(jobs, None, gpu=True) as pool:
        asked = Job(None, partial(os.getenv, "CUDA_VISIBLE_DEVICES"), gpu=True)
        assert [pool.submit(asked).result()[0] for _ in range(2 * len(expected))] == 2 * expected
        assert pool.submit(Job(None, partial(os.getenv, GROWTH), gpu=True)).result()[0] == "true"


def test_a_job_that_uses_no_gpu_does_not_queue_for_one(monkeypatch):
    pretend_gpus(monkeypatch, [0])
    training = [Job("gpu", partial(time.sleep, 60), gpu=True)] * 2
    with workers(None, None, gpu=True) as pool:
        first = next(
            pool.as_they_end([*training, Job("cpu", partial(os.getenv, "CUDA_VISIBLE_DEVICES"))], lambda: None)
        )
    assert first == ("cpu", "-1", None)


def test_a_process_that_dies_or_prints_loses_no_other_job_and_jobs_are_read_as_needed():
    calls, taken = [partial(os._exit, 7), partial(print, "noise"), partial(int, "x"), *[partial(abs, -1)] * 9], []
    with workers(1, None, gpu=False) as pool:
        ends = pool.in_order(taken.append(key) or Job(key, call) for key, call in enumerate(calls))
        found = [next(ends)]
        assert len(taken) <= 3
        found = [*found, *ends]
    keys, results, failures = zip(*found, strict=True)
    assert "died with status 7" in failures[0] and failures[1] is None and failures[2].startswith("ValueError")
    assert keys == tuple(range(12)) and results[3:] == (1,) * 9


def test_a_version_1_record_opens_and_a_newer_one_is_refused(tmp_path):
    content = store.record(FIXTURES / "run-v1")
    assert store.run_of(content) == Run("synthetic-3x6", "fast", "default") and content["check"]["passed"]
    (tmp_path / "metrics.json").write_text('{"format_version": 2}')
    with pytest.raises(lvbook.InputError, match="Upgrade"):
        store.record(tmp_path)
