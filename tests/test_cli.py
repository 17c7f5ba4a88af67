import io
import json
import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import lvbook
from benchmarks.american_chains import Stock
from lvbook.market import generated
from tests.support import FIXTURES, command, flat_quotes, run

NAME = "<img src=x onerror=alert(1)>&.csv" if sys.platform != "win32" else "a&b.csv"


@pytest.fixture(scope="module")
def calibrated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cli")
    generated.chain().to_csv(folder / NAME, index=False)
    return folder, run("calibrate", NAME, "--out", "out", cwd=folder)


def test_calibrate_writes_six_files_that_agree(calibrated):
    folder, result = calibrated
    assert result.returncode == 0 and "Passed" in result.stdout and result.stderr.count("\n") == 2
    assert result.stdout.count("\n") == 2 and "Reprice RMSE" in result.stdout and "report.html" in result.stderr
    assert not re.search("tensorflow|absl|cuda|oneDNN|Warning", result.stdout + result.stderr, re.IGNORECASE)
    out = folder / "out"
    assert {path.name for path in out.glob("[!.]*")} == {
        "surface.npz",
        "metrics.json",
        "fit.csv",
        "curves.csv",
        "local_vol.csv",
        "report.html",
    }
    surface, grid, fit = (
        lvbook.load(out / "surface.npz"),
        pd.read_csv(out / "local_vol.csv"),
        pd.read_csv(out / "fit.csv"),
    )
    assert json.loads((out / "metrics.json").read_text()) == surface.metrics
    np.testing.assert_allclose(surface.local_vol(grid["strike"], grid["maturity"]), grid["local_vol"], atol=1e-7)
    low, high = surface.local_vol_band(grid["strike"], grid["maturity"])
    np.testing.assert_allclose(grid[["local_vol_low", "local_vol_high"]].T, [low, high], rtol=1e-5)
    assert 0 < grid["covered"].mean() < 1 and not fit["premium"].any()
    assert ((fit["repriced"] - fit["price"]) ** 2).mean() ** 0.5 == pytest.approx(surface.metrics["reprice_rmse_pde"])


def test_the_report_is_self_contained_and_keeps_text_as_text(calibrated):
    page = (calibrated[0] / "out" / "report.html").read_text("utf-8")
    assert NAME not in page and "&amp;" in page and "186 in the money" in page and "Term structure" in page
    markup = re.sub("<script>.*?</script>", "", page, flags=re.DOTALL)
    addresses = {address for address in re.findall(r' (?:src|href)="(.*?)"', markup) if not address.startswith("#")}
    assert addresses - {"curves.csv"} == {"data:,", "fit.csv", "local_vol.csv", "metrics.json", "surface.npz"}


@pytest.mark.slow
def test_a_failed_check_exits_3_and_is_said_once(calibrated, tmp_path):
    for flags, status in (([], 3), (["--no-strict"], 0)):
        result = run("calibrate", NAME, "--out", tmp_path, "--max-steps", 1, *flags, cwd=calibrated[0])
        assert result.returncode == status and "FAILED" in result.stdout and "warning" not in result.stderr
        assert (tmp_path / "report.html").exists() and not (tmp_path / "failed").exists()
    result = run("reprice", tmp_path, NAME, "--engine", "pde", cwd=calibrated[0])
    assert result.returncode == 0 and result.stderr.count("failed its check") == 1
    flags = "--warm-start", tmp_path, "--strict", "--verbose"
    result = run("calibrate", NAME, "--out", tmp_path, *flags, cwd=calibrated[0])
    assert result.returncode == 0 and result.stderr.count("failed its check") == 1
    assert "186 in the money" in result.stderr and "Inside, by expiry" in result.stdout


