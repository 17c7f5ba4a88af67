"""Monte Carlo under a local volatility, with an estimate of its own bias.

Paths come in independent groups, and the scatter of the groups' means gives the standard error. Every path is walked
twice on one Brownian motion, the second time with half the steps, and the difference in a price estimates the bias of
the steps. It uses nothing from the PDE, so each repricer can check the other. TensorFlow draws the paths, walks them
and sums the options' payoffs, on a GPU if there is one. It does so in batches, so memory does not grow with the paths.
"""

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from lvbook.pricing import draws, payoffs
from lvbook.pricing.bias import BiasWarning, Estimate
from lvbook.pricing.diffusion import Curve, Diffusion, LocalVol, Options, increasing_times, pairs_of, problem
from lvbook.pricing.paths import Batch, Draws, walk
from lvbook.pricing.scheme import refinements
from lvbook.support.arrays import Array, count, positive, rms
from lvbook.support.errors import InputError

PATHS, MOST_PATHS = 2**16, 2**20
NOISE = 3e-5  # of the forward: the RMS standard error above which options get more than the default's paths
STEPS, MOST_STEPS = 100, 3200  # where the search for enough steps starts, and where it gives up
DOUBT, EARLY_DOUBT = 2.5, 4.0  # a bias counts for what exceeds this many of its own standard errors
ROUND_OFF = 1e-7  # single precision's worst, as a share of an option's forward or of a caller's price
PROBES, PROBE_TIMES = np.linspace(-2, 2, 5), 8  # the strikes, in deviations, by which `simulate` judges its steps


def price(
    local_vol: LocalVol,
    strike: ArrayLike,
    maturity: ArrayLike,
    kind: ArrayLike,
    *,
    forward: Curve,
    discount: Curve,
    paths: int | None = None,
    steps: int | None = None,
    seed: int = 0,
    breaks: ArrayLike | None = None,
) -> tuple[Array, Array]:
    """Prices of European options and their standard errors, from Sobol's points, with the asset as control variate.

    The standard error measures sampling noise alone. If the time steps leave a larger bias than that in any
    price, a `BiasWarning` says so. `estimate` returns the bias too.

    Args:
        local_vol: σ(strike, time), on NumPy arrays.
        strike: Strikes. They broadcast with `maturity` and `kind`.
        maturity: Years to expiry.
        kind: "call" or "put".
        forward: F(maturity). A sudden fall in it is a cash dividend.
        discount: The discount factor, as a function of maturity.
        paths: An even number of paths. A power of two makes the most of Sobol's points. By default 65,536, and up to
            a million where σ is so rough that the RMS standard error exceeds 0.003% of the forward.
        steps: Steps in time, about: each maturity gets at least two. By default they double from 100 until
            every bias is within its standard error, or until doubling would take them well past 3,200.
        seed: Fixes the draws.
        breaks: The times at which σ may jump, such as `Surface.breaks`. By default σ is probed for them.
    """
    diffusion, options = problem(local_vol, strike, maturity, kind, forward, discount, breaks)
    found = estimate(diffusion, options, paths=paths, steps=steps, seed=seed)
    return found.price, found.stderr


