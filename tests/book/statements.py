"""Statements and orders that are made to order, as the files that a user would have."""

import pandas as pd

from tracking.tables.sources import File

_ORDERS = "ticker,action,shares,price,value,shares_after,weight_after,target_weight,price_date,lots,money_in\n"


def positions(cash, number="", **held):
    """Each holding is (shares, price), or (shares, price, total cost)."""
    rows = [(number, ticker, own[0], round(own[0] * own[1], 2), *own[2:]) for ticker, own in held.items()]
    table = pd.DataFrame([(*row, None)[:5] for row in [*rows, (number, "CASH", None, cash)]])
    table.columns = ["Account Number", "Symbol", "Quantity", "Market Value", "Cost Basis"]
    return File("positions.csv", table.replace("", None).dropna(axis=1, how="all").to_csv(index=False).encode())


def lots(*rows):
    """Each is (ticker, shares, cost of one, acquired)."""
    lines = [f"{ticker},{shares},{shares * cost},{day}" for ticker, shares, cost, day in rows]
    return File("lots.csv", "\n".join(["Symbol,Quantity,Cost Basis,Date Acquired", *lines]).encode())


def history(*rows):
    """Each is (day, ticker, shares, price)."""
    lines = [
        f"{day},{'Buy' if shares > 0 else 'Sell'},{ticker},{abs(shares)},{price}" for day, ticker, shares, price in rows
    ]
    return File("history.csv", "\n".join(["Date,Action,Symbol,Quantity,Price", *lines]).encode())


def orders(day, money_in=0, **ordered):
    """Each is (shares, price), or (shares, price, the lots to sell)."""
    lines = [
        f"{ticker},{'BUY' if shares > 0 else 'SELL'},{abs(shares)},{price},0,0,0,0,{day},{''.join(named)},{money_in}"
        for ticker, (shares, price, *named) in ordered.items()
    ]
    return File("orders.csv", (_ORDERS + "\n".join(lines)).encode())


def happened(update):
    """By ticker: what happened to it, and the shares. The cash is left out."""
    changes = update.changes.query("ticker != 'CASH'")
    return {row.ticker: (row.what, round(row.shares, 6)) for row in changes.itertuples()}


def money(update):
    return update.changes.query("ticker == 'CASH'").set_index("what")["amount"].to_dict()


def lots_of(book, name="Joint", market=None):
    table = book.account(name, market).lots
    days = table["acquired"].dt.strftime("%Y-%m-%d").fillna("")
    return list(
        zip(
            table["ticker"],
            table["shares"].round(6),
            table["cost"].round(2).fillna(0),
            days,
            table["inferred"],
            strict=True,
        )
    )
