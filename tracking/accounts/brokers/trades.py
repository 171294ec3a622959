"""Purchases and sales of stock, from histories and lists of realised gains."""

import re
from dataclasses import replace
from math import isclose, isnan, nan
from typing import Any

import pandas as pd

from tracking.accounts.account import Owner
from tracking.accounts.brokers.columns import currency_in, role_of, word_of
from tracking.accounts.brokers.costs import with_unit_costs
from tracking.accounts.brokers.records import Notes, Trade
from tracking.accounts.brokers.rows import Row, dates_of, rows_of
from tracking.accounts.brokers.securities import SHARE_KINDS, is_symbol, kind_of
from tracking.accounts.brokers.tables import HISTORY, REALISED, Table
from tracking.accounts.brokers.words import CANCELLATION, NO_TRADE, PURCHASE, SALE
from tracking.common import CENT, InputError, some
from tracking.data import tickers
from tracking.tables.options import Options

_NOT_FILLED = re.compile(
    r"(?i)cancel|void|bust|revers|reject|fail|pending|working|expired|open"
    r"|queued|unfilled|not (?:fill|exec)|submitted|declined"
)
_GAP = 0.5  # Neither fees nor an exchange rate between the main currencies moves a trade's amount by this share,
_COMMISSION = 100.0  # and no commission is this large.
# A cell of any column may say this. Ca is among the codes of Interactive Brokers.
_CANCELLED_MARK = re.compile(r"(?i:cancell?ed|cancellation|voided|busted)|(?:\w+;)*Ca(?:;\w+)*")
_BOTH_TERMS = re.compile(r"(?i)mixed|both|various|short.*long|long.*short")
_YES = re.compile(r"(?i)y|yes|true|x|1|cancell?ed")


def read_trades(table: Table, owner: Owner, currency: str, options: Options, notes: Notes) -> list[Trade]:
    """The trades of stock in a table, oldest first. `owner` is for rows that name no account."""
    role = next((role for role in ("closed", "trade date", "date", "settled") if role in table.columns), None)
    if role is None or "shares" not in table.columns:
        notes.warnings.append(f"The {table.kind} in {table.source} has no dates or no shares, so it was left out.")
        return []
    rows = rows_of(table, options)
    if table.title_ticker:
        rows = [replace(row, ticker=row.ticker or table.title_ticker) for row in rows]
    if table.kind == REALISED:
        rows = with_unit_costs(rows, table, options, notes)
    _require_readable_shares(table, rows, notes)
    detail = _finer_detail(table)
    is_stock = [_is_stock(row, table, currency) and not detail & set(map(str.casefold, row.cells)) for row in rows]
    by_sign = _only_signs_tell(table, rows)
    signs = [_sign(row, table, by_sign) if wanted else 0 for row, wanted in zip(rows, is_stock, strict=True)]
    purchases_are_positive = any(sign > 0 and row.shares > 0 for row, sign in zip(rows, signs, strict=True))
    dates = dates_of(table, role, options, [bool(sign) for sign in signs], strict=True)
    acquired = dates_of(table, "acquired", options, strict=False)
    reversals = _reversals(rows, signs) if table.kind == HISTORY else set()
    if by_sign and table.kind == HISTORY:
        _check_sides(rows, table, notes)
    trades = []
    for row, sign, date, bought in zip(rows, signs, dates, acquired, strict=True):
        if sign:
            security = replace(row.security, ticker=tickers.tidy([row.security.ticker])[0])
            is_reversed = row.line in reversals or (purchases_are_positive and sign > 0 and row.shares < 0)
            cancels = is_reversed or _is_cancellation(row)
            trade = Trade(date, security, sign * abs(row.shares), _price(row), row.owner or owner, cancels=cancels)
            trades += _with_gains(trade, row, table, bought, notes) if sign < 0 and not cancels else [trade]
    _check_amounts([row for row, sign in zip(rows, signs, strict=True) if sign], table, notes)
    unread = [row for row, wanted, sign in zip(rows, is_stock, signs, strict=True) if wanted and not sign]
    if unknown := [_action(row) or row.name for row in unread if not NO_TRADE.match(_action(row))]:
        actions = some(map(repr, dict.fromkeys(unknown)))
        notes.warnings.append(f"{table.source} moves shares by {actions}, which were not taken as trades.")
    newest_first = bool(trades) and trades[0].date > trades[-1].date
    return trades[::-1] if newest_first else trades


