"""Trades that were taken back or never made, and gains that could hide a loss."""

import pytest

from tests.accounts.brokers.files import read, rows

POSITIONS = "Symbol,Quantity\nKO,200\nJNJ,50\n"


def history(column, *lines):
    return read(POSITIONS, "\n".join([f"Date,Symbol,Quantity,Price,{column}", *lines]))


@pytest.mark.parametrize(
    ("columns", "lines"),
    [
        ("Type,Amount", ["10,50,Buy,-500", "10,50,Buy Correction,500"]),
        ("Type,Amount", ["-10,50,Sell,500", "10,50,Sell,-500"]),
        ("Action,Notes/Codes", ["10,50,BUY,O", "-10,50,SELL,Ca;P"]),
        ("Action,Memo", ["10,50,Buy,", "10,50,Buy,Cancelled"]),
        ("Action,Order State", ["10,50,Buy,Cancelled"]),
        ("Action,Status", ["10,50,Buy,Queued", "10,50,Sell,Unfilled"]),
    ],
)
def test_a_trade_that_does_not_stand_is_left_out(columns, lines):
    account = history(columns, "2020-09-14,JNJ,4,150,Buy,", *(f"2020-09-15,KO,{line}" for line in lines))
    assert account.trades["ticker"].tolist() == ["JNJ"]


def test_an_order_that_was_good_till_cancelled_is_a_trade():
    assert history("Action", "2020-09-15,KO,10,50,Buy (good till cancelled)").trades["shares"].tolist() == [10]


def test_unknown_words_for_purchases_and_sales_are_named():
    account = history("Commission,Op", "2020-09-15,KO,10,50,1,in", "2020-09-16,JNJ,5,148,1,out")
    assert "If Op says which are sales" in " ".join(account.warnings)


def realised(columns, cells):
    return read(POSITIONS, f"Symbol,Date Sold,Quantity,Proceeds,Cost,{columns}\nMSFT,09/17/2020,30,6000,5800,{cells}\n")


@pytest.mark.parametrize(
    ("columns", "cells"),
    [
        ("Short Term,Long Term,Total", "-300,500,200"),
        ("Short-term gain,Short-term loss,Long-term gain,Long-term loss", "0,-300,500,0"),
        ("Short-term gain,Short-term loss,Long-term gain,Long-term loss", ",300,500,"),
    ],
)
def test_the_two_terms_stay_apart(columns, cells):
    assert [row[-2:] for row in rows(realised(columns, cells).trades)] == [(-300, "short"), (500, "long")]


def test_one_gain_for_both_terms_is_named():
    assert "may hide a loss" in " ".join(realised("Gain,Term", "200,Mixed").warnings)
