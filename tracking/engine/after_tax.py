"""The tax figures of a backtest."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from tracking.common import CENT, Notice, in_order, note
from tracking.data.flattery import NO_DIVIDENDS
from tracking.data.market import Market
from tracking.engine.result import Backtest
from tracking.engine.simulation import TradedAccount
from tracking.tax.after_tax import History, Saver, open_gains
from tracking.tax.bill import tax_caused
from tracking.tax.gains import tax_by_year
from tracking.tax.lots import Sale
from tracking.tax.netting import Gains
from tracking.tax.rates import Taxes


def with_tax(result: Backtest, market: Market, accounts: Sequence[TradedAccount], rows: range) -> Backtest:
    """The result with its tax by year, and its figures after tax."""
    taxes, settings = accounts[0].policy.taxes, result.settings
    assert taxes is not None
    days = list(market.returns.index[[row - 1 for row in rows]].date)
    deposits = np.array([settings["amount"], *[settings["deposit"]] * (len(rows) - 1)])
    saver = Saver(days, result.returns.index[-1].date(), deposits, taxes)

    index_yields = np.array(accounts[0].index_yields)
    growth = (1 + result.returns).groupby(np.arange(len(result.returns)) // rows.step).prod()
    index_growth = growth["index"].to_numpy()
    if NO_DIVIDENDS in settings["flattered_by"]:  # A fund gets the dividends, even if its index leaves them out.
        index_growth = index_growth + index_yields
    index_fund = saver.history(index_growth, index_yields)

    figures, yearly, notices = {}, {}, list(result.notices)
    for account in accounts:
        key = account.policy.method.key
        figures[key], yearly[key] = _figures(account, saver, result.returns.index, growth[key].to_numpy(), index_fund)
        notices += _notices(account, yearly[key])
    return replace(
        result,
        summary=result.summary.join(pd.DataFrame(figures).T),
        tax_by_year=pd.concat(yearly, names=["method"]).reset_index(level=0).reset_index(drop=True),
        notices=in_order(notices),
    )


def _figures(
    account: TradedAccount, saver: Saver, test_days: pd.DatetimeIndex, growth: np.ndarray, index_fund: History
) -> tuple[dict[str, float], pd.DataFrame]:
    """A method's columns of the summary, and its tax by year."""
    taxes, ledger, market = saver.taxes, account.ledger, account.market
    assert ledger is not None
    years, last_row = len(test_days) / market.periods_per_year, market.returns.index.get_loc(test_days[-1])
    values, income = np.array(account.values), np.sum(account.income, axis=1)
    on_gains, realised = _tax_on_gains(ledger.sales, saver.days, saver.last, taxes)
    unrealised = open_gains(ledger, account.ledger_prices(last_row), saver.last)
    tax, final_tax = on_gains + taxes.rates.long * income, saver.tax_on_selling(realised, unrealised)
    own = History(values, growth, tax, account.value(last_row), final_tax).yearly_returns(years, taxes)
    twin_fund = saver.history(growth, income / values, account.opening_gains)
    alpha, alpha_liquidated = own - twin_fund.yearly_returns(years, taxes)
    after_tax, liquidated = own - index_fund.yearly_returns(years, taxes)

    dividends = pd.Series(np.concatenate(account.income)).groupby(test_days.year).sum().to_dict()
    yearly = tax_by_year(ledger.sales, dividends, range(saver.days[0].year, saver.last.year + 1), taxes)
    sizes = pd.Series(values).groupby([day.year for day in saver.days]).mean().reindex(yearly["year"]).ffill()
    figures = {
        "tax_saved": -(on_gains / values).sum() / years + 0.0,
        "tax_saved_alone": -(yearly["tax_alone"] / sizes.to_numpy()).sum() / years + 0.0,
        "after_tax_difference": after_tax,
        "liquidated_difference": liquidated,
        "tax_alpha": alpha,
        "tax_alpha_liquidated": alpha_liquidated,
    }
    return figures, yearly


def _tax_on_gains(sales: list[Sale], days: list[date], last: date, taxes: Taxes) -> tuple[np.ndarray, dict[int, Gains]]:
    """What each rebalance adds to the user's tax, and the gains by year. A carried loss saves tax when it is used."""
    by_day: dict[date, Gains] = defaultdict(Gains)
    for sale in sales:
        by_day[sale.day] += Gains.of(sale.gain, sale.term)
    realised: dict[int, Gains] = defaultdict(Gains)
    so_far = []
    for day in days:
        realised[day.year] += by_day[day]
        through = last.year if day == days[-1] else day.year
        so_far.append(sum(tax_caused(realised, taxes, range(days[0].year, through + 1))))
    return np.diff(so_far, prepend=0.0), realised


def _notices(account: TradedAccount, yearly: pd.DataFrame) -> Iterator[Notice]:
    policy = account.policy
    assert policy.taxes is not None and account.ledger is not None
    why = {"method": policy.method.label, "reason": "forced" if policy.weighs_tax else "blind"}
    if washed := sorted({sale.lot.ticker for sale in account.ledger.sales if sale.disallowed}):
        yield note("losses_disallowed", washed, amount=float(yearly["disallowed"].sum()), **why)
    budget = np.inf if policy.taxes.max_gains is None else policy.taxes.max_gains
    if over := yearly["year"][yearly["short_gains"] + yearly["long_gains"] > budget + CENT].tolist():
        yield note("years_over_gains_budget", years=over, **why)
