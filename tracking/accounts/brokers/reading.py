"""`read_account`: a broker's files as one Account."""

import copy
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from tracking.accounts.account import TRADES, Account, Owner, assembled
from tracking.accounts.brokers.combine import account_holdings, position_table
from tracking.accounts.brokers.contents import contents_of
from tracking.accounts.brokers.files import files_in, name_of, no_holdings, sheets_in, tables_by_sheet
from tracking.accounts.brokers.merging import merged_trades
from tracking.accounts.brokers.owners import (
    chosen,
    in_full,
    name_after_files,
    rows_by_owner,
    settle_owners,
    spellings_by_account,
    spellings_in,
)
from tracking.accounts.brokers.records import Contents, Notes, Statement, TradeList
from tracking.accounts.brokers.securities import CASH, is_money_fund
from tracking.accounts.brokers.tables import (
    LOTS,
    POSITIONS,
)
from tracking.accounts.earlier_orders import with_earlier_orders
from tracking.accounts.orders_file import lists_our_orders
from tracking.common import InputError, label, some
from tracking.data.layouts.recognise import Source
from tracking.outputs.folder import paths_among
from tracking.tables.grid import Grid
from tracking.tables.options import Options
from tracking.tables.sources import File

_OWN_OPTIONS = ("name", "dayfirst", "decimal", "sheet", "encoding")


