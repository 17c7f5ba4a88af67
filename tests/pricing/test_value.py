"""A caller's own payoff, against closed forms and the PDE."""

import numpy as np
import pytest
from scipy.stats import norm

import lvbook
from lvbook.pricing import monte_carlo, pde
from lvbook.support.backend import tf
from tests.support import black_scholes

RATE, VOL = 0.03, 0.25
CURVES, MONTHS = lvbook.Curves.flat(100, RATE), np.arange(1, 13) / 12
DISCOUNT = float(CURVES.discount(1.0))

pytestmark = pytest.mark.filterwarnings("error::lvbook.BiasWarning")


def value(payoff, times=MONTHS, local_vol=lambda *_: VOL, **options):
    return monte_carlo.value(local_vol, payoff, times, forward=CURVES.forward, **options)


def rough(strike, time):
    return 0.4 - 0.3 * np.tanh(15 * np.log(strike / 100))


def geometric_asian(paths):
    return DISCOUNT * np.maximum(np.exp(np.log(paths).mean(axis=1)) - 100, 0)


def digital(paths):
    return paths[:, -1] > 110


@pytest.mark.slow
@pytest.mark.parametrize("payoff", [geometric_asian, digital])
def test_the_error_bars_cover_the_closed_form(payoff):
    mean, deviation = (RATE - VOL**2 / 2) * MONTHS.mean(), VOL * np.minimum.outer(MONTHS, MONTHS).mean() ** 0.5
    d = mean / deviation
    exact = {
        geometric_asian: 100 * DISCOUNT * (np.exp(mean + deviation**2 / 2) * norm.cdf(d + deviation) - norm.cdf(d)),
        digital: norm.cdf((RATE - VOL**2 / 2 - np.log(1.1)) / VOL),
    }
    runs = [value(payoff, paths=3000, steps=2, seed=seed, breaks=MONTHS) for seed in range(100)]
    scores = np.array([(run.price - exact[payoff]) / run.stderr for run in runs])
    assert 0.75 < scores.std() < 1.3 and abs(scores.mean()) < 0.35


@pytest.mark.parametrize(
    "payoff",
    [
        lambda paths: np.where(paths.max(axis=1) < 130, np.exp(-RATE) * np.maximum(paths[:, -1] - 100, 0), 0),
        lambda paths: tf.where(tf.reduce_max(paths, 1) < 130, tf.exp(-RATE) * tf.nn.relu(paths[:, -1] - 100), 0),
        tf.function(
            lambda paths: (
                tf.cast(tf.reduce_all(paths < 130, 1), tf.float32) * tf.nn.relu(paths[:, -1] - 100) * DISCOUNT
            ),
            autograph=False,
        ),
    ],
)
def test_numpy_and_tensorflow_give_one_price(payoff):
    def masked(paths):
        paths[(paths >= 130).any(axis=1)] = 0
        return list(DISCOUNT * (paths[:, -1] - 100).clip(0))

    found, wanted = (value(each, paths=4096, steps=2) for each in (payoff, masked))
    assert found.price == pytest.approx(wanted.price, rel=1e-5) and found.price > 1
    assert {type(figure) for figure in (found.price, found.stderr, found.bias)} == {float}


def test_steps_are_refined_by_the_payoffs_own_bias():
    def put(paths):
        return DISCOUNT * np.maximum(100 - paths[:, 0], 0)

    found, bond = (value(payoff, [1], rough) for payoff in (put, lambda paths: np.full(len(paths), 97.0)))
    exact = pde.price(rough, 100, 1.0, "put", forward=CURVES.forward, discount=CURVES.discount)
    assert found.steps > bond.steps == monte_carlo.STEPS and abs(found.price - exact) < 4 * found.stderr
    assert (bond.price, bond.stderr, bond.bias) == pytest.approx((97, 0, 0))
    with pytest.warns(lvbook.BiasWarning, match="With 8 time steps.*steps=32"):
        value(put, [1], rough, steps=8)


def test_a_floor_is_added_to_the_paths():
    times, floor = [0, 0.5, 1], np.array([7.0, 8.0, 5.0])
    found = value(lambda paths: DISCOUNT * np.maximum(paths[:, 2] - paths[:, 0], 0), times, floor=floor, steps=2)
    assert abs(found.price - black_scholes(102, 1.0, "call", VOL, 100, RATE)) < 4 * found.stderr
    with_floor, without = (
        monte_carlo.simulate(lambda *_: VOL, times, forward=CURVES.forward, floor=each, paths=10, steps=2)
        for each in (floor, 0)
    )
    np.testing.assert_allclose(with_floor, without + floor)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"payoff": lambda paths: paths}, r"returned shape \(100, 12\).*in shape \(100,\)"),
        ({"payoff": lambda paths: paths.mean()}, r"returned shape \(\)"),
        ({"payoff": lambda paths: None}, "returned NoneType"),
        ({"payoff": lambda paths: np.where(paths[:, 0] > 100, np.nan, 1)}, r"is nan on the path \[10"),
        ({"payoff": 100}, "must be a function"),
        ({"floor": [1, 2]}, "each of the 12 times"),
        ({"floor": np.nan}, "floor must be finite"),
        ({"paths": 101}, "even"),
    ],
)
def test_what_cannot_be_valued_is_refused(changes, message):
    with pytest.raises(lvbook.InputError, match=message):
        value(**{"payoff": digital, "paths": 100, "steps": 2} | changes)
