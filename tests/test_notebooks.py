"""nbval runs every notebook at the smoke profile, and compares its outputs with `tests/references`.

The notebooks run in an empty folder, on a copy of the library as a wheel installs it, just as a download would.
"""

import re
import subprocess
import sys

import jupytext
import pytest

import lvbook
from book import build, guard
from lvbook.display.chapter import Chapter
from tests.nbval_tolerance import agree, tolerance
from tests.support import ROOT

REFRESH = "If the change is meant, run: make references"
MOST_IGNORED, WIDEST_TOLERANCE = 5, 0.25
# Each tag and comment with which nbval leaves a cell's output unchecked.
UNCHECKED = re.compile(r"nbval[-_](ignore[-_]output|skip|variable_output)|raises[-_]exception|PYTEST_VALIDATE", re.I)


def needs_market(path):
    return bool(re.search(build.NEEDS_FILES, path.read_text("utf-8")))


def code(notebook):
    tagged = [(cell.source, cell.metadata.get("tags", [])) for cell in notebook.cells if cell.cell_type == "code"]
    return [entry for entry in tagged if "injected-parameters" not in entry[1]]


@pytest.fixture(scope="session")
def library(tmp_path_factory):
    return guard.install(tmp_path_factory.mktemp("installed"))


@pytest.mark.parametrize("source", build.NOTEBOOKS, ids=lambda path: path.stem)
def test_a_reference_is_of_the_notebooks_present_code(source):
    assert code(guard.reference(source.stem)) == code(jupytext.read(source)), REFRESH


@pytest.mark.slow
@pytest.mark.apart
@pytest.mark.parametrize(
    "source",
    [pytest.param(path, id=path.stem, marks=[pytest.mark.market] * needs_market(path)) for path in build.NOTEBOOKS],
)
def test_a_notebook_gives_its_reference_outputs(source, library, tmp_path):
    result = guard.nbval(guard.reference(source.stem), tmp_path, library)
    assert result.returncode == 0, f"{result.stdout[-4000:]}\n{REFRESH}"


@pytest.mark.slow
def test_the_notebooks_see_the_installed_library_and_not_the_checkout(library, tmp_path):
    script = "from lvbook.display.chapter import checkout; print(checkout())"
    found = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=guard.environment(library))
    assert found.decode().strip() == str(library / "lvbook" / "stored")


@pytest.mark.slow
def test_a_changed_result_makes_nbval_fail(library, tmp_path):
    notebook = guard.reference("02-rescaling")
    cell = next(cell for cell in notebook.cells if "first = {rate:" in cell.source)
    cell.source = cell.source.replace("* 1.6", "* 1.6 * 1.02")
    result = guard.nbval(notebook, tmp_path, library)
    assert result.returncode == 1 and "Cell outputs differ" in result.stdout


def test_few_cells_are_ignored_and_no_tolerance_is_wide():
    cells = [(path.stem, *cell) for path in build.NOTEBOOKS for cell in code(jupytext.read(path))]
    ignored = [name for name, source, tags in cells if UNCHECKED.search(" ".join([source, *tags]))]
    assert len(ignored) <= MOST_IGNORED, ignored
    assert [name for name, _, tags in cells if tolerance(tags) > WIDEST_TOLERANCE] == []


@pytest.mark.parametrize(
    ("found", "stored", "tags", "same"),
    [
        ("worth 203.14", "worth 203.15", [], True),
        ("worth 203.13", "worth 203.15", [], False),
        ("costs 203.15", "worth 203.15", [], False),
        ("1,721 quotes", "1,720 quotes", [], False),
        ("1.02e-03", "1.00e-03", [], False),
        ("-0.50", "0.50", ["within-25%"], False),
        ("nan", "0.50", ["within-25%"], False),
        ("error 1.09", "error 1.00", ["hide-input", "within-10%"], True),
        ("error 1.12", "error 1.00", ["within-10%"], False),
        ("took 9.1 s", "took 2.0 s", [], True),
        ("9 steps", "2 steps", [], False),
    ],
)
def test_numbers_are_compared_to_their_last_digit_and_their_cells_tolerance(found, stored, tags, same):
    assert agree(found, stored, tolerance(tags)) == same


def test_a_notebook_is_executed_again_only_for_what_it_depends_on(tmp_path, monkeypatch):
    def fingerprints(market=("dax",)):
        return [build.fingerprint(ROOT / "notebooks" / name, list(market)) for name in ("02-rescaling.py", "05-dax.py")]

    def changed_by(name):
        before = fingerprints()
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).write_text("new")
        return [old != new for old, new in zip(before, fingerprints(), strict=True)]

    monkeypatch.setattr(build, "ROOT", tmp_path)
    assert changed_by("lvbook/pricing/pde.py") == [True, True]
    assert changed_by("data/runs/one/metrics.json") == [False, True]
    assert changed_by("book/manual/install.md") == [False, False]
    assert fingerprints(())[0] == fingerprints()[0] and fingerprints(())[1] != fingerprints()[1]


def test_a_reader_cannot_write_over_the_stored_runs():
    with pytest.raises(lvbook.InputError, match="data/runs"):
        Chapter(retrain=True, output=str(ROOT / "data" / "runs"))


def test_no_reference_holds_a_warning_of_tensorflows():
    assert [path.name for path in build.REFERENCES.iterdir() if "WARNING:tensorflow" in path.read_text("utf-8")] == []
