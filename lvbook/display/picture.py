"""The picture of a local volatility. Each function draws on the matplotlib axes or figure that it is given."""

from typing import Any

import numpy as np

from lvbook.support.arrays import Array
from lvbook.support.days import DAYS_IN_A_YEAR, When
from lvbook.support.errors import InputError
from lvbook.surface.summary import days
from lvbook.surface.table import GridModel
from lvbook.surface.values import Values

MATURITY, STRIKE, LOCAL_VOL = "Maturity (years)", "Strike", "Local volatility"
DEVIATIONS = 4.0
SMOOTH_ROWS, MOST_ROWS = 60, 600  # of a heat map: between σ's jumps, and in all
MOMENT = 1e-6  # as a share of the time: the least that single precision tells apart with ease
SMALLEST_JUMP = 1e-4  # as a share of σ
SHORTEST = 1e-4  # an interval under this share of its time is not halved
ROUNDS = 10  # of halving the intervals in which σ bends most
PROBES = (-3, -2, -1, -0.5, 0, 0.5, 1, 2)  # where jumps and bends are looked for, in deviations from the forward
MESH = 35  # the most nodes along each side of a surface in three dimensions
BEYOND = 0.2  # how far a slice runs past the quotes on each side, as a share of their range in log-strike
HATCHED: dict[str, Any] = {"facecolor": "#ffffff55", "edgecolor": "#999999", "hatch": "////", "linewidth": 0}


def deviation(surface: Values, maturity: Array) -> Array:
    """The standard deviation of the asset's logarithm by `maturity`, roughly: from σ at the forward."""
    ends = np.r_[0.0, surface.breaks]
    middles = (ends[:-1] + ends[1:]) / 2
    variance = np.diff(ends) * surface.local_vol(surface.forward(middles), middles) ** 2
    return np.sqrt(np.interp(maturity, ends, np.r_[0.0, np.cumsum(variance)]))


def crowded_strikes(surface: Values, low: float, high: float, count: int) -> Array:
    """Strikes from `low` to `high`, dense enough at the spot for the narrowest smile, and rounded to be read."""
    scale = deviation(surface, surface.maturities[0])
    ends = np.arcsinh(np.log(np.array([low, high]) / surface.spot) / scale)
    return np.unique(_rounded(surface.spot * np.exp(scale * np.sinh(np.linspace(ends[0], ends[1], count))), 7))


