"""The paper's networks as Keras models."""

from typing import Any

from lvbook.paper.keras_backend import check_keras, keras
from lvbook.paper.network import Layers
from lvbook.support.arrays import Array


def from_layers(layers: Layers, name: str) -> Any:
    """One of the paper's networks as a Keras model. Its learned scales are folded into its matrices."""

    def dense(x: Any, layer: int, shift: Array | None, activation: str = layers.activation) -> Any:
        matrix = layers.matrices[layer]
        made = keras.layers.Dense(matrix.shape[1], activation, use_bias=shift is not None)
        result = made(x)
        made.set_weights([matrix] if shift is None else [matrix, shift])
        return result

    check_keras()
    points, shifts = keras.Input((2,), name="k_and_t"), layers.shifts
    state = dense(points, 0, None if layers.late_bias else shifts[0])
    for first in layers.blocks:
        state = state + dense(dense(state, first, shifts[first]), first + 1, shifts[first + 1])
    state = dense(state, layers.last, shifts[0] if layers.late_bias else None)
    return keras.Model(points, dense(state, -1, shifts[-1], "softplus"), name=name)
