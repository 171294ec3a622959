"""Purchases and sales of stock, from histories and lists of realised gains."""

import re
from dataclasses import replace
from math import isclose, isnan, nan
from typing import Any

import pandas as pd

from tracking.accounts.brokers.columns import word_of
from tracking.accounts.brokers.records import SAME_SHARES, Notes, Owner, Trade, TradeList
from tracking.accounts.brokers.rows import Row, dates_of, rows_of
from tracking.accounts.brokers.securities import SHARE_KINDS, is_symbol, kind_of
from tracking.accounts.brokers.tables import HISTORY, REALISED, Table
from tracking.common import CENT, InputError, some
from tracking.data import tickers
from tracking.tables.options import Options

_NO_TRADE = re.compile(
    r"(?i)\W*(?:transfer|journal|(?:stock |reverse )?split|spin|merger|exchange|conver|expir|distribution|acat|gift"
    r"|receive|deliver|sweep|(?:cash |qualified )?div(?:idend)?(?!.*reinv)|interest|deposit|withdraw|spl$|cdiv$)"
)
_SALE = re.compile(r"(?i)\b(?:sell|sold|sale|sld)\b|^(?:s|stc|sto|verkauf)$")
_PURCHASE = re.compile(r"(?i)\b(?:buy|bought|purchased?|bot|reinvest\w*|drip)\b|^(?:b|bto|btc|rei|kauf)$")
_NOT_FILLED = re.compile(r"(?i)cancel|reject|fail|pending|working|expired|open")
_SETTLEMENT = pd.Timedelta(days=5)  # One file may give a sale's trade date and another its settlement date.

Day = tuple[Owner, str, pd.Timestamp, bool]  # an account's purchases, or its sales, of one stock on one day


def read_trades(table: Table, owner: Owner, currency: str, options: Options, notes: Notes) -> list[Trade]:
    """The trades of stock in a table, oldest first. `owner` is for rows that name no account."""
    role = next((role for role in ("closed", "trade date", "date", "settled") if role in table.columns), None)
    if role is None or "shares" not in table.columns:
        notes.warnings.append(f"The {table.kind} in {table.source} has no dates or no shares, so it was left out.")
        return []
    rows = rows_of(table, options)
    if table.title_ticker:
        rows = [replace(row, ticker=row.ticker or table.title_ticker) for row in rows]
    _require_readable_shares(table, rows, notes)
    detail = _finer_detail(table)
    is_stock = [_is_stock(row, table, currency) and not detail & set(map(str.casefold, row.cells)) for row in rows]
    by_sign = _only_signs_tell(table, rows)
    signs = [_sign(row, table, by_sign) if wanted else 0 for row, wanted in zip(rows, is_stock, strict=True)]
    dates = dates_of(table, role, options, [bool(sign) for sign in signs], strict=True)
    acquired = dates_of(table, "acquired", options, strict=False)
    trades = []
    for row, sign, date, bought in zip(rows, signs, dates, acquired, strict=True):
        if sign:
            whose = Owner(row.account, row.account_name) or owner
            trade = Trade(date, tickers.tidy([row.ticker])[0], sign * abs(row.shares), _price(row), whose)
            trades.append(_with_gain(trade, row, table, bought) if sign < 0 else trade)
    unread = [row for row, wanted, sign in zip(rows, is_stock, signs, strict=True) if wanted and not sign]
    if unknown := [_action(row) or row.name for row in unread if not _NO_TRADE.match(_action(row))]:
        actions = some(map(repr, dict.fromkeys(unknown)))
        notes.warnings.append(f"{table.source} moves shares by {actions}, which were not taken as trades.")
    if nameless := [row.line for row in rows if not row.ticker and row.id and abs(row.shares) > 0]:
        notes.warnings.append(f"{table.source} has no ticker in row {some(nameless)}, so those trades were left out.")
    newest_first = bool(trades) and trades[0].date > trades[-1].date
    return trades[::-1] if newest_first else trades


