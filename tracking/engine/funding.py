"""The money in a backtest: what it starts from, what is added, and how it is taxed."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from tracking.accounts.account import Account
from tracking.accounts.managed import Managed, manage
from tracking.common.errors import MOST_MONEY, InputError, require_between
from tracking.common.words import label, some
from tracking.data.market import Market
from tracking.engine.simulation import SimulatedAccount, UntaxedAccount
from tracking.engine.taxed import Quotes, TaxedAccount
from tracking.portfolio.policy import Settings, require_amount
from tracking.tax.rates import NO_ADVICE, Taxes
from tracking.tax.selling import Taxable

USUAL_AMOUNT = 1_000_000.0


@dataclass(frozen=True)
class Funding:
    account: Account | None
    amount: float | None
    deposit: float
    taxes: Taxes | None

    def __post_init__(self) -> None:
        require_between("deposit", self.deposit, 0, MOST_MONEY)
        if self.amount is not None:
            require_amount(self.amount)

    def opened(self, market: Market, settings: Settings) -> tuple[Sequence[SimulatedAccount], float, list[str]]:
        """An account for each method, what each is worth, and warnings."""
        given = {"holdings": self.account, "deposit": self.deposit, "taxes": self.taxes}
        if not settings.traded and any(given.values()):
            option = next(name for name, value in given.items() if value)
            raise InputError(f"{option} needs traded mode. Pass traded=True (--traded), or leave it out.", "traded")
        row = settings.rebalances(market)[0] - 1
        managed = Managed()
        if self.account:
            managed = manage(self.account, market.until(market.returns.index[row]), today=False)
        amount = self._amount(managed)
        weights, warnings = managed.weights().to_dict(), [*managed.reading, *managed.warnings]
        if self.taxes is None:
            return [UntaxedAccount(settings, weights, amount) for _ in settings.methods], amount, warnings

        taxable = Taxable(self.taxes, market)
        quotes = Quotes.of(market)
        taxable.earlier_gains[quotes.days[row].year] += self.taxes.gains_this_year
        if self.account:
            prices = quotes.on(row, weights)
            shares = {ticker: weight * amount / prices[ticker] for ticker, weight in weights.items()}
            account, on_lots = _as_it_was(self.account, managed, market.returns.index[row], prices)
            warnings += on_lots + taxable.open(account, shares, managed.spellings, quotes.days[row])
        cash = amount * max(1 - sum(weights.values()), 0.0)
        accounts = [TaxedAccount(copy.deepcopy(taxable), quotes, cash, settings, name) for name in settings.methods]
        return accounts, amount, [*warnings, *on_adjusted_prices(quotes.adjusted, market), NO_ADVICE]

    def _amount(self, managed: Managed) -> float:
        if not (self.account and managed.in_money):
            return float(self.amount or USUAL_AMOUNT)
        if self.amount is not None:
            raise InputError("The backtest starts from what the holdings are worth, so leave amount out.", "amount")
        if managed.worth <= 0:
            raise InputError(
                f"Nothing in {self.account.name} can be managed, so no backtest can start from it.", "holdings"
            )
        return managed.worth


def on_adjusted_prices(adjusted: list[str], market: Market) -> list[str]:
    if not adjusted:
        return []
    which = "The data" if len(adjusted) == market.returns.shape[1] else f"For {some(adjusted)}, the data"
    return [
        f"{which} has no closes and dividends, so adjusted prices are the tax basis. That turns dividends into "
        "deferred gains, and hides some losses."
    ]


def _as_it_was(
    account: Account, managed: Managed, day: pd.Timestamp, prices: dict[str, float]
) -> tuple[Account, list[str]]:
    """Lots and trades of after the first rebalance are its future. Such lots count as bought on that day."""
    earlier, lots = copy.copy(account), account.lots
    late = (lots["acquired"] > day) & lots["ticker"].isin(managed.spellings)
    cost = lots["ticker"].map(managed.spellings).map(prices)
    earlier.lots = lots.assign(acquired=lots["acquired"].mask(late, day), cost=lots["cost"].mask(late, cost))
    if account.trades is not None:
        earlier.trades = account.trades[account.trades["date"] <= day]
    young = some(lots["ticker"][late].unique())
    warning = f"Lots of {young} are younger than the backtest, and count as bought on {label(day)}."
    return earlier, [warning] if late.any() else []
