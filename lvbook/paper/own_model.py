"""The surface of a caller's own networks or ansatz."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from lvbook.market import black
from lvbook.market.quotes import Quotes
from lvbook.paper.derivatives import network
from lvbook.paper.keras_networks import assign
from lvbook.paper.losses import forward_curve, networks_of, prices
from lvbook.paper.problem import Problem
from lvbook.support.arrays import Array
from lvbook.support.backend import reproducible, tf
from lvbook.surface import table
from lvbook.surface.table import GridModel


@dataclass(frozen=True, eq=False)
class NetworkTable(GridModel):
    """A table of the networks' values, which is what is checked and saved. The networks stay in memory alone."""

    networks: Callable[[], tuple[Any, ...]] = tuple

    def to_arrays(self) -> dict[str, Array]:
        """The table without the networks."""
        return GridModel(self.y, self.times, self.calls, self.sigma).to_arrays()

    def to_keras(self) -> tuple[Any, ...]:
        """The models that were trained, holding the weights behind this table."""
        return self.networks()


@reproducible()  # TensorFloat's rounding would pass for butterfly arbitrage
def tabulate(quotes: Quotes, problem: Problem, weights: Array) -> NetworkTable:
    """The model of a problem that has the caller's networks or ansatz, with a row of `weights` for each network."""
    scaling, networks = problem.scaling, networks_of(problem, *tf.unstack(weights))

    def local_vol(strike: Array, time: Array) -> Array:
        points = scaling.points(quotes.curves.log_moneyness(strike, time).ravel(), time.ravel())
        eta = network(networks[1], tf.constant(points, tf.float32))
        return scaling.vol_of(np.asarray(eta, float)).reshape(strike.shape)

    def time_value(y: Array, time: Array) -> Array:
        points = tf.constant(scaling.points(y, time), tf.float32)
        if "ansatz" in problem.own:
            return np.asarray(prices(problem, networks[0], points), float) - black.intrinsic(y, True)
        growth = forward_curve(problem, tf.constant(time / scaling.max_maturity))[0].numpy()
        return scaling.time_value_of(np.asarray(network(networks[0], points), float), y, growth)

    def as_keras() -> tuple[Any, ...]:
        for model, row in zip(problem.models, weights, strict=False):
            assign(model, row)
        return problem.models or problem.model(weights).to_keras()

    made = table.of_functions(quotes, local_vol, time_value)
    return NetworkTable(made.y, made.times, made.calls, made.sigma, as_keras)
