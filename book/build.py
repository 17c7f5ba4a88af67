"""Build the book: jupytext source, then papermill, then Jupyter Book.

python book/build.py               execute what has changed, and write _build/html
python book/build.py --references  refresh the outputs that nbval compares with
"""

import base64
import hashlib
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import jupytext
import nbformat

from lvbook import MissingData
from lvbook.experiments.execute import versions
from lvbook.market.downloads import FILES, fetch
from lvbook.support.files import write_atomic

ROOT = Path(__file__).resolve().parents[1]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.py"))
CHAPTERS, REFERENCES, HTML = ROOT / "book" / "chapters", ROOT / "tests" / "references", ROOT / "_build" / "html"
HEADLINE = ROOT / "book" / "headline.png"  # the front page's first figure, which the README shows too
STATUS = "status"  # this page reports the others' run times, so it goes last
# The files that a notebook depends on, if its source matches.
INPUTS = {
    "": ["lvbook/**/*.py", "book/build.py"],
    r"book\.(runs|surface|stored|experiment|coverage|scorecard)|\(book\)|stored=True": ["data/runs/[!.]*/*"],
    r"book\.benchmark": ["benchmarks/results/*.json"],
    r"chapters.*json": ["book/chapters/[!s]*.json"],
}
NEEDS_FILES = r"book\.(quotes|authors)|fetch\("
JOBS = min(os.cpu_count() or 1, 4)
ONE_THREAD = dict.fromkeys(["TF_NUM_INTRAOP_THREADS", "TF_NUM_INTEROP_THREADS", "OPENBLAS_NUM_THREADS"], "1")
# Have glibc reuse the memory of large arrays. By default it hands each back, and the next one starts cold.
KEEP_MEMORY = {"GLIBC_TUNABLES": f"glibc.malloc.mmap_threshold={2**25}:glibc.malloc.trim_threshold={2**28}"}
# TensorFlow's start-up messages describe the machine, so what C++ writes stays out of the cells.
KERNEL = {"IPKernelApp": {"capture_fd_output": False}}


def pages() -> list[str]:
    """Every page of the book, in order, as `_toc.yml` names it."""
    return re.findall(r"(?:root|file): (\S+)", (ROOT / "_toc.yml").read_text("utf-8"))