def times_across_jumps(surface: Values, smooth: int, most: int) -> Array:
    """Up to `most` times from 0 to the last maturity, between which σ is close to a straight line.

    Each jump has its own time and one a moment later, and up to `smooth` more times go where σ bends.
    The quoted maturities are added if there is room. If even the jumps are too many, the largest are kept.
    """
    room = most - smooth
    jumps = _jumps(surface)[: (room - 2) // 2]
    times = np.unique(np.r_[0.0, jumps, _just_after(jumps), surface.maturities[-1]])
    if len(with_maturities := np.union1d(times, surface.maturities)) <= room:
        times = with_maturities
    for _ in range(ROUNDS):
        middles = (times[:-1] + times[1:]) / 2
        error = _error_of_chords(surface, times)
        error[np.diff(times) < SHORTEST * middles] = 0
        worst = np.argsort(-error)[: smooth // ROUNDS]
        times = np.union1d(times, _rounded(middles[worst[error[worst] > 0]], 6))
    return times


def _error_of_chords(surface: Values, times: Array) -> Array:
    """For each interval, about how far a straight line in place of σ would move a price, in forward units.

    That is the variance that the line misses, over the standard deviation so far.
    """
    start, end = times[:-1, None], times[1:, None]
    width = deviation(surface, end)
    strike = surface.forward(end) * np.exp(width * PROBES)
    early, middle, late = surface.local_vol(strike, np.array([start, (start + end) / 2, end]))
    missed = abs(middle**2 - ((early + late) / 2) ** 2) * (end - start)
    return (missed * np.exp(-np.square(PROBES) / 4) / width).sum(axis=1)


def _jumps(surface: Values) -> Array:
    """The times before the last maturity at which σ does jump, from the largest jump to the smallest."""
    times = surface.model.times if isinstance(surface.model, GridModel) else surface.breaks
    times = times[_just_after(times) < surface.maturities[-1]][:, None]
    strike = surface.forward(times) * np.exp(deviation(surface, times) * PROBES)
    change = surface.local_vol(strike, _just_after(times)) / surface.local_vol(strike, times)
    size = abs(np.log(change)).max(axis=1)
    order = np.argsort(-size, kind="stable")
    return times[order[size[order] > SMALLEST_JUMP], 0]


def _just_after(times: Array) -> Array:
    return _rounded(times * (1 + MOMENT), 8)


def _rounded(values: Array, digits: int) -> Array:
    return np.array([float(f"{value:.{digits}g}") for value in values.ravel()]).reshape(values.shape)


def sample(surface: Values) -> tuple[Array, Array, Array]:
    """Strikes, maturities and σ over the quoted region, as far as the asset is at all likely to go.

    Each jump of σ has a row on either side of it, so a picture may shade smoothly between the rows.
    """
    first = surface.maturities[0] / (1 if len(surface.maturities) > 1 else 2)
    times = times_across_jumps(surface, SMOOTH_ROWS, MOST_ROWS)
    maturity = np.r_[first, times[times > first]][:, None]
    low, high = likely_strikes(surface, maturity)
    strike, maturity = np.broadcast_arrays(low + (high - low) * np.linspace(0, 1, 101), maturity)
    return strike, maturity, surface.local_vol(strike, maturity)


def likely_strikes(surface: Values, maturity: Array) -> tuple[Array, Array]:
    """The lowest and the highest strike worth showing: quoted by that maturity, and within `DEVIATIONS`."""
    maturities, lowest, highest = surface.quoted.T
    low = np.interp(maturity, maturities, np.minimum.accumulate(lowest))
    high = np.interp(maturity, maturities, np.maximum.accumulate(np.maximum(highest, 1.01 * lowest)))
    forward = surface.forward(maturity)
    if np.all((low < forward) & (forward < high)):
        reach = np.exp(DEVIATIONS * deviation(surface, maturity))
        return np.maximum(low, forward / reach), np.minimum(high, forward * reach)
    return low, high


def averaged(strike: Array, maturity: Array, value: Array) -> tuple[Array, Array, Array]:
    """A `sample` on `MESH` rows, each the root of the mean σ² around its time.

    Picking rows instead would stretch a quiet weekend over the weeks beside it.
    """
    times = maturity[:, 0]
    rows = np.linspace(times[0], times[-1], MESH)
    edges = np.r_[rows[0], (rows[:-1] + rows[1:]) / 2, rows[-1]]
    steps = np.diff(maturity, axis=0) * (value[:-1] ** 2 + value[1:] ** 2) / 2
    variance = np.cumsum(np.insert(steps, 0, 0, axis=0), axis=0)

    def read(at: Array, columns: Array) -> Array:
        return np.column_stack([np.interp(at, times, column) for column in columns.T])

    mean = np.diff(read(edges, variance), axis=0) / np.diff(edges)[:, None]
    return read(rows, strike), rows[:, None], np.sqrt(mean)


def limits(*values: Array) -> tuple[float, float]:
    """A colour scale for all `values` that a few extreme points do not flatten."""
    low, high = np.percentile(np.concatenate([part.ravel() for part in values]), [0, 97])
    return float(low), float(max(high, 1.05 * low))


def heat_map(axes: Any, strike: Array, maturity: Array, value: Array, scale: Any = None, cmap: str = "viridis") -> Any:
    """`value` in colour, between the two ends of `scale`. Returns what a colour bar needs."""
    low, high = scale or limits(value)
    axes.set(xlabel=STRIKE, ylabel=MATURITY)
    axes.grid(False)
    grids = np.broadcast_arrays(strike, maturity, value)
    return axes.pcolormesh(*grids, vmin=low, vmax=high, cmap=cmap, shading="gouraud")


def thinned(*arrays: Array, most: int) -> list[Array]:
    """The arrays, broadcast to two axes, at no more than `most` nodes along each. The edges are kept."""
    grids = np.broadcast_arrays(*arrays)
    keep = np.ix_(*(np.linspace(0, size - 1, min(size, most)).round().astype(int) for size in grids[0].shape))
    return [grid[keep] for grid in grids]


def landscape(
    axes: Any, strike: Array, maturity: Array, value: Array, scale: Any = None, label: str = LOCAL_VOL
) -> Any:
    """`value` on three-dimensional axes."""
    low, high = scale or limits(value)
    axes.set(xlabel=STRIKE, ylabel=MATURITY, zlabel=label)
    axes.view_init(24, -48)
    axes.locator_params(nbins=4)
    # Constrained layout does not see these labels, so they are kept inside the axes' own box.
    axes.set_box_aspect(None, zoom=0.84)
    axes.tick_params(pad=-1, labelsize="small")
    for axis in (axes.xaxis, axes.yaxis, axes.zaxis):
        axis.labelpad = -1
    # Matplotlib's own thinning gives faces of unequal size, and it pads those with memory that it never set.
    # Projecting that memory overflows now and then, with a warning.
    grids = thinned(strike, maturity, value, most=MESH)
    return axes.plot_surface(*grids, cmap="viridis", vmin=low, vmax=high, rstride=1, cstride=1, linewidth=0)


def local_vol(figure: Any, surface: Values) -> None:
    """Local volatility as a heat map, hatched where it is extrapolated, and in three dimensions."""
    (strike, maturity, value), flat = sample(surface), figure.add_subplot(1, 2, 1)
    figure.colorbar(heat_map(flat, strike, maturity, value), ax=flat, label=LOCAL_VOL, extend="max")
    times, first, last = maturity[:, 0], strike[:, 0], strike[:, -1]
    low, high = (np.clip(np.interp(times, surface.maturities, edge), first, last) for edge in surface.quoted.T[1:])
    flat.fill_betweenx(times, first, np.where(times < surface.maturities[0] * (1 - 1e-9), high, low), **HATCHED)
    flat.fill_betweenx(times, high, last, **HATCHED)
    landscape(figure.add_subplot(1, 2, 2, projection="3d"), *averaged(strike, maturity, value), limits(value))


def _across(surface: Values, maturity: float) -> tuple[Array, float, float]:
    """Strikes that run somewhat past the quotes of one maturity, and the lowest and the highest of those."""
    low, high = (float(np.interp(maturity, surface.maturities, edge)) for edge in surface.quoted.T[1:])
    forward = float(surface.forward(maturity))
    width = float(surface.local_vol(forward, maturity)) * maturity**0.5
    margin = np.exp(max(BEYOND * np.log(high / low), width))
    return np.linspace(min(low, forward) / margin, max(high, forward) * margin, 200), low, high


def overlay(axes: Any, surface: Values, when: When, options: dict[str, Any]) -> Any:
    """The panel that `Surface.plot` describes. It sets no limits and no title, since others may share the axes."""
    import matplotlib.pyplot as plt

    maturity = surface.years(np.quantile(surface.maturities, 0.5, method="nearest") if when is None else when)
    if np.ndim(maturity) or not isinstance(axes := plt.gca() if axes is None else axes, plt.Axes):
        raise InputError("plot draws one maturity on one matplotlib Axes, as in plot(ax, '3M'). Call it once for each.")
    strike = _across(surface, float(maturity))[0]
    value, quoted = surface.local_vol(strike, maturity), surface.covers(strike, maturity)
    options.setdefault("label", f"{days(float(maturity))} days")
    (line,) = axes.plot(strike[quoted], value[quoted], **options)
    axes.plot(strike, np.where(quoted, np.nan, value), ":", color=line.get_color(), linewidth=1)
    if surface.model.has_bands:
        band = surface.local_vol_band(strike, maturity)
        axes.fill_between(strike, *band, where=quoted, color=line.get_color(), alpha=0.2, linewidth=0)
    axes.set(xlabel=axes.get_xlabel() or STRIKE, ylabel=axes.get_ylabel() or LOCAL_VOL)
    return axes


def section(axes: Any, surface: Values, maturity: float) -> None:
    """σ against strike at one maturity, with its 90% band if it has one, and hatched beyond the quotes."""
    strike, low, high = _across(surface, maturity)
    value = surface.local_vol(strike, maturity)
    axes.plot(strike, value, color="#0072b2", label="σ")
    if surface.model.has_bands:
        band = surface.local_vol_band(strike, maturity)
        axes.fill_between(strike, *band, color="#0072b2", alpha=0.3, linewidth=0, label="90% band")
    if not surface.covers(np.sqrt(low * high), maturity):
        low = high = float(strike[-1])
    axes.axvspan(strike[0], low, label="Extrapolated", zorder=0, **HATCHED)
    axes.axvspan(high, strike[-1], zorder=0, **HATCHED)
    axes.set(xlabel=STRIKE, xlim=strike[[0, -1]], ylim=(0, 1.4 * value.max()))
    axes.set_title(f"{DAYS_IN_A_YEAR * maturity:.{0 if maturity > 0.01 else 2}f} days", fontsize=10, y=1.0)
    axes.locator_params(nbins=4)


def overview(surface: Values) -> Any:
    """On a new pyplot figure, `local_vol` above a `section` at an early, a middling and a late quoted maturity."""
    import matplotlib.pyplot as plt

    figure = plt.figure(figsize=(10, 7), layout="constrained")
    rows = figure.add_gridspec(2, 1, height_ratios=[4, 3])
    local_vol(figure.add_subfigure(rows[0]), surface)
    chosen = np.unique(np.quantile(surface.maturities, [0.15, 0.5, 0.85], method="nearest"))
    panels = figure.add_subfigure(rows[1]).subplots(1, len(chosen), squeeze=False)[0]
    for axes, maturity in zip(panels, chosen, strict=True):
        section(axes, surface, maturity)
    panels[0].set(ylabel=LOCAL_VOL)
    panels[0].legend(fontsize=8, loc="upper center")
    if "inline" in plt.get_backend():  # Jupyter shows a returned figure, and would show an open one again
        plt.close(figure)
    return figure
