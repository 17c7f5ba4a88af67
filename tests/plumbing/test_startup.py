"""The core stands alone, and using lvbook leaves its host's process as it was."""

import subprocess
import sys

import pytest

from tests.support import ROOT

MOST_LINES = 5_500


def python(script):
    result = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr[-2000:]
    return result


def test_importing_lvbook_loads_nothing_until_a_name_is_used():
    python("""
import sys, lvbook
assert [name for name in sys.modules if name.startswith(("lvbook.", "numpy"))] == []
lvbook.pricing.pde.price, lvbook.experiments.grid.select, lvbook.paper.train.fit, lvbook.market.synthetic.true_local_vol
assert all(getattr(lvbook, name) for name in lvbook.__all__) and "tensorflow" not in sys.modules
""")


@pytest.mark.slow
def test_the_papers_method_and_monte_carlo_load_the_core_alone():
    loaded = python("""
import sys, lvbook
quotes = lvbook.dataset("synthetic-3x6")
lvbook.reprice(lvbook.calibrate(quotes, "paper", profile="smoke", iterations=2), quotes, paths=1024, steps=4)
print(*(module.__file__ for name, module in sys.modules.items() if name.startswith("lvbook")), sep="\\n")
""").stdout.splitlines()
    files = [ROOT / name for name in loaded]
    assert {path.parent.name for path in files} == {"lvbook", "support", "market", "pricing", "surface", "paper"}
    assert sum(len(path.read_text("utf-8").splitlines()) for path in files) <= MOST_LINES


@pytest.mark.slow
def test_what_is_written_to_stderr_while_tensorflow_loads_is_not_swallowed():
    result = python("""
import gc, os, sys

class Witness:
    def find_spec(self, name, *_):
        if name == "tensorflow":
            os.write(2, f"collecting: {gc.isenabled()}, level: {os.environ.get('TF_CPP_MIN_LOG_LEVEL')}".encode())

os.environ.pop("TF_CPP_MIN_LOG_LEVEL", None)
sys.meta_path.insert(0, Witness())
import lvbook.support.backend
""")
    assert "collecting: True, level: None" in result.stderr