@pytest.mark.slow
def test_the_papers_method_starts_warm(tmp_path, unchecked):
    short = "calibrate", "synthetic-3x6", "--method", "paper", "--profile", "smoke", "--iterations", 2
    lvbook.calibrate(lvbook.dataset("synthetic-3x6"), "paper", profile="smoke", iterations=30).save(tmp_path / "a.npz")
    assert run(*short, "--warm-start", "a.npz", "--out", "warm", cwd=tmp_path).returncode == 0
    first, warm = lvbook.load(tmp_path / "a.npz"), lvbook.load(tmp_path / "warm" / "surface.npz")
    assert warm.history["fit"][0] < first.history["fit"][0]


@pytest.mark.slow
def test_a_failed_run_goes_beside_one_that_passed(calibrated, tmp_path):
    out = shutil.copytree(calibrated[0] / "out", tmp_path / "out")
    result = run("calibrate", NAME, "--out", out, "--max-steps", 1, "--strict", cwd=calibrated[0])
    assert result.returncode == 3 and f"this one is in {out / 'failed'}" in result.stderr
    assert (out / "surface.npz").read_bytes() == (calibrated[0] / "out" / "surface.npz").read_bytes()
    assert not json.loads((out / "failed" / "metrics.json").read_text())["passed"]


@pytest.mark.slow
@pytest.mark.market
def test_a_data_set_of_the_paper_is_a_study(tmp_path):
    arguments = "calibrate", "dax-2001-08-08", "--out", tmp_path, "--max-steps", 1
    result = run(*arguments)
    ours = json.loads((tmp_path / "metrics.json").read_text())["reprice_rmse_pde"]
    assert result.returncode == 0 and "FAILED" in result.stdout
    assert f"{ours:.2f}. The paper prints 3.27" in result.stdout and run(*arguments, "--strict").returncode == 3


@pytest.mark.slow
def test_the_users_own_file_is_kept_and_so_is_the_input(calibrated, tmp_path):
    mine = shutil.copy(calibrated[0] / NAME, tmp_path / "fit.csv")
    ours = calibrated[0] / "out" / "fit.csv"
    for source, kept, why in ((mine, mine, "input"), (NAME, mine, "not as lvbook wrote it"), (ours, ours, "input")):
        before = kept.read_bytes()
        result = run("calibrate", source, "--out", kept.parent, cwd=calibrated[0])
        assert result.returncode == 2 and why in result.stderr and kept.read_bytes() == before
    assert list(tmp_path.iterdir()) == [mine]


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="It needs a limit on the size of files")
@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_output_that_the_disk_takes_only_in_part_exits_1(calibrated, tmp_path, unbuffered):
    import resource

    with (tmp_path / "plain.csv").open("w") as file:
        result = subprocess.run(
            command("quotes", calibrated[0] / NAME),
            stdout=file,
            stderr=subprocess.PIPE,
            env=os.environ | {"PYTHONUNBUFFERED": unbuffered, "PYTHONDONTWRITEBYTECODE": "1"},
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000)),
        )
    assert result.returncode == 1 and result.stderr.splitlines()[-1].startswith(b"error: ")


@pytest.mark.slow
def test_reprice_refuses_quotes_of_another_asset(calibrated, tmp_path):
    generated.chain(curves=lvbook.Curves.flat(400.0, 0.04)).to_csv(tmp_path / "tenth.csv", index=False)
    flat_quotes("put").to_frame().to_csv(tmp_path / "no-spot.csv", index=False)
    for name, why in (("tenth.csv", "another asset"), ("no-spot.csv", "another level")):
        result = run("reprice", calibrated[0] / "out", tmp_path / name)
        assert result.returncode == 2 and why in result.stderr and not result.stdout


def test_only_a_plainly_different_spot_is_another_asset(chain_surface):
    halved = chain_surface.scenario(spot=-0.5)
    for surface, spot in ((chain_surface, 3200), (chain_surface, 4800), (halved, 4000), (halved, 2000)):
        assert lvbook.reprice(surface, flat_quotes(spot=spot), "pde")["repriced"].notna().all()
    for surface, spot in ((chain_surface, 2000), (chain_surface, 8000), (halved, 400)):
        with pytest.raises(lvbook.InputError, match="another asset"):
            lvbook.reprice(surface, flat_quotes(spot=spot), "pde")


