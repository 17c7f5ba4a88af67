"""One step of Algorithm 1."""

from functools import partial
from typing import Any

from lvbook.paper.checkpoint import LOSSES
from lvbook.paper.loop import Gradients, State, repeated, shared
from lvbook.paper.losses import Batch, losses, whole
from lvbook.paper.problem import Problem
from lvbook.paper.sampling import lattice_points, random_points, uniform
from lvbook.paper.settings import Settings
from lvbook.support.backend import Tensor, has_xla, tf
from lvbook.support.errors import InputError

BETA_1, BETA_2, EPSILON = 0.9, 0.999, 1e-7  # Adam, with the defaults of Keras
WARM_UP_RATE = 0.1


def draw(problem: Problem, settings: Settings, step: Tensor) -> Batch:
    """The points of one step, or of each of a vector of steps. They depend on the seed and the step alone."""
    step = tf.cast(step, tf.int64)
    line_seed, seed = (tf.stack([settings.seed + 0 * step, 2 * step + odd], axis=-1) for odd in (0, 1))
    low, size = tf.constant(problem.low, tf.float32), tf.constant(problem.high - problem.low, tf.float32)
    initial = low[0] + size[0] * uniform([settings.initial_points], line_seed)
    quoted, prices = tf.constant(problem.points, tf.float32), tf.constant(problem.prices, tf.float32)
    if settings.sampling == "lattice":
        return Batch(quoted, prices, initial, *lattice_points(problem, settings, seed))
    return Batch(quoted, prices, initial, random_points(problem, settings, seed))


def weighted_sum(settings: Settings, terms: dict[str, Tensor]) -> Tensor:
    """L_π = L_fit + λ_ini L_ini + λ_arb L_arb + λ_dup L_dup."""
    factors = {name: getattr(settings, f"lambda_{name}") for name in ("ini", "arb", "dup")}
    return sum((factor * terms[name] for name, factor in factors.items() if factor), terms["fit"])


def gradients(problem: Problem, settings: Settings, weights: Tensor, batch: Batch) -> tuple[Tensor, Tensor]:
    """The gradient of L_π in the price weights above that of L_dup in the volatility weights, and the losses."""
    price_weights, vol_weights = tf.unstack(weights)
    price_loss = problem.own.get("loss", partial(weighted_sum, settings))
    with tf.GradientTape() as tape:
        tape.watch([price_weights, vol_weights])
        named = losses(problem, price_weights, vol_weights, batch)
        total = named["dup_vol"] + price_loss({name: whole(named[name]) for name in LOSSES})
    both = tape.gradient(total, [price_weights, vol_weights])
    if both[0] is None:
        raise InputError("The loss has no gradient in the price network. Compute it with TensorFlow's ops.")
    return tf.stack(both), tf.stack([named[name] for name in LOSSES])


def learning_rates(settings: Settings, step: Tensor) -> Tensor:
    """The rates of the price network and of the volatility network."""
    rate = settings.learning_rate / settings.decay ** tf.cast(step // settings.decay_every, tf.float32)
    return rate * warm_up(settings, step)


def warm_up(settings: Settings, step: Tensor) -> Tensor:
    """The share of its step that each network takes."""
    return tf.stack([1.0, tf.where(step < settings.warm_up, WARM_UP_RATE, 1.0)])


def adam(state: tuple[Tensor, ...], gradient: Tensor, rates: Tensor, step: Tensor) -> tuple[Tensor, ...]:
    """Update (weights, first moment, second moment). Each row is its own optimiser."""
    weights, first, second = state
    taken = tf.cast(step + 1, tf.float32)
    first += (1 - BETA_1) * (gradient - first)
    second += (1 - BETA_2) * (tf.square(gradient) - second)
    rates *= tf.sqrt(1 - BETA_2**taken) / (1 - BETA_1**taken)
    weights -= rates[:, None] * (first / (tf.sqrt(second) + EPSILON))
    return weights, first, second


def compile_loop(problem: Problem, settings: Settings, strategy: Any = None, optimizers: Any = None) -> Any:
    """A graph that takes (state, first step, end step) to the new state and each step's losses."""
    if problem.own:
        from lvbook.paper.own_parts import penalty_gradient, resampled
    paper_gradients: Gradients = partial(gradients, problem, settings)
    if strategy is not None:
        paper_gradients = shared(paper_gradients, strategy)

    def advance(state: State, batch: Batch, step: Tensor) -> tuple[State, Tensor]:
        weights = state[0]
        if problem.own:
            batch = resampled(problem, weights, batch, step)
        gradient, values = paper_gradients(weights, batch)
        if "penalty" in problem.own:  # on the whole batch, since it need not be a sum over the replicas' shares
            more, value = penalty_gradient(problem, weights, batch)
            gradient, values = gradient + more, tf.concat([values, [value]], axis=0)
        if optimizers is None:
            return adam(state, gradient, learning_rates(settings, step), step), values
        change = optimizers.update(weights, gradient) - weights
        return (weights + warm_up(settings, step)[:, None] * change, *state[1:]), values

    def compiles() -> bool:
        """Whether XLA has every op of the caller's functions."""
        state = (tf.zeros([2, sum(problem.architecture.sizes)]),) * 3
        compiled = tf.function(advance, jit_compile=True, autograph=False)
        try:
            return bool(compiled.experimental_get_compiler_ir(state, draw(problem, settings, 0), tf.constant(0))())
        except (ValueError, tf.errors.OpError):
            return False

    # A step on a few points is many small ops, which XLA fuses. But XLA rounds in its own way, which would change the
    # results of the profiles with random points.
    few = settings.sampling == "lattice" or "sampling" in problem.own
    xla = has_xla() and few and not (strategy or optimizers or problem.models) and (not problem.own or compiles())
    return repeated(partial(draw, problem, settings), advance, len(LOSSES) + ("penalty" in problem.own), xla)
