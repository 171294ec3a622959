"""The accounts in an OFX or QFX statement, as the same records that brokers' tables give."""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import date
from math import isclose, isnan, nan

import pandas as pd

from tracking.accounts.account import Owner
from tracking.accounts.brokers.records import Contents, Holding, Notes, Span, Statement, Trade, TradeList
from tracking.accounts.brokers.rows import Row
from tracking.accounts.brokers.securities import CASH, SHARE_KINDS, kind_of
from tracking.accounts.brokers.tables import HISTORY, POSITIONS
from tracking.accounts.brokers.trades import is_abroad
from tracking.accounts.brokers.valuing import check_value, label_of, worth_of
from tracking.accounts.brokers.words import CANCELLATION
from tracking.common import CENT, MOST_MONEY, InputError, label, some
from tracking.data import tickers
from tracking.tables.ofx import Element, damaged, parse
from tracking.tables.sources import File

# The names of positions, trades and entries in the list of securities all contain one of these.
_CLASSES = {"STOCK": "stock", "MF": "fund", "DEBT": "bond", "OPT": "option", "OTHER": "other"}
_CLASS = re.compile(rf"(?:POS|BUY|SELL)?({'|'.join(_CLASSES)})(?:INFO)?")
_TRADE = re.compile(rf"(?:BUY|SELL)(?:{'|'.join(_CLASSES)})|REINVEST")
_NO_TRADES = ("JRNLSEC", "CLOSUREOPT")  # These move shares within the account, or end an option.
_NUMBER = re.compile(r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)")  # The decimal mark may be a comma. Nothing groups thousands.
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")  # An American broker could mean a thousand by it all the same.
_YEARS = range(1900, 2200)


def read_ofx(file: File, notes: Notes) -> Contents:
    root = parse(file)
    accounts = list(root.all("INVSTMTRS"))
    failures = [each.text("MESSAGE") or "no reason" for each in root.all("STATUS") if each.text("SEVERITY") == "ERROR"]
    said = f" The broker reported an error: {some(failures)}." if failures else ""
    if not accounts:
        raise InputError(
            f"{file.name} has no investment account.{said} Download the statement of a brokerage account, not that of "
            "a bank account or a card."
        )
    if failures:
        notes.warnings.append(f"{file.name} may lack an account.{said}")
    listed: dict[str, list[Element]] = {}
    for entry in (entry for each in root.all("SECLIST") for entry in each.children):
        listed.setdefault(entry.text("UNIQUEID"), []).append(entry)
    contents = Contents()
    for account in accounts:
        contents.add(_Reader(account, listed, file.name, notes).read())
    return contents


