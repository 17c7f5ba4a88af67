"""Every run behind the book's tables, declared once."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from typing import Any

from lvbook.paper.settings import PROFILES
from lvbook.support.errors import InputError

SEEDS = (0, 1, 2)
SYNTHETIC = ("synthetic-3x6", "synthetic-10x20")
DAX = ("dax-2001-08-07", "dax-2001-08-08", "dax-2001-08-09")
SPX = "spx-2019-train"
LAMBDAS = (0.0, 0.5, 1.0, 1.5, 2.0)
LATE_ITERATES = 5
# Standard deviations of the noise that is added to exact quotes, in volatility points, by variant.
NOISE = {f"noise{points:g}": points for points in (0.25, 1.0, 4.0)}
RECIPE_OF = dict.fromkeys(SYNTHETIC, "table1") | dict.fromkeys(DAX, "table2") | {SPX: "table3"}
# A variant changes a run's options or, if it has none here, its data or its tuning.
VARIANTS: dict[str, dict[str, Any]] = {
    "": {},
    "printed": {"ansatz": "printed"},
    "quoted": {"domain": "quoted"},
    "dividends": {},
    "exact": {},
    "tuned": {},
    "maturities": {},
    **{recipe: {"recipe": recipe} for recipe in (*RECIPE_OF.values(), "text")},
    "table2-2048": {"recipe": "table2", "collocation": 2_048},
    "hole": {"domain": "rounded"},
    "collapse": {"domain": "square", "warm_up": 0},
    **{variant: {} for variant in NOISE},
}
# Each baseline's one option that matters, and the values among which held-out training quotes choose.
TUNING: dict[str, tuple[str, tuple[Any, ...]]] = {
    "ssvi": ("wing_limit", (2.0, 4.0)),
    "tikhonov": ("penalty", (0.001, 0.01, 0.1, 1.0, 10.0)),
    "andreasen-huge": ("interpolation", ("cubic", "linear", "constant")),
    "gp": ("noise", (1.0, 10.0, 100.0, 1000.0, 10_000.0)),
    "vol-network": ("tolerance", (0.003, 0.03)),
}
# The same for a baseline whose plain run must stay the paper's method at λ = 0. It is tuned as the variant "tuned".
VARIANT_TUNING: dict[str, tuple[str, tuple[Any, ...]]] = {"price-network": ("lambda_arb", (0.1, 1.0, 10.0, 100.0))}


@dataclass(frozen=True)
class Run:
    """One calibration. `profile` is "default" for the methods that have no profiles."""

    dataset: str
    method: str = "paper"
    profile: str = "laptop"
    lambda_dup: float | None = 1.0
    seed: int = 0
    variant: str = ""

    @property
    def name(self) -> str:
        """The name of its folder."""
        weight = "" if self.lambda_dup is None else f"lambda{self.lambda_dup:g}"
        profile = self.profile if self.profile in PROFILES else ""
        return "_".join(filter(None, [self.dataset, self.method, profile, weight, self.variant, f"seed{self.seed}"]))

    @property
    def checkpoint(self) -> str:
        """The name of its checkpoint. The price network's training is that of the paper's method at λ = 0."""
        return f"{replace(self, method='paper').name}.npz"

    @property
    def tuned(self) -> bool:
        """Whether held-out training quotes choose one of its options."""
        return self.method in (VARIANT_TUNING if self.variant == "tuned" else TUNING)

    @property
    def trials(self) -> dict[Any, str]:
        """The checkpoint of each value that its tuning tries, for a method that keeps any."""
        values = VARIANT_TUNING[self.method][1] if self.tuned and self.method in VARIANT_TUNING else ()
        return {value: f"{self.name}_trial{value:g}.npz" for value in values}

    @property
    def checkpoints(self) -> list[str]:
        """The names of all its checkpoints, in the order of training."""
        return [*self.trials.values(), self.checkpoint]

    @property
    def options(self) -> dict[str, Any]:
        """Its arguments to `calibrate`. A lattice run repeats the paper's, so it follows its table's recipe."""
        given: dict[str, Any] = {"lambda_dup": self.lambda_dup}
        if self.profile in PROFILES:
            recipe = RECIPE_OF.get(self.dataset) if self.profile == "lattice" else "basic"
            given |= {"profile": self.profile, "recipe": recipe}
        return {name: value for name, value in given.items() if value is not None} | VARIANTS[self.variant]

    @property
    def keeps_surface(self) -> bool:
        """Whether its surface is stored: a first seed's is, and so is each one behind the paper's tables."""
        if self.method == "published":  # those weights are not ours to store
            return False
        return self.seed == 0 or (self.method, self.profile, self.variant) == ("paper", "lattice", "")

    @property
    def late_steps(self) -> list[int]:
        """Where its error is measured on the way, if named for a table: 29,200 to 30,000 by 200 at full length."""
        if not self.variant.startswith("table"):
            return []
        last = PROFILES[self.profile]["iterations"]
        return [last - back * max(last // 150, 1) for back in reversed(range(LATE_ITERATES))]

    @property
    def cost(self) -> float:
        """Its rough time in seconds on one core, by which progress is weighed."""
        size = PROFILES.get(self.profile, {"iterations": 0, "collocation": 0}) | VARIANTS[self.variant]
        return 20 + size["iterations"] * (size["collocation"] + 300) * 1.4e-5 * len(self.checkpoints)


def _paper(datasets: Iterable[str], lambdas: Iterable[float]) -> list[Run]:
    return [Run(name, "paper", "lattice", weight, seed) for name in datasets for weight in lambdas for seed in SEEDS]


_ALL = (*SYNTHETIC, *DAX, SPX)
_FAST = [*((name, "") for name in _ALL), *((name, "exact") for name in SYNTHETIC), (SPX, "dividends")]
# The paper at its own size, by data set. The book stores the DAX days, to set beside the lattice.
FULL = {name: Run(name, profile="paper", variant=recipe) for name, recipe in RECIPE_OF.items()}
# Each of these breaks its table's recipe, to show why the recipe is as it is.
HOLE = Run(SYNTHETIC[0], profile="lattice", variant="hole")
COLLAPSE = Run(SPX, profile="lattice", variant="collapse")
# The networks that the paper's authors trained, scored as our own runs are.
AUTHORS = {name: Run(name, "published", "default") for name in _ALL}
# The methods that take seconds, each with its weight on the equation.
_QUICK = (
    *(("spline", None), ("fast", 1.0), ("fast", 0.0)),
    *(("vol-network", 0.0), ("tikhonov", None), ("gp", None), ("ssvi", None)),
)
# The experiments behind the book's pages.
STORED = {
    "table1": _paper(SYNTHETIC, LAMBDAS),
    "table2": _paper(DAX, (0.0, 1.0)),
    "table3": _paper([SPX], (0.0, 1.0)),
    "text": [replace(run, variant="text") for run in _paper([SPX], (0.0, 1.0))],
    "authors": list(AUTHORS.values()),
    "full-dax": [FULL[day] for day in DAX],
    "lessons": [HOLE, COLLAPSE],
    "noise": [Run(SYNTHETIC[1], "paper", "lattice", weight, 0, variant) for variant in NOISE for weight in (0.0, 1.0)],
    "fast": [Run(name, "fast", "default", 1.0, seed, variant) for name, variant in _FAST for seed in SEEDS],
    "spline": [Run(name, "spline", "default", None, 0, variant) for name, variant in _FAST if variant != "exact"],
    "no-equation": [Run(name, "fast", "default", 0.0) for name in _ALL],
    "maturities": [
        Run(name, method, "default", weight, variant="maturities")
        for name in (DAX[0], SPX)
        for method, weight in _QUICK
    ],
    "baselines": [
        *(Run(name, method, "default", 0.0 if "network" in method else None) for method in TUNING for name in _ALL),
        *(Run(name, "price-network", "lattice", 0.0) for name in _ALL),
    ],
}
# With those that can be asked for by name, and that the book does not show.
EXPERIMENTS = STORED | {
    "full": [*FULL.values(), Run(DAX[0], profile="paper")],
    "recipes": [replace(run, profile="laptop") for run in FULL.values()],
    "points": [Run(DAX[1], variant="table2"), Run(DAX[1], variant="table2-2048"), FULL[DAX[1]]],
    "variants": [
        Run(SYNTHETIC[1], variant="printed"),
        *(Run(name, variant="quoted") for name in (SYNTHETIC[1], DAX[0])),
    ],
    "tuned-network": [Run(name, "price-network", lambda_dup=0.0, variant="tuned") for name in _ALL],
}


def select(experiments: Iterable[str] = (), profile: str | None = None, match: str = "*") -> list[Run]:
    """The runs of the named experiments, or of all that the book stores, with every first seed ahead of any second.

    Args:
        experiments: Keys of `EXPERIMENTS`.
        profile: Replaces the profile of each run that has one.
        match: A shell pattern that a run's name must fit. With no experiment named, one that fits no stored run is
            tried on the others.
    """
    names = list(experiments)
    if unknown := [name for name in names if name not in EXPERIMENTS]:
        raise InputError(f"There is no experiment {unknown[0]!r}. Choose from {', '.join(EXPERIMENTS)}.")
    if profile is not None and profile not in PROFILES:
        raise InputError(f"There is no profile {profile!r}. Choose from {', '.join(PROFILES)}.")
    for chosen in [names] if names else [list(STORED), list(EXPERIMENTS)]:
        runs = [run for name in chosen for run in EXPERIMENTS[name]]
        runs = [replace(run, profile=profile) if profile and run.profile in PROFILES else run for run in runs]
        if runs := [run for run in dict.fromkeys(runs) if fnmatchcase(run.name, match)]:
            return sorted(runs, key=lambda run: run.seed)
    raise InputError(f"No run is named like {match!r}. See the names with --list.")
