"""One symbol's prices through yfinance, with requests paced and "no data" told apart from a network failure."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from http import HTTPStatus
from pathlib import Path
from typing import Any

import pandas as pd
import yfinance as yf
from curl_cffi import CurlOpt
from yfinance.cache import get_cookie_cache, get_tz_cache
from yfinance.data import YfData
from yfinance.exceptions import YFRateLimitError, YFTickerMissingError

from tracking.data.yahoo.history import ACTIONS, QUOTES, History

SECONDS_A_REQUEST = 0.2  # Yahoo publishes no limit, but five requests a second are reported to work.
SILENCE = 5  # A request fails after this many seconds without a byte. A first one also waits so for two cookies.
LONGEST_REPLY = 120  # A reply that is still arriving gets this many seconds.
RATE_LIMIT_WAITS = (15.0, 30.0, 60.0, 120.0, 240.0)
# Yahoo answers 400 for dates before a stock was listed.
_NO_DATA_STATUSES = (HTTPStatus.OK, HTTPStatus.BAD_REQUEST, HTTPStatus.NOT_FOUND)
_QUOTED_CHARACTERS = 120  # A message quotes at most this much of an error.
_TIME_ZONE = "America/New_York"  # yfinance uses this only for the start date. The days follow the reply's time zone.
_COLUMNS = {"Adj Close": "prices", "Close": "closes", "Dividends": "dividends", "Stock Splits": "splits"}
_COOKIE_KEY = "curlCffi"  # yfinance saves Yahoo's cookies under this key.

log = logging.getLogger("tracking")


class LineError(Exception):
    """Yahoo was not reached, or did not answer sensibly. It says nothing about the symbol."""


class RateLimitError(Exception):
    """Yahoo still refuses after every wait."""


class Yahoo:
    """Asks for prices from any number of threads. Get one from `connected`."""

    def __init__(self, session: Any) -> None:
        self.session = session
        self.stopped = threading.Event()
        self._send = session.request
        self._lock = threading.Lock()
        self._database_lock = threading.Lock()  # yfinance keeps time zones and cookies in SQLite.
        self._next_turn = 0.0
        self._paused_until = 0.0
        self._refusals = 0
        self._last = threading.local()

    def history(self, symbol: str, first: pd.Timestamp, today: pd.Timestamp) -> History:
        """The days from `first` to the day before `today`. Empty if Yahoo has none."""
        while True:
            try:
                answer, name, exchange = self._history(symbol, first)
                break
            except YFRateLimitError:
                self._back_off()
        self._refusals = 0
        return History(*_tables(answer, today), first, today, name, exchange)

    def _history(self, symbol: str, first: pd.Timestamp) -> tuple[pd.DataFrame | None, str, str]:
        """yfinance's table, and the name and exchange that came with it."""
        self._last.status = None
        try:
            with self._database_lock:
                get_tz_cache().store(symbol, _TIME_ZONE)  # This saves yfinance a request for the time zone.
            ticker = yf.Ticker(symbol, session=self.session)
            answer = ticker.history(start=str(first.date()), auto_adjust=False, actions=True)
            about = ticker.history_metadata
            return answer, about.get("longName") or "", about.get("exchangeName") or ""
        except Exception as error:
            YfData.cache_get.cache_clear()  # yfinance caches bad replies too, and would never ask again.
            status = self._last.status
            if isinstance(error, YFRateLimitError) or status == HTTPStatus.TOO_MANY_REQUESTS:
                raise YFRateLimitError from None
            # yfinance reports a missing symbol for any error that comes as JSON, even a server error.
            called_missing = isinstance(error, YFTickerMissingError) and status in _NO_DATA_STATUSES
            if status == HTTPStatus.NOT_FOUND or called_missing:
                return None, "", ""
            with self._database_lock:
                _drop_bad_cookie()
            if status and status >= HTTPStatus.BAD_REQUEST:
                raise LineError(f"HTTP {status}") from error
            raise LineError(f"{type(error).__name__}: {str(error)[:_QUOTED_CHARACTERS]}") from error

    def request(self, method: str, url: str, *args: Any, **options: Any) -> Any:
        """Replaces the session's `request` method, to space out every request that yfinance makes."""
        self._wait_for_turn()
        is_chart = "/finance/chart/" in url
        if is_chart:
            self._last.status = None
        reply = self._send(method, url, *args, **options)
        if is_chart:
            self._last.status = reply.status_code
        return reply

    def _wait_for_turn(self) -> None:
        while True:
            with self._lock:
                now = time.monotonic()
                wait = max(self._next_turn, self._paused_until) - now
                if wait <= 0:
                    self._next_turn = now + SECONDS_A_REQUEST
            if self.stopped.wait(max(wait, 0)):
                raise LineError("stopped")
            if wait <= 0:
                return

    def _back_off(self) -> None:
        with self._lock:
            if time.monotonic() < self._paused_until:
                return  # Another thread has already started the pause.
            if self._refusals == len(RATE_LIMIT_WAITS):
                raise RateLimitError
            wait = RATE_LIMIT_WAITS[self._refusals]
            self._refusals += 1
            self._paused_until = time.monotonic() + wait
        log.warning("Yahoo asks for fewer requests. Waiting %g s.", wait)


