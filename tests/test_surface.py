import json

import numpy as np
import pytest

import lvbook
from lvbook.display import picture
from lvbook.market import generated
from lvbook.support.files import pack, unpack, write_atomic
from lvbook.surface.surface import FORMAT_VERSION
from tests.support import FIXTURES, black_scholes


def test_prices_and_volatilities_are_those_of_the_generating_market(chain_surface):
    strike, maturity = np.array([3600, 4000, 4300]), np.array([[0.2], [0.75]])
    vol = np.sqrt(generated.smile_variance(np.log(strike / 4000) - 0.025 * maturity, maturity) / maturity)
    np.testing.assert_allclose(chain_surface.implied_vol(strike, maturity), vol, atol=0.002)
    for kind in ("call", "put"):
        expected = black_scholes(strike, maturity, kind, vol, 4000, 0.04, 0.015)
        np.testing.assert_allclose(chain_surface.price(strike, maturity, kind), expected, atol=1.5)
    assert chain_surface.price(3000, 0, "call") == pytest.approx(1000)


def test_the_density_has_mass_one_and_the_forward_as_mean(chain_surface):
    strike = np.linspace(200, 9000, 3000)
    density = chain_surface.density(strike, 0.3)
    assert np.trapezoid(density, strike) == pytest.approx(1, abs=2e-3)
    assert np.trapezoid(strike * density, strike) == pytest.approx(chain_surface.forward(0.3), rel=2e-3)


def test_simulated_paths_price_a_vanilla(chain_surface):
    payoff = np.maximum(3900 - chain_surface.simulate([0.5], 100_000, steps=100)[:, 0], 0)
    assert chain_surface.discount(0.5) * payoff.mean() == pytest.approx(chain_surface.price(3900, 0.5, "put"), rel=0.02)


@pytest.mark.parametrize("model", ["fast", "paper", "grid"])
def test_version_1_files_open_whole_and_are_positive_everywhere(model, tmp_path):
    surface, expected = lvbook.load(FIXTURES / f"{model}-v1.npz"), json.loads((FIXTURES / "values-v1.json").read_text())
    surface.save(tmp_path / "again.npz")
    for opened in (surface, lvbook.load(tmp_path / "again.npz")):
        found = [
            opened.local_vol(95, 0.4),
            opened.price(95, 0.4, "put"),
            opened.metrics["fit_rmse"],
            len(opened.history),
        ]
        assert found == pytest.approx(expected[model], rel=1e-6)
        assert "Reprice" in opened._repr_html_()
    sigma = surface.local_vol(np.geomspace(1e-6, 1e9, 30), np.array([[0], [1e-6], [0.5], [100]]))
    assert sigma.shape == (4, 30) and np.isfinite(sigma).all() and (sigma > 0).all()


def test_version_2_opens_whole_with_its_bands():
    surface = lvbook.load(FIXTURES / "spline-v2.npz")  # of `flat_quotes`, whose volatility is 0.25
    low, high = surface.local_vol_band(95, 0.4)
    assert (low, surface.local_vol(95, 0.4), high) == pytest.approx(
        json.loads((FIXTURES / "values-v2.json").read_text())
    )
    assert surface.price(95, 0.4, "put") == pytest.approx(black_scholes(95, 0.4, "put", 0.25, 100, 0.03), abs=2e-3)
    assert low < surface.draw(1)[0].local_vol(95, 0.4) * 1.05 and surface.metrics["passed"] and surface.history


def test_a_version_3_file_opens_with_its_architecture():
    surface = lvbook.load(FIXTURES / "paper-v3.npz")
    assert (surface.model.width, surface.model.blocks, surface.model.activation) == (4, 1, "softplus")
    assert surface.local_vol(95, 0.4) == pytest.approx(1.62329573) and len(surface.history["fit"]) == 2


def test_an_older_verdict_is_not_passed_off_as_todays():
    assert "earlier check" in lvbook.load(FIXTURES / "fast-v1.npz").summary()


