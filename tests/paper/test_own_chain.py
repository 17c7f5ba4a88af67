"""With no option given, the paper's method suits itself to the quotes."""

from dataclasses import replace

import numpy as np
import pytest

import lvbook
from lvbook.calibration import configure
from lvbook.market.cut import cut
from lvbook.market.downloads import HISTORY, fetch
from lvbook.paper.checkpoint import Checkpoint
from lvbook.paper.problem import Problem
from tests.support import FIXTURES, black_scholes, flat_quotes

pytestmark = pytest.mark.usefixtures("unchecked")
SMALL = {"method": "paper", "width": 8, "blocks": 1, "profile": "smoke"}


def problem_of(quotes, **options):
    return Problem.of(quotes, configure("paper", **options)[1])


@pytest.mark.parametrize("options", [{}, {"lambda_dup": 0}, {"profile": "paper"}])
def test_puts_are_fitted_as_the_calls_that_parity_makes_of_them(options):
    puts, calls = (problem_of(flat_quotes(kind), **options) for kind in ("put", "call"))
    assert puts.scaling.calls and puts.scaling.max_strike == pytest.approx(calls.scaling.max_strike)
    np.testing.assert_allclose(puts.prices, flat_quotes("call").price / 100, atol=1e-12)


@pytest.mark.parametrize(("vol", "dividend", "highest"), [(0.1, 0, 105), (0.4, 0, 120), (0.2, 0.15, 180)])
def test_the_square_holds_every_quote_and_calls_are_nearly_worthless_at_its_edge(vol, dividend, highest):
    strike, maturity = np.linspace(80, highest, 9), np.array([[0.25], [1.0]])
    price = black_scholes(strike, maturity, "call", vol, 100 * np.exp(-dividend * maturity), 0.03)
    problem = problem_of(
        lvbook.Quotes.from_arrays(maturity, strike, "call", price, lvbook.Curves.flat(100, 0.03, dividend))
    )
    assert problem.points[:, 0].max() < 0.95 and (*problem.low, *problem.high) == (0, 0, 1, 1)
    assert black_scholes(problem.scaling.max_strike, 1.0, "call", vol, 100, 0.0) < 0.05


def test_the_text_is_the_printed_put_on_the_unit_square_with_no_slow_start():
    settings = configure("paper", recipe="text")[1]
    problem = Problem.of(flat_quotes("put"), settings)
    assert problem.scaling.bounded_by_strike and problem.scaling.max_strike == 130 and settings.warm_up == 0
    assert (*problem.low, *problem.high) == (0, 0, 1, 1)


@pytest.mark.slow
def test_the_choice_is_on_record_and_holds_through_a_checkpoint_and_a_warm_start(tmp_path):
    options = {"checkpoint": tmp_path / "run.npz", **SMALL}
    lvbook.calibrate(flat_quotes("put"), iterations=2, **options)
    first = lvbook.calibrate(flat_quotes("put"), iterations=4, **options)
    second = lvbook.calibrate(flat_quotes("call"), iterations=1, warm_start=first, **SMALL)
    for surface in (first, second):
        chosen = {"kind": "call", "max_strike": surface.model.max_strike, "k": [0, 1], "t": [0, 1]}
        assert surface.metrics["chosen"] == chosen and surface.metrics["settings"]["ansatz"] == "printed"
    np.testing.assert_allclose(second.model.vol_weights, first.model.vol_weights, atol=1.1e-3)


@pytest.mark.parametrize("profile", ["lattice", "laptop"])
def test_a_released_checkpoint_or_surface_with_no_recipe_keeps_its_settings(profile, tmp_path):
    then = configure("paper", recipe="basic", profile=profile)[1]
    run = {name: value for name, value in vars(then).items() if name not in ("kind", "reach")}
    replace(Checkpoint.load(FIXTURES / "checkpoint-v1.npz"), run=run).save(tmp_path / "run.npz")
    assert configure("paper", checkpoint=tmp_path / "run.npz")[1] == then
    assert configure("paper", profile=profile, warm_start=lvbook.load(FIXTURES / "paper-v1.npz").model)[1] == then


@pytest.mark.market
def test_a_cut_has_about_200_quotes_from_a_month_to_a_year():
    quotes = cut(lvbook.read_quotes(fetch(HISTORY["2026-08-10"])))
    assert 180 < len(quotes) <= 7 * 31 and len(np.unique(quotes.maturity)) == 7
    assert 0.08 < quotes.maturity.min() < 0.12 and 0.9 < quotes.maturity.max() < 1.1
    assert quotes.strike.min() / quotes.spot > 0.7 and quotes.strike.max() / quotes.spot < 1.25
