"""The options of Algorithm 1."""

from dataclasses import dataclass
from typing import Any

from lvbook.paper.network import Architecture
from lvbook.support.arrays import count, positive
from lvbook.support.errors import InputError

FULL_SIZE = 16_384  # the paper's M2
PROFILES: dict[str, dict[str, Any]] = {
    "smoke": {"iterations": 300, "collocation": 256},
    "lattice": {"iterations": 30_000, "collocation": 377, "sampling": "lattice"},
    "laptop": {"iterations": 30_000, "collocation": 512},
    "paper": {"iterations": 30_000, "collocation": FULL_SIZE},
}
# What lies behind each of the paper's tables. The authors' scripts changed between them, so no one setting does.
# Table 1's domain is the paper's text. Table 3's is inferred from where the authors' networks obey the equation.
RECIPES: dict[str, dict[str, Any]] = {
    "table1": {"ansatz": "released", "domain": "square", "warm_up": 2_000, "edge_points": 128, "bias": "last"},
    "table2": {"ansatz": "printed", "domain": "square", "warm_up": 0, "edge_points": 128, "bias": "last"},
    "table3": {"ansatz": "plain", "domain": "rounded", "warm_up": 2_000, "edge_points": 128, "bias": "last"},
    "basic": {},  # the defaults of `Settings`
}
# The paper as printed is what lies behind Table 2. It is silent on edge points and the bias, which are the code's.
RECIPES["text"] = RECIPES["table2"]
# The default. The arbitrage penalty fights exact puts, and paths leave the quoted strikes.
RECIPES["auto"] = RECIPES["text"] | {"kind": "call", "reach": 3.0}
CHOICES = {
    "kind": ("commoner", "call", "put"),
    "ansatz": ("released", "printed", "plain"),
    "domain": ("quoted", "rounded", "strip", "square"),
    "bias": ("first", "last"),
    "sampling": ("random", "lattice"),
}


@dataclass(frozen=True)
class Settings:
    """Options of `method="paper"`. `calibrate` starts from the `lattice` profile, and from the `auto` recipe.

    Attributes:
        lambda_dup: The weight of Dupire's equation in the price network's loss.
        lambda_ini: The weight of the initial condition.
        lambda_arb: The weight of the arbitrage penalty.
        iterations: Steps of both optimisers.
        collocation: M2, the points inside the domain at each step. A lattice needs a Fibonacci number.
        initial_points: M1, the points drawn on the line t = 0 at each step.
        ansatz: The m in π = A (1 − exp(−m N)). "printed" is the paper's text: 1 − k for calls, and k for puts,
            whose A is the strike. "released" has 1 for calls, as behind Table 1 only, and k for puts, as in the
            authors' SPX script. "plain" has m = 1 for both, which is the form that their stored SPX weights fit.
        domain: Where points are drawn: the "strip" of quoted k from t = 0, the "quoted" ranges of both k
            and t, those ranges "rounded" outward to 0.01, or the unit "square". With "quoted" and "rounded",
            nothing ties σ down before the first maturity.
        learning_rate: Adam's first rate.
        decay: What the rate is divided by.
        decay_every: Steps between divisions.
        warm_up: Steps for which the volatility network learns at a tenth of the rate.
        seed: Fixes the first weights and every draw.
        edge_points: Further collocation points on each of the domain's four edges. A lattice gives the edges
            the weight that so many would have at full size, and spends 112 points on them.
        bias: Which of the two layers around the residual blocks has a bias, the "first" or the "last".
        sampling: The collocation points are "random", as in the paper, or a weighted "lattice", which estimates the
            loss of the paper's 16,384 random points from far fewer.
        width: Units in each layer of both networks.
        blocks: Residual blocks, of two layers each.
        activation: "tanh", "sigmoid", "softplus", "silu" or "gelu".
        kind: What the price network fits: "call", "put", or the "commoner" of the two. Parity converts the others.
        reach: How many standard deviations of the last maturity K_max lies above the forward, so that the unit
            square holds the paths and calls are nearly worthless at k = 1. With 0 it is the highest strike.
    """

    lambda_dup: float = 1.0
    lambda_ini: float = 1.0
    lambda_arb: float = 1.0
    iterations: int = 30_000
    collocation: int = 512
    initial_points: int = 128
    ansatz: str = "released"
    domain: str = "strip"
    learning_rate: float = 1e-3
    decay: float = 1.1
    decay_every: int = 2_000
    warm_up: int = 2_000
    seed: int = 0
    edge_points: int = 0
    bias: str = "first"
    sampling: str = "random"
    width: int = 64
    blocks: int = 3
    activation: str = "tanh"
    kind: str = "commoner"
    reach: float = 0.0

    def __post_init__(self) -> None:
        for name in ("lambda_dup", "lambda_ini", "lambda_arb", "learning_rate", "decay", "reach"):
            number = positive(name, getattr(self, name), zero=name not in ("learning_rate", "decay"))
            object.__setattr__(self, name, float(number))
        for name in ("iterations", "collocation", "initial_points", "decay_every", "warm_up", "seed", "edge_points"):
            least = 0 if name in ("warm_up", "seed", "edge_points") else 1
            object.__setattr__(self, name, count(name, getattr(self, name), least))
        for name, choices in CHOICES.items():
            if getattr(self, name) not in choices:
                raise InputError(f"{name} must be one of {', '.join(choices)}, not {getattr(self, name)!r}.")
        if self.sampling == "lattice":
            fibonacci_before(self.collocation)
        Architecture(self.width, self.blocks, self.activation)  # which refuses what it cannot be

    @property
    def architecture(self) -> Architecture:
        """The form of both networks."""
        return Architecture(int(self.width), int(self.blocks), self.activation)


def fibonacci_before(points: int) -> int:
    """The Fibonacci number before `points`, which is the stride of a lattice of that size."""
    before, number = 1, 1
    while number < points:
        before, number = number, before + number
    if number != points:
        raise InputError(
            f"A lattice has a Fibonacci number of points, so collocation cannot be {points:,}. "
            f'Give {before:,} or {number:,}, or the profile "laptop" for random points.'
        )
    return before
