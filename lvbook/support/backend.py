"""TensorFlow, imported without its start-up messages, and its settings for a GPU.

Only modules that train or simulate import this one, and they are themselves imported on first use. Importing it
changes nothing in how the caller's own TensorFlow code computes.
"""

import os
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from lvbook.support.startup import quick_imports

# TensorFlow ends its import by loading Keras through this module, and carries on if it cannot. That takes a third of
# the time, and few of our callers need Keras. `tf.keras` and `import keras` still load it when they are used.
KERAS = "keras.src.optimizers"


@contextmanager
def _without_keras() -> Iterator[None]:
    loaded = sys.modules.setdefault(KERAS, None)  # type: ignore[arg-type]
    try:
        yield
    finally:
        if loaded is None:
            del sys.modules[KERAS]


def _import_quietly() -> Any:
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
    if sys.stderr is not None:
        sys.stderr.flush()
    # The first messages come from C++ before any log level applies, so the descriptor itself is diverted.
    saved = os.dup(2)
    with tempfile.TemporaryFile() as messages:
        os.dup2(messages.fileno(), 2)
        try:
            with quick_imports(), _without_keras():
                import tensorflow

            tensorflow.config.list_physical_devices()
        except BaseException:
            messages.seek(0)
            os.write(saved, messages.read())
            raise
        finally:
            os.dup2(saved, 2)
            os.close(saved)
    tensorflow.get_logger().setLevel("ERROR")
    return tensorflow


tf = _import_quietly()
Tensor = Any

_lock = threading.Lock()
_earlier: list[tuple[bool, bool]] = []  # what each open `reproducible` block found; the first is the caller's own


def gpus() -> list[Any]:
    """The GPUs that this process may use. Asking takes none of their memory."""
    return tf.config.get_visible_devices("GPU")


def stateless_seed(seed: int) -> int:
    """Any seed as one that fits the 32 bits of TensorFlow's stateless draws."""
    return int(np.random.SeedSequence(seed).generate_state(1)[0] >> 1)


@contextmanager
def reproducible() -> Iterator[None]:
    """On a GPU, compute with deterministic kernels and full float32, and then put the caller's settings back.

    A seed should fix the result, and second derivatives need more than TensorFloat's ten bits. Both switches belong
    to the whole process, and under the first a random op with no seed raises, so neither may be left on.
    """
    if not gpus():
        yield
        return
    from tensorflow.python.framework import config  # the public API can turn determinism on, but not off

    def switch(deterministic: bool, tensor_float: bool) -> None:
        (config.enable_op_determinism if deterministic else config.disable_op_determinism)()
        config.enable_tensor_float_32_execution(tensor_float)

    with _lock:
        _earlier.append((config.is_op_determinism_enabled(), config.tensor_float_32_execution_enabled()))
        switch(True, False)
    try:
        yield
    finally:
        with _lock:
            switch(*_earlier.pop())
