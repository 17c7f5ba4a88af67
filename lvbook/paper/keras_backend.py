"""Keras, which loads only when a model of it is given or asked for."""

import os
from importlib import import_module

from lvbook.support.backend import tf
from lvbook.support.errors import InputError

keras = tf.keras


def check_keras() -> None:
    """Refuse a Keras whose models cannot take part in TensorFlow's graphs."""
    legacy = os.environ.get("TF_USE_LEGACY_KERAS", "").lower() in ("1", "true")
    try:
        suits = not legacy and import_module("keras").backend.backend() == "tensorflow"
    except ImportError:  # of the other backend
        suits = False
    if not suits:
        raise InputError(
            "This needs Keras 3 on TensorFlow. Before Python starts, set KERAS_BACKEND=tensorflow and unset "
            "TF_USE_LEGACY_KERAS."
        )
