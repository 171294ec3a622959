"""Today's decision: the target for an account, and the orders that come nearest to it."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from tracking.accounts.managed import Managed
from tracking.common.errors import InputError
from tracking.engine.simulation import sold_share
from tracking.engine.walk import CAP_TOLERANCE
from tracking.portfolio.bounds import rules_for, untradable
from tracking.portfolio.costs import BPS_IN_ONE
from tracking.portfolio.methods import Method
from tracking.portfolio.policy import Settings
from tracking.portfolio.regression import strategy_of
from tracking.portfolio.strategy import Decide, Holdings, Mandate, Target
from tracking.portfolio.terms import Terms
from tracking.portfolio.window import Window
from tracking.rebalance.rounding import rounded
from tracking.rebalance.sizing import DUST, Book, sized
from tracking.rebalance.tax_steering import Steering
from tracking.trading.taxation import Taxation

_PASSES = 6
_STEP_DUST = 1e-4
_FORCED = 1e-6  # of the account: a sale beyond the safe one by more than this is no error of the solver's


@dataclass(frozen=True, eq=False)
class Plan:
    """Each Series is by ticker, over the stocks of the window and those held."""

    target: Target
    amount: float
    held: pd.Series  # shares
    trades: pd.Series  # shares; negative for a sale
    cost: float
    cash: float  # left over
    least_trade: float

    @property
    def shares(self) -> pd.Series:
        return (self.held + self.trades).round(8) + 0.0


@dataclass(frozen=True, eq=False)
class Planner:
    """All that is known on the day."""

    window: Window
    settings: Settings
    managed: Managed
    prices: pd.Series  # the latest, of the window's stocks and those held; missing where the data has none
    tax: Taxation | None = None
    picks: Decide | None = None  # the answer of a user's own method, which might not give the same one twice

    def __getstate__(self) -> dict[str, Any]:
        """A pickle leaves out a user's code, which may be a lambda. `picks` is all that is needed of it."""
        labelled = tuple(replace(method, own=None) for method in self.settings.labelled)
        return vars(self) | {"settings": replace(self.settings, labelled=labelled)}

    @property
    def method(self) -> Method:
        return self.settings.method(self.settings.methods[0])

    @property
    def rate(self) -> float:
        return self.settings.cost_bps / BPS_IN_ONE

    @property
    def mandate(self) -> Mandate:
        return self.settings.mandate(self.settings.methods[0])

    def strategy(self) -> Decide:
        return self.picks or strategy_of(self.method)(self.window, self.mandate)

    def values(self, amount: float | None) -> pd.Series:
        """The holdings in money, or as weights if there is no amount."""
        managed = self.managed
        if managed.in_money and amount is not None:
            return managed.values
        return managed.weights() * (amount or 1.0)

    def target(self, decide: Decide, amount: float | None, terms: Terms, margin: float = 0.0) -> Target:
        """`margin` is money to leave unused of a budget of gains."""
        return self._decided(decide, self.values(amount), amount, terms, margin)

    def planned(self, decide: Decide, target: Target, amount: float, terms: Terms) -> Plan:
        """The settled plan. If rounding takes it over a budget of gains, a more modest target is tried."""
        plan, margin = self.plan(target, amount, terms), 0.0
        for _ in range(_PASSES):
            excess = self._over_budget(plan)
            if not excess:
                return self.settled(decide, plan, terms)
            margin = 2 * margin + excess
            modest = self.plan(self.target(decide, amount, terms, margin), amount, terms)
            plan = min(plan, modest, key=self._over_budget)
        return plan

    def fits(self, target: Target, amount: float, terms: Terms) -> bool:
        """Whether an account of this size can afford each stock of the target, and leaves alone what it must."""
        rules = rules_for(self.window, self.mandate, self._holdings(self.values(amount), amount, terms))
        fixed = (rules.lower == rules.upper)[target.columns]
        in_place = np.allclose(target.weights[fixed], rules.upper[target.columns][fixed])
        return bool(in_place and rules.allowed[target.columns].all())

    def unpriced(self, target: Target) -> list[str]:
        tickers = [*self.window.tickers[target.columns], *self.managed.values.index]
        return [ticker for ticker in dict.fromkeys(tickers) if not self.prices[ticker] > 0]

    def plan(self, target: Target, amount: float, terms: Terms) -> Plan:
        values = self.values(amount)
        held = self.managed.shares.combine_first(values / self.prices).reindex(self.prices.index).fillna(0.0)
        trades = self._trades(target, held, amount, terms, self._sales_cost(terms))
        return self._plan(target, amount, held, trades, terms)

    def settled(self, decide: Decide, plan: Plan, terms: Terms) -> Plan:
        """The plan, followed by whatever a second build would ask for once it is filled, until that is nothing."""
        cap = self.settings.constraints.max_turnover
        most_sold = np.inf if cap is None else max(cap * plan.amount, self._sold(plan))
        for _ in range(_PASSES):
            worth, shares = plan.amount - plan.cost, plan.shares
            values = (shares * self.prices)[shares > 0]
            filled = replace(self, tax=self.tax and self.tax.after(plan.trades, self.prices))
            target = filled._decided(decide, values, worth, terms)
            more = filled._trades(target, shares, worth, terms, 0.0)
            if not more.any():
                break
            if set(target.columns) == set(plan.target.columns):
                target = plan.target
            netted = self._plan(target, plan.amount, plan.held, plan.trades + more, terms)
            if not self._can_be_sent(netted, terms):
                netted = self.plan(target, plan.amount, terms)
            if netted.cash < 0 or self._sold(netted) > most_sold or netted.trades.equals(plan.trades):
                break
            if self._over_budget(netted):
                break
            plan = netted
            if not plan.trades.any():  # the next build would undo these orders, and the one after it redo them
                break
        return plan

    def variance(self, weights: pd.Series) -> float:
        """The modelled variance against the index. What the weights lack of 1 is cash."""
        weights = weights[weights.index.isin(self.window.tickers) & (weights > 0)]
        cash_part = float(self.window.past_index.var() * (1 - weights.sum()) ** 2)
        if weights.empty:
            return cash_part
        columns = pd.Index(self.window.tickers).get_indexer(weights.index)
        return self.window.factor_risk.variance(columns, weights.to_numpy()) + cash_part

    @property
    def steered(self) -> bool:
        return self.tax is not None and self.method.weighs_tax

    def _steering(self, amount: float) -> Steering:
        assert self.tax is not None
        steering = Steering.of(self.tax.taxable, self.window, self.tax.day, self.prices.to_dict(), amount)
        return replace(steering, least_tax=self.tax.least_tax)

    def _over_budget(self, plan: Plan) -> float:
        return self.tax.over_budget(plan.trades, self.prices) if self.tax and self.steered else 0.0

    def _holdings(self, values: pd.Series, amount: float | None, terms: Terms) -> Holdings:
        weights = (values / (amount or 1.0)).to_dict()
        if amount is None:
            return Holdings(weights)
        prices = self.prices.dropna()
        least = terms.least_shares(prices.to_numpy(), terms.least_trade(amount, self.settings.n_stocks))
        return Holdings(weights, (least * prices / amount).to_dict())

    def _decided(
        self, decide: Decide, values: pd.Series, amount: float | None, terms: Terms, margin: float = 0.0
    ) -> Target:
        holdings = self._holdings(values, amount, terms)
        if amount is not None and self.steered:
            steering = self._steering(amount)
            decide = partial(steering.target, decide, n_stocks=self.settings.n_stocks, margin=margin)
        try:
            return decide(holdings)
        except InputError:
            if not holdings.least_purchases:
                raise
            return decide(replace(holdings, least_purchases={}))  # the limits outrank what is affordable

    def _trades(self, target: Target, held: pd.Series, amount: float, terms: Terms, spent: float) -> pd.Series:
        """Stocks outside the target are sold in full, or as nearly as is safe where their shares are estimates."""
        tickers = self.window.tickers[target.columns]
        exact = held.index.isin(self.managed.shares.index) | ~held.index.isin(self.managed.values.index)
        trades = -held.where(exact, np.floor(held / terms.step + DUST) * terms.step)
        trades[tickers] = 0.0
        closing = -trades[trades < 0] * self.prices[trades < 0]
        unsold = float(((held + trades) * self.prices).drop(tickers).sum())
        money = amount - spent - unsold - self.rate * closing.sum() - terms.fee * len(closing)
        book = self._book(target, held, amount, money, float(closing.sum()), terms)
        trades[tickers] = rounded(book, sized(book))
        return trades

    def _book(self, target: Target, held: pd.Series, amount: float, money: float, closing: float, terms: Terms) -> Book:
        window, limits, chosen = self.window, self.settings.constraints, target.columns
        if money <= 0:
            raise InputError(f"An amount of {amount:,.2f} does not cover the costs of selling. Raise it.", "amount")
        values = (held * self.prices)[held > 0]
        weights = (values / amount).to_dict()
        untraded = untradable(window, self.mandate)
        fixed = untraded[chosen]
        # Costs raise the weight of what is not traded, and the limits must make room for that.
        least_invested = money * (1 - 2 * self.rate) - terms.fee * len(chosen)
        least_invested = max(least_invested, values.reindex(window.tickers[untraded]).sum(), DUST * money)
        rules = rules_for(window, self.mandate, Holdings((values / least_invested).to_dict()))
        _, upper = rules.bounds(chosen)
        prices, shares = self.prices[window.tickers[chosen]].to_numpy(), held[window.tickers[chosen]].to_numpy()
        may_buy, most_sold = ~fixed, np.where(fixed, 0.0, shares)
        if self.steered:  # rounding must not wash a loss
            safe = self._steering(amount).restricted(Holdings(weights))
            planned = target.weights * amount / prices
            may_buy &= ~window.among(safe.unbuyable)[chosen] | (planned > shares + DUST * amount / prices)
            least_kept = window.spread(safe.least_kept)[chosen] * amount / prices
            least_kept[planned < least_kept - _FORCED * amount / prices] = 0.0  # the target had to go below it
            most_sold = most_sold.clip(max=shares - least_kept.clip(0, shares))
        most_sales = np.inf
        if limits.max_turnover is not None:
            owed = max(sum(weights.values()) - 1, 0.0) * (1 + 2 * self.rate)
            allowed, forced = limits.max_turnover + owed, sold_share(weights, target.by_ticker(window))
            if forced > allowed + CAP_TOLERANCE:  # the other limits outrank the cap, also once the costs are paid
                allowed = forced + 1 - least_invested / amount
            most_sales = max(allowed, forced) * amount - closing
        return Book(
            target=target.weights,
            held=shares,
            prices=prices,
            least_shares=terms.least_shares(prices, terms.least_trade(amount, self.settings.n_stocks)),
            step=terms.step,
            lower=np.where(fixed, 0.0, limits.min_weight or 0.0),
            upper=np.where(fixed, np.inf, np.maximum(upper, target.weights)).clip(max=2.0),
            may_buy=may_buy,
            most_sold=most_sold,
            sector=rules.sector[chosen],
            sector_low=rules.sector_low,
            sector_high=rules.sector_high,
            risk=window.factor_risk.block(chosen),
            cash_risk=float(window.past_index.var()),
            money=money,
            most_sales=max(most_sales, 0.0) + DUST * amount,
            rate=self.rate,
            fee=terms.fee,
        )

    def _plan(self, target: Target, amount: float, held: pd.Series, trades: pd.Series, terms: Terms) -> Plan:
        trades = trades.round(8) + 0.0
        cost = (
            self.rate * (trades.abs() * self.prices).sum() + terms.fee * (trades != 0).sum() + self._sales_cost(terms)
        )
        cash = amount - ((held + trades) * self.prices).sum() - cost
        cash = 0.0 if -DUST * amount < cash < 0 else cash
        least = terms.least_trade(amount, self.settings.n_stocks)
        return Plan(target, amount, held, trades, float(cost), float(cash), least)

    def _sales_cost(self, terms: Terms) -> float:
        sales = self.managed.sales
        return self.rate * float(sales["value"].sum()) + terms.fee * len(sales)

    def _sold(self, plan: Plan) -> float:
        return float(-(plan.trades.clip(upper=0) * self.prices).sum())

    def _can_be_sent(self, plan: Plan, terms: Terms) -> bool:
        """Whether each order that leaves a position is large enough, and in whole steps."""
        trades = plan.trades[(plan.trades != 0) & (plan.shares > 0)]
        large = trades.abs() * self.prices[trades.index] >= plan.least_trade * (1 - DUST)
        steps = trades / terms.step
        return bool(large.all() and np.allclose(steps, steps.round(), rtol=0, atol=_STEP_DUST))
