"""Risk models kept between runs, for a program that runs one market again and again with other settings.

Nothing is kept unless that program asks. The key is the content of the inputs, so a kept model is never stale.
"""

import hashlib
import threading
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from cachetools import LRUCache

T = TypeVar("T")

_lock = threading.Lock()
_kept: list[LRUCache[bytes, tuple[int, Any]]] = []


def keep_models(most_bytes: int) -> None:
    _kept[:] = [LRUCache(most_bytes, lambda entry: min(entry[0], most_bytes))]


def recalled(compute: Callable[..., T], *arrays: np.ndarray) -> T:
    """compute(*arrays), whose result is taken to be no larger than its first input."""
    if not _kept:
        return compute(*arrays)
    digest = hashlib.sha256(f"{compute.__name__}{[array.shape for array in arrays]}".encode())
    for array in arrays:
        digest.update(array.tobytes("F"))
    with _lock:
        entry = _kept[0].get(key := digest.digest())
    if entry is None:
        entry = (arrays[0].nbytes, compute(*arrays))
        with _lock:
            _kept[0][key] = entry
    return entry[1]
