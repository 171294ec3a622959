"""The tables in a sheet, and the kind of each: positions, open lots, a history or realised gains."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from tracking.accounts.brokers.columns import AMOUNTS, FIGURES, columns_by_role, role_of, word_of
from tracking.data.layouts.wide import counts_rows
from tracking.tables.grid import Grid

POSITIONS = "positions"
LOTS = "open lots"
HISTORY = "history"
REALISED = "realised gains"
ORDERS = "orders"
OTHER = "other"

_NUMBER = re.compile(r"[^\w]*(?:[A-Z]{3} ?)?\d[\d\W]*(?:[eE][-+]?\d+|[A-Z]{3})?")  # It also matches dates.
_TRADE_WORD = re.compile(r"(?i)\b(?:buy|bought|sell|sold|sale|purchase|dividend|deposit|reinvest\w*|transfer)\b")
_ORDER = re.compile(r"(?i)(?:market |limit )?(?:buy|sell|bought|sold|kauf|verkauf)(?:[ _]to[ _]\w+| short)?")
_ADVICE = re.compile(r"(?i)rating|recommend|opinion|analyst|consensus|signal")
_NOT_HELD = re.compile(r"(?i)profits and losses|watch ?list|order history|(?:open|working|cancell?ed) orders")
_HELD_SECTION = re.compile(r"(?i)(?:long |short )?(?:open )?(?:positions|holdings)")
_LOT_TITLE = re.compile(r"^([A-Z][A-Z0-9./-]{0,9}) +(?i:(?:tax )?lots?\b)")
_TODAYS_PRICE = ("currentprice", "lastprice", "marketprice", "markprice", "last", "mark")
_ENVELOPE = ("BOF", "BOA", "BOS", "EOS", "EOA", "EOF")  # rows that open and close a file, an account or a section
_FEWEST_NAMES = 3  # A header with no known column of numbers needs this many names.


@dataclass(frozen=True, eq=False)
class Table:
    grid: Grid  # the rows under the header
    cells: list[list[str]]  # the same, as text
    line: int  # of the header
    width: int  # of the header
    titles: list[list[str]]  # the rows above the header
    section: str  # the section's name, in statements that start every row with it
    columns: dict[str, int]  # the position of the column for each role
    kind: str = OTHER

    @property
    def source(self) -> str:
        return self.grid.name

    @property
    def title(self) -> str:
        return " ".join(cell for row in self.titles for cell in row if cell)

    @property
    def title_ticker(self) -> str:
        """The stock whose lots these are, where only the title names it."""
        found = [_LOT_TITLE.match(row[0]) for row in self.titles]
        return next((match[1] for match in found if match), "")

    def label(self, role: str) -> str:
        return self.grid.labels[self.columns[role]] if role in self.columns else ""

    def column(self, role: str) -> list[str]:
        """The cells of a column. They are all "" if the table lacks it."""
        return [row[self.columns[role]] if role in self.columns else "" for row in self.cells]

    def texts(self, role: str) -> list[str]:
        """The cells of a column that are not empty."""
        return filled(self.column(role))


def is_figure(cell: str) -> bool:
    """Whether a cell is a number or a date, however it is written."""
    return bool(_NUMBER.fullmatch(cell))


def filled(row: list[str]) -> list[str]:
    return [cell for cell in row if cell]


def tables_in(grid: Grid) -> list[Table]:
    """Every table of a sheet, from the top."""
    rows = _text_rows(grid)
    if grid.above:
        return [_classified(Table(grid, rows, 0, len(grid.columns), [], "", {}))]
    if rows and rows[0][0] == _ENVELOPE[0]:
        grid = grid.keep(np.array([row[0] not in _ENVELOPE for row in rows]))
        rows = _text_rows(grid)
    headers = [i for i in range(len(rows)) if _is_header(rows, i, grid.lines)]
    tables = []
    first_title = 0
    for header, following in pairwise([*headers, len(rows)]):
        end = following
        while following < len(rows) and end > header + 1 and len(filled(rows[end - 1])) == 1:
            end -= 1  # A trailing row with one cell is a title of the next table.
        body = np.zeros(len(rows), dtype=bool)
        body[header + 1 : end] = True
        table = Table(
            grid=replace(grid.keep(body), above=(rows[header],), header=0),
            cells=rows[header + 1 : end],
            line=int(grid.lines[header]),
            width=int(grid.widths[header]),
            titles=rows[first_title:header],
            section=rows[header][0] if _opens_section(rows[header]) else "",
            columns={},
        )
        tables.append(_classified(table))
        first_title = end
    return tables


def _text_rows(grid: Grid) -> list[list[str]]:
    columns = [grid.text(j).to_pylist() for j in range(len(grid.columns))]
    return [list(row) for row in zip(*columns, strict=True)]


def _opens_section(row: list[str]) -> bool:
    return len(row) > 2 and row[1].casefold() == "header"


def _is_header(rows: list[list[str]], i: int, lines: np.ndarray) -> bool:
    row = rows[i]
    if _opens_section(row):
        return True
    names = filled(row)
    if any(map(is_figure, names)) or (len(row) > 1 and row[1].casefold() == "data"):
        return False
    roles = set(map(role_of, names)) - {""}
    if roles & {*AMOUNTS, *FIGURES}:
        unnamed_tickers = i == 0 and not row[0] and len(rows) > 1 and bool(rows[1][0])
        if len(roles) > 1 or (unnamed_tickers and bool(roles & set(AMOUNTS))):
            return True
    stands_apart = i == 0 or lines[i] > lines[i - 1] + 1 or len(filled(rows[i - 1])) == 1
    has_figures_below = i + 1 < len(rows) and any(map(is_figure, rows[i + 1]))
    words = [name for name in names if re.search(r"[^\W\d]{2}", name)]
    is_likely = len(roles) > 1 or (bool(roles) and stands_apart)
    return is_likely and len(words) >= _FEWEST_NAMES and has_figures_below


def _classified(table: Table) -> Table:
    table = replace(table, columns=columns_by_role(table.grid.labels))
    table = replace(table, columns=_identity_settled(table))
    table = replace(table, columns=_action_settled(table))
    table = replace(table, kind=_kind(table))
    return replace(table, columns=_amounts_settled(table)) if table.kind in (POSITIONS, LOTS) else table


def _identity_settled(table: Table) -> dict[str, int]:
    """The columns by role. If no header names the tickers, the cells are used to find them."""
    columns = dict(table.columns)
    if "ticker" in columns:
        return columns
    names = table.texts("name")
    if table.grid.labels and not table.grid.labels[0] and any(row[0] for row in table.cells):
        columns["ticker"] = 0  # pandas writes an index as an unnamed first column.
    elif names and all(re.fullmatch(r"[A-Z][A-Z0-9./-]{0,6}|Cash|Total", name) for name in names):
        columns["ticker"] = columns.pop("name")
    return columns


def _action_settled(table: Table) -> dict[str, int]:
    """The columns by role. An unrecognised column that says Buy or Sell is taken as the action."""
    for j, label in enumerate(table.grid.labels):
        is_free = not role_of(label) and j not in table.columns.values() and not _ADVICE.search(label)
        if is_free and any(_ORDER.fullmatch(row[j]) for row in table.cells):
            return {"action": j} | table.columns
    return table.columns


def _kind(table: Table) -> str:
    roles = set(table.columns)
    has_identity = bool(roles & {"ticker", "id", "name"} or table.title_ticker)
    nearest_title = " ".join(table.titles[-1]) if table.titles else ""
    if not has_identity or _NOT_HELD.search(nearest_title):
        return OTHER
    if table.section and not _HELD_SECTION.fullmatch(table.section):
        return HISTORY if table.section.casefold() == "trades" and "shares" in roles else OTHER
    is_dated = bool(roles & {"trade date", "date", "settled"})
    if table.texts("closed") or ("proceeds" in roles and (roles & {"closed", "acquired"} or not is_dated)):
        return REALISED
    if not roles & {*AMOUNTS, "amount"}:
        return OTHER
    if is_dated and _records_trades(table):
        return HISTORY
    lists_orders = any(map(_ORDER.fullmatch, _actions(table))) or ("action" in roles and not table.cells)
    if lists_orders and not _lists_purchases_held(table):
        return ORDERS
    if re.search(r"(?i)\breali[sz]ed|closed (?:positions|lots)", nearest_title) and "value" not in roles:
        return REALISED
    return LOTS if roles & {"acquired", "trade date"} or table.title_ticker else POSITIONS


def _records_trades(table: Table) -> bool:
    """Whether a table with dates lists what happened, and not what is held."""
    roles = set(table.columns)
    if _lists_purchases_held(table):
        return False
    if "proceeds" in roles or any(map(_TRADE_WORD.search, _actions(table))):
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
