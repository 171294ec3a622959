"""What each row of a table of positions or open lots is: a holding, a lot, a total or a heading.

Rows are read so:

- Cash is `CASH`, a sweep or money market fund at 1 a unit, pending activity, or a stated balance.
- Cash in another currency, accruals, futures and money with no ticker are positions of kind `other`. So are unvested,
  restricted or pledged shares, which stay apart from the free ones.
- An ETF, a fund, a bond or an option is told by its class, section, symbol or description.
- Negative shares, or `Short` in a column of sides, are a negative position.
- A lot under its stock counts its shares once. A cost of 0 is unknown, and so is a date that could have either the
  day or the month first.
"""

import re
from collections import Counter
from dataclasses import replace
from itertools import zip_longest
from math import isclose, isnan
from typing import Any

import pandas as pd
import pyarrow as pa

from tracking.accounts.account import Owner
from tracking.accounts.brokers.columns import word_of
from tracking.accounts.brokers.costs import with_unit_costs
from tracking.accounts.brokers.kinds import is_cash_table
from tracking.accounts.brokers.records import SAME_SHARES, Holding, Lot, Notes, Statement, Total
from tracking.accounts.brokers.rows import Row, dates_of, is_small_print, number_in, rows_of, stated_date
from tracking.accounts.brokers.securities import CASH, is_symbol, kind_of, kind_of_heading
from tracking.accounts.brokers.tables import LOTS, Table, filled, is_figure
from tracking.accounts.brokers.totals import total_in
from tracking.accounts.brokers.valuing import holding_of, lot_of
from tracking.accounts.brokers.words import is_cash_label
from tracking.common import CENT, InputError, some
from tracking.data import tickers
from tracking.tables.dates import looks_like_date
from tracking.tables.options import Options

_BALANCE = re.compile(r"(?i)(?:total )?cash(?: balance| (?:&|and) .*)?:?")
_VIEW_OF_BALANCE = re.compile(r"(?i)(?:settled|available|free|net)[ _]cash\b.*|cash[ _(,]+(?:settled|available)\b.*")
_NOT_MONEY_HELD = re.compile(
    r"(?i)\bp/l\b|bp adjustment|futures bp|buying power|purchasing power|available (?:dollars|to|for)|gain/loss"
)


def read_statement(table: Table, owner: Owner, options: Options, notes: Notes) -> Statement:
    """`owner` is the account that the title names, for rows that name none."""
    reader = _Reader(table, owner, options, notes)
    rows = with_unit_costs(rows_of(table, options), table, options, notes)
    dates = _acquired(table, options, notes)
    _require_one_day(table, rows, notes)
    for row, acquired, following in zip_longest(rows, dates, rows[1:]):
        reader.read(row, acquired, following)
    holdings = reader.finish()
    if table.kind == LOTS:
        holdings = _without_summaries(holdings, table, notes)
    spelled = tickers.tidy([holding.label for holding in holdings])
    for holding, label in zip(holdings, spelled, strict=True):
        holding.label = label
        if holding.security.ticker:
            holding.security = replace(holding.security, ticker=label)
    table.grid.require_legible(spelled)
    holdings = _without_restated_cash(holdings, table.source, notes)
    if table.kind != LOTS:
        _note_duplicates(rows, holdings, table.source, notes)
    date = stated_date(table, options)
    return Statement(table.source, table.kind, tuple(table.grid.labels), holdings, reader.totals, date)


