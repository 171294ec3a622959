"""A cell that only contains a ticker is never another stock, and keeps its own from being bought."""

import pytest

from tests.accounts.brokers.files import held, read
from tests.accounts.brokers.test_faults import made_up_market
from tracking.accounts.managed import manage


def holding(cell):
    return read(f"Symbol,Quantity,Value\n{cell},100,20700\nKO,10,490\n")


def test_a_letter_in_brackets_is_not_taken_for_the_ticker():
    assert "M" not in held(holding("MSFT (M)"))


@pytest.mark.parametrize("cell", ["MSFT (M)", "#MSFT", "msft !", "Microsoft MSFT", "MSFT.MX"])
def test_the_stock_within_a_cell_is_not_bought(cell):
    assert manage(holding(cell), made_up_market()).untouchable == ("MSFT",)


def test_a_preferred_share_leaves_its_stock_free():
    assert manage(holding("MSFT.PRA"), made_up_market()).untouchable == ()
