"""What a taxed backtest came to, beside an index fund that is taxed by the same rules."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from tracking.common.errors import CENT
from tracking.common.words import some
from tracking.data.flattery import NO_DIVIDENDS
from tracking.data.market import Market
from tracking.engine.result import TRADES, Backtest
from tracking.engine.taxed import TaxedAccount
from tracking.tax.gains import by_year, sales_table
from tracking.tax.ledger import Ledger
from tracking.tax.rates import Taxes

_FUND = "FUND"


@dataclass(frozen=True)
class Path:
    """An account at each rebalance, and on the last day."""

    values: np.ndarray  # (n,) with that day's deposit
    growth: np.ndarray  # (n,) through each period, before tax
    tax: np.ndarray  # (n,) on that day's gains, and on the period's dividends
    final_value: float
    final_tax: float  # if everything is sold on the last day

    def yearly_returns(self, years: float, taxes: Taxes) -> tuple[float, float]:
        """After tax, and after selling everything. Tax saved buys more of the same, and tax paid sells some."""
        scale = np.cumprod(1 - self.tax / self.values)
        cost_of_extra = np.diff(scale, prepend=1.0) @ self.values
        extra_gain = (scale[-1] - 1) * self.final_value - cost_of_extra
        kept = scale[-1] - (self.final_tax + taxes.on(0.0, extra_gain)) / self.final_value
        growth = self.growth.prod()
        return (growth * scale[-1]) ** (1 / years) - 1, (growth * kept) ** (1 / years) - 1


def fund_path(
    days: list[date], last: date, growth: np.ndarray, yields: np.ndarray, deposits: np.ndarray, taxes: Taxes
) -> Path:
    """A fund that grows so in each period, of which `yields` are paid out and reinvested."""
    ledger, price, cash = Ledger(), 1.0, 0.0
    values = []
    for day, deposit, grown, paid in zip(days, deposits, growth, yields, strict=True):
        if cash + deposit > 0:
            ledger.buy(day, _FUND, (cash + deposit) / price, price)
        values.append(ledger.shares(_FUND) * price)
        cash, price = values[-1] * paid, price * (grown - paid)
    final = ledger.shares(_FUND) * price + cash
    return Path(
        np.array(values),
        growth,
        taxes.long_rate * yields * values,
        final,
        _tax_on_all(ledger, {_FUND: price}, last, taxes),
    )


def tax_figures(
    account: TaxedAccount, growth: np.ndarray, last_row: int, fund: Path, years: float
) -> tuple[dict[str, float], pd.DataFrame]:
    """A method's columns of the summary, and its tax by year."""
    taxes, ledger, last = account.taxable.taxes, account.taxable.ledger, account.quotes.days[last_row]
    sales = sales_table(ledger.sales)
    values = pd.Series(account.values.values(), pd.DatetimeIndex(list(account.values)))
    rates = np.where(sales["term"] == "long", taxes.long_rate, taxes.short_rate)
    on_gains = (sales["gain"] * rates).groupby(sales["sold"]).sum().reindex(values.index, fill_value=0.0)
    tax = on_gains.to_numpy() + taxes.long_rate * np.array(list(account.income.values()))
    final_tax = _tax_on_all(ledger, account.quotes.on(last_row, account.shares), last, taxes)
    own = Path(values.to_numpy(), growth, tax, account.value(last_row), final_tax)
    after_tax, liquidated = np.subtract(own.yearly_returns(years, taxes), fund.yearly_returns(years, taxes))

    yearly = by_year(sales, ledger.dividends, range(values.index[0].year, last.year + 1), taxes)
    sizes = values.groupby(values.index.year).mean().reindex(yearly["year"]).ffill().to_numpy()
    figures = {
        "tax_saved": -(on_gains / values).sum() / years + 0.0,
        "tax_saved_alone": -(yearly["tax_alone"] / sizes).sum() / years + 0.0,
        "after_tax_difference": after_tax,
        "liquidated_difference": liquidated,
    }
    return figures, yearly


def with_tax(result: Backtest, market: Market, accounts: dict[str, TaxedAccount], rows: range) -> Backtest:
    """The result with its trades, its tax by year, and the after-tax figures."""
    first, money = next(iter(accounts.values())), result.settings
    days, last_row = list(first.values), rows[-1] + rows.step - 1
    index_yields = np.array(first.index_yields)
    growth = (1 + result.returns).groupby(np.arange(len(result.returns)) // rows.step).prod()
    fund_growth = growth["index"].to_numpy()
    if NO_DIVIDENDS in money["flattered_by"]:  # a fund has them, whatever its index leaves out
        fund_growth = fund_growth + index_yields
    deposits = np.array([money["amount"], *[money["deposit"]] * (len(rows) - 1)])
    fund = fund_path(days, first.quotes.days[last_row], fund_growth, index_yields, deposits, first.taxable.taxes)

    years = len(result.returns) / market.periods_per_year
    figures, yearly = {}, {}
    for method, account in accounts.items():
        figures[method], yearly[method] = tax_figures(account, growth[method].to_numpy(), last_row, fund, years)
    return replace(
        result,
        summary=result.summary.join(pd.DataFrame(figures).T),
        trades=trades_table(accounts),
        tax_by_year=pd.concat(yearly, names=["method"]).reset_index(level=0).reset_index(drop=True),
        warnings=(
            *result.warnings,
            *(line for method in accounts for line in _on_tax(yearly[method], accounts[method])),
        ),
    )


def _on_tax(yearly: pd.DataFrame, account: TaxedAccount) -> Iterator[str]:
    name, steered, most = account.method.label, account.method.weighs_tax, account.taxable.taxes.max_gains
    if washed := sorted({sale.lot.ticker for sale in account.taxable.ledger.sales if sale.disallowed}):
        lost = yearly["disallowed"].sum()
        cause = "A limit or a delisting forced" if steered else "It does not see the tax, which caused"
        yield f"{name} had {lost:,.0f} of losses disallowed. {cause} wash sales of {some(washed)}."
    over = yearly["year"][yearly["short_gains"] + yearly["long_gains"] > (np.inf if most is None else most + CENT)]
    if len(over):
        cause = "the limits or a delisting forced them" if steered else "only MSP Steady keeps to it"
        yield f"{name} realised more gains than max_gains in {some(over)}: {cause}."


def trades_table(accounts: dict[str, TaxedAccount]) -> pd.DataFrame:
    rows = [(method, *trade) for method, account in accounts.items() for trade in account.trades]
    return pd.DataFrame(rows, columns=list(TRADES)).astype(TRADES)


def _tax_on_all(ledger: Ledger, prices: dict[str, float], day: date, taxes: Taxes) -> float:
    gains = {True: 0.0, False: 0.0}
    for ticker, lots in ledger.lots.items():
        for lot in lots:
            gains[lot.is_long(day)] += lot.shares * lot.gain(prices[ticker])
    return taxes.on(short=gains[False], long=gains[True])
