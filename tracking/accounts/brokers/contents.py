"""The holdings and the trades in some sheets and statements, whichever accounts they belong to."""

from collections import Counter
from dataclasses import replace

from tracking.accounts.account import Owner
from tracking.accounts.brokers.balances import read_balances, stated_currency, unread_cash
from tracking.accounts.brokers.columns import AMOUNTS, FIGURES
from tracking.accounts.brokers.holdings import read_statement
from tracking.accounts.brokers.matching import match_securities
from tracking.accounts.brokers.ofx import read_ofx
from tracking.accounts.brokers.owners import (
    owners_of,
)
from tracking.accounts.brokers.records import Contents, Holding, Notes, Span, Statement, TradeList
from tracking.accounts.brokers.rows import day_comes_first, decimal_mark, stated_span
from tracking.accounts.brokers.securities import CASH
from tracking.accounts.brokers.tables import (
    HISTORY,
    LOTS,
    ORDERS,
    OTHER,
    POSITIONS,
    REALISED,
    Table,
)
from tracking.accounts.brokers.totals import check_totals
from tracking.accounts.brokers.trades import read_trades
from tracking.common import CENT, some
from tracking.tables.options import Options
from tracking.tables.sources import File

_SHOWN_ROLES = ("ticker", "account", "shares", "value", "weight", "price", "cost", "unit cost", "acquired", "currency")
_SHOWN_TRADE_ROLES = ("ticker", "account", "closed", "trade date", "date", "action", "shares", "proceeds", "gain")


def contents_of(
    sheets: list[list[Table]], statements: list[File], options: Options, notes: Notes
) -> tuple[Contents, str]:
    """The holdings and the trades of all the sheets and OFX statements, and the account's currency."""
    settled = [_settled(options, tables, sheets) for tables in sheets]
    by_sheet = [_statements(tables, own, notes) for tables, own in zip(sheets, settled, strict=True)]
    contents = Contents()
    for found, tables in zip(by_sheet, sheets, strict=True):
        contents.add(Contents(found, currencies=[stated_currency(tables)]))
    for file in statements:
        contents.add(read_ofx(file, notes))
    currency = contents.currencies[0] if contents.currencies else _likeliest_currency(contents.statements, notes)
    for found in by_sheet:
        check_totals(found, currency, notes)
    has_cash = any(holding.kind == CASH for each in contents.statements for holding in each.holdings)
    if not has_cash and (unread := unread_cash([table for tables in sheets for table in tables])):
        notes.warnings.append(
            f"{some(unread)} speaks of cash, but no balance could be read. Add a row named CASH to the holdings."
        )
    for tables, own in zip(sheets, settled, strict=True):
        contents.lists += _trade_lists(tables, currency, own, notes)
    contents.tickerless = match_securities(contents.statements, contents.lists, notes)
    return contents, currency


def _trade_lists(tables: list[Table], currency: str, options: Options, notes: Notes) -> list[TradeList]:
    """The history and the realised gains in one sheet."""
    lists: dict[str, TradeList] = {}
    for table, owner in zip(tables, owners_of(tables), strict=True):
        if table.kind in (HISTORY, REALISED):
            notes.reading.append(_described(table, _SHOWN_TRADE_ROLES))
            listed = lists.setdefault(table.kind, TradeList(table.source, table.kind, []))
            trades = read_trades(table, owner, currency, options, notes)
            listed.trades += trades
            if table.kind == HISTORY and (days := stated_span(table, tables, options)):
                owners = dict.fromkeys(trade.owner for trade in trades) or [owner]
                listed.spans += [Span(*days, each) for each in owners]
    return list(lists.values())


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
    _leave_out_restated(balances, [holding for holding in holdings if holding.kind == CASH], notes)
    if len(owners) > 1:
        _leave_out_unowned(balances, notes)
    balances.totals = [total for total in balances.totals if total.owner in owners or not total.owner]
    for holding in balances.holdings:
        notes.reading.append(f"{balances.source}: {holding.label} of {holding.value:,.2f}, from row {holding.line}.")
    return [*statements, balances]


def _leave_out_restated(balances: Statement, cash_rows: list[Holding], notes: Notes) -> None:
    """Beside rows of cash, a stated balance should only repeat one of them or their sum."""
    if not cash_rows:
        return
    in_rows = sum(row.value for row in cash_rows)
    for balance in (each for each in balances.holdings if each.kind == CASH):
        if all(abs(balance.value - value) > CENT for value in (in_rows, *(row.value for row in cash_rows))):
            notes.warnings.append(
                f"{balances.source} states {balance.label} of {balance.value:,.2f}, but its rows of cash come to "
                f"{in_rows:,.2f}. The rows were used."
            )
    balances.holdings = [holding for holding in balances.holdings if holding.kind != CASH]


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
