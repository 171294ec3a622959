"""A cache of limited size that threads can share."""

import threading
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from cachetools import LRUCache

T = TypeVar("T")


class Recent:
    """The values that were used last, up to a total size. By default each has a size of 1."""

    def __init__(self, most: int, size_of: Callable[[Any], int] | None = None) -> None:
        self._lock = threading.Lock()
        self._values: LRUCache[Hashable, Any] = LRUCache(most, size_of)

    def get(self, key: Hashable) -> Any:
        with self._lock:
            return self._values.get(key)

    def __setitem__(self, key: Hashable, value: Any) -> None:
        with self._lock:
            self._values[key] = value

    def kept(self, key: Hashable, compute: Callable[[], T]) -> T:
        """The value under this key. If there is none, it is computed and kept."""
        value = self.get(key)
        if value is None:
            value = self[key] = compute()
        return value
