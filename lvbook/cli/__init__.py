"""The command line."""

import os
import sys
import warnings
from contextlib import redirect_stdout

from lvbook.cli.commands import app
from lvbook.cli.reading import say
from lvbook.support.errors import InputError, QuoteWarning, TrainingError


def main() -> None:
    """Run a command. The exit status is 0 when done, 2 for bad input, 3 for a failed check, and 1 otherwise."""
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "1")  # TensorFlow's warnings and errors still show
    warnings.formatwarning = lambda message, *_, **__: f"warning: {message}\n"
    warnings.filterwarnings("ignore", category=QuoteWarning)  # each is printed among the notes
    warnings.filterwarnings("ignore", "The surface failed its check")  # the verdict says so
    try:
        # Unbuffered, Python would not notice that a full disk took only part of a write.
        with (
            open(sys.stdout.fileno(), "w", 1, sys.stdout.encoding, "backslashreplace", closefd=False) as stdout,
            redirect_stdout(stdout),
        ):
            app(prog_name="lvbook")
    except BrokenPipeError:  # whoever was reading has seen enough
        sys.exit(1)
    except (InputError, TrainingError, OSError) as error:
        named = isinstance(error, OSError) and error.filename
        say(f"error: {error.filename}: {error.strerror}." if named else f"error: {error}")  # type: ignore[union-attr]
        sys.exit(2 if isinstance(error, InputError) else 1)
