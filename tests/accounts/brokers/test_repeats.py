"""Rows that must not add up in silence."""

import pytest

from tests.accounts.brokers.files import held, read

START = "Symbol,Description,Quantity,Price,Market Value\nMSFT,MICROSOFT,10,100,1000\n"


@pytest.mark.parametrize(
    ("rows", "cash"),
    [
        ("Cash,,,,1000\nSettled cash,,,,1000\n", 1000),
        ("Settled cash,,,,800\nCash,,,,1000\n", 1000),
        ("Settled cash,,,,700\nAvailable cash,,,,700\n", 700),
        ("Settled cash,,,,700\n", 700),
        ("Settled cash,,,,300\nUnsettled cash,,,,300\n", 600),
        ("Cash,,,,500\nSWVXX,,500,1,500\n", 1000),
    ],
)
def test_a_restated_balance_counts_once(rows, cash):
    assert read(START + rows).cash == cash


@pytest.mark.parametrize("words", ["UNVESTED RSU", "RESTRICTED STOCK", "(Pledged)"])
def test_shares_that_cannot_be_sold_stay_apart(words):
    account = read(START + f"MSFT,MICROSOFT {words},200,100,20000\n")
    assert held(account) == {"MSFT": 10, "MSFT (other)": 200}
    assert held(account, "kind") == {"MSFT (other)": "other"}


def test_a_duplicated_row_is_named():
    account = read(START + "MSFT,MICROSOFT,10,100,1000\n")
    assert held(account) == {"MSFT": 20}
    assert "more than once for MSFT" in account.warnings[0]
    assert not read(START + "MSFT,MICROSOFT,20,100,2000\n").warnings


def test_money_funds_that_count_as_cash_are_named():
    account = read(START + "SWVXX,VALUE ADVANTAGE,500,1,500\nSPAXX**,HELD IN MONEY MARKET,,,100\n")
    assert account.cash == 600
    assert any("counted as cash: SWVXX. Some brokers" in line for line in account.reading)
