"""Costs that may be those of one share, in a file with no gains to prove it."""

from tests.accounts.brokers.files import read

HEADER = "Ticker,Shares,Cost Basis,Price\n"


def test_one_stock_that_has_risen_far_does_not_hide_costs_of_one_share():
    account = read(HEADER + "KO,100,55,49\nAAPL,50,20,110\nPG,80,130,137\n")
    assert account.lots["cost"].tolist() == [55, 20, 130]
    assert "close to the price of one share" in account.warnings[0]


def test_with_few_shares_the_header_holds_and_the_doubt_is_named():
    account = read(HEADER + "KO,5,55,49\nJNJ,4,140,144\n")
    assert account.lots["cost"].tolist() == [11, 35]
    assert "close to the price of one share" in account.warnings[0]
