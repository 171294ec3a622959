"""What each table is: positions, open lots, a history or realised gains. It is holdings only on evidence."""

import re
from collections.abc import Callable
from dataclasses import replace
from datetime import date

from tracking.accounts.brokers.columns import AMOUNTS, columns_by_role, role_of, word_of
from tracking.accounts.brokers.evidence import DATE_ROLES, TODAYS_PRICE, date_columns, days_in, is_shown_held
from tracking.accounts.brokers.securities import CASH, kind_of_heading
from tracking.accounts.brokers.tables import (
    HISTORY,
    LOTS,
    ORDERS,
    OTHER,
    POSITIONS,
    REALISED,
    UNPROVEN,
    Table,
    is_figure,
)
from tracking.accounts.brokers.words import ORDER, PURCHASE, SALE, TRADE_WORD, is_cash_label, name_and_ticker
from tracking.data.layouts.wide import counts_rows
from tracking.data.securities import code_in

_ADVICE = re.compile(r"(?i)rating|recommend|opinion|analyst|consensus|signal")
_NOT_HELD = re.compile(r"(?i)profits and losses|watch ?list|order history|(?:open|working|cancell?ed) orders")
_HELD_SECTION = re.compile(r"(?i)(?:long |short )?(?:open )?(?:positions|holdings)")
_SWEEP_TITLE = re.compile(r"(?i)(?:\w+ )?(?:sweeps?|bank deposits?)(?: \w+){0,2}")


def classified(table: Table) -> Table:
    """The table with its columns by role, and its kind."""
    table = replace(table, columns=columns_by_role(table.grid.labels))
    for settled in (_identity_settled, _cash_settled, _action_settled):
        table = replace(table, columns=settled(table))
    table = replace(table, kind=_kind(table))
    return replace(table, columns=_amounts_settled(table)) if table.kind in (POSITIONS, LOTS) else table


def _identity_settled(table: Table) -> dict[str, int]:
    """The columns by role. If no header names the tickers, the cells are used to find them."""
    columns = dict(table.columns)
    if "id" not in columns and (coded := _column_of(table, _is_code)) is not None:
        columns["id"] = coded
    if "ticker" in columns:
        return columns
    names = table.texts("name")
    if table.grid.labels and not table.grid.labels[0] and any(row[0] for row in table.cells):
        columns["ticker"] = 0  # pandas writes an index as an unnamed first column.
    elif names and all(re.fullmatch(r"[A-Z][A-Z0-9./-]{0,6}|Cash|Total", name) for name in names):
        columns["ticker"] = columns.pop("name")
    elif (bracketed := _column_of(table, name_and_ticker)) is not None:
        columns["ticker"] = bracketed
    return columns


def _column_of(table: Table, is_such: Callable[[str], object]) -> int | None:
    """The first column, of names or of no known role, in which most cells are of one sort."""
    rows = table.rows_with_amounts()
    for j, label in enumerate(table.grid.labels):
        cells = [row[j] for row in rows if row[j] and not is_cash_label(row[j])]
        if role_of(label) in ("", "name") and 2 * sum(bool(is_such(cell)) for cell in cells) > len(cells):
            return j
    return None


def is_cash_table(table: Table) -> bool:
    """Whether a table lists only cash: its heading says so, or else every row does."""
    rows = table.rows_with_amounts()
    if table.section or not rows or {"shares", "weight", *DATE_ROLES} & set(table.columns):
        return False
    if (
        is_cash_label(table.heading)
        or _SWEEP_TITLE.fullmatch(table.heading)
        or kind_of_heading([table.heading]) == CASH
    ):
        return not any(map(str.isdigit, table.heading)) and not table.texts("ticker")
    return all(is_cash_label(row[0]) for row in rows)


def _cash_settled(table: Table) -> dict[str, int]:
    """The columns by role. In a table of cash, the first column names each balance, whatever its header is."""
    columns = dict(table.columns)
    if is_cash_table(table):
        if "balance" in columns and not {"value", "amount"} & set(columns):
            columns["value"] = columns.pop("balance")
        if not {"ticker", "name"} & set(columns):
            columns["name"] = 0
    return columns


