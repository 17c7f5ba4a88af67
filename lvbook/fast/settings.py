"""The options of the fast method."""

from dataclasses import dataclass

from lvbook.support.arrays import count, positive


@dataclass(frozen=True)
class Settings:
    """Options of `method="fast"`.

    Attributes:
        smoothness: The weight of the roughness of local volatility. Lower fits closer and wiggles more.
        lambda_dup: The weight of Dupire's equation. At 0 prices are fitted alone, and local volatility
            is derived afterwards.
        tolerance: The fit has converged when the loss falls by less than this share in a step, on average
            over the last few.
        max_steps: Where to give up if it has not.
        collocation: The points drawn at each step.
        robust: Whether quotes far out of line with their neighbours lose their weight.
        quick_warm_stop: Whether a warm start stops at five times the tolerance, judged over fewer steps.
        seed: Fixes the first weights and every draw.
    """

    smoothness: float = 1.0
    lambda_dup: float = 1.0
    tolerance: float = 0.003
    max_steps: int = 300
    collocation: int = 1_000
    robust: bool = True
    seed: int = 0
    quick_warm_stop: bool = True

    def __post_init__(self) -> None:
        for name in ("smoothness", "lambda_dup", "tolerance"):
            object.__setattr__(self, name, float(positive(name, getattr(self, name), zero=True)))
        for name, least in (("max_steps", 1), ("collocation", 100), ("seed", 0)):
            object.__setattr__(self, name, count(name, getattr(self, name), least))
