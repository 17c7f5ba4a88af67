"""Forwards and discount factors from put-call parity, C − P = D (F − K)."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from lvbook.support.arrays import Array
from lvbook.surface.resolution import shared_step

NEAREST = 40  # strikes round the money that give the first, outlier-proof line
CUTOFF = 5.0  # multiples of the scatter beyond which a pair has no say
RATE_DRIFT = 0.01  # how far the zero rate may wander over a year of maturity
RATE_RANGE = 0.2  # the prior deviation of a rate that no expiry pins down
ENOUGH_PAIRS = 3
LEAST_SCATTER = 0.05  # of the spreads
PLACEHOLDER = 20.0  # multiples of an expiry's tight spreads beyond which a pair is no market


class Expiry(NamedTuple):
    """One expiry's strikes with both sides, their C − P, the relative noise of each, and their C."""

    maturity: float
    strike: Array
    difference: Array
    noise: Array
    least_scatter: float
    call: Array = np.zeros(0)
    has_spreads: bool = True


def expiries(options: pd.DataFrame) -> list[Expiry]:
    """The pairs of a call and a put with prices in `options`, by expiry."""
    calls, puts = (options[(options["kind"] == kind) & options["price"].notna()] for kind in ("call", "put"))
    pairs = calls.merge(puts, on=["maturity", "strike"]).sort_values(["maturity", "strike"])
    noise = np.hypot(pairs["ask_x"] - pairs["bid_x"], pairs["ask_y"] - pairs["bid_y"])
    typical = noise[noise > 0].median() if (noise > 0).any() else 1.0
    pairs["noise"] = noise.fillna(typical).clip(lower=typical / 10)
    pairs["difference"] = pairs["price_x"] - pairs["price_y"]
    # Mids are rounded to a tick, so a row of them can be perfectly straight and still have the wrong slope.
    has_spreads = bool((noise > 0).any())
    rounding = max(shared_step(options["price"].dropna().to_numpy()) / 3, 1e-9 * options["strike"].median())
    maturities, starts = np.unique(pairs["maturity"], return_index=True)
    parts = np.split(pairs[["strike", "difference", "noise", "price_x"]].to_numpy(float).T, starts[1:], axis=1)
    return [
        Expiry(float(at), strike, difference, width, LEAST_SCATTER if has_spreads else rounding, call, has_spreads)
        for at, (strike, difference, width, call) in zip(maturities, parts, strict=False)
    ]


def trust(noise: Array) -> Array:
    """The weight of each pair in a vote: by its spread, but so that no one pair outvotes the other tight ones."""
    return np.maximum(noise, np.sort(noise)[min(ENOUGH_PAIRS, len(noise)) - 1]) ** -2.0


def _near(expiry: Expiry) -> Array:
    """The pairs nearest the money, without those whose spreads are mere placeholders."""
    near = np.argsort(abs(expiry.difference))[:NEAREST]
    return near[expiry.noise[near] ** 2 * trust(expiry.noise[near]).max() <= PLACEHOLDER**2]


def slope(expiry: Expiry) -> tuple[float, float]:
    """The discount factor that one expiry implies alone, and its standard error."""
    _, strike, difference, noise, least_scatter, *_ = expiry
    if len(strike) < 2:
        return 1.0, np.inf
    near = _near(expiry)
    rise, run = (values[near, None] - values[near] for values in (difference, strike))
    # Siegel's repeated median, which stands up to half the pairs being stale.
    others = ~np.eye(len(near), dtype=bool)
    discount = -np.median(np.median((rise[others] / run[others]).reshape(len(near), -1), axis=1))
    level, error = np.median((difference + discount * strike)[near]), np.inf
    for _ in range(5):
        residual = (difference + discount * strike - level) / noise
        scatter = max(1.5 * np.median(abs(residual[near])), least_scatter)
        weight = np.maximum(1 - (residual / (CUTOFF * scatter)) ** 2, 0) ** 2 / noise**2
        if np.count_nonzero(weight) < 2:
            break
        centred = strike - np.average(strike, weights=weight)
        discount = -np.sum(weight * centred * difference) / np.sum(weight * centred**2)
        level = np.average(difference + discount * strike, weights=weight)
        # Two pairs always line up, and many share their errors, so neither earns full confidence.
        scatter = scatter if len(strike) >= ENOUGH_PAIRS else max(scatter, 1e-3 * np.ptp(strike) / noise.mean())
        error = 3 * scatter / np.sqrt(np.sum(weight * centred**2))
    return float(discount), float(error)


def zero_rates(maturities: Array, estimates: Array, errors: Array) -> tuple[Array, Array]:
    """Rates and their standard errors from the results of `slope`. A short or narrow expiry borrows from others.

    The zero rate is taken for a random walk in maturity, and each expiry for a noisy look at it.
    """
    usable = np.isfinite(errors) & (estimates > 0)
    estimates = np.where(usable, estimates, 1.0)
    rates = -np.log(estimates) / maturities
    variances = np.where(usable, (errors / estimates / maturities) ** 2, 1e6) + 1e-14
    prior = RATE_RANGE**2 + RATE_DRIFT**2 * np.minimum.outer(maturities, maturities)
    inflation = np.ones(len(rates))
    for _ in range(5):
        inverse = np.linalg.inv(prior + np.diag(variances * inflation))
        # An expiry that its neighbours contradict loses its weight: this is its leave-one-out surprise.
        surprise = (inverse @ rates) ** 2 / np.diag(inverse)
        excess = np.maximum(surprise / CUTOFF**2 - 1, 0) * (surprise == surprise.max()) * (len(rates) > 2)
        inflation += 100 * excess / np.diag(inverse) / variances
    gain = np.linalg.solve(prior + np.diag(variances * inflation), prior).T
    return gain @ rates, np.sqrt(np.maximum(np.diag(prior - gain @ prior), 0))


def forward(expiry: Expiry, discount: float) -> float:
    """The forward of one expiry, from the pairs near the money, each weighed by its spread."""
    near = _near(expiry)
    forwards, noise = (expiry.strike + expiry.difference / discount)[near], expiry.noise[near]
    residual = abs(forwards - np.quantile(forwards, 0.5, weights=trust(noise), method="inverted_cdf")) / noise
    kept = residual <= CUTOFF * np.median(residual)
    return float(np.average(forwards[kept], weights=noise[kept] ** -2.0))
