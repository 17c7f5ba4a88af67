import hashlib
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pooch
import pytest

import lvbook
from lvbook.experiments import truth
from lvbook.market import synthetic
from lvbook.market.datasets import SYNTHETIC
from lvbook.market.downloads import Source, fetch
from lvbook.support.arrays import rms

CONTENT = b"Maturity,Strike\n1,100\n"


@pytest.fixture
def served(tmp_path, monkeypatch):
    """A file on a loopback server, with an empty cache and downloads allowed."""
    (tmp_path / "file.csv").write_bytes(CONTENT)
    monkeypatch.delenv("LVBOOK_DATA", raising=False)
    monkeypatch.delenv("LVBOOK_OFFLINE", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(pooch, "os_cache", lambda name: tmp_path / "cache")
    with HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path)) as server:
        threading.Thread(target=server.serve_forever).start()
        yield Source(f"http://127.0.0.1:{server.server_port}/file.csv", hashlib.sha256(CONTENT).hexdigest())
        server.shutdown()


def test_a_file_is_downloaded_once_and_then_cached(served, tmp_path):
    assert fetch(served).read_bytes() == CONTENT
    (tmp_path / "file.csv").unlink()
    assert fetch(served).read_bytes() == CONTENT


@pytest.mark.parametrize("trouble", ["offline", "absent", "altered", "not in the folder", "corrupt on disk"])
def test_each_failure_names_the_file_its_origin_and_its_place(served, tmp_path, monkeypatch, trouble):
    cached = tmp_path / "cache" / "file.csv"
    cached.parent.mkdir()
    {
        "offline": lambda: monkeypatch.setenv("LVBOOK_OFFLINE", "1"),
        "absent": (tmp_path / "file.csv").unlink,
        "altered": lambda: (tmp_path / "file.csv").write_text("other"),
        "not in the folder": lambda: monkeypatch.setenv("LVBOOK_DATA", str(cached.parent)),
        "corrupt on disk": lambda: cached.write_text("other"),
    }[trouble]()
    with pytest.raises(lvbook.InputError) as caught:
        fetch(served)
    assert served.url in str(caught.value) and str(cached) in str(caught.value)
    assert cached.exists() == (trouble == "corrupt on disk")


@pytest.mark.market
@pytest.mark.parametrize(
    ("name", "size", "kind"),
    [
        ("dax-2001-08-07", 217, "call"),
        ("dax-2001-08-08", 217, "call"),
        ("dax-2001-08-09", 218, "call"),
        ("spx-2019-train", 1720, "put"),
        ("spx-2019-test", 1755, "put"),
    ],
)
def test_market_sets_have_their_known_sizes(name, size, kind):
    table = lvbook.dataset(name).to_frame()
    assert list(table.columns) == ["maturity", "strike", "kind", "price", "bid", "ask"]
    assert list(table["kind"]) == [kind] * size


@pytest.mark.slow
def test_synthetic_quotes_are_the_exact_prices_with_monte_carlo_noise():
    assert 0.02 < rms(lvbook.dataset("synthetic-3x6").price - truth.exact("synthetic-3x6").price) < 1


def test_an_unknown_name_lists_the_known():
    with pytest.raises(lvbook.InputError, match="synthetic-3x6"):
        lvbook.dataset("dax")


@pytest.mark.slow
@pytest.mark.parametrize("name", SYNTHETIC)
def test_the_stored_synthetic_prices_are_those_that_the_simulation_gives(name):
    simulated = synthetic.simulated_quotes(*SYNTHETIC[name])
    assert lvbook.dataset(name).price == pytest.approx(simulated.price, rel=1e-10)
