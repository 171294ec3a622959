"""Using every core on windows, and one thread inside each."""

import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import TypeVar

from joblib import cpu_count
from threadpoolctl import ThreadpoolController

T = TypeVar("T")

_lock = threading.Lock()
_runs = 0
_limit = ExitStack()
_controller = cache(ThreadpoolController)


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """The matrices are small, so more threads only get in each other's way, and they would change the rounding."""
    global _runs
    with _lock:
        if not _runs:
            # threadpoolctl lets only the thread that set a limit lift it, and runs overlap, so it gets its own.
            keeper = _limit.enter_context(ThreadPoolExecutor(1))
            limit = keeper.submit(lambda: _controller().limit(limits=1, user_api="blas").__enter__()).result()
            _limit.callback(lambda: keeper.submit(limit.__exit__, None, None, None).result())
        _runs += 1
    try:
        yield
    finally:
        with _lock:
            _runs -= 1
            if not _runs:
                _limit.close()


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
