"""A caller's Keras optimiser in place of the paper's Adam, one for each network."""

import json
from typing import Any

import numpy as np

from lvbook.paper.keras_backend import check_keras, keras
from lvbook.paper.keras_networks import as_rows, split
from lvbook.support.arrays import Array
from lvbook.support.backend import Tensor, tf
from lvbook.support.errors import InputError


class Optimizers:
    """Two Keras optimisers that act on rows of weights.

    Each sees a variable for each matrix, since some optimisers treat the layers apart.
    """

    def __init__(self, optimizer: Any, shapes: list[list[tuple[int, ...]]]) -> None:
        check_keras()
        self.shapes = shapes
        self.pair = [_make(optimizer) for _ in range(2)]
        if self.pair[0] is self.pair[1]:
            raise InputError("optimizer= returned the same optimiser twice. Make a new one inside the function.")
        self.variables = [[keras.Variable(np.zeros(shape, np.float32)) for shape in row] for row in shapes]
        for optimiser, variables in zip(self.pair, self.variables, strict=True):
            optimiser.build(variables)

    def describe(self) -> str:
        """Their class and the settings that are in use, by which a checkpoint knows them again."""

        def settings(optimiser: Any) -> dict[str, Any]:
            try:
                config = optimiser.get_config()
            except NotImplementedError:  # a caller's own schedule need not describe itself
                config = {}
            return {name: value for name, value in config.items() if value} | {"name": type(optimiser).__name__}

        both = [settings(optimiser) for optimiser in self.pair]
        return json.dumps(both, sort_keys=True, default=lambda value: type(value).__name__)

    def update(self, weights: Tensor, gradient: Tensor) -> Tensor:
        """The weights after one step. Both arguments have a row for each network."""
        rows = []
        for row, (optimiser, variables) in enumerate(zip(self.pair, self.variables, strict=True)):
            for variable, part in zip(variables, split(weights[row], self.shapes[row]), strict=True):
                variable.assign(part)
            optimiser.apply(split(gradient[row], self.shapes[row]), variables)
            rows.append(tf.concat([tf.reshape(variable.value, [-1]) for variable in variables], axis=0))
        return as_rows(rows)

    def memory(self) -> list[Array]:
        """What the optimisers carry from step to step: their counters, rates and moments."""
        return [np.asarray(slot.numpy()) for optimiser in self.pair for slot in optimiser.variables]

    def restore(self, memory: list[Array]) -> None:
        """The inverse of `memory`."""
        slots = [slot for optimiser in self.pair for slot in optimiser.variables]
        for slot, value in zip(slots, memory, strict=True):
            slot.assign(value)


def _make(optimizer: Any) -> Any:
    if isinstance(optimizer, keras.optimizers.Optimizer):
        return type(optimizer).from_config(optimizer.get_config())
    made = optimizer() if callable(optimizer) else optimizer
    if not isinstance(made, keras.optimizers.Optimizer):
        raise InputError(f"optimizer= needs a Keras optimiser, or a function that returns one, not {made!r}.")
    return made
