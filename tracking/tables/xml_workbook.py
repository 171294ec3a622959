"""Excel 2003 XML, in which iShares publishes its funds under the suffix .xls."""

import codecs
import re
from collections.abc import Iterator
from xml.etree import ElementTree

from tracking.tables.sources import require_shape

_NAMESPACE = "urn:schemas-microsoft-com:office:spreadsheet"
_SS = f"{{{_NAMESPACE}}}"
_SNIFFED_BYTES = 2000
_BARE_AMPERSAND = re.compile(rb"&(?!(?:amp|lt|gt|quot|apos|#\d+|#x[0-9a-fA-F]+);)")  # iShares writes S&P unescaped.


def is_xml_workbook(content: bytes) -> bool:
    head = _from_first_tag(content[:_SNIFFED_BYTES])
    return head.startswith(b"<") and _NAMESPACE.encode() in head


def worksheets(content: bytes) -> dict[str, ElementTree.Element]:
    """The sheets by name. Entities that the file defines stay as text, so they cannot expand to fill the memory."""
    book = ElementTree.fromstring(_BARE_AMPERSAND.sub(b"&amp;", _from_first_tag(content)))
    return {sheet.get(f"{_SS}Name", ""): sheet for sheet in book.iter(f"{_SS}Worksheet")}


def is_visible(sheet: ElementTree.Element) -> bool:
    return "Hidden" not in sheet.findtext(".//{*}Visible", "")


def numbered_rows(sheet: ElementTree.Element, name: str) -> Iterator[tuple[int, list[str]]]:
    """Each row's number and cells. The format omits empty ones, and gives the position of the next instead."""
    line = 0
    for count, row in enumerate(sheet.iter(f"{_SS}Row"), start=1):
        line = int(row.get(f"{_SS}Index", line + 1))
        cells: list[str] = []
        column = 1
        for cell in row.iter(f"{_SS}Cell"):
            column = int(cell.get(f"{_SS}Index", column))
            require_shape(name, count, column)
            cells += [""] * (column - 1 - len(cells))
            cells.append(_text(cell))
            column += 1 + int(cell.get(f"{_SS}MergeAcross", 0))
        yield line, cells


def _text(cell: ElementTree.Element) -> str:
    data = cell.find(f"{_SS}Data")
    return "" if data is None or data.get(f"{_SS}Type") == "Error" else "".join(data.itertext())


def _from_first_tag(content: bytes) -> bytes:
    return content.lstrip(codecs.BOM_UTF8 + b" \r\n")
