"""Algorithm 1 from quotes to a model, with progress and checkpoints."""

import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from lvbook.market.quotes import Quotes
from lvbook.paper.checkpoint import Checkpoint, loss_names
from lvbook.paper.parts import Training
from lvbook.paper.settings import Settings
from lvbook.support.arrays import Array, count
from lvbook.support.errors import InputError, TrainingError
from lvbook.support.files import PathLike
from lvbook.surface import Surface
from lvbook.surface.model import Fit, Model

POINTS_BETWEEN_CHECKPOINTS = 250_000  # a few seconds of work on a CPU, whatever M2 is

Callback = Callable[[int, Surface, dict[str, float]], Any]


def fit(
    quotes: Quotes,
    settings: Settings,
    *,
    warm_start: Model | None = None,
    progress: bool = False,
    checkpoint: PathLike | None = None,
    strategy: Any = None,
    network: Any = None,
    optimizer: Any = None,
    ansatz: Callable[..., Any] | None = None,
    sampling: Callable[..., Any] | None = None,
    loss: Callable[..., Any] | None = None,
    penalty: Callable[..., Any] | None = None,
    callback: Callback | None = None,
    callback_every: int = 500,
) -> Fit:
    """Train both networks.

    Your functions take and return float32 tensors. Each may also name `seed`, and `kink`, the k of the forward.

    Args:
        quotes: What to fit.
        settings: The method's options.
        warm_start: A model of this method whose weights to start from.
        progress: Show a bar on stderr.
        checkpoint: A file that is kept up to date, and resumed from if it exists.
        strategy: A `tf.distribute.MirroredStrategy` to share each step among devices.
        network: A Keras model from (k, t) in shape (n, 2) to positive values in shape (n, 1), which is copied, or a
            function that makes one, which is called for each network. Or a pair of those, for the price and for the
            volatility. The layers run as they do in inference.
        optimizer: A Keras optimiser, or a function that makes one, in place of Adam and its falling rate.
            `warm_up` still shortens the volatility network's first steps.
        ansatz: `ansatz(k, t, output)` gives the call over the spot from the price network's positive output, all in
            shape (n,). K_max is then the highest strike, unless you give `reach`.
        sampling: `sampling(step, residual)` gives the collocation points in shape (n, 2), or those and their relative
            weights. `residual(points)` is f_dup under the present networks, in shape (n,). For a run that repeats,
            draw with `tf.random.stateless_uniform(shape, [seed, step])`.
        loss: `loss(terms)` makes the price network's loss from the dict of "fit", "ini", "arb" and "dup", in place of
            their weighted sum. The volatility network still learns from "dup" alone.
        penalty: `penalty(price_network, vol_network, points)` gives one more term of the loss, for both networks.
            The networks are called as Keras models are, and the points are the step's collocation points. It may
            name `weights`, with which sum(weights * f) is f's mean, `eta`, and `price`, which has π and its
            derivatives as `value`, `k`, `t` and `kk`. Each has shape (n, 1).
        callback: `callback(step, surface, losses)` sees the surface, unchecked, and the last step's losses by name.
            If it returns True, the run ends there.
        callback_every: Steps between calls of `callback`. It is also called after the last step.
    """
    from lvbook.support.backend import take_device

    take_device()  # before a caller's part makes the first tensor
    if callback is not None and not callable(callback):
        raise InputError(f"callback= needs a function of (step, surface, losses), not {callback!r}.")
    count("callback_every", callback_every)
    functions = {"ansatz": ansatz, "sampling": sampling, "loss": loss, "penalty": penalty}
    training = Training.of(quotes, settings, warm_start, {"network": network, "optimizer": optimizer, **functions})
    now = _start(training, checkpoint)
    if now.step < settings.iterations:
        now = _train(training, now, progress, checkpoint, strategy, callback, callback_every)
    finished = now.step == settings.iterations
    times = {"training_seconds": now.seconds, "training_cpu_seconds": now.cpu_seconds}
    return Fit(
        training.model(now.state[0]),
        training.record,
        now.step,
        converged=True,
        stop_reason=f"it took the {now.step:,} steps of its schedule" if finished else "the callback stopped it",
        history=_history(now),
        details=times | {"chosen": training.problem.chosen()},
    )


def _start(training: Training, path: PathLike | None) -> Checkpoint:
    if path is None or not Path(path).exists():
        return Checkpoint.start(training.run, training.first_weights)
    saved = Checkpoint.load(path, training.run)
    if saved.step > training.settings.iterations:
        raise InputError(
            f"The checkpoint {path} is already at step {saved.step}. "
            "Ask for at least that many iterations, or remove the file to start again."
        )
    if training.optimizers:
        training.optimizers.restore(saved.memory)
    return saved


def _train(
    training: Training,
    now: Checkpoint,
    progress: bool,
    path: PathLike | None,
    strategy: Any,
    callback: Callback | None,
    callback_every: int,
) -> Checkpoint:
    from lvbook.paper.step import compile_loop
    from lvbook.support.backend import reproducible

    settings = training.settings
    with reproducible():  # Traced now, or TensorFlow takes a few short runs for one function that keeps retracing.
        graph = compile_loop(training.problem, settings, strategy, training.optimizers)
        loop = graph.get_concrete_function(tuple(now.state), np.zeros((), np.int32), np.zeros((), np.int32))
    stride = int(np.clip(POINTS_BETWEEN_CHECKPOINTS // settings.collocation, 50, 500))
    with tqdm(desc="Algorithm 1", total=settings.iterations, initial=now.step, disable=not progress) as bar:
        while now.step < settings.iterations:
            next_call = min((now.step // callback_every + 1) * callback_every, settings.iterations)
            start, end = now.step, min(now.step + stride, next_call if callback else settings.iterations)
            with reproducible():
                now = _advance(training, loop, now, end, path)
                losses = dict(zip(loss_names(now.run), now.losses[-1].tolist(), strict=True))
                bar.set_postfix(fit=f"{losses['fit']:.1e}", dup=f"{losses['dup']:.1e}", refresh=False)
                bar.update(end - start)
            if callback and end == next_call:
                surface = Surface.of(training.model(now.state[0]), training.quotes, _history(now))
                if callback(end, surface, losses):
                    break
    return now


def _advance(
    training: Training, loop: Callable[..., Any], now: Checkpoint, end: int, path: PathLike | None
) -> Checkpoint:
    """Train up to step `end`, and save the result only if it is finite."""
    clock, cpu = time.perf_counter(), time.process_time()
    state, values = loop(tuple(now.state), np.array(now.step, np.int32), np.array(end, np.int32))
    state, values = np.stack(state), np.asarray(values)
    if not (np.isfinite(values).all() and np.isfinite(state).all()):
        kept = f" The checkpoint {path} still holds step {now.step}." if path and now.step else ""
        own = " and ".join(training.problem.own)
        suspect = f"Look first at your {own}, and at the gradients. " if own else ""
        raise TrainingError(
            f"The loss stopped being finite between steps {now.step} and {end}.{kept} "
            f"{suspect}Lower the learning rate or the λ weights, and look for prices far out of line."
        )
    later = replace(
        now,
        state=state,
        losses=np.concatenate([now.losses, values]),
        seconds=now.seconds + time.perf_counter() - clock,
        cpu_seconds=now.cpu_seconds + time.process_time() - cpu,
        memory=training.optimizers.memory() if training.optimizers else [],
    )
    if path is not None:
        later.save(path)
    return later


def _history(now: Checkpoint) -> dict[str, Array]:
    return {"step": np.arange(now.step), **dict(zip(loss_names(now.run), now.losses.T, strict=True))}
