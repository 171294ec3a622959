"""Making and mending `.venv`. pip does the installing, so the user's index, proxy and certificates apply."""

from __future__ import annotations

import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from bootstrap.project import ROOT

VENV = ROOT / ".venv"
PYTHON = str(VENV / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python"))
# There while pip works. If it is found later, pip was stopped, and any package may be half written.
UNFINISHED = VENV / "unfinished"
LOCK = ROOT / ".venv.lock"


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def succeeds(*command: str, folder: str | None = None) -> bool:
    try:
        return subprocess.run(command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True).returncode == 0
    except OSError:
        return False


def runs_inside() -> bool:
    return Path(sys.prefix).resolve() == VENV.resolve()


def is_one_of(python: list[str], versions: list[tuple[int, int]]) -> bool:
    """True if this command starts a Python of one of the versions."""
    return succeeds(*python, "-c", f"import sys; sys.exit(sys.version_info[:2] not in {versions})")


def prepare(requirements: list[str], versions: list[tuple[int, int]], purpose: str) -> None:
    """Leave `.venv` with the project and the requirements in it. If it has them, do nothing and stay offline."""
    if _is_ready(requirements):
        return
    with _lock():
        if _is_ready(requirements):  # another start has done it meanwhile
            return
        say(f"Setting up {purpose} in {VENV}. It takes a minute or two, once; your own Python is left as it is.")
        if not UNFINISHED.exists() and (VENV / "pyvenv.cfg").exists() and is_one_of([PYTHON], versions):
            _install(requirements)
            if _is_ready(requirements):
                return
        _create()
        _install(requirements)
        if not _is_ready(requirements):
            raise SystemExit(f"pip left {VENV} incomplete. Look for a target, prefix or no-deps in `pip config list`.")


def _is_ready(requirements: list[str]) -> bool:
    check = str(Path(__file__).with_name("installed.py"))
    return not UNFINISHED.exists() and succeeds(PYTHON, "-I", check, str(ROOT), *requirements)


def _create() -> None:
    import venv

    if sys.platform == "win32" and runs_inside():  # Windows would delete all of it but the running Python.
        raise SystemExit(f"{VENV} is broken, and this Python runs from it. Delete that folder, and run this again.")
    if VENV.exists():
        say("The environment there is unfinished or broken, so it is made afresh.")
    # Without pip, which Debian's Python cannot add unless python3-venv is installed.
    venv.create(VENV, clear=True, symlinks=sys.platform != "win32")


def _install(requirements: list[str]) -> None:
    UNFINISHED.touch()
    with tempfile.TemporaryDirectory() as scratch:
        pip = _find_pip(scratch)
        if pip is None:
            UNFINISHED.unlink()
            raise SystemExit("This Python has no pip. Add it (`sudo apt install python3-venv`), and run this again.")
        say("Downloading and installing the packages that pyproject.toml lists...")
        options = ["--quiet", "--disable-pip-version-check", "--no-user", "--prefer-binary"]
        before = _packages()
        code = subprocess.call([*pip, "install", *options, "--editable", str(ROOT), *requirements], stdout=sys.stderr)
    # On Windows, a pip that was killed has the same exit code as one that lost its connection. Only the folder tells.
    if code == 0 or _packages() == before:
        UNFINISHED.unlink()
    if code != 0:
        raise SystemExit("pip could not install the packages; its reason is above. Check the connection and try again.")


def _packages() -> set[Path]:
    """What is installed. pip adds or renames one of these as soon as it begins to write."""
    found = [*VENV.glob("lib/*/site-packages/*"), *VENV.glob("Lib/site-packages/*")]
    return {path for path in found if path.name != "__pycache__"}


def _find_pip(scratch: str) -> list[str] | None:
    """A command that runs pip on `.venv`. Isolated, or packages on PYTHONPATH would count as installed."""
    own = [PYTHON, "-I", "-m", "pip"]
    if succeeds(*own, "--version"):
        return own
    succeeds(PYTHON, "-I", "-m", "ensurepip")
    if succeeds(*own, "--version"):
        return own
    borrowed = [sys.executable, "-I", "-m", "pip", "--python", PYTHON]
    if succeeds(*borrowed, "--version"):
        return borrowed
    if shutil.which("apt-get"):
        # Debian and Ubuntu ship Python without pip. Any user may download its package and unpack it.
        say("This Python has no pip, so a temporary copy is fetched with apt-get.")
        succeeds("apt-get", "download", "python3-pip-whl", folder=scratch)
        for package in Path(scratch).glob("*.deb"):
            succeeds("dpkg-deb", "--extract", str(package), scratch)
        for wheel in Path(scratch).rglob("pip-*.whl"):
            return [PYTHON, "-I", str(wheel / "pip")]
    return None


@contextmanager
def _lock() -> Iterator[None]:
    """Let one start at a time change `.venv`. The system frees the lock even if its holder is killed."""
    with LOCK.open("a", encoding="utf-8") as file:
        if not _try_lock(file.fileno()):
            say("Waiting for another start to finish setting up...")
            while not _try_lock(file.fileno()):
                time.sleep(1)
        yield


def _try_lock(descriptor: int) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    return True
