"""Rescoring renews a record's scores, and nothing about how its surface was made."""

import json
import shutil
from dataclasses import replace

import pytest

import lvbook
from lvbook.experiments import store
from lvbook.experiments.grid import DAX, Run
from lvbook.experiments.rescore import rescore
from tests.support import ROOT

pytestmark = pytest.mark.market
STORED = ROOT / "data" / "runs" / Run(DAX[0], "ssvi", "default", None).name


def copy_with(folder, **changes):
    shutil.copytree(STORED, folder, dirs_exist_ok=True)
    record = {name: value for name, value in store.record(STORED).items() if name != "simulation"} | changes
    (folder / store.RECORD).write_text(json.dumps(record))


def test_a_stale_record_gets_its_scores_back(tmp_path):
    wanted = store.record(STORED)
    copy_with(tmp_path, reprice_rmse_pde=99, reprice_rmse_mc=99, check=wanted["check"] | {"passed": None})
    rescore(tmp_path, simulate=True)
    found = store.record(tmp_path)
    assert found["reprice_rmse_pde"] == pytest.approx(wanted["reprice_rmse_pde"], rel=1e-4)
    assert found["reprice_rmse_mc"] == pytest.approx(found["reprice_rmse_pde"], abs=3 * found["reprice_stderr_mc"])
    assert found["simulation"]["agrees"] and found["check"]["passed"] == wanted["check"]["passed"]
    assert all(found[name] == wanted[name] for name in ("commit", "cpu_seconds", "settings", "tuning"))


def test_a_surface_of_other_quotes_is_refused_and_its_record_kept(tmp_path):
    copy_with(tmp_path, data_checksum="other")
    before = (tmp_path / store.RECORD).read_bytes()
    with pytest.raises(lvbook.InputError, match="other quotes"):
        rescore(tmp_path)
    assert (tmp_path / store.RECORD).read_bytes() == before


@pytest.mark.filterwarnings("error::lvbook.CalibrationWarning")
def test_a_surface_that_failed_its_check_is_rescored_without_a_warning(tmp_path):
    copy_with(tmp_path)
    surface = lvbook.load(tmp_path / "surface.npz")
    replace(surface, metrics=surface.metrics | {"passed": False}).save(tmp_path / "surface.npz")
    with pytest.warns(lvbook.CalibrationWarning):
        lvbook.load(tmp_path / "surface.npz")
    assert rescore(tmp_path)["reprice_rmse_pde"] > 0
