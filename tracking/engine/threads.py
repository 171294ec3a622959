"""Using every core on windows, and one thread inside each."""

import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

from joblib import cpu_count
from threadpoolctl import ThreadpoolController

T = TypeVar("T")

_lock = threading.Lock()
_users: list[Any] = []  # the limit in force, once for each run under way
_controller = cache(ThreadpoolController)


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """The matrices are small, so more threads only get in each other's way, and they would change the rounding."""
    with _lock:
        _users.append(_users[0] if _users else _controller().limit(limits=1, user_api="blas"))
    try:
        yield
    finally:
        with _lock:
            limit = _users.pop()
            if not _users:
                limit.restore_original_limits()


def ahead(work: Callable[[int], T], items: Iterable[int], threads: int | None) -> Generator[T, None, None]:
    """`map` on threads, only a few items ahead of the reader, so that memory does not grow with the run."""
    threads = threads or min(cpu_count(), 8)
    pool = ThreadPoolExecutor(threads)
    try:
        queue: deque[Future[T]] = deque()
        for item in items:
            queue.append(pool.submit(work, item))
            if len(queue) > 2 * threads:
                yield queue.popleft().result()
        while queue:
            yield queue.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
