"""Many days, from a folder or from one file."""

import datetime as dt
import shutil
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest

import lvbook
from book import browser
from lvbook.desk.history import history as module
from lvbook.market import generated
from tests.support import command, run

pytestmark = pytest.mark.slow
DATES = ["2026-03-16", "2026-03-17", "2026-03-18"]
ODD = "=1+1<img src=x onerror=alert(1)>.csv" if sys.platform != "win32" else "=1+1&.csv"


def chain(date, seed=0):
    day = dt.date.fromisoformat(date)
    curves = lvbook.Curves.flat(4000.0 + day.day, 0.04, 0.015)
    return generated.chain((21, 56, 119), 15, curves=curves, date=day, seed=seed)


def crossed(date):
    """A chain whose later expiries are cheaper, which no surface can fit."""
    table = chain(date)
    expiries = sorted(set(table["expiration"]))
    return table.replace({"expiration": dict(zip(expiries, expiries[::-1], strict=True))})


def stamps(out):
    return {path.parent.name: path.stat().st_mtime_ns for path in out.glob("*/surface.npz")}


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    source = tmp_path_factory.mktemp("history") / "chains"
    source.mkdir()
    chain(DATES[0]).to_csv(source / "b.csv", index=False)
    chain(DATES[0], seed=1).to_csv(source / "c.csv", index=False)
    chain(DATES[1]).to_csv(source / "a.csv.gz", index=False)
    chain(DATES[2]).drop(columns="quote_date").to_csv(source / f"spx_{DATES[2]}.csv", index=False)
    crossed("2026-03-19").to_csv(source / "d.csv", index=False)
    (source / ODD).write_text("no quotes")
    (source / "README.md").write_text("Notes")
    return source, lvbook.calibrate_history(source, source.parent / "out", jobs=2, progress=False)


@pytest.fixture
def copied(made, tmp_path):
    shutil.copytree(made[0].parent, tmp_path, dirs_exist_ok=True)
    return tmp_path / "chains", tmp_path / "out"


def test_each_day_and_each_bad_file_has_a_row(made):
    table = made[1].table
    assert table["date"].tolist() == [*DATES, "2026-03-19", ""] and table["passed"].tolist() == [True] * 3 + [False] * 2
    assert table["file"].tolist()[:2] == ["b.csv", "a.csv.gz"] and table["repeats"].tolist() == ["c.csv", *[""] * 4]
    assert (table["reason"] != "").tolist() == [False] * 3 + [True] * 2 and list(made[1]) == [*DATES, "2026-03-19"]
    with pytest.warns(lvbook.CalibrationWarning):
        made[1]["2026-03-19"]
    with pytest.raises(lvbook.InputError, match="no surface of 2026-03-20"):
        made[1]["2026-03-20"]


def test_a_day_is_what_calibrate_gives_and_follows_the_true_smile(made):
    alone, history = lvbook.calibrate(lvbook.read_quotes(chain(DATES[0]))), made[1]
    assert history[dt.date(2026, 3, 16)].local_vol(3900, 0.2) == pytest.approx(alone.local_vol(3900, 0.2), rel=1e-6)
    track = history.track(moneyness=[0.95, 1], tenors=["1M", "3M"])
    maturity = track["tenor"].map({"1M": 1 / 12, "3M": 0.25})
    true = np.sqrt(generated.smile_variance(np.log(track["moneyness"]) - 0.025 * maturity, maturity) / maturity)
    assert track["date"].tolist() == np.repeat(DATES, 4).tolist() and track["covered"].all()
    np.testing.assert_allclose(track["implied_vol"], true, atol=0.003)
    mean = alone.mean_local_vol(alone.spot, 0.25 - 7 / 365, 0.25 + 7 / 365)
    assert track["mean_local_vol"][3] == pytest.approx(mean, rel=1e-6)
    below, above = np.sqrt(generated.smile_variance(np.log([0.95, 1.05]), 0.25) / 0.25)
    np.testing.assert_allclose(history.table[["vol_3M", "skew_3M"]][:3], [[0.2, below - above]] * 3, atol=0.003)
    assert history.table["vol_1Y"].isna().all()


def test_names_stay_text_and_the_reports_share_plotly(made):
    out = made[1].out
    assert pd.read_csv(out / "history.csv")["file"].iloc[-1] == f"'{ODD}" and made[1].table["file"].iloc[-1] == ODD
    page, report = (out / "history.html").read_text("utf-8"), (out / DATES[0] / "report.html").read_text("utf-8")
    assert ODD not in page and "3 of 4 days passed" in page and f'href="{DATES[0]}/report.html"' in page
    assert len(report) < 10**6 and 'src="../plotly.min.js"' in report and 'href="local_vol.csv"' not in report


