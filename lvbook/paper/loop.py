"""Many steps as one graph, and a step shared among devices. Nothing here knows what a step computes."""

from collections.abc import Callable
from typing import Any

from lvbook.paper.losses import Batch
from lvbook.support.backend import Tensor, tf

BLOCK = 50  # steps that run as one call, whose cost would otherwise add a fifth to a lattice's step

State = tuple[Tensor, ...]
Gradients = Callable[[Tensor, Batch], tuple[Tensor, ...]]
Advance = Callable[[State, Batch, Tensor], tuple[State, Tensor]]


def shared(gradients: Gradients, strategy: Any) -> Gradients:
    """`gradients`, as the sum over the strategy's replicas, each of which takes a share of the batch."""

    @tf.autograph.experimental.do_not_convert
    def share(weights: Tensor, batch: Batch) -> tuple[Tensor, ...]:
        replica = tf.get_static_value(tf.distribute.get_replica_context().replica_id_in_sync_group)
        return gradients(weights, batch.share(int(replica), strategy.num_replicas_in_sync))

    def whole(weights: Tensor, batch: Batch) -> tuple[Tensor, ...]:
        return tuple(strategy.reduce("SUM", part, axis=None) for part in strategy.run(share, args=(weights, batch)))

    return whole


def repeated(draw: Callable[[Tensor], Batch], advance: Advance, losses: int, xla: bool) -> Callable[..., Any]:
    """A graph that takes (state, first step, end step) to the new state and a row of `losses` values for each step.

    XLA has its own random numbers, so the points of a block of steps are drawn together, before it and outside it.
    """
    first = draw(tf.constant(0))
    changing = [name for name in ("initial", "collocation", "quadrature") if getattr(first, name) is not None]

    def block(state: State, points: dict[str, Tensor], start: Tensor, steps: Tensor) -> tuple[State, Tensor]:
        def one_step(done: Tensor, state: State, history: Any) -> tuple[Any, ...]:
            batch = first._replace(**{name: drawn[done] for name, drawn in points.items()})
            state, values = advance(state, batch, start + done)
            return done + 1, state, history.write(done, values)

        history = tf.TensorArray(tf.float32, BLOCK, element_shape=[losses])
        state, history = _until(steps, one_step, (0, state, history))
        return state, history.stack()

    run_block = tf.function(block, jit_compile=True, autograph=False) if xla else block

    @tf.function(autograph=False)
    def loop(state: State, start: Tensor, end: Tensor) -> tuple[State, Tensor]:
        def one_block(step: Tensor, state: State, history: Any) -> tuple[Any, ...]:
            steps = tf.minimum(BLOCK, end - step)
            drawn = draw(step + tf.range(BLOCK))
            points = {name: getattr(drawn, name) for name in changing}
            state, values = run_block(state, points, step, steps)
            return step + steps, state, history.write(history.size(), values[:steps])

        history = tf.TensorArray(tf.float32, 0, dynamic_size=True, infer_shape=False, element_shape=[None, losses])
        state, history = _until(end, one_block, (start, state, history))
        return state, history.concat()

    return loop


def _until(end: Tensor, body: Callable[..., Any], carried: tuple[Any, ...]) -> tuple[Any, ...]:
    """Repeat `body` until the counter, which comes first in `carried`, reaches `end`. Returns the rest."""
    return tuple(tf.while_loop(lambda counter, *_: counter < end, body, carried, parallel_iterations=1)[1:])
