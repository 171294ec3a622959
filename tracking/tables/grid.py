"""The cells of a sheet, whatever its format."""

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tracking.common import InputError
from tracking.tables.sources import require_shape

_BATCH_CELLS = 500_000  # Python's strings are bulky, so they move to Arrow this many at a time.
_QUOTED_CHARACTERS = 40  # A message quotes at most this much of a cell.


@dataclass(frozen=True)
class Grid:
    """The non-empty rows of a sheet. A column is trimmed text, or floats if the source stored it as numbers."""

    name: str
    columns: list[pa.Array | pa.ChunkedArray]
    lines: np.ndarray  # each row's number in the file
    widths: np.ndarray  # how many cells each row had
    above: tuple[list[str], ...] = ()  # the header rows, once they are known
    header: int = 0  # the position in `above` of the row that names the columns
    decimal_point: bool = True  # whether 1.234 surely has a decimal point
    guessed: str | None = None  # the encoding, if it had to be guessed
    sheet: str | None = None  # its name in a workbook
    notes: tuple[str, ...] = ()
    turned_lines: np.ndarray | None = None  # if rows and columns were swapped: each column's row in the file

    @property
    def labels(self) -> list[str]:
        return self.above[self.header]

    def row(self, i: int) -> list[str]:
        return [str(column[i].as_py()) for column in self.columns]

    def text(self, j: int) -> pa.Array:
        return _whole(pc.fill_null(pc.cast(self.columns[j], pa.string()), ""))

    def head(self, columns: Iterable[int], rows: int) -> pa.Array:
        """The text of the first rows, one column after another."""
        return pa.concat_arrays([_whole(self.columns[j][:rows]).cast(pa.string()) for j in columns]).fill_null("")

    def keep(self, rows: np.ndarray, *notes: str) -> Self:
        """Only the rows marked True."""
        kept = np.flatnonzero(rows)
        if len(kept) > 0 and kept[-1] - kept[0] + 1 == len(kept):  # Consecutive rows can be sliced without a copy.
            columns = [column.slice(kept[0], len(kept)) for column in self.columns]
        else:
            mask = pa.array(rows)
            columns = [column.filter(mask) for column in self.columns]
        return replace(
            self, columns=columns, lines=self.lines[kept], widths=self.widths[kept], notes=self.notes + notes
        )

    def doubtful(self, words: Iterable[object]) -> list[str]:
        """The words that would be garbled if the guessed encoding were wrong."""
        return [str(word) for word in words if not str(word).isascii()] if self.guessed else []

    def require_legible(self, words: Iterable[object]) -> None:
        """Raise if words that will be shown depend on a guessed code page."""
        if doubtful := self.doubtful(words):
            raise InputError(
                f"{self.name} is in an old code page, and does not say which. In {self.guessed} it has "
                f"{doubtful[0]!r}. Name the right one, or save the file as UTF-8.",
                "encoding",
                in_code="Pass encoding (--encoding).",
            )

    def where(self, i: int, j: int) -> str:
        label = self.labels[j] if self.above else ""
        row, column = (self.lines[i], j + 1) if self.turned_lines is None else (self.turned_lines[j], self.lines[i])
        place = f"{self.name}, row {row}, column {column}"
        return f"{place} ({label[:_QUOTED_CHARACTERS]})" if label else place

    def bad_cell(self, i: int, j: int, problem: str, option: str | None = None, in_code: str = "") -> InputError:
        cell = self.text(j)[i].as_py()[:_QUOTED_CHARACTERS]
        return InputError(f"{self.where(i, j)}: {cell!r} {problem}", option, in_code=in_code)


def grid_of_rows(name: str, rows: Iterable[tuple[int, list[str]]]) -> Grid:
    """A grid from numbered rows of text, which may be ragged."""
    lines, widths, chunks = [], [], []
    batch: list[str] = []
    widest = 0
    for line, row in rows:
        if row and (row[0].strip() or "".join(row).strip()):
            lines.append(line)
            widths.append(len(row))
            batch += row
            widest = max(widest, len(row))
            if len(batch) > _BATCH_CELLS:
                require_shape(name, len(lines), widest)
                chunks.append(_trimmed(batch))
                batch = []
    require_shape(name, len(lines), widest)
    cells = pa.concat_arrays([*chunks, _trimmed([*batch, ""])])
    del chunks
    counts = np.array(widths, dtype=np.int64)
    starts = np.cumsum(counts) - counts
    padding = len(cells) - 1  # The empty cell that was added last pads the short rows.
    columns = [cells.take(np.where(j < counts, starts + j, padding)) for j in range(widest)]
    return Grid(name, columns, np.array(lines, dtype=np.int64), counts)


def stacked(grids: list[Grid]) -> Grid:
    """The rows of several grids, one after another. No cell is copied."""
    lines = np.concatenate([grid.lines for grid in grids])
    widths = np.concatenate([grid.widths for grid in grids])
    require_shape(grids[0].name, len(lines), widths.max())
    blanks = [pa.repeat(pa.scalar("", pa.string()), len(grid.lines)) for grid in grids]
    columns = []
    for j in range(widths.max()):
        parts = [grid.columns[j] if j < len(grid.columns) else blank for grid, blank in zip(grids, blanks, strict=True)]
        columns.append(pa.chunked_array([chunk for part in parts for chunk in _chunks(part)]))
    return Grid(grids[0].name, columns, lines, widths)


def _chunks(column: pa.Array | pa.ChunkedArray) -> list[pa.Array]:
    return column.chunks if isinstance(column, pa.ChunkedArray) else [column]


def _whole(column: pa.Array | pa.ChunkedArray) -> pa.Array:
    return column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column


def _trimmed(cells: list[str]) -> pa.Array:
    text = pa.array(cells, pa.string())
    if not pc.all(pc.string_is_ascii(text)).as_py():
        # Normalising mends full-width digits, no-break spaces and combining accents.
        text = pa.array([unicodedata.normalize("NFKC", cell) for cell in cells], pa.string())
    return pc.utf8_trim(text, " \t\r\n\u200b\u200e\u200f\ufeff")


def matches(text: pa.Array, pattern: str) -> np.ndarray:
    return pc.match_substring_regex(text, pattern).to_numpy(zero_copy_only=False)
