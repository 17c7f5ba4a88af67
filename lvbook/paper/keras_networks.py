"""Keras models in place of the paper's networks.

A caller's model lends only its layers to training. Its trainable weights live in one vector, as ours do, so the
step, the checkpoint and the distribution strategy are the same for both.
"""

import random
from collections.abc import Callable
from math import prod
from typing import Any

import numpy as np

from lvbook.paper.derivatives import automatic_jet
from lvbook.paper.keras_backend import check_keras, keras
from lvbook.paper.network import WHY_SMOOTH
from lvbook.support.arrays import Array
from lvbook.support.backend import Tensor, reproducible, tf
from lvbook.support.errors import InputError

CONTRACT = "network= needs a Keras model from (k, t) in shape (n, 2) to positive float32 values in shape (n, 1)"
PROBE_STRIKES, PROBE_TIMES = 1001, (0.1, 0.5, 1.0)  # the lines on which a model is tried before training
LOST_CURVATURE = 0.02  # the share of the change in ∂N/∂k that ∂²N/∂k² may fail to explain


def build_pair(network: Any, seed: int) -> tuple[Any, Any]:
    """Two models that are fit to train: each from a function that makes one, or as a copy of a model."""
    check_keras()
    pair = network if isinstance(network, tuple | list) else (network, network)
    if len(pair) != 2 or not all(map(callable, pair)):
        raise InputError(f"{CONTRACT}, a function that returns one, or a pair of those, not {network!r}.")
    # Keras seeds each initialiser from Python's generator, whose state the caller gets back.
    callers_state = random.getstate()
    random.seed(seed)
    try:
        price, vol = (copy(given) if isinstance(given, keras.Model) else given() for given in pair)
        _check(price, smooth=True)
        _check(vol, smooth=False)  # the equation takes no derivative of η
    finally:
        random.setstate(callers_state)
    if {id(part) for part in price.trainable_variables} & {id(part) for part in vol.trainable_variables}:
        raise InputError("network= gave two models that share weights. Make new layers inside the function.")
    return price, vol


def copy(model: Any) -> Any:
    """A model with the same layers and weights, and no variable in common."""
    try:
        twin = keras.models.clone_model(model)
    except (ValueError, TypeError, NotImplementedError) as error:
        raise InputError("Keras cannot copy this model. Give network= a function that makes it.") from error
    if model.built:
        _value(twin, np.ones((1, 2), np.float32))  # which builds it
        twin.set_weights(model.get_weights())
    return twin


def weights_of(model: Any) -> Array:
    """The trainable weights, as one vector."""
    return np.concatenate([part.numpy().ravel() for part in model.trainable_variables])


def as_rows(vectors: list[Tensor]) -> Tensor:
    """Both networks' vectors of weights in one matrix, the shorter padded with zeros."""
    size = max(vector.shape[0] for vector in vectors)
    return tf.stack([tf.pad(vector, [[0, size - vector.shape[0]]]) for vector in vectors])


def shapes_of(model: Any) -> list[tuple[int, ...]]:
    """The shape of each part of that vector."""
    return [tuple(part.shape) for part in model.trainable_variables]


def split(weights: Tensor, shapes: list[tuple[int, ...]]) -> list[Tensor]:
    """The parts of a vector of weights, without the zeros that pad the smaller of two networks."""
    parts = tf.split(weights, [*(prod(shape) for shape in shapes), -1])[:-1]
    return [tf.reshape(part, shape) for part, shape in zip(parts, shapes, strict=True)]


def with_weights(model: Any, weights: Tensor) -> Callable[[Tensor], Tensor]:
    """N(points) in shape (n,), from the model's layers and these weights in place of its own."""
    trainable, fixed = split(weights, shapes_of(model)), [part.value for part in model.non_trainable_variables]
    return lambda points: model.stateless_call(trainable, fixed, points)[0][:, 0]


def assign(model: Any, weights: Array) -> None:
    """Make `weights` the model's own."""
    for variable, part in zip(model.trainable_variables, split(weights, shapes_of(model)), strict=True):
        variable.assign(part)


def _value(model: Any, points: Array) -> Any:
    try:
        return model(tf.constant(points))
    except (ValueError, tf.errors.InvalidArgumentError) as error:
        raise InputError(f"{CONTRACT}. This one refuses an input of shape {points.shape}.") from error


@reproducible()  # TensorFloat's rounding would pass for kinks
def _check(model: Any, smooth: bool) -> None:
    if not isinstance(model, keras.Model):
        raise InputError(f"{CONTRACT}. The function returned {type(model).__name__}.")
    k, t = np.meshgrid(np.linspace(0, 1, PROBE_STRIKES), PROBE_TIMES)
    points = np.stack([k.ravel(), t.ravel()], axis=1).astype(np.float32)
    value = _value(model, points)
    if not tf.is_tensor(value) or value.shape != (len(points), 1) or value.dtype != tf.float32:
        found = f"{value.dtype.name} in shape {tuple(value.shape)}" if tf.is_tensor(value) else type(value).__name__
        raise InputError(f"{CONTRACT}. For {len(points)} points this one gives {found}.")
    if not (np.isfinite(value) & (value.numpy() > 0)).all():
        raise InputError(f'{CONTRACT}. This one gives {np.min(value):.3g}. End it with activation="softplus".')
    if not model.trainable_variables:
        raise InputError("The model has no trainable weights. Give network= one that has.")

    # Along a line, ∂N/∂k changes by the integral of ∂²N/∂k², unless it jumps at a kink.
    jet = automatic_jet(lambda points: model(points)[:, 0], tf.constant(points))
    slope, curvature = (np.reshape(part, k.shape).astype(float) for part in (jet.k, jet.kk))
    change, integral = np.diff(slope), (curvature[:, 1:] + curvature[:, :-1]) / 2 * np.diff(k)
    round_off = np.finfo(np.float32).eps * abs(slope).sum()
    if smooth and abs(change - integral).sum() > LOST_CURVATURE * abs(change).sum() + round_off:
        raise InputError(
            f"The model has no second derivative in k: its slope jumps, as ReLU's does. {WHY_SMOOTH}. "
            "Use a smooth activation, such as tanh or softplus."
        )
