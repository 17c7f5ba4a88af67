import warnings

import numpy as np
import pytest

import lvbook
from lvbook.market import synthetic
from lvbook.pricing import monte_carlo, pde
from lvbook.pricing.bias import BiasWarning
from lvbook.pricing.diffusion import Diffusion, Options, time_grid
from lvbook.pricing.draws import GROUPS
from lvbook.pricing.paths import WIDTH
from lvbook.support.arrays import rms
from tests.support import ROOT, black_scholes

CURVES = lvbook.Curves.flat(1000, 0.04, 0.015)
GIVEN = {"forward": CURVES.forward, "discount": CURVES.discount}
STRIKES = np.array([700, 1000, 1300])

pytestmark = pytest.mark.filterwarnings("error::lvbook.pricing.bias.BiasWarning")


def skewed(strike, time):
    return 0.3 - 0.2 * np.tanh(4 * np.log(strike / 1000))


def estimate(local_vol, **options):
    terms = Options.of(STRIKES, 1.0, "put", CURVES.forward, CURVES.discount)
    return monte_carlo.estimate(Diffusion(local_vol, CURVES.forward), terms, **options)


def test_errors_against_black_scholes_are_the_size_of_the_standard_error():
    strike, kind = np.array([800, 1000, 1300]), ["put", "call", "call"]
    exact = black_scholes(strike, 0.8, kind, 0.3, 1000, 0.04, 0.015)
    runs = [
        monte_carlo.price(lambda *_: 0.3, strike, 0.8, kind, **GIVEN, paths=4000, steps=3, seed=s) for s in range(80)
    ]
    scores = np.array([(price - exact) / error for price, error in runs])
    np.testing.assert_allclose(scores.std(axis=0), 1, atol=0.25)
    np.testing.assert_allclose(scores.mean(axis=0), 0, atol=0.4)


def test_agrees_with_the_equation_on_a_surface_that_is_not_flat():
    options = (synthetic.true_local_vol, np.array([600, 1000, 2000]), np.array([[0.31], [1.27]]), "call")
    price, error = monte_carlo.price(*options, **GIVEN, paths=200_000, steps=150)
    assert (abs(price - pde.price(*options, **GIVEN)) < 4 * error + 0.05).all()


def test_the_control_variate_removes_the_noise_of_a_deep_call():
    _, error = monte_carlo.price(lambda *_: 0.2, 100, 1.0, "call", **GIVEN, paths=1000, steps=2)
    assert error < 1e-3


def test_steps_land_on_each_maturity():
    maturities = np.array([0.003, 0.0031, 0.7, 9.99])
    times, landings = time_grid(maturities, 20)
    assert list(times[landings]) == list(maturities) and (np.diff(times) > 0).all()


def test_paths_are_seeded_antithetic_martingales():
    def paths(seed):
        return monte_carlo.simulate(
            lambda *_: 0.2, [0, 0.5, 1], forward=CURVES.forward, paths=40_000, steps=4, seed=seed
        )

    asset = paths(1)
    assert np.array_equal(asset, paths(1)) and not np.array_equal(asset, paths(2))
    np.testing.assert_allclose(asset.mean(axis=0), CURVES.forward([0, 0.5, 1]), rtol=1e-3)
    np.testing.assert_allclose(asset[::2, 2] * asset[1::2, 2], CURVES.forward(1) ** 2 * np.exp(-0.04), rtol=1e-5)


def test_the_bias_falls_at_second_order_and_its_estimate_covers_it():
    def gentle(strike, time):
        return 0.4 - 0.3 * np.tanh(np.log(strike / 1000))

    exact = pde.price(gentle, STRIKES, 1.0, "put", **GIVEN)
    with pytest.warns(BiasWarning, match="With (8|16) time steps.*strike .*steps=(32|64)"):
        few, more = (estimate(gentle, paths=2_000_000, steps=steps) for steps in (8, 16))
    error = few.price - exact
    assert rms(error) > 2 * rms(few.stderr) and rms(error) < rms(few.bias) < 5 * rms(error) and error @ few.bias > 0
    assert rms(few.bias) / rms(more.bias) > 2.8


def test_a_rougher_surface_gets_more_steps_and_the_right_price():
    def rough(strike, time):
        return 0.4 - 0.3 * np.tanh(15 * np.log(strike / 1000))

    smooth, found = (estimate(local_vol, paths=60_000) for local_vol in (skewed, rough))
    assert smooth.steps == monte_carlo.STEPS < found.steps
    assert (abs(found.price - pde.price(rough, STRIKES, 1.0, "put", **GIVEN)) < 3.5 * found.stderr).all()


