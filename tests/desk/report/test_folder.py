"""What `lvbook calibrate` may replace in its folder, and the curves that it leaves there."""

import datetime as dt
import io
import os
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import RegularGridInterpolator

import lvbook
from benchmarks.american_chains import Stock
from lvbook.desk.carry.dividends import Dividend, inserted
from lvbook.desk.report import folder
from lvbook.desk.report.grid import grid_text
from lvbook.desk.report.outputs import curves_text, outputs
from lvbook.market import generated
from lvbook.support.folders import write_together


@pytest.fixture(scope="module")
def files(chain_surface, chain_quotes):
    return outputs(chain_surface, chain_quotes)


def as_released(out, files):
    write_together(out, {name: content for name, content in files.items() if name != "curves.csv"})


def as_today(out, files):
    folder.publish(out, files, True)


@pytest.mark.parametrize("write", [as_released, as_today])
def test_a_folder_of_any_release_is_replaced_by_a_pass_only(tmp_path, files, write):
    write(tmp_path, files)
    assert folder.publish(tmp_path, files | {"fit.csv": "failed"}, False) == tmp_path / "failed"
    assert (tmp_path / "fit.csv").read_text() == files["fit.csv"]
    assert folder.publish(tmp_path, files | {"fit.csv": "later"}, True) == tmp_path
    assert (tmp_path / "fit.csv").read_text() == "later" and set(files) == set(folder.BEGINNINGS)


@pytest.mark.parametrize("write", [as_released, as_today])
@pytest.mark.parametrize("name", folder.BEGINNINGS)
def test_a_file_that_the_user_put_in_its_place_is_kept(tmp_path, files, write, name):
    write(tmp_path, files)
    (tmp_path / name).write_text("maturity,strike,local_vol\n1,2,3\n")
    with pytest.raises(lvbook.InputError, match=f"{name} is not as lvbook wrote it"):
        folder.publish(tmp_path, files, True)
    assert (tmp_path / name).read_text().endswith("1,2,3\n")


@pytest.mark.parametrize("write", [as_released, as_today])
def test_a_file_that_the_user_has_edited_since_is_kept(tmp_path, files, write):
    write(tmp_path, files)
    (path := tmp_path / "fit.csv").write_text(files["fit.csv"] + "my own row\n")
    os.utime(path, (path.stat().st_mtime + 3600,) * 2)
    with pytest.raises(lvbook.InputError, match="fit.csv"):
        folder.check_own(tmp_path)


@pytest.mark.parametrize("time", ["", " 10:30"])
def test_curves_and_dividends_read_back_as_they_were(tmp_path, chain_surface, time):
    dividends = pd.DataFrame({"date": ["2026-04-13", "2026-07-16"], "amount": [10 / 3, 12.5]})
    chain, given = generated.chain(), {"date": f"2026-03-17{time}", "exercise": "european"}
    quotes = lvbook.read_quotes(chain, dividends=dividends, **given)
    (path := tmp_path / "curves.csv").write_text(curves_text(lvbook.Surface.of(chain_surface.model, quotes)))
    table = pd.read_csv(path)
    assert list(table) == ["maturity", "forward", "discount", "date", "amount"]
    assert table.iloc[0, :3].tolist() == [0, quotes.spot, 1]
    assert table["date"].dropna().tolist() == dividends["date"].tolist()
    for flags in ({"curves": path}, {"dividends": path}, {"curves": path, "dividends": path}):
        found = lvbook.read_quotes(chain, **given, **flags).curves
        for name, expected in quotes.curves.to_arrays().items():
            np.testing.assert_allclose(getattr(found, name), expected, rtol=1e-10, err_msg=name)


def test_curves_with_no_date_keep_their_dividends(tmp_path, chain_surface):
    curves = replace(chain_surface.curves, eves=[0.3], cash=[9.0])
    (path := tmp_path / "curves.csv").write_text(curves_text(replace(chain_surface, curves=curves, metrics={})))
    found = lvbook.read_quotes(generated.chain(), curves=path, exercise="european").curves
    assert found.cash == [9] and found.eves == pytest.approx([0.3])


@pytest.mark.slow
def test_the_settled_curves_of_an_american_chain_reprice_it(tmp_path):
    stock = Stock(dividends=((70, 1.0), (161, 1.0), (252, 1.0), (343, 1.0)))
    chain = stock.chain(stock.prices())
    surface = lvbook.calibrate(lvbook.read_quotes(chain))
    (path := tmp_path / "curves.csv").write_text(curves_text(surface))
    found, times = lvbook.read_quotes(chain, curves=path).curves, np.linspace(0, 2, 200)
    np.testing.assert_allclose(found.forward(times), surface.forward(times), rtol=1e-10)
    assert len(found.cash) and all(dt.date.fromisoformat(day).weekday() < 5 for day in pd.read_csv(path).date.dropna())


@pytest.mark.slow
def test_the_manuals_rules_price_from_the_two_files_alone(chain_surface):
    surface = replace(chain_surface, curves=inserted(chain_surface.curves, [Dividend(0.25, 400.0)]))
    grid, curves = (pd.read_csv(io.StringIO(text(surface))) for text in (grid_text, curves_text))
    grid = grid.pivot(index="maturity", columns="strike", values="local_vol")
    sigma = RegularGridInterpolator((grid.index, grid.columns), grid.to_numpy())
    knots, (paid, amount) = curves.dropna(subset="forward"), curves[["maturity", "amount"]].iloc[-1]

    def log_linear(values, time):
        return np.exp(np.interp(time, knots["maturity"], np.log(values)))

    def owed(time):
        return (time <= paid) * amount * log_linear(knots["discount"], paid) / log_linear(knots["discount"], time)

    times, random = np.linspace(0, 0.45, 300), np.random.default_rng(0)
    risky = log_linear(knots["forward"] - owed(knots["maturity"].to_numpy()), times)
    level = np.full(40_000, knots["forward"][0])
    for step, (now, later) in enumerate(zip(times, times[1:], strict=False)):
        points = np.c_[np.full(len(level), (now + later) / 2), np.clip(level, grid.columns[0], grid.columns[-1])]
        shock = sigma(points) * level * (later - now) ** 0.5 * np.kron(random.standard_normal(20_000), [1, -1])
        level = (level - owed(now)) * risky[step + 1] / risky[step] + owed(later) + shock
    strikes = np.array([3600.0, 4000, 4400])
    found = np.maximum(level[:, None] - strikes, 0).mean(0) * log_linear(knots["discount"], 0.45)
    np.testing.assert_allclose(found, surface.price(strikes, 0.45), atol=3)