def _action_settled(table: Table) -> dict[str, int]:
    """The columns by role. The action is the column that says Buy or Sell, whatever its header is."""
    columns = dict(table.columns)
    says_which = any(SALE.search(cell) or PURCHASE.search(cell) for cell in table.texts("action"))
    for j, label in enumerate(table.grid.labels):
        is_free = role_of(label) in ("", "action") and j not in columns.values() and not _ADVICE.search(label)
        cells = {row[j] for row in table.cells} - {""}
        if is_free and not says_which and (any(map(ORDER.fullmatch, cells)) or cells == {"B", "S"}):
            if "action" in columns:
                columns.setdefault("type", columns["action"])
            columns["action"] = j
            break
    has_date = bool({"closed", "acquired", *DATE_ROLES} & set(columns))
    has_orders = any(map(ORDER.fullmatch, _actions(replace(table, columns=columns))))
    if has_orders and not has_date and (dated := date_columns(table)):
        # A trade is settled after it is made, so the earlier column is the one.
        columns["date"] = min(dated, key=lambda j: max(days_in(table, j), default=date.max))
    return columns


def _kind(table: Table) -> str:
    roles = set(table.columns)
    has_identity = bool(roles & {"ticker", "id", "name"} or table.title_ticker)
    if not has_identity or _NOT_HELD.search(table.heading):
        return OTHER
    if table.section and not _HELD_SECTION.fullmatch(table.section):
        return HISTORY if table.section.casefold() == "trades" and "shares" in roles else OTHER
    is_dated = bool(roles & set(DATE_ROLES))
    if table.texts("closed") or ("proceeds" in roles and (roles & {"closed", "acquired"} or not is_dated)):
        return REALISED
    if not roles & {*AMOUNTS, "amount"}:
        return OTHER
    if is_dated and _records_trades(table):
        return HISTORY
    lists_orders = any(map(ORDER.fullmatch, _actions(table))) or ("action" in roles and not table.cells)
    if lists_orders and not _lists_purchases_held(table):
        return ORDERS
    if re.search(r"(?i)\breali[sz]ed|closed (?:positions|lots)", table.heading) and "value" not in roles:
        return REALISED
    if not is_shown_held(table):
        return UNPROVEN
    return LOTS if roles & {"acquired", "trade date"} or table.title_ticker else POSITIONS


def _is_code(cell: str) -> bool:
    """Whether a cell is an ISIN. Without a header to say so, nine digits could be anything."""
    return bool(code_in(cell)) and cell[:2].isalpha()


def _records_trades(table: Table) -> bool:
    """Whether a table with dates lists what happened, and not what is held."""
    roles = set(table.columns)
    if _lists_purchases_held(table):
        return False
    if "proceeds" in roles or any(map(TRADE_WORD.search, _actions(table))):
        return True
    if roles & {"action", "settled"} and "acquired" not in roles:
        return True
    if any(re.match(r"(?i)(?:you )?(?:bought|sold|buy|sell)\b", name) for name in table.texts("name")):
        return True
    if "value" in roles and "fees" not in roles:
        return False
    has_sales = any(re.match(r"[-−(]", cell) and is_figure(cell) for cell in table.texts("shares"))
    has_cost = bool(roles & {"cost", "unit cost"})
    return has_sales or (not has_cost and bool(roles & {"fees", "trade date", "trade price"}))


def _actions(table: Table) -> list[str]:
    return [cell for role in ("action", "type", "side") for cell in table.texts(role)]


def _lists_purchases_held(table: Table) -> bool:
    """Whether the table has a unit cost beside today's price and no sale, as a list of open lots does."""
    has_sale = any(re.search("(?i)sell|sold|sale", action) for action in _actions(table))
    return "unit cost" in table.columns and word_of(table.label("price")) in TODAYS_PRICE and not has_sale


def _amounts_settled(table: Table) -> dict[str, int]:
    """The columns of a table of holdings, with ambiguous names such as Position and Amount resolved."""
    columns = dict(table.columns)
    if word_of(table.label("shares")) == "position" and {"value", "weight", "amount"} & set(columns):
        if all(re.fullmatch("(?i)long|short", cell) for cell in table.texts("shares")):
            columns["side"] = columns.pop("shares")
        elif counts_rows(table.grid, columns["shares"]):  # The column only numbers the rows.
            del columns["shares"]
    if "amount" in columns and "value" not in columns:
        columns["value"] = columns.pop("amount")
    elif "amount" in columns and "shares" not in columns and "price" in columns:
        columns["shares"] = columns.pop("amount")
    if "trade price" in columns:
        columns.setdefault("unit cost", columns.pop("trade price"))
    if "trade date" in columns:
        columns.setdefault("acquired", columns.pop("trade date"))
    if "Open" in table.grid.labels and table.section:  # Outside such a statement, Open is the opening price.
        columns.setdefault("acquired", table.grid.labels.index("Open"))
    only_price = not {"value", "cost", "unit cost"} & set(columns) and word_of(table.label("price")) == "price"
    if "acquired" in columns and only_price:
        columns["unit cost"] = columns.pop("price")
    return columns
