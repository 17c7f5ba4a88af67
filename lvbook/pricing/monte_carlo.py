"""Monte Carlo under a local volatility, with an estimate of its own bias.

Every path is walked twice on one Brownian motion, the second time with half the steps, and the difference in a
price estimates the bias of the steps. It uses nothing from the PDE, so each repricer can check the other. Paths
come in antithetic pairs and in batches, and only running sums are kept, so memory does not grow with their number.
TensorFlow walks the paths, on a GPU if there is one.
"""

import warnings
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from lvbook.pricing.bias import BiasWarning, Estimate
from lvbook.pricing.diffusion import Curve, Diffusion, LocalVol, Options, increasing_times, pairs_of
from lvbook.pricing.paths import walk
from lvbook.pricing.scheme import refinements
from lvbook.support.arrays import Array, count

PATHS = 1_000_000
STEPS, MOST_STEPS = 100, 3200  # where the search for enough steps starts, and where it gives up
GROUPS = 32  # of paths, whose scatter gives the noise in the bias
DOUBT, EARLY_DOUBT = 2.5, 4.0  # a bias counts for what exceeds this many of its own standard errors
ROUND_OFF = 1e-7  # in forward units: paths are in single precision
STILL = 1e-13  # a variance of the asset below this is lost in the rounding of its sums, so it is no control
PROBES, PROBE_TIMES = np.linspace(-2, 2, 5), 8  # the strikes, in deviations, by which `simulate` judges its steps


def price(
    local_vol: LocalVol,
    strike: ArrayLike,
    maturity: ArrayLike,
    kind: ArrayLike,
    *,
    forward: Curve,
    discount: Curve,
    paths: int = PATHS,
    steps: int | None = None,
    seed: int = 0,
    breaks: ArrayLike = (),
) -> tuple[Array, Array]:
    """Prices of European options and their standard errors, with the asset as control variate.

    The standard error measures sampling noise alone. If the time steps leave a larger bias than that in any
    price, a `BiasWarning` says so. `estimate` returns the bias too.

    Args:
        local_vol: σ(strike, time), on NumPy arrays.
        strike: Strikes. They broadcast with `maturity` and `kind`.
        maturity: Years to expiry.
        kind: "call" or "put".
        forward: F(maturity).
        discount: The discount factor, as a function of maturity.
        paths: An even number of paths.
        steps: Steps in time, about: each maturity gets at least two. By default they double from 100 until
            every bias is within its standard error, or until doubling would take them well past 3,200.
        seed: Fixes the draws.
        breaks: The times at which σ may jump, such as `Surface.breaks`.
    """
    options = Options.of(strike, maturity, kind, forward, discount)
    found = estimate(Diffusion(local_vol, forward, breaks), options, paths=paths, steps=steps, seed=seed)
    return found.price, found.stderr


def estimate(
    diffusion: Diffusion, options: Options, *, paths: int = PATHS, steps: int | None = None, seed: int = 0
) -> Estimate:
    """What `price` computes, with the bias and the steps taken."""
    return _run(diffusion, options, options.maturities, pairs_of(paths, least=6), steps, seed)


def simulate(
    local_vol: LocalVol,
    times: ArrayLike,
    *,
    forward: Curve,
    paths: int,
    steps: int | None = None,
    seed: int = 0,
    breaks: ArrayLike = (),
) -> Array:
    """The asset at increasing `times`, in shape (paths, times). Rows 2i and 2i + 1 are an antithetic pair.

    The steps are chosen and judged as in `price`, by European options within two deviations of the forward at up
    to eight of the `times`. Your own payoff may be more sensitive than they are.
    """
    times, pairs = increasing_times(times), pairs_of(paths, least=2)
    first, diffusion = int(times[0] == 0), Diffusion(local_vol, forward, breaks)
    result = np.ones((2 * pairs, len(times)))

    def keep(done: int, slot: int, levels: Array) -> None:
        result[2 * done : 2 * done + levels.size, first + slot] = levels.T.ravel()

    probed = times[np.unique(np.linspace(first, len(times) - 1, PROBE_TIMES).round().astype(int)), None]
    strike = np.asarray(forward(probed)) * np.exp([PROBES * diffusion.deviation(time) for time in probed[:, 0]])
    _run(diffusion, Options.of(strike, probed, "call", forward, np.ones_like), times[first:], pairs, steps, seed, keep)
    result *= np.asarray(forward(times))
    return result


