"""The commands, files and layers that the README and the manual name are the ones that exist."""

import re
import shlex
import tomllib
from importlib.util import find_spec
from xml.etree import ElementTree

import pytest
import typer

from lvbook.cli.commands import app
from tests.support import ROOT

MANUAL = ROOT / "book" / "manual"
SETTINGS = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
TARGETS = re.search(r"^\.PHONY: (.*)", (ROOT / "Makefile").read_text("utf-8"), re.M)[1].split()


def commands(text):
    """The lines of the shell blocks, and the commands of make, pip and Python in the prose."""
    blocks = re.findall(r"```(?:sh|powershell)\n(.*?)```", text, re.S)
    inline = re.findall(r"`((?:make|pip|python|py) [^`]+)`", text)
    return [line for block in blocks for line in block.splitlines()] + inline


def fault(line):
    """Why a command would be refused before it did any work, or None."""
    if re.search(r"'|\\$", line.partition("#")[0]) and line.startswith(("lvbook", "pip", "papermill", "python")):
        return "single quotes and continued lines do not work in every shell"
    match shlex.split(re.split(r" [>|] ", line)[0], comments=True):
        case ["lvbook", name, *arguments] if "--help" not in line:
            try:
                typer.main.get_command(app).commands[name].make_context(name, arguments)
            except Exception as error:
                return repr(error)
        case ["make", *words] if unknown := [word for word in words if word not in TARGETS and "=" not in word]:
            return f"no target {unknown}"
        case ["python" | "python3" | "py", "-m", module, *_] if not find_spec(module):
            return "no such module"
        case ["python" | "python3" | "py", script, *_] if script.endswith(".py") and not (ROOT / script).exists():
            return "no such script"
        case ["pip", "install", *_] if extras := re.search(r"\.\[(.*?)\]", line):
            return set(extras[1].split(",")) - SETTINGS["project"]["optional-dependencies"].keys() or None
    return None


@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted(MANUAL.glob("*.md"))], ids=lambda page: page.name)
def test_each_command_is_one_that_would_be_accepted(page):
    assert {line: fault(line) for line in commands(page.read_text("utf-8")) if fault(line)} == {}


@pytest.mark.parametrize(
    "line",
    [
        "lvbook calibrate a.csv --out a --gone",
        "lvbook reproduce --match '*seed0'",
        "make gone",
        "python -m tools.gone",
        "py tools/gone.py",
        'pip install ".[book,gone]"',
    ],
)
def test_each_kind_of_wrong_command_is_noticed(line):
    assert commands(f"```sh\n{line}\n```") == [line] and fault(line)


def test_the_picture_shows_the_layers_that_are_enforced():
    boxes = ElementTree.parse(MANUAL / "layers.svg").iterfind(".//*[@class='layer']")
    drawn = [" | ".join(name.text for name in layer.iterfind(".//*[@class='name']")) for layer in boxes]
    assert drawn == SETTINGS["tool"]["importlinter"]["contracts"][0]["layers"]


def test_the_files_that_a_newcomer_is_sent_to_exist():
    text = (MANUAL / "architecture.md").read_text("utf-8") + (MANUAL / "contributing.md").read_text("utf-8")
    paths = re.findall(r"`([\w.]+/[\w./-]*|\w+\.py)`", text)
    assert (
        paths and [path for path in paths if not (ROOT / path).exists() and not (ROOT / "lvbook" / path).exists()] == []
    )