class _Reader:
    """Goes down a table, and remembers the heading, the account and the holding that a row stands under."""

    def __init__(self, table: Table, owner: Owner, options: Options, notes: Notes) -> None:
        self.table = table
        self.owner = owner
        self.options = options
        self.notes = notes
        self.section = CASH if is_cash_table(table) else kind_of_heading(table.titles[-1] if table.titles else [])
        self.holdings: list[Holding] = []
        self.totals: list[Total] = []
        self.details: dict[int, list[Lot]] = {}  # the lots listed under the holding on each line
        self.group: Row | None = None  # a row with a ticker and no shares, which may head the rows below it
        self.empty: list[str] = []  # tickers with no amount
        self.has_summaries = any(cell.casefold() == "summary" for row in table.cells for cell in row)

    def read(self, row: Row, acquired: Any, following: Row | None) -> None:
        if row.owner and row.has_amount and (row.ticker or row.name) and row.account != "Total":
            gives_only_type = not (row.account or row.account_name)
            self.owner = replace(row.owner, number=self.owner.number) if gives_only_type else row.owner
        if is_small_print(row.cells):
            return
        if self._lacks_its_shares(row, acquired):
            self._add(row, acquired)
        elif not row.has_amount:
            self._read_without_amount(row, following)
        elif total := total_in(row, self.table, self.holdings, self.owner):
            self.totals.append(total)
            self.group = None
        elif _NOT_MONEY_HELD.search(row.ticker) and " " in row.ticker:
            self.notes.reading.append(f"{self.table.source}, row {row.line}: {row.ticker} is no holding.")
        elif parent := self._parent_of_lot(row, acquired):
            self.details.setdefault(parent.line, []).append(lot_of(row, acquired))
        elif self._heads_group(row, following):
            self.group = row
        elif not self._describes_last_holding(row):
            self._add(self._with_ticker(row, acquired), acquired)

    def finish(self) -> list[Holding]:
        """The holdings with their lots. Tickers that never got an amount are reported."""
        source = self.table.source
        for holding in self.holdings:
            holding.lots = self.details.get(holding.line, holding.lots)
        held = {holding.label for holding in self.holdings}
        if empty := [ticker for ticker in self.empty if ticker not in held]:
            if self.table.kind != LOTS and not {"price", "name"} & set(self.table.columns):
                raise InputError(f"{source} has no number for {some(empty)}. Add it, or remove the row.")
            self.notes.warnings.append(f"{source} has no shares or value for {some(empty)}, left out as not held.")
        return self.holdings

    def _lacks_its_shares(self, row: Row, acquired: Any) -> bool:
        """Whether the row's cost shows that a stock is held, although nothing says how much of it."""
        may_be_heading = self._nests() or (self.table.kind == LOTS and pd.isna(acquired))
        has_cost = row.cost > 0 or row.unit_cost > 0
        is_stock = is_symbol(row.ticker) and row.ticker.upper() != "TOTAL"
        return is_stock and has_cost and not row.has_amount and not may_be_heading

    def _read_without_amount(self, row: Row, following: Row | None) -> None:
        words = filled(row.cells)
        figures = [cell for cell in words if is_figure(cell) and cell != row.account]
        if is_cash_label(row.ticker or row.name) and len(figures) == 1:  # The amount is in the wrong column.
            self._add(replace(row, value=number_in(figures[0], self.table, self.options)), pd.NaT)
        elif section := kind_of_heading(row.cells):
            self.section = section
        elif len(words) == 1 and following and kind_of_heading(following.cells) and re.search(r"\d", words[0]):
            self.owner = Owner(number=words[0])
        elif is_symbol(row.ticker) and not is_cash_label(row.ticker) and (row.ticker.isupper() or len(row.cells) == 2):
            self.group = row
            heads_options = following is not None and not is_symbol(following.ticker) and kind_of(following) == "option"
            if not heads_options and row.ticker not in ("TOTAL", "FOOTNOTES"):
                self.empty.append(row.ticker)
        elif len(words) == 1:
            self.section = ""
        elif figures and (row.ticker or row.name) and not re.search(r"(?i)total|cash", row.ticker or row.name):
            self.empty.append(row.ticker or row.name)

    def _parent_of_lot(self, row: Row, acquired: Any) -> Holding | None:
        """The holding that already counts these shares, if the row is one of its lots."""
        if not self.holdings or isnan(row.shares):
            return None
        last = self.holdings[-1]
        if self.has_summaries and any(cell.casefold() == "lot" for cell in row.cells if cell != row.ticker):
            same = [each for each in self.holdings if each.label == row.ticker and each.owner == self.owner]
            return next((each for each in reversed(same) if each.currency == row.currency), last)
        if _is_date(row.ticker):
            return last
        if row.ticker or row.id or row.name not in ("", last.name) or self.group or last.is_dated:
            return None
        covered = sum(lot.shares for lot in self.details.get(last.line, []))
        fits = abs(covered + row.shares) <= abs(last.shares) + SAME_SHARES
        same_price = row.shares != 0 and isclose(row.value * last.shares, last.value * row.shares, rel_tol=SAME_SHARES)
        return last if fits and (same_price or pd.notna(acquired)) else None

    def _heads_group(self, row: Row, following: Row | None) -> bool:
        """Whether the row only adds up the stock and the options that are described below it."""
        if not self._nests() or following is None or not is_symbol(row.ticker) or not isnan(row.shares):
            return False
        return kind_of(row) != CASH and not is_symbol(following.ticker) and not isnan(following.shares)

    def _describes_last_holding(self, row: Row) -> bool:
        """Whether the row repeats the one above it, with the company's name in place of the ticker."""
        if not self._nests() or not self.holdings or is_symbol(row.ticker) or kind_of(row) in (CASH, "option"):
            return False
        last = self.holdings[-1]
        return last.line == row.line - 1 and row.shares == last.shares and not last.name

    def _nests(self) -> bool:
        return word_of(self.table.label("ticker")) == "instrument" and "name" not in self.table.columns

    def _with_ticker(self, row: Row, acquired: Any) -> Row:
        """The row, with the ticker of its title, its group or the lot above it if it has none of its own."""
        if self.group and self._nests() and not is_symbol(row.ticker) and kind_of(row) != CASH:
            return replace(row, ticker=self.group.ticker, name=row.ticker)
        if row.ticker or row.id or row.name:
            self.group = None
            return row
        if self.table.title_ticker:
            return replace(row, ticker=self.table.title_ticker)
        if self.group and self.table.kind == LOTS:
            return replace(row, ticker=self.group.ticker, name=self.group.name)
        if self.holdings and self.holdings[-1].is_dated and pd.notna(acquired):
            return replace(row, ticker=self.holdings[-1].label, name=self.holdings[-1].name)
        return row

    def _add(self, row: Row, acquired: Any) -> None:
        kind = kind_of(row, self.section)
        self.holdings.append(holding_of(row, kind, self.owner, acquired, self.table, self.notes))