def merged_trades(lists: list[TradeList]) -> list[Trade]:
    """Each trade once, oldest first. A sale that is also in a list of realised gains takes its gain from there."""
    history = _fullest([each for each in lists if each.kind == HISTORY])
    realised = _fullest([each for each in lists if each.kind == REALISED])
    for day, lots in realised.items():
        sales = _by_outcome(lots)
        same = day if day in history else _settled_near(day, _shares(sales), history, realised)
        booked = history.get(same, [])
        if booked:
            sales = [replace(sale, date=booked[0].date) for sale in sales]
            uncovered = _shares(booked) - _shares(sales)
            if uncovered < -SAME_SHARES:
                sales.append(replace(booked[0], shares=uncovered, gain=nan, term=""))
        history[same] = sales
    return sorted((trade for trades in history.values() for trade in trades), key=lambda trade: trade.date)


def _require_readable_shares(table: Table, rows: list[Row], notes: Notes) -> None:
    """A purchase or a sale with no number of shares must not vanish."""
    blank = []
    for row in rows:
        action = _action(row)
        is_trade = table.kind == REALISED or _SALE.search(action) or _PURCHASE.search(action)
        is_payment = re.search("(?i)div|interest|gain|tax", action)  # This is the cash side of a reinvestment.
        if not is_trade or is_payment or not is_symbol(row.ticker) or not isnan(row.shares):
            continue
        cell = row.cells[table.columns["shares"]]
        if re.search(r"\d", cell):
            raise InputError(f"{table.source}, row {row.line}: {cell!r} is not a number of shares. Correct it.")
        if "total" not in row.ticker.casefold():
            blank.append(row.line)
    if blank:
        notes.warnings.append(f"{table.source} has no shares in row {some(blank)}, so those trades were left out.")


def _finer_detail(table: Table) -> set[str]:
    """The words that mark rows to skip, because they only detail an order: its fills and the lots that it closed."""
    words = {cell.casefold() for row in table.cells for cell in row}
    lots = {"closedlot", "closed_lot", "subtotal", "total", "symbol_summary", "asset_summary"}
    has_levels = any(word_of(label) in ("datadiscriminator", "levelofdetail") for label in table.grid.labels)
    if not has_levels:
        return {"subtotal", "total"}
    return lots | {"trade", "execution"} if "order" in words else lots


def _is_stock(row: Row, table: Table, currency: str) -> bool:
    if not is_symbol(row.ticker) or not abs(row.shares) > 0 or row.multiplier > 1:
        return False
    if _NOT_FILLED.search(row.status) and not word_of(table.label("shares")).startswith("filled"):
        return False
    if row.currency and currency and row.currency not in (currency, "USD"):  # The ticker is another exchange's.
        return False
    if re.search(r"(?i)\b(?:opening|closing) transaction\b", row.action):  # Only options are traded with these words.
        return False
    return kind_of(replace(row, price=_price(row), value=nan)) in SHARE_KINDS


def _action(row: Row) -> str:
    """What the row says was done."""
    told = [text for text in (row.action, row.side, row.type) if text]
    trading = [text for text in told if _SALE.search(text) or _PURCHASE.search(text) or _NO_TRADE.match(text)]
    if trading:
        return trading[0].replace("_", " ")
    if re.match(r"(?i)(?:you )?(?:bought|sold|buy|sell|purchase|sale|reinvest|transfer)", row.name):
        return row.name
    return told[0].replace("_", " ") if told else ""


def _only_signs_tell(table: Table, rows: list[Row]) -> bool:
    """Whether no row says what was done, so that a sale must have negative shares."""
    has_sales = any(row.shares < 0 for row in rows)
    return not any(map(_action, rows)) and (has_sales or not any(row.amount > 0 for row in rows))


