"""The lattice estimates the paper's own loss, and what was asked for before it existed means what it did."""

from dataclasses import replace

import numpy as np
import pytest

import lvbook
from lvbook.calibration import configure
from lvbook.experiments.grid import RECIPE_OF
from lvbook.experiments.scorecard import paper_run
from lvbook.paper import sampling, step
from lvbook.paper.checkpoint import Checkpoint
from lvbook.paper.migration import VERSION_1_RECIPES
from lvbook.paper.problem import Problem
from lvbook.paper.settings import FULL_SIZE, RECIPES
from lvbook.support.backend import tf
from lvbook.support.files import pack
from tests.support import FIXTURES, ROOT, flat_quotes

pytestmark = pytest.mark.usefixtures("unchecked")


def settings_of(**options):
    return configure("paper", **options)[1]


def save_as_released(checkpoint, path):
    """In format version 1, which knew none of these settings."""
    new = ("sampling", "width", "blocks", "activation", "network", "optimizer", "penalty", "kind", "reach")
    header = {"run": {name: value for name, value in checkpoint.run.items() if name not in new}}
    header |= {"seconds": 0, "cpu_seconds": 0, "scores": {}}
    path.write_bytes(pack("checkpoint", 1, header, {"state": checkpoint.state, "losses": checkpoint.losses}))


@pytest.mark.parametrize("options", [{"recipe": recipe} for recipe in RECIPES], ids=str)
def test_weighted_points_integrate_as_the_papers_do(options):
    settings = settings_of(**options)
    problem = Problem.of(flat_quotes(), settings)
    (k0, t0), (k1, t1), edge = problem.low, problem.high, settings.edge_points
    # The means of k² t over the rectangle, and over its four edges.
    k_square, t = (k1**3 - k0**3) / 3 / (k1 - k0), (t0 + t1) / 2
    edges = (k0**2 + k1**2) * t + k_square * (t0 + t1)
    exact = (FULL_SIZE * k_square * t + edge * edges) / (FULL_SIZE + 4 * edge)
    sums = []
    for seed in range(40):
        points, weights = map(np.asarray, sampling.lattice_points(problem, settings, [seed, 0]))
        assert len(points) == (489 if edge else 377)
        assert (points >= np.float32(problem.low)).all() and (points <= np.float32(problem.high)).all()
        sums.append([weights.sum(), weights @ (points[:, 0] ** 2 * points[:, 1])])
    assert (abs(np.mean(sums, axis=0) - [1, exact]) < 4 * np.std(sums, axis=0) / 40**0.5).all()
    assert np.mean(sums, axis=0) == pytest.approx([1, exact], rel=5e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    # The lattice's constants were chosen on the first. They were not chosen on the second.
    "name",
    [pytest.param("dax-2001-08-07", marks=pytest.mark.market), "synthetic-10x20"],
)
def test_the_gradient_has_the_papers_mean_and_no_more_variance(name):
    quotes, settings = lvbook.dataset(name), settings_of(recipe=RECIPE_OF[name])
    problem, full = Problem.of(quotes, settings), replace(settings, sampling="random", collocation=FULL_SIZE)
    initial = step.draw(problem, settings, 0).initial  # both draw this line alike, so it is held fixed

    def sampler(chosen):
        def gradient(weights, number):
            batch = step.draw(problem, chosen, number)._replace(initial=initial)
            return step.gradients(problem, chosen, weights, batch)[0]

        compiled = tf.function(gradient, autograph=False)
        return lambda weights, count: np.array([compiled(weights, tf.constant(n)) for n in range(count)], float)

    on_lattice, at_random = sampler(settings), sampler(full)
    early = lvbook.calibrate(quotes, "paper", recipe=RECIPE_OF[name], iterations=200).model
    trained = lvbook.load(ROOT / "data" / "runs" / paper_run(name).name / "surface.npz").model
    for model in (early, trained):
        weights = tf.constant(np.stack([model.price_weights, model.vol_weights]))
        ours, theirs = on_lattice(weights, 100), at_random(weights, 24)
        our_variance, their_variance = (sample.var(axis=0, ddof=1).sum(axis=1) for sample in (ours, theirs))
        assert our_variance.sum() < their_variance.sum() and our_variance[0] < their_variance[0]
        # Early on, the volatility network's residual has not yet gathered at the kink, and its small share of the
        # variance can exceed the paper's. The benchmarks measure by how much.
        assert model is early or our_variance[1] < their_variance[1]
        distance = np.square(ours.mean(axis=0) - theirs.mean(axis=0)).sum(axis=1)
        assert (distance < 3**2 * (our_variance / len(ours) + their_variance / len(theirs))).all()


