"""Runs the tests on every core, after setting up what they need. Takes pytest's flags; `-n 0` uses one process."""

import os
import sys

# Not pathlib: Python 2 must get as far as being told that it is too old.
ROOT = os.path.dirname(os.path.dirname(os.path.realpath(__file__)))  # noqa: PTH120

if __name__ == "__main__":
    sys.path[0] = ROOT
    from bootstrap.start import ensure_environment

    ensure_environment("the tests", groups=["dev"])

    # Or each of the many processes that the tests start compiles the project again.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    # OpenBLAS's idle threads otherwise spin, on the cores that the other workers need.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "12")

    import pytest

    # Paths on the command line count from the user's folder. With none, pytest must start in the project's.
    flags = sys.argv[1:]
    paths = [flag.partition("::")[0] for flag in flags]
    if not any(os.path.exists(path) for path in paths):  # noqa: PTH110
        os.chdir(ROOT)
    sys.exit(pytest.main(["-n", "auto"] + flags))  # noqa: RUF005
