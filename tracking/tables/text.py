"""Delimited text: its separator and its rows."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv

from tracking.common import InputError
from tracking.tables.dates import looks_like_date
from tracking.tables.encodings import STRAY_BYTES, encoding_of
from tracking.tables.grid import Grid, grid_of_rows, stacked
from tracking.tables.options import Options
from tracking.tables.sources import MAX_CELLS, MAX_COLUMNS, File, require_size

# Commas come last, because they also turn up inside numbers.
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}

_BULK_BYTES = 1_000_000  # From this size on, Arrow reads the middle of a file.
_WIDE_COLUMNS = 100  # A table this wide has a column for each stock, and no column of numeric identifiers.
_PLAIN_MISSING = ["", "NA", "N/A", "#N/A", "NaN", "nan", "null"]
_EDGE_LINES = 15  # Titles and footers are expected within this many lines of either end.
_HEAD_LINES = 200  # This many lines are enough to tell the separator.
_HEAD_CHARACTERS = 20_000  # Only this much of each of those lines is examined.
_SEPARATOR_SHARE = 0.8  # Titles may lack the separator, so it need only reach this share of the highest line count.
_COUNTING_PARTS = 1000  # Separators are counted one part of the file at a time, to save memory.
_SNIFFED_BYTES = 400  # This is enough to see the zero bytes of UTF-16.
_LAST_ASCII = 127
_BLOCK_BYTES = 2**25  # Arrow needs whole rows in a block, and rows can be very wide.


def text_grid(file: File, options: Options) -> Grid:
    encoding, guessed = encoding_of(file.content, options.encoding)

    def lines(content: bytes) -> Iterator[str]:
        return io.TextIOWrapper(io.BytesIO(content), encoding, "strict" if options.encoding else STRAY_BYTES)

    try:
        head = [line[:_HEAD_CHARACTERS] for line in islice(lines(file.content), _HEAD_LINES) if line.strip()]
        if any("\0" in line for line in head):
            raise InputError(f"{file.name} is not a table. Save the data as CSV, Excel or Parquet.")
        separator = _separator(head)
        _require_few_enough_cells(file, separator)
        grid = _plain_table(file, lines) if separator == "," and options.decimal != "," else None
        grid = grid or _any_table(file, lines, separator)
    except UnicodeError:
        raise InputError(
            f"{file.name} is not {encoding} text. Save it as UTF-8, or name its code page.",
            "encoding",
            in_code="Pass encoding (--encoding).",
        ) from None
    doubt = " (a guess)" if guessed else ""
    note = f"Text in {encoding}{doubt}, separated by {_SEPARATORS[separator]}."
    return replace(grid, decimal_point=separator == ",", guessed=encoding if guessed else None, notes=(note,))


def _any_table(file: File, lines: Callable[[bytes], Iterator[str]], separator: str) -> Grid:
    """The cells as text. Arrow is several times faster, so it reads the middle of a large file where it can."""

    def part(content: bytes, first_line: int) -> Grid:
        return grid_of_rows(file.name, _rows(lines(content), separator, file.name, first_line))

    content = file.content
    start = 0
    stop = len(content)
    for _ in range(_EDGE_LINES):
        start = content.find(b"\n", start) + 1
        stop = content.rfind(b"\n", 0, stop - 1) + 1
    columns = _bulk_columns(content, start, stop, separator)
    if columns is None:
        return part(content, 1)
    rows = len(columns[0])
    middle = Grid(file.name, columns, np.arange(rows) + _EDGE_LINES + 1, np.full(rows, len(columns)))
    return stacked([part(content[:start], 1), middle, part(content[stop:], middle.lines[-1] + 1)])


def _plain_table(file: File, lines: Callable[[bytes], Iterator[str]]) -> Grid | None:
    """A large file of one header row, dates and bare numbers, parsed straight to floats. None for any other."""
    content = file.content
    start = content.find(b"\n") + 1
    first_line = content[:start]
    if len(content) < _BULK_BYTES or first_line.count(b",") < _WIDE_COLUMNS or first_line.count(b'"') % 2:
        return None
    last_start = content.rfind(b"\n", 0, -1) + 1
    edges = [content[at : at + _SNIFFED_BYTES].partition(b",")[0] for at in (0, start, last_start)]
    dated = looks_like_date(pa.array([edge.decode("ascii", "replace").strip('"') for edge in edges]))
    header = grid_of_rows(file.name, _rows(lines(first_line), ",", file.name, 1))
    if dated.tolist() != [False, True, True] or len(header.lines) != 1:
        return None
    types = {str(j): pa.float64() if j else pa.string() for j in range(len(header.columns))}
    table = _arrow_table(pa.py_buffer(content).slice(start), ",", types, null_values=_PLAIN_MISSING)
    if table is None or not looks_like_date(table.column(0)).all():
        return None
    rows = len(table)
    return Grid(file.name, table.columns, np.arange(rows) + 2, np.full(rows, len(types)), above=(header.row(0),))


def _require_few_enough_cells(file: File, separator: str) -> None:
    if len(file.content) > MAX_CELLS:
        parts = np.array_split(np.frombuffer(file.content, np.uint8), _COUNTING_PARTS)
        count = sum(np.count_nonzero(part == ord(separator)) for part in parts)
        require_size(file.name, int(count), MAX_CELLS, "cells")


def _separator(head: list[str]) -> str:
    if head and (declared := re.fullmatch(r'"?sep=([\t;|,])"?\s*', head[0], re.IGNORECASE)):
        return declared[1]
    unquoted = [re.sub(r'"[^"]*"', "", line) for line in head]
    counts = {separator: sum(separator in line for line in unquoted) for separator in _SEPARATORS}
    most = max(counts.values())
    if most == 0:
        return ","
    return next(separator for separator, count in counts.items() if count >= _SEPARATOR_SHARE * most)


def _bulk_columns(content: bytes, start: int, stop: int, separator: str) -> list[pa.ChunkedArray] | None:
    """The columns between two offsets, or None unless Arrow is sure to read them as `_rows` would."""
    middle = np.frombuffer(content, np.uint8)[start:stop]
    if len(middle) < _BULK_BYTES or start == 0:
        return None
    if middle.max() > _LAST_ASCII or b"\0" in content[:_SNIFFED_BYTES]:
        return None
    if content.count(b'"', 0, start) % 2 or content.count(b'"', stop) % 2:  # The start or stop is inside a quoted cell.
        return None
    first_line = content[start : content.find(b"\n", start)]
    width = re.sub(rb'"[^"]*"', b"", first_line).count(separator.encode()) + 1
    if not 1 < width <= MAX_COLUMNS:
        return None
    table = _arrow_table(pa.py_buffer(middle), separator, {str(j): pa.string() for j in range(width)}, check_utf8=False)
    if table is None:
        return None
    columns = table.columns
    if content.find(b" ", start, stop) >= 0:
        columns = [pc.ascii_trim_whitespace(column) for column in columns]
    quoted = content.find(b'"', start, stop) >= 0
    if quoted and (content.find(b' "', start, stop) >= 0 or content.count(b"\n", start, stop) != len(table)):
        return None
    if pc.any(pc.equal(columns[0], "")).as_py():
        return None
    return columns


def _arrow_table(content: pa.Buffer, separator: str, types: dict[str, pa.DataType], **convert: Any) -> pa.Table | None:
    """The rows as Arrow reads them, or None if they differ in length or a cell is not of its column's type."""
    try:
        return arrow_csv.read_csv(
            pa.BufferReader(content),
            arrow_csv.ReadOptions(column_names=list(types), block_size=_BLOCK_BYTES),
            arrow_csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(column_types=types, **convert),
        )
    except pa.ArrowInvalid:
        return None


def _rows(lines: Iterable[str], separator: str, name: str, first: int) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = first
    try:
        for row in reader:
            if reader.line_num + first - 1 > line and any(_holds_rows(cell, separator) for cell in row):
                raise csv.Error
            yield line, row
            line = reader.line_num + first
    except csv.Error:
        raise InputError(f"{name}, row {line}: a quotation mark is not closed. Close it or remove it.") from None


def _holds_rows(cell: str, separator: str) -> bool:
    """Whether a cell of several lines is really rows of the table, and not a paragraph of small print."""
    return any(separator in line and 2 * line.count(separator) >= len(line.split()) for line in cell.split("\n")[1:])
