"""What the repricers share: the problem in forward units, a time grid, and how far the asset can go."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from lvbook.market import black
from lvbook.market.curves import LEAST_DISPLACED
from lvbook.market.quotes import is_call
from lvbook.support.arrays import Array, count, middles, positive
from lvbook.support.errors import InputError

LocalVol = Callable[[Array, Array], ArrayLike]
Curve = Callable[[Array], ArrayLike]

REACH = 6.0  # standard deviations; a normal tail beyond holds one part in 10⁹
WIDEST = 40.0  # in log-moneyness
BREAK_PROBES = 4096  # times at which σ is searched for jumps. Over five years they are under a day apart
SMALLEST_JUMP = 5e-5  # as a share of the two values' sum
MOST_LEVERAGE = 20.0  # of S over S − D. Nearer to the floor than that, a σ that does not vanish there would explode
GAUSS = (0.5 - 12**-0.5, 0.5 + 12**-0.5)


def evaluate(local_vol: LocalVol, strike: Array, time: Array, *, zero: bool = True) -> Array:
    """A caller's σ, which a repricer allows to be `zero`. An unusable value is an error, and is never replaced."""
    given = local_vol(strike, time)
    try:
        sigma = np.broadcast_to(np.asarray(given, dtype=float), strike.shape)
    except (TypeError, ValueError):
        found = f"shape {given.shape}" if isinstance(given, np.ndarray) else type(given).__name__
        raise InputError(
            f"Local volatility was asked for at arrays of shape {strike.shape}, and returned {found}. "
            "Return one number for each strike and time."
        ) from None
    if (bad := ~(np.isfinite(sigma) & (sigma >= 0 if zero else sigma > 0))).any():
        least, remedy = ("not negative", "") if zero else ("positive", " Give it a floor.")
        raise InputError(
            f"Local volatility is {sigma[bad][0]:g} at strike {strike[bad][0]:g} and time {time[bad][0]:g}. It must be "
            f"finite and {least} at every positive strike, beyond the quotes too.{remedy}"
        )
    return sigma


