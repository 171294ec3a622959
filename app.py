"""Starts the dashboard, after setting up what it needs. Takes the same flags as `tracking dashboard`."""

import sys

from bootstrap.start import ensure_environment

if __name__ == "__main__":
    ensure_environment("the dashboard", groups=[])

    from tracking.cli.app import main

    main(["dashboard"] + sys.argv[1:])  # noqa: RUF005 (Python 2 must get as far as being told that it is too old)
