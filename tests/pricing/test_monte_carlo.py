import warnings

import numpy as np
import pytest

import lvbook
from lvbook.experiments import store
from lvbook.market import synthetic
from lvbook.pricing import draws, monte_carlo, pde, scheme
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


@pytest.mark.slow
def test_error_bars_cover_under_a_skew_and_so_do_those_taken_from_simulated_pairs():
    def gentle(strike, time):
        return 0.3 - 0.1 * np.tanh(np.log(strike / 1000))

    options, terms = (gentle, STRIKES, 1.0, "put"), {"paths": 4096, "steps": 32, "breaks": ()}
    exact, scores = pde.price(*options, **GIVEN, nodes=1600, steps=400), []
    for seed in range(80):
        price, error = monte_carlo.price(*options, **GIVEN, **terms, seed=seed)
        asset = monte_carlo.simulate(gentle, 1.0, forward=CURVES.forward, **terms, seed=seed)
        pairs = CURVES.discount(1) * np.maximum(STRIKES - asset, 0).reshape(-1, 2, 3).mean(axis=1)
        plain_error = pairs.std(axis=0) / len(pairs) ** 0.5
        scores.append([(price - exact) / error, (pairs.mean(axis=0) - exact) / plain_error])
        assert (error < plain_error / 2).all()
    np.testing.assert_allclose(np.std(scores, axis=0), 1, atol=0.27)
    np.testing.assert_allclose(np.mean(scores, axis=0), 0, atol=0.4)


def test_error_bars_allow_for_single_precision():
    price, error = monte_carlo.price(lambda *_: 0.2, STRIKES, 1.0, "put", **GIVEN, paths=2**21, steps=4)
    assert (abs(price - black_scholes(STRIKES, 1.0, "put", 0.2, 1000, 0.04, 0.015)) < 3 * error).all()


def test_the_bridge_keeps_draws_independent_and_its_first_columns_fix_the_landings():
    variances, landings = np.random.default_rng(0).uniform(0.5, 2, 37), np.array([12, 37])
    matrix = draws.bridge(variances, landings).toarray()
    np.testing.assert_allclose(matrix @ matrix.T, np.eye(37), atol=1e-12)
    motion = np.cumsum(variances[:, None] ** 0.5 * matrix, axis=0)
    np.testing.assert_allclose(motion[landings - 1, 2:], 0, atol=1e-12)


@pytest.mark.parametrize(
    "local_vol",
    [skewed, lambda strike, time: np.where(abs(strike - 950) < 10, 0.6, 0.2)],
    ids=["smooth", "a narrow ridge"],
)
def test_sampling_sigma_sparsely_leaves_the_prices_as_they_are(monkeypatch, local_vol):
    with warnings.catch_warnings(action="ignore", category=BiasWarning):
        sparse = estimate(local_vol, steps=20)
        monkeypatch.setattr(scheme, "SMOOTH", -1)
        assert (abs(sparse.price - estimate(local_vol, steps=20).price) < sparse.stderr / 10).all()


def test_a_strike_next_to_zero_is_worth_its_intrinsic_value():
    price, _ = monte_carlo.price(skewed, 1e-10, 1.0, ["call", "put"], **GIVEN, paths=1000, steps=100)
    assert price == pytest.approx([CURVES.discount(1) * CURVES.forward(1), 0], rel=1e-12)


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


def test_a_noisy_default_takes_more_paths(monkeypatch):
    with warnings.catch_warnings(action="ignore", category=BiasWarning):
        few = estimate(skewed, paths=monte_carlo.PATHS, steps=8)
        monkeypatch.setattr(monte_carlo, "NOISE", rms(few.stderr) / 1000 / 1.7)
        found, wanted = estimate(skewed, steps=8), estimate(skewed, paths=4 * monte_carlo.PATHS, steps=8)
    assert np.array_equal(found.price, wanted.price)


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


@pytest.mark.parametrize("breaks", [np.arange(365) / 365, None], ids=["given", "found"])
def test_variance_that_jumps_within_a_step_is_counted_in_full(breaks):
    def weekdays(strike, time):
        return np.where(365 * time % 7 < 5, 0.3, 0.02)

    vol = np.sqrt((5 * 0.3**2 + 2 * 0.02**2) / 7)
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


@pytest.mark.market
@pytest.mark.usefixtures("unchecked")
@pytest.mark.parametrize("method", ["spline_seed0", "paper_paper_lambda1_table2_seed0"])
def test_the_default_agrees_with_a_stored_figure_and_has_less_noise_than_a_million_plain_paths(method):
    folder, quotes = ROOT / "data" / "runs" / f"dax-2001-08-09_{method}", lvbook.dataset("dax-2001-08-09")
    record, table = store.record(folder), lvbook.reprice(lvbook.load(folder / "surface.npz"), quotes)
    noise = np.hypot(record["reprice_stderr_mc"], rms(table["stderr"]))
    assert rms(table["repriced"] - quotes.price) == pytest.approx(record["reprice_rmse_mc"], abs=noise)
    assert rms(table["stderr"]) < 0.1  # a million antithetic paths leave 0.105 on the network, and 0.117 on the spline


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
