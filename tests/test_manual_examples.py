"""Every example in Python in the README and the manual runs as copied: a page's blocks in order, in an empty folder."""

import re
import subprocess
import sys

import pytest

from book import build
from tests.support import ROOT, run

PAGES = [ROOT / "README.md", *sorted((ROOT / "book" / "manual").glob("*.md"))]
TEXTS = {page.name: page.read_text("utf-8") for page in PAGES}
EXAMPLES = {name: re.findall(r"```python\n(.*?)```", text, re.S) for name, text in TEXTS.items()}


@pytest.mark.slow
@pytest.mark.apart
@pytest.mark.parametrize("page", [name for name, blocks in EXAMPLES.items() if blocks])
def test_a_pages_examples_run_as_copied(page, tmp_path):
    for line in re.findall(r"```sh\nlvbook (.*)\n```\n\n```python", TEXTS[page]):  # a command that makes its files
        assert run(*line.split(), cwd=tmp_path).returncode == 0
    (tmp_path / "example.py").write_text("\n".join(EXAMPLES[page]), "utf-8")
    command = [sys.executable, "-W", "error::UserWarning", "example.py"]
    result = subprocess.run(command, cwd=tmp_path, env=build.environment(), capture_output=True, text=True)
    assert result.returncode == 0, result.stderr[-3000:]
