"""`Surface.plot` on a caller's own axes."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

import lvbook
from tests.support import FIXTURES


@pytest.fixture
def axes():
    return Figure().add_subplot()


def test_two_surfaces_overlay_in_their_own_colours(chain_surface, axes):
    surfaces = {"Today": chain_surface, "After a fall": chain_surface.scenario(spot=-0.3, hold="moneyness")}
    axes.set(xlabel="Level", title="Mine")
    assert chain_surface.plot(axes, "2026-06-16", label="Today", color="red", linewidth=3) is axes
    surfaces["After a fall"].plot(ax=axes, maturity="2026-06-16", label="After a fall")
    lines, labels = axes.get_legend_handles_labels()
    assert labels == list(surfaces) and (axes.get_xlabel(), axes.get_title()) == ("Level", "Mine")
    assert lines[0].get_color() == "red" != lines[1].get_color() and lines[0].get_linewidth() == 3
    for line, surface in zip(lines, surfaces.values(), strict=True):
        strike, sigma = line.get_data()
        np.testing.assert_allclose(sigma, surface.local_vol(strike, 91 / 365))
        assert axes.get_xlim()[0] < strike.min() < surface.spot < strike.max() < axes.get_xlim()[1]
    (band,) = axes.collections  # a scenario has none
    assert to_hex(band.get_facecolor()[0]) == "#ff0000"


@pytest.mark.parametrize(("maturity", "quoted"), [("3M", True), ("3Y", False)])
def test_the_line_is_dotted_beyond_the_quotes(chain_surface, axes, maturity, quoted):
    solid, dotted = chain_surface.plot(axes, maturity).lines
    beyond = dotted.get_xdata()[np.isfinite(dotted.get_ydata())]
    assert bool(len(solid.get_xdata())) == quoted and chain_surface.covers(solid.get_xdata(), maturity).all()
    assert dotted.get_linestyle() == ":" and len(beyond) and not chain_surface.covers(beyond, maturity).any()


def test_by_default_it_takes_the_middle_expiry_and_the_current_axes(chain_surface, axes):
    assert chain_surface.plot(axes).get_legend_handles_labels()[1] == ["63 days"]
    figure = plt.figure()
    assert lvbook.load(FIXTURES / "fast-v1.npz").plot(maturity=0.5) is figure.gca()
    plt.close(figure)


def test_several_maturities_or_a_maturity_for_the_axes_are_refused(chain_surface, axes):
    for arguments in ((axes, [0.2, 0.4]), ("3M",)):
        with pytest.raises(lvbook.InputError, match="one maturity on one"):
            chain_surface.plot(*arguments)
