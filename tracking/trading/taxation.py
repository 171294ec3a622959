"""What today's orders mean for tax."""

import copy
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date

import pandas as pd

from tracking.accounts.account import Account
from tracking.accounts.managed import Managed
from tracking.common.errors import CENT, InputError
from tracking.common.words import some
from tracking.data.market import Market
from tracking.data.tickers import Finder
from tracking.tax.gains import sales_table
from tracking.tax.ledger import WASH_WINDOW, taken
from tracking.tax.rates import NO_ADVICE, Taxes
from tracking.tax.selling import Taxable

_FRESH = pd.Timedelta(days=7)  # prices this recent are for orders that go out today


@dataclass(frozen=True, eq=False)
class Taxation:
    taxable: Taxable
    day: date  # of the prices, by which holding periods are counted
    least_tax: bool = False  # whether a withdrawal is to be raised at the least tax, whatever the tracking error

    def after(self, trades: pd.Series, prices: pd.Series) -> "Taxation":
        """Once these shares are traded. Sales take the lots of least tax that wash nothing."""
        taxable = copy.deepcopy(self.taxable)
        ledger, quotes = taxable.ledger, prices.to_dict()
        queues = taxable.queues(self.day, quotes)
        for ticker, shares in trades[trades != 0].items():
            if shares < 0:
                ledger.sell(self.day, queues[ticker].picks(-shares), quotes[ticker])
            else:
                ledger.buy(self.day, ticker, shares, quotes[ticker])
        ledger.settle(self.day)
        return replace(self, taxable=taxable)

    def over_budget(self, trades: pd.Series, prices: pd.Series) -> float:
        """By how much these trades add gains beyond the year's budget."""
        most = self.taxable.taxes.max_gains
        if most is None:
            return 0.0
        before, after = (each.taxable.gains_in(self.day.year) for each in (self, self.after(trades, prices)))
        excess = after - max(most, before)
        return excess if excess > CENT else 0.0

    @property
    def lots(self) -> pd.DataFrame:
        """Those that were sold."""
        return sales_table(self.taxable.ledger.sales).drop(columns="sold")

    def do_not_buy(self, tickers: pd.Index) -> pd.DataFrame:
        """ticker and until: the last day on which buying it, in any account, would wash a loss."""
        today = pd.Timestamp.now().normalize()
        sent = today.date() if today - pd.Timestamp(self.day) <= _FRESH else self.day
        losses = {
            owner: max(sent, day) if day == self.day else day
            for owner, day in self.taxable.recent_losses(self.day).items()
        }
        named = dict.fromkeys([*tickers, *(sale.lot.ticker for sale in self.taxable.ledger.sales)])
        rows = [
            (ticker, losses[self.taxable.owner(ticker)] + WASH_WINDOW)
            for ticker in named
            if self.taxable.owner(ticker) in losses
        ]
        table = pd.DataFrame(rows, columns=["ticker", "until"]).astype({"ticker": "str", "until": "datetime64[us]"})
        return table.sort_values(["until", "ticker"], ignore_index=True)

    def warnings(self, before: "Taxation") -> Iterator[str]:
        """On the trades that led here from `before`."""
        sales, barred = self.taxable.ledger.sales, before.taxable.recent_losses(self.day)
        bought = [
            ticker
            for ticker, lots in self.taxable.ledger.lots.items()
            if self.taxable.ledger.shares(ticker) > before.taxable.ledger.shares(ticker)
        ]
        washed = [sale.lot.ticker for sale in sales if sale.disallowed]
        washed += [ticker for ticker in bought if self.taxable.owner(ticker) in barred]
        if washed:
            yield f"These orders cause a wash sale of {some(dict.fromkeys(washed))}, so that loss is put off or lost."
        elsewhere = set(map(self.taxable.owner, self.taxable.taxes.elsewhere))
        losers = dict.fromkeys(sale.lot.ticker for sale in sales if sale.gain < 0)
        if at_risk := [ticker for ticker in losers if self.taxable.owner(ticker) in elsewhere]:
            yield (
                f"These orders have to sell {some(at_risk)} at a loss. A purchase in your other accounts within 30 "
                "days, before or after, would wash it."
            )
        most, gains = self.taxable.taxes.max_gains, self.taxable.gains_in(self.day.year)
        if most is not None and gains > max(most, before.taxable.gains_in(self.day.year)) + CENT:
            yield (
                f"These orders take the year's net gains to {gains:,.2f}, over max_gains of {most:,.2f}. Your limits, "
                "any money taken out and any sales that you chose outrank it."
            )
        if sales:
            yield "Tell the broker which lots to sell. Otherwise it sells the oldest, and a basket cannot name them."


def taxation_of(
    taxes: Taxes, account: Account | None, managed: Managed, market: Market, prices: pd.Series
) -> tuple[Taxation, list[str]]:
    """The account's lots, with the holdings that `sell` names already sold; and warnings."""
    taxable, warnings = Taxable(taxes, market), []
    day = market.returns.index[-1].date()
    taxable.earlier_gains[day.year] += taxes.gains_this_year
    if account:
        if not managed.in_money or prices[managed.values.index].isna().any():
            raise InputError("Tax needs prices, and holdings in shares or money instead of weights.", "taxes")
        shares = managed.shares.combine_first(managed.values / prices[managed.values.index])
        warnings = taxable.open(account, shares.to_dict() | managed.sales["shares"].to_dict(), managed.spellings, day)
    find = Finder([*market.returns.columns, *managed.sales.index])
    if unknown := [ticker for ticker in taxes.elsewhere if not find(ticker)]:
        warnings.append(f"elsewhere names {some(unknown)}, which the data does not have. Check the spelling.")
    for ticker, sale in managed.sales.iterrows():
        taxable.ledger.sell(day, taken(taxable.ledger.lots[ticker], sale["shares"]), sale["value"] / sale["shares"])
    return Taxation(taxable, day), [*warnings, NO_ADVICE]
