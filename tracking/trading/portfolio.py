"""The portfolio to hold, and its exports."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from tracking.engine.settings import require_amount
from tracking.engine.text import method_label
from tracking.engine.threads import single_threaded_blas
from tracking.errors import CENT, InputError
from tracking.files import PathLike, csv_text, written
from tracking.portfolio.strategy import Target
from tracking.trading.forecast import LEVEL, Outlook
from tracking.trading.orders import Orders
from tracking.trading.planner import Plan, Planner
from tracking.trading.statement import orders_of
from tracking.trading.terms import Terms
from tracking.words import label, some

_NEW_MONEY = 1.05  # times the amount that the weights were chosen for


@dataclass(frozen=True, eq=False)
class Decision:
    """How a portfolio came about, from which orders on other terms can be worked out."""

    planner: Planner
    target: Target
    outlook: Outlook
    amount: float | None  # the account's value that the weights were chosen for, if one was known
    meant: bool  # whether that came of a deposit or a withdrawal, and so needs no explaining
    terms: Terms
    plan: Plan | None  # for that amount and those terms, if there are prices
    title: str
    simulated: bool
    about: pd.DataFrame  # name and sector

    def orders(self, amount: float, terms: Terms) -> Orders:
        planner = self.planner
        notes = [] if amount == self.amount and self.meant else on_amount(planner, amount)
        if self.plan and (amount, terms) == (self.amount, self.terms):
            plan = self.plan
        else:
            with single_threaded_blas():
                plan = self._replanned(amount, terms)
        gone = planner.window.tickers[np.setdiff1d(self.target.columns, plan.target.columns)]
        if len(gone):
            notes.insert(
                0, f"The amount is too small for {some(gone)} on these terms, so the orders lead to other stocks."
            )
        if len(planner.managed.values) and self.amount and amount > _NEW_MONEY * self.amount:
            notes.append("The weights were chosen without this new money, and favour what is held. Pass it to build.")
        variance = planner.variance(plan.shares * planner.prices / (amount - plan.cost))
        return orders_of(planner, plan, self.outlook.at(variance).expected, self.simulated, notes)

    def _replanned(self, amount: float, terms: Terms) -> Plan:
        planner, target = self.planner, self.target
        decide = planner.strategy()
        if not planner.fits(target, amount, terms):
            target = planner.target(decide, amount, terms)
        plan = planner.plan(target, amount, terms)
        return planner.settled(decide, plan, terms) if amount == self.amount else plan


@dataclass(frozen=True, eq=False, repr=False)
class Portfolio:
    """What `build` returns. Where there is money to manage, its figures are those after the orders, as rounded."""

    weights: pd.Series  # the target by ticker, largest first; sums to 1
    method: str
    as_of: Any  # the last day that was seen
    expected_te: float  # over the next period; missing if there is too little history to measure it
    te_range: tuple[float, float]  # meant to hold in nine periods of ten
    turnover: float  # the share of the account that is sold; missing without present holdings
    warnings: tuple[str, ...]
    set_aside: pd.DataFrame  # the holdings that are left alone: value and reason
    reading: tuple[str, ...]  # how the holdings were taken, and what they came to
    _basis: str  # where the expected tracking error comes from
    _decision: Decision

    @property
    def table(self) -> pd.DataFrame:
        """ticker and weight, then name and sector where known."""
        table = self.weights.reset_index().join(self._decision.about, on="ticker")
        return table.assign(simulated=True) if self._decision.simulated else table

    @property
    def outlook(self) -> str:
        """The expected tracking error in words."""
        if np.isnan(self.expected_te):
            return f"There is no expected tracking error: {self._basis}."
        low, high = self.te_range
        return (
            f"Expected tracking error: {self.expected_te:.2%} a year, with a {LEVEL:.0%} range of {low:.2%} to "
            f"{high:.2%} {self._basis}."
        )

    def to_csv(self, path: PathLike | None = None) -> str:
        """`table` as CSV text, which is also written to `path` if one is given."""
        return written(csv_text(self.table), path)

    def orders(
        self,
        amount: float | None = None,
        *,
        fractional: bool = False,
        min_trade: float | None = None,
        fee: float | None = None,
    ) -> Orders:
        """The orders that lead from the present holdings to this portfolio, without overspending.

        `amount` is the whole account afterwards: the present holdings and any cash. The defaults are `build`'s.
        """
        decision = self._decision
        amount = decision.amount if amount is None else amount
        if amount is None:
            aside = len(self.set_aside) and decision.planner.managed.in_money
            fix = (
                "Everything is set aside, so use deposit or sell." if aside else "Give the account's value (--amount)."
            )
            raise InputError(f"Orders need an amount of money. {fix}", "amount")
        require_amount(amount)
        unpriced = decision.planner.unpriced(decision.target)
        if unpriced:
            raise InputError(f"Orders need prices, and the data has none for {some(unpriced)}. Load prices.", "amount")
        given: dict[str, Any] = {"fractional": fractional or None, "min_trade": min_trade, "fee": fee}
        terms = replace(decision.terms, **{name: value for name, value in given.items() if value is not None})
        return decision.orders(float(amount), terms)

    def __repr__(self) -> str:
        method = method_label(self.method)
        heading = f"{self._decision.title}: {len(self.weights)} stocks by {method}, as of {label(self.as_of)}."
        table = self.table.drop(columns="simulated", errors="ignore")
        shown = table.to_string(index=False, na_rep="", formatters={"weight": "{:.2%}".format})
        figures = [*self.reading, self.outlook]
        if not np.isnan(self.turnover):
            figures.append(f"Turnover from the present holdings: {self.turnover:.1%}.")
        return "\n\n".join([heading, shown, "\n".join(figures), *(f"Warning: {each}" for each in self.warnings)])


def can_order(portfolio: Portfolio) -> bool:
    """Whether `orders` needs nothing more."""
    return portfolio._decision.plan is not None


def on_amount(planner: Planner, amount: float) -> list[str]:
    """What an amount means that is not what the holdings are worth."""
    managed = planner.managed
    change = amount - managed.worth
    if not managed.in_money or not managed.reading or abs(change) < CENT / 2:
        return []
    if change > 0:
        aside = (
            " What is set aside is no part of amount, so that much must be new money." if len(managed.set_aside) else ""
        )
        return [f"The holdings are worth {managed.worth:,.2f}, so this amount adds {change:,.2f}.{aside}"]
    return [
        f"The holdings are worth {managed.worth:,.2f}, and amount is what the whole account is to be worth afterwards. "
        f"So {amount:,.2f} takes out {-change:,.2f}, which is {-change / managed.worth:.0%} of it. To add money "
        "instead, use deposit."
    ]
