"""Opening a ledger for an account: its lots, and the trades that still matter for tax."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date

import pandas as pd

from tracking.accounts.account import LOTS, SHARE_DUST, Account
from tracking.accounts.coverage import uncovered_days
from tracking.accounts.earlier_orders import known_trades
from tracking.accounts.sheltered import is_sheltered
from tracking.common import InputError, Notice, act, label, note, some
from tracking.data.market import Market
from tracking.tax.ledger import Ledger
from tracking.tax.netting import Gains
from tracking.tax.rates import Taxes
from tracking.tax.wash_sales import newer_than_prices


def for_account(taxes: Taxes, account: Account | None) -> tuple[Taxes, list[Notice]]:
    """The taxes as they apply to this account, whose name tells whether it is taxed unless the user has said."""
    names = [account.owner.name, account.name] if account and len(account.accounts) <= 1 else []
    name = next(filter(None, names), "")
    if taxes.account_type is None and is_sheltered(name):
        return replace(taxes, account_type="untaxed"), [note("untaxed_by_name", account=name)]
    return taxes, [] if taxes.is_taxed else [note("untaxed")]


def empty_ledger(taxes: Taxes, market: Market, row: int) -> Ledger:
    """A ledger at the close of `row`, which knows only what `taxes` says of other gains and other accounts."""
    if not market.dated:
        raise InputError("Tax depends on dates, and the data has none. Add them, or leave `taxes` out.", "taxes")
    ledger = Ledger(market.securities.company_of, market.returns.index[row].year)
    ledger.unseen_gains[ledger.first_year] += Gains.of(taxes.gains_this_year, term=None)
    for day, ticker, shares in taxes.trades_elsewhere:
        ledger.note_unseen(date.fromisoformat(day), ticker, shares)
    return ledger


def require_one_account(account: Account) -> None:
    if len(account.accounts) > 1:
        raise InputError(
            f"{account.name} mixes the accounts {some(account.accounts)}, which are not taxed alike. Pick one.",
            "name",
            in_code="Use read_account(..., name=...) (--name).",
        )


def enter_account(ledger: Ledger, account: Account, shares: Mapping[str, float], spellings: Mapping[str, str]) -> None:
    """Enter the account's lots of these `shares`, under the market's `spellings`, and its recent trades."""
    lots = account.lots.sort_values("acquired", kind="stable", na_position="first")
    companies = set(map(ledger.company_of, shares))
    for name, count, cost, acquired in zip(*(lots[column].tolist() for column in LOTS), strict=True):
        day = None if pd.isna(acquired) else acquired.date()
        if (ticker := spellings.get(name, name)) in shares:
            ledger.buy(day, ticker, count, None if pd.isna(cost) else cost)
        elif day and ledger.company_of(ticker) in companies:  # It is set aside, but can wash a loss in its twin.
            ledger.note_unseen(day, ticker, count)
    for ticker in shares:
        if ticker not in ledger.lots:
            ledger.buy(None, ticker, shares[ticker], None)
    if (trades := known_trades(account)) is not None:
        tickers = [spellings.get(name, name) for name in trades["ticker"]]
        _enter_history(ledger, trades.assign(ticker=tickers), set(lots["ticker"]) - set(spellings) - set(shares))


def _enter_history(ledger: Ledger, trades: pd.DataFrame, held: set[str]) -> None:
    """A purchase can wash a loss only while it is held. So one that has no lot, and was sold again, is left out."""
    in_lots = {(ledger.company_of(ticker), lot.acquired) for ticker, lots in ledger.lots.items() for lot in lots}
    set_aside = {(lot.ticker, lot.acquired) for lot in ledger.elsewhere if lot.ticker in held}
    sold_later: dict[str, float] = defaultdict(float)
    columns = (trades[name][::-1] for name in ("date", "ticker", "shares", "gain", "term"))
    in_doubt = trades["may_be_loss"][::-1] if "may_be_loss" in trades else [False] * len(trades)  # The book's have it.
    for moment, ticker, shares, gain, term, may_be_loss in zip(*columns, in_doubt, strict=True):
        day, company = moment.date(), ledger.company_of(ticker)
        if not pd.isna(gain):
            ledger.unseen_gains[day.year] += Gains.of(gain, term)
        if shares < 0:
            sold_later[company] -= shares
            if may_be_loss or not gain >= 0:
                ledger.note_unseen(day, ticker, shares)
        elif (company, day) not in in_lots and (ticker, day) not in set_aside:
            may_be_among_undated_lots = (company, None) in in_lots
            gone = 0.0 if may_be_among_undated_lots else min(shares, sold_later[company])
            sold_later[company] -= gone
            if shares - gone > SHARE_DUST:
                ledger.note_unseen(day, ticker, shares - gone)


def ledger_notices(ledger: Ledger, account: Account, taxes: Taxes, day: date) -> Iterator[Notice]:
    """What the account's files leave in doubt about its tax."""
    if unknown := [ticker for ticker, lots in ledger.lots.items() if not all(lot.known for lot in lots)]:
        yield act("unknown_lots", unknown)
    if newer := [ticker for ticker, lots in ledger.lots.items() if newer_than_prices(lots, day)]:
        yield note("lots_newer_than_prices", newer, day=label(day))
    if account.trades is None:
        if account.earlier_orders is not None and len(account.earlier_orders):
            yield note("orders_as_history")
        elif ledger.lots:
            yield act("unknown_trades")
        return
    if gaps := uncovered_days(account, pd.Timestamp(day)):
        is_dormant = account.trades.empty and (account.lots["acquired"] < gaps[0][0]).all()  # The lots bear it out.
        level = note if is_dormant else act
        yield level("history_gaps", days=[" to ".join(dict.fromkeys(map(label, gap))) for gap in gaps])
    trades = known_trades(account)
    assert trades is not None
    sales = trades[(trades["shares"] < 0) & (trades["date"].dt.year == day.year)]
    if sales["gain"].isna().any():
        yield note("unknown_gains") if taxes.max_gains is None else act("unknown_gains")
