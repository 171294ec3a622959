"""All that a build knows on its day. Orders for any amount and on any terms can be worked out from it."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tracking.accounts.managed import Managed
from tracking.engine.threads import single_threaded_blas
from tracking.portfolio.policy import Policy
from tracking.portfolio.study import study
from tracking.portfolio.target import Decide, Target
from tracking.portfolio.window import Window
from tracking.rebalance.gradual import first_sales
from tracking.rebalance.positions import OtherSale, Positions
from tracking.rebalance.result import Rebalance
from tracking.rebalance.step import rebalance
from tracking.tax.ledger import Ledger
from tracking.trading.basket import Routing


@dataclass(frozen=True, eq=False)
class Snapshot:
    window: Window
    policy: Policy
    managed: Managed
    prices: dict[str, float]  # The latest, by ticker. They are NaN where the data has none.
    ledger: Ledger | None  # If tax is on, or lots are known. The holdings that `sell` names are booked as sold.
    answer: Decide | None  # That of a user's own method, which might not give the same one twice.
    # The rest describes the market.
    title: str
    index: str
    simulated: bool
    about: pd.DataFrame  # Name and sector, by ticker.
    routing: Routing = Routing()  # noqa: RUF009

    @property
    def unpriced(self) -> list[str]:
        """The stocks that an order might need a price for, but that have none."""
        tickers = dict.fromkeys([*self.window.tickers[self.window.buyable], *self.managed.values])
        return [ticker for ticker in tickers if not self.prices[ticker] > 0]

    @property
    def raises_cash_gradually(self) -> bool:
        """Whether a gradual sale gives an account with no money to manage some."""
        policy = self.possible(self.policy, 0.0)
        return self.managed.in_money and bool(first_sales(self.window, self.positions(policy, 0.0), policy))

    def rebalance(
        self,
        amount: float | None,
        policy: Policy | None = None,
        keeping: Target | None = None,
        decide: Decide | None = None,
    ) -> Rebalance:
        policy = self.possible(policy or self.policy, amount)
        with single_threaded_blas():
            decide = decide or self.answer or study(self.window, policy)
            return rebalance(self.window, self.positions(policy, amount), policy, decide, keeping)

    def possible(self, policy: Policy, amount: float | None) -> Policy:
        """The policy as far as it can be followed. Orders need prices and an amount, and tax needs an amount too."""
        if amount is None:
            return replace(policy, terms=None, taxes=None)
        return replace(policy, terms=None) if self.unpriced else policy

    def positions(self, policy: Policy, amount: float | None) -> Positions:
        managed = self.managed
        shares, prices = managed.values, self.prices if policy.terms else {}
        if amount is None or not managed.in_money:
            shares = {ticker: weight * (amount or 1.0) for ticker, weight in managed.weights().items()}
        if policy.terms:
            shares = {ticker: value / prices[ticker] for ticker, value in shares.items()} | managed.shares
        counted = managed.still_counted if amount is not None or not managed.in_money else ()
        if not managed.in_money:  # They are weights, like the stocks.
            counted = tuple(
                replace(each, value=each.value * (amount or 1.0) / (managed.worth or 1.0)) for each in counted
            )
        return Positions.of(
            self.window,
            shares,
            lambda tickers: np.array([prices.get(ticker, np.nan) for ticker in tickers]),
            1.0 if amount is None else amount,
            estimated=shares.keys() - managed.shares.keys(),
            other_sales=tuple(OtherSale(each.name, each.shares, each.value) for each in managed.sales),
            counted=counted,
            taxes=policy.taxes,
            ledger=self.ledger if policy.taxes else None,
            day=self.window.date.date() if policy.taxes else None,
        )
