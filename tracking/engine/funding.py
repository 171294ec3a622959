"""The accounts that a backtest starts from."""

import copy
from dataclasses import replace

import pandas as pd

from tracking.accounts.account import Account
from tracking.accounts.counting import Choices, CountedHolding, Plan
from tracking.accounts.earlier_orders import known_trades
from tracking.accounts.managed import Managed, manage
from tracking.accounts.opening import empty_ledger, enter_account, ledger_notices, require_one_account
from tracking.common import InputError, Notice, label, note
from tracking.data.market import Market
from tracking.engine.quotes import Quotes
from tracking.engine.simulation import USUAL_AMOUNT, TradedAccount
from tracking.portfolio.policy import Policy
from tracking.tax.after_tax import open_gains


def opened(
    market: Market, policies: list[Policy], row: int, account: Account | None, amount: float | None, choices: Choices
) -> tuple[list[TradedAccount], float, list[Notice]]:
    """An account for each policy at the close of `row`, what each is worth, and notices."""
    terms, taxes, day = policies[0].terms, policies[0].taxes, market.returns.index[row]
    if terms and not terms.fractional and market.prices is None:
        raise InputError("Whole shares need prices, and the data has only returns. Load prices.", "fractional")
    managed = manage(account, market.until(day), choices, today=False) if account else Managed()
    account, amount = managed.account, _amount(account, managed, amount)
    quoted = Quotes.from_prices if taxes or terms else Quotes.from_returns
    quotes = quoted(market).beside(quoted(market.others)) if managed.counted and market.others else quoted(market)
    weights = managed.weights()
    prices = quotes.on(row, weights)
    shares = {ticker: weight * amount / prices[ticker] for ticker, weight in weights.items()}
    if (taxes or terms) and market.prices is not None:
        shares |= managed.shares
    cash = max(amount - sum(count * prices[ticker] for ticker, count in shares.items()), 0.0)
    has_true_prices = bool(taxes or terms) and all(
        each.prices is not None for each in (market, market.others or market)
    )
    counted = tuple(_in_shares(each, amount / managed.worth, quotes, row, has_true_prices) for each in managed.counted)
    if not taxes:  # An untaxed account has no reason to wait.
        counted = tuple(each if each.plan is Plan.KEEP else replace(each, plan=Plan.SELL) for each in counted)

    ledger, gains, notices = None, 0.0, [*managed.reading, *managed.notices]
    if taxes:
        ledger = empty_ledger(taxes, market, row)
        if account:
            prices |= {each.name: each.price for each in counted}
            account, young = _as_it_was(account, managed, day, prices)
            require_one_account(account)
            enter_account(ledger, account, shares | {each.name: each.shares for each in counted}, managed.spellings)
            notices += ledger_notices(ledger, account, taxes, day.date())
            notices += [note("lots_younger_than_backtest", young, day=label(day))] if young else []
            gains = open_gains(ledger, prices, day.date()).total
        if quotes.adjusted:
            everything = len(quotes.adjusted) == market.returns.shape[1]
            notices.append(note("no_closes") if everything else note("some_without_closes", quotes.adjusted))
        notices.append(note("no_tax_advice"))
    accounts = [TradedAccount(market, quotes, policy, cash, shares, ledger, gains, counted) for policy in policies]
    return accounts, amount + sum(each.value for each in counted), notices


def _in_shares(holding: CountedHolding, scale: float, quotes: Quotes, row: int, true_price: bool) -> CountedHolding:
    """At the quotes' price, which may be made up. `scale` turns a weight into money."""
    price = quotes.on(row, [holding.source])[holding.source]
    shares = holding.shares if true_price and holding.shares > 0 else scale * holding.value / price
    return holding.with_shares(shares, price)


def _amount(account: Account | None, managed: Managed, amount: float | None) -> float:
    if not (account and managed.in_money):
        return float(amount or USUAL_AMOUNT)
    if amount is not None:
        raise InputError("The backtest starts from what the holdings are worth, so leave `amount` out.", "amount")
    if managed.worth <= 0:
        raise InputError(f"{account.name} has no stocks or cash to start a backtest from.", "holdings")
    return managed.worth


def _as_it_was(
    account: Account, managed: Managed, day: pd.Timestamp, prices: dict[str, float]
) -> tuple[Account, list[str]]:
    """The account without its future, and the tickers of the lots that were bought after `day`.

    Those lots count as bought on that day, at its prices. Later trades are left out.
    """
    earlier, lots = copy.copy(account), account.lots
    cost = lots["ticker"].replace(managed.spellings).map(prices).astype(float)
    young = (lots["acquired"] > day) & cost.notna()
    earlier.lots = lots.assign(acquired=lots["acquired"].mask(young, day), cost=lots["cost"].mask(young, cost))
    if (trades := known_trades(account)) is not None:
        earlier.trades, earlier.earlier_orders = trades[trades["date"] <= day], None
    return earlier, lots["ticker"][young].unique().tolist()