def _require_readable_shares(table: Table, rows: list[Row], notes: Notes) -> None:
    """A purchase or a sale with no number of shares, or of nothing named, must not vanish."""
    blank = []
    for row in rows:
        action = _action(row)
        is_trade = table.kind == REALISED or SALE.search(action) or PURCHASE.search(action)
        is_payment = re.search("(?i)div|interest|gain|tax", action)  # This is the cash side of a reinvestment.
        if table.kind == HISTORY and is_trade and abs(row.shares) > 0 and not (row.ticker or row.id or row.name):
            blank.append(row.line)
        if not is_trade or is_payment or not is_symbol(row.ticker) or not isnan(row.shares):
            continue
        cell = row.cells[table.columns["shares"]]
        if re.search(r"\d", cell):
            raise InputError(f"{table.source}, row {row.line}: {cell!r} is not a number of shares. Correct it.")
        if "total" not in row.ticker.casefold():
            blank.append(row.line)
    if blank:
        notes.warnings.append(
            f"{table.source} has no shares in row {some(blank)}, or no ticker, so those trades were left out."
        )


def _check_amounts(rows: list[Row], table: Table, notes: Notes) -> None:
    """Name the trades whose money is far from their shares times their price, unless it may be in another currency."""
    if any(row.currency for row in rows) or any(map(currency_in, table.grid.labels)):
        return
    odd = []
    for row in rows:
        money = abs(row.amount if isnan(row.proceeds) else row.proceeds)
        if money > 0 and abs(abs(row.shares) * _price(row) - money) > max(_GAP * money, _COMMISSION):
            odd.append(row.line)
    if odd:
        notes.warnings.append(
            f"{table.source}, row {some(odd)}: the shares times the price are far from the amount. Check the shares."
        )


def _finer_detail(table: Table) -> set[str]:
    """The words that mark rows to skip, because they only detail an order: its fills and the lots that it closed."""
    words = {cell.casefold() for row in table.cells for cell in row}
    lots = {"closedlot", "closed_lot", "subtotal", "total", "symbol_summary", "asset_summary"}
    has_levels = any(word_of(label) in ("datadiscriminator", "levelofdetail") for label in table.grid.labels)
    if not has_levels:
        return {"subtotal", "total"}
    return lots | {"trade", "execution"} if "order" in words else lots


def _is_stock(row: Row, table: Table, currency: str) -> bool:
    """Whether the row moves shares of a stock or a fund. One with no ticker is matched to the holdings later."""
    if not abs(row.shares) > 0 or row.multiplier > 1 or not (row.ticker or row.id or row.name):
        return False
    if not is_symbol(row.ticker) and re.match(r"(?i)(?:grand |sub)?totals?\W*$", row.ticker or row.name):
        return False
    if _NOT_FILLED.search(row.status) and not word_of(table.label("shares")).startswith("filled"):
        return False
    if _YES.fullmatch(row.cancelled):
        return False
    if row.security.ticker and is_abroad(row.currency, currency):
        return False
    if re.search(r"(?i)\b(?:opening|closing) transaction\b", row.action):  # Only options are traded with these words.
        return False
    return kind_of(replace(row, price=_price(row), value=nan)) in SHARE_KINDS


def is_abroad(traded_in: str, currency: str) -> bool:
    """Whether a trade's currency shows that its ticker is another exchange's."""
    return bool(traded_in and currency) and traded_in not in (currency, "USD")


def _is_cancellation(row: Row) -> bool:
    if any(_CANCELLED_MARK.fullmatch(cell) for cell in row.cells if cell not in (row.status, row.ticker)):
        return True
    said = (row.action, row.side, row.type, _action(row))
    return any(map(CANCELLATION.search, said)) or bool(re.search(r"(?i)^cancel|\bcancell?ed trade|\bcxl\b", row.name))


def _reversals(rows: list[Row], signs: list[int]) -> set[int]:
    """The lines that repeat a purchase or a sale with its money going the wrong way, and so take it back."""
    booked = set()
    wrong_way = {}
    for row, sign in zip(rows, signs, strict=True):
        if "reinv" in _action(row).casefold():  # A reinvestment may have one row for the money in and one for it out.
            continue
        trade = row.owner, row.security, sign, abs(row.shares), abs(row.amount)
        if sign * row.amount < 0:
            booked.add(trade)
        elif sign * row.amount > 0:
            wrong_way[row.line] = trade
    return {line for line, trade in wrong_way.items() if trade in booked}


