"""The ledger that today's build starts from."""

from tracking.accounts.managed import Managed
from tracking.accounts.opening import empty_ledger, enter_account, ledger_notices, require_one_account
from tracking.common import InputError, Notice, act, note
from tracking.data.funds.table import common_fund
from tracking.data.market import Market
from tracking.data.tickers import Finder, nearest_spellings
from tracking.tax.ledger import Ledger
from tracking.tax.lots import taken
from tracking.tax.rates import Taxes


def taxed_ledger(
    taxes: Taxes, managed: Managed, market: Market, prices: dict[str, float]
) -> tuple[Ledger, list[Notice]]:
    """The ledger with tax on, and what is in doubt about it."""
    ledger = empty_ledger(taxes, market, -1)
    notices: list[Notice] = []
    if managed.account and taxes.is_taxed:
        require_one_account(managed.account)
        if not _has_prices(managed, prices):
            raise InputError("Tax needs prices, and holdings in shares or money instead of weights.", "taxes")
        _enter_holdings(ledger, managed, prices)
        notices += ledger_notices(ledger, managed.account, taxes, market.returns.index[-1].date())
        _enter_chosen_sales(ledger, managed, market)
    known = [*prices, *managed.other_shares]
    if unknown := [ticker for ticker in taxes.elsewhere if not (Finder(known)(ticker) or common_fund(ticker))]:
        notices.append(act("unknown_ticker", unknown, setting="elsewhere", near=nearest_spellings(unknown[0], known)))
    return ledger, [*notices, note("no_tax_advice")]


def plain_ledger(managed: Managed, market: Market, prices: dict[str, float]) -> Ledger | None:
    """With tax off, a ledger serves only to tell the gains that orders realise. There is none if no cost is known."""
    if not (managed.account and managed.account.lots["cost"].notna().any()):
        return None
    if not (market.dated and _has_prices(managed, prices)):
        return None
    ledger = Ledger(market.securities.company_of)
    _enter_holdings(ledger, managed, prices)
    _enter_chosen_sales(ledger, managed, market)
    return ledger


def _has_prices(managed: Managed, prices: dict[str, float]) -> bool:
    return managed.in_money and all(prices[ticker] > 0 for ticker in managed.values)


def _enter_holdings(ledger: Ledger, managed: Managed, prices: dict[str, float]) -> None:
    assert managed.account is not None
    shares = {ticker: value / prices[ticker] for ticker, value in managed.values.items()}
    shares |= managed.shares | managed.other_shares
    enter_account(ledger, managed.account, shares, managed.spellings)


def _enter_chosen_sales(ledger: Ledger, managed: Managed, market: Market) -> None:
    for sale in managed.sales:
        picks = taken(ledger.lots[sale.name], sale.shares)
        ledger.sell(market.returns.index[-1].date(), picks, sale.value / sale.shares)
