"""A set of files that changes as one, in a folder that may hold the user's own files too."""

import errno
import os
import shutil
import tempfile
from collections.abc import Mapping
from contextlib import AbstractContextManager
from pathlib import Path

from filelock import FileLock

from lvbook.support.errors import InputError
from lvbook.support.files import PathLike, write_atomic, write_to_disk, writing

MARKER = "UNFINISHED.txt"
LOCK = ".lvbook-lock"
STAGING = ".lvbook-staging-"  # begins the name of the folder in which a set is prepared
PATIENCE = 60.0  # seconds to wait for another writer, who needs well under one
_NOTICE = "lvbook stopped while it replaced the results in this folder, so some are missing. Calibrate again.\n"


def locked(folder: Path) -> AbstractContextManager[object]:
    """Wait for a turn at `folder`, which is made if need be. One who holds it may take it again."""
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        return FileLock(folder / LOCK, is_singleton=True).acquire(PATIENCE)


def write_together(folder: PathLike, files: Mapping[str, bytes | str]) -> None:
    """Replace `files` in `folder`, so that old and new ones never stand side by side.

    An error or an interruption leaves the old set. A killed process may leave part of one set, and then `MARKER` too.
    The last of `files` is the first to go and the last to come, so it is there only if all the others are.
    """
    folder = Path(folder)
    with locked(folder):
        with writing(folder):
            staging = Path(tempfile.mkdtemp(prefix=STAGING, dir=folder))
        try:
            for name, content in files.items():
                with writing(folder / name):
                    if (folder / name).is_dir():
                        raise OSError(errno.EISDIR, os.strerror(errno.EISDIR))
                    write_to_disk(staging / f"new-{name}", content)
            _swap(folder, staging, list(files))
        finally:
            # While the marker stands, a staging folder may hold the only copy of an old file.
            if not (folder / MARKER).exists():
                for spent in folder.glob(f"{STAGING}*"):
                    shutil.rmtree(spent, ignore_errors=True)


def check_finished(folder: PathLike) -> None:
    """Refuse a folder whose set of files was left half replaced."""
    if (Path(folder) / MARKER).exists():
        raise InputError(f"The results in {folder} are unfinished, as its {MARKER} says. Calibrate again.")


def _swap(folder: Path, staging: Path, names: list[str]) -> None:
    """Move the old files out and then the new ones in. If that fails, move them all back."""
    outward = [(name, folder / name, staging / f"old-{name}") for name in names[::-1] if os.path.lexists(folder / name)]
    inward = [(name, staging / f"new-{name}", folder / name) for name in names]
    was_finished, begun = not (folder / MARKER).exists(), []
    try:
        write_atomic(folder / MARKER, _NOTICE)
        for name, source, target in outward + inward:
            begun.append((source, target))
            with writing(folder / name):
                source.replace(target)
    except BaseException:
        for source, target in reversed(begun):
            if not os.path.lexists(source):
                target.replace(source)
        if was_finished:
            (folder / MARKER).unlink(missing_ok=True)
        raise
    (folder / MARKER).unlink()
