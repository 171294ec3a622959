"""The portfolio to hold now."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from tracking.accounts.account import Account
from tracking.accounts.counting import Choices
from tracking.accounts.holdings import account_of
from tracking.accounts.managed import Managed, manage
from tracking.accounts.opening import for_account
from tracking.common import (
    MOST_MONEY,
    InputError,
    Notice,
    Progress,
    act,
    in_order,
    label,
    listed_names,
    note,
    require_between,
    some,
)
from tracking.data.last_day import is_member
from tracking.data.market import Market, require_market
from tracking.engine.caveats import coverage_is_news, on_data, on_fund
from tracking.engine.threads import single_threaded_blas
from tracking.engine.walk import require_data
from tracking.portfolio.constraints import Constraints, fewest_allowed
from tracking.portfolio.labels import chosen_methods
from tracking.portfolio.matching import choices_of, matched
from tracking.portfolio.policy import TERMS, Policy, takes_settings
from tracking.portfolio.study import study, without_own_code
from tracking.portfolio.terms import Terms
from tracking.portfolio.window import Window
from tracking.risk.cache import Cache
from tracking.tax.ledger import Ledger
from tracking.tax.rates import Taxes
from tracking.trading.basket import Routing
from tracking.trading.cautions import on_amount, on_old_prices, on_portfolio
from tracking.trading.day import Day
from tracking.trading.fewest import fewest_stocks
from tracking.trading.money import money_managed
from tracking.trading.opening import plain_ledger, taxed_ledger
from tracking.trading.portfolio import Portfolio, measure
from tracking.trading.snapshot import Snapshot
from tracking.trading.statement import turnover
from tracking.trading.track_record import TrackRecord


@takes_settings("build")
def build(
    market: Market,
    method: str | Mapping[str, Any] = "msp-steady",
    n_stocks: int = Policy.n_stocks,
    as_of: Any = None,
    holdings: Any = None,
    constraints: Constraints | None = None,
    *,
    taxes: Taxes | None = None,
    amount: float | None = None,
    deposit: float = 0,
    withdraw: float = 0,
    sell: Sequence[str] = (),
    progress: Progress = True,
    cache: Cache | None = None,
    **settings: Any,
) -> Portfolio:
    """The long-only, fully invested portfolio to hold after `as_of`, or after the last day of the data.

    Args:
        method: A name, or a dict with one entry, as for `backtest`.
        holdings: What is held now: an `Account`, anything that `read_account` takes, or a Series or dict by ticker.
        taxes: Name the lots to sell and work out their tax. MSP Steady also steers by it.
        amount: What the stocks and the cash are to be worth afterwards. Less than they are now takes money out.
        deposit, withdraw: Money that goes in or out, instead of `amount`.
        sell: Holdings to sell in full. One that the market has no price for is sold at the account's own.
        constraints, progress, cache: As for `backtest`.
    """
    require_market(market)
    account = None if holdings is None else account_of(holdings)
    limits, on_limits = matched(constraints, market, account.positions.index if account else ())
    policy = _policy(method, limits, taxes, settings | {"n_stocks": n_stocks})
    day = Day.of(market, as_of, cache)
    market, notices, prices = day.market, list(day.notices), day.prices
    require_data(market, policy, test=0)

    choices = choices_of(policy, constraints, listed_names("sell", sell))
    require_between("deposit", deposit, 0, MOST_MONEY)
    managed = _managed(account, market, choices, deposit, today=as_of is None)
    if doubtful := [ticker for ticker in day.doubtful if ticker in managed.values or is_member(market, ticker)]:
        notices.append(act("price_jump", doubtful, day=label(market.returns.index[-1])))
    notices += [*on_limits, *managed.notices]
    if unheld := [ticker for ticker in limits.keep if ticker not in (*managed.values, *managed.untouchable)]:
        notices.append(note("kept_but_not_held", unheld))
    policy = replace(policy, constraints=replace(limits, keep=(*limits.keep, *managed.untouchable)))
    money = money_managed(managed, amount, deposit, withdraw)
    if amount is not None and (amount < managed.worth or managed.set_aside):
        notices += on_amount(managed, amount)
    own_taxes, on_type = for_account(taxes or Taxes(), account)
    ledger: Ledger | None
    if taxes:
        policy = replace(policy, taxes=own_taxes)
        ledger, doubts = taxed_ledger(own_taxes, managed, market, prices)
        notices += [*on_type, *doubts]
    else:
        ledger = plain_ledger(managed, market, prices) if own_taxes.is_taxed else None

    if policy.target_te is not None and cache is None:
        cache = {}  # Every size that is tried uses the same risk models.
    shown = (*policy.constraints.keep, *(each.source for each in managed.counted))
    view = day.view(policy.train, shown, cache)
    window = view.window
    _require_included(window, limits, managed)
    notices += on_fund(day.known_today, limits, window.date)
    about = market.title, str(market.index_returns.name), market.simulated, view.about
    routing = _routing(account, market)

    def built(policy: Policy) -> Portfolio:
        with single_threaded_blas():
            decide = study(window, policy)
        answer = decide if policy.method.is_own else None
        snapshot = Snapshot(window, without_own_code(policy), managed, prices, ledger, answer, *about, routing)
        amount_now = 0.0 if money is None and snapshot.raises_cash_gradually else money
        result = snapshot.rebalance(amount_now, decide=decide)
        used = set(result.before.tickers[(result.before.shares != 0) | (result.weights != 0)])
        on_result = [*on_data(market, [view.coverage], used), *on_portfolio(result)]
        on_age = () if market.simulated else on_old_prices(result)
        return Portfolio(
            weights=pd.Series(result.before.named(result.target_weights), name="weight").rename_axis("ticker"),
            method=policy.method.key,
            as_of=window.date,
            turnover=turnover(snapshot, result),
            notices=in_order([*on_age, *notices, *on_result]),
            set_aside=managed.set_aside_table(),
            reading=tuple(map(str, [*managed.reading, _weights_source(window, on_result)])),
            _snapshot=snapshot,
            _result=result,
            _record=TrackRecord(market, policy, window, bool(managed.values), decide, progress, cache),
            _amount=amount_now,
            _amount_given=amount is not None,
        )

    portfolio = built(policy) if policy.target_te is None else fewest_stocks(window, policy, len(prices), built)
    if callable(progress):  # Whoever watches the progress is told of the slow part now.
        measure(portfolio, progress)
    return portfolio


def _policy(method: Any, limits: Constraints, taxes: Taxes | None, settings: dict[str, Any]) -> Policy:
    first, *others = methods = chosen_methods(method)
    if others:
        raise InputError(f"A portfolio has one method, not {some(each.key for each in methods)}. Choose one.", "method")
    if settings["target_te"] is not None:
        settings["n_stocks"] = fewest_allowed(limits)
    terms = Terms(**{name: settings.pop(name) for name in TERMS})
    return Policy(method=first, traded=True, constraints=limits, terms=terms, taxes=taxes, **settings)


def _managed(account: Account | None, market: Market, choices: Choices, deposit: float, today: bool) -> Managed:
    if account:
        return manage(account, market, choices, today, deposit)
    if choices.sell:
        raise InputError("`sell` names holdings, but there are none. Give holdings too.", "sell")
    return Managed()


def _routing(account: Account | None, market: Market) -> Routing:
    """Many files show only a number's last digits, and a broker would refuse that."""
    number = account.owner.number if account else ""
    listed = (*market.listed, *(market.others.listed if market.others else ()))
    exchanges = {each.ticker: each.exchange for each in listed if each.exchange}
    return Routing(number if number.isalnum() and "XX" not in number.upper() else "", exchanges)


def _weights_source(window: Window, notices: list[Notice]) -> Notice:
    if not window.known:
        return note("estimated_weights")
    covered = window.known.weights.sum()
    if coverage_is_news(covered, notices):
        return note("partly_known_weights", covered=covered)
    return note("known_weights")


def _require_included(window: Window, limits: Constraints, managed: Managed) -> None:
    available = {*window.tickers[window.buyable], *(window.places.keys() & managed.values.keys())}
    if absent := [ticker for ticker in limits.include if ticker not in available]:
        raise InputError(
            f"`include` names {some(absent)}, which cannot be bought on {label(window.date)}: a stock must be "
            "in the index, with a fresh price and prices on 95% of the training days. Leave it out.",
            "include",
        )
