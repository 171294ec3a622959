import pytest

import tracking


@pytest.fixture(scope="session")
def ideal(small):
    """Shares and prices of a portfolio that needs no trade."""
    return tracking.build(small, n_stocks=10, amount=1e6).orders().table.set_index("ticker")[["shares", "price"]]