def _sign(row: Row, table: Table, by_sign: bool) -> int:
    """1 for a purchase, -1 for a sale, and 0 for anything else."""
    if table.kind == REALISED:
        return -1
    action = _action(row)
    if re.search(r"(?i)\bcancel", action):
        return 0
    if _NO_TRADE.match(action):
        is_dividend = bool(re.match(r"(?i)div", action))
        return int(is_dividend and row.shares > 0 and row.amount < 0)  # money went out for the shares
    sale = _SALE.search(action)
    purchase = _PURCHASE.search(action)
    if sale and purchase:  # the company's name may follow: YOU SOLD BEST BUY
        return -1 if sale.start() < purchase.start() else 1
    if sale or purchase:
        return -1 if sale else 1
    if by_sign:
        return 1 if row.shares > 0 else -1
    return 0


def _price(row: Row) -> float:
    per_share = [abs(money / row.shares) for money in (row.proceeds, row.amount, row.value) if row.shares]
    prices = [abs(row.trade_price), abs(row.price), *per_share]
    return next((price for price in prices if price > 0), nan)


def _with_gain(sale: Trade, row: Row, table: Table, acquired: Any) -> Trade:
    if table.kind == HISTORY and not re.search("(?i)reali[sz]ed", table.label("gain")):
        return sale
    by_term = {term: gain for term, gain in (("short", row.short_gain), ("long", row.long_gain)) if abs(gain) > 0}
    plain = row.proceeds - row.cost if row.cost > 0 else nan
    stated = sum(by_term.values()) if by_term and isnan(row.gain) else row.gain
    gain = plain if isnan(stated) else stated
    already_allowed_for = abs(gain - plain) > CENT
    if abs(row.disallowed) > 0 and gain < 0 and not already_allowed_for:
        gain = min(gain + abs(row.disallowed), 0.0)
    term = ""
    if found := re.match(r"(?i)\W*(?:(short|st?\b)|long|lt?\b)", row.term):
        term = "short" if found[1] else "long"
    elif len(by_term) == 1:
        term = next(iter(by_term))
    elif pd.notna(acquired):
        term = "long" if sale.date > acquired + pd.DateOffset(years=1) else "short"
    return replace(sale, gain=gain, term=term)


def _shares(trades: list[Trade]) -> float:
    return sum(trade.shares for trade in trades)


def _fullest(lists: list[TradeList]) -> dict[Day, list[Trade]]:
    """Each day's trades from the list with the most shares that day, so that overlapping lists count once."""
    best: dict[Day, list[Trade]] = {}
    for each in lists:
        days: dict[Day, list[Trade]] = {}
        for trade in each.trades:
            days.setdefault((trade.owner, tickers.key(trade.ticker), trade.date, trade.shares > 0), []).append(trade)
        for day, trades in days.items():
            if abs(_shares(trades)) > abs(_shares(best.get(day, []))):
                best[day] = trades
    return best


def _by_outcome(lots: list[Trade]) -> list[Trade]:
    """Merge the lots of one sale into a trade for each holding period, keeping losses apart from gains."""
    groups: dict[tuple[str, bool, bool], list[Trade]] = {}
    for lot in lots:
        groups.setdefault((lot.term, lot.gain < 0, isnan(lot.gain)), []).append(lot)
    sales = []
    for group in groups.values():
        price = sum(lot.shares * lot.price for lot in group) / _shares(group)
        sales.append(replace(group[0], shares=_shares(group), price=price, gain=sum(lot.gain for lot in group)))
    return sales


def _settled_near(day: Day, shares: float, history: dict[Day, list[Trade]], realised: dict[Day, list[Trade]]) -> Day:
    """The day of the same sale in the history, if it is dated a little differently there."""
    for other, trades in history.items():
        is_near = other[:2] == day[:2] and abs(other[2] - day[2]) <= _SETTLEMENT and other not in realised
        if is_near and isclose(_shares(trades), shares, abs_tol=SAME_SHARES):
            return other
    return day
