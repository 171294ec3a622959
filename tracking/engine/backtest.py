"""The rolling backtest."""

from collections.abc import Iterable
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd

from tracking.accounts.holdings import account_of
from tracking.accounts.opening import for_account
from tracking.common import CENT, MOST_MONEY, Notice, Progress, act, in_order, reporting, require_between
from tracking.data.flattery import FLATTERY
from tracking.data.market import Market, require_market
from tracking.engine.after_tax import with_tax
from tracking.engine.caveats import on_backtest
from tracking.engine.funding import opened
from tracking.engine.metrics import summarise
from tracking.engine.result import TRADES, Backtest
from tracking.engine.simulation import TradedAccount
from tracking.engine.walk import Period, period_starts, require_data, walk
from tracking.portfolio.constraints import Constraints
from tracking.portfolio.labels import Methods, chosen_methods, meanings, msp_key
from tracking.portfolio.matching import choices_of, matched
from tracking.portfolio.methods import PAPER_METHODS
from tracking.portfolio.policy import OWN, TERMS, Policy, settings_of, takes_settings
from tracking.portfolio.terms import Terms
from tracking.risk.cache import Cache
from tracking.tax.rates import Taxes


@takes_settings("backtest")
def backtest(
    market: Market,
    methods: Methods = PAPER_METHODS,
    n_stocks: int = Policy.n_stocks,
    train: int = Policy.train,
    test: int = Policy.test,
    start: Any = None,
    end: Any = None,
    traded: bool = Policy.traded,
    cost_bps: float = Policy.cost_bps,
    constraints: Constraints | None = None,
    *,
    holdings: Any = None,
    taxes: Taxes | None = None,
    amount: float | None = None,
    deposit: float = 0,
    progress: Progress = True,
    cache: Cache | None = None,
    **settings: Any,
) -> Backtest:
    """Fit each method on `train` days, hold its `n_stocks` for the next `test` days, and move on by `test`.

    The account is traded to its target weights exactly. But given any of `fractional`, `min_trade` and `fee`, it
    makes the orders that `build` would. Shares are then fractional unless `fractional` is False.

    Args:
        methods: Names, or a dict from your own labels to names, scikit-learn regressors, or functions that take
            (stock returns, index returns, n_stocks) and give weights by ticker.
        start, end: The first and last return dates to use. Nothing outside them is seen.
        constraints: Limits for traded mode.
        holdings: An account to start from in traded mode, as for `build`. It is valued on the first rebalance day.
        taxes: Tax every method in traded mode. MSP Steady also steers by it.
        amount, deposit: The money at the start, by default a million, and what is added at each later rebalance.
        progress: Whether a long run shows progress, or a function to call with the periods done and their total.
        cache: A dict in which to keep risk models, so that later calls on the same data are quicker.
    """
    require_market(market)
    require_between("deposit", deposit, 0, MOST_MONEY)
    require_between("amount", CENT if amount is None else amount, CENT, MOST_MONEY)
    account = None if holdings is None else account_of(holdings)
    limits, notices = matched(constraints, market, account.positions.index if account else ())
    given_taxes = taxes
    if isinstance(taxes, Taxes):
        taxes, on_type = for_account(taxes, account)
        taxes, notices = taxes if taxes.is_taxed else None, [*notices, *on_type]
    terms = _terms({name: settings.pop(name) for name in TERMS})
    settings |= {"n_stocks": n_stocks, "train": train, "test": test, "traded": traded, "cost_bps": cost_bps}
    policies = [
        Policy(method=method, constraints=limits, terms=terms, taxes=taxes, **settings)
        for method in chosen_methods(methods)
    ]
    policies[0].require_traded({"`holdings`": account, "`deposit`": deposit})
    choices = choices_of(replace(policies[0], taxes=given_taxes) if account else policies[0], constraints)
    market = market.between(start, end)
    require_data(market, policies[0], policies[0].test)
    rows = period_starts(market, policies[0])
    accounts: list[TradedAccount] = []
    if traded:
        accounts, amount, on_account = opened(market, policies, rows[0] - 1, account, amount, choices)
        notices += on_account
    with reporting(progress, "Backtest") as report:
        sectors = not market.sectors.empty
        walked = walk(market, policies, rows, report, accounts=accounts, deposit=deposit, sectors=sectors, cache=cache)

    if faults := {name: fault for each in accounts for name, fault in each.faults.items()}:
        notices.append(act("counted_in_doubt", faults, holdings=faults))
    result = result_of(market, policies, walked, notices)
    result = replace(result, sources=market.sources + (account.sources if account else ()))
    if deposit or taxes or terms:
        result.settings.update(amount=amount, deposit=float(deposit))
        trades = [(each.policy.method.key, *trade) for each in accounts for trade in each.trades]
        result = replace(result, trades=pd.DataFrame(trades, columns=list(TRADES)).astype(TRADES))
    if terms:
        result.settings["terms"] = asdict(terms)
    if taxes:
        result.settings["taxes"] = asdict(taxes)
        result = with_tax(result, market, accounts, rows)
    return result


def _terms(given: dict[str, Any]) -> Terms | None:
    """The broker's terms, or None if they are all at their defaults."""
    defaults = settings_of("backtest")
    if all(value == defaults[name].default for name, value in given.items()):
        return None
    return Terms(**given | {"fractional": True} if given["fractional"] is None else given)


def result_of(
    market: Market, policies: list[Policy], walked: list[list[Period]], notices: Iterable[Notice] = ()
) -> Backtest:
    everything = [period for periods in walked for period in periods]
    periods = pd.DataFrame([period.facts for period in everything]).assign(simulated=market.simulated)
    weights = pd.DataFrame(
        [(p.facts["method"], p.facts["period"], *holding) for p in everything for holding in p.weights.items()],
        columns=["method", "period", "ticker", "weight"],
    )
    earned = {own[0].facts["method"]: np.concatenate([period.returns for period in own]) for own in walked}
    index = market.index_returns.loc[periods["test_start"].min() : periods["test_end"].max()]
    returns = pd.DataFrame({"index": index, **earned}).rename_axis("date")
    settings = _record(market, policies)
    return Backtest(
        periods=periods,
        weights=weights,
        summary=summarise(periods, returns, market.periods_per_year, msp_key(settings)),
        returns=returns,
        index_sectors=pd.DataFrame(
            [(p.facts["period"], *sector) for p in walked[0] for sector in p.index_sectors.items()],
            columns=["period", "sector", "weight"],
        ),
        stocks=market.about(weights["ticker"].unique()),
        settings=settings,
        notices=in_order([*notices, *on_backtest(market, policies, walked)]),
    )


def _record(market: Market, policies: list[Policy]) -> dict[str, Any]:
    """What was run, as plain values. Of a user's code there is only a description."""
    dates = market.returns.index[[0, -1]]
    first, last = dates.strftime("%Y-%m-%d") if market.dated else dates.tolist()
    labels = meanings(policy.method for policy in policies)
    return {
        "data": market.title,
        "index": str(market.index_returns.name),
        "simulated": market.simulated,
        "periods_per_year": market.periods_per_year,
        "start": first,
        "end": last,
        "methods": tuple(policy.method.key for policy in policies),
        **{name: getattr(policies[0], name) for name in settings_of("backtest") if name in OWN},
        "constraints": asdict(policies[0].constraints),
        **({"labels": labels} if labels else {}),
        "flattered_by": [kind for kind in FLATTERY if any(each.kind == kind for each in market.findings)],
    }
