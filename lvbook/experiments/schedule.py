"""Many runs, on local processes or on a Dask cluster."""

import multiprocessing
import os
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, ProcessPoolExecutor, ThreadPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from itertools import cycle
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits
from tqdm import tqdm

from lvbook.experiments import store
from lvbook.experiments.execute import Task, execute
from lvbook.experiments.grid import Run
from lvbook.paper.checkpoint import Checkpoint
from lvbook.paper.settings import PROFILES
from lvbook.support.arrays import count
from lvbook.support.errors import InputError
from lvbook.support.files import PathLike, check_folder

POLL_SECONDS = 5
CONNECT_SECONDS = 10
BAR = {"bar_format": "{desc} {percentage:3.0f}%|{bar}| {elapsed} gone, {remaining} left", "smoothing": 0, "miniters": 0}


def reproduce(
    runs: Sequence[Run], out: PathLike, *, jobs: int | None = None, scheduler: str | None = None, progress: bool = False
) -> dict[str, str]:
    """Compute the runs that `out` lacks, storing each as it ends. Returns why each failed run failed.

    Args:
        runs: From `grid.select`.
        out: The folder of runs.
        jobs: Local processes, by default one for each GPU or, with none, for each core. A script that calls this
            needs the usual `if __name__ == "__main__"` guard.
        scheduler: The address of a Dask scheduler, whose workers need lvbook but no data and no shared disk.
        progress: Show a bar with the time left on stderr.
    """
    if scheduler is not None and jobs is not None:
        raise InputError("--jobs is for local processes, and a cluster has its own workers. Give one of the two.")
    jobs = None if jobs is None else count("jobs", jobs)
    check_folder(out)
    tasks, failures, work = [], {}, Path(out).resolve() / store.WORK
    for run in (run for run in runs if not store.finished(out, run)):
        try:
            tasks.append(Task.of(run))
        except InputError as error:
            failures[run.name] = str(error)
    if failures and not tasks:
        raise InputError(next(iter(failures.values())))
    if not tasks:
        return failures

    def done_so_far() -> float:
        return sum(task.run.cost * _share(task.run, out) for task in tasks)

    total = sum(task.run.cost for task in tasks)
    with (
        _cluster(scheduler) if scheduler else _local(jobs, len(tasks), work) as (executor, function),
        tqdm(desc=f"0 of {len(tasks)} runs", total=total, initial=done_so_far(), disable=not progress, **BAR) as bar,
    ):
        pending = {executor.submit(function, task): task.run for task in tasks}
        while pending:
            for future in wait(pending, POLL_SECONDS, FIRST_COMPLETED).done:
                run = pending.pop(future)
                try:
                    store.write(out, run, future.result())
                except Exception as error:
                    failures[run.name] = f"{type(error).__name__}: {error}"
            bar.set_description_str(f"{len(tasks) - len(pending)} of {len(tasks)} runs", refresh=False)
            bar.update(min(done_so_far(), total) - bar.n)
    return failures


def _share(run: Run, out: PathLike) -> float:
    """How much of a run is done, as far as its files show."""
    if store.finished(out, run):
        return 1.0
    share = 0.0
    for name in run.checkpoints:
        with suppress(InputError, KeyError):
            share += Checkpoint.load(Path(out) / store.WORK / name).step / PROFILES[run.profile]["iterations"]
    return 0.95 * share / len(run.checkpoints)


def _gpus() -> list[str]:
    """The GPUs that this process may use, as CUDA_VISIBLE_DEVICES would name them to another."""
    from lvbook.support import backend

    positions = [int(device.name.rpartition(":")[2]) for device in backend.gpus()]
    listed = os.environ.get("CUDA_VISIBLE_DEVICES")
    return [listed.split(",")[position].strip() if listed else str(position) for position in positions]


def _share_gpu_memory() -> None:
    """Have TensorFlow take a GPU's memory as it needs it. By default the first process takes nearly all."""
    os.environ.setdefault("TF_FORCE_GPU_ALLOW_GROWTH", "true")


def _start_process(threads: int, gpu: str) -> None:
    """Keep to a share of the cores and to one GPU, or none if `gpu` is empty, and end with the parent."""
    os.environ["CUDA_VISIBLE_DEVICES"] = gpu or "-1"
    _share_gpu_memory()
    os.environ["TF_NUM_INTRAOP_THREADS"] = os.environ["TF_NUM_INTEROP_THREADS"] = str(threads)
    threadpool_limits(threads)
    tqdm.set_lock(threading.RLock())  # its own is a semaphore, which a killed process leaks with a warning

    def watch(parent: Any) -> None:
        parent.join()
        os._exit(1)

    threading.Thread(target=watch, args=(multiprocessing.parent_process(),), daemon=True).start()


@contextmanager
def _local(jobs: int | None, tasks: int, work: Path) -> Iterator[tuple[Executor, Any]]:
    gpus = _gpus()
    jobs, turns = min(jobs or len(gpus) or os.cpu_count() or 1, tasks), cycle(gpus or [""])
    gpu_of: dict[int, str] = {}
    # Each job has a pool of one process to itself, because one death breaks a whole pool.
    pools: dict[int, ProcessPoolExecutor] = {}
    threads, context = max((os.cpu_count() or 1) // jobs, 1), multiprocessing.get_context("spawn")

    def in_process(task: Task) -> dict[str, bytes]:
        key = threading.get_ident()
        if key not in gpu_of:
            gpu_of[key] = next(turns)
        if key not in pools:
            pools[key] = ProcessPoolExecutor(1, context, _start_process, (threads, gpu_of[key]))
        try:
            return pools[key].submit(execute, task, work).result()
        except BrokenProcessPool:
            del pools[key]
            raise

    executor = ThreadPoolExecutor(jobs)
    try:
        yield executor, in_process
    finally:
        executor.shutdown(wait=False, cancel_futures=True)
        for pool in list(pools.values()):
            for process in list(pool._processes.values()):  # Python has no public way before 3.14
                process.kill()
            pool.shutdown()


def _on_worker(task: Task) -> dict[str, bytes]:
    """The checkpoint is the worker's own, so a run resumes there and starts afresh on any other."""
    from distributed import get_worker

    _share_gpu_memory()
    work = Path(get_worker().local_directory) / "lvbook" / task.run.name
    files = execute(task, work)
    for name in task.run.checkpoints:
        (work / name).unlink(missing_ok=True)
    return files


@contextmanager
def _cluster(address: str) -> Iterator[tuple[Executor, Any]]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask. Run: pip install distributed") from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Start one, or check the address."
        ) from None
    with client:
        yield client.get_executor(pure=False), _on_worker