def environment() -> dict[str, str]:
    """What a notebook runs under, in whatever folder: this Python, this checkout, and the same market data."""
    result = os.environ | ONE_THREAD | KEEP_MEMORY | {"LVBOOK_ROOT": str(ROOT)}
    result["TF_FORCE_GPU_ALLOW_GROWTH"] = "true"  # or the first of the notebooks takes all of a GPU
    result["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
    result["PYTHONPATH"] = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
    result.pop("MPLBACKEND", None)
    if result.get("LVBOOK_DATA"):
        result["LVBOOK_DATA"] = str(Path(result["LVBOOK_DATA"]).expanduser().resolve())
    return result


def market_files() -> list[str]:
    """The market files and the authors' networks at hand, downloaded if need be."""
    found = []
    for name, source in FILES.items():
        try:
            fetch(source)
            found.append(name)
        except MissingData as error:
            os.environ["LVBOOK_OFFLINE"] = "1"  # so that nothing waits for the network again
            print(f"The pages will leave out what needs this file. {error}", file=sys.stderr)
    return found


def fingerprint(source: Path, market: list[str]) -> str:
    """A checksum of everything that can change a notebook's output."""
    text = source.read_text("utf-8")
    digest = hashlib.sha256(json.dumps([text, versions(), market if re.search(NEEDS_FILES, text) else None]).encode())
    patterns = [pattern for sign, patterns in INPUTS.items() if re.search(sign, text) for pattern in patterns]
    for path in sorted(path for pattern in patterns for path in ROOT.glob(pattern)):
        digest.update(path.relative_to(ROOT).as_posix().encode() + path.read_bytes())
    return digest.hexdigest()


def execute(source: Path, *parameters: str, **variables: str) -> Any:
    """The executed notebook, with no trace of this machine. Anything written to stderr is an error."""
    with tempfile.TemporaryDirectory() as folder:
        jupytext.write(jupytext.read(source), Path(folder) / "in.ipynb")
        command = [sys.executable, "-m", "papermill", "in.ipynb", "out.ipynb", "--no-progress-bar", *parameters]
        write_atomic(Path(folder) / "profile_default" / "ipython_kernel_config.json", json.dumps(KERNEL))
        variables |= {"IPYTHONDIR": folder}
        result = subprocess.run(command, cwd=folder, env=environment() | variables, capture_output=True, text=True)
        if result.returncode:
            raise SystemExit(f"{source.name} failed:\n{result.stderr[-4000:]}")
        notebook = nbformat.read(Path(folder) / "out.ipynb", 4)
    notebook.metadata = {"kernelspec": notebook.metadata["kernelspec"], "language_info": {"name": "python"}}
    for number, cell in enumerate(notebook.cells):
        cell.id, cell.metadata = f"cell-{number}", {"tags": cell.metadata.get("tags", [])}
        for output in cell.get("outputs", []):
            if output.get("name") == "stderr" and "font cache" not in output.text:
                raise SystemExit(f"{source.name} wrote to stderr:\n{output.text}")
    return notebook


def update_chapter(source: Path, market: list[str]) -> None:
    """Execute a notebook into `book/chapters`, unless nothing that it depends on has changed."""
    target, stamp = CHAPTERS / f"{source.stem}.ipynb", CHAPTERS / f"{source.stem}.json"
    key, start = fingerprint(source, market), time.perf_counter()
    if target.exists() and stamp.exists() and json.loads(stamp.read_text())["fingerprint"] == key:
        return
    write_atomic(target, nbformat.writes(execute(source, LVBOOK_DARK_FIGURES="1")))
    seconds = time.perf_counter() - start
    write_atomic(stamp, json.dumps({"fingerprint": key, "seconds": seconds}))
    print(f"Executed {source.name} in {seconds:.0f} s", flush=True)


def update_reference(source: Path) -> None:
    """Store a notebook's smoke run, less its figures, which can hold market quotes, and what nbval ignores."""
    notebook = execute(source, "-p", "profile", "smoke")
    if source.stem == "index":
        shown = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])]
        write_atomic(HEADLINE, base64.b64decode(next(data["image/png"] for data in shown if "image/png" in data)))
    for cell in notebook.cells:
        if "nbval-ignore-output" in cell.metadata["tags"]:
            cell.outputs = []
        for output in cell.get("outputs", []):
            if "data" in output:
                output.data.pop("image/png", None)
                output.metadata = {}
    write_atomic(REFERENCES / f"{source.stem}.ipynb", nbformat.writes(notebook) + "\n")
    print(f"Refreshed {source.name}", flush=True)


def jupyter_book(folder: Path) -> bool:
    """Write the HTML of the book in `folder`, and say whether it gave no warning."""
    # Every page is read again, or a warning would pass the second time.
    command = ["-c", "from jupyter_book.cli.main import main; main()", "build", str(folder)]
    command += ["--all", "--quiet", "--warningiserror", "--keep-going"]
    return not subprocess.run([sys.executable, *command], cwd=ROOT, stdout=subprocess.DEVNULL).returncode


def main(arguments: list[str]) -> None:
    """Build the book or, with --references and any notebooks' names, refresh references."""
    market = market_files()
    with ThreadPoolExecutor(JOBS) as pool:
        if arguments[:1] == ["--references"]:
            if len(market) < len(FILES):
                raise SystemExit("References need all the market data.")
            list(
                pool.map(update_reference, [path for path in NOTEBOOKS if path.stem in (arguments[1:] or [path.stem])])
            )
            return
        longest_first = [path for path in reversed(NOTEBOOKS) if path.stem != STATUS]  # roughly
        list(pool.map(lambda path: update_chapter(path, market), longest_first))
    update_chapter(ROOT / "notebooks" / f"{STATUS}.py", market)
    if not jupyter_book(ROOT):
        raise SystemExit("Jupyter Book reported the problems above, and warnings count as errors.")
    if missing := [path.stem for path in NOTEBOOKS if not (HTML / "book" / "chapters" / f"{path.stem}.html").exists()]:
        raise SystemExit(f"Jupyter Book wrote no page for {missing[0]}. It must be version 1.x, and in _toc.yml.")
    print(f"The book is {HTML / 'index.html'}")


if __name__ == "__main__":
    main(sys.argv[1:])
