"""The command line."""

import atexit
import ctypes
import gc
import os
import sys
import warnings

import lvbook
from lvbook.cli.commands import app, calibrate, quotes, reprice, reproduce
from lvbook.cli.reading import say
from lvbook.support.errors import InputError, TrainingError

__all__ = ["app", "calibrate", "main", "quotes", "reprice", "reproduce"]

# The options of glibc's `mallopt`, by number, and our values for them in bytes.
MALLOC = {"M_TRIM_THRESHOLD": (-1, 2**28), "M_MMAP_THRESHOLD": (-3, 2**25)}


def _keep_memory() -> None:
    """Have glibc reuse the memory of large arrays. By default it hands each back, and the next one starts cold."""
    if sys.platform != "linux" or "GLIBC_TUNABLES" in os.environ:
        return
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        for option, size in MALLOC.values():
            mallopt(option, size)


def _trim_overhead() -> None:
    """Save seconds at the start and the end, in ways that suit only a process of our own."""
    gc.set_threshold(200_000)  # importing TensorFlow makes a million objects, and none is garbage
    atexit.register(gc.freeze)
    _keep_memory()


def main() -> None:
    """Run a command. The exit status is 0 when done, 2 for bad input, 3 for a check failed under --strict, and
    1 for anything else."""
    _trim_overhead()
    warnings.formatwarning = lambda message, *_, **__: f"warning: {message}\n"
    warnings.filterwarnings("ignore", category=lvbook.QuoteWarning)  # each is printed among the notes
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        app(prog_name="lvbook")
    except (InputError, TrainingError, OSError) as error:
        named = isinstance(error, OSError) and error.filename
        say(f"error: {error.filename}: {error.strerror}." if named else f"error: {error}")  # type: ignore[union-attr]
        sys.exit(2 if isinstance(error, InputError) else 1)
