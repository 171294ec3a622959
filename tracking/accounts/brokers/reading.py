"""`read_account`: a broker's files as one Account."""

from collections import Counter
from dataclasses import replace

import pandas as pd

from tracking.accounts.account import TRADES, Account, assembled
from tracking.accounts.brokers.balances import read_balances, stated_currency, unread_cash
from tracking.accounts.brokers.columns import AMOUNTS, FIGURES
from tracking.accounts.brokers.combine import account_holdings, position_table
from tracking.accounts.brokers.holdings import read_statement
from tracking.accounts.brokers.owners import chosen, owners_of, settle_owners
from tracking.accounts.brokers.records import Notes, Owner, Statement, TradeList
from tracking.accounts.brokers.rows import day_comes_first, decimal_mark
from tracking.accounts.brokers.securities import CASH, is_money_fund
from tracking.accounts.brokers.tables import HISTORY, LOTS, ORDERS, OTHER, POSITIONS, REALISED, Table, tables_in
from tracking.accounts.brokers.totals import check_totals
from tracking.accounts.brokers.trades import merged_trades, read_trades
from tracking.common import InputError, some
from tracking.data.layouts.header import which_sheet
from tracking.data.layouts.recognise import Source, grids_of
from tracking.outputs.folder import paths_among
from tracking.tables.grid import Grid
from tracking.tables.options import Options

_OWN_OPTIONS = ("name", "dayfirst", "decimal", "sheet", "encoding")
_SHOWN_ROLES = ("ticker", "account", "shares", "value", "weight", "price", "cost", "unit cost", "acquired", "currency")
_SHOWN_TRADE_ROLES = ("ticker", "account", "closed", "trade date", "date", "action", "shares", "proceeds", "gain")
_NOT_HOLDINGS = {
    HISTORY: "is a history of trades, not holdings. Give the broker's file of positions, and this one beside it.",
    REALISED: "lists past sales (realised gains), not holdings. Give the file of positions, and this one beside it.",
    ORDERS: "lists orders, not holdings. Give what is held.",
}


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
        source: A CSV or Excel file, a list, folder or zip of them, or a DataFrame.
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
    files = [grids for _, grids in grids_of(source, options)]
    sheets = [tables for grids in files for tables in _workbook(grids, None)]
    _, lists, _ = _contents(sheets, options, Notes())
    trades = _trade_table(lists)
    if trades is None:
        names = some([grids[0].name for grids in files if grids]) or "The file"
        raise InputError(
            f"{names} lists no trades. Give a broker's history, or date,ticker,shares.", "trades_elsewhere"
        )
    return trades


def _read(source: Source, name: str | None, options: Options) -> Account:
    notes = Notes()
    statements, trade_lists, currency = _contents(_sheets(source, options, notes), options, notes)
    accounts = settle_owners(statements, trade_lists, notes)
    traded = [trade.owner for each in trade_lists for trade in each.trades]
    named = [owner for owner in dict.fromkeys([*accounts, *traded]) if owner]
    if name is not None:
        picked = chosen(name, named)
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
    files = some(dict.fromkeys(each.source for each in statements if each.layout))
    if positions.empty and not cash:
        raise InputError(f"{files} holds nothing. Leave it out to start from cash.")
    account = assembled(positions, cash, lots, _trade_table(trade_lists))
    account.name = files
    account.currency = currency or None
    account.accounts = tuple(map(str, named)) if name is None and len(named) > 1 else ()
    account.reading = tuple(dict.fromkeys(notes.reading))
    account.warnings = tuple(dict.fromkeys(notes.warnings))
    return account


def _note_money_funds(statements: list[Statement], accounts: list[Owner], notes: Notes) -> None:
    cash = [each for statement in statements for each in statement.holdings if each.kind == CASH]
    own = [each for each in cash if each.owner in accounts]
    funds = dict.fromkeys(each.label for each in own if is_money_fund(each.label, each.name))
    if funds:
        notes.reading.append(
            f"Money market funds were counted as cash: {some(funds, len(funds))}. Some brokers need them sold before "
            "the money can buy stocks."
        )


def _sheets(source: Source, options: Options, notes: Notes) -> list[list[Table]]:
    """The tables of each sheet. At least one must list holdings."""
    files = [grids for _, grids in grids_of(source, replace(options, sheet=None))]
    if not files:
        raise InputError("No file was given. Choose at least one.")
    sheets = []
    unread = []
    for grids in files:
        found = _workbook(grids, options.sheet)
        sheets += found
        if not any(table.kind in (POSITIONS, LOTS, HISTORY, REALISED) for tables in found for table in tables):
            unread.append(grids[0].name if grids else "The workbook")
    tables = [table for found in sheets for table in found]
    if not any(table.kind in (POSITIONS, LOTS) for table in tables):
        for table in tables:
            if table.kind in _NOT_HOLDINGS:
                raise InputError(f"{table.source} {_NOT_HOLDINGS[table.kind]}")
        raise InputError(
            f"{some(unread)} has no header that names a ticker column, or has no shares, weights or values. Start it "
            "with a row such as ticker,shares."
        )
    if unread:
        notes.warnings.append(f"No holdings or trades were found in {some(unread)}, which was left out.")
    return sheets


def _workbook(grids: list[Grid], sheet: str | None) -> list[list[Table]]:
    """The tables of each sheet in a file. `sheet` may be meant for the prices, so an unknown name is ignored."""
    found = [tables_in(grid) for grid in grids]
    rivals = []
    for grid, tables in zip(grids, found, strict=True):
        kinds = {table.kind for table in tables}
        if kinds & {POSITIONS, LOTS} and sheet is not None and str(grid.sheet).casefold() == str(sheet).casefold():
            return [tables]
        if POSITIONS in kinds:
            rivals.append(grid)
    if len(rivals) > 1:
        raise which_sheet(rivals)
    return [tables for tables in found if tables]


