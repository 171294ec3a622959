"""Bounded caches that the dashboard's threads share."""

import json
import threading
from collections.abc import Callable
from typing import Any, TypeVar
from weakref import WeakValueDictionary

from cachetools import LRUCache

T = TypeVar("T")

KEPT_MODEL_BYTES = 400_000_000


class Models:
    """Risk models up to a total size, shared by all threads."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._kept: LRUCache[bytes, Any] = LRUCache(KEPT_MODEL_BYTES, lambda model: min(model.nbytes, KEPT_MODEL_BYTES))

    def get(self, key: bytes) -> Any:
        with self._lock:
            return self._kept.get(key)

    def __setitem__(self, key: bytes, model: Any) -> None:
        with self._lock:
            self._kept[key] = model


class Results:
    """Results by their requests, up to a total size. By default each has a size of 1."""

    def __init__(self, most: int, size_of: Callable[[Any], int] | None = None) -> None:
        self._lock = threading.Lock()
        self._kept: LRUCache[str, Any] = LRUCache(most, size_of)
        self._turns: WeakValueDictionary[str, threading.RLock] = WeakValueDictionary()

    def of(self, request: object, compute: Callable[[], T]) -> T:
        """Whoever asks for what is being computed waits for it, and does not compute it again."""
        as_floats = json.loads(json.dumps(request), parse_int=float)  # A browser writes 0.0 as 0.
        key = json.dumps(as_floats, sort_keys=True)
        with self._lock:
            turn = self._turns.setdefault(key, threading.RLock())
        with turn:
            with self._lock:
                value = self._kept.get(key)
            if value is None:
                value = compute()
                with self._lock:
                    self._kept[key] = value
        return value