@pytest.mark.slow
def test_the_report_shows_the_premium_of_an_american_chain(tmp_path):
    stock = Stock()
    stock.chain(stock.prices()).to_csv(tmp_path / "stock.csv", index=False)
    assert run("calibrate", "stock.csv", "--out", "out", cwd=tmp_path).returncode == 0
    fit, quotes = pd.read_csv(tmp_path / "out" / "fit.csv"), lvbook.read_quotes(tmp_path / "stock.csv")
    np.testing.assert_allclose(fit["price"] + fit["premium"], quotes.price + quotes.premium, rtol=1e-8)
    assert f"<td>{fit['premium'].max():.3f}</td>" in (tmp_path / "out" / "report.html").read_text("utf-8")
    assert fit["premium"].max() > 0.1


@pytest.mark.parametrize("engine", [["--engine", "pde"], ["--paths", "20000"]])
def test_reprice_prints_the_table(calibrated, engine):
    table = pd.read_csv(io.StringIO(run("reprice", "out", NAME, *engine, cwd=calibrated[0]).stdout))
    assert (abs(table["repriced"] - table["price"]) < 1.5 + 5 * table["stderr"]).all()
    assert table["stderr"].any() == ("pde" not in engine)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="Other systems have no such names")
def test_a_name_that_is_not_utf8_and_a_doubt(tmp_path):
    name = os.fsdecode(b"\xe9t\xe9.csv")
    generated.chain((2, 60), 11).assign(underlying_price=4400.0).to_csv(tmp_path / name, index=False)
    result, out = run("calibrate", name, "--out", "out", cwd=tmp_path), tmp_path / "out"
    assert result.returncode == 0 and r"\xe9t\xe9.csv" in (out / "report.html").read_text("utf-8")
    assert result.stdout.count("Doubt: ") == 1 and "spot" in result.stdout and "spot" not in result.stderr


def test_quotes_prints_a_table_that_reads_back(calibrated):
    result = run("quotes", NAME, cwd=calibrated[0])
    expected = lvbook.read_quotes(generated.chain()).to_frame()
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(result.stdout)), expected, check_dtype=False)


@pytest.mark.slow
def test_reprice_falls_back_on_the_surfaces_curves(tmp_path):
    flat_quotes().to_frame().to_csv(tmp_path / "calls.csv", index=False)
    result = run("reprice", FIXTURES / "fast-v1.npz", tmp_path / "calls.csv", "--engine", "pde")
    table = pd.read_csv(io.StringIO(result.stdout))
    assert "surface's" in result.stderr and abs(table["repriced"] - table["price"]).max() < 0.01


@pytest.mark.slow
@pytest.mark.parametrize(
    "arguments",
    [
        ["absent.csv"],
        ["out/surface.npz"],
        [NAME, "--rate", "4"],
        [NAME, "--method", "slow"],
        [NAME, "--warm-start", NAME],
    ],
)
def test_bad_input_exits_2_with_one_message_and_leaves_the_folder(calibrated, arguments):
    def contents():
        return {path: path.read_bytes() for path in (calibrated[0] / "out").iterdir()}

    before, result = contents(), run("calibrate", *arguments, "--out", "out", cwd=calibrated[0])
    assert result.returncode == 2 and result.stdout == "" and contents() == before
    assert re.fullmatch("error: .*\n", result.stderr)


@pytest.mark.slow
def test_help_input_errors_and_the_default_method_load_neither_tensorflow_nor_a_plotting_library(tmp_path):
    script = """
import sys, lvbook.cli
for arguments in ("--help", "calibrate absent.csv --out x --method paper", "calibrate chain.csv --out x"):
    sys.argv[1:] = arguments.split()
    try:
        lvbook.cli.main()
    except SystemExit:
        pass
sys.exit(any(name in sys.modules for name in ("tensorflow", "matplotlib", "plotly")))
"""
    generated.chain().to_csv(tmp_path / "chain.csv", index=False)
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, cwd=tmp_path).returncode == 0
    assert (tmp_path / "x" / "report.html").exists()
