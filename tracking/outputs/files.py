"""Writing files: atomically, and with text that a spreadsheet will not run."""

import hashlib
import os
import re
import secrets
import time
from contextlib import suppress
from pathlib import Path

import pandas as pd

from tracking.common import InputError

PathLike = str | os.PathLike[str]

# Text that already starts with an apostrophe gets another, so that `unguard` can always remove exactly one.
_FORMULA = re.compile(r"'*(?:[\t\r\n]|\s*[=+\-@＝＋－＠])")
_TEMPORARY = re.compile(r"\.[0-9a-f]{16}\.part")
_HELD_OPEN = (5, 32)  # Windows gives these codes while another program, such as a virus scanner, has a file open.
_WAITS = (0.02, 0.05, 0.1, 0.2, 0.5, 1.0)  # The seconds between tries.


def write_file(path: PathLike, content: str | bytes) -> None:
    """Write the file in full under a temporary name, and only then put it in place."""
    path = Path(path).expanduser()
    temporary = path.parent / f".{_tag(path)}{secrets.token_hex(4)}.part"
    try:
        if path.is_dir():
            raise IsADirectoryError(0, "it is a folder")
        path.parent.mkdir(parents=True, exist_ok=True)
        write_through(temporary, content)
        move(temporary, path)
    except OSError as error:
        raise cannot_write(path, error) from None
    finally:
        with suppress(OSError):
            temporary.unlink()


def move(source: Path, target: Path) -> None:
    """Put a file in another's place, and wait a moment if Windows says that either is in use."""
    for seconds in _WAITS:
        try:
            source.replace(target)
            return
        except OSError as error:
            if getattr(error, "winerror", None) not in _HELD_OPEN:
                raise
        time.sleep(seconds)
    source.replace(target)


def write_through(path: Path, content: str | bytes) -> None:
    """Write a file, and wait until it is on the disk."""
    with path.open("wb") as file:
        file.write(content.encode("utf-8") if isinstance(content, str) else content)
        file.flush()
        os.fsync(file.fileno())


def cannot_write(path: Path, error: OSError) -> InputError:
    message = f"Cannot write {path}: {error.strerror}. Choose another place, or close the file if it is open."
    return InputError(message, "out")


def written(text: str, path: PathLike | None) -> str:
    """The text, which is also written to `path` if one is given. What a killed write left beside it is removed."""
    if path is not None:
        path = Path(path).expanduser()
        write_file(path, text)
        clear_leftovers(path.parent, _tag(path))
    return text


def clear_leftovers(folder: Path, tag: str = "") -> None:
    """Remove the temporary files of writes that were killed."""
    for path in folder.glob(f".{tag}*.part"):
        if _TEMPORARY.fullmatch(path.name):
            with suppress(OSError):
                path.unlink()


def checksum(text: str) -> str:
    """A SHA-256 hash that ignores line endings, because git and editors change them."""
    return hashlib.sha256(text.replace("\r\n", "\n").encode()).hexdigest()


def read_text(path: Path) -> str:
    """The text of a file that this product wrote."""
    return path.read_bytes().decode("utf-8-sig", "replace")


def _tag(path: Path) -> str:
    """A short hash that identifies a path's temporary files. The file's own name could be too long."""
    return hashlib.sha256(os.fsencode(path.name)).hexdigest()[:8]


def csv_text(table: pd.DataFrame) -> str:
    """The table as CSV. Text that would run as a formula gets a leading apostrophe; numbers stay numbers."""
    words = table.select_dtypes(exclude=["number", "bool", "datetime"]).columns
    safe = table.assign(**{column: table[column].map(_guard) for column in words})
    return safe.to_csv(index=False, lineterminator="\n")


def _guard(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def unguard(text: str) -> str:
    """The text of a cell as it was before `csv_text` wrote it."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text
