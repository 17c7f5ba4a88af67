"""The score behind an American chain's curves, rule by rule."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import lvbook
from lvbook.desk.carry import estimate, parity, schedules
from lvbook.desk.carry.model import Carry
from lvbook.desk.carry.pairs import MOST_PAIRS, Pairs
from lvbook.desk.carry.rates import growth_of
from tests.desk.reader.chains import options

CURVES = lvbook.Curves.flat(100, 0.05)
TABLE = options(strikes=range(70, 140, 2)).rename(columns={"years": "maturity"})
TIMES = TABLE["maturity"].unique()


def pairs_of(table=TABLE):
    return Pairs.of(parity.expiries(table), CURVES)


def solved(pairs, **hypothesis):
    carry = Carry(TIMES, 100.0, True, **{"early": False} | hypothesis)
    return estimate.start(carry, pairs, 101 + 0 * TIMES, 0.01, np.zeros(0)).solved()


def test_the_loss_is_students_and_the_weight_is_its_slope():
    z = np.array([0.1, 1, 5, 50])
    density = stats.t(estimate.FREEDOM).logpdf
    np.testing.assert_allclose(estimate.loss(z), 2 * (density(0) - density(z)))
    slope = (estimate.loss(z + 1e-5) - estimate.loss(z - 1e-5)) / 2e-5
    np.testing.assert_allclose(estimate.weight(z), slope / (2 * z), rtol=1e-6)


def test_the_tightest_pair_of_each_run_of_strikes_is_chosen():
    table = TABLE.assign(ask=TABLE["ask"] + (TABLE["strike"] % 4 == 0))
    pairs = pairs_of(table)
    assert np.sum(pairs.maturity == TIMES[-1]) == MOST_PAIRS and np.all(pairs.strike % 4 == 2)
    assert pairs.strike.min() < 75 and pairs.strike.max() > 130


def test_each_strikes_deviation_is_that_of_blacks_formula():
    pairs = pairs_of()
    terms = CURVES.unit(pairs.maturity), CURVES.discount(pairs.maturity), np.zeros((2, len(pairs)))
    true = 0.3 * np.sqrt(pairs.maturity)
    np.testing.assert_allclose(pairs.deviation(*terms), true, rtol=1e-6)
    np.testing.assert_allclose(pairs.deviation(*terms, near=1.05 * true), true, rtol=1e-3)


def test_exact_prices_give_the_rate_and_the_forwards_back():
    fit = solved(pairs_of())
    assert fit.rate.value == pytest.approx(0.05, abs=1e-5)
    np.testing.assert_allclose(fit.curves.forward(TIMES), CURVES.forward(TIMES), rtol=1e-5)


def test_a_quarter_of_the_pairs_can_be_stale():
    pairs = pairs_of()
    stale = replace(pairs, prices=pairs.prices - [[0], [3]] * (np.arange(len(pairs)) % 12 >= 9))
    assert solved(stale).rate.value == pytest.approx(0.05, abs=5e-4)


def test_the_stated_error_of_the_rate_covers_its_scatter():
    pairs, random = pairs_of(), np.random.default_rng(0)
    noisy = [replace(pairs, prices=pairs.prices + pairs.noise * random.normal(size=(2, len(pairs)))) for _ in range(40)]
    rates, errors = np.transpose([solved(one).rate for one in noisy])
    assert 0.4 < np.sqrt(np.mean((rates - 0.05) ** 2)) / errors.mean() < 1.5


def test_a_given_rate_stays_and_a_future_has_no_drift():
    assert solved(pairs_of(), rate=0.03).rate.value == pytest.approx(0.03, abs=1e-6)
    fit = solved(pairs_of(), future=True)
    _, units, discounts, _ = fit.carry.paths(fit.terms)
    np.testing.assert_allclose(units / discounts, np.tile(CURVES.forward(TIMES), (len(units), 1)), rtol=1e-4)


def test_a_looser_hypothesis_pays_for_its_freedom():
    assert solved(pairs_of()).score + 10 < solved(pairs_of(), future=True).score


def test_a_dividend_is_a_drop_of_its_amount():
    carry = Carry(TIMES, 100.0, True, eves=np.array([0.4]), amounts=np.array([2.0]))
    forwards = (100 - 2 * np.exp(-0.05 * 0.4) * (TIMES > 0.4)) * np.exp(0.05 * TIMES)
    curves = estimate.start(carry, pairs_of(), forwards, 0.05, np.array([0.02])).curves
    np.testing.assert_allclose(np.r_[curves.eves, curves.cash], [0.4, 2.0], rtol=2e-3)
    np.testing.assert_allclose(curves.forward(TIMES), forwards)


def test_no_dividend_is_found_in_a_steady_yield():
    paying = TABLE.assign(price=TABLE["price"] - (TABLE["kind"] == "call") * 0.4 * TABLE["maturity"])
    pairs = pairs_of(paying)
    assert not len(schedules.with_dividends(solved(pairs), pairs).carry.eves)


def test_an_ex_date_after_an_expiry_is_not_seen_by_it_when_the_clocks_change():
    times = np.array([4.25, 95.25 + 1 / 24, 200.25]) / 365
    np.testing.assert_array_equal(schedules._eves(91, 4, times)[:2], times[:2])


def test_the_forwards_growth_is_that_between_dividends():
    times = np.arange(1, 13) / 12
    assert growth_of(times, 100 * np.exp(0.04 * times - 0.01 * (np.arange(12) // 3))) == pytest.approx(0.04)
