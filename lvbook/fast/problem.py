"""The fast method as a least-squares problem: its points, its residuals and their weights."""

from dataclasses import asdict
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from lvbook.fast import graphs
from lvbook.fast.least_squares import Block
from lvbook.fast.model import SHAPES, SIZE, WING, FastModel, Frame, time_in_intervals
from lvbook.fast.settings import Settings
from lvbook.market import black
from lvbook.market.quotes import Quotes
from lvbook.support.arrays import Array

PRICE_SCALE = 0.005  # the miss that counts as one unit, in standard deviations of the asset
SPREAD_POWER = 0.5  # misses count in the root of the spread: halfway between RMSE and "inside the spread"
EQUATION, ROUGHNESS = 30.0, 0.1  # the factors on those residuals, at lambda_dup = smoothness = 1
TIME_ROUGHNESS = 0.25  # a term structure is natural, so change in time costs less than curvature in strike
WEIGHT_DECAY = 1e-6
FIRST_WEIGHTS = 0.6  # of the usual 1 / √inputs: nearly linear networks interpolate scarce quotes better
CLOCK_STIFFNESS = 1.0  # for each year, so that a day may run fast or slow and a quarter may not
SPREAD_NOISE, LEAST_NOISE = (0.25, 0.03)  # the least scatter granted to a quote: in spreads, and in price scales
NEAR, FAR = 2.0, 3.0  # the two halves of the points: in standard deviations, and in multiples of WING
MOST_KNOTS = 64
OVERHANG = 1.05  # points reach past the horizon, because the clock may run fast
GOLDEN = (5**0.5 - 1) / 2


class Points(NamedTuple):
    """Collocation points: the networks' input jet, (y, T), and the roughness measured at each."""

    jet: Array
    place: Array
    bend: Array


def frame_of(quotes: Quotes) -> Frame:
    """The scales of `quotes`."""
    return Frame(quotes.typical_vol(), float(quotes.maturity.max()), float(quotes.maturity.min()))