@dataclass(frozen=True)
class Diffusion:
    """dS / S = d log F + σ(S, t) dB, seen in y = log(S / F(t)). σ may jump in time at `breaks`."""

    local_vol: LocalVol
    forward: Curve
    breaks: ArrayLike = ()

    @classmethod
    def of(
        cls, local_vol: LocalVol, forward: Curve, discount: Curve | None, breaks: ArrayLike | None, horizon: float
    ) -> tuple["Diffusion", Curve]:
        """A caller's asset less its cash dividends, with σ's breaks found unless they are given, and the floor D."""
        whole = cls(local_vol, forward)
        floor, eves = whole.find_floor(discount, horizon)
        risky = whole.displaced(floor, eves)
        breaks = risky.find_breaks(horizon) if breaks is None else positive("breaks", breaks, zero=True)
        return replace(risky, breaks=np.union1d(breaks, eves)), floor

    def sigma(self, y: Array, time: Array) -> Array:
        """σ at broadcast `y` and `time`."""
        return evaluate(self.local_vol, *np.broadcast_arrays(np.asarray(self.forward(time)) * np.exp(y), time))

    def on_grid(self, y: Array, times: Array) -> Array:
        """σ at the inner nodes of `y`, with a row for the middle of each step between `times`."""
        return self.sigma(y[1:-1], middles(times)[:, None])

    def variance(self, y: Array, times: Array) -> Array:
        """∫σ² dt over each step between `times`, along that step's row of levels `y`.

        Steps are cut at the breaks, and each piece takes Gauss's two-point rule.
        """
        breaks = positive("breaks", self.breaks, zero=True).ravel()
        edges = np.union1d(times, breaks[(breaks > times[0]) & (breaks < times[-1])])
        step = np.searchsorted(times, edges[:-1], side="right") - 1
        y = np.broadcast_to(y, (len(times) - 1, np.shape(y)[-1]))
        result = np.zeros(y.shape)
        for part in np.array_split(np.arange(len(step)), 1 + len(step) // 256):
            start, length = edges[part, None], np.diff(edges)[part, None]
            for share in GAUSS:
                np.add.at(result, step[part], self.sigma(y[step[part]], start + share * length) ** 2 * length / 2)
        return result

    def deviation(self, maturity: float, y: ArrayLike = 0.0) -> Array:
        """The root of ∫σ² dt up to `maturity`, along each level `y`."""
        breaks = np.ravel(self.breaks)
        edges = np.union1d(np.linspace(0, maturity, 9), breaks[breaks < maturity])
        variance = np.diff(edges) @ self.sigma(np.atleast_1d(y), middles(edges)[:, None]) ** 2
        return np.sqrt(np.maximum(variance, 1e-12))

    def find_breaks(self, horizon: float) -> Array:
        """The times before `horizon` at which σ jumps, for a function that comes with no list of them."""
        y = self.deviation(horizon) * [-1, 0, 1]
        times = horizon * np.linspace(0, 1, BREAK_PROBES)[1:] ** 2
        return _jumps(lambda time: self.sigma(y, time[:, None]), times)[0]

    def find_floor(self, discount: Curve | None, horizon: float) -> tuple[Curve, Array]:
        """D(t) for the cash dividends up to `horizon`, and their times. Each is a sudden fall in the forward.

        With no `discount`, the forward's growth between those falls is taken for interest.
        """
        times = horizon * np.linspace(0, 1, BREAK_PROBES) ** 2
        eves, after = _jumps(lambda time: np.broadcast_to(self.forward(time), time.shape)[:, None], times)
        high, low = np.asarray(self.forward(eves)), np.asarray(self.forward(after))

        def due(time: Array) -> Array:
            return np.asarray(time)[..., None] < after

        def implied(time: Array) -> Array:
            return np.where(due(time), 1, low / high).prod(axis=-1) / self.forward(time)

        value = discount or implied
        cash = np.broadcast_to(np.maximum(high - low, 0) * value(eves), eves.shape)
        return lambda time: due(time) @ cash / np.asarray(value(time)), eves

    def displaced(self, floor: Curve, eves: Array) -> "Diffusion":
        """The diffusion of S − D, for the `floor` D that the cash dividends after `eves` set. See `market.curves`.

        Both move by the same money, so its volatility is σ S / (S − D).
        """
        if not len(eves):
            return self

        def local_vol(level: Array, time: Array) -> Array:
            strike = level + floor(time)
            return evaluate(self.local_vol, strike, time) * np.minimum(strike / level, MOST_LEVERAGE)

        return Diffusion(
            local_vol, lambda time: np.subtract(self.forward(time), floor(time)), np.union1d(self.breaks, eves)
        )

    def reach(self, maturity: float) -> tuple[float, float]:
        """The levels below and above the forward that the asset hardly passes before `maturity`.

        Distance is counted in local standard deviations, so a volatile wing gets a wider grid.
        """
        levels = np.r_[0.0, np.geomspace(1e-5, WIDEST, 100)]
        ends = []
        for side in (-1.0, 1.0):
            y = deviation = distance = 0.0
            # Outward in blocks, so that σ is not asked for at levels far out of reach.
            for block in np.array_split(np.arange(1, len(levels)), 20):
                deviations = self.deviation(maturity, side * levels[block])
                distances = distance + np.cumsum((levels[block] - levels[block - 1]) / deviations)
                last = min(int(np.searchsorted(distances, REACH)), len(block) - 1)
                y, deviation, distance = levels[block[last]], deviations[last], distances[last]
                if distance >= REACH:
                    break
            ends.append(side * min(y + deviation**2 / 2, WIDEST))
        return ends[0], ends[1]


@dataclass(frozen=True)
class Options:
    """European options, flattened and in forward units."""

    shape: tuple[int, ...]
    y: Array
    intrinsic: Array
    unit: Array
    maturities: Array
    slot: Array  # each option's position in `maturities`

    @classmethod
    def of(cls, strike: ArrayLike, maturity: ArrayLike, kind: ArrayLike, forward: Curve, discount: Curve) -> "Options":
        """Check and broadcast a caller's arguments."""
        given = np.broadcast_arrays(positive("strike", strike), positive("maturity", maturity), is_call(kind))
        strike, maturity, call = (array.ravel() for array in given)
        if not strike.size:
            raise InputError("There are no options to price. Give at least one strike and maturity.")
        level = positive("forward", forward(maturity))
        y = np.log(strike / level)
        unit = level * positive("discount", discount(maturity))
        maturities, slot = np.unique(maturity, return_inverse=True)
        return cls(given[0].shape, y, black.intrinsic(y, call), unit, maturities, slot)

    def in_money(self, values: Array) -> Array:
        """`values` in forward units, as money and in the caller's shape."""
        return (self.unit * values).reshape(self.shape)


def problem(
    local_vol: LocalVol,
    strike: ArrayLike,
    maturity: ArrayLike,
    kind: ArrayLike,
    forward: Curve,
    discount: Curve,
    breaks: ArrayLike | None,
) -> tuple[Diffusion, Options]:
    """A caller's arguments as a repricer takes them: with σ's breaks found, and displaced by any cash dividends."""
    options = Options.of(strike, maturity, kind, forward, discount)
    diffusion, floor = Diffusion.of(local_vol, forward, discount, breaks, options.maturities[-1])
    maturity = options.maturities[options.slot].reshape(options.shape)
    strike = np.asarray(strike, float)
    lowered = strike - floor(maturity)
    kept = np.maximum(lowered, LEAST_DISPLACED * strike)
    options = Options.of(kept, maturity, kind, diffusion.forward, discount)
    # A call struck under the floor is sure to be exercised, and gains the rest of its strike's fall.
    rest = (is_call(kind) * (kept - lowered) / diffusion.forward(maturity)).ravel()
    return diffusion, replace(options, intrinsic=options.intrinsic + rest)


def _jumps(function: Callable[[Array], Array], times: Array) -> tuple[Array, Array]:
    """The moments just before and just after each jump of `function`, which gives a row for each of the `times`.

    Halving an interval halves a smooth change across it, and leaves a jump whole in one of the halves.
    """
    start, end = times[:-1], times[1:]
    while len(start) and (end - start).max() > 1e-12 * times[-1]:
        middle = (start + end) / 2
        values = np.array([function(start), function(middle), function(end)])
        early, late = np.max(abs(np.diff(values, axis=0)) / np.maximum(values[1:] + values[:-1], 1e-300), axis=2)
        jumps = np.maximum(early, late) > np.maximum(3 * np.minimum(early, late), SMALLEST_JUMP)
        start, end = np.where(early > late, [start, middle], [middle, end])[:, jumps]
    return start, end


def increasing_times(times: ArrayLike) -> Array:
    """The times at which a caller wants to see the paths."""
    times = np.atleast_1d(positive("times", times, zero=True))
    if times.ndim != 1 or not times.size or times[-1] == 0 or (np.diff(times) <= 0).any():
        raise InputError("times must be one increasing list of years that ends above zero.")
    return times


def pairs_of(paths: int, least: int) -> int:
    """The antithetic pairs in a caller's number of paths."""
    if count("paths", paths, least) % 2:
        raise InputError(f"paths must be even, because they come in antithetic pairs, not {paths}.")
    return paths // 2


def time_grid(maturities: Array, steps: int) -> tuple[Array, Array]:
    """About `steps` steps from 0 that land exactly on each maturity, and the position of each landing.

    Steps are even in √t up to the first maturity, where prices move like √t, and lengthen after it.
    """
    scale = 3 * np.sqrt(maturities[0])
    knots = np.arcsinh(np.sqrt(np.r_[0.0, maturities]) / scale)
    counts = np.maximum(np.round(steps * np.diff(knots) / knots[-1]), 1).astype(int)
    landings = np.cumsum(counts)
    times = (scale * np.sinh(np.interp(np.arange(landings[-1] + 1), np.r_[0, landings], knots))) ** 2
    times[landings] = maturities
    return np.maximum.accumulate(times), landings
