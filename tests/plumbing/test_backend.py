"""What lvbook does to TensorFlow's settings when there is a GPU. The CPU stands in for one."""

import importlib.util

import pytest
from tensorflow.python.framework import config

import lvbook
from lvbook.support import backend
from lvbook.support.backend import tf
from tests.support import flat_quotes

DEFAULT, REPRODUCIBLE = (False, True), (True, False)


def switches():
    return config.is_op_determinism_enabled(), tf.config.experimental.tensor_float_32_execution_enabled()


@pytest.fixture(autouse=True)
def gpu(monkeypatch):
    backend.take_device()  # once in a process, and before the CPU poses as a GPU
    devices = tf.config.list_physical_devices("CPU")
    for name in ("list_physical_devices", "get_visible_devices"):
        monkeypatch.setattr(tf.config, name, lambda kind=None: devices)
    yield
    config.disable_op_determinism()
    config.enable_tensor_float_32_execution(True)


def test_importing_leaves_the_callers_unseeded_code_working():
    backend.__spec__.loader.exec_module(importlib.util.module_from_spec(backend.__spec__))
    assert switches() == DEFAULT and tf.random.normal([3]).shape == [3]


@pytest.mark.parametrize(("chosen", "wanted"), [(None, [True]), (False, []), (True, [])])
def test_memory_grows_as_needed_unless_the_caller_chose(monkeypatch, chosen, wanted):
    asked = []
    monkeypatch.setattr(tf.config.experimental, "get_memory_growth", lambda gpu: chosen)
    monkeypatch.setattr(tf.config.experimental, "set_memory_growth", lambda gpu, grow: asked.append(grow))
    backend.take_device.__wrapped__()
    assert asked == wanted


@pytest.mark.parametrize(
    ("driver", "variables", "ending"),
    [
        (None, {}, "computes on CPU:0.\n"),
        ("nvidia-smi", {}, "install lvbook's cuda extra.\n"),
        ("nvidia-smi", {"CUDA_VISIBLE_DEVICES": "-1"}, "computes on CPU:0.\n"),
        ("nvidia-smi", {"TF_CPP_MIN_LOG_LEVEL": "2"}, ""),
    ],
)
def test_the_device_is_named_and_so_is_a_gpu_that_cannot_be_used(monkeypatch, capfd, driver, variables, ending):
    for name in ("list_physical_devices", "get_visible_devices"):
        monkeypatch.setattr(tf.config, name, lambda kind=None: [])
    monkeypatch.setattr("shutil.which", lambda name: driver)
    monkeypatch.setattr("os.environ", variables)
    with tf.device("CPU:0"):
        backend.take_device.__wrapped__()
    said = capfd.readouterr().err
    assert said.endswith(ending) and bool(said) == bool(ending)


def test_the_switches_go_back_after_an_error_and_after_overlapping_work():
    with pytest.raises(RuntimeError, match="seed"), backend.reproducible():
        tf.random.normal([3])
    assert switches() == DEFAULT
    first, second = backend.reproducible(), backend.reproducible()
    first.__enter__(), second.__enter__(), first.__exit__(None, None, None)
    assert switches() == REPRODUCIBLE
    second.__exit__(None, None, None)
    assert switches() == DEFAULT


def test_a_caller_who_chose_determinism_keeps_it():
    tf.config.experimental.enable_op_determinism()
    with backend.reproducible():
        pass
    assert switches() == (True, True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "options"), [("fast", {"max_steps": 2}), ("paper", {"profile": "smoke", "iterations": 2})]
)
def test_training_is_deterministic_only_while_it_lasts(monkeypatch, unchecked, method, options):
    seen = set()
    monkeypatch.setattr("tqdm.tqdm.update", lambda *_: seen.add(switches()))
    lvbook.calibrate(flat_quotes(), method, **options)
    assert seen == {REPRODUCIBLE} and switches() == DEFAULT
