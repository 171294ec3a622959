"""Finding the tables in a sheet: their titles, headers and rows."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from tracking.accounts.brokers.columns import AMOUNTS, FIGURES, role_of
from tracking.tables.grid import Grid

POSITIONS = "positions"
LOTS = "open lots"
HISTORY = "history"
REALISED = "realised gains"
ORDERS = "orders"
UNPROVEN = "unproven"  # It has dates and amounts, and may be either holdings or a history.
OTHER = "other"

_NUMBER = re.compile(r"[^\w]*(?:[A-Z]{3} ?)?\d[\d\W]*(?:[eE][-+]?\d+|[A-Z]{3})?")  # It also matches dates.
_LOT_TITLE = re.compile(r"^([A-Z][A-Z0-9./-]{0,9}) +(?i:(?:tax )?lots?\b)")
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
    def heading(self) -> str:
        """The title just above the header."""
        return " ".join(filled(self.titles[-1])) if self.titles else ""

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

    def rows_with_amounts(self) -> list[list[str]]:
        """The rows that have shares or, in a table without shares, any other amount."""
        role = next((role for role in (*AMOUNTS, "amount", "balance") if role in self.columns), "")
        return [row for row, cell in zip(self.cells, self.column(role), strict=True) if is_figure(cell)]

    def texts(self, role: str) -> list[str]:
        """The cells of a column that are not empty."""
        return filled(self.column(role))


def is_figure(cell: str) -> bool:
    """Whether a cell is a number or a date, however it is written."""
    return bool(_NUMBER.fullmatch(cell))


def filled(row: list[str]) -> list[str]:
    return [cell for cell in row if cell]


def tables_in(grid: Grid) -> list[Table]:
    """Every table of a sheet, from the top. `classified` gives each its columns and its kind."""
    rows = _text_rows(grid)
    if grid.above:
        return [Table(grid, rows, 0, len(grid.columns), [], "", {})]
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
        tables.append(table)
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
