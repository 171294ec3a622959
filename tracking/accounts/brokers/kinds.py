"""What each table is: positions, open lots, a history or realised gains. It is holdings only on evidence."""

import re
from collections.abc import Callable
from dataclasses import replace
from datetime import date, timedelta

import pyarrow as pa

from tracking.accounts.brokers.columns import AMOUNTS, columns_by_role, role_of, word_of
from tracking.accounts.brokers.securities import CASH, kind_of_class, kind_of_heading
from tracking.accounts.brokers.tables import (
    HISTORY,
    LOTS,
    ORDERS,
    OTHER,
    POSITIONS,
    REALISED,
    UNPROVEN,
    Table,
    filled,
    is_figure,
)
from tracking.accounts.brokers.words import ORDER, PURCHASE, SALE, TRADE_WORD, is_cash_label, name_and_ticker
from tracking.data.layouts.wide import counts_rows
from tracking.data.securities import code_in
from tracking.tables.dates import looks_like_date, readings

_ADVICE = re.compile(r"(?i)rating|recommend|opinion|analyst|consensus|signal")
_NOT_HELD = re.compile(r"(?i)profits and losses|watch ?list|order history|(?:open|working|cancell?ed) orders")
_HELD_SECTION = re.compile(r"(?i)(?:long |short )?(?:open )?(?:positions|holdings)")
_TODAYS_PRICE = ("currentprice", "lastprice", "marketprice", "mktprice", "markprice", "last", "mark")
_DATE_ROLES = ("trade date", "date", "settled")
# Only a list of what is held has a column with one of these in its name.
_OF_TODAY = re.compile(r"unreali|(?<!with)held|owned|(?:day|today)s?(?:ch|gain)")
_MARKET_VALUE = re.compile(r"(?:market|mkt|current|position|ending)val|marktwert")  # A few histories have one too.
_STALEST_PRICE = timedelta(days=7)  # The prices in a list of positions are at most this far apart.
_HELD_TITLE = re.compile(r"(?i)\b(?:positions|holdings|lots)\b")
_SWEEP_TITLE = re.compile(r"(?i)(?:\w+ )?(?:sweeps?|bank deposits?)(?: \w+){0,2}")
# One security may be held with several of these dates, and none of them is that of a sale.
_DATE_OF_TERMS = re.compile(r"matur|expir|(?<!in)vest(?:ing|date)|since|^bought$")
_DATE_OF_NO_TRADE = re.compile(
    r"div|earning|pric|quote|updat|valuation|review|added|^(?:ex|pay|record)date|^(?:last|next)"
)
_NAMES_A_DAY = re.compile(r"date$|^date|^when$")
_NAMES_A_NUMBER = re.compile(r"(?:id|no|number|code|cap|volume)$")  # Its digits may look like a date by chance.
_REMARK = re.compile(
    r"notes?|comments?|memo|broker|custodian|portfolio(?:id)?|industry|country|region|market|tags?|rating|strategy"
    r"|style|stop|target|lot(?:id|no|number)?|covered(?:status)?"
)
_PERFORMANCE = re.compile(r"ch(?:an)?ge?(?:pct|percent)?$|return|profit|gain|yield|^pn?l")  # A minus there is no sale.
_HELD_AS = re.compile(r"(?i)cash|margin|long|short")
_SECURITY_KINDS = ("stock", "etf", "fund", "bond")
_LONGEST_KIND = 2  # A kind of security has at most this many words, as Common Stock does.
_DATE_IN_DIGITS = re.compile(r"(?:19|20)\d\d[01]\d[0-3]\d|1[4-9]\d{8}(?:\d{3})?$")  # 20200921, or Unix time
_TIME_OF_DAY = re.compile(r"[ T]\d\d?:\d\d.*")
_NEGATIVE = re.compile(r"\W?[-−(].*|.*-")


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
    if table.section or not rows or {"shares", "weight", *_DATE_ROLES} & set(table.columns):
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
    has_date = bool({"closed", "acquired", *_DATE_ROLES} & set(columns))
    has_orders = any(map(ORDER.fullmatch, _actions(replace(table, columns=columns))))
    if has_orders and not has_date and (dated := _date_columns(table)):
        # A trade is settled after it is made, so the earlier column is the one.
        columns["date"] = min(dated, key=lambda j: max(_days(table, j), default=date.max))
    return columns


def _kind(table: Table) -> str:
    roles = set(table.columns)
    has_identity = bool(roles & {"ticker", "id", "name"} or table.title_ticker)
    if not has_identity or _NOT_HELD.search(table.heading):
        return OTHER
    if table.section and not _HELD_SECTION.fullmatch(table.section):
        return HISTORY if table.section.casefold() == "trades" and "shares" in roles else OTHER
    is_dated = bool(roles & set(_DATE_ROLES))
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
    if not _is_shown_held(table):
        return UNPROVEN
    return LOTS if roles & {"acquired", "trade date"} or table.title_ticker else POSITIONS


def _is_shown_held(table: Table) -> bool:
    """Whether the table shows that it lists what is held, in whatever language it is.

    A history dates its rows, and tells its sales from its purchases by a word, a code or a sign. So a table with
    dates must speak of today. Failing that, it must be of a single day, or give costs or market values, and have
    nothing that could mark a sale.
    """
    if "sold" in word_of(table.label("shares")) or _repeats_on_other_days(table) or _is_dated_like_trades(table):
        return False
    dated = _date_columns(table)
    if not dated or _speaks_of_today(table):
        return True
    rows = table.rows_with_amounts()
    identity = _identity(table)
    has_cash_balance = any(is_cash_label(row[identity]) and not row[dated[0]] for row in table.cells)
    has_cost = bool({"cost", "unit cost"} & set(table.columns))
    has_market_value = bool(_MARKET_VALUE.search(word_of(table.label("value"))))
    days = _days(table, dated[0])
    if has_cash_balance or (has_market_value and (has_cost or _are_close(days))):
        return True
    signed = [j for j, label in enumerate(table.grid.labels) if not _is_performance(label)]
    if any(_NEGATIVE.fullmatch(row[j]) and is_figure(row[j]) for row in rows for j in signed):
        return False
    unexplained = [j for j in range(len(table.grid.labels)) if j not in dated and _may_tell_sales(table, j, identity)]
    marks = filled([row[j] for row in rows for j in unexplained])
    if len(set(days)) == 1 and len(rows) == len({row[identity] for row in rows}):
        return all(map(is_figure, marks))
    return not marks and (has_cost or has_market_value)