def read_account(
    source: Source,
    name: str | None = None,
    *,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Account:
    """Read a broker's files: positions or open lots, and perhaps a history and realised gains beside them.

    Args:
        source: A CSV, Excel, OFX or QFX file, a list, folder or zip of them, or a DataFrame.
        name: One of several accounts in the files, by its name, its number or a part of either.
        dayfirst, decimal, sheet, encoding: What a file leaves open, as in `load`.

    The account's `reading` says how the files were read, and its `warnings` what was in doubt.
    """
    options = Options(dayfirst=dayfirst, decimal=decimal, sheet=sheet, encoding=encoding)
    try:
        account = _read(source, name, options)
    except InputError as error:
        if error.option not in _OWN_OPTIONS:
            error.option = "holdings"
        raise
    account.sources = paths_among(source)
    return account


def read_history(source: Source) -> pd.DataFrame:
    """The trades in histories and lists of realised gains, whatever their accounts. Any holdings are ignored."""
    options = Options()
    files = list(files_in(source, options))
    sheets = [tables for file in files if not isinstance(file, File) for tables in tables_by_sheet(file, None)]
    contents, _ = contents_of(sheets, [file for file in files if isinstance(file, File)], options, Notes())
    if contents.tickerless:  # A wash sale in them would be missed, and a table of trades cannot carry a warning.
        names = some(each.name or each.ticker for each in contents.tickerless)
        raise InputError(f"The trades of {names} have no ticker. Add it, or remove those rows.", "trades_elsewhere")
    trades = _trade_table(contents.lists, Notes())
    if trades is None:
        names = some(map(name_of, files)) or "The file"
        raise InputError(
            f"{names} lists no trades. Give a broker's history, or date,ticker,shares.", "trades_elsewhere"
        )
    return trades


def read_earlier_orders(source: Source, account: Account) -> Account:
    """The account, with any of our own lists of orders among these files as a part of its history."""
    return with_earlier_orders(account, _our_orders(files_in(source, Options())))


def _our_orders(files: Iterable[File | list[Grid]]) -> list[Grid]:
    return [file[0] for file in files if not isinstance(file, File) and lists_our_orders(file)]


def read_accounts(source: Source, **reading: Any) -> list[Account]:
    """Each account in the files, as `read_account` would give it by name. The files are read only once."""
    try:
        files = _Files.of(source, Options(**reading))
    except InputError as error:
        raise error.about(error.option if error.option in _OWN_OPTIONS else "holdings") from None
    if len(files.accounts) < 2:
        return [_account(files, None)]
    by_owner: dict[Owner, list[Statement]] = defaultdict(list)
    for statement in files.contents.statements:
        for owner, holdings in rows_by_owner(statement).items():
            by_owner[owner].append(replace(statement, holdings=holdings))
    spellings = spellings_by_account(files.named, files.spellings)
    found = []
    for owner in filter(None, files.accounts):
        statements, lists = by_owner[owner] + by_owner[Owner()], [replace(each) for each in files.contents.lists]
        contents = replace(files.contents, statements=statements, lists=lists)
        own = replace(files, contents=contents, notes=copy.deepcopy(files.notes), spellings=spellings[owner])
        with suppress(_EmptyError):
            found.append(_account(replace(own, accounts=[owner, Owner()], named=[owner]), owner))
    return found


class _EmptyError(InputError):
    """An account has neither holdings nor cash."""


@dataclass(frozen=True)
class _Files:
    """All that some files hold, before one account is picked."""

    contents: Contents
    currency: str
    accounts: list[Owner]  # Those that have holdings.
    named: list[Owner]  # Those that have a name, and holdings or trades.
    rivals: list[Owner]  # Those that are named after their files, and may be one account on different days.
    spellings: list[Owner]
    our_orders: list[Grid]
    notes: Notes

    @classmethod
    def of(cls, source: Source, options: Options) -> "_Files":
        notes = Notes()
        given = list(files_in(source, replace(options, sheet=None)))
        if not given:
            raise InputError("No file was given. Choose at least one.")
        our_orders = _our_orders(given)
        given = [file for file in given if not _our_orders([file])] or given
        sheets = sheets_in([file for file in given if not isinstance(file, File)], options, notes)
        ofx = [file for file in given if isinstance(file, File)]
        if not ofx and not any(table.kind in (POSITIONS, LOTS) for tables in sheets for table in tables):
            raise no_holdings(given, sheets)
        contents, currency = contents_of(sheets, ofx, options, notes)
        if not contents.statements:
            raise no_holdings(given, sheets)
        rivals = name_after_files(contents.statements)
        spellings = spellings_in(contents.statements, contents.lists)
        accounts = settle_owners(contents.statements, contents.lists, notes)
        traded = [trade.owner for each in contents.lists for trade in each.trades]
        named = [owner for owner in dict.fromkeys([*accounts, *traded]) if owner]
        return cls(contents, currency, accounts, named, rivals, spellings, our_orders, notes)


def _read(source: Source, name: str | None, options: Options) -> Account:
    files = _Files.of(source, options)
    if name is None and len(files.rivals) > 1:
        raise InputError(
            f"The files {some(files.rivals)} list different holdings, and name no account. If they are different "
            "accounts, pick one. If they are one account on different days, leave out the older.",
            "name",
            in_code=f"To pick one, pass name={str(files.rivals[0])!r} (--account).",
        )
    return _account(files, None if name is None else chosen(name, files.named))


def _account(files: _Files, picked: Owner | None) -> Account:
    """The one that is `picked`, or else all of them added up."""
    statements, trade_lists, notes, named = files.contents.statements, files.contents.lists, files.notes, files.named
    accounts, currency = files.accounts, files.currency
    if picked is not None:
        accounts = [account for account in accounts if account in (picked, Owner())]
        _keep_trades_of(picked, trade_lists, notes)
        notes.reading.append(f"Only the account {picked} was read.")
    elif len(named) > 1:
        notes.warnings.append(
            f"The files have {len(named)} accounts, which were added up: {some(named, len(named))}. Choose one with "
            "name, so that no order sells in one account what another holds."
        )

    holdings = [holding for owner in accounts for holding in account_holdings(statements, owner, currency, notes)]
    _note_money_funds(statements, accounts, notes)
    positions, cash, lots = position_table(holdings, currency)
    names = some(dict.fromkeys(each.source for each in statements if each.layout))
    if positions.empty and not cash:
        raise _EmptyError(f"{names} holds nothing. Leave it out to start from cash.")
    account = assembled(positions, cash, lots, _trade_table(trade_lists, notes))
    account.name = names
    account.currency = currency or None
    account.accounts = tuple(map(str, named)) if picked is None and len(named) > 1 else ()
    account.date = max((each.date for each in statements if each.date is not None), default=None)
    account.tickerless = tuple(dict.fromkeys(files.contents.tickerless))
    account.owner = in_full(picked or (named[0] if len(named) == 1 else Owner()), named, files.spellings)
    account.history_spans = tuple(sorted({(span.first, span.last) for each in trade_lists for span in each.spans}))
    notes.reading += [f"The history covers {label(first)} to {label(last)}." for first, last in account.history_spans]
    account.reading = tuple(dict.fromkeys(notes.reading))
    account.warnings = tuple(dict.fromkeys(notes.warnings))
    return with_earlier_orders(account, files.our_orders)


def _note_money_funds(statements: list[Statement], accounts: list[Owner], notes: Notes) -> None:
    cash = [each for statement in statements for each in statement.holdings if each.kind == CASH]
    own = [each for each in cash if each.owner in accounts]
    funds = dict.fromkeys(each.label for each in own if is_money_fund(each.label, each.name))
    if funds:
        notes.reading.append(
            f"Money market funds were counted as cash: {some(funds, len(funds))}. Some brokers need them sold before "
            "the money can buy stocks."
        )


def _keep_trades_of(owner: Owner, lists: list[TradeList], notes: Notes) -> None:
    for each in lists:
        if any(not trade.owner for trade in each.trades):
            notes.warnings.append(f"{each.source} does not name its account. Its trades were taken as {owner}'s.")
        each.trades = [replace(trade, owner=owner) for trade in each.trades if trade.owner in (owner, Owner())]
        each.spans = [span for span in each.spans if span.owner in (owner, Owner())]


def _trade_table(lists: list[TradeList], notes: Notes) -> pd.DataFrame | None:
    if not lists:
        return None
    rows = [
        (trade.date, trade.security.ticker, trade.shares, trade.price, trade.gain, trade.term or None)
        for trade in merged_trades(lists, notes)
    ]
    return pd.DataFrame(rows, columns=list(TRADES))
