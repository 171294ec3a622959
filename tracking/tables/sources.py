"""The bytes of a file, a folder or an archive, within limits on their size."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path, PurePosixPath

from tracking.common import InputError
from tracking.outputs.files import PathLike

# The limits are well above real use: 5,000 stocks over 20 years are 25 million cells and about 250 MB of text.
MAX_BYTES = 2**30  # This applies to a file, to a folder, and to the unpacked contents of an archive or workbook.
MAX_FILES = 20_000
MAX_CELLS = 100_000_000
MAX_COLUMNS = 100_000

_SUFFIXES = {".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".parquet", ".pq", ".gz"}
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)


@dataclass(frozen=True)
class File:
    name: str
    content: bytes

    @property
    def stem(self) -> str:
        return PurePosixPath(self.name.removesuffix(".gz")).stem


Files = PathLike | File | Sequence[PathLike | File]


def require_size(name: str, size: float, limit: int = MAX_BYTES, unit: str = "bytes") -> None:
    if size > limit:
        raise InputError(f"{name} holds more than {limit:,} {unit}, which is the limit. Use fewer stocks or dates.")


def require_shape(name: str, rows: int, columns: int) -> None:
    require_size(name, columns, MAX_COLUMNS, "columns")
    require_size(name, rows * columns, MAX_CELLS, "cells")


def gather(source: Files, also: Collection[str] = ()) -> Iterator[File]:
    """The files that hold tables, unpacked one at a time. `also` has more suffixes to take from a folder or zip."""
    total = 0
    given = source if isinstance(source, list | tuple) else [source]
    for file in chain.from_iterable(_packed_files(each, also) for each in given):
        try:
            for part in _unpack(file, also):
                total += len(part.content)
                require_size(f"The data unpacked from {file.name}", total)
                yield part
        except InputError:
            raise
        except _DAMAGE as error:
            raise InputError(f"{file.name} is damaged or locked ({error}). Save or download it again.") from None


def _packed_files(source: object, also: Collection[str]) -> Iterator[File]:
    if isinstance(source, File):
        yield source
        return
    if not isinstance(source, str) and not hasattr(source, "__fspath__"):
        raise InputError(f"Cannot read a {type(source).__name__}. Give a path, a list of paths or one DataFrame.")
    try:
        path = Path(source).expanduser()
        if not path.is_dir():
            require_size(path.name, path.stat().st_size)
            with path.open("rb") as stream:  # A pipe has no size to check in advance.
                yield File(path.name, stream.read() if path.is_file() else stream.read(MAX_BYTES + 1))
            return
        sizes = {}
        for inner in path.rglob("*"):
            name = inner.relative_to(path).as_posix()
            if is_table(name, also) and inner.is_file():
                sizes[name] = inner.stat().st_size
                require_size(str(path), len(sizes), MAX_FILES, "files")
        _require_contents(str(path), sizes)
        for name in sorted(sizes):
            yield File(name, (path / name).read_bytes())
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"Cannot open {source}: {getattr(error, 'strerror', error)}. Check the path.") from None


def _unpack(file: File, also: Collection[str]) -> Iterator[File]:
    if not file.content.startswith((b"PK\x03\x04", b"PK\x05\x06")):  # "PK" alone could start a ticker, such as PKG.
        yield _gunzip(file)
        return
    with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
        if "[Content_Types].xml" in archive.namelist():  # An Excel workbook is a zip archive too.
            yield file
            return
        sizes = {entry.filename: entry.file_size for entry in archive.infolist() if is_table(entry.filename, also)}
        _require_contents(file.name, sizes)
        for name in sorted(sizes):
            with archive.open(name) as member:
                yield _gunzip(File(name, member.read(sizes[name] + 1)))


def _gunzip(file: File) -> File:
    if not file.content.startswith(b"\x1f\x8b"):
        return file
    declared_size = int.from_bytes(file.content[-4:], "little")  # A gzip file ends with its unpacked size.
    require_size(file.name, declared_size)
    with gzip.GzipFile(fileobj=io.BytesIO(file.content)) as stream:
        return File(file.name, stream.read(MAX_BYTES + 1))


def is_table(name: str, also: Collection[str] = ()) -> bool:
    path = PurePosixPath(name)
    hidden = any(part.startswith((".", "~$", "__MACOSX")) for part in path.parts)
    return path.suffix.lower() in {*_SUFFIXES, *also} and not hidden and path.stem.lower() not in ("readme", "license")


def _require_contents(name: str, sizes: dict[str, int]) -> None:
    if not sizes:
        raise InputError(f"{name} holds no CSV, TSV, Excel or Parquet file. Save the data as one of those.")
    require_size(name, len(sizes), MAX_FILES, "files")
    require_size(name, sum(sizes.values()))
