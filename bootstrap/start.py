"""Getting a script into a Python that can run it."""

from __future__ import annotations

import os
import platform
import signal
import subprocess
import sys
from typing import NoReturn

from bootstrap import environment, installed, project

INTERRUPTED = 130  # the shells' exit code for Ctrl+C


def ensure_environment(purpose: str, groups: list[str]) -> None:
    """Return if this Python has all that is needed. Otherwise set up `.venv`, and run the script again there."""
    intel_mac = sys.platform == "darwin" and platform.machine() == "x86_64"
    versions = project.accepted_pythons(intel_mac)
    try:
        if sys.version_info[:2] not in versions:
            _restart(find_python(versions))

        requirements = project.requirements(groups)
        inside = environment.runs_inside()
        if not inside and installed.has_all(requirements):
            return  # an environment of the user's own
        environment.prepare(requirements, versions, purpose)
        if not inside:
            _restart([environment.PYTHON])
    except KeyboardInterrupt:
        environment.say("Stopped. The next start finishes the setup.")
        sys.exit(INTERRUPTED)
    except OSError as error:
        sys.exit(f"Cannot set up {environment.VENV} ({error}). The project needs a folder that you can write to.")


def find_python(versions: list[tuple[int, int]]) -> list[str]:
    """A command that starts one of these versions: that of `.venv`, or else the newest installed."""
    names = [f"{major}.{minor}" for major, minor in versions]
    candidates = [[environment.PYTHON]]
    for name in reversed(names):
        candidates.append(["py", f"-{name}"] if sys.platform == "win32" else [f"python{name}"])
    candidates.append(["python3"])

    problem = f"This is Python {platform.python_version()}, and the project needs {names[0]} to {names[-1]}"
    for command in candidates:
        if environment.is_one_of(command, versions):
            environment.say(f"{problem}, so {' '.join(command)} is used.")
            return command
    sys.exit(f"{problem}. Install Python {names[-1]} beside it, and run this again.")


def _restart(python: list[str]) -> NoReturn:
    command = [*python, *sys.argv]
    if sys.platform != "win32":
        os.execvp(command[0], command)
    # Windows cannot replace a process. Ctrl+C reaches the child too, so this one only waits for it.
    signal.signal(signal.SIGINT, lambda number, frame: None)
    sys.exit(subprocess.call(command))
