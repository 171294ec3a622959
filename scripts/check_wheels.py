"""Ask the resolver whether an install needs only wheels, on each kind of laptop and each Python that we accept.

    uv run scripts/check_wheels.py [3.15 ...]

A plain install takes the newest versions, wheel or not, so those are the versions that must have wheels.
"""

import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from bootstrap import project

UV = os.environ.get("UV") or shutil.which("uv") or "uv"
INTEL_MAC = "x86_64-apple-darwin"
PLATFORMS = [
    "x86_64-manylinux_2_28",
    "aarch64-manylinux_2_28",
    "x86_64-pc-windows-msvc",
    "aarch64-apple-darwin",
    INTEL_MAC,
]
THREADS = 4  # most of the time is spent waiting for the index


def resolve(requirements: str, platform: str, python: str, *flags: str) -> subprocess.CompletedProcess[str]:
    command = [UV, "pip", "compile", "-", "--quiet", "--no-header", "--no-annotate", "--python", sys.executable]
    command += ["--python-platform", platform, "--python-version", python, *flags]
    return subprocess.run(command, input=requirements, capture_output=True, encoding="utf-8")


def problem(platform: str, python: str) -> str:
    """Why a plain install there would fail or compile, or nothing."""
    requirements = "\n".join(project.requirements(["dev"]))
    plain = resolve(requirements, platform, python)
    if plain.returncode != 0:
        return plain.stderr
    wheels = resolve(plain.stdout, platform, python, "--only-binary", ":all:")
    return wheels.stderr if wheels.returncode != 0 else ""


def main(pythons: list[str]) -> int:
    checks = {}
    with ThreadPoolExecutor(THREADS) as pool:
        for platform in PLATFORMS:
            accepted = [f"{major}.{minor}" for major, minor in project.accepted_pythons(platform == INTEL_MAC)]
            for python in pythons or accepted:
                checks[f"Python {python} on {platform}"] = pool.submit(problem, platform, python)
    for name, check in checks.items():
        print(f"{name}: {check.result().strip() or 'wheels only'}")
    return 1 if any(check.result() for check in checks.values()) else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
