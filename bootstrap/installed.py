"""Whether the running Python has the packages that it needs. As a program, it answers with its exit code."""

from __future__ import annotations

import sys
from pathlib import Path


def has_all(requirements: list[str]) -> bool:
    """True if each requirement, and all that it needs in turn, is there in a version that fits."""
    try:
        from importlib import metadata

        from packaging.requirements import Requirement  # Plotly needs it, so no complete environment lacks it

        waiting = [(line, "") for line in requirements]  # each with the extra that asked for it
        seen = set()
        while waiting:
            line, extra = waiting.pop()
            wanted = Requirement(line)
            if wanted.marker and not wanted.marker.evaluate({"extra": extra}):
                continue
            if wanted in seen:
                continue
            seen.add(wanted)

            package = metadata.distribution(wanted.name)
            about = package.metadata
            if not about["Version"] or not wanted.specifier.contains(about["Version"], prereleases=True):
                return False
            if not _has_files(Path(str(package.locate_file(""))), package.read_text("RECORD") or ""):
                return False
            for need in about.get_all("Requires-Dist", []):
                waiting += [(need, name) for name in wanted.extras or [""]]
    except ImportError:  # which includes a package that is not found
        return False
    return True


def _has_files(folder: Path, record: str) -> bool:
    """Look for the top-level modules only: looking for every file would slow each start."""
    paths = [line.partition(",")[0] for line in record.splitlines()]
    modules = [path for path in paths if path.endswith(".py") and path.count("/") <= 1]
    return all((folder / path).exists() for path in modules)


def has_project(root: Path) -> bool:
    """True if the `tracking` that this Python imports is the one in `root`, which it is not once a clone is moved."""
    from importlib.util import find_spec

    found = find_spec("tracking")
    return found is not None and root in Path(found.origin or "").resolve().parents


if __name__ == "__main__":
    complete = has_project(Path(sys.argv[1])) and has_all(sys.argv[2:])
    sys.exit(0 if complete else 1)
