"""Work that many builds on one market share, as those of a review or of a dashboard do."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from tracking.common.recent import Recent
from tracking.risk.cache import Cache

T = TypeVar("T")

_KEPT = 48  # The largest are windows, of a few megabytes each.


class SharedWork:
    """A `cache` for `build` that belongs to one market, and so can keep more than risk models."""

    def __init__(self, models: Cache | None = None) -> None:
        self._models: Cache = {} if models is None else models
        self.recent = Recent(_KEPT)

    def get(self, key: bytes) -> Any:
        return self._models.get(key)

    def __setitem__(self, key: bytes, model: Any) -> None:
        self._models[key] = model


def shared(cache: Cache | None, key: Hashable, compute: Callable[[], T]) -> T:
    """What `compute` gives. It is kept if the cache belongs to one market."""
    return cache.recent.kept(key, compute) if isinstance(cache, SharedWork) else compute()