def draw(frame: Frame, size: int, random: np.random.Generator) -> Points:
    """A randomly shifted lattice of points, half near the money and half far into the wings."""
    index = np.arange(size)
    first, second = ((index + random.random(size)) / size, (index // 4 * GOLDEN + random.random(4)[index % 4]) % 1)
    # Even in √T at first and in log T later, so that days and years both get their share.
    scale = 3 * np.sqrt(frame.offset)
    time = (scale * np.sinh(first * np.arcsinh(np.sqrt(OVERHANG * frame.horizon) / scale))) ** 2
    shifted = time + frame.offset
    deviations = np.where(index % 2, NEAR * ndtri(0.001 + 0.998 * second), FAR * WING * (2 * second - 1))
    y = deviations * frame.vol * np.sqrt(shifted) - frame.vol**2 * time / 2
    # Half the points measure curvature in y, and the other half change in T.
    bend, across = np.zeros((4, size)), index % 4 < 2
    bend[1], bend[3] = TIME_ROUGHNESS * shifted * ~across, frame.vol**2 * shifted * across
    return Points(frame.inputs(y, time, derivatives=True), np.stack([y, time]), bend)


def price_scales(quotes: Quotes, frame: Frame) -> Array:
    """The miss, in money, that counts as one unit for each quote."""
    scale = np.ones(len(quotes))
    spread = quotes.ask - quotes.bid
    known = spread > 0
    if known.any():
        typical = np.median(spread[known])
        scale = (np.maximum(np.where(known, spread, typical), typical / 10) / typical) ** SPREAD_POWER
    scale *= np.sqrt(np.mean(scale**-2))
    return PRICE_SCALE * quotes.spot * frame.vol * np.sqrt(2 * np.median(quotes.maturity)) * scale


class Problem:
    """The residuals as functions of one vector: the clock's log rates, then each network's weights."""

    def __init__(self, quotes: Quotes, settings: Settings, frame: Frame) -> None:
        self.frame, self.settings = frame, settings
        self.y, self.maturity, self.target = quotes.log_moneyness, quotes.maturity, quotes.time_value()
        scale = price_scales(quotes, frame)
        self.scale = scale / quotes.curves.unit(quotes.maturity)
        self.noise = np.fmax(SPREAD_NOISE * (quotes.ask - quotes.bid) / scale, LEAST_NOISE)
        maturities = np.unique(quotes.maturity)
        self.knots = maturities[:: -int(np.ceil(len(maturities) / MOST_KNOTS))][::-1]
        self.spans = time_in_intervals(self.knots, quotes.maturity)
        clock = len(self.knots)
        self.prices, self.networks = slice(0, clock + SIZE), slice(clock, None)
        self.vols = slice(clock + SIZE, None)
        lengths = np.diff(self.knots, prepend=0.0)
        self.ridge = np.r_[CLOCK_STIFFNESS * lengths, np.full(2 * SIZE, WEIGHT_DECAY)]

    def start(self, random: np.random.Generator, previous: FastModel | None) -> Array:
        """Yesterday's weights or a nearly flat surface, on a clock that runs true."""
        weights = [previous.price_weights, previous.vol_weights] if previous else []
        for rows, columns in [] if previous else SHAPES * 2:
            weights.append(random.normal(0, FIRST_WEIGHTS * rows**-0.5 if columns > 1 else 1e-3, rows * columns))
        return np.concatenate([np.zeros(len(self.knots)), *weights])

    def model(self, parameters: Array) -> FastModel:
        """The model that `parameters` describe."""
        rates, price_weights, vol_weights = np.split(parameters, [len(self.knots), self.vols.start])
        return FastModel(
            **asdict(self.frame),
            knots=self.knots,
            log_rates=rates,
            price_weights=price_weights,
            vol_weights=vol_weights,
        )

    def misses(self, parameters: Array, linearise: bool = False) -> tuple[Array, ...]:
        """Each quote's miss over its scale and, with `linearise`, the Jacobian in the columns `prices`."""
        rates = np.exp(parameters[: len(self.knots)])
        time = self.spans @ rates
        jet = self.frame.inputs(self.y, time, derivatives=linearise)
        weights = parameters[len(rates) : self.prices.stop]
        u, *slopes = (part.numpy() for part in graphs.quoted(linearise)(weights, jet[:1]))
        deviation = self.frame.vol * np.exp(u) * np.sqrt(time)
        miss = (black.time_value(self.y, deviation) - self.target) / self.scale
        if not linearise:
            return (miss,)
        by_time = np.sum(slopes[1] * jet[1], axis=1) + 0.5 / time
        jacobian = np.hstack([by_time[:, None] * self.spans * rates, slopes[0]])
        jacobian *= (black.vega(self.y, deviation) * deviation / self.scale)[:, None]
        return miss, jacobian

    def constraints(self, parameters: Array, points: Points, one_way: bool, linearise: bool = False) -> list[Array]:
        """The weighted residuals of the equation and of roughness, then with `linearise` their Jacobians."""
        weights = parameters[self.networks].reshape(2, SIZE)
        parts = graphs.collocated(linearise)(weights, *points, np.array(self.frame.vol), np.array(float(one_way)))
        size = points.place.shape[1]
        factors = (
            EQUATION * np.sqrt((self.settings.lambda_dup or 1) / size),
            ROUGHNESS * np.sqrt(2 * self.settings.smoothness / size),
        )
        return [factors[index % 2] * np.asarray(part) for index, part in enumerate(parts)]

    def residuals(self, parameters: Array, points: Points, trust: Array, one_way: bool) -> list[Array]:
        """The residuals of the quotes, the equation and roughness."""
        miss = self.misses(parameters)[0]
        return [miss * trust / np.sqrt(len(miss)), *self.constraints(parameters, points, one_way)]

    def blocks(self, parameters: Array, points: Points, trust: Array, one_way: bool) -> list[Block]:
        """`residuals` with their Jacobians."""
        miss, jacobian = self.misses(parameters, linearise=True)
        weight = trust / np.sqrt(len(miss))
        jacobian *= weight[:, None]
        equation, roughness, *jacobians = self.constraints(parameters, points, one_way, linearise=True)
        return [
            Block(miss * weight, jacobian, self.prices),
            Block(equation, jacobians[0], self.networks),
            Block(roughness, jacobians[1], self.vols),
        ]
