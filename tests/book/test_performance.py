"""Returns where the money that moves is far more than the account had, or is left with."""

import pytest

from tests.book.statements import orders, positions

TICKER = "SIM002"


@pytest.fixture
def closes(small):
    return small.closes[TICKER].iloc[100:141]


def earned(book, small, closes):
    return (1 + book.performance("Joint", small)["account"][: closes.index[-1]]).prod() - 1


@pytest.mark.parametrize("opening", [1, 500])
def test_the_cost_of_investing_a_deposit_is_a_share_of_that_deposit(book, small, closes, opening):
    cash = opening + 100_000 - 100 * closes.iloc[1] - 20
    book.add("Joint")
    book.update("Joint", positions(opening), closes.index[0])
    sent = orders(closes.index[0].date(), 100_000, **{TICKER: (100, closes.iloc[0])})
    book.record("Joint", sent, closes.index[1])
    book.update("Joint", positions(cash, **{TICKER: (100, closes.iloc[-1])}), closes.index[-1])
    assert earned(book, small, closes) == pytest.approx((cash + 100 * closes.iloc[-1]) / (opening + 100_000) - 1)


def test_interest_is_earned_on_the_days_that_the_money_was_there(book, small, closes):
    book.add("Joint")
    book.update("Joint", positions(100), closes.index[0])
    book.update("Joint", positions(100_120), closes.index[-1])
    book.settle("Joint", "deposit", amount=100_000, date=closes.index[20])
    assert earned(book, small, closes) == pytest.approx(20 / 50_100, rel=0.01)


def test_money_does_not_leave_before_the_sales_that_raised_it(book, small, closes):
    book.add("Joint")
    book.update("Joint", positions(0, **{TICKER: (1000, closes.iloc[0])}), closes.index[0])
    book.update("Joint", positions(10), closes.index[-1])
    book.settle("Joint", "withdrawal", amount=1000 * closes.iloc[10] - 10, date=closes.index[10])
    assert earned(book, small, closes) == pytest.approx(closes.iloc[10] / closes.iloc[0] - 1)
