"""Work that runs behind a page: on threads, with progress, and open to being cancelled."""

import logging
import threading
import time
from collections import OrderedDict
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

from tracking.common import Report

WORKERS = 6
KEPT_JOBS = 256
ABANDONED_SECONDS = 150  # A browser asks at least once a minute, even from a tab in the background.


class CancelledError(Exception):
    pass


@dataclass
class Job:
    request: Any
    future: Future[None] = field(init=False)
    done: int = 0
    total: int = 0
    cancelled: bool = False
    asked: float = field(default_factory=time.monotonic)


class Jobs(logging.Handler):
    """At most one job for each slot of each open page. It also hears why work is waiting, as for a first compile."""

    def __init__(self) -> None:
        super().__init__()
        self.notice = ""
        self._pool = ThreadPoolExecutor(WORKERS)
        self._jobs: OrderedDict[tuple[str, str], Job] = OrderedDict()
        self._lock = threading.Lock()

    def emit(self, record: logging.LogRecord) -> None:
        self.notice = record.getMessage()

    def follow(self, slot: tuple[str, str], request: Any, work: Callable[[Report], object], again: bool) -> Job:
        """The slot's job for this request. It is started if need be, and any other in the slot is cancelled."""
        with self._lock:
            job = self._jobs.pop(slot, None)
            if job is None or job.request != request or again:
                if job:
                    job.cancelled = True
                job = Job(request)
                job.future = self._pool.submit(self._run, job, work)
            job.asked = time.monotonic()
            self._jobs[slot] = job
            if len(self._jobs) > KEPT_JOBS:
                _, oldest = self._jobs.popitem(last=False)
                oldest.cancelled = True
            return job

    def stop(self) -> None:
        with self._lock:
            for job in self._jobs.values():
                job.cancelled = True
        self._pool.shutdown(wait=False, cancel_futures=True)

    def _run(self, job: Job, work: Callable[[Report], object]) -> None:
        def report(done: int, total: int) -> None:
            if job.cancelled or time.monotonic() - job.asked > ABANDONED_SECONDS:
                raise CancelledError
            if done > job.done:
                self.notice = ""
            job.done, job.total = done, total

        report(0, 0)
        try:
            work(report)  # The result is not returned, because the workspace caches it.
        except ValueError as error:
            error.with_traceback(None)  # Its frames would keep a whole market alive.
            raise
        finally:
            self.notice = ""
