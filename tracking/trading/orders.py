"""The orders to send."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from tracking.common import InputError, Notice, Warns, label, note
from tracking.outputs.files import PathLike, csv_text, written
from tracking.portfolio.terms import Terms
from tracking.tax.rates import Taxes
from tracking.trading.basket import Routing, ibkr_basket, ibkr_rebalance, quantity
from tracking.trading.forecast import Expects, Forecast


@dataclass(frozen=True, eq=False, repr=False)
class Orders(Warns, Expects):
    """What `Portfolio.orders` returns. Every figure is of the account once these are filled."""

    table: pd.DataFrame  # A row per order, sales first: ticker, action, shares, price, value, shares_after, ...
    amount: float  # The money managed: the market's stocks and the cash, after any deposit or withdrawal.
    cash: float  # What is left over after the orders and their costs. It is never negative.
    cost: float
    date: Any  # The day of the prices.
    notices: tuple[Notice, ...] = ()
    weights: pd.Series = field(default_factory=pd.Series)  # Shares of `amount`, by ticker, whether traded or not.
    turnover: float = np.nan  # The share of the account that is sold.
    # These three are for orders with taxes, and otherwise empty or missing.
    lots: pd.DataFrame = field(default_factory=pd.DataFrame)  # To sell: ticker, shares, acquired, proceeds, gain, ...
    do_not_buy: pd.DataFrame = field(default_factory=pd.DataFrame)  # ticker, and until which day, in any account.
    tax: float = np.nan  # Each gain and loss at its own rate, as if there were always gains to offset. See `tax_bill`.
    _forecast: Callable[[], Forecast] = Forecast
    _not_in_basket: tuple[str, ...] = ()  # Funds, bonds and the like, which a basket of stock orders cannot hold.
    terms: Terms | None = None  # The broker's, which the orders meet.
    # These three are for orders with taxes too.
    tax_bill: float = np.nan  # The year's tax with these orders, less the year's tax without them.
    carried_forward: float = np.nan  # The losses left for next year, if nothing more is sold, as a positive amount.
    taxes: Taxes | None = None
    _routing: Routing = Routing()  # noqa: RUF009
    _flow: float = 0.0  # The money that comes into the account, less any that leaves it.
    _account: str = ""  # Its name in the book, if it was built from there.
    _portfolio_notices: tuple[Notice, ...] = ()

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_expectation" in state:
            from tracking.trading.old_pickles import orders_state

            state = orders_state(state)
        vars(self).update(state)

    @property
    def _withdrawal(self) -> float:
        return max(-self._flow, 0.0)

    @property
    def gains(self) -> float:
        """Of the lots sold at a gain."""
        return float(self.lots["gain"].clip(lower=0).sum()) if "gain" in self.lots else np.nan

    @property
    def losses(self) -> float:
        """Of the lots sold at a loss, as a positive amount."""
        return float(self.lots["gain"].clip(upper=0).abs().sum()) if "gain" in self.lots else np.nan

    @property
    def short_gains(self) -> float:
        """The net gains of the short-term lots."""
        return float(self.lots["gain"][self.lots["term"] == "short"].sum()) if "gain" in self.lots else np.nan

    @property
    def long_gains(self) -> float:
        """The net gains of the other lots. A loss of unknown term counts here, where it saves the least."""
        return self.gains - self.losses - self.short_gains

    def to_csv(self, path: PathLike | None = None) -> str:
        """The orders as CSV text, which is also written to `path` if one is given."""
        digits = {column: self.table[column].map(quantity) for column in ("shares", "shares_after")}
        table = self.table.assign(**digits, cash_left=round(self.cash, 2))
        if self._account:  # The book reads these back when the file is recorded as sent.
            table = table.assign(account=self._account, money_in=self._flow, expected_te=round(self.expected_te, 6))
        reason_last = sorted(table.columns, key=lambda column: column == "reason")
        return written(csv_text(table[reason_last]), path)

    def to_ibkr(self, path: PathLike | None = None) -> str:
        """The same for Interactive Brokers' BasketTrader: market orders, or limit orders with a price margin."""
        return written(ibkr_basket(self._in_basket, self._routing), path)

    def to_ibkr_rebalance(self, path: PathLike | None = None) -> str:
        """What the orders lead to, as shares of the whole account, for Interactive Brokers' Rebalance window.

        The broker then sizes the orders itself, so the limit prices and the choice of lots do not carry over.
        """
        if not has_rebalance_file(self):
            raise InputError(
                "A Rebalance file needs the value of the whole account, but a holding that is set aside has none in "
                "dollars. Use the basket instead."
            )
        sold = self._in_basket.set_index("ticker").drop(self.weights.index, errors="ignore")
        values = pd.concat([sold["shares_after"] * sold["price"], self.weights * self.amount])
        return written(ibkr_rebalance(values, self._routing), path)

    def to_checklist(self, path: PathLike | None = None) -> str:
        """An HTML page to print, for typing the orders in: the sales and their lots first."""
        from tracking.reports.checklist import checklist

        return written(checklist(self), path)

    @property
    def _in_basket(self) -> pd.DataFrame:
        return self.table[~self.table["ticker"].isin(self._not_in_basket)]

    @property
    def balance(self) -> str:
        figures = {"amount": self.amount, "stocks": self.amount - self.cash - self.cost, "cost": self.cost}
        return str(note("balance", day=label(self.date), cash=self.cash, **figures))

    def _repr_html_(self) -> str:
        from tracking.reports.notebook import orders_card

        return orders_card(self)

    def __repr__(self) -> str:
        from tracking.reports.portfolio_text import orders_text

        return orders_text(self)


def has_rebalance_file(orders: Orders) -> bool:
    return orders._routing.whole_account > 0
