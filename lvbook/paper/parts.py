"""What one run trains and how: the paper's choices, or the caller's own in their place."""

import hashlib
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from lvbook.market.quotes import Quotes
from lvbook.paper.model import PaperModel
from lvbook.paper.network import initial_weights
from lvbook.paper.problem import Problem
from lvbook.paper.settings import Settings
from lvbook.support.arrays import Array
from lvbook.support.errors import InputError
from lvbook.surface.model import Model

# The settings that each of the caller's own parts leaves without effect.
REPLACES = {"network": ("width", "blocks", "activation"), "optimizer": ("learning_rate", "decay", "decay_every")}


@dataclass(frozen=True, eq=False)
class Training:
    """A run before its first step. TensorFlow is imported only for a part that the caller brings.

    Attributes:
        first_weights: A row for each network.
        run: What a checkpoint must share with this run in order to resume it.
        record: The settings as a surface keeps them, with the name of each of the caller's parts.
    """

    quotes: Quotes
    problem: Problem
    settings: Settings
    first_weights: Array
    optimizers: Any
    penalty: Callable[..., Any] | None
    run: dict[str, Any]
    record: dict[str, Any]

    @classmethod
    def of(
        cls, quotes: Quotes, settings: Settings, warm_start: Model | None, network: Any, optimizer: Any, penalty: Any
    ) -> "Training":
        """Check the caller's parts, and try each once."""
        record = _record(settings, {"network": network, "optimizer": optimizer, "penalty": penalty})
        run = {name: value for name, value in asdict(settings).items() if name != "iterations"}
        run |= {"quotes": quotes.checksum(), "warm_start": None, "network": None, "optimizer": None, "penalty": None}
        problem, optimizers, shapes = Problem.of(quotes, settings), None, settings.architecture.shapes
        if network is not None:
            from lvbook.paper.keras_networks import build_pair, shapes_of, weights_of

            if warm_start is not None:
                raise InputError("warm_start is for the paper's networks. Give network= a trained model instead.")
            problem = replace(problem, models=build_pair(network, settings.seed))
            weights, shapes = np.stack([weights_of(model) for model in problem.models]), shapes_of(problem.models[0])
            # The values tell apart models that have the same weights under other activations.
            values = [f"{float(model(np.full((1, 2), 0.5, np.float32))[0, 0]):.3g}" for model in problem.models]
            run["network"] = f"{shapes}, first worth {values}"
        elif warm_start is not None:
            weights = _weights_of(warm_start, problem)
            run["warm_start"] = hashlib.sha256(weights.tobytes()).hexdigest()
        else:
            random = np.random.default_rng(settings.seed)
            weights = np.stack([initial_weights(random, problem.architecture) for _ in range(2)])
        if optimizer is not None:
            from lvbook.paper.keras_optimizers import Optimizers

            optimizers = Optimizers(optimizer, shapes)
            run["optimizer"] = optimizers.describe()
        if penalty is not None:
            from lvbook.paper.penalty import first_value
            from lvbook.paper.step import draw

            value = first_value(problem, penalty, weights, draw(problem, settings, 0))
            run["penalty"] = f"{record['penalty']}, first worth {value:.3g}"
        return cls(quotes, problem, settings, weights, optimizers, penalty, run, record)

    def model(self, weights: Array) -> Model:
        """The model that has these weights."""
        if not self.problem.models:
            return self.problem.model(weights)
        from lvbook.paper.own_model import tabulate

        return tabulate(self.quotes, self.problem, weights)


def _record(settings: Settings, parts: dict[str, Any]) -> dict[str, Any]:
    record, defaults = asdict(settings), asdict(Settings())
    for part, given in parts.items():
        if given is None:
            continue
        record[part] = getattr(given, "__name__", type(given).__name__)
        for name in REPLACES.get(part, ()):
            if record[name] != defaults[name]:
                raise InputError(f"{name} has no effect on your own {part}. Leave one of the two out.")
            record[name] = None
    return record


def _weights_of(model: Model, problem: Problem) -> Array:
    form = problem.scaling.form, problem.architecture
    if not isinstance(model, PaperModel) or (model.form, model.architecture) != form:
        raise InputError(
            "The paper's method can start only from its own surface, of the same ansatz, bias, kind of option, width, "
            "blocks and activation. Give the recipe that made it, or leave warm_start out."
        )
    return np.stack([model.price_weights, model.vol_weights])
