"""Sets up `.venv` for `app.py` and `scripts/test.py`, with nothing but the standard library.

Any Python can read this file, and 3.7 can read the others, so that an old one gets advice and not a syntax error.
"""

import sys

if sys.version_info < (3, 7):  # noqa: UP036
    sys.exit("This Python is too old. Install a current one, and run this again with python3.")
