"""Where things are kept between runs."""

import os
from pathlib import Path

import platformdirs


def cache_folder() -> Path:
    chosen = os.environ.get("TRACKING_CACHE_DIR")
    return Path(chosen).expanduser() if chosen else platformdirs.user_cache_path("tracking", appauthor=False)


def book_path() -> Path:
    """It is among the user's data, because unlike the cache it cannot be downloaded again."""
    chosen = os.environ.get("TRACKING_BOOK")
    return Path(chosen).expanduser() if chosen else platformdirs.user_data_path("tracking", appauthor=False) / "book.db"
