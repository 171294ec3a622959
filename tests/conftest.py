import os
import socket
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

import tracking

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


@pytest.fixture(scope="session", autouse=True)
def _session_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TRACKING_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(autouse=True)
def cache_dir(tmp_path, monkeypatch):
    """Each test has its own empty cache, never the user's."""
    monkeypatch.setenv("TRACKING_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture(autouse=True)
def _offline(request, monkeypatch):
    if request.node.get_closest_marker("live"):
        return
    resolve = socket.getaddrinfo

    def local_only(host, *args, **kwargs):
        if host not in (None, "", "localhost", "127.0.0.1", "::1", "0.0.0.0"):
            raise socket.gaierror(f"tests may not reach {host}")
        return resolve(host, *args, **kwargs)

    monkeypatch.setattr(socket, "getaddrinfo", local_only)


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
def sample():
    return tracking.sample_market()


@pytest.fixture(scope="session")
def small():
    return tracking.sample_market(1, n_stocks=90, n_days=220)
