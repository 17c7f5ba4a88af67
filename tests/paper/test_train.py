import shutil
import subprocess
import sys
import time

import numpy as np
import pytest

import lvbook
from lvbook.paper.checkpoint import Checkpoint
from tests.support import FIXTURES, ROOT, command, flat_quotes

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("unchecked")]
SMALL = {"method": "paper", "profile": "laptop", "collocation": 32}


def test_a_killed_run_resumes_to_the_result_of_one_that_was_not(tmp_path):
    flat_quotes().to_frame().to_csv(tmp_path / "quotes.csv", index=False)
    arguments = command("calibrate", tmp_path / "quotes.csv", "--spot", 100, "--rate", 0.03, "--method", "paper")
    arguments += [
        "--iterations",
        "1100",
        "--profile",
        "laptop",
        "--collocation",
        "32",
        "--no-strict",
        "--out",
        tmp_path,
    ]
    with subprocess.Popen(arguments, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None and not any(tmp_path.glob("checkpoint-*.npz")):
            time.sleep(0.02)
        process.kill()
    assert 0 < Checkpoint.load(*tmp_path.glob("checkpoint-*.npz")).step < 1100
    resumed = subprocess.run(arguments, capture_output=True, text=True, check=True)
    assert "1100/1100" in resumed.stderr and " 0/1100" not in resumed.stderr
    whole = lvbook.calibrate(lvbook.read_quotes(tmp_path / "quotes.csv", 100, 0.03), iterations=1100, **SMALL)
    surface = lvbook.load(tmp_path / "surface.npz")
    assert np.array_equal(surface.model.vol_weights, whole.model.vol_weights)
    assert np.array_equal(surface.history["fit"], whole.history["fit"])
    assert whole.history["fit"][-50:].mean() < whole.history["fit"][0] / 100


def test_a_loss_that_is_not_finite_ends_the_run_and_keeps_the_checkpoint(tmp_path):
    path, quotes = tmp_path / "checkpoint.npz", flat_quotes()
    options = {"checkpoint": path, "decay": 1e-30, "decay_every": 5, **SMALL}  # the rate explodes at step 5
    lvbook.calibrate(quotes, iterations=5, **options)
    before = path.read_bytes()
    with pytest.raises(lvbook.TrainingError, match="still holds step 5"):
        lvbook.calibrate(quotes, iterations=20, **options)
    assert path.read_bytes() == before


def test_a_version_1_checkpoint_resumes_and_refuses_another_run(tmp_path):
    path = shutil.copy(FIXTURES / "checkpoint-v1.npz", tmp_path)
    stored = Checkpoint.load(path).losses[:, 0]
    with pytest.raises(lvbook.InputError, match="other seed"):
        lvbook.calibrate(flat_quotes(), seed=1, iterations=4, checkpoint=path, **SMALL)
    history = lvbook.calibrate(flat_quotes(), iterations=4, checkpoint=path, **SMALL).history["fit"]
    assert len(history) == 4 and np.array_equal(history[: len(stored)], stored)


TWO_DEVICES = """
import sys
import tensorflow as tf
from lvbook.paper.train import Settings, fit
from tests.support import flat_quotes

cpu = tf.config.list_physical_devices("CPU")[0]
tf.config.set_logical_device_configuration(cpu, [tf.config.LogicalDeviceConfiguration()] * 2)
own = {
    "network": lambda: tf.keras.Sequential([tf.keras.layers.Dense(4, "tanh"), tf.keras.layers.Dense(1, "softplus")]),
    "penalty": lambda price, vol, points: tf.reduce_mean(vol(points)),
}
cases = {
    "random": (Settings(iterations=1, collocation=65, blocks=1), {}),
    "lattice": (Settings(iterations=1, collocation=377, sampling="lattice", edge_points=128, blocks=1), {}),
    "own": (Settings(iterations=1, collocation=65), own),
    "optimizer": (Settings(iterations=1, collocation=65, blocks=0), {"optimizer": tf.keras.optimizers.SGD}),
}
for name, strategy in [("one", None), ("two", tf.distribute.MirroredStrategy(["CPU:0", "CPU:1"]))]:
    for case, (settings, parts) in cases.items():
        fit(flat_quotes("put"), settings, strategy=strategy, checkpoint=f"{sys.argv[1]}/{case}-{name}.npz", **parts)
"""


def test_a_step_on_two_devices_is_the_step_on_one(tmp_path):
    subprocess.run([sys.executable, "-c", TWO_DEVICES, tmp_path], cwd=ROOT, check=True)
    for case in ("random", "lattice", "own", "optimizer"):
        one, two = (Checkpoint.load(tmp_path / f"{case}-{name}.npz") for name in ("one", "two"))
        np.testing.assert_allclose(two.losses, one.losses, rtol=1e-4)
        # After one step, Adam's first moment is the gradient, and plain descent has moved the weights by it.
        found, wanted = (run.state[int(case != "optimizer")] for run in (two, one))
        np.testing.assert_allclose(found, wanted, rtol=1e-3, atol=1e-5 * abs(wanted).max())
