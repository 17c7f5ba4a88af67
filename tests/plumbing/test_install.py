import re
import tomllib

import pytest
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name
from typer.testing import CliRunner

from lvbook.cli.commands import app
from tests.support import ROOT
from tools import install

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
VERSIONS = [f"{major}.{minor}" for major, minor in install.PYTHONS]


def test_the_installer_the_package_and_the_pages_claim_the_same_pythons():
    allowed = SpecifierSet(PROJECT["requires-python"])
    assert [(3, minor) for minor in range(30) if f"3.{minor}.0" in allowed] == install.PYTHONS
    assert f"PYTHONS := {' '.join(VERSIONS)}\n" in (ROOT / "Makefile").read_text()
    for page in ("README.md", "book/manual/install.md"):
        claims = re.findall(r"Python\s(3\.\d+\s(?:to\s3\.\d+|or\slater))", (ROOT / page).read_text("utf-8"))
        assert {" ".join(claim.split()) for claim in claims} == {f"{VERSIONS[0]} to {VERSIONS[-1]}"}, page


@pytest.mark.parametrize(
    ("python", "words"),
    [
        (((3, 10, 13), "linux", "x86_64"), "this is 3.10"),
        (((3, 15, 0), "win32", "win-amd64"), "py -3.14 tools/install.py"),
        (((3, 14, 0), "linux", "x86_64", 1), "free-threaded"),
        (((3, 12, 0), "darwin", "x86_64"), "Apple silicon"),
        (((3, 12, 0), "win32", "win32"), "x86-64"),
    ],
)
def test_an_unsupported_python_is_told_why(python, words):
    assert words in install.refusal(*python)


def test_every_supported_python_is_let_through():
    assert {install.refusal(version, *target) for version in install.PYTHONS for target in install.PLATFORMS} == {None}


def test_a_refusal_comes_before_anything_is_created(tmp_path, monkeypatch):
    monkeypatch.setattr(install, "PYTHONS", [(3, 98), (3, 99)])
    monkeypatch.setattr(install, "VENV", str(tmp_path / ".venv"))
    monkeypatch.setattr(install, "PYTHON", str(tmp_path / ".venv" / "python"))
    assert install.main().startswith("lvbook needs Python 3.98 to 3.99") and not list(tmp_path.iterdir())


@pytest.mark.parametrize("python", VERSIONS)
def test_each_declared_package_is_pinned_within_its_bounds(python):
    pins = map(Requirement, re.findall(r"(?m)^\w.*", (ROOT / "constraints.txt").read_text()))
    pins = [pin for pin in pins if not pin.marker or pin.marker.evaluate({"python_full_version": f"{python}.0"})]
    pinned, extras = {canonicalize_name(pin.name): str(pin.specifier) for pin in pins}, PROJECT["optional-dependencies"]
    declared = PROJECT["dependencies"] + extras["notebooks"] + extras["book"] + extras["test"]
    for requirement in (Requirement(line) for line in declared if not line.startswith(("lvbook[", "h5py"))):
        assert pinned[canonicalize_name(requirement.name)].removeprefix("==") in requirement.specifier


@pytest.mark.parametrize("name", ["calibrate", "reprice", "quotes", "history", "reproduce"])
def test_the_installed_typer_can_print_help(name):
    """Beside a recent click, typer before 0.16 runs a command but fails at this."""
    result = CliRunner().invoke(app, [name, "--help"])
    assert result.exit_code == 0 and "--help" in result.output
