"""Risk models kept between runs, for a program that runs one market again and again with other settings."""

import hashlib
from collections.abc import Callable
from typing import Any, Protocol, TypeVar

import numpy as np

T = TypeVar("T")


class Cache(Protocol):
    """A dict will do. Several threads use it at once."""

    def get(self, key: bytes, /) -> Any: ...

    def __setitem__(self, key: bytes, value: Any, /) -> None: ...


def cached(cache: Cache | None, compute: Callable[..., T], *arrays: np.ndarray) -> T:
    """compute(*arrays). The key is the content of the arrays, so what is kept is never stale."""
    if cache is None:
        return compute(*arrays)
    digest = hashlib.sha256(f"{compute.__name__}{[array.shape for array in arrays]}".encode())
    for array in arrays:
        digest.update(array.tobytes("F"))
    value = cache.get(digest.digest())
    if value is None:
        value = compute(*arrays)
        cache[digest.digest()] = value
    return value
