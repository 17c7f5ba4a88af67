"""What a call's `profile` and `recipe` stand for."""

from typing import Any

from lvbook.paper.settings import PROFILES, RECIPES
from lvbook.support.errors import InputError

PROFILE_OF_SAMPLING = {"lattice": "lattice", "random": "laptop"}


def expand(options: dict[str, Any], defaults: dict[str, str], recipes: dict[str, Any] = RECIPES) -> dict[str, Any]:
    """`options`, with the settings of its profile and its recipe in their place. `defaults` names one of each."""
    profile = PROFILE_OF_SAMPLING.get(str(options.get("sampling")), defaults["profile"])
    options = defaults | {"profile": profile} | options
    if callable(options.get("ansatz")):  # its author knows k by the highest strike
        options.setdefault("reach", 0.0)
    for option, presets in (("profile", PROFILES), ("recipe", recipes)):
        if (preset := options.pop(option)) not in presets:
            raise InputError(f"There is no {option} {preset!r}. Choose from {', '.join(presets)}.")
        options = presets[preset] | options
    return options
