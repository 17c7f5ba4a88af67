"""The four losses of the paper's section 3.2.

Under a distribution strategy each replica holds a share of every batch. Means are taken over all
replicas, so the replicas' losses add up to the loss of one device.
"""

from typing import NamedTuple

import numpy as np

from lvbook.paper.derivatives import Jet, Network, automatic_jet, layers_of, network, network_jet, price, price_jet
from lvbook.paper.problem import CLOCK_STEPS, Problem
from lvbook.support.backend import Tensor, tf

WEIGHT_RANGE = (0.1, 10.0)


class Batch(NamedTuple):
    """Quoted points with their prices, M1 strikes on t = 0, and M2 collocation points.

    `quadrature` is each collocation point's weight in a mean over the region. With None they count alike.
    """

    quoted: Tensor
    prices: Tensor
    initial: Tensor
    collocation: Tensor
    quadrature: Tensor = None

    def share(self, replica: int, replicas: int) -> "Batch":
        """The points of one replica among several."""
        return Batch(*(None if part is None else part[replica::replicas] for part in self))


def _total(value: Tensor) -> Tensor:
    context = tf.distribute.get_replica_context()
    return value if context.num_replicas_in_sync == 1 else context.all_reduce("SUM", value)


def whole(share: Tensor) -> Tensor:
    """The sum over the replicas, with the gradient of this one's `share`."""
    return share + tf.stop_gradient(_total(share) - share)


def _share_of_mean(values: Tensor, quadrature: Tensor = None) -> Tensor:
    if quadrature is not None:
        return tf.reduce_sum(quadrature * values)
    return tf.reduce_sum(values) / _total(tf.cast(tf.size(values), values.dtype))


def weight(y: Tensor, quadrature: Tensor = None) -> Tensor:
    """w = 1 + g / mean(g), where g is mean(y²) / y² clipped to [0.1, 10]. No gradient passes through it."""
    square = tf.square(tf.stop_gradient(y))
    # The small constant gives y = 0, which is half of the initial line, the upper limit instead of NaN.
    tiny = 1e-30
    g = tf.clip_by_value((_total(_share_of_mean(square, quadrature)) + tiny) / (square + tiny), *WEIGHT_RANGE)
    return 1 + g / _total(_share_of_mean(g, quadrature))


def dupire_residual(pi: Jet, k: Tensor, eta: Tensor) -> Tensor:
    """f_dup = ∂π/∂t − η k² ∂²π/∂k²."""
    return pi.t - eta * tf.square(k) * pi.kk


def arbitrage_margin(pi: Jet, k: Tensor, drift: Tensor) -> Tensor:
    """f_arb = ∂π/∂t − r T_max k (∂π/∂k)⁺, where `drift` is r T_max."""
    return pi.t - drift * k * tf.nn.relu(pi.k)


def forward_curve(problem: Problem, t: Tensor) -> tuple[Tensor, Tensor]:
    """F(T) / S0 and its logarithmic derivative in t: e^(rT) and r T_max under a flat rate."""
    step = tf.minimum(tf.floor(t * CLOCK_STEPS), CLOCK_STEPS - 1)
    index = tf.cast(step, tf.int32)
    drift = tf.gather(tf.constant(np.diff(problem.log_growth) * CLOCK_STEPS, t.dtype), index)
    start = tf.gather(tf.constant(problem.log_growth, t.dtype), index)
    return tf.exp(start + drift * (t - step / CLOCK_STEPS)), drift


def networks_of(problem: Problem, price_weights: Tensor, vol_weights: Tensor) -> list[Network]:
    """The price network and the volatility network, each with its vector of weights."""
    both = price_weights, vol_weights
    if problem.models:
        from lvbook.paper.keras_networks import with_weights

        return [with_weights(model, weights) for model, weights in zip(problem.models, both, strict=True)]
    return [layers_of(weights, problem.scaling.late_bias, problem.architecture) for weights in both]


def prices(problem: Problem, price_network: Network, points: Tensor) -> Tensor:
    """π, by the paper's ansatz or the caller's."""
    if "ansatz" in problem.own:
        return problem.own["ansatz"](points[:, 0], points[:, 1], network(price_network, points))
    return price(problem.scaling, price_network, points, forward_curve(problem, points[:, 1])[0])


def solution(problem: Problem, networks: list[Network], points: Tensor) -> tuple[Jet, Tensor]:
    """π with its derivatives, and η."""

    def own_price(near: Tensor) -> Tensor:
        """The ansatz on N's Taylor polynomial, which has N's derivatives at the points and spares the tapes N."""
        dk, dt = tf.unstack(near - points, axis=1)
        return problem.own["ansatz"](near[:, 0], near[:, 1], n.value + n.k * dk + n.t * dt + n.kk * dk * dk / 2)

    if "ansatz" in problem.own:
        n = network_jet(networks[0], points)
        pi = automatic_jet(own_price, points)
    else:
        pi = price_jet(problem.scaling, networks[0], points, *forward_curve(problem, points[:, 1]))
    return pi, network(networks[1], points)


def losses(problem: Problem, price_weights: Tensor, vol_weights: Tensor, batch: Batch) -> dict[str, Tensor]:
    """L_fit, L_ini, L_arb and L_dup by name.

    L_dup comes twice, with one value: the gradient of "dup" reaches only the price network, and that of
    "dup_vol" only the volatility network. One backward pass then serves both optimisers.
    """
    scaling = problem.scaling
    networks = networks_of(problem, price_weights, vol_weights)
    line = tf.stack([batch.initial, tf.zeros_like(batch.initial)], axis=1)
    known = tf.concat([batch.quoted, line], axis=0)
    values = prices(problem, networks[0], known)
    fitted, at_start = tf.split(values, [batch.quoted.shape[0], line.shape[0]])
    exercise = (scaling.spot - scaling.max_strike * batch.initial) / scaling.unit
    payoff = tf.nn.relu(exercise if scaling.calls else -exercise)

    k, t = tf.unstack(batch.collocation, axis=1)
    drift = forward_curve(problem, t)[1]
    pi, eta = solution(problem, networks, batch.collocation)
    frozen = Jet(*(tf.stop_gradient(part) for part in pi))
    w = weight(pi.t, batch.quadrature)

    def over_region(residual: Tensor) -> Tensor:
        return _share_of_mean(w * tf.square(residual), batch.quadrature)

    return {
        "fit": _share_of_mean(weight(batch.prices) * tf.square(fitted - batch.prices)),
        "ini": _share_of_mean(weight(payoff) * tf.square(at_start - payoff)),
        "arb": over_region(tf.nn.relu(-arbitrage_margin(pi, k, drift))),
        "dup": over_region(dupire_residual(pi, k, tf.stop_gradient(eta))),
        "dup_vol": over_region(dupire_residual(frozen, k, eta)),
    }
