"""The encoding of a text file."""

import codecs
import re

STRAY_BYTES = "tracking-western"  # This is the name under which `_as_western` is registered as an error handler.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SNIFFED_BYTES = 400  # This is enough to see the zero bytes of UTF-16.
_SAMPLE_BYTES = 1_000_000  # This much is searched for signs of a non-Latin script.
_DETECTOR_BYTES = 100_000  # The detector is slow, so it gets a smaller sample.


def encoding_of(content: bytes, given: str | None) -> tuple[str, bool]:
    """The encoding, and whether it is a guess. A guess can garble a name, but never a digit."""
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding, False
    head = content[:_SNIFFED_BYTES]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[0::2])):
        if high_bytes.count(0) > len(high_bytes) / 2:
            return encoding, False
    if content.isascii() or _decodes(content, "utf-8"):
        return "utf-8", False
    if given:
        return given, False
    # Western text has its accents and currency signs one at a time. Other scripts come in runs.
    sample = content[:_SAMPLE_BYTES].decode("utf-8", "replace")
    stray = sample.count("\ufffd")
    accents = len(re.findall(r"[\xa0-\u017f€]", sample))
    if "\ufffd\ufffd" not in sample and accents >= max(stray, 1):
        return "utf-8", False
    if not re.search(rb"[\x80-\xff]{3}|(?:[\x81-\x9f].){2}", content[:_SAMPLE_BYTES]):
        return "cp1252", False
    from charset_normalizer import from_bytes

    whole_lines, _, _ = content[:_DETECTOR_BYTES].rpartition(b"\n")
    for match in from_bytes(whole_lines):
        if _decodes(content, match.encoding):
            return match.encoding, True
    return "cp1252", True


def _as_western(error: UnicodeError) -> tuple[str, int]:
    """Read an undecodable byte as Windows-1252, which is what editing a UTF-8 file on Windows leaves behind."""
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