def _tables(answer: pd.DataFrame | None, today: pd.Timestamp) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The quotes and the actions. Today's bar is unfinished, but today's split has already rescaled the past."""
    if answer is None or answer.empty:
        answer = pd.DataFrame(index=pd.DatetimeIndex([]), columns=list(_COLUMNS))
    days = answer.index.tz_localize(None).normalize().as_unit("us").rename(None)
    table = answer[list(_COLUMNS)].rename(columns=_COLUMNS).astype(float).set_axis(days)[~days.duplicated(keep="last")]
    quotes, actions = table[QUOTES], table[ACTIONS].fillna(0.0)
    closed = (table.index < today) & quotes["prices"].notna()
    return quotes[closed], actions[(table.index <= today) & actions.any(axis=1)]


def _drop_bad_cookie() -> None:
    """Delete saved cookies that lack an A3 cookie with an expiry date, because yfinance fails on loading them."""
    saved = get_cookie_cache().lookup(_COOKIE_KEY)
    if not saved:
        return
    by_path: dict[str, Any] = next(iter(saved["cookie"].values()), {})
    cookie = by_path.get("/", {}).get("A3")
    if cookie is None or cookie.expires is None:
        get_cookie_cache().store(_COOKIE_KEY, None)


def _time_limits() -> dict[CurlOpt, int]:
    """These override a request's own time-out, which covers the whole transfer and so would cut a slow reply."""
    return {
        CurlOpt.CONNECTTIMEOUT_MS: 1000 * SILENCE,
        CurlOpt.LOW_SPEED_LIMIT: 1,  # In bytes a second.
        CurlOpt.LOW_SPEED_TIME: SILENCE,
        CurlOpt.TIMEOUT_MS: 1000 * LONGEST_REPLY,
    }


@contextmanager
def connected(session: Any, folder: Path) -> Iterator[Yahoo]:
    """A paced client. yfinance's settings are process-wide, so they are restored when the block ends."""
    yahoo = Yahoo(session)
    own_request, own_options = vars(session).get("request"), session.curl_options
    hid_exceptions = yf.config.debug.hide_exceptions
    yfinance_log = logging.getLogger("yfinance")
    level = yfinance_log.level
    yf.set_tz_cache_location(str(folder))
    _drop_bad_cookie()
    YfData.cache_get.cache_clear()
    yf.config.debug.hide_exceptions = False
    session.request = yahoo.request
    session.curl_options = _time_limits() | own_options
    yfinance_log.setLevel(logging.CRITICAL)
    try:
        yield yahoo
    finally:
        yf.config.debug.hide_exceptions = hid_exceptions
        yfinance_log.setLevel(level)
        session.curl_options = own_options
        del session.request
        if own_request:
            session.request = own_request
