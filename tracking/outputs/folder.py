"""The folder that a result is saved in. A hidden record says which files are ours, and so may be replaced."""

import json
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from tracking.common import InputError
from tracking.outputs.files import cannot_write, checksum, read_text
from tracking.outputs.recognition import in_saved_backtest, looks_like_output, proves_its_origin
from tracking.outputs.transaction import only_writer, recover, replace_together

FORMAT = 1
RECORD = ".tracking.json"

Record = dict[str, dict[str, str]]  # by file name: the result that it belongs to, and its checksum


@dataclass(frozen=True)
class Output:
    """Where one result goes."""

    folder: Path
    result: str  # the command's name, then any words that distinguish its results within one folder
    inputs: Sequence[Path] = ()  # files and folders that were read
    named: str | None = None  # The user named this file as the output, so it may be overwritten.

    def require_free(self, names: Iterable[str]) -> None:
        """Raise unless files of these names can be written without losing anything."""
        try:
            _require_writable(self.folder)
            recover(self.folder)
            self._require_replaceable(names, self._record())
        except OSError as error:
            raise cannot_write(self.folder, error) from None

    def save(self, files: Mapping[str, str], *, outdates: Iterable[str] = (), adding: bool = False) -> None:
        """Write all the files or none.

        Unless `adding`, this result's earlier files are removed. So are those in `outdates`, if we wrote them.
        """
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            with only_writer(self.folder):
                record = self._record()
                self._require_replaceable(files, record)
                own = [name for name in record if record[name]["result"] == self.result]
                earlier = [] if adding else [name for name in own if self._is_unchanged(name, record)]
                earlier += [name for name in outdates if self._is_ours(name, record)]
                outdated = [name for name in dict.fromkeys(earlier) if name not in files and not self._is_input(name)]
                record = {name: entry for name, entry in record.items() if name not in outdated}
                record |= {name: {"result": self.result, "sha256": checksum(text)} for name, text in files.items()}
                listing = json.dumps({"format": FORMAT, "files": record}, indent=2)
                replace_together(self.folder, {RECORD: listing, **files}, outdated)
        except OSError as error:
            raise cannot_write(self.folder, error) from None

    def _require_replaceable(self, names: Iterable[str], record: Record) -> None:
        for name in names:
            path = self.folder / name
            if path.is_dir():
                raise InputError(f"Cannot write {path}: it is a folder. Choose another place.", "out")
            if not path.exists():
                continue
            if self._is_input(name):
                cause = "is one of the inputs"
            elif name == self.named or self._is_ours(name, record):
                continue
            elif in_saved_backtest(path):
                cause = "is part of a saved backtest"
            else:
                cause = "is not an earlier result of this kind, or has been changed since"
            raise InputError(
                f"{path} {cause}, and saving would replace it. Nothing was written. Save somewhere else (--out), "
                "or move that file.",
                "out",
            )

    def _is_input(self, name: str) -> bool:
        """Whether the file is an input or lies in an input folder, whatever the links and letter case."""
        path = self.folder / name
        places = [path, *path.resolve().parents] if path.exists() else []
        return any(place.samefile(given) for given in self.inputs if given.exists() for place in places)

    def _is_ours(self, name: str, record: Record) -> bool:
        path, command = self.folder / name, _command(self.result)
        if not path.is_file():
            return False
        if name not in record:
            return proves_its_origin(path, command) or looks_like_output(path, command)
        unchanged = _command(record[name]["result"]) == command and self._is_unchanged(name, record)
        return unchanged or proves_its_origin(path, command)

    def _is_unchanged(self, name: str, record: Record) -> bool:
        path = self.folder / name
        return path.is_file() and record[name]["sha256"] == checksum(read_text(path))

    def _record(self) -> Record:
        """The folder's record, or an empty one if it is absent or damaged. Files are then recognised by content."""
        try:
            files = json.loads((self.folder / RECORD).read_bytes())["files"]
            return {
                name: {"result": str(entry["result"]), "sha256": str(entry["sha256"])}
                for name, entry in files.items()
                if Path(name).name == name
            }
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            return {}


def paths_among(*sources: object) -> tuple[Path, ...]:
    """The files and folders among sources, which may also be tables, names of columns or lists."""
    found: list[Path] = []
    for source in sources:
        if isinstance(source, list | tuple):
            found += paths_among(*source)
        elif isinstance(source, str | os.PathLike):
            place = os.path.expanduser(source)  # noqa: PTH111  (Path raises on names that cannot be paths)
            if os.path.exists(place):  # noqa: PTH110
                found.append(Path(place).absolute())
    return tuple(found)


def _command(result: str) -> str:
    return result.partition(" ")[0]


def _require_writable(folder: Path) -> None:
    nearest = next(place for place in (folder, *folder.absolute().parents) if place.exists())
    if not nearest.is_dir():
        raise NotADirectoryError(0, f"{nearest} is not a folder")
    if not os.access(nearest, os.W_OK):
        raise PermissionError(0, "permission denied")
