"""The terms of a `Carry` that best explain the pairs, by reweighted Gauss-Newton steps.

They minimise twice a negative log posterior, in which every error follows Student's t with ν degrees of freedom:

    score = Σ_pairs vᵢ [ρ(zᵢ / sⱼ) + log sⱼ²] + Σ_expectations ρ(surprise),   ρ(z) = (ν + 1) log(1 + z² / ν).

Here zᵢ is a pair's residual over its noise, and sⱼ the scatter of its expiry, which is estimated too. The share vᵢ lets
an expiry count as a few independent pairs. Since ρ grows like a logarithm, a stale pair has almost no say.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from lvbook.desk.carry.dividends import with_spot
from lvbook.desk.carry.model import Carry, Terms
from lvbook.desk.carry.pairs import Pairs
from lvbook.desk.carry.rates import Estimate
from lvbook.market.curves import Curves
from lvbook.support.arrays import Array

FREEDOM = 2.0  # ν. The scatter then withstands a third of the pairs being stale
MOST_VOTES = 6  # the independent pairs that an expiry is worth at most
LEAST_SCATTER = 0.2  # of the noise: below it, no hypothesis is better than another
TELLING = 4.0  # the `odds` at which the prices overrule a presumption, or the simpler hypothesis
STEPS, STEPS_PER_SLOPE = 12, 3
SETTLED = 0.05  # the fall in the score that a step promises, at which the steps end
LONGEST_STEP = 0.03  # in any term
BUMP = 2e-4
SKEW_LOSS = 0.5  # the lattice's error in the rate, over the rate times the slope of σ √T in log K
DIVIDEND_LOSS = 0.1  # and over the share of the spot that the largest dividend pays


def loss(z: Array) -> Array:
    """ρ(z)."""
    return (FREEDOM + 1) * np.log1p(z**2 / FREEDOM)


def weight(z: Array) -> Array:
    """ρ′(z) / 2z: the weight with which least squares takes the same step as ρ."""
    return (FREEDOM + 1) / (FREEDOM + z**2)


@dataclass(frozen=True)
class Fit:
    """A hypothesis at some terms, and what parity makes of the pairs there.

    Attributes:
        premiums: Those of the calls and of the puts, and `deviation` the σ √T that they were priced at.
        rate_error: The standard error of the rate.
    """

    carry: Carry
    terms: Terms
    pairs: Pairs
    residual: Array
    premiums: Array
    deviation: Array
    rate_error: float = np.inf

    @classmethod
    def at(cls, carry: Carry, terms: Terms, pairs: Pairs) -> "Fit":
        """The state at `terms`, with no guess of the premiums."""
        return cls(carry, terms, pairs, *carry.parity(terms, pairs, np.zeros((2, len(pairs))), None)).moved(0.0)

    def moved(self, step: Array | float) -> "Fit":
        """The state after a step in the terms."""
        terms = self.terms.moved(np.asarray(step))
        residual, premiums, deviation = self.carry.parity(terms, self.pairs, self.premiums, self.deviation)
        return replace(self, terms=terms, residual=residual, premiums=premiums, deviation=deviation)

    @property
    def curves(self) -> Curves:
        """The forwards and the discount factors."""
        return self.carry.curves(self.terms)

    def curves_from(self, spot: float) -> Curves:
        """The curves to report: from a stated `spot`, and with the dividends after the last expiry."""
        return with_spot(self.carry.final_curves(self.terms), spot)

    @property
    def rate(self) -> Estimate:
        """The flat rate."""
        return Estimate(float(self.terms.rate), self.rate_error)

    @property
    def score(self) -> float:
        """The score above, plus the log variance of each gap's yield, so that a looser hypothesis pays for it."""
        votes, scatter = self._scatter()
        misfit = votes @ (loss(self.residual / self.pairs.noise / scatter) + 2 * np.log(scatter))
        matrix, target, error = self.carry.expectations(self.terms)
        surprise = loss((matrix @ self.terms.flat() - target) / error).sum()
        return float(misfit + surprise + 2 * np.log(self.carry.gap_errors()).sum())

    def solved(self, steps: int = STEPS) -> "Fit":
        """The state at the least score, or after `steps` steps towards it."""
        state = self
        for count in range(steps):
            if count % STEPS_PER_SLOPE == 0:
                slopes = state._slopes()
            hessian, gradient = state._normal_equations(slopes)
            covariance = np.linalg.inv(hessian)
            step = -covariance @ gradient
            state = state.moved(step / max(abs(step).max() / LONGEST_STEP, 1))
            state = replace(state, rate_error=float(np.sqrt(covariance[1, 1])))
            if count and -gradient @ step < SETTLED:
                break
        return state

    def _scatter(self) -> tuple[Array, Array]:
        """vᵢ and sⱼ for each pair. The scatter is the fixed point of s² = least² + mean(weight(z / s) z²)."""
        _, slot, counts = np.unique(self.pairs.maturity, return_inverse=True, return_counts=True)
        z = self.residual / self.pairs.noise

        def mean(values: Array) -> Array:
            return (np.bincount(slot, values) / counts)[slot]

        scatter = np.exp(mean(np.log(np.hypot(z, LEAST_SCATTER))))
        for _ in range(6):
            scatter = np.sqrt(LEAST_SCATTER**2 + mean(weight(z / scatter) * z**2))
        return np.minimum(MOST_VOTES / counts, 1)[slot], scatter

    def _slopes(self) -> Array:
        """∂residual/∂terms. An expiry sees only its own uⱼ, so one bump serves them all. q moves no price."""
        size, shared = len(self.terms.flat()), 3 + len(self.terms.amounts)
        base, slopes = self.moved(0.0).residual, np.zeros((len(self.pairs), size))
        free = [0] * (not self.carry.future) + [1] * (self.carry.rate is None)
        for term in (*free, *(range(3, shared) if self.carry.amounts is None else ())):
            slopes[:, term] = (self.moved(BUMP * np.eye(size)[term]).residual - base) / BUMP
        own = shared + np.searchsorted(self.carry.times, self.pairs.maturity)
        slopes[np.arange(len(own)), own] = (self.moved(BUMP * (np.arange(size) >= shared)).residual - base) / BUMP
        if self.carry.future:
            slopes[:, 0] = -slopes[:, shared:].sum(axis=1)
        return slopes

    def _normal_equations(self, slopes: Array) -> tuple[Array, Array]:
        """Half the score's Gauss-Newton Hessian, and half its gradient."""
        votes, scatter = self._scatter()
        matrix, target, error = self.carry.expectations(self.terms)
        errors = np.r_[self.pairs.noise * scatter, error]
        z = np.r_[self.residual, matrix @ self.terms.flat() - target] / errors
        rows = np.vstack([slopes, matrix]) / errors[:, None]
        weighted = rows.T * (np.r_[votes, np.ones(len(error))] * weight(z))
        return weighted @ rows, weighted @ z


