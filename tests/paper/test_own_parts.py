"""A caller's own ansatz, sampling, total loss and pair of networks, and a penalty on the price's derivatives."""

import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import lvbook
from lvbook.calibration import configure
from lvbook.paper import own_parts, step
from lvbook.paper.keras_networks import build_pair
from lvbook.paper.parts import Training
from lvbook.support import backend
from lvbook.support.backend import tf
from tests.paper.test_extending import SMALL, Dense, keras, small_network, train
from tests.support import ROOT, black_scholes, flat_quotes

pytestmark = pytest.mark.usefixtures("unchecked")
SETTINGS = configure("paper", recipe="text", profile="laptop", collocation=32, **SMALL)[1]
POINTS = np.float32(np.random.default_rng(0).uniform(0.3, 0.95, (40, 2)))


def printed_call(k, t, output):
    return 1 - tf.exp(-(1 - k) * output)


def black_call(k, t, output, kink):
    """At a volatility of 25% over T_max = 1, whatever the network says."""
    deviation, moneyness = 0.25 * tf.sqrt(t + 1e-9) + 0 * output, tf.maximum(k / kink, 1e-6)
    d = -tf.math.log(moneyness) / deviation + deviation / 2
    return (tf.math.erfc(-d / 2**0.5) - moneyness * tf.math.erfc((deviation - d) / 2**0.5)) / 2


def worst_half(step, residual, seed):
    pool = tf.random.stateless_uniform([64, 2], [seed, step])
    return tf.gather(pool, tf.math.top_k(abs(residual(pool)), 32).indices)


def roots(terms):
    return sum(tf.sqrt(term + 1e-12) for term in terms.values())


def concave(price_network, vol_network, points, price, weights):
    return tf.reduce_sum(weights * tf.nn.softplus(-price.kk))


def first_step(settings=SETTINGS, **parts):
    """The gradients and the losses of the first step."""
    training = Training.of(flat_quotes(), settings, None, parts)
    problem, weights = training.problem, tf.constant(training.first_weights)
    batch = own_parts.resampled(problem, weights, step.draw(problem, settings, 0), 0)
    return step.gradients(problem, settings, weights, batch)


def test_the_papers_own_parts_given_as_functions_take_the_papers_step():
    points = step.draw(Training.of(flat_quotes(), SETTINGS, None, {}).problem, SETTINGS, 0).collocation
    parts = {
        "ansatz": printed_call,
        "loss": lambda terms: terms["fit"] + terms["ini"] + terms["arb"] + 3 * terms["dup"],
    }
    parts["sampling"] = lambda step, residual: (points, tf.fill(points.shape[:1], 7.0))
    for found, wanted in zip(first_step(**parts), first_step(replace(SETTINGS, lambda_dup=3)), strict=True):
        np.testing.assert_allclose(found, wanted, rtol=1e-3, atol=1e-5 * np.abs(wanted).max())


def test_the_residual_and_the_penalty_see_black_scholes_own_derivatives():
    seen = {}

    def sampling(step, residual):
        seen.setdefault("residual", residual(POINTS))
        return tf.constant(POINTS)

    def penalty(price_network, vol_network, points, price, eta):
        seen.setdefault("price", price), seen.setdefault("eta", (eta, vol_network(points)))
        return tf.reduce_mean(eta)

    def exact(dk=0.0, dt=0.0):
        return black_scholes(130 * (k + dk), t + dt, "call", 0.25, 100, 0.0) / 100

    Training.of(flat_quotes(), SETTINGS, None, {"ansatz": black_call, "sampling": sampling, "penalty": penalty})
    (k, t), h = POINTS.T.astype(float), 1e-4
    slopes = (exact(h) - exact(-h)) / (2 * h), (exact(0, h) - exact(0, -h)) / (2 * h)
    curvature = (exact(h) - 2 * exact() + exact(-h)) / h**2
    np.testing.assert_allclose(np.squeeze(seen["price"]), [exact(), *slopes, curvature], atol=1e-4)
    np.testing.assert_array_equal(*seen["eta"])
    np.testing.assert_allclose(seen["residual"], slopes[1] - seen["eta"][0][:, 0] * k**2 * curvature, atol=1e-4)


@pytest.mark.slow
def test_an_own_ansatz_prices_puts_by_parity_and_is_saved(tmp_path):
    quotes = flat_quotes("put", dividend=0.02)
    surface = lvbook.calibrate(quotes, "paper", ansatz=black_call, profile="smoke", iterations=2, **SMALL)
    assert surface.metrics["settings"]["ansatz"] == "black_call" and len(surface.to_keras()) == 2
    assert surface.metrics["chosen"]["max_strike"] == quotes.strike.max()
    surface.save(tmp_path / "surface.npz")
    prices = lvbook.load(tmp_path / "surface.npz").price(quotes.strike, quotes.maturity, "put")
    np.testing.assert_allclose(prices, quotes.price, atol=1e-3)


