import numpy as np

import tracking
from tracking.risk.attribution import stand_ins
from tracking.risk.model import Risk


def test_a_stock_stands_in_for_those_that_share_its_factor():
    loadings = np.array([[1, 0], [0, 1], [0.1, 2], [3, 0.2], [0.5, 0], [-1, -1.0]])
    risk = Risk(loadings, np.full(6, 0.1), np.array([0.1, 0.1, 0.2, 0.1, 0.3, 0.2]))
    assert [each.tolist() for each in stand_ins(risk, np.array([0, 1]))] == [[4, 3], [2]]


def test_each_order_says_why(small):
    held = tracking.build(small, n_stocks=10, amount=1e6).orders().table.set_index("ticker")["shares"]
    banned, largest = held.index[-1], held.index[0]
    wanted = next(ticker for ticker in small.returns.columns[10:] if ticker not in held)
    limits = tracking.Constraints(exclude=[banned], include=[wanted], max_weight=0.105)
    account = tracking.Account(held)
    orders = tracking.build(small, n_stocks=10, holdings=account, constraints=limits).orders()
    reasons = orders.table.set_index("ticker")["reason"]
    assert reasons[banned] == "On your excluded list"
    assert reasons[wanted] == "On your list of stocks to hold"
    assert reasons[largest] == "Above your largest weight of 10.5%"
    assert orders.to_csv().partition("\n")[0].endswith("cash_left,reason")

    taking_out = tracking.build(small, n_stocks=10, holdings=account, withdraw=300_000).orders().table
    assert "Raises the money to take out" in set(taking_out["reason"])


def test_a_sale_that_the_sector_band_forces_says_so(small):
    alive = small.prices.iloc[-1].dropna().index
    crowded = [ticker for ticker in alive if small.sectors[ticker] == "Financials"][:3]
    account = tracking.Account(values=dict.fromkeys(crowded, 100_000))
    limits = tracking.Constraints(sector_band=0.1)
    table = tracking.build(small, n_stocks=12, holdings=account, constraints=limits).orders().table
    assert set(table.query("action == 'SELL'")["reason"]) == {"Financials is further above the index than you allow"}
