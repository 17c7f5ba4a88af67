"""A caller's own network, optimiser, loss and callback."""

import random
import shutil

import numpy as np
import pytest

import lvbook
from lvbook.paper import derivatives
from lvbook.paper.checkpoint import Checkpoint
from lvbook.paper.keras_networks import build_pair, weights_of
from lvbook.paper.network import ACTIVATIONS, Architecture, Layers, forward, initial_weights
from lvbook.paper.problem import Problem
from lvbook.paper.settings import Settings
from lvbook.support.backend import tf
from tests.support import FIXTURES, flat_quotes

pytestmark = pytest.mark.usefixtures("unchecked")
keras, Dense = tf.keras, tf.keras.layers.Dense
POINTS = np.random.default_rng(0).uniform(0.3, 0.95, (40, 2))
SMALL = {"width": 8, "blocks": 1}


def train(iterations=6, **options):
    return lvbook.calibrate(
        flat_quotes(),
        "paper",
        iterations=iterations,
        collocation=32,
        **{"profile": "laptop", "recipe": "basic"} | options,
    )


def small_network(activation="tanh", last="softplus", outputs=1, inputs=2):
    return keras.Sequential([keras.Input([inputs]), Dense(8, activation), Dense(outputs, last)])


def noisy_weights(architecture):
    generator = np.random.default_rng(1)
    return initial_weights(generator, architecture) + generator.normal(0, 0.05, sum(architecture.sizes))


