"""Figures that move in the built book, where `book/_static/lvbook.js` hands these descriptions to Plotly.

Each is also drawn still. That is what Jupyter shows, and a browser without scripts or WebGL.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from lvbook.display import picture
from lvbook.display.figures import on_dark, panels, publish, take_panels
from lvbook.support.arrays import Array
from lvbook.support.files import plain

MOST_NODES = 60  # along each side of a surface: more only makes the page heavier
DASHES = {"--": "dash", ":": "dot", "-.": "dashdot"}


def _short(values: Any) -> Any:
    """Numbers for JSON, to the five digits that a screen can show."""
    return plain(np.vectorize(lambda value: float(f"{value:.5g}"), otypes=[float])(values))


def turnable(
    name: str, caption: str, strike: Array, maturity: Array, value: Array, label: str = picture.LOCAL_VOL
) -> None:
    """A figure of `value` over strike and maturity, which the reader can turn. The arrays broadcast to two axes."""
    grids, scale = picture.thinned(strike, maturity, value, most=MOST_NODES), picture.limits(value)
    picture.landscape(panels(projection="3d"), strike, maturity, value, scale, label)
    surface = {axis: _short(grid) for axis, grid in zip("xyz", grids, strict=True)}
    titles = [picture.STRIKE, picture.MATURITY, label]
    publish(take_panels(), name, caption, moving={"surface": surface, "titles": titles, "scale": scale})


def _describe(axes: Any) -> dict[str, Any]:
    """The lines, labels and limits of a panel."""
    from matplotlib.colors import to_hex

    if axes.collections or axes.images or axes.patches or (axes.get_xscale(), axes.get_yscale()) != ("linear",) * 2:
        raise ValueError("A slider's panels can hold only what axes.plot draws, on linear axes.")
    lines = [
        {
            "x": _short(line.get_xydata()[:, 0]),
            "y": _short(line.get_xydata()[:, 1]),
            "name": "" if line.get_label().startswith("_") else line.get_label(),
            "colours": {"light": to_hex(line.get_color()), "dark": to_hex(on_dark(line.get_color())[0])},
            "dash": None if line.get_linestyle() == "None" else DASHES.get(line.get_linestyle(), "solid"),
            "dots": line.get_marker() != "None",
        }
        for line in axes.lines
    ]
    titles = [axes.get_xlabel(), axes.get_ylabel(), axes.get_title()]
    return {"lines": lines, "titles": titles, "limits": plain([axes.get_xlim(), axes.get_ylim()])}


def slider(
    name: str,
    caption: str,
    label: str,
    stops: Sequence[float],
    draw: Callable[[float], Any],
    still: Sequence[float] = (),
) -> None:
    """A figure with a slider over `stops`. `draw(stop)` makes its `panels` and draws on them with `axes.plot`.

    Each panel keeps the same limits at every stop. The still figure shows the stops in `still`, by default the first
    and the last, and the slider starts at the first of those.
    """
    frames = {}
    for stop in stops:
        draw(stop)
        frames[stop] = take_panels()
    for same in zip(*frames.values(), strict=True):
        limits = np.array([[panel.axes[0].get_xlim(), panel.axes[0].get_ylim()] for panel in same])
        across, up = np.c_[limits.min(axis=(0, 2)), limits.max(axis=(0, 2))]
        for panel in same:
            panel.axes[0].set(xlim=across, ylim=up)
    described = [[_describe(panel.axes[0]) for panel in frame] for frame in frames.values()]
    shown, still = [], still or list(dict.fromkeys([stops[0], stops[-1]]))
    for stop in still:
        for panel in frames[stop]:
            panel.axes[0].set_title(", ".join(filter(None, [panel.axes[0].get_title(), f"{label} = {stop:g}"])))
            shown.append(panel)
    moving = {"stops": [f"{label} = {stop:g}" for stop in frames], "frames": described}
    publish(shown, name, caption, moving=moving | {"start": list(frames).index(still[0])})
