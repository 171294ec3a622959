"""The encoding of a text file."""

import codecs
import re

STRAY_BYTES = "tracking-western"  # an error handler for decoding
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def encoding_of(content: bytes, given: str | None) -> tuple[str, bool]:
    """The encoding, and whether it is a guess. A guess can garble a name, but never a digit."""
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding, False
    for encoding, halves in (("utf-16-le", content[1:400:2]), ("utf-16-be", content[0:400:2])):
        if halves.count(0) > len(halves) / 2:
            return encoding, False
    if content.isascii() or _decodes(content, "utf-8"):
        return "utf-8", False
    if given:
        return given, False
    # Western text has its accents and currency signs one at a time. Other scripts come in runs.
    sample = content[:1_000_000].decode("utf-8", "replace")
    stray = sample.count("\ufffd")
    if "\ufffd\ufffd" not in sample and len(re.findall(r"[\xa0-\u017f€]", sample)) >= max(stray, 1):
        return "utf-8", False
    if not re.search(rb"[\x80-\xff]{3}|(?:[\x81-\x9f].){2}", content[:1_000_000]):
        return "cp1252", False
    from charset_normalizer import from_bytes

    matches = (match.encoding for match in from_bytes(content[:100_000].rpartition(b"\n")[0]))
    return next((encoding for encoding in matches if _decodes(content, encoding)), "cp1252"), True


def _as_western(error: UnicodeError) -> tuple[str, int]:
    """Read a stray byte as Windows would have written it, as when a UTF-8 file was edited there."""
    if not isinstance(error, UnicodeDecodeError) or error.encoding not in ("utf-8", "charmap"):
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(STRAY_BYTES, _as_western)


def _decodes(content: bytes, encoding: str) -> bool:
    try:
        content.decode(encoding)
    except UnicodeError:
        return False
    return True