def _is_date(text: str) -> bool:
    return text[:1].isalnum() and not is_symbol(text) and bool(looks_like_date(pa.array([text]))[0]) and len(text) < 14


def _acquired(table: Table, options: Options, notes: Notes) -> list[Any]:
    """Each row's date of purchase. A lot under its stock may have it in place of a ticker."""
    role = "acquired" if "acquired" in table.columns else "ticker"
    wanted = None if role == "acquired" else [_is_date(cell) for cell in table.column(role)]
    try:
        return dates_of(table, role, options, wanted, strict=False)
    except InputError as error:  # The holdings are still usable without their dates.
        notes.warnings.append(f"The lots' dates were left out. {error}")
        return [pd.NaT] * len(table.cells)


def _require_one_day(table: Table, rows: list[Row], notes: Notes) -> None:
    """Refuse a table with the holdings of several days, since adding them up would count shares twice."""
    role = "as of" if "as of" in table.columns else "date"
    if role not in table.columns or "acquired" in table.columns:
        return
    days: dict[tuple[str, str], set[str]] = {}
    for row in rows:
        if row.ticker and row.has_amount:
            days.setdefault((row.ticker, row.account), set()).add(row.cells[table.columns[role]])
    repeated = [ticker for (ticker, _), found in days.items() if len(found) > 1]
    if not repeated:
        return
    if role == "as of" or {"weight", "value"} & set(table.columns) or not {"cost", "unit cost"} & set(table.columns):
        raise InputError(
            f"{table.source} has {repeated[0]} on several dates. Keep one date or, if each row is a purchase that is "
            "still held, name the column of dates Acquired."
        )
    notes.warnings.append(f"{table.source} has {some(repeated)} on several dates. They were added up as purchases.")


def _without_summaries(holdings: list[Holding], table: Table, notes: Notes) -> list[Holding]:
    """Drop each undated row that is only the sum of its stock's dated lots."""
    by_stock: dict[tuple[Owner, str], list[Holding]] = {}
    for holding in holdings:
        by_stock.setdefault((holding.owner, holding.label), []).append(holding)
    summaries = {}
    for (_, label), rows in by_stock.items():
        for end in (rows[0], rows[-1]):
            rest = [row for row in rows if row is not end]
            adds_up = isclose(end.shares, sum(row.shares for row in rest), abs_tol=SAME_SHARES)
            if not end.is_dated and adds_up and any(row.is_dated for row in rest):
                summaries[end.line] = label
                break
    if summaries:
        notes.warnings.append(
            f"In {table.source}, the undated row of {some(summaries.values())} has as many shares as the other lots "
            "together, so it was taken as their sum. If it is a lot of its own, give it a date."
        )
    return [holding for holding in holdings if holding.line not in summaries]


def _without_restated_cash(holdings: list[Holding], source: str, notes: Notes) -> list[Holding]:
    """Drop rows such as Settled cash, which are part of the cash balance or only repeat it."""
    kept = list(holdings)
    cash = [holding for holding in holdings if holding.kind == CASH]
    for view in reversed([holding for holding in cash if _VIEW_OF_BALANCE.fullmatch(holding.label)]):
        others = [
            each
            for each in kept
            if each.kind == CASH and each is not view and (each.owner, each.currency) == (view.owner, view.currency)
        ]
        has_balance = any(_BALANCE.fullmatch(each.label) and each.value for each in others)
        rest = sum(each.value for each in others if not each.label.casefold().startswith("unsettled"))
        repeats = bool(rest) and abs(view.value - rest) <= CENT
        if has_balance or repeats:
            kept = [each for each in kept if each is not view]
            told = notes.reading if repeats else notes.warnings
            told.append(f"{source}, row {view.line}: {view.label} was taken to restate the cash, and was not added.")
    return kept


def _note_duplicates(rows: list[Row], holdings: list[Holding], source: str, notes: Notes) -> None:
    """Warn of identical undated rows. They may be separate purchases, so they are still added up."""
    cells = {row.line: tuple(row.cells) for row in rows}
    counts = Counter((each.label, each.owner, cells[each.line]) for each in holdings if not each.is_dated)
    if repeated := dict.fromkeys(label for (label, _, _), count in counts.items() if count > 1):
        notes.warnings.append(
            f"{source} has the same row more than once for {some(repeated, len(repeated))}. The rows were added up; "
            "remove any that is a copy."
        )
