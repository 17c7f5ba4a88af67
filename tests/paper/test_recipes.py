"""Each table's recipe is what the authors ran, and what was saved before the recipes means what it did."""

import numpy as np
import pytest

import lvbook
from lvbook.calibration import configure
from lvbook.paper import step
from lvbook.paper.checkpoint import Checkpoint
from lvbook.paper.losses import losses
from lvbook.paper.network import PAPER, Layers, forward, initial_weights
from lvbook.paper.problem import Problem
from lvbook.support.backend import tf
from tests.support import FIXTURES, flat_quotes


def settings_of(recipe, **options):
    return configure("paper", recipe=recipe, **options)[1]


def noisy_weights():
    random = np.random.default_rng(0)
    return np.stack(
        [initial_weights(random) + random.normal(0, 0.03, sum(PAPER.sizes)).astype(np.float32) for _ in "ab"]
    )


@pytest.mark.parametrize(
    ("recipe", "kind", "formula"),
    [
        ("table1", "call", lambda k, n: 100 * (1 - np.exp(-n))),
        ("table2", "call", lambda k, n: 100 * (1 - np.exp(-(1 - k) * n))),
        ("table3", "put", lambda k, n: 130 * (1 - np.exp(-n))),
    ],
)
def test_a_recipe_prices_by_its_tables_ansatz(recipe, kind, formula):
    quotes, weights = flat_quotes(kind), np.zeros((2, sum(PAPER.sizes)))
    weights[0, -1] = 0.3  # the output's shift alone, so that N is one constant
    model = Problem.of(quotes, settings_of(recipe)).model(weights)
    k = np.exp(-0.03 * quotes.maturity) * quotes.strike / 130
    expected = quotes.time_value(formula(k, np.log1p(np.exp(0.3))))
    np.testing.assert_allclose(model.time_value(quotes.log_moneyness, quotes.maturity), expected, atol=1e-12)


@pytest.mark.parametrize(
    ("recipe", "low", "high"),
    # k runs from 500 e^(−0.06) / 3000 = 0.157 to e^(−0.012) = 0.988, and t from 0.3 / 1.5.
    [("table1", (0, 0), (1, 1)), ("table2", (0, 0), (1, 1)), ("table3", (0.15, 0.2), (0.99, 1))],
)
def test_points_fill_the_recipes_box_with_128_more_on_each_edge(recipe, low, high):
    strike, maturity = np.linspace(500, 3000, 6), np.linspace(0.3, 1.5, 3)[:, None]
    quotes = lvbook.Quotes.from_arrays(maturity, strike, "call", 1.0, lvbook.Curves.flat(1000, 0.04))
    settings = settings_of(recipe, profile="laptop", collocation=1000)
    batch = step.draw(Problem.of(quotes, settings), settings, 7)
    share = (batch.collocation.numpy() - low) / np.subtract(high, low)
    assert len(share) == 1000 + 4 * 128 and share.min() > -1e-6 and share.max() < 1 + 1e-6
    for axis, end in [(0, 0), (0, 1), (1, 0), (1, 1)]:
        along = share[abs(share[:, axis] - end) < 1e-6, 1 - axis]
        assert len(along) == 128 and along.std() == pytest.approx(12**-0.5, rel=0.15)
    assert [np.min(batch.initial), np.max(batch.initial)] == pytest.approx([low[0], high[0]], abs=0.05)


@pytest.mark.parametrize(("recipe", "ratio"), [("table1", 0.1), ("table2", 1), ("table3", 0.1)])
def test_only_table_2_has_no_warm_up(recipe, ratio):
    assert step.learning_rates(settings_of(recipe), tf.constant(0)).numpy() == pytest.approx([1e-3, 1e-3 * ratio])


@pytest.mark.parametrize("late", [False, True])
def test_the_bias_is_on_one_of_the_outer_tanh_layers(late):
    layers = Layers.of_vector(noisy_weights()[0], late)
    first, *blocks, last = forward(layers, np.zeros((1, 2)))[1]
    before_last = (first + sum(blocks[1::2])) @ layers.matrices[-2]
    np.testing.assert_allclose(np.arctanh(first[0]), layers.shifts[0] * (not late), atol=1e-12)
    np.testing.assert_allclose((np.arctanh(last) - before_last)[0], layers.shifts[0] * late, atol=1e-9)


@pytest.mark.parametrize(("recipe", "kind"), [("table2", "call"), ("table3", "put")])
def test_a_saved_surface_has_the_volatility_that_was_trained(recipe, kind, tmp_path):
    quotes, settings, weights = flat_quotes(kind), settings_of(recipe, profile="laptop"), noisy_weights()
    problem = Problem.of(quotes, settings)
    lvbook.Surface(problem.model(weights), quotes.curves, np.array([[1.0, 75, 130]])).save(tmp_path / "surface.npz")
    surface, (strike, maturity), h = lvbook.load(tmp_path / "surface.npz"), (105.0, 0.5), 1e-3

    def price(up=0.0, later=0.0):
        return surface.price(strike * (1 + up) * np.exp(0.03 * later), maturity + later, kind) / problem.scaling.unit

    residual = (price(later=h) - price(later=-h)) / (2 * h)
    residual -= surface.local_vol(strike, maturity) ** 2 / 2 * (price(h) - 2 * price() + price(-h)) / h**2
    point = tf.constant([[strike * np.exp(-0.03 * maturity) / 130, maturity]], tf.float32)
    named = losses(problem, *tf.unstack(weights), step.draw(problem, settings, 0)._replace(collocation=point))
    assert float(named["dup"]) == pytest.approx(2 * residual**2, rel=1e-3)  # one point has the weight 2


def test_files_from_before_the_recipes_keep_their_meaning():
    model = lvbook.load(FIXTURES / "paper-v1.npz").model
    assert not model.plain and not model.late_bias
    Checkpoint.load(FIXTURES / "checkpoint-v1.npz", {"bias": "first", "edge_points": 0})
    with pytest.raises(lvbook.InputError, match="other bias, edge_points"):
        Checkpoint.load(FIXTURES / "checkpoint-v1.npz", {"bias": "last", "edge_points": 128})
    with pytest.raises(lvbook.InputError, match="same ansatz, bias"):
        lvbook.calibrate(flat_quotes(), "paper", warm_start=FIXTURES / "paper-v1.npz", recipe="table1")


def test_an_option_overrides_its_recipe_and_an_unknown_recipe_is_refused():
    assert settings_of("table2", warm_up=5).warm_up == 5
    with pytest.raises(lvbook.InputError, match="table1, table2, table3"):
        settings_of("table4")