def _identity(table: Table) -> int:
    """The column that says which security a row is about."""
    return next(table.columns[role] for role in ("ticker", "id", "name") if role in table.columns)


def _are_close(days: list[date]) -> bool:
    return bool(days) and max(days) - min(days) <= _STALEST_PRICE


def _is_performance(label: str) -> bool:
    return "gain" in role_of(label) or bool(_PERFORMANCE.search(word_of(label)))


def _repeats_on_other_days(table: Table) -> bool:
    """Whether a security has rows on several days, though they have no costs or dates of purchase as lots do.

    A column that is named Date or As of is checked when the rows are read, with a message of its own.
    """
    if {"acquired", "cost", "unit cost"} & set(table.columns) or table.section or table.title_ticker:
        return False
    rows = table.rows_with_amounts()
    keys = [_identity(table), *(table.columns[role] for role in ("account", "account name") if role in table.columns)]
    securities = [tuple(row[j] for j in keys) for row in rows]
    if len(set(securities)) == len(rows):
        return False
    for j, label in enumerate(table.grid.labels):
        if not role_of(label) and not _DATE_OF_TERMS.search(word_of(label)) and _has_dates(table, j):
            dated = {(security, _TIME_OF_DAY.sub("", row[j])) for security, row in zip(securities, rows, strict=True)}
            named = [security for security, day in dated if security[0] and day]
            if len(set(named)) < len(named):
                return True
    return False


def _is_dated_like_trades(table: Table) -> bool:
    """Whether a table with a column As of has days far apart, and amounts of money but no values."""
    if "as of" not in table.columns or "amount" not in table.columns or "value" in table.columns:
        return False
    columns = [_days(table, j) for j in (table.columns["as of"], *_date_columns(table))]
    return any(days and not _are_close(days) for days in columns)


def _speaks_of_today(table: Table) -> bool:
    if {"acquired", "as of", "weight"} & set(table.columns) or table.section or table.title_ticker:
        return True
    has_todays_price = word_of(table.label("price")) in _TODAYS_PRICE
    words = map(word_of, table.grid.labels)
    return has_todays_price or any(map(_OF_TODAY.search, words)) or bool(_HELD_TITLE.search(table.heading))


def _may_tell_sales(table: Table, j: int, identity: int) -> bool:
    """Whether words in this column could say what was done."""
    label = table.grid.labels[j]
    if j == identity:
        return role_of(label) == "name" and "shares" not in table.columns
    if j in (table.columns.get("id"), table.columns.get("ticker")) or _is_performance(label):
        return False
    if _REMARK.fullmatch(word_of(label)) or role_of(label) == "name":
        return any(SALE.match(row[j]) for row in table.cells)
    says_what_it_is = all(_is_kind_of_holding(row[j]) for row in table.rows_with_amounts())
    return role_of(label) in ("", "type", "side", "action") and not says_what_it_is


def _is_kind_of_holding(cell: str) -> bool:
    if len(cell.split()) > _LONGEST_KIND or TRADE_WORD.search(cell):
        return False
    return bool(_HELD_AS.fullmatch(cell)) or kind_of_class(cell) in _SECURITY_KINDS


def _date_columns(table: Table) -> list[int]:
    """The columns that date at least half of the amounts, and whose names leave open that it is the day of a trade."""
    found = []
    for j, label in enumerate(table.grid.labels):
        word = word_of(label)
        is_open = not (role_of(label) or _DATE_OF_NO_TRADE.search(word) or _DATE_OF_TERMS.search(word))
        if (is_open or role_of(label) in _DATE_ROLES) and _has_dates(table, j):
            found.append(j)
    return found


def _has_dates(table: Table, j: int) -> bool:
    """Whether at least half of the amounts have a date in this column. Under a date's name, any spelling counts."""
    label = table.grid.labels[j]
    cells = [row[j] for row in table.rows_with_amounts()]
    if role_of(label) in _DATE_ROLES:
        count = len(filled(cells))
    elif _NAMES_A_DAY.search(word_of(label)):
        count = sum(any(map(str.isdigit, cell)) for cell in cells)
    elif _NAMES_A_NUMBER.search(word_of(label)):
        count = 0
    else:
        written = looks_like_date(pa.array(cells, pa.string()))
        in_digits = [bool(_DATE_IN_DIGITS.match(cell)) for cell in cells]
        count = sum(one or other for one, other in zip(written, in_digits, strict=True))
    return count > 0 and 2 * count >= len(cells)


def _days(table: Table, j: int) -> list[date]:
    """The dates in a column. Where day and month could be in either order, the one that keeps them closest is taken."""
    found = list(filter(None, (readings(row[j]) for row in table.rows_with_amounts())))
    orders = [order for order in ("dmy", "mdy") if found and all(order in each for each in found)]
    possible = [[each[order] for each in found] for order in orders]
    return min(possible, key=lambda days: max(days) - min(days), default=[])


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
    return "unit cost" in table.columns and word_of(table.label("price")) in _TODAYS_PRICE and not has_sale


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
