"""Starts the dashboard. Takes the same flags as `tracking dashboard`."""

import sys

from tracking.cli.app import main

if __name__ == "__main__":
    main(["dashboard", *sys.argv[1:]])
