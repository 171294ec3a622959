"""The tax figures of a backtest."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from tracking.common import CENT, Notice, in_order, note
from tracking.data.flattery import NO_DIVIDENDS
from tracking.data.market import Market
from tracking.engine.result import Backtest
from tracking.engine.simulation import TradedAccount
from tracking.tax.after_tax import History, fund_history, tax_on_all
from tracking.tax.gains import sales_table
from tracking.tax.netting import by_year


def with_tax(result: Backtest, market: Market, accounts: Sequence[TradedAccount], rows: range) -> Backtest:
    """The result with its tax by year, and its figures after tax."""
    taxes, settings = accounts[0].policy.taxes, result.settings
    assert taxes is not None
    days = market.returns.index[[row - 1 for row in rows]]
    index_yields = np.array(accounts[0].index_yields)
    growth = (1 + result.returns).groupby(np.arange(len(result.returns)) // rows.step).prod()
    fund_growth = growth["index"].to_numpy()
    if NO_DIVIDENDS in settings["flattered_by"]:  # A fund gets the dividends, even if its index leaves them out.
        fund_growth = fund_growth + index_yields
    deposits = np.array([settings["amount"], *[settings["deposit"]] * (len(rows) - 1)])
    fund = fund_history(list(days.date), result.returns.index[-1].date(), fund_growth, index_yields, deposits, taxes)

    figures, yearly, notices = {}, {}, list(result.notices)
    for account in accounts:
        key = account.policy.method.key
        figures[key], yearly[key] = _figures(account, days, result.returns.index, growth[key].to_numpy(), fund)
        notices += _notices(account, yearly[key])
    return replace(
        result,
        summary=result.summary.join(pd.DataFrame(figures).T),
        tax_by_year=pd.concat(yearly, names=["method"]).reset_index(level=0).reset_index(drop=True),
        notices=in_order(notices),
    )


def _figures(
    account: TradedAccount, days: pd.DatetimeIndex, test_days: pd.DatetimeIndex, growth: np.ndarray, fund: History
) -> tuple[dict[str, float], pd.DataFrame]:
    """A method's columns of the summary, and its tax by year. `days` are those of the rebalances."""
    taxes, ledger, market = account.policy.taxes, account.ledger, account.market
    assert taxes is not None and ledger is not None
    last, years = test_days[-1], len(test_days) / market.periods_per_year
    last_row = market.returns.index.get_loc(last)
    sales, values = sales_table(ledger.sales), pd.Series(account.values, days)
    rates = np.where(sales["term"] == "long", taxes.long_rate, taxes.short_rate)
    on_gains = (sales["gain"] * rates).groupby(sales["sold"]).sum().reindex(days, fill_value=0.0)
    tax = on_gains.to_numpy() + taxes.long_rate * np.sum(account.income, axis=1)
    final_tax = tax_on_all(ledger, account.quotes.on(last_row, ledger.lots), last.date(), taxes)
    own = History(values.to_numpy(), growth, tax, account.value(last_row), final_tax)
    after_tax, liquidated = np.subtract(own.yearly_returns(years, taxes), fund.yearly_returns(years, taxes))

    dividends = pd.Series(np.concatenate(account.income)).groupby(test_days.year).sum().to_dict()
    yearly = by_year(sales, dividends, range(days[0].year, last.year + 1), taxes)
    sizes = values.groupby(days.year).mean().reindex(yearly["year"]).ffill().to_numpy()
    figures = {
        "tax_saved": -(on_gains / values).sum() / years + 0.0,
        "tax_saved_alone": -(yearly["tax_alone"] / sizes).sum() / years + 0.0,
        "after_tax_difference": after_tax,
        "liquidated_difference": liquidated,
    }
    return figures, yearly


def _notices(account: TradedAccount, yearly: pd.DataFrame) -> Iterator[Notice]:
    policy = account.policy
    assert policy.taxes is not None and account.ledger is not None
    why = {"method": policy.method.label, "reason": "forced" if policy.weighs_tax else "blind"}
    if washed := sorted({sale.lot.ticker for sale in account.ledger.sales if sale.disallowed}):
        yield note("losses_disallowed", washed, amount=float(yearly["disallowed"].sum()), **why)
    budget = np.inf if policy.taxes.max_gains is None else policy.taxes.max_gains
    if over := yearly["year"][yearly["short_gains"] + yearly["long_gains"] > budget + CENT].tolist():
        yield note("years_over_gains_budget", years=over, **why)
