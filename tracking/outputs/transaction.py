"""Replacing several files of a folder as one step.

The new files are written to a hidden folder. A journal then names them, every old file is moved out, and only after
that is any new one moved in, so old and new never stand side by side. Removing the journal makes the change final.
While it is there, the change can be undone, even by another process after this one was killed.
"""

import json
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock

from tracking.outputs.files import clear_leftovers, move, write_file, write_through

_WORK = ".tracking-saving"
_LOCK = ".tracking-saving.lock"


@contextmanager
def only_writer(folder: Path) -> Iterator[None]:
    """Wait for any other save into the folder, and undo one that was killed."""
    lock = folder / _LOCK
    try:
        with FileLock(lock):
            _undo(folder)
            yield
    finally:
        with suppress(OSError):
            lock.unlink()


def recover(folder: Path) -> None:
    """Put back the files that a killed save had moved."""
    if (folder / _WORK).exists():
        with only_writer(folder):
            pass


def replace_together(folder: Path, files: Mapping[str, str], outdated: Sequence[str]) -> None:
    """Write `files` and remove `outdated`, or on any failure change nothing. Call it inside `only_writer`."""
    work = folder / _WORK
    try:
        (work / "new").mkdir(parents=True)
        (work / "old").mkdir()
        for name, text in files.items():
            write_through(work / "new" / name, text)
        write_file(work / "journal", json.dumps(list(files)))
        for name in [*files, *outdated]:
            if (folder / name).exists():
                move(folder / name, work / "old" / name)
        for name in files:
            move(work / "new" / name, folder / name)
        (work / "journal").unlink()
    finally:
        _undo(folder)
    clear_leftovers(folder)


def _undo(folder: Path) -> None:
    """Reverse an unfinished change, and remove the hidden folder. It can itself be interrupted and run again."""
    work = folder / _WORK
    if (work / "journal").exists():
        for given in json.loads((work / "journal").read_bytes()):
            name = Path(given).name
            if not (work / "new" / name).exists() and (folder / name).exists():
                move(folder / name, work / "new" / name)
        for old in (work / "old").iterdir():
            if not (folder / old.name).exists():
                move(old, folder / old.name)
        (work / "journal").unlink()
    shutil.rmtree(work, ignore_errors=True)
