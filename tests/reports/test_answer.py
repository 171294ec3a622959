"""The sentences that a result opens with."""

import re

import pandas as pd
import pytest

import tracking
from tracking.reports.answer import answer
from tracking.reports.charts.portfolio import tradeoff


def amounts(sentence):
    return [float(each.replace(",", "")) for each in re.findall(r"\$([\d,]*\d)", sentence)]


def test_it_gives_the_trades_the_tax_and_the_risk_in_dollars(small):
    price = small.closes["SIM010"].iloc[-1]
    held = tracking.Account(lots=[("SIM010", 1000, price / 2, "2015-03-02")], trades=[])
    portfolio = tracking.build(small, n_stocks=5, holdings=held, taxes=tracking.Taxes(bracket=24), sell=["SIM010"])
    trades, tax, risk = answer(portfolio, orders := portfolio.orders())
    assert trades.startswith("Sell $") and amounts(trades) == pytest.approx([1000 * price, 1000 * price], rel=0.01)
    assert tax.startswith("You will owe") and amounts(tax) == [round(0.15 * 500 * price)]
    assert amounts(risk) == pytest.approx(
        [1000 * price * each for each in (orders.expected_te, portfolio.present_te)], rel=0.05
    )


def test_without_money_it_speaks_in_percent(small):
    portfolio = tracking.build(small, n_stocks=5)
    assert answer(portfolio, None)[1].endswith(f"about {portfolio.expected_te:.1%} of it.")


@pytest.mark.filterwarnings("error")
def test_a_chart_of_points_with_one_tax_has_no_warning():
    table = pd.DataFrame(
        {"max_gains": [0, 5, None], "n_stocks": 5, "tax_bill": -720.0, "expected_te": [0.03, 0.02, 0.01]}
    )
    assert list(tradeoff(table).data[0].text) == [
        f"{limit}<br>5 stocks" for limit in ("Gains up to $0", "Gains up to $5", "No limit")
    ]