@pytest.mark.parametrize(
    ("options", "points"),
    [
        ({}, ("lattice", 377)),
        ({"recipe": "table2", "iterations": 5}, ("lattice", 377)),
        ({"sampling": "lattice"}, ("lattice", 377)),
        ({"profile": "lattice", "collocation": 610}, ("lattice", 610)),
        ({"collocation": 610}, ("lattice", 610)),
        ({"sampling": "random"}, ("random", 512)),
        ({"profile": "laptop"}, ("random", 512)),
        ({"profile": "paper"}, ("random", 16_384)),
    ],
)
def test_the_lattice_is_the_default_unless_the_call_chooses_its_points(options, points):
    settings = settings_of(**options)
    assert (settings.sampling, settings.collocation) == points


def test_a_lattice_of_another_size_than_a_fibonacci_number_is_refused():
    with pytest.raises(lvbook.InputError, match="Give 377 or 610"):
        settings_of(profile="lattice", collocation=500)


@pytest.mark.slow
def test_a_lattice_run_resumes_to_the_same_weights(tmp_path):
    options = {"method": "paper", "recipe": "table3", "width": 16, "blocks": 1}
    lvbook.calibrate(flat_quotes("put"), iterations=37, checkpoint=tmp_path / "run.npz", **options)
    resumed = lvbook.calibrate(flat_quotes("put"), iterations=120, checkpoint=tmp_path / "run.npz", **options)
    whole = lvbook.calibrate(flat_quotes("put"), iterations=120, **options)
    assert np.array_equal(resumed.model.vol_weights, whole.model.vol_weights)
    assert np.array_equal(resumed.history["dup"], whole.history["dup"])


@pytest.mark.slow
def test_a_released_checkpoint_resumes_under_its_former_recipe_to_the_same_result(tmp_path):
    path, then = tmp_path / "run.npz", {"profile": "laptop", "recipe": "basic", **VERSION_1_RECIPES["table1"]}
    lvbook.calibrate(flat_quotes(), "paper", iterations=2, checkpoint=path, **then)
    save_as_released(Checkpoint.load(path), path)
    with pytest.warns(lvbook.CalibrationWarning, match="earlier table1"):
        resumed = lvbook.calibrate(flat_quotes(), "paper", recipe="table1", iterations=4, checkpoint=path)
    whole = lvbook.calibrate(flat_quotes(), "paper", iterations=4, **then)
    assert resumed.metrics["settings"] == whole.metrics["settings"]
    assert np.array_equal(resumed.model.vol_weights, whole.model.vol_weights)


@pytest.mark.parametrize("recipe", [None, "table1", "table2", "table3"])
def test_each_former_meaning_is_found_from_its_checkpoint(recipe, tmp_path):
    then = settings_of(profile="laptop", **{"recipe": "basic"} | VERSION_1_RECIPES.get(recipe, {}))
    released = Checkpoint.load(FIXTURES / "checkpoint-v1.npz")
    save_as_released(replace(released, run=vars(then)), tmp_path / "run.npz")
    assert settings_of(checkpoint=tmp_path / "run.npz", **{"recipe": recipe} if recipe else {}) == then
