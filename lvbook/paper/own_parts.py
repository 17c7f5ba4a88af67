"""Calling a caller's own sampling and penalty, and trying each part once, so that a mistake shows as a plain error."""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from lvbook.paper.derivatives import Jet, network
from lvbook.paper.losses import Batch, dupire_residual, networks_of, solution
from lvbook.paper.model import FAR
from lvbook.paper.problem import Problem
from lvbook.support.backend import Tensor, reproducible, tf
from lvbook.support.errors import InputError

CONTRACTS = {
    "ansatz": "ansatz(k, t, output) must return the call over the spot, as a float32 tensor in their shape (n,)",
    "sampling": "sampling(step, residual) must return float32 points (k, t) in shape (n, 2), or those and n weights",
    "loss": "loss(terms) must return one finite float32 number, as a tensor",
    "penalty": "penalty(price_network, vol_network, points) must return one finite float32 number, as a tensor",
}


def checked(part: str, function: Any, offered: dict[str, Any]) -> Callable[..., Any]:
    """`function`, given those of the `offered` values that it names, and refused if its result has the wrong form."""
    if not callable(function):
        raise InputError(f"{part}= needs a function, not {function!r}. {CONTRACTS[part]}.")

    def call(*arguments: Any, **more: Any) -> Any:
        signature = inspect.signature(function)
        try:
            free = signature.parameters.keys() - signature.bind_partial(*arguments).arguments.keys()
            named = {name: value for name, value in (offered | more).items() if name in free}
            signature.bind(*arguments, **named)
        except TypeError as error:
            raise InputError(f"{CONTRACTS[part]}. Yours cannot be called so: {error}.") from None
        result = function(*arguments, **named)
        value = result[0] if part == "sampling" and isinstance(result, tuple) else result
        shape = list(arguments[0].shape) if part == "ansatz" else {"sampling": [None, 2]}.get(part, [])
        if not tf.is_tensor(value):
            raise InputError(f"{CONTRACTS[part]}, not {type(value).__name__}.")
        if not value.shape.is_compatible_with(shape) or value.dtype != tf.float32:
            remedy = " Sum or average it." if shape == [] else ""
            raise InputError(f"{CONTRACTS[part]}, not {value.dtype.name} in shape {tuple(value.shape)}.{remedy}")
        return result

    return call


def resampled(problem: Problem, weights: Tensor, batch: Batch, step: Tensor) -> Batch:
    """`batch`, with the collocation points of the caller's sampling if there is one."""

    def residual(points: Tensor) -> Tensor:
        points = tf.cast(points, tf.float32)
        pi, eta = solution(problem, networks_of(problem, *tf.unstack(weights)), points)
        return dupire_residual(pi, points[:, 0], eta)

    if "sampling" not in problem.own:
        return batch
    drawn = problem.own["sampling"](step, residual)
    if not isinstance(drawn, tuple):
        return batch._replace(collocation=drawn, quadrature=None)
    shares = tf.reshape(tf.cast(drawn[1], tf.float32), [-1])
    return batch._replace(collocation=drawn[0], quadrature=shares / tf.reduce_sum(shares))


def penalty_gradient(problem: Problem, weights: Tensor, batch: Batch) -> tuple[Tensor, Tensor]:
    """The penalty's gradient, with a row for each network, and its value. All that it is offered has shape (n, 1)."""

    def as_keras_would(which: int, points: Tensor) -> Tensor:
        return network(networks[which], tf.cast(points, tf.float32))[:, None]

    points = batch.collocation
    shares = tf.fill(points.shape[:1], 1 / points.shape[0]) if batch.quadrature is None else batch.quadrature
    with tf.GradientTape() as tape:
        tape.watch(weights)
        networks = networks_of(problem, *tf.unstack(weights))
        pi, eta = solution(problem, networks, points)  # which the graph drops, unless the penalty uses them
        offered = {"weights": shares[:, None], "price": Jet(*(part[:, None] for part in pi)), "eta": eta[:, None]}
        value = problem.own["penalty"](partial(as_keras_would, 0), partial(as_keras_would, 1), points, **offered)
    if (gradient := tape.gradient(value, weights)) is None:
        raise InputError("The penalty has no gradient in either network. Compute it from them with TensorFlow's ops.")
    return gradient, value


@reproducible()
def first_values(problem: Problem, weights: Tensor, batch: Batch, gradients: Callable[..., Any]) -> dict[str, float]:
    """A number for each part at the first weights, by which a checkpoint knows the part again."""
    weights = tf.constant(weights)
    batch, again = (resampled(problem, weights, batch, tf.constant(0)) for _ in range(2))
    points = np.asarray(batch.collocation)
    if "sampling" in problem.own and not ((points >= 0) & (points <= [FAR, 1])).all():
        raise InputError(f"{CONTRACTS['sampling']}. Keep t from 0 to 1, and the scaled strike k from 0 to {FAR:g}.")
    if batch.quadrature is not None and not (len(batch.quadrature) == len(points) and np.min(batch.quadrature) >= 0):
        raise InputError(f"{CONTRACTS['sampling']}, none of them negative.")
    repeatable = np.array_equal(points, again.collocation)  # if not, the parts are known by their names alone
    gradient, terms = gradients(weights, batch)
    if "ansatz" in problem.own and not np.isfinite(terms).all():
        raise InputError("Your ansatz or its derivative is not finite at some point. Look at k = 0 and at t = 0.")
    values = {"ansatz": terms[0], "sampling": points.sum(), "loss": tf.norm(gradient[0])}
    if "penalty" in problem.own:
        values["penalty"] = penalty_gradient(problem, weights, batch)[1]
        _refuse_broadcast(problem, weights, batch)
    for part in problem.own:
        if not np.isfinite(values[part]):
            raise InputError(f"{CONTRACTS[part]}, but at the first weights it is {float(values[part])}.")
    return {part: float(values[part]) if repeatable else 0.0 for part in problem.own}


def _refuse_broadcast(problem: Problem, weights: Tensor, batch: Batch) -> None:
    """A column times a row is a square, and its sum would be a wrong penalty that trains without complaint."""
    traced = tf.function(lambda: penalty_gradient(problem, weights, batch), autograph=False).get_concrete_function()
    column, row = (len(batch.collocation), 1), (len(batch.collocation),)
    for op in traced.graph.get_operations():
        shapes = [tuple(tensor.shape) if tensor.shape.rank else () for tensor in op.inputs]
        if op.type in ("Mul", "AddV2", "Sub", "RealDiv") and column in shapes and row in shapes:
            raise InputError("The penalty mixes the shapes (n, 1) and (n,). Take k as points[:, :1], to keep a column.")