@pytest.mark.slow
def test_all_parts_together_resume_exactly_and_a_checkpoint_knows_each(tmp_path):
    pair = small_network, lambda: keras.Sequential([keras.Input([2]), Dense(3, "relu"), Dense(1, "softplus")])
    parts = {"ansatz": printed_call, "sampling": worst_half, "loss": roots, "penalty": concave, "network": pair}
    parts["optimizer"], path = keras.optimizers.Adam, tmp_path / "run.npz"
    train(3, checkpoint=path, **parts)
    resumed, whole = train(checkpoint=path, **parts), train(**parts)
    assert np.array_equal(resumed.model.sigma, whole.model.sigma)
    assert [model.count_params() for model in whole.to_keras()] == [33, 13]
    for name, other in [("ansatz", black_call), ("sampling", lambda *_: tf.constant(POINTS)), ("loss", None)]:
        with pytest.raises(lvbook.InputError, match=f"other .*{name}"):
            train(8, checkpoint=path, **parts | {name: other})


@pytest.mark.slow
def test_a_sampling_that_xla_cannot_compile_runs_without_it():
    def in_numpy(step, residual):
        points = tf.numpy_function(lambda _: POINTS, [step], tf.float32)
        return tf.ensure_shape(points, POINTS.shape)

    plain, compiled = (train(sampling=given, **SMALL) for given in (in_numpy, lambda *_: tf.constant(POINTS)))
    np.testing.assert_allclose(plain.history["dup"], compiled.history["dup"], rtol=1e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ansatz": lambda k, t, output: output[:, None]}, r"shape \(n,\), not float32 in shape \(\d+, 1\)"),
        ({"ansatz": lambda k, t: k}, "too many positional"),
        ({"ansatz": lambda k, t, output: tf.sqrt(output * t), "edge_points": 4}, "derivative is not finite"),
        ({"ansatz": printed_call, "kind": "put"}, "gives calls"),
        ({"sampling": lambda *_: tf.constant(100 * POINTS)}, "Keep t from 0 to 1"),
        ({"sampling": lambda *_: POINTS}, "not ndarray"),
        ({"sampling": lambda *_: (tf.constant(POINTS), tf.range(40.0) - 5)}, "none of them negative"),
        ({"loss": lambda terms: tf.constant(1.0)}, "no gradient"),
        ({"loss": roots, "lambda_dup": 0}, "lambda_dup has no effect"),
        ({"loss": "sum"}, "needs a function"),
        ({"penalty": lambda a, b, points, eta: tf.reduce_sum(eta * points[:, 0])}, "mixes the shapes"),
        ({"network": (small_network,) * 3, "width": 64, "blocks": 3}, "a pair of those"),
    ],
)
def test_a_part_that_cannot_work_is_refused(options, message):
    with pytest.raises(lvbook.InputError, match=message):
        train(**SMALL | options)


@pytest.mark.parametrize("options", [{}, {"profile": "laptop"}], ids=str)
def test_points_drawn_for_many_steps_at_once_are_those_of_each_step(options):
    settings = configure("paper", **options)[1]
    problem = Training.of(flat_quotes(), settings, None, {}).problem
    together = step.draw(problem, settings, tf.range(5, 9))
    for place in range(4):
        for many, one in zip(together[2:], step.draw(problem, settings, 5 + place)[2:], strict=True):
            assert one is None or np.array_equal(many[place], one)


class TensorFloat(keras.layers.Layer):
    """Keeps ten bits of its input while TensorFloat is on, as a GPU's products do."""

    def call(self, x):
        if not tf.config.experimental.tensor_float_32_execution_enabled():
            return x
        return tf.custom_gradient(lambda x: (ten_bits(x), ten_bits))(x)


def ten_bits(x):
    return x + tf.stop_gradient(tf.cast(tf.cast(x, tf.float16), tf.float32) - x)


def test_tensor_float_reaches_neither_the_test_for_kinks_nor_the_table(monkeypatch):
    def rounding():
        return keras.Sequential(
            [keras.Input([2]), TensorFloat(), Dense(8, "tanh"), TensorFloat(), Dense(1, "softplus")]
        )

    def calls(network):
        training = Training.of(flat_quotes(), replace(SETTINGS, width=64, blocks=3), None, {"network": network})
        return training.model(training.first_weights).calls

    with pytest.raises(lvbook.InputError, match="no second derivative"):
        build_pair(rounding, 0)
    monkeypatch.setattr(backend, "gpus", lambda: ["a GPU"])
    np.testing.assert_array_equal(calls(rounding), calls(small_network))


REFUSAL = """
import lvbook
from tests.support import flat_quotes
for part in ("network", "optimizer"):
    try:
        lvbook.calibrate(flat_quotes(), "paper", **{part: object})
    except lvbook.InputError as error:
        print(error)
"""


@pytest.mark.slow
def test_another_keras_is_named_as_the_cause(monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(lvbook.InputError, match="unset TF_USE_LEGACY_KERAS"):
        patch.setenv("TF_USE_LEGACY_KERAS", "1")
        build_pair(small_network, 0)
    run = [sys.executable, "-c", REFUSAL]
    result = subprocess.run(run, cwd=ROOT, env=os.environ | {"KERAS_BACKEND": "jax"}, capture_output=True, text=True)
    assert result.stdout.count("needs Keras 3 on TensorFlow") == 2, result.stderr[-2000:]
