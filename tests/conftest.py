import gc
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

import tracking
from tests.offline import Guard

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
# Hypothesis also draws the constants of whichever of our modules are imported by then. That depends on the order of
# the tests, and so undoes the seed. It has no setting for this.
providers.is_local_module_file = lambda path: False

NEED_NO_SOLVER = ("tables", "accounts", "data")


def pytest_collection_modifyitems(items):
    """Order the tests for xdist, which gives each worker a stretch of them and lets idle ones steal from the ends.

    The browser's tests go first, so that one worker, with one browser, runs them all, and the run does not end on them.
    That worker compiles the solver. The second of two starts half way, with tests that need none, and later finds it on
    disk.
    """
    browsing = [item for item in items if "tab" in item.fixturenames]
    reading = [item for folder in NEED_NO_SOLVER for item in items if item.nodeid.startswith(f"tests/{folder}/")]
    placed = {*browsing, *reading}
    ordered = browsing + [item for item in items if item not in placed]
    half = len(items) // 2
    items[:] = ordered[:half] + reading + ordered[half:]


def pytest_collection_finish():
    """The libraries are loaded and will stay, so the garbage collector need not go through them again and again."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(scope="session", autouse=True)
def _session_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TRACKING_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("TRACKING_BOOK", str(tmp_path_factory.mktemp("book") / "book.db"))
        yield


@pytest.fixture(autouse=True)
def cache_dir(tmp_path, monkeypatch):
    """Each test has its own empty cache and book, never the user's."""
    monkeypatch.setenv("TRACKING_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("TRACKING_BOOK", str(tmp_path / "data" / "book.db"))
    return tmp_path / "cache"


@pytest.fixture(scope="session", autouse=True)
def guard():
    """It lasts for the session, to cover shared fixtures and the processes that they start."""
    with Guard() as guard:
        guard.install()
        yield guard
        guard.lift()
        guard.shutdown()


@pytest.fixture(autouse=True)
def _offline(request, guard):
    """A test that tries to reach the internet fails, even if the refusal was caught."""
    if request.node.get_closest_marker("live"):
        guard.lift()
        request.addfinalizer(guard.install)
    yield
    refused = guard.take_refused()
    assert not refused, f"tests may not reach the internet: {refused}"


@pytest.fixture(scope="session")
def cases():
    """Small files in the layouts of real exports, with made-up values."""
    return Path(__file__).parent / "fixtures" / "cases"


@pytest.fixture(scope="session")
def real_data():
    """The folder of reference data. Once it is named, a missing file is a failure."""
    if not os.environ.get("TRACKING_TEST_DATA"):
        pytest.skip("needs real market data: set TRACKING_TEST_DATA to its folder (docs/benchmarks.md)")
    return Path(os.environ["TRACKING_TEST_DATA"]).resolve()


@pytest.fixture(scope="session")
def sp500(real_data):
    return tracking.load(real_data / "sp500_2015_2020_prices.csv", index="SP500")


@pytest.fixture(scope="session")
def historical():
    return tracking.historical_market()


@pytest.fixture(scope="session")
def sample():
    return tracking.sample_market()


@pytest.fixture(scope="session")
def small():
    return tracking.sample_market(1, n_stocks=90, n_days=220)
