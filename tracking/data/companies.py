"""Telling companies apart: the share classes that belong to one, and the names that mean one."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

import pandas as pd

from tracking.data.funds.table import funds_of_same_index
from tracking.data.tickers import KEPT_TICKERS, Finder, key

# Classes whose tickers share no stem, or that are written without a separator. Model-labelled.
_CLASSES = (
    ("GOOG", "GOOGL"),
    ("FOX", "FOXA"),
    ("NWS", "NWSA"),
    ("UA", "UAA"),
    ("DISCA", "DISCB", "DISCK"),
    ("CMCSA", "CMCSK"),
    ("LBTYA", "LBTYB", "LBTYK"),
    ("LBRDA", "LBRDK"),
    ("FWONA", "FWONK"),
    ("LILA", "LILAK"),
    ("VIA", "VIAB"),
    ("PARA", "PARAA"),
    ("Z", "ZG"),
)
_FIRST_CLASS = {ticker: classes[0] for classes in _CLASSES for ticker in classes}
_UNSEPARATED = re.compile(r"(BRK|BF|MOG|CRD|GEF|HEI|LEN|LGF|CWEN|UHAL)([AB])")
_CLASS_IN_TICKER = re.compile(r"(?<=[A-Z])-[ABC](?=-|$)")
_CLASS_IN_NAME = re.compile(r"(?i)\W+(?:class|cl|series) [A-Z]\b.*")
# A name ends where its legal form or the kind of share begins.
_END_OF_NAME = re.compile(
    r"(?<=\w)\W+(?:inc|incorporated|corp|corporation|co|cos|company|companies|ltd|limited|plc|llc|lp|sa|nv|ag|se|com"
    r"|common|ord|shs|class|cl|series|adr|ads|sponsored|holdings?|hldgs?|group|grp|reit|new)\b.*",
    re.DOTALL,
)
_FILLERS = frozenset({"the", "and", "of"})


@lru_cache(KEPT_TICKERS)
def _words(name: str) -> tuple[str, ...]:
    plain = unicodedata.normalize("NFKD", name.casefold().replace("'", "").replace("’", ""))
    plain = "".join(letter for letter in plain if not unicodedata.combining(letter))
    words = re.findall(r"\w+", _END_OF_NAME.sub("", plain.removeprefix("the ")))
    return tuple(word for word in words if word not in _FILLERS)


def names_agree(one: str, other: str) -> bool:
    """Whether two names that come with the same ticker can be one company's. An empty name agrees with none."""
    first, second = _words(one), _words(other)
    if not (first and second):
        return False
    shorter, longer = sorted(("".join(first), "".join(second)), key=len)
    return first[0] in second or second[0] in first or longer.startswith(shorter)


def is_named(text: str, name: str) -> bool:
    """Whether the text alone names this company. Brokers may cut any word but the first short."""
    first, second = _words(text), _words(name)
    if not first or len(first) != len(second) or first[0] != second[0]:
        return False
    return all(one.startswith(other) or other.startswith(one) for one, other in zip(first, second, strict=True))


def with_class_apart(ticker: str) -> str:
    """The ticker's key, in which BRKB is BRK-B as well."""
    joined = _UNSEPARATED.fullmatch(key(ticker))
    return f"{joined[1]}-{joined[2]}" if joined else key(ticker)


@lru_cache(KEPT_TICKERS)
def company(ticker: str) -> str:
    """The same for every share class of a company, as far as the ticker tells, and for every fund of one index."""
    if twins := funds_of_same_index(ticker):
        return twins[0]
    stem = _CLASS_IN_TICKER.sub("", with_class_apart(ticker))
    return _FIRST_CLASS.get(stem, stem)


def companies(tickers: Iterable[str], names: pd.Series) -> dict[str, str]:
    """Each ticker's company. Names that differ only in a class, as in "Acme Class A", make one company too."""
    found = {ticker: company(ticker) for ticker in tickers}
    by_name: dict[str, str] = {}
    merged: dict[str, str] = {}
    for ticker, name in zip(names.index.tolist(), names.tolist(), strict=True):
        if ticker in found and _CLASS_IN_NAME.search(name):
            stem = _CLASS_IN_NAME.sub("", name).casefold()
            merged[found[ticker]] = by_name.setdefault(stem, found[ticker])
    return {ticker: merged.get(own, own) for ticker, own in found.items()}


class Companies:
    """Gives the company of a ticker in any spelling, whether or not it is among those that were listed."""

    def __init__(self, tickers: list[str], names: pd.Series) -> None:
        self._find, self._known = Finder(tickers), companies(tickers, names)

    def __call__(self, ticker: str) -> str:
        if ticker not in self._known:
            self._known[ticker] = self._known.get(self._find(ticker) or "", company(ticker))
        return self._known[ticker]
