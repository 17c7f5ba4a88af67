import gc
import os
import warnings
from functools import cache

import pytest
from hypothesis import settings

import lvbook
from book.build import KEEP_MEMORY, ONE_THREAD
from lvbook.experiments import truth
from lvbook.market import generated
from lvbook.market.downloads import FILES, fetch

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


def pytest_configure(config):
    """A worker has one core, and so have the programs that it starts."""
    os.environ.setdefault("TF_FORCE_GPU_ALLOW_GROWTH", "true")
    if config.getoption("numprocesses"):
        os.environ.update(ONE_THREAD | KEEP_MEMORY)


def pytest_collection_finish():
    """The tests have imported a million objects, which the collector need never visit again."""
    gc.freeze()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A file's tests go to one worker, so that its fixtures are made once."""
    for item in items:
        if not item.get_closest_marker("apart"):
            item.add_marker(pytest.mark.xdist_group(item.path.stem))


@cache
def missing_market_data():
    try:
        for source in FILES.values():
            fetch(source)
    except lvbook.MissingData as error:
        return str(error)
    return None


def pytest_runtest_setup(item):
    if item.get_closest_marker("market") and missing_market_data():
        pytest.skip(f"No market data: {missing_market_data()}")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    """With LVBOOK_NO_SKIP, as in CI, a test that cannot run is a failure."""
    report = yield
    if report.skipped and os.environ.get("LVBOOK_NO_SKIP"):
        report.outcome, report.longrepr = "failed", f"LVBOOK_NO_SKIP is set. {report.longrepr[2]}"
    return report


@pytest.fixture(scope="session")
def chain_quotes():
    return lvbook.read_quotes(generated.chain())


@pytest.fixture(scope="session")
def chain_surface(chain_quotes):
    return lvbook.calibrate(chain_quotes)


@pytest.fixture
def unchecked():
    """For runs too short to pass their check."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lvbook.CalibrationWarning)
        yield


@pytest.fixture
def few_test_quotes(monkeypatch):
    """For tests of how a synthetic run is made and stored. Simulating its 65,536 test quotes is most of its cost."""
    monkeypatch.setattr(truth, "TEST_GRID", (8, 8))
