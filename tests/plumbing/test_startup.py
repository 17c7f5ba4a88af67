"""Importing lvbook leaves Python as it found it."""

import subprocess
import sys

import pytest


@pytest.mark.parametrize("collecting", [True, False])
def test_the_collector_is_as_it_was_and_deferred_modules_work(collecting):
    script = f"""
import gc, sys
gc.enable() if {collecting} else gc.disable()
import lvbook, numpy
assert gc.isenabled() == {collecting} and "numpy.f2py.crackfortran" not in sys.modules
from numpy.testing import assert_equal
assert_equal(callable(numpy.f2py.get_include), True)
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.slow
def test_tensorflow_is_loaded_without_keras_and_each_way_to_keras_still_works():
    script = """
import sys
from lvbook.support.backend import tf
assert "keras" not in sys.modules
from tensorflow.keras import layers
import keras
assert layers.Dense is tf.keras.layers.Dense is keras.layers.Dense
weight = tf.Variable(1.0)
tf.keras.optimizers.SGD(0.5).apply_gradients([(tf.constant(1.0), weight)])
assert weight == 0.5
"""
    subprocess.run([sys.executable, "-c", script], check=True)
