"""Many jobs, on local processes or on a Dask cluster.

A local process is a fresh Python that takes pickled calls from a pipe. Unlike those of `multiprocessing`, it does not
import the caller's script, which therefore needs no guard. It ends when the pipe closes, and so with its parent.
"""

import gc
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from itertools import cycle, islice
from typing import Any, NamedTuple

from lvbook.support.arrays import count
from lvbook.support.errors import InputError

POLL_SECONDS = 5
CONNECT_SECONDS = 10
GPU_METHODS = ("paper", "price-network", "fast", "vol-network")  # those that train in TensorFlow
THREADS = ("TF_NUM_INTRAOP_THREADS", "TF_NUM_INTEROP_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS")
GROWTH = "TF_FORCE_GPU_ALLOW_GROWTH"  # without it, the first process takes nearly all of a GPU's memory


class Job(NamedTuple):
    """A `call` that can be pickled, the `key` by which its outcome is known, and whether it can use a GPU."""

    key: Any
    call: Callable[[], Any]
    gpu: bool = False


Outcome = tuple[Any, Any, str | None]  # a job's key, what it returned, and why it failed if it did


class Workers(NamedTuple):
    """A way to start a job, and how many can run at once."""

    submit: Callable[[Job], Future[Any]]
    size: Callable[[], int]

    def as_they_end(self, jobs: Iterable[Job], tick: Callable[[], Any]) -> Iterator[Outcome]:
        """Queue all the `jobs` at once, and call `tick` every few seconds."""
        pending = {self.submit(job): job.key for job in jobs}
        while pending:
            for future in wait(pending, POLL_SECONDS, FIRST_COMPLETED).done:
                yield _outcome(pending.pop(future), future)
            tick()

    def in_order(self, jobs: Iterable[Job]) -> Iterator[Outcome]:
        """Read `jobs` only a little ahead, so that neither they nor their results fill memory."""
        pending: deque[tuple[Any, Future[Any]]] = deque()
        for job in jobs:
            pending.append((job.key, self.submit(job)))
            while pending and (len(pending) > 2 * self.size() or pending[0][1].done()):
                yield _outcome(*pending.popleft())
        while pending:
            yield _outcome(*pending.popleft())


def workers(jobs: int | None, scheduler: str | None, gpu: bool) -> AbstractContextManager[Workers]:
    """So many local processes, or the workers of a Dask scheduler. `gpu` says whether any job can use a GPU."""
    if scheduler is not None and jobs is not None:
        raise InputError("--jobs is for local processes, and a cluster has its own workers. Give one of the two.")
    return _cluster(scheduler) if scheduler else _local(None if jobs is None else count("jobs", jobs), gpu)


def reason(error: BaseException) -> str:
    """An error in words. One of input already names its cause."""
    return str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"


def _outcome(key: Any, future: Future[Any]) -> Outcome:
    return (key, None, reason(error)) if (error := future.exception()) else (key, *future.result())


def _attempt(call: Callable[[], Any]) -> tuple[Any, str | None]:
    os.environ.setdefault(GROWTH, "true")
    try:
        return call(), None
    except Exception as error:
        return None, reason(error)
    finally:
        gc.collect()  # large arrays wait in cycles, and would otherwise pile up over some twenty jobs


@contextmanager
def _cluster(address: str) -> Iterator[Workers]:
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
        executor = client.get_executor(pure=False)
        yield Workers(lambda job: executor.submit(_attempt, job.call), lambda: sum(client.nthreads().values()))


@contextmanager
def _local(jobs: int | None, gpu: bool) -> Iterator[Workers]:
    """By default each GPU has a process, and the other cores have theirs, with a queue of their own."""
    gpus, cores = _gpus() if gpu else [], os.cpu_count() or 1
    if gpus and not jobs:
        lanes = [gpus, [""] * max(cores - len(gpus), 1)]
    else:
        lanes = [list(islice(cycle(gpus or [""]), jobs or cores))]
    size = sum(map(len, lanes))
    with ExitStack() as stack:
        submit = [stack.enter_context(_lane(devices, max(cores // size, 1))) for devices in lanes]
        yield Workers(lambda job: submit[0 if job.gpu else -1](job.call), lambda: size)


def _gpus() -> list[str]:
    """The GPUs that this process may use, as CUDA_VISIBLE_DEVICES would name them to another."""
    from lvbook.support import backend

    positions = [int(device.name.rpartition(":")[2]) for device in backend.gpus()]
    listed = os.environ.get("CUDA_VISIBLE_DEVICES")
    return [listed.split(",")[position].strip() if listed else str(position) for position in positions]


@contextmanager
def _lane(devices: list[str], threads: int) -> Iterator[Callable[[Callable[[], Any]], Future[Any]]]:
    """A queue with a process for each of the `devices`. Each starts when it is needed, and again if it dies."""
    processes: dict[int, subprocess.Popen[bytes]] = {}
    idle: queue.SimpleQueue[int] = queue.SimpleQueue()
    for place in range(len(devices)):
        idle.put(place)

    def in_process(call: Callable[[], Any]) -> Any:
        place = idle.get()
        try:
            if place not in processes:
                processes[place] = _start(devices[place], threads)
            process: Any = processes[place]
            try:
                process.stdin.write(pickle.dumps(pickle.dumps(call)))
                process.stdin.flush()
                return pickle.load(process.stdout)
            except (OSError, EOFError, pickle.UnpicklingError):
                return None, f"Its process died with status {_stop(processes.pop(place))}, perhaps for want of memory."
        finally:
            idle.put(place)

    with ThreadPoolExecutor(len(devices)) as executor:
        try:
            yield lambda call: executor.submit(in_process, call)
        finally:
            executor.shutdown(wait=False, cancel_futures=True)
            for process in list(processes.values()):
                _stop(process)


def _start(device: str, threads: int) -> subprocess.Popen[bytes]:
    """A process that keeps to its share of the cores, and to one GPU or, if `device` is empty, to none."""
    own = {"CUDA_VISIBLE_DEVICES": device or "-1", "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    environment = dict(os.environ) | dict.fromkeys(THREADS, str(threads)) | own
    command = [sys.executable, "-P", "-m", __name__]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment, process_group=0)


def _stop(process: subprocess.Popen[bytes]) -> int:
    with suppress(OSError), process:
        process.kill()
    return process.wait()


def _serve() -> None:
    """Answer each call that comes on stdin. The pipes move aside, so that no job can read them or print into them."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    calls: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        with suppress(EOFError, pickle.UnpicklingError):
            while True:
                calls.put(pickle.load(requests))
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        pickle.dump(_attempt(lambda: pickle.loads(calls.get())()), replies)
        replies.flush()


if __name__ == "__main__":
    _serve()
