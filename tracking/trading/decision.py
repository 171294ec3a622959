"""How a portfolio came about, from which orders on any terms can be worked out."""

import copy
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tracking.common.errors import CENT
from tracking.common.words import some
from tracking.engine.threads import single_threaded_blas
from tracking.portfolio.strategy import Target
from tracking.portfolio.terms import Terms
from tracking.rebalance.step import Plan, Planner
from tracking.trading.orders import Orders
from tracking.trading.statement import orders_of
from tracking.trading.track_record import Expectation, Outlook

_NEW_MONEY = 1.05  # times the amount that the weights were chosen for


@dataclass(frozen=True, eq=False)
class Decision:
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
    target_te: float | None = None  # if that set the number of stocks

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
            cause = (
                "The tax depends on the amount"
                if planner.tax
                else f"The amount is too small for {some(gone)} on these terms"
            )
            notes.insert(0, f"{cause}, so the orders lead to other stocks.")
        if len(planner.managed.values) and self.amount and amount > _NEW_MONEY * self.amount:
            notes.append("The weights were chosen without this new money, and favour what is held. Pass it to build.")
        return orders_of(planner, plan, self.expectation(plan), self.simulated, notes)

    def final_weights(self, plan: Plan | None) -> pd.Series:
        """After the orders, or where there can be none the target's."""
        if plan is None:
            return pd.Series(self.target.by_ticker(self.planner.window))
        return (plan.shares * self.planner.prices / (plan.amount - plan.cost))[plan.shares > 0]

    def expectation(self, plan: Plan | None) -> Expectation:
        target = pd.Series((plan.target if plan else self.target).by_ticker(self.planner.window))
        return Expectation(self.outlook, self.planner.variance(target), self.planner.variance(self.final_weights(plan)))

    def _replanned(self, amount: float, terms: Terms) -> Plan:
        planner, target = self.planner, self.target
        decide = planner.strategy()
        if not planner.fits(target, amount, terms) or (planner.tax and amount != self.amount):
            target = planner.target(decide, amount, terms)
        if amount == self.amount or planner.tax:
            return planner.planned(decide, target, amount, terms)
        return planner.plan(target, amount, terms)

    def with_budget(self, max_gains: float | None) -> Orders:
        """The orders that another budget of gains would give."""
        assert self.planner.tax is not None and self.amount is not None
        taxable = copy.copy(self.planner.tax.taxable)
        taxable.taxes = replace(taxable.taxes, max_gains=max_gains)
        planner = replace(self.planner, tax=replace(self.planner.tax, taxable=taxable, least_tax=False))
        with single_threaded_blas():
            decide = planner.strategy()
            plan = planner.planned(decide, planner.target(decide, self.amount, self.terms), self.amount, self.terms)
        return orders_of(planner, plan, self.expectation(plan), self.simulated, [])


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