class _Reader:
    """Reads one account."""

    def __init__(self, account: Element, listed: dict[str, list[Element]], source: str, notes: Notes) -> None:
        self.account = account
        self.listed = listed  # the entries in the list of securities, by their id
        self.source = source
        self.notes = notes
        is_plan = account.first("INV401K") or account.first("INV401KBAL")  # A statement shows no other type of account.
        self.owner = Owner(account.text("ACCTID"), "401(k)" if is_plan else "")
        self.currency = account.text("CURDEF").upper()
        self.place = f"{source}, account {self.owner}" if self.owner else source

    def read(self) -> Contents:
        contents = Contents(currencies=[self.currency])
        positions = self.account.first("INVPOSLIST")
        if len(list(self.account.all("INVPOS"))) != (len(positions.children) if positions else 0):
            raise damaged(self.source, "its list of positions is broken")
        if positions:
            day = self._day(self.account, "DTASOF")
            holdings = [self._holding(each, line) for line, each in enumerate(positions.children, start=1)]
            contents.statements.append(Statement(self.source, POSITIONS, ("OFX",), self._with_cash(holdings), date=day))
            self.notes.reading.append(f"{self.place}: an OFX statement of the positions on {label(day)}.")
        elif self.account.first("INVBAL"):
            self.notes.warnings.append(f"{self.place} lists no positions, so its cash was left out too.")
        if history := self.account.first("INVTRANLIST"):
            contents.lists.append(self._history(history))
        return contents

    def _holding(self, position: Element, line: int) -> Holding:
        row = self._row(position, line, "MKTVAL")
        if position.text("POSTYPE").upper() == "SHORT":
            row = replace(row, shares=-abs(row.shares))
        kind = kind_of(row)
        if kind in SHARE_KINDS:
            check_value(row, self.place, self.notes)
        name = label_of(row, kind)
        value = worth_of(row, kind)
        return Holding(name, kind, self.owner, row.name, row.security, row.currency, row.shares, value, line=line)

    def _with_cash(self, holdings: list[Holding]) -> list[Holding]:
        """The holdings and the cash balance. That includes the account's sweep, which may be a position as well."""
        cash = self._cash()
        if not cash:
            return holdings
        at_par = [each for each in holdings if each.kind == CASH or isclose(each.value, each.shares, abs_tol=CENT)]
        funds = [each for each in holdings if each.kind == CASH]
        for sweep in [*([each] for each in at_par), funds]:
            if isclose(sum(each.value for each in sweep), cash, abs_tol=CENT):
                self.notes.reading.append(f"{self.place}: {some(each.label for each in sweep)} is the cash balance.")
                holdings = [each for each in holdings if each not in sweep]
                break
        else:
            if funds:
                self.notes.warnings.append(
                    f"{self.place} does not say whether its cash of {cash:,.2f} includes "
                    f"{some(each.label for each in funds)}, which was set aside. If it does not, you can sell that."
                )
                holdings = [replace(each, kind="fund") if each in funds else each for each in holdings]
        return [*holdings, Holding("Cash", CASH, self.owner, currency=self.currency, value=cash)]

    def _cash(self) -> float:
        """The cash, less any margin loan that it does not already show."""
        cash, margin = (self._number(self.account, name) for name in ("AVAILCASH", "MARGINBALANCE"))
        if isnan(cash):
            self.notes.warnings.append(f"{self.place} states no cash balance. Give any cash as a deposit.")
            cash = 0.0
        if margin < 0 <= cash:
            self.notes.warnings.append(f"{self.place} has a margin loan of {-margin:,.2f}. It was taken off the cash.")
            return cash + margin
        if abs(margin) > 0 and margin != cash:
            self.notes.warnings.append(
                f"{self.place} has a margin balance of {margin:,.2f}. It was taken to be part of the cash of "
                f"{cash:,.2f}; check that figure."
            )
        return cash

    def _history(self, history: Element) -> TradeList:
        listed = TradeList(self.source, HISTORY, [])
        if history.text("DTSTART") and history.text("DTEND"):
            span = Span(self._day(history, "DTSTART"), self._day(history, "DTEND"), self.owner)
            listed.spans += [span] if span.first <= span.last else []
        taken_back = {each.value for each in history.all("REVERSALFITID") if each.value}
        present = {each.value for each in history.all("FITID")}
        seen: set[tuple[str, ...]] = set()
        for line, entry in enumerate(history.children, start=1):
            if entry.text("FITID") in taken_back or entry.text("REVERSALFITID") in present & taken_back:
                continue
            identity = (entry.name, *map(entry.text, ("FITID", "DTTRADE", "UNIQUEID", "UNITS", "TOTAL")))
            if entry.text("FITID") and identity in seen:  # The same entry was sent twice.
                continue
            seen.add(identity)
            if _TRADE.fullmatch(entry.name):
                listed.trades += self._trades(entry, line)
            elif entry.name in ("TRANSFER", "SPLIT"):
                self._note_movement(entry)
            elif entry.name not in _NO_TRADES and (entry.name == "UNITS" or entry.first("UNITS")):
                self.notes.warnings.append(
                    f"{self.place} moves shares by {entry.name}, which was not taken as a trade."
                )
        return listed

    def _trades(self, entry: Element, line: int) -> list[Trade]:
        """The purchase or the sale, if it is one of a stock or a fund."""
        row = self._row(entry, line, "TOTAL")
        price = row.price if row.price > 0 or not row.shares else abs(row.value / row.shares)
        is_stock = kind_of(replace(row, price=price, value=nan)) in SHARE_KINDS
        if not row.shares or not is_stock or is_abroad(row.currency, self.currency):
            return []
        is_sale = entry.name.startswith("SELL")
        is_reversed = bool(entry.text("REVERSALFITID")) or (row.shares < 0 and not is_sale)
        cancels = is_reversed or bool(CANCELLATION.search(entry.text("MEMO")))
        shares = -abs(row.shares) if is_sale else abs(row.shares)
        gain = self._number(entry, "GAIN") or nan  # Brokers write 0 for a gain that they do not know.
        return [Trade(self._day(entry, "DTTRADE"), row.security, shares, price, self.owner, gain, cancels=cancels)]

    def _note_movement(self, entry: Element) -> None:
        """A transfer or a split changes the shares, which the positions already show. Neither is a trade."""
        stock = label_of(self._security(entry, 0), "")
        if entry.name == "SPLIT":
            what = f"split {self._number(entry, 'NUMERATOR'):g} for {self._number(entry, 'DENOMINATOR'):g}"
        else:
            what = (
                f"had {abs(self._number(entry, 'UNITS')):,.10g} shares transferred {entry.text('TFERACTION').lower()}"
            )
        self.notes.reading.append(f"{self.place}: {stock} {what} on {label(self._day(entry, 'DTTRADE'))}.")

    def _row(self, entry: Element, line: int, money: str) -> Row:
        """A position or a trade, in the currency of its security."""
        row = self._security(entry, line)
        shares = self._number(entry, "UNITS")
        if isnan(shares) or not row.id:
            raise damaged(self.source, f"a {entry.name} lacks its units or its security")
        rate = self._number(entry, "CURRATE") if entry.first("ORIGCURRENCY") else 1.0  # Such amounts were converted.
        price, value = (self._number(entry, name) / (rate or nan) for name in ("UNITPRICE", money))
        currency = entry.text("CURSYM").upper() or self.currency
        return replace(row, shares=shares, price=price, value=value, currency=currency)

    def _security(self, entry: Element, line: int) -> Row:
        """What the list of securities says of an entry's security. An id that it gives two tickers gets neither."""
        identifier = entry.text("UNIQUEID")
        found = self.listed.get(identifier, [])
        symbols = {each.text("TICKER") for each in found} - {""}
        if len(symbols) > 1:
            self.notes.warnings.append(f"{self.source} gives {identifier} the tickers {some(sorted(symbols))}.")
        ticker = identifier if entry.text("UNIQUEIDTYPE").upper() in ("TICKER", "SYMBOL") else ""
        if len(symbols) == 1:
            ticker = symbols.pop()
        about = found[0] if found else Element("")
        classes = [_CLASSES[told[1]] for told in map(_CLASS.fullmatch, (entry.name, about.name)) if told]
        row = Row(line, [], tickers.tidy([ticker])[0], id=identifier, name=about.text("SECNAME"))
        return replace(row, asset_class=classes[0] if classes else "", multiplier=self._number(about, "SHPERCTRCT"))

    def _number(self, parent: Element, name: str) -> float:
        """NaN if it is missing."""
        texts = {each.value for each in parent.all(name)} - {""}
        if not texts:
            return nan
        text = " and ".join(sorted(texts))
        in_doubt = self.currency == "USD" and _THOUSANDS.fullmatch(text)
        if in_doubt or not _NUMBER.fullmatch(text) or abs(number := float(text.replace(",", "."))) > MOST_MONEY:
            raise damaged(self.source, f"{name} is {text[:40]!r}, which is not a number that it could be")
        return number

    def _day(self, parent: Element, name: str) -> pd.Timestamp:
        """The day of a moment such as 20200922160000.000[-5:EST], as it is written."""
        text = parent.text(name)
        with suppress(ValueError):
            if re.match(r"\d{8}", text) and (day := date.fromisoformat(text[:8])).year in _YEARS:
                return pd.Timestamp(day)
        raise damaged(self.source, f"{name} is {text[:40]!r}, which is not a date")