def test_covers_follows_each_expirys_strikes(chain_quotes, chain_surface):
    (first, low, high), last = chain_surface.quoted[0], chain_surface.maturities[-1]
    assert chain_surface.covers(chain_quotes.strike, chain_quotes.maturity).all()
    outside = [(low - 1, first), (high + 1, first), (4000, first / 2), (4000, 1.01 * last)]
    assert not chain_surface.covers(*np.transpose(outside)).any() and chain_surface.covers(low - 1, last)
    assert lvbook.load(FIXTURES / "paper-v1.npz").covers([100, 10], 0.5).tolist() == [True, False]


@pytest.mark.parametrize("shape", [(60, 91), (41, 101), (2, 200)])
def test_a_landscape_reads_no_unset_memory_and_keeps_its_edges(shape, monkeypatch):
    from matplotlib.figure import Figure

    def poisoned(*given, empty=np.empty, **options):
        array = empty(*given, **options)
        if array.dtype == float:
            array.fill(np.finfo(float).max)
        return array

    monkeypatch.setattr(np, "empty", poisoned)
    maturity, strike = np.linspace(0.1, 2, shape[0])[:, None], np.linspace(50, 150, shape[1])
    axes = Figure().add_subplot(projection="3d")
    picture.landscape(axes, strike, maturity, 0.2 + 0.1 * maturity * strike / 100)
    with np.errstate(over="raise"):
        axes.figure.draw_without_rendering()
    assert axes.xy_dataLim.extents == pytest.approx([50, 0.1, 150, 2])


def test_the_plot_shows_the_band_and_marks_what_is_extrapolated(chain_surface):
    import matplotlib.pyplot as plt

    for surface, banded in ((chain_surface, True), (lvbook.load(FIXTURES / "fast-v1.npz"), False)):
        figure = surface.plot()
        labels = {label for axes in figure.axes for label in axes.get_legend_handles_labels()[1]}
        plt.close(figure)
        assert "Extrapolated" in labels and ("90% band" in labels) == banded


@pytest.mark.parametrize("harm", ["truncated", "newer", "missing part", "not finite", "pickle", "checkpoint"])
def test_a_damaged_or_newer_file_is_refused(harm, tmp_path):
    path, original = tmp_path / "surface.npz", FIXTURES / "fast-v1.npz"
    header, arrays = unpack(original, "surface", 1)
    path.write_bytes(
        {
            "truncated": lambda: original.read_bytes()[:-200],
            "newer": lambda: pack("surface", 1, header | {"format_version": FORMAT_VERSION + 1}, arrays),
            "missing part": lambda: pack("surface", 1, header, {k: v for k, v in arrays.items() if "knots" not in k}),
            "not finite": lambda: pack("surface", 1, header, arrays | {"model.vol": np.array(np.nan)}),
            "pickle": lambda: pack("surface", 1, header, arrays | {"quoted": np.array([{}], object)}),
            "checkpoint": (FIXTURES / "checkpoint-v1.npz").read_bytes,
        }[harm]()
    )
    with pytest.raises(lvbook.InputError, match="Upgrade" if harm == "newer" else "damaged"):
        lvbook.load(path)


def test_a_failed_write_leaves_the_old_file(tmp_path):
    write_atomic(tmp_path / "file", "old")
    with pytest.raises(TypeError):
        write_atomic(tmp_path / "file", 7)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("arguments", [(-1, 1, "call"), (100, -1, "call"), (np.nan, 1, "put"), (100, 1, "straddle")])
def test_bad_arguments_are_refused(chain_surface, arguments):
    with pytest.raises(lvbook.InputError):
        chain_surface.price(*arguments)


HARMS = {
    "short": lambda array: array.ravel()[:-1],
    "negative": np.negative,
    "zero": np.zeros_like,
    "huge": lambda array: 1e12 * array,
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("harm", HARMS)
@pytest.mark.parametrize("part", ["vol", "times", "clock", "stages", "hats", "spacing", "span", "bounds"])
def test_a_spline_whose_frame_is_damaged_is_refused(part, harm, tmp_path):
    header, arrays = unpack(FIXTURES / "spline-v2.npz", "surface", 2)
    arrays[f"model.{part}"] = HARMS[harm](arrays[f"model.{part}"])
    (tmp_path / "surface.npz").write_bytes(pack("surface", 2, header, arrays))
    with pytest.raises(lvbook.InputError, match="damaged"):
        lvbook.load(tmp_path / "surface.npz")