def _contents(
    sheets: list[list[Table]], options: Options, notes: Notes
) -> tuple[list[Statement], list[TradeList], str]:
    """The holdings and the trades of all the sheets, and the account's currency."""
    settled = [_settled(options, tables, sheets) for tables in sheets]
    by_sheet = [_statements(tables, own, notes) for tables, own in zip(sheets, settled, strict=True)]
    statements = [replace(each, sheet=number) for number, found in enumerate(by_sheet) for each in found]
    stated = [currency for currency in map(stated_currency, sheets) if currency]
    currency = stated[0] if stated else _likeliest_currency(statements, notes)
    for found in by_sheet:
        check_totals(found, currency, notes)
    has_cash = any(holding.kind == CASH for each in statements for holding in each.holdings)
    if not has_cash and (unread := unread_cash([table for tables in sheets for table in tables])):
        notes.warnings.append(
            f"{some(unread)} speaks of cash, but no balance could be read. Add a row named CASH to the holdings."
        )
    trade_lists: list[TradeList] = []
    for tables, own in zip(sheets, settled, strict=True):
        lists: dict[str, TradeList] = {}
        for table, owner in zip(tables, owners_of(tables), strict=True):
            if table.kind in (HISTORY, REALISED):
                notes.reading.append(_described(table, _SHOWN_TRADE_ROLES))
                listed = lists.setdefault(table.kind, TradeList(table.source, table.kind, []))
                listed.trades += read_trades(table, owner, currency, own, notes)
        trade_lists += lists.values()
    return statements, trade_lists, currency


def _settled(options: Options, tables: list[Table], sheets: list[list[Table]]) -> Options:
    """Fill in the decimal mark from this sheet, and the date order from this sheet or else from any other."""
    dayfirst = options.dayfirst
    if dayfirst is None:
        dayfirst = day_comes_first(tables)
    if dayfirst is None:
        dayfirst = day_comes_first(table for found in sheets for table in found)
    return replace(options, dayfirst=dayfirst, decimal=options.decimal or decimal_mark(tables))


def _statements(tables: list[Table], options: Options, notes: Notes) -> list[Statement]:
    """The holdings in one sheet, and any balances stated apart from them."""
    statements = []
    for table, owner in zip(tables, owners_of(tables), strict=True):
        if table.kind in (POSITIONS, LOTS):
            notes.reading.append(_described(table, _SHOWN_ROLES))
            statements.append(read_statement(table, owner, options, notes))
        elif table.kind in (ORDERS, OTHER) and not table.section and {*AMOUNTS, *FIGURES} & set(table.columns):
            notes.reading.append(f"{table.source}: the table in row {table.line} lists no holdings or trades.")
    if not statements:
        return []
    holdings = [holding for statement in statements for holding in statement.holdings]
    owners = list(dict.fromkeys(holding.owner for holding in holdings))
    balances = read_balances(tables, owners[0] if len(owners) == 1 else Owner(), options)
    if any(holding.kind == CASH for holding in holdings):  # The stated balance only repeats the cash rows.
        balances.holdings = [holding for holding in balances.holdings if holding.kind != CASH]
    if len(owners) > 1:
        _leave_out_unowned(balances, notes)
    balances.totals = [total for total in balances.totals if total.owner in owners or not total.owner]
    for holding in balances.holdings:
        notes.reading.append(f"{balances.source}: {holding.label} of {holding.value:,.2f}, from row {holding.line}.")
    return [*statements, balances]


def _leave_out_unowned(balances: Statement, notes: Notes) -> None:
    """In a sheet of several accounts, a balance must say whose it is."""
    for holding in balances.holdings:
        if not holding.owner:
            notes.warnings.append(
                f"{balances.source} does not say which account its {holding.label} of {holding.value:,.2f} is in, so "
                "it was left out."
            )
    balances.holdings = [holding for holding in balances.holdings if holding.owner]
    balances.totals = [total for total in balances.totals if total.owner]


def _likeliest_currency(statements: list[Statement], notes: Notes) -> str:
    """The account's currency: the one with an exchange rate of 1, or the only one, or dollars, or the commonest."""
    holdings = [holding for statement in statements for holding in statement.holdings]
    at_par = [holding.currency for holding in holdings if holding.currency and holding.rate == 1]
    if at_par:
        return at_par[0]
    counts = Counter(holding.currency for holding in holdings if holding.currency)
    if not counts:
        return ""
    partly_told = any(not holding.currency and holding.kind != CASH for holding in holdings)
    currency = "USD" if "USD" in counts or partly_told else counts.most_common(1)[0][0]
    if set(counts) != {currency}:
        notes.reading.append(f"The files do not name the account's currency. It was taken to be {currency}.")
    return currency


def _described(table: Table, roles: tuple[str, ...]) -> str:
    taken = [f"{role} from {table.label(role)!r}" for role in roles if role in table.columns]
    return f"{table.source}: {table.kind}, with {', '.join(taken)}."


def _keep_trades_of(owner: Owner, lists: list[TradeList], notes: Notes) -> None:
    for each in lists:
        if any(not trade.owner for trade in each.trades):
            notes.warnings.append(f"{each.source} does not name its account. Its trades were taken as {owner}'s.")
        each.trades = [replace(trade, owner=owner) for trade in each.trades if trade.owner in (owner, Owner())]


def _trade_table(lists: list[TradeList]) -> pd.DataFrame | None:
    if not lists:
        return None
    trades = merged_trades(lists)
    rows = [(trade.date, trade.ticker, trade.shares, trade.price, trade.gain, trade.term or None) for trade in trades]
    return pd.DataFrame(rows, columns=list(TRADES))
