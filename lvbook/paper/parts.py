"""What one run trains and how: the paper's choices, or the caller's own in their place."""

import hashlib
from dataclasses import asdict, dataclass, replace
from functools import partial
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
REPLACES = {
    "network": ("width", "blocks", "activation"),
    "optimizer": ("learning_rate", "decay", "decay_every"),
    "loss": ("lambda_ini", "lambda_arb", "lambda_dup"),
}
FUNCTIONS = ("ansatz", "sampling", "loss", "penalty")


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
    run: dict[str, Any]
    record: dict[str, Any]

    @classmethod
    def of(cls, quotes: Quotes, settings: Settings, warm_start: Model | None, parts: dict[str, Any]) -> "Training":
        """Check the caller's `parts`, and try each once."""
        parts = {part: given for part, given in parts.items() if given is not None}
        if warm_start is not None and parts.keys() & {"network", "ansatz"}:
            raise InputError("warm_start is for the paper's networks and ansatz. Give network= trained models instead.")
        if "ansatz" in parts:
            if settings.kind == "put":
                raise InputError('Your own ansatz gives calls, so leave kind="put" out. Parity converts the puts.')
            settings = replace(settings, kind="call")
        record = _record(settings, parts)
        run = dict.fromkeys(["warm_start", "network", "optimizer", "loss", "penalty"]) | asdict(settings)
        run["quotes"] = quotes.checksum()
        del run["iterations"]
        problem, optimizers, shapes = Problem.of(quotes, settings), None, [settings.architecture.shapes] * 2
        if "network" in parts:
            from lvbook.paper.keras_networks import as_rows, build_pair, shapes_of, weights_of

            problem = replace(problem, models=build_pair(parts["network"], settings.seed))
            weights = as_rows([weights_of(model) for model in problem.models]).numpy()
            shapes = [shapes_of(model) for model in problem.models]
            # The values tell apart models that have the same weights under other activations.
            values = [f"{float(model(np.full((1, 2), 0.5, np.float32))[0, 0]):.3g}" for model in problem.models]
            run["network"] = f"{shapes[0] if shapes[0] == shapes[1] else shapes}, first worth {values}"
        elif warm_start is not None:
            weights = _weights_of(warm_start, problem)
            run["warm_start"] = hashlib.sha256(weights.tobytes()).hexdigest()
        else:
            random = np.random.default_rng(settings.seed)
            weights = np.stack([initial_weights(random, problem.architecture) for _ in range(2)])
        if "optimizer" in parts:
            from lvbook.paper.keras_optimizers import Optimizers

            optimizers = Optimizers(parts["optimizer"], shapes)
            run["optimizer"] = optimizers.describe()
        if functions := [part for part in FUNCTIONS if part in parts]:
            from lvbook.paper import own_parts, step

            offered = {"seed": settings.seed, "kink": problem.scaling.spot / float(problem.scaling.max_strike)}
            problem = replace(problem, own={part: own_parts.checked(part, parts[part], offered) for part in functions})
            batch, gradients = step.draw(problem, settings, 0), partial(step.gradients, problem, settings)
            for part, value in own_parts.first_values(problem, weights, batch, gradients).items():
                run[part] = f"{record[part]}, first worth {value:.3g}"
        return cls(quotes, problem, settings, weights, optimizers, run, record)

    def model(self, weights: Array) -> Model:
        """The model that has these weights."""
        if not (self.problem.models or "ansatz" in self.problem.own):
            return self.problem.model(weights)
        from lvbook.paper.own_model import tabulate

        return tabulate(self.quotes, self.problem, weights)


def _record(settings: Settings, parts: dict[str, Any]) -> dict[str, Any]:
    record, defaults = asdict(settings), asdict(Settings())
    for part, given in parts.items():
        each = given if isinstance(given, tuple | list) else [given]
        record[part] = " and ".join(getattr(one, "__name__", type(one).__name__) for one in each)
        for name in REPLACES.get(part, ()):
            if record[name] != defaults[name]:
                raise InputError(f"{name} has no effect on your own {part}. Leave one of the two out.")
            record[name] = None
    return record | ({"collocation": None, "edge_points": None} if "sampling" in parts else {})


def _weights_of(model: Model, problem: Problem) -> Array:
    form = problem.scaling.form, problem.architecture
    if not isinstance(model, PaperModel) or (model.form, model.architecture) != form:
        raise InputError(
            "The paper's method can start only from its own surface, of the same ansatz, bias, kind of option, width, "
            "blocks and activation. Give the recipe that made it, or leave warm_start out."
        )
    return np.stack([model.price_weights, model.vol_weights])
