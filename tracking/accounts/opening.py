"""Opening a ledger for an account: its lots, and the trades that still matter for tax."""

from collections.abc import Iterator, Mapping
from datetime import date

import pandas as pd

from tracking.accounts.account import Account
from tracking.common import InputError, Notice, act, label, note, some
from tracking.data.market import Market
from tracking.tax.ledger import Ledger
from tracking.tax.rates import Taxes
from tracking.tax.wash_sales import newer_than_prices


def empty_ledger(taxes: Taxes, market: Market, row: int) -> Ledger:
    """A ledger at the close of `row`, which knows only what `taxes` says of other gains and other accounts."""
    if not market.dated:
        raise InputError("Tax depends on dates, and the data has none. Add them, or leave `taxes` out.", "taxes")
    ledger = Ledger(market.securities.company_of)
    ledger.unseen_gains[market.returns.index[row].year] += taxes.gains_this_year
    for day, ticker, shares in taxes.trades_elsewhere:
        ledger.note_unseen(date.fromisoformat(day), ticker, shares)
    return ledger


def enter_account(ledger: Ledger, account: Account, shares: Mapping[str, float], spellings: Mapping[str, str]) -> None:
    """Enter the account's lots of these `shares`, under the market's `spellings`, and its recent trades."""
    if len(account.accounts) > 1:
        raise InputError(
            f"{account.name} mixes the accounts {some(account.accounts)}, which are not taxed alike. Pick one.",
            "name",
            in_code="Use read_account(..., name=...) (--name).",
        )
    lots = account.lots.sort_values("acquired", kind="stable", na_position="first")
    for name, count, cost, acquired in zip(*(lots[column].tolist() for column in lots), strict=True):
        if (ticker := spellings.get(name, name)) in shares:
            ledger.buy(None if pd.isna(acquired) else acquired.date(), ticker, count, None if pd.isna(cost) else cost)
    for ticker in shares:
        if ticker not in ledger.lots:
            ledger.buy(None, ticker, shares[ticker], None)
    if account.trades is not None:
        tickers = [spellings.get(name, name) for name in account.trades["ticker"]]
        _enter_history(ledger, account.trades.assign(ticker=tickers))


def _enter_history(ledger: Ledger, trades: pd.DataFrame) -> None:
    in_lots = {(ledger.company_of(ticker), lot.acquired) for ticker, lots in ledger.lots.items() for lot in lots}
    for moment, ticker, shares, gain in zip(
        *(trades[name] for name in ("date", "ticker", "shares", "gain")), strict=True
    ):
        day = moment.date()
        if not pd.isna(gain):
            ledger.unseen_gains[day.year] += gain
        purchase_without_lot = shares > 0 and (ledger.company_of(ticker), day) not in in_lots
        possible_loss = shares < 0 and not gain >= 0
        if purchase_without_lot or possible_loss:
            ledger.note_unseen(day, ticker, shares)


def ledger_notices(ledger: Ledger, account: Account, taxes: Taxes, day: date) -> Iterator[Notice]:
    """What the account's files leave in doubt about its tax."""
    if unknown := [ticker for ticker, lots in ledger.lots.items() if not all(lot.known for lot in lots)]:
        yield act("unknown_lots", unknown)
    if newer := [ticker for ticker, lots in ledger.lots.items() if newer_than_prices(lots, day)]:
        yield note("lots_newer_than_prices", newer, day=label(day))
    if account.trades is None and ledger.lots:
        yield act("unknown_trades")
    elif account.trades is not None and taxes.max_gains is not None:
        sales = account.trades[(account.trades["shares"] < 0) & (account.trades["date"].dt.year == day.year)]
        if sales["gain"].isna().any():
            yield act("unknown_gains")
