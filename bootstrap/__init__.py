"""Sets up `.venv` for `app.py` and `scripts/test.py`, with nothing but the standard library.

Any Python can read this file, and 3.7 can read the others, so that an old one gets advice and not a syntax error.

- If every package is there, in the running Python or in `.venv`, the script starts with no network.
- With no `.venv`, a changed pyproject.toml or a moved clone, pip installs into `.venv`.
- A `.venv` that is unfinished, has lost a package or no longer runs is mended, or made afresh.
- If this Python is outside `requires-python` (on an Intel Mac, `intel-mac-python`), another one is looked for.
- With no pip, as on Debian and Ubuntu, a temporary one is unpacked with `apt-get download`, which needs no root.
"""

import sys

if sys.version_info < (3, 7):  # noqa: UP036
    sys.exit("This Python is too old. Install a current one, and run this again with python3.")
