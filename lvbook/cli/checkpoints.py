"""A checkpoint of its own for each run in a folder."""

import hashlib
import itertools
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from filelock import FileLock, Timeout

from lvbook.paper.checkpoint import Checkpoint
from lvbook.support.errors import InputError
from lvbook.support.files import to_json, writing

RELEASED = "checkpoint.npz"  # the one name that earlier releases gave to every run's

Result = TypeVar("Result")


def with_checkpoint(folder: Path, run: object, work: Callable[[Path], Result]) -> Result:
    """Call `work` with a checkpoint that no other run uses, and remove it on success. `run` says which run this is."""
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
    places = _places(folder, hashlib.sha256(to_json(run).encode()).hexdigest()[:8])
    while True:
        path = next(places)
        lock = path.with_name(f".{path.name}.lock")
        try:
            with FileLock(lock, timeout=0):
                try:
                    result = work(path)
                    path.unlink(missing_ok=True)
                    return result
                finally:
                    with suppress(OSError):  # Windows removes it on release instead
                        lock.unlink()
        except Timeout:  # the same command is running in another process
            continue
        except InputError as error:
            if not (path.name == RELEASED and str(path) in str(error)):  # if it is, it is another run's
                raise


def _places(folder: Path, key: str) -> Iterator[Path]:
    own = folder / f"checkpoint-{key}.npz"
    if (folder / RELEASED).exists() and not own.exists():
        Checkpoint.load(folder / RELEASED)  # which refuses a damaged one
        yield folder / RELEASED
    yield own
    yield from (own.with_stem(f"{own.stem}-{number}") for number in itertools.count(2))
