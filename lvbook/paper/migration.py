"""Resuming a checkpoint that a release made, when the same call now stands for other settings.

A run cannot change its loss halfway, so the call keeps the meaning that it had then.
"""

import warnings
from pathlib import Path
from typing import Any

from lvbook.paper.checkpoint import Checkpoint
from lvbook.paper.presets import expand
from lvbook.paper.settings import RECIPES, Settings
from lvbook.support.errors import CalibrationWarning

BASIC = {name: getattr(Settings, name) for name in RECIPES["auto"]}
VERSION_1_RECIPES = RECIPES | {
    "table1": RECIPES["table1"] | {"domain": "rounded"},
    "table3": RECIPES["table3"] | {"domain": "square", "warm_up": 0},
}


def resumed(options: dict[str, Any], profile: str) -> dict[str, Any]:
    """`options` expanded, as they were meant when their checkpoint was begun. `profile` is today's default."""
    # Networks that were trained with K_max at the highest strike would be a poor start for `auto`.
    basic = getattr(options.get("warm_start"), "reach", None) == 0
    expanded = expand(options, {"profile": profile, "recipe": "basic" if basic else "auto"})
    if options.get("checkpoint") is None or not Path(options["checkpoint"]).exists():
        return expanded
    saved = Checkpoint.load(options["checkpoint"]).run

    def fits(meant: dict[str, Any]) -> bool:
        return all(saved.get(name, value) == value for name, value in (BASIC | meant).items() if name not in options)

    earlier = [{"profile": name, "recipe": "basic"} for name in (profile, "laptop")]
    for meant in (expanded, *(expand(options, defaults) for defaults in earlier)):
        if fits(meant):
            return meant
    if fits(meant := expand(options, earlier[-1], VERSION_1_RECIPES)):
        warnings.warn(
            f"The checkpoint {options['checkpoint']} was made under an earlier {options['recipe']}, whose domain is "
            "not the paper's, and resumes under it. Remove the file to use the corrected recipe.",
            CalibrationWarning,
            stacklevel=6,
        )
        return meant
    return expanded
