import numpy as np
import pytest

import lvbook
from lvbook.baselines import tabulated, tikhonov
from lvbook.market import black
from tests.support import flat_quotes

pytestmark = pytest.mark.usefixtures("unchecked")


@pytest.mark.parametrize(
    ("method", "tolerance"),
    [("ssvi", 0.01), ("tikhonov", 0.01), ("gp", 0.01), ("vol-network", 0.01), ("andreasen-huge", 0.15)],
)
def test_each_baseline_recovers_a_flat_volatility_and_survives_saving(method, tolerance, tmp_path):
    lvbook.calibrate(flat_quotes("put", dividend=0.01), method).save(tmp_path / "surface.npz")
    surface = lvbook.load(tmp_path / "surface.npz")
    np.testing.assert_allclose(surface.local_vol([90, 100, 115], 0.75), 0.25, rtol=tolerance)
    assert surface.metrics["fit_rmse"] < 0.02


@pytest.mark.slow
def test_the_price_network_has_the_prices_of_the_papers_method_at_lambda_zero():
    quotes, short = flat_quotes(), {"profile": "laptop", "iterations": 150, "collocation": 32}
    one_way, paper = (
        lvbook.calibrate(quotes, "price-network", **short),
        lvbook.calibrate(quotes, "paper", lambda_dup=0, **short),
    )
    np.testing.assert_allclose(
        one_way.price(quotes.strike, quotes.maturity), paper.price(quotes.strike, quotes.maturity), atol=1e-3
    )


def test_failures_of_dupires_formula_are_counted():
    def falling(y, maturity):
        return black.time_value(y, 0.25 * np.sqrt(np.minimum(maturity, 1.25 - maturity)))

    model, details = tabulated.tabulate(flat_quotes(), falling)
    assert 0.3 < details["formula_failures"] / details["formula_points"] < 0.6
    np.testing.assert_allclose(model.local_vol(np.array([-0.1, 0.0, 0.1]), np.full(3, 0.4)), 0.25, rtol=0.01)


def test_the_tikhonov_jacobian_matches_finite_differences():
    solver, random = tikhonov.Solver(flat_quotes()), np.random.default_rng(0)
    here, direction = random.normal(0, 0.1, (2, tikhonov.STRIKE_KNOTS * tikhonov.TIME_KNOTS))
    change = solver.solve(here + 1e-5 * direction)[0] - solver.solve(here - 1e-5 * direction)[0]
    np.testing.assert_allclose(solver.solve(here)[1] @ direction, change / 2e-5, atol=1e-9)
