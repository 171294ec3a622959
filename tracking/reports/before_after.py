"""An account before and after its orders, as the few figures that its owner would ask for."""

import math

import pandas as pd

from tracking.common import dollars
from tracking.reports.answer import followed_value, roughly
from tracking.trading.orders import Orders
from tracking.trading.portfolio import Portfolio

_STOCKS = "Stocks held"
_CASH = "Cash"
_COUNTED = "Funds and other holdings counted"
_LARGEST = "Largest holding"
_ERROR = "Tracking error, a year"
_RISK = "In two years out of three, this close to the index"
_ROWS = (_STOCKS, _CASH, _COUNTED, _LARGEST, _ERROR, _RISK)
_NO_FIGURE = "\N{EN DASH}"


def before_and_after(portfolio: Portfolio, orders: Orders | None) -> pd.DataFrame:
    """A table of text. It has no column for before if nothing is held, and no row of which nothing is known."""
    managed = portfolio._snapshot.managed
    value = followed_value(portfolio, orders) if orders else math.nan
    columns = {}
    if managed.values or managed.counted:
        columns["Before"] = _before(portfolio) | _risk(portfolio.present_te, value)
    columns["After"] = _after(portfolio, orders) | _risk((orders or portfolio).expected_te, value)
    table = pd.DataFrame(columns).reindex(_ROWS).dropna(how="all").fillna(_NO_FIGURE)
    return table.rename_axis("Figure").reset_index()


def _before(portfolio: Portfolio) -> dict[str, str]:
    managed = portfolio._snapshot.managed
    cash = managed.cash - managed.proceeds  # That money is not there yet.
    counted = {each.name: each.value for each in managed.counted}
    holdings = managed.values | counted
    total = sum(holdings.values()) + cash

    def amount(value: float) -> str:
        return dollars(value) if managed.in_money else f"{value / total:.1%}"

    figures = {_STOCKS: f"{len(managed.values):,}", _CASH: amount(cash), _LARGEST: _largest(holdings, total)}
    if counted:
        figures[_COUNTED] = amount(sum(counted.values()))
    return figures


def _after(portfolio: Portfolio, orders: Orders | None) -> dict[str, str]:
    counted = portfolio.counted
    if orders is None:
        stocks = portfolio.weights * (1 - counted["weight"].sum())
        weights = _by_name(stocks) | _by_name(counted["weight"])
        figures = {_STOCKS: f"{len(stocks):,}", _LARGEST: _largest(weights, 1.0)}
        in_funds = f"{counted['weight'].sum():.1%}"
    else:
        values = _by_name(orders.weights * orders.amount) | _by_name(counted["value"])
        largest = _largest(values, followed_value(portfolio, orders))
        figures = {_STOCKS: f"{len(orders.weights):,}", _CASH: dollars(orders.cash), _LARGEST: largest}
        in_funds = dollars(counted["value"].sum())
    if portfolio._snapshot.managed.counted:
        figures[_COUNTED] = in_funds
    return figures


def _by_name(values: pd.Series) -> dict[str, float]:
    return {str(name): value for name, value in values.items()}


def _largest(values: dict[str, float], total: float) -> str:
    if not values or not total > 0:
        return _NO_FIGURE
    name = max(values, key=values.__getitem__)
    return f"{name}, {values[name] / total:.1%}"


def _risk(tracking_error: float, value: float) -> dict[str, str]:
    """Before and after are taken on the same `value`, so that new money does not look like more risk."""
    if math.isnan(tracking_error):
        return {}
    figures = {_ERROR: f"{tracking_error:.2%}"}
    if not math.isnan(value):
        figures[_RISK] = f"about {roughly(tracking_error * value)}"
    return figures
