"""OFX and QFX files as a tree of elements. One parser reads both SGML (version 1) and XML (version 2).

In SGML an element with a value need not be closed. Nothing is ever fetched or expanded: a file that declares a
document type or an entity is refused, and only the predefined escapes such as &amp; are replaced.
"""

import html
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from tracking.common import InputError
from tracking.tables.encodings import encoding_of
from tracking.tables.sources import File

MAX_BYTES = 20_000_000  # A trade takes about 500 bytes, so this is some 40,000 trades.
MAX_ELEMENTS = 1_000_000
MAX_DEPTH = 64  # A real statement is about 10 deep.
SUFFIXES = (".ofx", ".qfx")

_SNIFFED_BYTES = 4_000
_OPENING = re.compile(rb"(?is)\s*(?:OFXHEADER\s*:|(?:<[?!].*)?(?:<\?OFX\s|<OFX[\s>]|<!DOCTYPE\s+OFX))")
_MARKUP = re.compile(
    r"(?s)<!--.*?(?:-->|\Z)|<\?.*?(?:>|\Z)|<!\[CDATA\[(?P<literal>.*?)(?:]]>|\Z)|(?P<declaration><![A-Za-z])"
    r"|<(?P<closes>/)?(?P<name>[A-Za-z][\w.:-]{0,63})(?:\s[^<>]{0,500}?)?(?P<empty>/)?>"
)
_ESCAPE = re.compile(r"&(?:amp|lt|gt|quot|apos|nbsp|#\d{1,7}|#x[0-9A-Fa-f]{1,6});")
_NEVER_A_VALUE = re.compile(r".*(?:LIST|RS|INFO|CURRENCY)|OFX|INVBAL|INVPOS|INVTRAN|SECID")


@dataclass(slots=True, eq=False)
class Element:
    name: str
    value: str = ""
    children: list["Element"] = field(default_factory=list)

    def all(self, name: str) -> Iterator["Element"]:
        """Every element of this name within it, at any depth, in the file's order."""
        for child in self.children:
            if child.name == name:
                yield child
            elif child.children:
                yield from child.all(name)

    def first(self, name: str) -> "Element | None":
        return next(self.all(name), None)

    def text(self, name: str) -> str:
        """The value of the first element of this name, or ""."""
        found = self.first(name)
        return found.value if found else ""


def is_ofx(content: bytes) -> bool:
    """Whether a file opens as OFX does, after any byte order mark, and in UTF-16 too."""
    return bool(_OPENING.match(content[:_SNIFFED_BYTES].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")))


def parse(file: File) -> Element:
    """An unnamed root that holds the file's OFX element."""
    if len(file.content) > MAX_BYTES:
        raise _too_large(file, f"{MAX_BYTES:,} bytes")
    text = file.content.decode(encoding_of(file.content, "cp1252")[0], "replace")
    root = Element("")
    unclosed = [root]
    count = 0
    for tag, value in _tags(text, file):
        name = tag["name"].upper()
        if tag["closes"]:
            _close(name, unclosed, file)
        else:
            if unclosed[-1].value:  # An element with a value ends at the next tag.
                unclosed.pop()
            element = Element(name, value)
            unclosed[-1].children.append(element)
            count += 1
            if not tag["empty"]:
                unclosed.append(element)
        if value and (tag["closes"] or tag["empty"]) and len(unclosed) > 1:
            raise damaged(file.name, f"{value[:40]!r} stands outside any element")
        if count > MAX_ELEMENTS:
            raise _too_large(file, f"{MAX_ELEMENTS:,} elements")
        if len(unclosed) - 1 > MAX_DEPTH:
            raise damaged(file.name, f"it is nested more than {MAX_DEPTH} deep")
    if len(unclosed) > 1 or not root.first("OFX"):
        raise damaged(file.name, "it ends too early")
    return root


def damaged(name: str, problem: str) -> InputError:
    return InputError(f"{name} cannot be read as an OFX statement: {problem}. Download it again, or as CSV.")


def _too_large(file: File, limit: str) -> InputError:
    return InputError(f"{file.name} has more than {limit}, which is the limit for OFX. Download a shorter period.")


def _tags(text: str, file: File) -> Iterator[tuple[re.Match[str], str]]:
    """Each tag, and the text from it to the next."""
    tag = None
    parts: list[str] = []
    start = 0
    for markup in _MARKUP.finditer(text):
        if markup["declaration"]:
            raise damaged(file.name, "it declares a document type or an entity, which statements never do")
        parts.append(_ESCAPE.sub(lambda escape: html.unescape(escape[0]), text[start : markup.start()]))
        parts.append(markup["literal"] or "")
        start = markup.end()
        if markup["name"]:
            if tag:
                yield tag, " ".join("".join(parts).split())
            tag = markup
            parts = []
    if tag:
        yield tag, ""


def _close(name: str, unclosed: list[Element], file: File) -> None:
    """Close an element. One within it that is still open had an empty value, so what it took in are its siblings."""
    if not any(element.name == name for element in unclosed):
        raise damaged(file.name, f"{name} is closed but was never opened")
    while (element := unclosed.pop()).name != name:
        if _NEVER_A_VALUE.fullmatch(element.name):
            raise damaged(file.name, f"{element.name} is never closed")
        unclosed[-1].children += element.children
        element.children = []