@pytest.mark.book
def test_the_page_and_a_days_report_draw_in_a_browser(made):
    with browser.serve(made[1].out) as site:
        tab, errors = site.browser.new_page(viewport={"width": 390, "height": 800}), []
        tab.on("pageerror", lambda error: errors.append(error))
        tab.goto((made[1].out / "history.html").as_uri())
        assert tab.locator("#vol .trace").count() == 2 and tab.evaluate("document.documentElement.scrollWidth") == 390
        assert tab.locator("#vol svg").first.bounding_box() == tab.locator("#vol").bounding_box()
        tab.click(f"tbody >> text={DATES[0]}")
        tab.wait_for_selector(".js-plotly-plot .trace", state="attached")
        assert tab.url.endswith("report.html") and not errors


def test_only_what_changed_is_computed_again(made, copied, monkeypatch):
    source, out = copied
    with monkeypatch.context() as patch:
        patch.setattr(module, "calibrate_day", None)
        pd.testing.assert_frame_equal(lvbook.calibrate_history(source, out).table, made[1].table)
    before = stamps(out)
    (source / "b.csv").unlink()  # so its repeat now stands for that day
    (out / DATES[1] / "fit.csv").unlink()
    table = lvbook.calibrate_history(source, out, jobs=1).table
    assert {day for day, stamp in stamps(out).items() if stamp != before[day]} == set(DATES[:2])
    assert table["file"][0] == "c.csv" and table["passed"].sum() == 3


def test_other_options_compute_again_and_the_first_ones_are_not_mistaken_for_them(copied):
    path, out = copied[0] / "b.csv", copied[1]
    counts = [lvbook.calibrate_history(path, out, **flags).table["quotes"][0] for flags in ({"kind": "put"}, {})]
    assert counts[0] < counts[1] == lvbook.load(out / DATES[0] / "surface.npz").metrics["quotes"]


def test_a_day_that_now_fails_keeps_its_pass_and_a_users_file_is_kept(copied):
    source, out = copied
    crossed(DATES[0]).to_csv(source / "b.csv", index=False)
    (out / DATES[1] / "fit.csv").write_text("mine")
    chain(DATES[1], seed=2).to_csv(source / "a.csv.gz", index=False)
    table = lvbook.calibrate_history(source, out, jobs=1).table.set_index("file")
    assert table["folder"]["b.csv"] == f"{DATES[0]}/failed" and lvbook.load(out / DATES[0] / "surface.npz")
    assert 'src="../../plotly.min.js"' in (out / DATES[0] / "failed" / "report.html").read_text("utf-8")
    assert "not as lvbook wrote it" in table["reason"]["a.csv.gz"]
    assert (out / DATES[1] / "fit.csv").read_text() == "mine"


def test_one_file_of_many_dates_resumes_after_a_kill_to_the_same_result(made, tmp_path):
    dates = [*DATES, *(f"2026-03-{day}" for day in range(23, 28))]
    pd.concat(map(chain, dates)).to_csv(tmp_path / "all.csv", index=False)
    arguments = "history", "all.csv", "--out", "out", "--jobs", 1
    with subprocess.Popen(command(*arguments), cwd=tmp_path, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None and not (tmp_path / "out" / DATES[1] / "metrics.json").exists():
            time.sleep(0.01)
        process.kill()
    before = stamps(tmp_path / "out")
    result = run(*arguments, cwd=tmp_path)
    assert result.returncode == 0 and "8 of 8 days passed" in result.stdout and "8/8" in result.stderr
    assert len(before) < 8 and stamps(tmp_path / "out")[DATES[0]] == before[DATES[0]]
    found = pd.read_csv(tmp_path / "out" / "history.csv")
    assert found["vol_1M"][:3].tolist() == pd.read_csv(made[1].out / "history.csv")["vol_1M"][:3].tolist()


def test_the_command_exits_3_for_a_failed_day_and_2_for_bad_options(copied):
    arguments = "history", copied[0], "--out", copied[1]
    result = run(*arguments)
    assert result.returncode == 3 and "2026-03-19 FAILED" in result.stdout and "repeated by c.csv" in result.stdout
    assert [run(*arguments, *flags).returncode for flags in (["--no-strict"], ["--rate", 4])] == [0, 2]


def test_a_script_needs_no_guard(tmp_path):
    chain(DATES[0]).to_csv(tmp_path / "a.csv", index=False)
    (tmp_path / "script.py").write_text("import lvbook\nassert lvbook.calibrate_history('a.csv').table['passed'].all()")
    assert subprocess.run([sys.executable, "script.py"], cwd=tmp_path).returncode == 0


def test_a_cluster_needs_neither_the_files_nor_the_side_files(tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path / "workers"}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster:
        monkeypatch.chdir(tmp_path)  # where the worker is not
        (tmp_path / "dividends.csv").write_text("date,amount\n2026-05-04,1\n")
        days, reading = pd.concat(map(chain, DATES[:2])), {"dividends": "dividends.csv", "exercise": "european"}
        history = lvbook.calibrate_history(days, scheduler=cluster.scheduler_address, **reading)
    assert history.table["passed"].tolist() == [True, True] and history[DATES[1]].curves.cash == [1]
