"""TensorFlow, and its settings for a GPU.

Only modules that train or simulate import this one, and they are themselves imported on first use. Importing it
changes nothing in how the caller's own TensorFlow code computes.
"""

import functools
import os
import shutil
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
import tensorflow as tf

Tensor = Any

_lock = threading.Lock()
_earlier: list[tuple[bool, bool]] = []  # what each open `reproducible` block found; the first is the caller's own


def gpus() -> list[Any]:
    """The GPUs that this process may use. Asking takes none of their memory."""
    return tf.config.get_visible_devices("GPU")


@functools.cache
def take_device() -> None:
    """Before the first computation: take a GPU's memory only as needed, unless the caller chose, and name the device.

    The line goes where TensorFlow's own do, to the process's stderr, and `TF_CPP_MIN_LOG_LEVEL=2` silences it.
    """
    if all(tf.config.experimental.get_memory_growth(gpu) is None for gpu in gpus()):
        with suppress(RuntimeError, ValueError):  # the caller has already used the GPUs, or divided them
            for gpu in gpus():
                tf.config.experimental.set_memory_growth(gpu, True)
    with tf.init_scope():
        line = f"lvbook: TensorFlow computes on {tf.identity(0.0).device.rpartition('device:')[2]}."
    hidden = os.environ.get("CUDA_VISIBLE_DEVICES") in ("", "-1")
    if shutil.which("nvidia-smi") and not (hidden or tf.config.list_physical_devices("GPU")):
        line += " It cannot use this machine's NVIDIA driver. On Linux, install lvbook's cuda extra."
    if sys.__stderr__ and os.environ.get("TF_CPP_MIN_LOG_LEVEL") not in ("2", "3"):
        print(line, file=sys.__stderr__, flush=True)


def has_xla() -> bool:
    """Whether XLA can compile for the device in use. The Metal plugin for a Mac's GPU has none."""
    return not gpus() or bool(tf.test.is_built_with_gpu_support())


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """`function` as a graph, under XLA where the device has it. That is asked on the first call, and not at import."""
    graph = functools.cache(lambda xla: tf.function(function, jit_compile=xla, autograph=False))
    return functools.wraps(function)(lambda *tensors: graph(has_xla())(*tensors))


def stateless_seed(seed: int) -> int:
    """Any seed as one that fits the 32 bits of TensorFlow's stateless draws."""
    return int(np.random.SeedSequence(seed).generate_state(1)[0] >> 1)


@contextmanager
def reproducible() -> Iterator[None]:
    """On a GPU, compute with deterministic kernels and full float32, and then put the caller's settings back.

    A seed should fix the result, and second derivatives need more than TensorFloat's ten bits. Both switches belong
    to the whole process, and under the first a random op with no seed raises, so neither may be left on.
    """
    take_device()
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
