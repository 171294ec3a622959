"""Whether a table shows that it lists what is held, and not what was traded."""

import re
from datetime import date, timedelta

import pyarrow as pa

from tracking.accounts.brokers.columns import role_of, word_of
from tracking.accounts.brokers.securities import kind_of_class
from tracking.accounts.brokers.tables import (
    Table,
    filled,
    is_figure,
)
from tracking.accounts.brokers.words import SALE, TRADE_WORD, is_cash_label
from tracking.tables.dates import looks_like_date, readings

TODAYS_PRICE = ("currentprice", "lastprice", "marketprice", "mktprice", "markprice", "last", "mark")
DATE_ROLES = ("trade date", "date", "settled")
# Only a list of what is held has a column with one of these in its name.
_OF_TODAY = re.compile(r"unreali|(?<!with)held|owned|(?:day|today)s?(?:ch|gain)")
_MARKET_VALUE = re.compile(r"(?:market|mkt|current|position|ending)val|marktwert")  # A few histories have one too.
_STALEST_PRICE = timedelta(days=7)  # The prices in a list of positions are at most this far apart.
_HELD_TITLE = re.compile(r"(?i)\b(?:positions|holdings|lots)\b")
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


def is_shown_held(table: Table) -> bool:
    """Whether the table shows that it lists what is held, in whatever language it is.

    A history dates its rows, and tells its sales from its purchases by a word, a code or a sign. So a table with
    dates must speak of today. Failing that, it must be of a single day, or give costs or market values, and have
    nothing that could mark a sale.
    """
    if "sold" in word_of(table.label("shares")) or _repeats_on_other_days(table) or _is_dated_like_trades(table):
        return False
    dated = date_columns(table)
    if not dated or _speaks_of_today(table):
        return True
    rows = table.rows_with_amounts()
    identity = _identity(table)
    has_cash_balance = any(is_cash_label(row[identity]) and not row[dated[0]] for row in table.cells)
    has_cost = bool({"cost", "unit cost"} & set(table.columns))
    has_market_value = bool(_MARKET_VALUE.search(word_of(table.label("value"))))
    days = days_in(table, dated[0])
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
    columns = [days_in(table, j) for j in (table.columns["as of"], *date_columns(table))]
    return any(days and not _are_close(days) for days in columns)


def _speaks_of_today(table: Table) -> bool:
    if {"acquired", "as of", "weight"} & set(table.columns) or table.section or table.title_ticker:
        return True
    has_todays_price = word_of(table.label("price")) in TODAYS_PRICE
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


def date_columns(table: Table) -> list[int]:
    """The columns that date at least half of the amounts, and whose names leave open that it is the day of a trade."""
    found = []
    for j, label in enumerate(table.grid.labels):
        word = word_of(label)
        is_open = not (role_of(label) or _DATE_OF_NO_TRADE.search(word) or _DATE_OF_TERMS.search(word))
        if (is_open or role_of(label) in DATE_ROLES) and _has_dates(table, j):
            found.append(j)
    return found


def _has_dates(table: Table, j: int) -> bool:
    """Whether at least half of the amounts have a date in this column. Under a date's name, any spelling counts."""
    label = table.grid.labels[j]
    cells = [row[j] for row in table.rows_with_amounts()]
    if role_of(label) in DATE_ROLES:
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


def days_in(table: Table, j: int) -> list[date]:
    """The dates in a column. Where day and month could be in either order, the one that keeps them closest is taken."""
    found = list(filter(None, (readings(row[j]) for row in table.rows_with_amounts())))
    orders = [order for order in ("dmy", "mdy") if found and all(order in each for each in found)]
    possible = [[each[order] for each in found] for order in orders]
    return min(possible, key=lambda days: max(days) - min(days), default=[])
