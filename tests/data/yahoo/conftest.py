import pytest

from tests.data.yahoo.fake_yahoo import quicken


@pytest.fixture(autouse=True)
def _quick(monkeypatch):
    quicken(monkeypatch.setattr)
