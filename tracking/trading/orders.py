"""From target weights and an amount of money to orders."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tracking.data.tickers import key
from tracking.errors import InputError
from tracking.files import PathLike, csv_text, written
from tracking.portfolio.costs import trading_cost
from tracking.words import label

FRACTION = 1e-4  # of a share: the step of fractional orders


@dataclass(frozen=True, eq=False, repr=False)
class Orders:
    """What `Portfolio.orders` returns."""

    table: pd.DataFrame  # a row per order, sales first: ticker, action, shares, price, value, shares_after, ...
    amount: float
    cash: float  # left over after the orders and their costs; never negative
    cost: float
    date: Any  # of the prices
    warnings: tuple[str, ...] = ()

    def to_csv(self, path: PathLike | None = None) -> str:
        """The orders as CSV text, which is also written to `path` if one is given."""
        return written(csv_text(self.table.assign(cash_left=round(self.cash, 2))), path)

    def to_ibkr(self, path: PathLike | None = None) -> str:
        """The same as market orders for US stocks, in the format of Interactive Brokers' BasketTrader."""
        basket = pd.DataFrame(
            {
                "Action": self.table["action"],
                "Quantity": self.table["shares"],
                "Symbol": [_ibkr_symbol(ticker) for ticker in self.table["ticker"]],
            }
        )
        fixed = {"SecType": "STK", "Exchange": "SMART", "Currency": "USD", "TimeInForce": "DAY", "OrderType": "MKT"}
        return written(csv_text(basket.assign(**fixed)), path)

    def __repr__(self) -> str:
        forms = {"price": "{:,.2f}", "value": "{:,.2f}", "weight_after": "{:.2%}", "target_weight": "{:.2%}"}
        shown = self.table[["action", "shares", "ticker", *forms]]
        table = shown.to_string(index=False, formatters={column: form.format for column, form in forms.items()})
        return "\n\n".join([table if len(shown) else "There is nothing to trade.", self.balance])

    @property
    def balance(self) -> str:
        return (
            f"Of {self.amount:,.2f} at the prices of {label(self.date)}: {self.amount - self.cash - self.cost:,.2f} in "
            f"stocks, {self.cost:,.2f} in costs and {self.cash:,.2f} in cash left over."
        )


def trades(
    weights: np.ndarray,
    held: np.ndarray,
    prices: np.ndarray,
    amount: float,
    rate: float,
    step: float,
    exact: bool,
    max_weight: float = 1.0,
) -> tuple[np.ndarray, float, float]:
    """Shares to buy (or sell, if negative) in multiples of `step`, the cash left over, and the costs.

    Each trade is rounded to the nearest step within `max_weight`. While that overspends, the most overweight stock
    gives up a step; then spare cash rounds up the purchases that fell short, as far as it reaches.
    A position is closed in full if `held` is `exact`, and never oversold if it is only an estimate.
    """
    invested = max(amount - trading_cost(held * prices, weights, rate, amount), 0.0)
    wanted = weights * invested / prices
    closing = -held if exact else -np.floor(held / step + 1e-9) * step
    most = np.floor((max_weight * amount / prices - held) / step + 1e-9) * step
    trade = np.where(weights > 0, np.minimum(np.round((wanted - held) / step) * step, most), closing).clip(min=closing)
    while True:
        cost = rate * float(np.abs(trade) @ prices)
        cash = amount - float((held + trade) @ prices) - cost
        if cash >= -1e-13 * amount:
            may_grow = ((trade > 0) | (held == 0)) & (trade < most - step / 2) & (prices * step * (1 + rate) <= cash)
            shortfall = (wanted - held - trade) / step * may_grow
            if shortfall.max() <= 0:
                return trade.round(8), max(cash, 0.0), cost
            trade[shortfall.argmax()] += step
            continue
        if not (spare := trade > closing).any():
            raise InputError(f"An amount of {amount:,.2f} does not cover the costs of selling. Raise it.", "amount")
        j = np.where(spare, (held + trade - wanted - step / 2) * prices, -np.inf).argmax()
        steps = max(1.0, np.floor(-cash / (prices[j] * step * len(prices))))
        trade[j] = max(trade[j] - steps * step, closing[j])


def _ibkr_symbol(ticker: str) -> str:
    """The broker writes a share class after a space: BRK B."""
    stem, _, share_class = key(ticker).partition("-")
    return f"{stem} {share_class}" if stem.isalpha() and share_class in ("A", "B", "C") else ticker
