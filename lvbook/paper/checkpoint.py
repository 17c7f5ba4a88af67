"""The whole state of a training run, and its file."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lvbook.paper.network import Architecture
from lvbook.support.arrays import Array
from lvbook.support.errors import InputError
from lvbook.support.files import PathLike, damaged, pack, unpack, write_atomic

FORMAT_VERSION = 2  # version 1 has only the paper's network, Adam and the four losses
LOSSES = ("fit", "ini", "arb", "dup")
# What a checkpoint that does not name these settings ran with.
IMPLIED = {"edge_points": 0, "bias": "first", "sampling": "random", "width": 64, "blocks": 3, "activation": "tanh"}
IMPLIED |= {"kind": "commoner", "reach": 0.0}


def loss_names(run: dict[str, Any]) -> tuple[str, ...]:
    """The columns of a run's losses."""
    return (*LOSSES, "penalty") if run.get("penalty") else LOSSES


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """Everything that the next step depends on.

    Attributes:
        run: What makes this run itself: the settings that shape a step, and checksums of its inputs.
        state: The weights and Adam's two moments, each with a row for each network.
        losses: A row for each step taken, in the order of `LOSSES`, and then the caller's penalty if there is one.
        seconds: Time on the clock so far, over all sittings.
        cpu_seconds: Processor time so far.
        scores: Errors measured along the way, by step, which later weights could not give back.
        memory: The variables of a caller's own optimisers, which leave Adam's moments at zero.
    """

    run: dict[str, Any]
    state: Array
    losses: Array
    seconds: float = 0.0
    cpu_seconds: float = 0.0
    scores: dict[str, float] = field(default_factory=dict)
    memory: list[Array] = field(default_factory=list)

    @property
    def step(self) -> int:
        """The steps taken."""
        return len(self.losses)

    @classmethod
    def start(cls, run: dict[str, Any], weights: Array) -> "Checkpoint":
        """The state before the first step."""
        zeros = np.zeros_like(weights)
        return cls(run, np.stack([weights, zeros, zeros]), np.zeros((0, len(loss_names(run))), np.float32))

    def save(self, path: PathLike) -> None:
        """Write the checkpoint atomically."""
        header = {"run": self.run, "seconds": self.seconds, "cpu_seconds": self.cpu_seconds, "scores": self.scores}
        arrays = {"state": self.state, "losses": self.losses}
        arrays |= {f"memory.{place}": value for place, value in enumerate(self.memory)}
        write_atomic(path, pack("checkpoint", FORMAT_VERSION, header, arrays))

    @classmethod
    def load(cls, path: PathLike, run: dict[str, Any] | None = None) -> "Checkpoint":
        """Read a checkpoint, and refuse it if it belongs to another run than `run`."""
        header, arrays = unpack(path, "checkpoint", FORMAT_VERSION)
        try:
            its_run: dict[str, Any] = IMPLIED | dict(header["run"])
            size = -1 if its_run.get("network") else sum(Architecture(its_run["width"], its_run["blocks"]).sizes)
            state = arrays["state"].reshape(3, 2, size)
            losses = arrays["losses"].reshape(-1, len(loss_names(its_run)))
            memory = [arrays[f"memory.{place}"] for place in range(len(arrays) - 2)]
            times = header["seconds"], header["cpu_seconds"]
            saved = cls(its_run, state, losses, *times, dict(header.get("scores", {})), memory)
        except (KeyError, ValueError, TypeError):
            raise damaged(path, "checkpoint", "a part is missing or has the wrong size") from None
        if different := [name for name, value in (run or {}).items() if saved.run.get(name) != value]:
            raise InputError(
                f"The checkpoint {path} is from a run with other {', '.join(different)}. "
                "Repeat that run's options to resume it, or remove the file to start again."
            )
        return saved