def odds(one: Fit, other: Fit) -> float:
    """How much better `one` scores. Expiries share the model's errors, so n of them count as √n."""
    return float((other.score - one.score) / np.sqrt(len(one.carry.times)))


def widened(rate: Estimate, fit: Fit | None) -> Estimate:
    """The `rate` with an error that allows for the lattice's premiums, and for dividends that few expiries hide."""
    errors = [rate.error, 1e-4]
    if fit is not None and (last := fit.pairs.maturity == fit.carry.times[-1]).sum() > 2:
        steepness = np.polyfit(np.log(fit.pairs.strike[last]), fit.deviation[last], 1)[0]
        errors += [SKEW_LOSS * steepness * rate.value, DIVIDEND_LOSS * fit.terms.amounts.max(initial=0)]
        if fit.carry.amounts is None and not fit.carry.future:
            paid = fit.terms.yields[-1] + fit.terms.amounts.sum()
            errors.append(paid / max(fit.carry.times[-1], 0.5) / len(fit.carry.times) ** 2)
    return Estimate(rate.value, math.hypot(*errors))


def start(carry: Carry, pairs: Pairs, forwards: Array, rate: float, amounts: Array) -> Fit:
    """The state with these `forwards`, whatever yields they take. `amounts` are over the level."""
    terms = Terms(0.0, rate if carry.rate is None else carry.rate, 0.0, amounts, np.zeros(len(carry.times)))
    discounts, paid = np.exp(-terms.rate * carry.times), carry.paths(terms)[3][0]
    yields = -np.log((forwards if carry.future else discounts * forwards + paid) / carry.level)
    return Fit.at(carry, terms._replace(yields=yields), pairs)
