"""Which rows of a user's files are one security: by CUSIP or ISIN, and failing that by name."""

import re
from dataclasses import replace

import pandas as pd

from tracking.accounts.brokers.records import Holding, Notes, Statement, TradeList
from tracking.accounts.brokers.securities import SHARE_KINDS, is_symbol
from tracking.accounts.brokers.tables import LOTS
from tracking.accounts.brokers.words import NOT_ORDINARY
from tracking.common import some
from tracking.data.companies import is_named
from tracking.data.exchanges import US
from tracking.data.securities import Securities, Security, differ
from tracking.data.tickers import key

_CLASS = re.compile(r"(?i)\b(?:class|cl|series) ([A-Z])\b")


def match_securities(statements: list[Statement], lists: list[TradeList], notes: Notes) -> list[Security]:
    """Give each row the ticker that another row has for its security. Returns the traded ones that got none."""
    statements = sorted(statements, key=lambda each: each.kind == LOTS)
    stocks = [(each, holding) for each in statements for holding in each.holdings if holding.kind in SHARE_KINDS]
    _keep_namesakes_apart([holding for _, holding in stocks], notes)
    traded = [trade.security for each in lists for trade in each.trades]
    known = _Known([*(holding.security for _, holding in stocks), *traded])
    for statement in statements:
        beside = {holding.security.ticker for holding in statement.holdings}
        for holding in statement.holdings:
            if holding.kind in SHARE_KINDS:
                _match_holding(holding, known, statement, beside, notes)
    labels = {holding.security.code: holding.label for _, holding in stocks if holding.security.code}
    return [security for each in lists for security in _match_trades(each, known, labels, notes)]


class _Known:
    """The securities that some row gives a ticker. Where two tickers have one code, the earlier holds."""

    def __init__(self, securities: list[Security]) -> None:
        self._listed = [each for each in dict.fromkeys(securities) if is_symbol(each.ticker)]
        tickers = [each.ticker for each in reversed(self._listed)]
        self._table = Securities(tickers, pd.Series(dtype="str"), reversed(self._listed))

    def by_code(self, wanted: Security) -> str:
        return (wanted.code and self._table.match(Security(wanted.code, country=wanted.country))) or ""

    def by_name(self, wanted: Security) -> str:
        """The ticker of the only security with that name."""
        found = {key(each.ticker): each.ticker for each in reversed(self._listed) if _has_name_of(wanted, each)}
        return next(iter(found.values())) if len(found) == 1 else ""


def _has_name_of(wanted: Security, other: Security) -> bool:
    """A company's other class of shares, and its preferred shares, have its name but are other securities."""
    if not is_named(wanted.name, other.name) or (wanted.code and other.code and wanted.code != other.code):
        return False
    classes = {letter.upper() for each in (wanted, other) for letter in _CLASS.findall(each.name)}
    return len(classes) < 2 and bool(NOT_ORDINARY.search(wanted.name)) == bool(NOT_ORDINARY.search(other.name))


def _match_holding(holding: Holding, known: _Known, statement: Statement, beside: set[str], notes: Notes) -> None:
    """Two rows of one table with different tickers, or with only a name in common, are left as two holdings."""
    security = holding.security
    ticker = known.by_code(security)
    if not ticker and not security.ticker and abs(holding.shares) > 0:
        ticker = known.by_name(security)
    if ticker in beside and (security.ticker or not security.code):
        ticker = ""
    if ticker:
        notes.reading.append(f"{statement.source}: {holding.label} was taken to be {ticker}.")
        holding.label = ticker
        holding.security = replace(security, ticker=ticker)
    elif not (security.ticker or security.code) and holding.kind in ("", "stock"):
        holding.kind = "other"


def _match_trades(listed: TradeList, known: _Known, labels: dict[str, str], notes: Notes) -> list[Security]:
    """Returns the securities that got no ticker. `labels` has those of the holdings without one, by their codes."""
    matched = {}
    tickerless = []
    for security in dict.fromkeys(trade.security for trade in listed.trades):
        own = security.ticker if is_symbol(security.ticker) else ""
        named = replace(security, name=security.name or security.ticker)
        ticker = known.by_code(security) or own or known.by_name(named) or labels.get(security.code, "")
        matched[security] = replace(named, ticker=ticker or security.code or named.name)
        if not ticker:
            tickerless.append(matched[security])
        elif ticker not in (own, security.code):
            notes.reading.append(f"{listed.source}: {named.name or security.code} was taken to be {ticker}.")
    if tickerless:
        notes.warnings.append(
            f"{listed.source} has trades with no ticker, which match no holding: "
            f"{some(dict.fromkeys(each.name or each.ticker for each in tickerless))}. A wash sale in them is seen only "
            "if the data has that name, CUSIP or ISIN. To be sure, add their tickers to the file."
        )
    listed.trades = [replace(trade, security=matched[trade.security]) for trade in listed.trades]
    return tickerless


def _keep_namesakes_apart(holdings: list[Holding], notes: Notes) -> None:
    """Relabel a holding that has another company's ticker, so that the two are never added up."""
    first: dict[tuple[str, str], Security] = {}
    for holding in sorted(holdings, key=lambda each: not _is_american(each.security)):
        security = holding.security
        if not security.ticker:
            continue
        other = first.setdefault((key(security.ticker), holding.currency), security)
        if differ(other, security):
            holding.label = f"{holding.label} ({security.code or security.country})"
            holding.security = replace(security, ticker=holding.label)
            notes.reading.append(f"{holding.label} is not the same security as {other.ticker}, so it was kept apart.")


def _is_american(security: Security) -> bool:
    """Without an exchange, a CUSIP is the sign of it. An ISIN from elsewhere starts with two letters."""
    return security.country == US if security.country else not security.code[:2].isalpha()
