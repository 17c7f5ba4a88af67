"""The command line."""

import os
import sys
import warnings

from lvbook.cli.commands import app
from lvbook.cli.reading import say
from lvbook.support.errors import InputError, QuoteWarning, TrainingError


def main() -> None:
    """Run a command. The exit status is 0 when done, 2 for bad input, 3 for a check failed under --strict, and
    1 for anything else."""
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "1")  # TensorFlow's warnings and errors still show
    warnings.formatwarning = lambda message, *_, **__: f"warning: {message}\n"
    warnings.filterwarnings("ignore", category=QuoteWarning)  # each is printed among the notes
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        app(prog_name="lvbook")
    except (InputError, TrainingError, OSError) as error:
        named = isinstance(error, OSError) and error.filename
        say(f"error: {error.filename}: {error.strerror}." if named else f"error: {error}")  # type: ignore[union-attr]
        sys.exit(2 if isinstance(error, InputError) else 1)
