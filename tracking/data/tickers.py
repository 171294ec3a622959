"""One stock, many spellings."""

import re
from collections.abc import Iterable
from difflib import get_close_matches
from functools import cached_property, lru_cache

from tracking.data.exchanges import US, apart

KEPT_TICKERS = 50_000  # Every build looks up each of the market's tickers several times, so the answers are kept.
_VENDOR_SUFFIX = re.compile(r"(?:\.US| U[SNWQ] Equity| Equity)$|(?<=\S) Index$", re.IGNORECASE)
_SYMBOL = re.compile(r"\^?[A-Za-z0-9]{1,6}(?:[-./ ][A-Za-z]{1,2})?")
_SEPARATOR = re.compile(r"[-./_ ]+")
_COPY_NUMBER = re.compile(r" \(\d+\)$")  # a browser adds it to a second download
_FILE_WORDS = re.compile(r"(?:[ _-]+(?:stock|price|prices|historical|history|data|daily|us_[dwm]))+$", re.IGNORECASE)
_MARKETWATCH = re.compile(r"Download Data - [A-Z]+_[A-Z]{2}_[^_]*_(.+)")  # kind, country, exchange, ticker


def tidy(labels: list[str]) -> list[str]:
    """Tickers as a file's vendor meant them: no suffix, and in capitals unless most labels are really names."""
    bare = [_without_suffix(label) for label in labels]
    symbols = [bool(_SYMBOL.fullmatch(label)) for label in bare]
    capitals = 2 * sum(symbols) > len(bare)
    return [label.upper() if capitals and symbol else label for label, symbol in zip(bare, symbols, strict=True)]


def _without_suffix(label: str) -> str:
    short = _VENDOR_SUFFIX.sub("", label)
    return short if _SYMBOL.fullmatch(short) else label


def of_file(stem: str) -> str:
    """The ticker in the name of a downloaded file."""
    name = _COPY_NUMBER.sub("", stem)
    if marketwatch := _MARKETWATCH.fullmatch(name):
        return marketwatch[1]
    return _FILE_WORDS.sub("", name) or stem


@lru_cache(KEPT_TICKERS, typed=True)
def key(ticker: object) -> str:
    """The same for BRK.B, BRK-B, brk/b and BRK B, and for AAPL, AAPL.O and NASDAQ:AAPL."""
    text = str(ticker).strip()
    symbol, country = apart(text)
    bare = _VENDOR_SUFFIX.sub("", symbol if country == US else text).upper()
    dashed = _SEPARATOR.sub("-", bare).rstrip("-")
    return dashed or str(ticker)


class Finder:
    """Finds a ticker among known ones. BRKB finds BRK.B too, unless that would leave a choice."""

    def __init__(self, known: Iterable[str]) -> None:
        self._exact = {key(ticker): ticker for ticker in known}

    @cached_property
    def _loose(self) -> dict[str, str | None]:
        loose: dict[str, str | None] = {}
        for exact, ticker in self._exact.items():
            loose[_squeezed(exact)] = None if _squeezed(exact) in loose else ticker
        return loose

    def __call__(self, ticker: object) -> str | None:
        return self._exact.get(key(ticker)) or self._loose.get(_squeezed(key(ticker)))


def _squeezed(exact: str) -> str:
    return exact.replace("-", "").removeprefix("^")


def nearest_spellings(ticker: str, known: Iterable[str]) -> str:
    """For a message about a ticker that is not known: those that are spelled like it, in brackets, or nothing."""
    near = get_close_matches(ticker.upper(), list(known), n=3)
    return f" (it has {', '.join(near)})" if near else ""
