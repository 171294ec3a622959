"""Cash, totals and the currency, where a sheet states them apart from its table of holdings."""

import re
from dataclasses import dataclass
from itertools import pairwise
from math import isnan

from tracking.accounts.account import Owner
from tracking.accounts.brokers.columns import CURRENCIES, currency_in, role_of, word_of
from tracking.accounts.brokers.records import Holding, Statement, Total
from tracking.accounts.brokers.rows import number_in
from tracking.accounts.brokers.securities import CASH
from tracking.accounts.brokers.tables import LOTS, OTHER, POSITIONS, Table, filled, is_figure
from tracking.accounts.brokers.totals import WHOLE
from tracking.accounts.brokers.words import is_cash_label
from tracking.tables.options import Options

_CASH = re.compile(
    r"(?i)(?:ending ?|total )?cash(?: balance| (?:&|and) (?:cash|equivalents|money|sweep|bank)[\w ]*)?"
    r"(?: in \w{3})?:?"
)
_ACCRUALS = re.compile(r"(?i)\w+ accruals")
_PRESENT = ("currenttotal", "total", "endingvalue", "marketvalue", "value", "balance", "amount")  # columns, best first


@dataclass(frozen=True)
class _Figure:
    label: str
    cell: str
    currency: str
    line: int
    table: Table
    owner: Owner


def read_balances(tables: list[Table], owner: Owner, options: Options) -> Statement:
    """The cash, accruals and total that one sheet states outside its holdings. Its layout is empty."""
    figures = [figure for table in tables for figure in _figures(table, owner)]
    statement = Statement(tables[0].source, POSITIONS, (), [])
    cash = [figure for figure in figures if _CASH.fullmatch(figure.label)]
    by_currency = [figure for figure in cash if figure.currency]  # A sum over currencies cannot be spent as it is.
    once = {(figure.owner, figure.currency): figure for figure in by_currency or cash}
    accruals = [figure for figure in figures if _ACCRUALS.fullmatch(figure.label)]
    for figure in [*once.values(), *accruals]:
        value = number_in(figure.cell, figure.table, options)
        kind = "other" if figure in accruals else CASH
        if value and not isnan(value):
            holding = Holding(figure.label, kind, figure.owner, currency=figure.currency, value=value, line=figure.line)
            statement.holdings.append(holding)
    for figure in figures:
        if WHOLE.fullmatch(figure.label):
            value = number_in(figure.cell, figure.table, options)
            statement.totals.append(Total(value, figure.line, figure.owner, is_whole=True))
    return statement


def unread_cash(tables: list[Table]) -> list[str]:
    """The files that speak of cash beside a figure, outside their tables of holdings and trades."""
    sources = []
    for table in tables:
        rows = [*table.titles, *(table.cells if table.kind == OTHER else [])]
        if table.kind == OTHER:  # the label may stand above the figure
            rows += [list(pair) for row in table.cells for pair in zip(table.grid.labels, row, strict=True)]
        for row in ([part for cell in row for part in cell.split(": ")] for row in rows):
            has_money = any(is_figure(cell) and re.search("[1-9]", cell) for cell in row)
            if has_money and any(_CASH.fullmatch(cell) or is_cash_label(cell) for cell in row):
                sources.append(table.source)
    return list(dict.fromkeys(sources))


def stated_currency(tables: list[Table]) -> str:
    """The account's own currency, where a sheet names it."""
    for table in tables:
        for row in [*table.titles, *(table.cells if table.kind == OTHER else [])]:
            if found := re.search(rf"(?i:base currency):? +({CURRENCIES})\b", " ".join(row)):
                return found[1]
        if table.kind in (POSITIONS, LOTS):
            told = [*table.texts("base currency")[:1], currency_in(table.label("value"))]
            if any(told):
                return filled(told)[0].upper()
    return ""


def _figures(table: Table, owner: Owner) -> list[_Figure]:
    """Every figure with a label: beside it, above it, or at the start of its row."""
    figures = _pairs(table.titles, table, owner)
    if table.kind != OTHER or table.section.casefold() not in ("", "net asset value", "cash report"):
        return figures
    labels = table.grid.labels
    words = [word_of(label) for label in labels]
    present = next((words.index(word) for word in _PRESENT if word in words), table.columns.get("value"))
    with_figures = [row for row in table.cells if any(map(is_figure, row))]
    accounts = {row[table.columns["account"]] for row in with_figures if "account" in table.columns}
    for line, row in zip(table.grid.lines.tolist(), table.cells, strict=True):
        currency = currency_in(row[table.columns["currency"]]) if "currency" in table.columns else ""
        whose = Owner(number=row[table.columns["account"]]) if len(accounts) > 1 else owner
        if present is not None and is_figure(row[present]):
            figures.append(_Figure(row[2 if table.section else 0], row[present], currency, line, table, whose))
        for label, cell in zip(labels, row, strict=True):
            if not table.section and is_figure(cell) and not role_of(label) and word_of(label) != "total":
                figures.append(_Figure(label, cell, currency or currency_in(label), line, table, whose))
    return figures if table.section else figures + _pairs(table.cells, table, owner)


def _pairs(rows: list[list[str]], table: Table, owner: Owner) -> list[_Figure]:
    """From rows such as "Cash,500" and "Cash: 500", and from a row of labels above a row of figures."""
    pairs = [filled(row) if len(filled(row)) > 1 else "".join(row).split(": ") for row in rows]
    for labels, cells in pairwise(rows):
        if not any(map(is_figure, labels)) and is_figure(cells[0]):
            pairs += [[label, cell] for label, cell in zip(labels, cells, strict=True)]
    found = [pair for pair in pairs if len(pair) == 2 and is_figure(pair[1])]
    return [_Figure(label, cell, currency_in(f"{label} {cell}"), table.line - 1, table, owner) for label, cell in found]
