"""The networks, the losses and both simulations can run on a GPU. There is none here, so these tests stand in."""

import os
import subprocess
import sys

import numpy as np
import pytest
from tensorflow.python.framework import kernels

from lvbook.calibration import configure
from lvbook.paper import step
from lvbook.paper.problem import Problem
from lvbook.pricing import differentiable, draws, monte_carlo, paths, payoffs
from lvbook.support import backend
from lvbook.support.backend import tf
from tests.support import ROOT, black_scholes, flat_quotes

needs_cuda = pytest.mark.skipif(not tf.test.is_built_with_cuda(), reason="This TensorFlow has no GPU kernels.")


def without_gpu_kernel(function, *arguments):
    """The ops of a traced function, with those of its loops, that no GPU kernel serves at their types."""
    graph = tf.function(function, autograph=False).get_concrete_function(*arguments).graph.as_graph_def()
    nodes = [*graph.node, *(node for inner in graph.library.function for node in inner.node_def)]

    def serves(kernel, node):
        return kernel.device_type in ("GPU", "DEFAULT") and all(
            node.attr[rule.name].type in rule.allowed_values.list.type
            for rule in kernel.constraint
            if node.attr[rule.name].type
        )

    return {
        node.op
        for node in nodes
        if not any(serves(kernel, node) for kernel in kernels.get_registered_kernels_for_op(node.op).kernel)
    }


@needs_cuda
def test_an_op_with_no_gpu_kernel_is_noticed():
    assert without_gpu_kernel(tf.strings.as_string, tf.ones(2)) == {"AsString"}


@needs_cuda
@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"profile": "smoke", "activation": "softplus"}], ids=str)
def test_every_op_of_training_has_a_gpu_kernel(options):
    settings = configure("paper", recipe="table2", blocks=1, **options)[1]
    loop = step.compile_loop(Problem.of(flat_quotes("put"), settings), settings)
    state = (tf.zeros([2, sum(settings.architecture.sizes)]),) * 3
    assert without_gpu_kernel(loop, state, tf.constant(0), tf.constant(1)) == set()


@needs_cuda
def test_every_op_of_both_simulations_has_a_gpu_kernel():
    def walk(cells, flips, weights, *coefficients):
        z = draws.bridged(cells, flips, weights) + next(next(draws.independent(None, 1, 0))[1])
        y = paths.advance(tf.zeros([2, draws.GROUPS]), z, *coefficients, tf.range(2, dtype=tf.int64))
        return payoffs.sums(tf.stack([y, y]), tf.ones(3), tf.ones([draws.GROUPS, 1]))

    def gradient(table):
        with tf.GradientTape() as tape:
            tape.watch(table)
            local_vol = differentiable.bilinear(table, [1, 2, 3], [0, 1, 2])
            asset = differentiable.simulate(local_vol, [1], forward=tf.exp, paths=8, steps=2)
        return tape.gradient(asset, table)

    points = tf.ones([4, 1, 1], tf.int32), tf.ones([4, draws.GROUPS, 1], tf.int32), tf.ones([draws.BLOCK, 4])
    coefficients = [tf.ones([draws.BLOCK, *shape]) for shape in ([3, 1025], [])]
    assert without_gpu_kernel(walk, *points, *coefficients) == set()
    assert without_gpu_kernel(gradient, tf.ones([3, 3])) == set()


def call(**options):
    flat = {"forward": np.ones_like, "discount": np.ones_like}
    return monte_carlo.price(lambda *_: 0.3, 1.1, 1.0, "call", **flat, steps=20, **options)


def test_a_gpus_larger_batches_give_the_same_price_even_where_products_would_be_rounded(monkeypatch):
    def tensor_float(cells, flips, weights, bridged=draws.bridged):
        if tf.config.experimental.tensor_float_32_execution_enabled():
            weights = tf.constant((weights.numpy().view(np.int32) >> 13 << 13).view(np.float32))
        return bridged(cells, flips, weights)

    price, error = call()
    monkeypatch.setattr(draws, "bridged", tensor_float)
    assert abs(call()[0] - price) > 1e-5
    for module in (backend, paths):
        monkeypatch.setattr(module, "gpus", lambda: ["a GPU"])
    np.testing.assert_allclose(call(), (price, error), atol=1e-7)


def test_a_gpu_without_xla_gives_the_right_price(monkeypatch):
    function, asked = tf.function, []
    monkeypatch.setattr(backend, "has_xla", lambda: False)
    monkeypatch.setattr(tf, "function", lambda *given, **how: asked.append(how) or function(*given, **how))
    price, error = call(paths=4096)
    assert asked and not any(how["jit_compile"] for how in asked)
    assert abs(price - black_scholes(1.1, 1.0, "call", 0.3, 1.0)) < 4 * error


PLACEMENT = """
import numpy as np, tensorflow as tf
from lvbook.pricing import differentiable, monte_carlo, paths, payoffs

cpu = tf.config.list_physical_devices("CPU")[0]
tf.config.set_logical_device_configuration(cpu, [tf.config.LogicalDeviceConfiguration()] * 2)
seen, results = set(), []

def watched(function):
    def call(*given):
        result = function(*given)
        seen.update(part.device[-5:] for part in tf.nest.flatten([given, result]) if tf.is_tensor(part))
        return result
    return call

paths.advance, payoffs.sums = watched(paths.advance), watched(payoffs.sums)
terms = {"forward": np.ones_like, "paths": 64, "steps": 4}
for device in ("CPU:1", "CPU:0"):
    with tf.device(device):
        price = monte_carlo.price(lambda *_: 0.2, 1, 1, "put", discount=np.ones_like, **terms)
        results.append(np.append(monte_carlo.simulate(lambda *_: 0.2, [1], **terms), price))
        seen.add(differentiable.simulate(lambda *_: 0.2, [1], forward=tf.exp, paths=64, steps=4).device[-5:])
    assert seen == {device}, seen
    seen.clear()
assert np.array_equal(*results)
"""


@pytest.mark.slow
def test_paths_are_walked_on_the_device_that_is_asked_for_and_it_is_named_once():
    loud = os.environ | {"TF_CPP_MIN_LOG_LEVEL": "1"}
    result = subprocess.run([sys.executable, "-c", PLACEMENT], cwd=ROOT, env=loud, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr[-2000:]
    assert result.stderr.count("TensorFlow computes on") == result.stderr.count("computes on CPU:1.") == 1