@pytest.mark.parametrize("architecture", [Architecture(), Architecture(5, 0), Architecture(7, 2)], ids=str)
@pytest.mark.parametrize("late_bias", [False, True])
def test_derivatives_by_hand_are_the_automatic_ones(architecture, late_bias):
    layers = derivatives.layers_of(tf.constant(noisy_weights(architecture)), late_bias, architecture)
    automatic = derivatives.automatic_jet(lambda points: derivatives.network(layers, points), tf.constant(POINTS))
    np.testing.assert_allclose(derivatives.tanh_jet(layers, tf.constant(POINTS)), automatic, rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize("activation", ACTIVATIONS)
def test_each_activation_has_the_derivatives_of_its_numpy_twin(activation):
    architecture, h = Architecture(6, 1, activation), 1e-4
    weights = noisy_weights(architecture)

    def value(k=0.0, t=0.0):
        return np.logaddexp(0, forward(Layers.of_vector(weights, False, architecture), POINTS + [k, t])[0])

    first = [(value(**{axis: h}) - value(**{axis: -h})) / (2 * h) for axis in "kt"]
    found = derivatives.network_jet(
        derivatives.layers_of(tf.constant(weights), False, architecture), tf.constant(POINTS)
    )
    np.testing.assert_allclose(found, [value(), *first, (value(h) - 2 * value() + value(-h)) / h**2], atol=1e-6)


@pytest.mark.parametrize(("activation", "bias"), [("tanh", "first"), ("softplus", "last"), ("gelu", "first")])
def test_a_saved_architecture_comes_back_and_keras_agrees_with_it(activation, bias, tmp_path):
    quotes, settings = flat_quotes(), Settings(width=5, blocks=2, activation=activation, bias=bias)
    model = Problem.of(quotes, settings).model(np.stack([noisy_weights(settings.architecture)] * 2))
    lvbook.Surface.of(model, quotes).save(tmp_path / "surface.npz")
    surface = lvbook.load(tmp_path / "surface.npz")
    assert surface.model.architecture == Architecture(5, 2, activation)
    points = np.c_[np.exp(-0.03 * quotes.maturity) * quotes.strike / 130, quotes.maturity]
    price, eta = (network(points).numpy()[:, 0] for network in surface.to_keras())
    np.testing.assert_allclose(np.sqrt(2 * eta), surface.local_vol(quotes.strike, quotes.maturity), rtol=1e-5)
    np.testing.assert_allclose(-100 * np.expm1(-price), surface.price(quotes.strike, quotes.maturity), rtol=1e-5)


@pytest.mark.slow
def test_the_papers_network_given_as_a_keras_model_has_the_same_losses():
    start = train(1, blocks=0, width=8)
    made = iter(start.to_keras())
    own, ours = train(network=lambda: next(made)), train(warm_start=start, blocks=0, width=8)
    for name in ("fit", "ini", "arb", "dup"):
        np.testing.assert_allclose(own.history[name], ours.history[name], rtol=1e-3, atol=1e-9)
    strike, maturity = np.array([80, 100, 125]), np.array([[0.25], [1.0]])
    np.testing.assert_allclose(own.local_vol(strike, maturity), ours.local_vol(strike, maturity), rtol=3e-3)
    np.testing.assert_allclose(own.price(strike, maturity), ours.price(strike, maturity), rtol=1e-4)
    for theirs, mine in zip(own.to_keras(), ours.to_keras(), strict=True):
        np.testing.assert_allclose(theirs(POINTS), mine(POINTS), rtol=1e-4)


@pytest.mark.slow
def test_keras_adam_on_the_papers_schedule_takes_the_papers_steps():
    rate = keras.optimizers.schedules.ExponentialDecay(1e-3, 2000, 1 / 1.1, staircase=True)
    own, ours = train(optimizer=keras.optimizers.Adam(rate), warm_up=3, **SMALL), train(warm_up=3, **SMALL)
    np.testing.assert_allclose(own.model.vol_weights, ours.model.vol_weights, atol=1e-5)
    np.testing.assert_allclose(own.model.price_weights, ours.model.price_weights, atol=1e-5)


@pytest.mark.slow
def test_a_run_with_every_part_of_its_own_resumes_exactly_and_is_saved_as_a_table(tmp_path):
    def level(price_network, vol_network, points):
        return tf.reduce_mean(tf.square(vol_network(points) - 0.03))

    path = tmp_path / "run.npz"
    parts = {"network": small_network, "optimizer": lambda: keras.optimizers.Nadam(0.01), "penalty": level}
    train(3, checkpoint=path, **parts)
    resumed, whole = train(checkpoint=path, **parts), train(**parts)
    assert np.array_equal(resumed.history["penalty"], whole.history["penalty"])
    assert np.array_equal(resumed.model.sigma, whole.model.sigma)
    assert whole.metrics["settings"].items() >= {"network": "small_network", "width": None, "penalty": "level"}.items()

    before = path.read_bytes()
    for name, other in [
        ("optimizer", keras.optimizers.Nadam(0.02)),
        ("penalty", lambda *given: 2 * level(*given)),
        ("network", lambda: small_network("sigmoid")),
    ]:
        with pytest.raises(lvbook.InputError, match=f"other {name}"):
            train(8, checkpoint=path, **parts | {name: other})
    assert path.read_bytes() == before

    whole.save(tmp_path / "surface.npz")
    loaded = lvbook.load(tmp_path / "surface.npz")
    assert loaded.local_vol(93, 0.4) == whole.local_vol(93, 0.4)
    with pytest.raises(lvbook.InputError, match="saved as a table"):
        loaded.to_keras()


def test_a_model_that_is_given_is_copied_and_pythons_generator_is_left_alone():
    model = small_network()
    state = random.getstate()
    assert all(
        copy is not model and np.array_equal(weights_of(copy), weights_of(model)) for copy in build_pair(model, 0)
    )
    first, again, other = (weights_of(build_pair(small_network, seed)[1]) for seed in (0, 0, 1))
    assert np.array_equal(first, again) and not np.array_equal(first, other) and random.getstate() == state


@pytest.mark.slow
def test_a_penalty_moves_the_network_that_it_names_and_gets_the_lattices_weights():
    def mean_of_t(price_network, vol_network, points, weights):
        return tf.reduce_sum(weights * points[:, 1:]) + 0 * tf.reduce_sum(vol_network(points))

    def high(price_network, vol_network, points):
        return 100 * tf.reduce_mean(tf.square(vol_network(points) - 2))

    options = {"method": "paper", "iterations": 20, "lambda_dup": 0, "warm_up": 0, **SMALL}
    idle, pulled = (lvbook.calibrate(flat_quotes(), penalty=penalty, **options) for penalty in (mean_of_t, high))
    assert idle.history["penalty"].mean() == pytest.approx(0.5, abs=0.005)
    assert (
        pulled.local_vol(100, 0.5) > idle.local_vol(100, 0.5) and (np.diff(pulled.history["penalty"]) < 0).mean() > 0.8
    )
    np.testing.assert_allclose(pulled.model.price_weights, idle.model.price_weights, atol=1e-6)


@pytest.mark.slow
def test_a_callback_sees_each_due_step_and_can_stop_a_run_that_then_resumes(tmp_path):
    seen = {}

    def watch(step, surface, losses):
        seen[step] = surface.local_vol(100, 0.5), losses["fit"]
        return step == 8

    options = {"callback": watch, "callback_every": 4, "checkpoint": tmp_path / "run.npz", **SMALL}
    stopped = train(14, **options)
    assert stopped.metrics["steps"] == 8 and stopped.metrics["stop_reason"] == "the callback stopped it"
    assert seen[8] == (stopped.local_vol(100, 0.5), stopped.history["fit"][-1])
    assert train(14, **options).metrics["steps"] == 14 and list(seen) == [4, 8, 12, 14]


@pytest.mark.slow
def test_a_version_2_checkpoint_resumes_with_its_optimisers_memory(tmp_path):
    options = {"width": 4, "blocks": 1, "activation": "softplus", "optimizer": keras.optimizers.Adam}
    resumed = train(checkpoint=shutil.copy(FIXTURES / "checkpoint-v2.npz", tmp_path), **options)
    np.testing.assert_allclose(resumed.model.vol_weights, train(**options).model.vol_weights, atol=1e-6)


def shared_layers():
    layer = Dense(1, "softplus")
    return lambda: keras.Sequential([keras.Input([2]), layer])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"activation": "relu"}, "relu has no second derivative. Dupire's equation"),
        ({"activation": "mystery"}, "Choose from tanh"),
        ({"width": 0}, "width must be"),
        ({"network": lambda: small_network("relu")}, "no second derivative in k"),
        ({"network": lambda: small_network(outputs=2)}, r"gives float32 in shape \(3003, 2\)"),
        ({"network": lambda: small_network(inputs=3)}, "refuses an input of shape"),
        ({"network": lambda: small_network(last=lambda x: -tf.exp(x))}, "End it with"),
        ({"network": lambda: None}, "returned NoneType"),
        ({"network": "resnet"}, "needs a Keras model"),
        ({"network": shared_layers()}, "share weights"),
        ({"network": small_network, "width": 8}, "width has no effect"),
        ({"optimizer": "adam"}, "needs a Keras optimiser"),
        ({"optimizer": keras.optimizers.SGD, "learning_rate": 0.1}, "learning_rate has no effect"),
        ({"penalty": lambda price, vol, points: vol(points)}, r"shape \(32, 1\). Sum or average"),
        ({"penalty": lambda price, vol, points: 1.0}, "not float"),
        ({"penalty": lambda price, vol, points: tf.reduce_mean(points)}, "no gradient"),
        ({"penalty": lambda price, vol, points: tf.math.log(-tf.reduce_mean(vol(points)))}, "it is nan"),
        ({"callback": 3}, "needs a function"),
        ({"warm_start": FIXTURES / "paper-v1.npz", "width": 8}, "same ansatz.*width"),
    ],
)
def test_a_part_that_cannot_work_is_refused_and_the_checkpoint_stays_whole(options, message, tmp_path):
    path = shutil.copy(FIXTURES / "checkpoint-v1.npz", tmp_path / "run.npz")
    with pytest.raises(lvbook.InputError, match=message):
        train(checkpoint=path, **options)
    assert path.read_bytes() == (FIXTURES / "checkpoint-v1.npz").read_bytes()


@pytest.mark.parametrize("activation", ["softplus", "elu", "gelu", tf.sin])
def test_a_smooth_model_is_not_taken_for_a_kinked_one(activation):
    assert len(build_pair(lambda: small_network(activation), 0)) == 2


@pytest.mark.slow
def test_a_penalty_that_turns_infinite_keeps_the_last_good_checkpoint(tmp_path):
    def cliff(price_network, vol_network, points):
        level = tf.reduce_mean(vol_network(points))
        return 100 * level + tf.where(level < 0.4, np.inf, 0.0)

    options = {"penalty": cliff, "callback": lambda *_: None, "callback_every": 2, "learning_rate": 0.02, "warm_up": 0}
    with pytest.raises(lvbook.TrainingError, match="still holds step.*your penalty"):
        train(100, checkpoint=tmp_path / "run.npz", **options, **SMALL)
    assert np.isfinite(Checkpoint.load(tmp_path / "run.npz").losses).all()
