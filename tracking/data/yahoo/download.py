"""Bringing the cache up to date. Each symbol is stored as it arrives, so a fetch can stop anywhere and resume.

Only what can have changed is asked for:

- The index comes first, with its whole history. After a weekend or a holiday, nothing is asked for.
- A stock with a cached price from the last two weeks gets the new days, and two weeks of overlap.
- If that overlap differs, or it has a new dividend or split, it then gets its whole history. So does an older cache.
- A former member that Yahoo no longer has is asked for once in 30 days.
"""

import logging
import time
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from dataclasses import replace
from http import HTTPStatus
from typing import Any

import pandas as pd
from filelock import FileLock, Timeout

from tracking.common import InputError, Report, label
from tracking.data.yahoo.cache import Cache
from tracking.data.yahoo.client import LineError, RateLimitError, Yahoo
from tracking.data.yahoo.history import History, extended, new_jump, shortened, without_new_holes

THREADS = 4
TRIES = 3
RETRY_SECONDS = 1.0
PATIENCE = 6.0  # A failing index request is not retried after this many seconds, so an outage shows within 30.
MOST_FAILURES = 12  # If more symbols than this fail, Yahoo counts as down even though the index still answers.
_POLL_SECONDS = 0.2  # Progress is reported this often, and each report is a chance to cancel.
_RECENT = pd.Timedelta(days=14)  # This span makes a small request, but has prices whatever the holidays.

log = logging.getLogger("tracking")


class FetchError(InputError):
    """Yahoo could not be used."""

    def __init__(self, cause: str) -> None:
        super().__init__(
            f"{cause} What was downloaded is kept, and the next fetch resumes from there. Until then, use your own "
            "file or the simulated market.",
            in_code="Pass your file with --data.",
        )


@contextmanager
def only_fetch(cache: Cache, report: Report) -> Iterator[None]:
    """Wait for any other fetch. The system frees the lock if its holder is killed."""
    try:
        cache.folder.mkdir(parents=True, exist_ok=True)
        lock = FileLock(cache.folder / "lock")
        try:
            lock.acquire(blocking=False)
        except Timeout:
            log.warning("Another fetch is running. Waiting for it.")
            while not lock.is_locked:
                report(0, 1)
                with suppress(Timeout):
                    lock.acquire(timeout=_POLL_SECONDS)
    except OSError as error:
        raise InputError(
            f"Cannot write to {cache.folder}: {error.strerror}. Set TRACKING_CACHE_DIR to a writable folder."
        ) from None
    try:
        for leftover in cache.folder.rglob(".*.part"):
            leftover.unlink()
        yield
    finally:
        lock.release()


def get_page(session: Any, address: str, **options: Any) -> Any:
    """The reply of Wikipedia or an issuer. A fault of the line or the server is tried again, and a refusal is not."""
    for _ in range(TRIES - 1):
        with suppress(OSError):
            reply = session.get(address, **options)
            if reply.status_code < HTTPStatus.INTERNAL_SERVER_ERROR:
                return reply
        time.sleep(RETRY_SECONDS)
    return session.get(address, **options)


class Download:
    """Brings histories from `first` up to yesterday. With `refresh`, each is downloaded whole."""

    def __init__(
        self, yahoo: Yahoo, cache: Cache, index: str, first: pd.Timestamp, today: pd.Timestamp, refresh: bool
    ) -> None:
        self.yahoo = yahoo
        self.cache = cache
        self.index = index
        self.first = first
        self.today = today
        self.refresh = refresh
        self.failed: list[str] = []  # symbols whose requests failed, and for which nothing was stored
        self.kept: list[str] = []  # symbols whose cached prices were kept, because Yahoo now has fewer

    def run(self, symbols: list[str], report: Report) -> None:
        with ThreadPoolExecutor(THREADS) as pool:
            try:
                pending = {pool.submit(self._update, symbol) for symbol in symbols}
                while pending:
                    report(len(symbols) - len(pending), len(symbols))
                    done, pending = wait(pending, timeout=_POLL_SECONDS, return_when=FIRST_COMPLETED)
                    for future in done:
                        future.result()
                report(len(symbols), len(symbols))
            except BaseException as error:
                self.yahoo.stopped.set()
                pool.shutdown(cancel_futures=True)
                if isinstance(error, RateLimitError):
                    raise FetchError("Yahoo keeps refusing requests as too many. Try again in an hour.") from None
                raise

    def _update(self, symbol: str) -> None:
        old = self.cache.last_sound_history(symbol)
        if old and self._lacks_only_recent_days(symbol, old):
            recent = self._stock_prices(symbol, old.table.index[-1] - _RECENT)
            if recent is None:
                return
            if longer := extended(old, recent):
                self.cache.store(symbol, longer)
                return
        first = min(self.first, old.first) if old else self.first
        reply = self._index_prices(first) if symbol == self.index else self._stock_prices(symbol, first)
        if reply is not None:
            self.cache.store(symbol, self._believed(symbol, old, reply) if old else reply)

    def _lacks_only_recent_days(self, symbol: str, old: History) -> bool:
        """After a longer pause, so many stocks have paid a dividend that asking twice would cost more."""
        if self.refresh or symbol == self.index or old.flaw or old.outdated:
            return False
        return old.first <= self.first and old.reaches(self.today - _RECENT)

    def _believed(self, symbol: str, old: History, new: History) -> History:
        """The history to keep, when Yahoo has sent a whole new one."""
        kept = replace(old, first=new.first, fetched=new.fetched)
        if shortened(old.prices, new.prices):
            self.kept.append(symbol)
            return kept
        if day := new_jump(old, new):
            flaw = (
                f"Yahoo's prices for {symbol} now jump on {label(day)} and did not before, as when a split is lost. "
                f"The cached prices were kept, and end on {label(old.prices.index[-1])}."
            )
            return replace(kept, flaw=flaw)
        return without_new_holes(old, new)

    def _index_prices(self, first: pd.Timestamp) -> History:
        deadline = time.monotonic() + PATIENCE
        for attempt in range(TRIES):
            try:
                reply = self.yahoo.history(self.index, first, self.today)
                break
            except LineError as error:
                exhausted = attempt == TRIES - 1 or time.monotonic() > deadline
                if not exhausted:
                    self.yahoo.stopped.wait(RETRY_SECONDS)
                if exhausted or self.yahoo.stopped.is_set():
                    raise FetchError(f"Yahoo cannot be reached ({error}). Check the network and try again.") from None
        if reply.table.empty:
            raise InputError(
                f"Yahoo has no prices for the index {self.index}. Check the symbol, or use that of a fund that "
                "follows the index, such as SPY.",
                "index",
            )
        return reply

    def _stock_prices(self, symbol: str, first: pd.Timestamp) -> History | None:
        for attempt in range(TRIES):
            try:
                return self.yahoo.history(symbol, first, self.today)
            except LineError as error:
                cause = error
            if attempt == 0:
                # This raises if the network is at fault, and not the symbol.
                self._index_prices(self.today - _RECENT)
            self.yahoo.stopped.wait(RETRY_SECONDS)
        self.failed.append(symbol)
        if len(self.failed) > MOST_FAILURES:
            raise FetchError(f"Yahoo fails for one stock after another ({cause}). Try again later.")
        return None
