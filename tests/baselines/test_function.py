"""A caller's own method is checked, reported, saved and compared like one of ours."""

import numpy as np
import pytest

import lvbook
from lvbook.desk.report.outputs import outputs
from lvbook.experiments import store, truth
from lvbook.market import synthetic
from lvbook.surface.measures import compare
from tests.support import flat_quotes


def flat(quotes, vol=0.25):
    return lambda strike, maturity: vol


def oracle(quotes):
    return synthetic.true_local_vol


def test_the_true_volatility_passes_and_survives_saving_and_reporting(tmp_path):
    quotes = truth.exact("synthetic-10x20")
    lvbook.calibrate(quotes, oracle).save(tmp_path / "surface.npz")
    surface = lvbook.load(tmp_path / "surface.npz")
    assert surface.metrics["passed"] and surface.metrics["reprice_rmse_pde"] < 0.02
    assert surface.metrics["butterfly_violations"] == surface.metrics["calendar_violations"] == 0
    points = synthetic.grid(30, 30)
    np.testing.assert_allclose(surface.local_vol(*points), synthetic.true_local_vol(*points), rtol=5e-3)
    assert "the function oracle returned" in outputs(surface, quotes, compare(surface, quotes))["report.html"]


def test_options_reach_the_function_and_a_wrong_volatility_fails():
    assert lvbook.calibrate(flat_quotes(), flat).metrics["passed"]
    with pytest.warns(lvbook.CalibrationWarning, match="missed by 5 points"):
        surface = lvbook.calibrate(flat_quotes(), flat, vol=0.3)
    assert surface.metrics["settings"] == {"function": "flat", "options": {"vol": 0.3}}


def test_a_function_that_asks_for_the_seed_gets_it():
    def seeded(quotes, seed):
        return flat(quotes, seed / 100)

    assert lvbook.calibrate(flat_quotes(), seeded, 25).local_vol(100, 0.5) == pytest.approx(0.25)


@pytest.mark.slow
def test_a_method_may_return_a_surface_whose_jumps_in_time_are_kept(chain_quotes, chain_surface):
    table = lvbook.calibrate(chain_quotes, lambda quotes: chain_surface).metrics
    assert table["passed"] and table["reprice_inside_spread"] >= chain_surface.metrics["reprice_inside_spread"] - 0.01


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        (flat, {"vol": 0.0}, "is 0 at strike .* finite and positive"),
        (lambda quotes: lambda strike, maturity: 0.25 - np.log(strike / 100), {}, "Give it a floor"),
        (flat, {"vol": np.nan}, "is nan at strike"),
        (flat, {"vol": np.full(7, 0.2)}, r"returned shape \(7,\)"),
        (flat, {"smoothness": 2}, "cannot be called with .* 'smoothness'"),
        (lambda quotes: 0.25, {}, "must return a function"),
        (["spline"], {}, "or give a function"),
    ],
)
def test_what_is_no_local_volatility_is_refused(method, options, message):
    with pytest.raises(lvbook.InputError, match=message):
        lvbook.calibrate(flat_quotes(), method, **options)


@pytest.mark.parametrize(
    ("method", "option"), [("spline", "robust"), ("spline", "bands"), ("fast", "robust"), ("ssvi", "progress")]
)
def test_a_word_is_not_taken_for_true(method, option):
    with pytest.raises(lvbook.InputError, match=f"{option} must be True or False, not 'false'"):
        lvbook.calibrate(flat_quotes(), method, **{option: "false"})


@pytest.mark.parametrize(("engine", "options"), [("pde", {}), ("mc", {"paths": 40_000, "steps": 4})])
def test_reprice_takes_a_function_under_the_quotes_curves(engine, options):
    quotes = flat_quotes("put", dividend=0.02)
    table = lvbook.reprice(flat(quotes), quotes, engine, **options)
    assert (abs(table["repriced"] - quotes.price) < 4 * table["stderr"] + 1e-3).all()
    with pytest.raises(lvbook.InputError, match="not str. Open a saved surface"):
        lvbook.reprice("surface.npz", quotes, engine)


@pytest.mark.slow
@pytest.mark.market
def test_compare_scores_as_the_book_does_and_exports():
    name = "dax-2001-08-07"
    methods = {"Flat": {"method": flat, "vol": 0.2}, "SSVI": "ssvi", "Spline": "spline"}
    table = lvbook.compare(methods, [name], published=True, stored=True)
    errors, runs = table.loc[name, "Reprice RMSE"], store.table(store.checkout() / "data" / "runs")["reprice_rmse_pde"]
    assert errors["SSVI"] == pytest.approx(runs[f"{name}_ssvi_seed0"], rel=0.02)
    assert errors["Spline"] == pytest.approx(runs[f"{name}_spline_seed0"], rel=0.02) and errors["Flat"] > 10
    assert errors["lvbook, stored"] == pytest.approx(runs.filter(like=f"{name}_paper_lattice_lambda1_").mean())
    assert errors["Authors' network"] == pytest.approx(2.76, abs=0.01) and errors["Paper, as printed"] == 2.85
    assert set(table["Scored on"]) == {"fitted quotes"} and table.loc[(name, "Flat"), "Passed"] == "0 of 1"
    assert "Paper, as printed &  & 2.85" in table.to_latex(float_format="%.2f", na_rep="", escape=True)


@pytest.mark.slow
def test_compare_scores_a_synthetic_set_against_the_truth_over_seeds():
    def near(quotes, seed):
        return lambda strike, maturity: synthetic.true_local_vol(strike, maturity) + seed / 100

    row = lvbook.compare({"Near": near}, "synthetic-3x6", seeds=[0, 2]).iloc[0]
    assert row["Volatility RMSE"] == pytest.approx(0.01, abs=5e-4) and row["Lowest"] < 0.02 < 3 < row["Highest"]


@pytest.mark.parametrize(
    ("methods", "datasets", "message"),
    [
        (["paper"], ["synthetic-3x6"], "must map labels"),
        ({"A": "paper"}, ["dax"], "no data set 'dax'"),
        ({"A": "paper", "B": {"method": "paper", "widht": 3}}, ["synthetic-3x6"], "no option widht"),
        ({"A": {"width": 3}}, ["synthetic-3x6"], "name no method"),
        ({"A": {"method": "paper", "checkpoint": "run.npz"}}, ["synthetic-3x6"], "cannot serve every run"),
        ({}, ["synthetic-3x6"], "nothing to compare"),
    ],
)
def test_compare_refuses_a_mistake_before_any_run(methods, datasets, message):
    with pytest.raises(lvbook.InputError, match=message):
        lvbook.compare(methods, datasets)
