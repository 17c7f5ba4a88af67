"""The runs that a folder lacks, computed on local processes or on a Dask cluster."""

import shutil
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

from tqdm import tqdm

from lvbook.experiments import store
from lvbook.experiments.execute import Task, execute, handed_on
from lvbook.experiments.grid import Run
from lvbook.experiments.workers import GPU_METHODS, Job, reason, workers
from lvbook.paper.checkpoint import Checkpoint
from lvbook.paper.settings import PROFILES
from lvbook.support.errors import InputError
from lvbook.support.files import PathLike, check_folder, write_atomic

BAR = {"bar_format": "{desc} {percentage:3.0f}%|{bar}| {elapsed} gone, {remaining} left", "smoothing": 0, "miniters": 0}


def reproduce(
    runs: Sequence[Run], out: PathLike, *, jobs: int | None = None, scheduler: str | None = None, progress: bool = False
) -> dict[str, str]:
    """Compute the runs that `out` lacks, or has with other settings or data. Returns why each failed run failed.

    Args:
        runs: From `grid.select`.
        out: The folder of runs. Each is stored as it ends.
        jobs: Local processes. By default there is one for each core, and those of any GPUs train the networks.
        scheduler: The address of a Dask scheduler, whose workers need lvbook but no data and no shared disk.
        progress: Show a bar with the time left on stderr.
    """
    pool = workers(jobs, scheduler, any(run.method in GPU_METHODS for run in runs))
    check_folder(out)
    waiting, failures = [], {}
    for run in runs:
        try:
            if not store.current(out, run):
                waiting.append(_job(run, Path(out).resolve(), bool(scheduler)))
        except InputError as error:
            failures[run.name] = str(error)
    if failures and not waiting:
        raise InputError(next(iter(failures.values())))
    if not waiting:
        return failures
    left, total = {job.key for job in waiting}, sum(job.key.cost for job in waiting)

    def done_so_far() -> float:
        return total - sum(run.cost * (1 - _share(run, out)) for run in left)

    def tick() -> None:
        bar.set_description_str(f"{len(waiting) - len(left)} of {len(waiting)} runs", refresh=False)
        bar.update(max(done_so_far(), 0) - bar.n)

    bar = tqdm(desc=f"0 of {len(waiting)} runs", total=total, initial=done_so_far(), disable=not progress, **BAR)
    with bar, pool as started:
        for run, files, failure in started.as_they_end(waiting, tick):
            left.discard(run)
            try:
                if not failure:
                    store.write(out, run, files)
            except OSError as error:
                failure = reason(error)
            if failure:
                failures[run.name] = failure
    return failures


def _job(run: Run, out: Path, remote: bool) -> Job:
    """A worker of a cluster shares no disk, so training that was handed on travels with the task."""
    task, handed = Task.of(run), handed_on(out, run)
    store.drop_spent_checkpoints(out, run)
    if remote:
        call = partial(_on_worker, task, handed.read_bytes() if handed.exists() else None)
    else:
        call = partial(execute, task, out / store.WORK)
    return Job(run, call, run.method in GPU_METHODS)


def _share(run: Run, out: PathLike) -> float:
    """How much of an unfinished run is done, as far as its checkpoints show."""
    share = 0.0
    for name in run.checkpoints:
        with suppress(InputError, KeyError):
            share += Checkpoint.load(Path(out) / store.WORK / name).step / PROFILES[run.profile]["iterations"]
    return 0.95 * share / len(run.checkpoints)


def _on_worker(task: Task, handed: bytes | None) -> dict[str, bytes]:
    """The checkpoint is the worker's own, so a run resumes there, and on any other from what was `handed` on."""
    from distributed import get_worker

    root = Path(get_worker().local_directory) / "lvbook" / task.run.name / "runs"
    if handed:
        write_atomic(handed_on(root, task.run), handed)
    files = execute(task, root / store.WORK)
    shutil.rmtree(root.parent, ignore_errors=True)
    return files