def estimate(
    diffusion: Diffusion, options: Options, *, paths: int | None = None, steps: int | None = None, seed: int = 0
) -> Estimate:
    """What `price` computes, with the bias and the steps taken."""
    measure, pairs = partial(payoffs.european, options), pairs_of(PATHS if paths is None else paths, least=6)
    found, biased = _refine(diffusion, options.maturities, measure, draws.sobol, pairs, steps, seed)
    if paths is None and (shortfall := (rms(found.stderr) / NOISE) ** 2) > 1:
        pairs = min(pairs * 2 ** int(np.ceil(np.log2(shortfall))), MOST_PATHS // 2)
        found, biased = _refine(diffusion, options.maturities, measure, draws.sobol, pairs, steps, seed)
    _warn(found, biased, options, diffusion.forward, stacklevel=4)
    figures = found.price + options.intrinsic, np.hypot(found.stderr, ROUND_OFF / 3), found.bias, found.bias_stderr
    price, stderr, bias, bias_stderr = map(options.in_money, figures)
    return Estimate(price, stderr, bias, bias_stderr, found.steps)


def value(
    local_vol: LocalVol,
    payoff: payoffs.Payoff,
    times: ArrayLike,
    *,
    forward: Curve,
    floor: ArrayLike = 0.0,
    paths: int = PATHS,
    steps: int | None = None,
    seed: int = 0,
    breaks: ArrayLike | None = None,
) -> Estimate:
    """The `price` of your own payoff, with its `stderr` and `bias`. The steps double until that bias is in the noise.

    `payoff(paths)` gets the asset at increasing `times`, as a NumPy array in shape (paths, times), a batch at a time.
    It returns each path's present value, by NumPy's functions or TensorFlow's, and from that path alone, since paths
    have unequal weights. `floor` is added to the asset at each of the `times`, for cash dividends to come that
    `forward` leaves out. The other arguments are those of `price`.
    """
    if not callable(payoff):
        raise InputError(f"payoff must be a function of the paths, not {type(payoff).__name__}.")
    times, pairs = increasing_times(times), pairs_of(paths, least=6)
    diffusion, levels = _asset(local_vol, times, forward, floor, breaks)
    measure = partial(payoffs.own, payoff, *levels)
    found, biased = _refine(diffusion, times[times > 0], measure, draws.sobol, pairs, steps, seed, unit=0)
    if biased.any():
        warnings.warn(
            f"With {found.steps:,} time steps, the bias of Monte Carlo is about {found.bias[0]:.2g}, against a "
            f"standard error of {found.stderr[0]:.2g}. Give more steps, such as steps={4 * found.steps}.",
            BiasWarning,
            stacklevel=2,
        )
    return Estimate(found.price.item(), found.stderr.item(), found.bias.item(), found.bias_stderr.item(), found.steps)


def simulate(
    local_vol: LocalVol,
    times: ArrayLike,
    *,
    forward: Curve,
    floor: ArrayLike = 0.0,
    paths: int,
    steps: int | None = None,
    seed: int = 0,
    breaks: ArrayLike | None = None,
) -> Array:
    """The asset at increasing `times`, in shape (paths, times). Rows 2i and 2i + 1 are an antithetic pair.

    The pairs are independent, so their scatter gives a standard error. The steps are chosen and judged by European
    options within two deviations of the forward at up to eight of the `times`. Your own payoff may be more sensitive
    than they are: `value` judges by the payoff itself, and has less noise. The arguments are those of `value`.
    """
    times, pairs = increasing_times(times), pairs_of(paths, least=2)
    diffusion, levels = _asset(local_vol, times, forward, floor, breaks)
    forward, later = diffusion.forward, times[times > 0]
    probed = np.unique(np.linspace(0, len(later) - 1, PROBE_TIMES).round().astype(int))
    moneyness = np.exp([PROBES * diffusion.deviation(time) for time in later[probed]])
    maturity = later[probed, None]
    options = Options.of(moneyness * np.asarray(forward(maturity)), maturity, "call", forward, np.ones_like)
    result = np.empty((pairs, 2, len(times)))

    def keep(batch: Batch) -> Array:
        result[batch.pair[batch.weight > 0]] = payoffs.prices(*levels, batch).reshape(-1, 2, len(times))
        return payoffs.european(options, batch._replace(landed=[batch.landed[slot] for slot in probed]))

    found, biased = _refine(diffusion, later, keep, draws.independent, pairs, steps, seed)
    _warn(found, biased, options, forward, stacklevel=3)
    return result.reshape(-1, len(times))


def _refine(
    diffusion: Diffusion,
    times: Array,
    measure: Callable[[Batch], Array],
    normals: Draws,
    pairs: int,
    steps: int | None,
    seed: int,
    unit: float = 1,
) -> tuple[Estimate, Array]:
    """The means of what `measure` sums, and which are biased. Unless `steps` are given, they double until none is."""
    seed = count("seed", seed, 0)
    for coarse, fine in refinements(diffusion, times, STEPS if steps is None else count("steps", steps)):
        last = steps is not None or fine.steps > 0.75 * MOST_STEPS
        sums, weights = np.zeros(()), np.zeros(draws.GROUPS)
        for batch in walk(coarse, fine, normals, pairs, seed):
            sums, weights = sums + measure(batch), weights + batch.weight.sum(axis=1)
            found = Estimate.of(sums[:, :, :pairs], weights[:pairs, None], fine.steps)
            share = min((batch.pair.max() + 1) / pairs, 1)
            # Judged after each batch against the final standard error, so that too few steps cost little.
            allowed = found.stderr * share**0.5 + ROUND_OFF * np.maximum(abs(found.price), unit)
            biased = found.sure_bias(DOUBT if share == 1 else EARLY_DOUBT) > allowed
            if biased.any() and not last:
                break
        if last or not biased.any():
            break
    return found, biased


def _asset(
    local_vol: LocalVol, times: Array, forward: Curve, floor: ArrayLike, breaks: ArrayLike | None
) -> tuple[Diffusion, tuple[Array, Array]]:
    """The diffusion of the asset less its cash dividends, and at each of the `times` its forward and their value."""
    if np.shape(floor) not in ((), times.shape):
        raise InputError(f"floor must be one number, or one for each of the {len(times)} times.")
    whole = positive("forward", forward(times))
    diffusion, cash = Diffusion.of(local_vol, forward, None, breaks, times[-1])
    return diffusion, (whole - cash(times), positive("floor", floor, zero=True) + cash(times))


def _warn(found: Estimate, biased: Array, options: Options, forward: Curve, stacklevel: int) -> None:
    """Name the worst of the `biased` options, if there are any. `found` is in forward units."""
    if not biased.any():
        return
    worst = np.argmax(np.where(biased, (found.sure_bias(DOUBT) - found.stderr) * options.unit, -np.inf))
    maturity, unit = options.maturities[options.slot[worst]], options.unit[worst]
    strike = np.asarray(forward(maturity)) * np.exp(options.y[worst])
    warnings.warn(
        f"With {found.steps:,} time steps, the bias of Monte Carlo exceeds its standard error for {biased.sum():,} of "
        f"{biased.size:,} European options. At strike {strike:.6g} and maturity {maturity:.3g} it is about "
        f"{unit * found.bias[worst]:.2g}, against {unit * found.stderr[worst]:.2g}. Give more steps, such as "
        f"steps={4 * found.steps}, or price European options with the PDE.",
        BiasWarning,
        stacklevel=stacklevel,
    )
