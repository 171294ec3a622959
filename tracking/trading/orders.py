"""The orders to send."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from tracking.common.words import label
from tracking.outputs.files import PathLike, csv_text, written
from tracking.portfolio.terms import Terms
from tracking.reports import notebook
from tracking.reports.backtest_text import SIMULATED
from tracking.reports.portfolio_text import ORDER_COLUMNS, WORDS, as_text, outlook_text
from tracking.tax.rates import NO_ADVICE
from tracking.trading.basket import ibkr_basket, quantity
from tracking.trading.track_record import Expectation


@dataclass(frozen=True, eq=False, repr=False)
class Orders:
    """What `Portfolio.orders` returns. Every figure is of the account once these are filled."""

    table: pd.DataFrame  # a row per order, sales first: ticker, action, shares, price, value, shares_after, ...
    amount: float  # the money managed: the market's stocks and the cash, after any deposit or withdrawal
    cash: float  # left over after the orders and their costs; never negative
    cost: float
    date: Any  # of the prices
    warnings: tuple[str, ...] = ()
    weights: pd.Series = field(default_factory=pd.Series)  # of `amount`, by ticker, whether traded or not
    turnover: float = np.nan  # the share of the account that is sold
    # These three are for orders with taxes, and otherwise empty or missing.
    lots: pd.DataFrame = field(
        default_factory=pd.DataFrame
    )  # to sell: ticker, shares, acquired, proceeds, cost, gain, ...
    do_not_buy: pd.DataFrame = field(default_factory=pd.DataFrame)  # ticker, and until which day, in any account
    tax: float = np.nan  # on these sales; negative where they save tax on other gains
    _expectation: Expectation | None = None
    _not_in_basket: tuple[str, ...] = ()  # funds, bonds and the like, which a basket of stock orders cannot hold
    terms: Terms | None = None  # the broker's, which they meet

    @property
    def gains(self) -> float:
        """Of the lots sold at a gain."""
        return float(self.lots["gain"].clip(lower=0).sum()) if "gain" in self.lots else np.nan

    @property
    def losses(self) -> float:
        """Of the lots sold at a loss, as a positive amount."""
        return float(self.lots["gain"].clip(upper=0).abs().sum()) if "gain" in self.lots else np.nan

    @property
    def expected_te(self) -> float:
        return self._expectation.forecast.expected if self._expectation else np.nan

    @property
    def te_range(self) -> tuple[float, float]:
        """Meant to hold in nine periods of ten."""
        if self._expectation is None:
            return np.nan, np.nan
        return self._expectation.forecast.low, self._expectation.forecast.high

    @property
    def outlook(self) -> str:
        """The expected tracking error in words."""
        return outlook_text(self._expectation) if self._expectation else ""

    def to_csv(self, path: PathLike | None = None) -> str:
        """The orders as CSV text, which is also written to `path` if one is given."""
        digits = {column: self.table[column].map(quantity) for column in ("shares", "shares_after")}
        table = self.table.assign(**digits, cash_left=round(self.cash, 2))
        reason_last = sorted(table.columns, key=lambda column: column == "reason")
        return written(csv_text(table[reason_last]), path)

    def to_ibkr(self, path: PathLike | None = None) -> str:
        """The same as market orders for US stocks, in the format of Interactive Brokers' BasketTrader."""
        return written(ibkr_basket(self.table[~self.table["ticker"].isin(self._not_in_basket)]), path)

    @property
    def balance(self) -> str:
        return (
            f"Of {self.amount:,.2f} at the prices of {label(self.date)}: {self.amount - self.cash - self.cost:,.2f} in "
            f"stocks, {self.cost:,.2f} in costs and {self.cash:,.2f} in cash left over."
        )

    def _on_tax(self) -> Iterator[str]:
        if len(self.lots):
            lots = self.lots[["ticker", "shares", "acquired", "proceeds", "gain", "term"]]
            shown = lots.assign(acquired=lots["acquired"].dt.strftime("%Y-%m-%d").fillna("unknown"))
            yield "Lots to sell:\n" + shown.to_string(
                index=False, formatters={"shares": quantity}, float_format="{:,.2f}".format
            )
            yield tax_text(self)
        if len(self.do_not_buy):
            yield do_not_buy_text(self)

    def __repr__(self) -> str:
        forms = {"price": "{:,.2f}", "value": "{:,.2f}", "weight_after": "{:.2%}", "target_weight": "{:.2%}"}
        formatters = {"shares": quantity} | {column: form.format for column, form in forms.items()}
        shown = self.table.filter(["action", "shares", "ticker", *forms, "reason"])
        table = shown.to_string(index=False, formatters=formatters) if len(shown) else "There is nothing to trade."
        return "\n\n".join(
            [table, self.balance, *self._on_tax(), *(f"Warning: {warning}" for warning in self.warnings)]
        )

    def _repr_html_(self) -> str:
        sales = int((self.table["action"] == "SELL").sum())
        title = f"Orders: {sales} to sell and {len(self.table) - sales} to buy."
        parts = [notebook.table(as_text(self.table, ORDER_COLUMNS), WORDS, ".table"), notebook.lines(self.balance)]
        if len(self.lots):
            parts.append(notebook.lines(f"{tax_text(self)} The lots to sell are in .lots.", NO_ADVICE))
        if len(self.do_not_buy):
            parts.append(notebook.lines(do_not_buy_text(self)))
        notice = [SIMULATED] if "simulated" in self.table else []
        return notebook.card(title, parts, [*notice, *self.warnings])


def do_not_buy_text(orders: Orders) -> str:
    days = orders.do_not_buy.groupby("until")["ticker"].agg(", ".join)
    return "\n".join(f"Do not buy in any account until after {label(day)}: {names}." for day, names in days.items())


def tax_text(orders: Orders) -> str:
    effect = f"cost about {orders.tax:,.2f} in tax"
    if orders.tax < 0:
        effect = f"save about {-orders.tax:,.2f} in tax, if you have other gains"
    return f"The sales realise gains of {orders.gains:,.2f} and losses of {orders.losses:,.2f}, and {effect}."
