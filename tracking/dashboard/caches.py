"""The results that the dashboard's threads share."""

import json
import threading
from collections.abc import Callable
from typing import Any, TypeVar
from weakref import WeakValueDictionary

from tracking.common.recent import Recent

T = TypeVar("T")


class Results:
    """Results by their requests, up to a total size. By default each has a size of 1."""

    def __init__(self, most: int, size_of: Callable[[Any], int] | None = None) -> None:
        self._lock = threading.Lock()
        self._recent = Recent(most, size_of)
        self._turns: WeakValueDictionary[str, threading.RLock] = WeakValueDictionary()

    def of(self, request: object, compute: Callable[[], T]) -> T:
        """Whoever asks for what is being computed waits for it, and does not compute it again."""
        as_floats = json.loads(json.dumps(request), parse_int=float)  # A browser writes 0.0 as 0.
        key = json.dumps(as_floats, sort_keys=True)
        with self._lock:
            turn = self._turns.setdefault(key, threading.RLock())
        with turn:
            return self._recent.kept(key, compute)
