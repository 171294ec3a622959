"""The portfolio to hold now."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from tracking.accounts.account import Account
from tracking.accounts.holdings import account_of
from tracking.accounts.managed import Managed, last_prices, manage
from tracking.common.errors import CENT, InputError
from tracking.common.progress import Progress
from tracking.common.words import listed_names, some
from tracking.data.last_day import on_last_full_day, without_last_jumps
from tracking.data.market import Market
from tracking.data.tickers import Finder
from tracking.portfolio.constraints import Constraints, fewest_allowed, matched
from tracking.portfolio.labels import chosen_methods
from tracking.portfolio.methods import STEADINESS
from tracking.portfolio.policy import Settings, require_market
from tracking.portfolio.terms import Terms
from tracking.risk.cache import Cache
from tracking.tax.rates import Taxes
from tracking.trading.fewest import fewest_stocks
from tracking.trading.money import money_managed
from tracking.trading.portfolio import Portfolio
from tracking.trading.taxation import taxation_of
from tracking.trading.today import Today

_FUND_GRACE = pd.Timedelta(days=7)


def build(
    market: Market,
    method: str | Mapping[str, Any] = "msp-steady",
    n_stocks: int = 20,
    as_of: Any = None,
    holdings: Any = None,
    constraints: Constraints | None = None,
    *,
    target_te: float | None = None,
    taxes: Taxes | None = None,
    amount: float | None = None,
    deposit: float = 0,
    withdraw: float = 0,
    sell: Sequence[str] = (),
    fractional: bool = False,
    min_trade: float | None = None,
    fee: float = 0,
    train: int = 100,
    test: int = 20,
    cost_bps: float = 5,
    steadiness: float = STEADINESS,
    progress: Progress = True,
    cache: Cache | None = None,
) -> Portfolio:
    """The long-only, fully invested portfolio to hold after `as_of`, or after the last day of the data.

    Args:
        method: A name, or a dict with one entry, as for `backtest`.
        holdings: What is held now: an `Account`, anything that `read_account` takes, or a Series or dict by ticker.
        target_te: Instead of `n_stocks`, the fewest stocks that are expected to meet this tracking error.
        taxes: Name the lots to sell and reckon their tax. MSP Steady also steers by it.
        amount: What the stocks and the cash are to be worth afterwards. Less than they are now takes money out.
        deposit, withdraw: Money that goes in or out, instead of `amount`.
        sell: Holdings to sell at the account's own price, which would otherwise be set aside.
        fractional: Whether the broker trades fractions of shares. If not, a small account gets stocks it can afford.
        min_trade: The smallest order, in money. By default 0.1% of the account or 100, and less in a small one.
        fee: Paid on each order, beside `cost_bps`.
        test: The days until the next rebalance, which the expected tracking error is for.

    The other arguments are those of `backtest`.
    """
    require_market(market)
    account = None if holdings is None else account_of(holdings)
    limits, warnings = matched(constraints, market, account.positions.index if account else ())
    if target_te is not None:
        n_stocks = fewest_allowed(limits)
    keys, labelled = chosen_methods(method)
    settings = Settings(keys, n_stocks, train, test, True, cost_bps, limits, steadiness, labelled=labelled)
    if len(settings.methods) > 1:
        raise InputError(f"A portfolio has one method, not {some(settings.methods)}. Choose one.", "method")
    terms = Terms(fractional, min_trade, fee)
    market, on_day = on_last_full_day(market.until(as_of))
    market, on_jumps = without_last_jumps(market)
    settings.require_data(market, test=0)
    managed = _managed(
        account, market, listed_names("sell", sell), constraints.keep if constraints else (), as_of is None
    )
    if unheld := [ticker for ticker in limits.keep if ticker not in (*managed.values.index, *managed.untouchable)]:
        warnings.append(f"keep names {some(unheld)}, which is not held, and so it is not bought.")
    limits = replace(limits, keep=(*limits.keep, *managed.untouchable))
    settings = replace(settings, constraints=limits)
    money = money_managed(managed, amount, deposit, withdraw)

    tax = None
    if taxes is not None:
        tax, on_lots = taxation_of(taxes, account, managed, market, last_prices(market, managed.values.index))
        warnings += on_lots
        must_sell = money is not None and money < managed.values.sum() - CENT
        if must_sell and taxes.harvest and taxes.max_gains is None:
            tax = replace(tax, least_tax=True)
    today = Today(
        market=market,
        dated_market=market if as_of is not None else _with_todays_fund(market),
        managed=managed,
        money=money,
        stated=amount is not None,
        terms=terms,
        tax=tax,
        warnings=(*on_day, *on_jumps, *warnings),
        progress=progress,
        cache=cache,
    )
    if target_te is not None:
        return fewest_stocks(today, settings, target_te)
    portfolio = today.portfolio(settings)
    if callable(progress):
        portfolio.expected_te  # noqa: B018  (whoever watches the progress is told of it now)
    return portfolio


def _managed(account: Account | None, market: Market, sell: Sequence[str], keep: Sequence[str], today: bool) -> Managed:
    if both := [ticker for ticker in sell if Finder(keep)(ticker)]:
        raise InputError(f"Both sell and keep name {some(both)}. Take it out of one.", "sell")
    if account:
        return manage(account, market, sell, today)
    if sell:
        raise InputError("sell names holdings, but there are none. Give holdings too.", "sell")
    return Managed()


def _with_todays_fund(market: Market) -> Market:
    """Today's fund file is usually a day or two newer than the last close, and is not the future."""
    fund, today = market.fund, market.returns.index[-1]
    if fund is None or fund.date is None or not market.dated:
        return market
    snapshots = [(min(date, today), weights) for date, weights in fund.snapshots if date <= today + _FUND_GRACE]
    if not snapshots:
        return market
    *earlier, (date, weights) = snapshots
    return replace(market, fund=replace(fund, date=date, weights=weights, earlier=tuple(earlier)))