def test_the_search_for_steps_ends_in_a_warning(monkeypatch):
    monkeypatch.setattr(monte_carlo, "MOST_STEPS", 200)
    with pytest.warns(BiasWarning, match="With 200 time steps"):
        estimate(lambda strike, time: np.where(strike < 950, 2.0, 0.1), paths=20_000)


def test_simulate_warns_of_too_few_steps_and_keeps_only_its_last_attempt(monkeypatch):
    with pytest.warns(BiasWarning):
        monte_carlo.simulate(skewed, [0.5, 1], forward=CURVES.forward, paths=100_000, steps=4)
    monkeypatch.setattr(monte_carlo, "STEPS", 4)
    asset = monte_carlo.simulate(skewed, [0, 0.5, 1], forward=CURVES.forward, paths=100_000)
    payoff = CURVES.discount(1) * np.maximum(1000 - asset[:, 2], 0).reshape(-1, 2).mean(axis=1)
    assert abs(payoff.mean() - pde.price(skewed, 1000, 1.0, "put", **GIVEN)) < 3 * payoff.std() / len(payoff) ** 0.5


def test_variance_that_jumps_within_a_step_is_counted_in_full():
    def weekdays(strike, time):
        return np.where(365 * time % 7 < 5, 0.3, 0.02)

    breaks, vol = np.arange(365) / 365, np.sqrt((5 * 0.3**2 + 2 * 0.02**2) / 7)
    price, error = monte_carlo.price(
        weekdays, STRIKES, 364 / 365, "put", **GIVEN, paths=400_000, steps=2, breaks=breaks
    )
    assert (abs(price - black_scholes(STRIKES, 364 / 365, "put", vol, 1000, 0.04, 0.015)) < 3.5 * error).all()


@pytest.mark.parametrize("paths", [2, 4, 6, 2 * GROUPS * WIDTH + 2])
def test_any_even_number_of_paths_can_be_simulated(paths):
    asset = monte_carlo.simulate(lambda *_: 0.2, [0.1, 0.2], forward=CURVES.forward, paths=paths, steps=4)
    assert asset.shape == (paths, 2) and (asset[:, 0] != CURVES.forward(0.1)).all()


def test_reprice_records_the_bias_and_the_steps(chain_surface, chain_quotes):
    with pytest.warns(BiasWarning):
        table = lvbook.reprice(chain_surface, chain_quotes, paths=200_000, steps=12)
    solved = lvbook.reprice(chain_surface, chain_quotes, "pde", steps=None)
    assert 12 <= table.attrs["steps"] <= 16 and solved["bias"].isna().all()
    assert np.corrcoef(table["bias"], table["repriced"] - solved["repriced"])[0, 1] > 0.5


@pytest.mark.slow
@pytest.mark.market
def test_the_stored_fast_spx_surface_agrees_with_its_pde_figure_or_warns():
    surface = lvbook.load(ROOT / "data" / "runs" / "spx-2019-train_fast_lambda1_seed0" / "surface.npz")
    quotes = lvbook.dataset("spx-2019-test")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", BiasWarning)
        table = lvbook.reprice(surface, quotes, paths=200_000)
    gap = rms(table["repriced"] - lvbook.reprice(surface, quotes, "pde")["repriced"])
    assert any(warning.category is BiasWarning for warning in caught) or gap < 2 * rms(table["stderr"])


@pytest.mark.slow
@pytest.mark.market
def test_the_default_spx_surface_reprices_the_test_set_by_default_monte_carlo():
    surface, quotes = lvbook.calibrate(lvbook.dataset("spx-2019-train")), lvbook.dataset("spx-2019-test")
    assert rms(lvbook.reprice(surface, quotes)["repriced"] - quotes.price) <= 0.6


@pytest.mark.slow
@pytest.mark.market
def test_default_settings_are_within_half_a_point_of_the_equation_on_dax():
    dax = lvbook.dataset("dax-2001-08-07")
    surface = lvbook.calibrate(dax)
    assert rms(lvbook.reprice(surface, dax)["repriced"] - lvbook.reprice(surface, dax, "pde")["repriced"]) < 0.5


@pytest.mark.parametrize("vol", [1e-8, 1e-6, 1e-5, 1e-4, 3e-4, 1e-3])
def test_a_volatility_near_zero_gives_the_intrinsic_value(vol):
    strike, maturity = np.array([80.0, 95.0, 110.0]), np.linspace(0.05, 2, 12)[:, None]
    curves = {"forward": lambda time: np.full(np.shape(time), 100.0), "discount": np.ones_like}
    price, stderr = monte_carlo.price(
        lambda level, time: vol * (1 + np.tanh(level / 100 - time) ** 2),
        strike,
        maturity,
        "put",
        **curves,
        paths=20_000,
    )
    np.testing.assert_allclose(price, np.broadcast_to([0, 0, 10], price.shape), atol=1e-4)
    assert stderr.max() < 1e-4