def _check_sides(rows: list[Row], table: Table, notes: Notes) -> None:
    """Warn if every trade looks like a purchase, while a column of unknown words may tell the sales apart."""
    traded = [row for row in rows if abs(row.shares) > 0]
    if any(row.shares < 0 or row.amount < 0 for row in traded):
        return
    for j, label in enumerate(table.grid.labels):
        words = {row.cells[j] for row in traded}
        if not role_of(label) and len(words) > 1 and all(word.isalpha() for word in words):
            notes.warnings.append(
                f"Every trade in {table.source} was taken as a purchase. If {label} says which are sales, name that "
                "column Action and write Buy or Sell in it."
            )
            return


def _action(row: Row) -> str:
    """What the row says was done."""
    told = [text for text in (row.action, row.side, row.type) if text]
    trading = [text for text in told if SALE.search(text) or PURCHASE.search(text) or NO_TRADE.match(text)]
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
    if NO_TRADE.match(action):
        is_dividend = bool(re.match(r"(?i)div", action))
        return int(is_dividend and row.shares > 0 and row.amount < 0)  # money went out for the shares
    sale = SALE.search(action)
    purchase = PURCHASE.search(action)
    if sale and purchase:  # the company's name may follow: YOU SOLD BEST BUY
        return -1 if sale.start() < purchase.start() else 1
    if sale or purchase:
        return -1 if sale else 1
    if by_sign or _is_cancellation(row):
        return 1 if row.shares > 0 else -1
    return 0


def _price(row: Row) -> float:
    per_share = [abs(money / row.shares) for money in (row.proceeds, row.amount, row.value) if row.shares]
    prices = [abs(row.trade_price), abs(row.price), *per_share]
    return next((price for price in prices if price > 0), nan)


def _with_gains(sale: Trade, row: Row, table: Table, acquired: Any, notes: Notes) -> list[Trade]:
    """The sale with its gain. One of both terms becomes two, so that a gain never hides a loss."""
    if table.kind == HISTORY and not re.search("(?i)reali[sz]ed", table.label("gain")):
        return [sale]
    place = f"{table.source}, row {row.line}"
    results = {"short": _net(row.short_gain, row.short_loss), "long": _net(row.long_gain, row.long_loss)}
    by_term = {term: gain for term, gain in results.items() if abs(gain) > 0}
    if not by_term and _BOTH_TERMS.search(row.term):
        notes.warnings.append(
            f"{place} gives one gain for short-term and long-term shares, which may hide a loss and so a wash sale. "
            "Download the realised gains lot by lot."
        )
    cost = row.unit_cost * abs(row.shares) if table.kind == REALISED else row.cost
    plain = row.proceeds - cost if cost > 0 else nan
    stated = sum(by_term.values()) if by_term and isnan(row.gain) else row.gain
    gains = {_term(sale, row, by_term, acquired): plain if isnan(stated) else stated}
    if len(by_term) > 1:
        gains = by_term
        notes.reading.append(f"{place} has a short-term and a long-term result. Each was given half of the shares.")
        if not isclose(sum(by_term.values()), stated, abs_tol=2 * CENT) and not abs(row.disallowed) > 0:
            notes.warnings.append(f"{place}: the gains of the two terms do not add up to {stated:,.2f}. Check the row.")
    already_allowed_for = abs(stated - plain) > CENT
    worst = min(gains, key=lambda term: gains[term])
    if abs(row.disallowed) > 0 and gains[worst] < 0 and not already_allowed_for:
        gains[worst] = min(gains[worst] + abs(row.disallowed), 0.0)
    return [replace(sale, shares=sale.shares / len(gains), gain=gain, term=term) for term, gain in gains.items()]


def _net(gain: float, loss: float) -> float:
    """One term's result. A column of losses may or may not write them with a minus."""
    if isnan(loss):
        return gain
    return (0.0 if isnan(gain) else gain) - abs(loss)


def _term(sale: Trade, row: Row, by_term: dict[str, float], acquired: Any) -> str:
    if found := re.match(r"(?i)\W*(?:(short|st?\b)|long|lt?\b)", row.term):
        return "short" if found[1] else "long"
    if len(by_term) == 1:
        return next(iter(by_term))
    if pd.notna(acquired):
        return "long" if sale.date > acquired + pd.DateOffset(years=1) else "short"
    return ""