def _run(
    diffusion: Diffusion,
    options: Options,
    times: Array,
    pairs: int,
    steps: int | None,
    seed: int,
    keep: Callable[[int, int, Array], None] | None = None,
) -> Estimate:
    """Price `options`, whose maturities are among `times`, and show `keep` the paths at each of those."""
    order, seed = np.argsort(options.y), count("seed", seed, 0)
    members = [order[options.maturities[options.slot[order]] == time] for time in times]
    floor = options.in_money(np.full(len(order), ROUND_OFF))
    for coarse, fine in refinements(diffusion, times, STEPS if steps is None else count("steps", steps)):
        last = steps is not None or fine.steps > 0.75 * MOST_STEPS
        sums, gaps = np.zeros((5, len(order))), np.zeros((3, min(GROUPS, pairs), len(order)))
        for done, slot, levels in walk(coarse, fine, pairs, seed):
            if keep:
                keep(done, slot, levels[1])
            if len(chosen := members[slot]):
                strikes = np.exp(options.y[chosen])
                passed = np.searchsorted(strikes, levels)
                sums[:, chosen] += _pair_sums(levels[1], strikes, passed[1])
                gaps[..., chosen] += _gap_sums(levels, strikes, passed, gaps.shape[1])
            if slot == len(times) - 1:
                # Judged after each batch against the final standard error, so that too few steps cost little.
                found, share = _summarise(sums, gaps, options, fine.steps), (done + levels.shape[2]) / pairs
                biased = found.sure_bias(DOUBT if share == 1 else EARLY_DOUBT) > found.stderr * share**0.5 + floor
                if biased.any() and not last:
                    break
        if last or not biased.any():
            break
    if biased.any():
        warnings.warn(_complaint(found, biased, options, diffusion.forward), BiasWarning, stacklevel=4 - bool(keep))
    return found


def _summarise(sums: Array, gaps: Array, options: Options, steps: int) -> Estimate:
    """From the totals of `_pair_sums` and of `_gap_sums`."""
    pairs = gaps[0, :, 0].sum()
    payoff, payoff_2, cross, asset, asset_2 = sums / pairs
    covariance, asset_variance = cross - payoff * asset, asset_2 - asset**2
    slope = np.divide(covariance, asset_variance, out=np.zeros_like(covariance), where=asset_variance > STILL)
    call = payoff - slope * (asset - 1)
    variance = np.maximum(payoff_2 - payoff**2 - slope * covariance, 0) / max(pairs - 2, 1)
    # With the asset as control, the put's estimate is the call's plus parity, and has the same error.
    value = call - np.maximum(-np.expm1(options.y), 0) + options.intrinsic
    bias = (gaps[1] - slope * gaps[2]) / gaps[0]
    noise = bias.std(axis=0, ddof=1) / len(bias) ** 0.5 if len(bias) > 2 else np.full(len(value), np.inf)
    money = options.in_money
    return Estimate(money(value), money(np.sqrt(variance)), money(bias.mean(axis=0)), money(noise), steps)


def _complaint(found: Estimate, biased: Array, options: Options, forward: Curve) -> str:
    worst = int(np.argmax(np.where(biased, found.sure_bias(DOUBT) - found.stderr, -np.inf)))
    maturity = options.maturities[options.slot[worst]]
    strike = np.asarray(forward(maturity)) * np.exp(options.y[worst])
    return (
        f"With {found.steps:,} time steps, the bias of Monte Carlo exceeds its standard error for {biased.sum():,} of "
        f"{biased.size:,} European options. At strike {strike:.6g} and maturity {maturity:.3g} it is about "
        f"{found.bias.flat[worst]:.2g}, against {found.stderr.flat[worst]:.2g}. Give more steps, such as "
        f"steps={4 * found.steps}, or price European options with the PDE."
    )


def _pair_sums(levels: Array, strikes: Array, passed: Array) -> Array:
    """Over pairs, the sums of P, P², P A, A and A², for P the mean call payoff and A the mean asset.

    A payoff is linear in the asset above its strike, so sums over the paths above each of the sorted
    `strikes` give every option at once, with no array of paths × strikes. `passed` counts the strikes
    below each path.
    """
    asset = levels.mean(axis=0)

    def above(bins: Array, *weights: Array | None) -> list[Array]:
        counts = (np.bincount(bins, weight, len(strikes) + 1) for weight in weights)
        return [np.cumsum(binned[::-1])[-2::-1] for binned in counts]

    flat, both = levels.ravel(), np.tile(asset, 2)
    n, s, s_2, a, s_a = above(passed.ravel(), None, flat, flat**2, both, flat * both)
    n_pair, a_pair, product = above(passed.min(axis=0), None, asset, levels[0] * levels[1])
    squares = s_2 - 2 * strikes * s + strikes**2 * n
    products = product - 2 * strikes * a_pair + strikes**2 * n_pair
    sums = (s - strikes * n) / 2, (squares + 2 * products) / 4, (s_a - strikes * a) / 2
    return np.stack(np.broadcast_arrays(*sums, asset.sum(), np.square(asset).sum()))


def _gap_sums(levels: Array, strikes: Array, passed: Array, groups: int) -> Array:
    """For each group of pairs: its size, and the sums of P and of A under the coarse scheme less the fine one."""
    group = np.arange(levels.shape[2]) % groups
    bins = (passed + group * (len(strikes) + 1)).ravel()
    sign = np.broadcast_to(np.array([0.5, -0.5])[:, None, None], levels.shape)
    n, s = (
        np.bincount(bins, weight.ravel(), groups * (len(strikes) + 1)).reshape(groups, -1)[:, ::-1].cumsum(1)[:, ::-1]
        for weight in (sign, sign * levels)
    )
    size = np.bincount(group, minlength=groups)[:, None]
    return np.stack(np.broadcast_arrays(size, s[:, 1:] - strikes * n[:, 1:], s[:, :1]))
