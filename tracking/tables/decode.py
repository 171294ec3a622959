"""From a file or a DataFrame to grids of cells. The format is recognised by content, not by name."""

import io
import re
import zipfile
from dataclasses import replace
from string import ascii_uppercase

import numpy as np
import pandas as pd
import pyarrow as pa

from tracking.common import InputError
from tracking.tables import xml_workbook
from tracking.tables.grid import Grid, grid_of_rows
from tracking.tables.ofx import is_ofx
from tracking.tables.options import Options
from tracking.tables.sources import File, require_shape, require_size
from tracking.tables.text import text_grid

_SMALLEST_DATE_NUMBER = 190_001  # This is January 1900 as YYYYMM. An index of smaller integers holds row numbers.


def decode(file: File, options: Options) -> list[Grid]:
    """A grid for each sheet."""
    if file.content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        reader, kind = _workbook, "an Excel workbook"
    elif xml_workbook.is_xml_workbook(file.content):
        reader, kind = _xml_sheets, "an Excel 2003 XML workbook"
    elif file.content.startswith(b"PAR1"):
        reader, kind = _parquet, "Parquet"
    elif is_ofx(file.content):  # It is no table. This cell lets a reader of tables say what it is.
        return [grid_of_rows(file.name, [(1, ["<OFX>"])])]
    else:
        return [text_grid(file, options)]
    try:
        return reader(file, options)
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # Damage raises many types, and a Rust panic is not an Exception.
        raise InputError(f"{file.name} cannot be read as {kind} ({error}). Save it again, or as CSV.") from None


def frame_grid(frame: pd.DataFrame, name: str) -> Grid:
    """A grid whose header is known. An index that holds more than row numbers becomes the first columns."""
    require_shape(name, *frame.shape)
    index = frame.index
    keys = [] if _counts_rows(index) else [index.get_level_values(level) for level in range(index.nlevels)]
    above = tuple(_header_row(frame.columns, level, keys) for level in range(frame.columns.nlevels))
    columns = [_typed(pd.Series(key)) for key in keys] + [_typed(column) for _, column in frame.items()]
    return Grid(name, columns, np.arange(1, len(frame) + 1), np.full(len(frame), len(columns)), above)


def _counts_rows(index: pd.Index) -> bool:
    if index.name is not None or index.dtype.kind not in "iu":
        return False
    return len(index) == 0 or index.max() < _SMALLEST_DATE_NUMBER


def _header_row(columns: pd.Index, level: int, keys: list[pd.Index]) -> list[str]:
    """One level of the column names, after a name for each level of the index."""
    key_names = [key.name if columns.nlevels == 1 else columns.names[level] for key in keys]
    labels = [str(label).strip() for label in columns.get_level_values(level)]
    return [str(name or "") for name in key_names] + labels


def _typed(column: pd.Series) -> pa.Array:
    if column.dtype.kind == "f":
        return pa.array(column.to_numpy(dtype=np.float64, na_value=np.nan), from_pandas=True)
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.end_time
    try:
        return pa.array(column.astype("str").str.strip().fillna("").to_numpy(dtype=object), pa.string())
    except UnicodeError:  # The column holds bytes that are not valid text.
        return pa.array([ascii(cell) for cell in column], pa.string())


def _parquet(file: File, options: Options) -> list[Grid]:
    import pyarrow.parquet as pq

    parquet = pq.ParquetFile(pa.BufferReader(file.content))
    about = parquet.metadata
    require_shape(file.name, about.num_rows, about.num_columns)
    require_size(file.name, sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups)))
    return [replace(frame_grid(parquet.read().to_pandas(), file.name), notes=("Parquet.",))]


def _workbook(file: File, options: Options) -> list[Grid]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    if file.content.startswith(b"PK"):
        _require_modest_sheets(file)
    book = CalamineWorkbook.from_filelike(io.BytesIO(file.content))
    visible = {sheet.name: sheet.visible == SheetVisibleEnum.Visible for sheet in book.sheets_metadata}
    grids = []
    for name in _wanted_sheets(file, visible, options):
        rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        text_rows = ([_cell_text(cell) for cell in row] for row in rows)
        grid = grid_of_rows(file.name, enumerate(text_rows, start=1))
        grids.append(replace(grid, sheet=name, notes=(f"Excel, sheet {name!r}.",)))
    return grids


def _xml_sheets(file: File, options: Options) -> list[Grid]:
    sheets = xml_workbook.worksheets(file.content)
    visible = {name: xml_workbook.is_visible(sheet) for name, sheet in sheets.items()}
    grids = []
    for name in _wanted_sheets(file, visible, options):
        grid = grid_of_rows(file.name, xml_workbook.numbered_rows(sheets[name], file.name))
        grids.append(replace(grid, sheet=name, notes=(f"Excel 2003 XML, sheet {name!r}.",)))
    return grids


def _wanted_sheets(file: File, visible: dict[str, bool], options: Options) -> list[str]:
    # The sheet option applies to every file of a load, so a workbook with a single sheet ignores it.
    wanted = options.sheet if len(visible) > 1 else None
    if wanted is None:
        names = [name for name in visible if visible[name]]
    else:
        names = [name for name in visible if name.casefold() == str(wanted).casefold()]
    if not names:
        raise InputError(f"{file.name} has no sheet {wanted!r}. Choose from {', '.join(visible)}.", "sheet")
    return names


def _cell_text(cell: object) -> str:
    return repr(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)


def _require_modest_sheets(file: File) -> None:
    """Sheets are read as dense rectangles, so one far-off cell could take all the memory there is."""
    with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
        require_size(file.name, sum(entry.file_size for entry in archive.infolist()))
        if "xl/workbook.xml" not in archive.namelist():
            raise ValueError("it is not in the .xlsx format")
        for name in archive.namelist():
            if "sheets/" in name and name.endswith(".xml"):
                content = archive.read(name)
                letters = set(re.findall(rb"""\sr=["']([A-Za-z]+)\d""", content))
                rows = set(re.findall(rb"""\sr=["'][A-Za-z]*(\d+)""", content))
                width = max(map(_column_number, letters), default=1)
                height = max(map(int, rows), default=1)
                require_shape(file.name, height, width)


def _column_number(letters: bytes) -> int:
    """A is 1, Z is 26 and AA is 27."""
    number = 0
    for letter in letters.upper():
        number = number * len(ascii_uppercase) + letter - ord("A") + 1
    return number
