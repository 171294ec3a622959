"""What pyproject.toml asks for: which Pythons, and which packages."""

from __future__ import annotations

import re
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def accepted_pythons(intel_mac: bool) -> list[tuple[int, int]]:
    """The versions that the project runs on, oldest first."""
    # Read by pattern, because a Python that is too old has no tomllib.
    text = (ROOT / "pyproject.toml").read_text("utf-8")
    key = "intel-mac-python" if intel_mac else "requires-python"
    bounds = re.search(rf'^{key} = ">=3\.(\d+), ?<3\.(\d+)"', text, re.MULTILINE)
    if bounds is None:
        raise SystemExit(f'pyproject.toml needs a line of the form {key} = ">=3.11,<3.14".')
    return [(3, minor) for minor in range(int(bounds[1]), int(bounds[2]))]


def requirements(groups: list[str]) -> list[str]:
    """The run-time requirements, and those of the dependency groups named."""
    import tomllib

    settings = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    wanted = list(settings["project"]["dependencies"])
    for group in groups:
        wanted += settings["dependency-groups"][group]
    return wanted
