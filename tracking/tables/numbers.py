"""Parsing numbers, however they are written."""

import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tracking.common import InputError
from tracking.tables.grid import Grid, matches
from tracking.tables.options import Options

_MISSING = r"(?i)^(|-+|[–—.]|n\.?/?a\.?|nan|nat|null|none|<na>|#n/?[av].*|#n/d)$"
_SYMBOLS = r"\p{Sc}|%|\b(?:USD|EUR|GBP|CHF|JPY|CAD|AUD|HKD|SEK|NOK|DKK|US|HK|kr)\b|^[ACR]\$|[\s\p{Zs}'’]"
_GRAMMAR = r"^[+-]?(?:(?:\d+|[1-9]\d{0,2}(?:G\d{2,3})*G\d{3})(?:D\d*)?|D\d+)(?:[eE][+-]?\d+)?$"
_FORMS = {".": _GRAMMAR.replace("G", ",").replace("D", r"\."), ",": _GRAMMAR.replace("G", r"\.").replace("D", ",")}
_DIGITS = re.compile(r"-?[0-9]+[.,]?[0-9]*")
_EMPTY = pa.scalar("", pa.string())
_SAMPLE_COLUMNS = 40  # A sample of this many columns and rows nearly always settles the decimal mark.
_SAMPLE_ROWS = 500
_THREADED_CELLS = 1_000_000  # Below this, threads cost more than they save.


@dataclass(frozen=True)
class Numbers:
    values: np.ndarray  # (rows, columns); NaN where missing
    percent: np.ndarray  # (columns,): written with percent signs, and already divided by 100


def is_missing(text: pa.Array) -> np.ndarray:
    return matches(text, _MISSING)


def looks_like_number(text: pa.Array) -> np.ndarray:
    return matches(_bare(text), "|".join(_FORMS.values()))


def has_numbers(grid: Grid, j: int) -> bool:
    column = grid.columns[j]
    if pa.types.is_floating(column.type):
        return column.null_count < len(column)
    at_a_glance = any(_DIGITS.fullmatch(cell) for cell in column[-1:].to_pylist() + column[:1].to_pylist())
    return at_a_glance or bool(looks_like_number(column).any())


def read_numbers(grid: Grid, columns: list[int], options: Options, blank: str | None = None) -> Numbers:
    """Parse columns under one decimal mark. Cells that match the pattern `blank` are missing too."""
    decimal = options.decimal or _decimal_mark(grid, columns)
    values = np.empty((len(grid.lines), len(columns)), order="F")
    percent = np.zeros(len(columns), dtype=bool)

    def read(at: int, j: int) -> None:
        column = grid.columns[j]
        if blank:
            column = pc.if_else(matches(grid.text(j), blank), None, column)
        plain = _plain(column) if decimal == "." or pa.types.is_floating(column.type) else None
        if plain is None:
            values[:, at], percent[at] = _formatted(grid, j, column, decimal, options)
        else:
            values[:, at] = plain
        if np.isinf(values[:, at]).any():
            raise grid.bad_cell(int(np.isinf(values[:, at]).argmax()), j, "is infinite. Correct it or leave it empty.")

    with ThreadPoolExecutor(pa.cpu_count() if values.size > _THREADED_CELLS else 1) as pool:
        # Results come in order, so the first bad column is reported.
        list(pool.map(read, range(len(columns)), columns))
    return Numbers(values, percent)


def _plain(column: pa.Array) -> np.ndarray | None:
    """A column of plain numbers and empty cells, cast directly to floats. None if it holds anything else."""
    with suppress(pa.ArrowInvalid):
        return column.cast(pa.float64()).to_numpy(zero_copy_only=False)
    with suppress(pa.ArrowInvalid):
        return pc.if_else(pc.equal(column, _EMPTY), None, column).cast(pa.float64()).to_numpy(zero_copy_only=False)
    return None


