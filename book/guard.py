"""Run a notebook under nbval as a reader would run its download: far from the checkout, on an installed library."""

import compileall
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

import nbformat

from book import build

STORED = ("data/runs", "benchmarks/results")


def install(folder: Path) -> Path:
    """Copy the library into `folder` as pip would install it, with the plugin that compares numbers."""
    leave = shutil.ignore_patterns("__pycache__", ".*")
    shutil.copytree(build.ROOT / "lvbook", folder / "lvbook", ignore=leave)
    for name in STORED:
        shutil.copytree(build.ROOT / name, folder / "lvbook" / "stored" / name, ignore=leave)
    compileall.compile_dir(folder / "lvbook", quiet=1)
    shutil.copy(build.ROOT / "tests" / "nbval_tolerance.py", folder)
    return folder


def environment(library: Path) -> dict[str, str]:
    """The build's environment, with `library` in place of the checkout."""
    result = build.environment() | {"PYTHONPATH": str(library)}
    del result["LVBOOK_ROOT"]
    return result


def reference(name: str) -> Any:
    """A notebook with the outputs that it should give."""
    return nbformat.read(build.REFERENCES / f"{name}.ipynb", 4)


def nbval(notebook: Any, folder: Path, library: Path) -> subprocess.CompletedProcess[str]:
    """Execute `notebook` in `folder`, and compare its outputs up to the first cell that differs."""
    nbformat.write(notebook, folder / "notebook.ipynb")
    command = [sys.executable, "-m", "pytest", "-q", "--nbval", "--nbval-current-env", "notebook.ipynb"]
    command += ["--disable-plugin-autoload", "-p", "nbval.plugin", "-p", "nbval_tolerance", "--exitfirst", "--color=no"]
    return subprocess.run(command, cwd=folder, env=environment(library), capture_output=True, text=True)
