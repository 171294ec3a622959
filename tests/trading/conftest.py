import pytest

import tracking
from tests.trading.funds import other_prices


@pytest.fixture(scope="session")
def ideal(small):
    """Shares and prices of a portfolio that needs no trade."""
    return tracking.build(small, n_stocks=10, amount=1e6).orders().table.set_index("ticker")[["shares", "price"]]


@pytest.fixture(scope="session")
def without_funds():
    return tracking.sample_market(3, n_stocks=60, n_days=420)


@pytest.fixture(scope="session")
def with_funds(without_funds):
    return without_funds.with_others(other_prices(without_funds))