def _formatted(grid: Grid, j: int, column: pa.Array, decimal: str, options: Options) -> tuple[np.ndarray, bool]:
    """The values of a column with symbols or thousands marks, and whether it has percent signs."""
    column = pc.fill_null(column, "")
    missing = is_missing(column)
    if decimal == ".":
        plain = _plain(pc.if_else(missing, "", column))
        if plain is not None:
            return plain, False
    text = _bare(column)
    missing |= is_missing(text)
    bad = ~missing & ~matches(text, _FORMS[decimal])
    if bad.any():
        raise _unreadable(grid, j, column, bad, decimal)
    thousands = "," if decimal == "." else "."
    text = pc.replace_substring(text, thousands, "")
    text = pc.replace_substring(text, ",", ".")
    values = pc.cast(pc.if_else(missing, None, text), pa.float64()).to_numpy(zero_copy_only=False)

    signed = matches(column, "%")
    if not signed.any():
        return values, False
    unsigned = ~signed & ~missing & (values != 0)
    if unsigned.any() and options.percent is None:
        raise grid.bad_cell(
            int(unsigned.argmax()),
            j,
            "has no percent sign, unlike others in its column. Add it, or say what such numbers are.",
            "percent",
            "Pass percent=True or False (--percent or --fraction).",
        )
    return np.where(signed | bool(options.percent), values / 100, values), True


def _unreadable(grid: Grid, j: int, column: pa.Array, bad: np.ndarray, decimal: str) -> InputError:
    """The error for the first bad cell of a column."""
    i = int(bad.argmax())
    if looks_like_number(column[i : i + 1])[0]:
        return grid.bad_cell(i, j, f"does not use the decimal mark {decimal!r} like the rest. Correct it.", "decimal")
    problem = "is infinite" if "inf" in column[i].as_py().lower() else "is not a number"
    more = f" ({bad.sum() - 1} more cells in this column are unreadable)" if bad.sum() > 1 else ""
    return grid.bad_cell(i, j, f"{problem}{more}. Correct it or leave it empty.")


def _bare(text: pa.Array) -> pa.Array:
    """Without currency and percent signs or spaces between thousands; (1.5) and 1.5- become -1.5."""
    for pattern, replacement in (
        # A space that does not group thousands makes the cell unreadable.
        (r"(\d)[\s\p{Zs}'’]+(\d{1,2}(?:\D|$)|\d{4})", r"\1?\2"),
        (_SYMBOLS, ""),
        (r"^[−–](.+)$|^\((.+)\)$|^([\d.,]+)-$", r"-\1\2\3"),
    ):
        text = pc.replace_substring_regex(text, pattern, replacement)
    return text


def _decimal_mark(grid: Grid, columns: list[int]) -> str:
    """The decimal mark that most cells imply. A sample usually settles it, and parsing then checks every cell."""
    written = [j for j in columns if not pa.types.is_floating(grid.columns[j].type)]
    rest = [j for j, column in enumerate(grid.columns[:_SAMPLE_COLUMNS]) if not pa.types.is_floating(column.type)]
    unsure = None
    for chosen, rows in ((written[:_SAMPLE_COLUMNS], _SAMPLE_ROWS), (written, len(grid.lines)), (rest, _SAMPLE_ROWS)):
        if chosen is rest and not unsure:  # The other columns are consulted only if a cell is ambiguous.
            break
        votes = {".": 0, ",": 0}
        for j in chosen:
            text = _bare(grid.columns[j][:rows])
            point = matches(text, _FORMS["."])
            comma = matches(text, _FORMS[","])
            votes["."] += (point & ~comma).sum()
            votes[","] += (comma & ~point).sum()
            either = point & comma & matches(text, "," if grid.decimal_point else "[.,]")
            if unsure is None and either.any():
                unsure = (int(either.argmax()), j)
        if any(votes.values()):
            return "," if votes[","] > votes["."] else "."
    if unsure:
        raise grid.bad_cell(
            *unsure,
            "could have a decimal mark or a thousands mark, and no other cell tells which. Say which.",
            "decimal",
            "Pass decimal='.' or ',' (--decimal).",
        )
    return "."
