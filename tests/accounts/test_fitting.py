"""An account and prices that do not belong together."""

import pytest

import tracking
from tests.accounts.brokers.files import read
from tracking.accounts.fitting import require_prices_of_its_time
from tracking.accounts.sample import sample_account

HEADINGS = "Symbol,Quantity,Market Value\n"
OF_2018 = HEADINGS + "AAPL,10,1595\nMSFT,10,896\nKO,10,446\n"


@pytest.fixture(scope="module")
def market():
    return tracking.historical_market()


@pytest.mark.parametrize(
    "text",
    [
        "Positions as of 09/22/2026\n" + OF_2018,
        HEADINGS + "AAPL,10,2550\nMSFT,10,5100\nKO,10,500\n",
        "Symbol,Quantity,Cost Basis,Acquired\nAAPL,10,1000,2024-03-15\n",
    ],
)
def test_an_account_of_today_does_not_fit_old_prices(market, text):
    with pytest.raises(tracking.InputError, match="end on 2018-02-07"):
        require_prices_of_its_time(read(text), market)


def test_only_simulated_holdings_fit_simulated_prices(market, small):
    for fitting in ((read(OF_2018), market), (sample_account(market), market), (sample_account(small), small)):
        assert require_prices_of_its_time(*fitting) is None
    with pytest.raises(tracking.InputError, match=r"simulated.*AAPL, MSFT, KO"):
        require_prices_of_its_time(read(OF_2018), small)
