"""Writing files: atomically, and with text that a spreadsheet will not run."""

import os
import re
import secrets
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from tracking.errors import InputError

PathLike = str | os.PathLike[str]

# Text that already starts with the guard gets another, so that removing one is always the exact inverse.
_FORMULA = re.compile(r"'*(?:[\t\r\n]|\s*[=+\-@＝＋－＠])")


def write_files(contents: Mapping[Path, str | bytes]) -> None:
    """Write every file in full under a temporary name, and only then put them all in place."""
    staged: dict[Path, Path] = {}
    try:
        for path, content in contents.items():
            if path.is_dir():
                raise IsADirectoryError(0, "it is a folder")
            path.parent.mkdir(parents=True, exist_ok=True)
            staged[path] = path.with_name(f".{secrets.token_hex(8)}.part")
            with staged[path].open("wb") as file:
                file.write(content.encode("utf-8") if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
        for path, temporary in staged.items():
            temporary.replace(path)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror}. Choose another place, or close the file if it is open.",
            "out",
        ) from None
    finally:
        for temporary in staged.values():
            temporary.unlink(missing_ok=True)


def write_file(path: PathLike, content: str | bytes) -> None:
    write_files({Path(path).expanduser(): content})


def written(text: str, path: PathLike | None) -> str:
    """The text, which is also written to `path` if one is given."""
    if path is not None:
        write_file(path, text)
    return text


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
