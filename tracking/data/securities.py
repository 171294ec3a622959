"""The one table of securities. Price files, funds' files, brokers' files and Yahoo are all matched through it.

A symbol is not an identity. It belongs to a company on one exchange and for a span of dates: MRK is two companies
today, and SE was Spectra Energy before it was Sea Ltd. A CUSIP or an ISIN is an identity, so it is tried first.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import pandas as pd

from tracking.common import once
from tracking.data.companies import Companies, is_named, names_agree
from tracking.data.exchanges import US, apart
from tracking.data.indexes.membership import shipped
from tracking.data.tickers import Finder, key

_ISIN = re.compile(r"[A-Z]{2}[0-9A-Z]{9}\d")
_CUSIP = re.compile(r"\d{3}[0-9A-Z]{5}\d|[A-Z]\d{4}[0-9A-Z]{3}\d")
_CUSIP_LENGTH = 9
_CUSIP_IN_ISIN = re.compile(r"(?:US|CA)(.{9})\d")
# After a name, a single letter is a class of shares, and letters such as SE are a legal form.
_TICKER_AFTER_NAME = re.compile(r"(?!(?:AB|ADR|AG|ASA|CO|ETF|INC|LLC|LP|NV|PLC|SA|SE)$)[A-Z]{2,5}")
# A suffix that starts with P, R, U or W marks a preferred share, a right, a unit or a warrant.
_UNKNOWN_SUFFIX = re.compile(r"([A-Z]+)\.(?![PRUW])[A-Z]{2,4}")
_MOSTLY = 0.5  # A market is American if this share of its tickers has been in the S&P 500.


@dataclass(frozen=True)
class Security:
    """What one source says of a security. Whatever it does not say is empty."""

    ticker: str
    name: str = ""
    code: str = ""  # Its CUSIP or ISIN, as `code_in` gives it.
    country: str = ""  # That of its exchange.
    exchange: str = ""  # Its primary exchange, if that is NYSE, NASDAQ, ARCA, AMEX or BATS.


@dataclass(frozen=True)
class FormerSymbol:
    """A symbol that was a company's up to a day. After that it may be anyone's."""

    symbol: str
    until: pd.Timestamp
    ticker: str  # What the market calls that company.


def code_in(text: str) -> str:
    """The CUSIP or ISIN that the text is, or "". An American ISIN gives the CUSIP inside it, so the two compare."""
    code = text.strip().upper()
    if _ISIN.fullmatch(code):
        inside = _CUSIP_IN_ISIN.fullmatch(code)
        return inside[1] if inside else code
    return code if _CUSIP.fullmatch(code) else ""


def code_in_column(cell: str) -> str:
    """The same for a cell in a column of such codes, where a spreadsheet may have dropped the leading zeros."""
    digits = cell.strip().removesuffix(".0")
    without_zeros = digits.isdecimal() and _CUSIP_LENGTH - 3 <= len(digits) < _CUSIP_LENGTH
    return code_in(digits.zfill(_CUSIP_LENGTH) if without_zeros else digits)


def differ(one: Security, other: Security) -> bool:
    """Whether two securities with one symbol are shown to be two: by their exchanges, or by their codes.

    A company gets a new code at a reverse split or a move abroad, so the same name outweighs another code.
    """
    if one.country and other.country and one.country != other.country:
        return True
    comparable = bool(one.code) and len(one.code) == len(other.code)
    return comparable and one.code != other.code and not names_agree(one.name, other.name)


def _tickers_within(text: str) -> list[str]:
    """The parts that may be a ticker, in a text such as "#MSFT", "MSFT see note", "Microsoft MSFT" or "MSFT.MX"."""
    words = re.findall(r"\w[\w./-]*", text)
    if not words:
        return []
    found = [words[0]] if words[0].isupper() or len(words) == 1 else []
    if not text.isupper() and _TICKER_AFTER_NAME.fullmatch(words[-1]):
        found.append(words[-1])
    if suffixed := _UNKNOWN_SUFFIX.fullmatch(words[0]):
        found.append(suffixed[1])
    return found


class Securities:
    """A market's tickers, and all that its sources say of them. The lookups are built when first needed."""

    def __init__(
        self,
        tickers: list[str],
        names: pd.Series,
        listed: Iterable[Security] = (),
        former: Iterable[FormerSymbol] = (),
    ) -> None:
        """`listed` is what files say of these tickers. Where two disagree, the later one holds."""
        self._tickers, self._names, self._listed = tickers, names, tuple(listed)
        self._former: dict[str, list[FormerSymbol]] = defaultdict(list)
        for each in sorted(former, key=lambda each: each.until):
            self._former[key(each.symbol)].append(each)

    def match(self, wanted: Security, day: pd.Timestamp | None = None) -> str | None:
        """The market's ticker for a security that a file of that day lists, or None if it has no such security."""
        symbol, country = apart(wanted.ticker)
        wanted = Security(wanted.ticker, wanted.name, wanted.code or code_in(symbol), country or wanted.country)
        for ticker in self._candidates(wanted, day):
            if ticker and not self._contradicts(wanted, ticker):
                return ticker
        return None

    def priced(self, wanted: Security) -> str | None:
        """The same for a security of today, and only among the stocks that have prices."""
        ticker = self.match(wanted)
        return ticker and self.spelled(ticker)

    def lookalikes(self, wanted: Security) -> list[str]:
        """The tickers that a security which matches none might be after all, by its symbol, code or name."""
        symbol = apart(wanted.ticker)[0]
        found = [self.spelled(symbol), self._by_code.get(wanted.code), *self._by_symbol.get(key(symbol), ())]
        found += [each.ticker for each in self._former.get(key(symbol), ())]
        found += map(self.spelled, _tickers_within(symbol))
        for text in filter(None, {wanted.name, wanted.ticker}):
            found += [ticker for ticker, name in self._name_of.items() if is_named(text, name)]
        return [ticker for ticker in dict.fromkeys(found) if ticker and self.spelled(ticker)]

    def about(self, ticker: str) -> Security:
        """The latest that is known of one of the market's tickers."""
        latest = self._latest.get(ticker, Security(ticker))
        country = apart(ticker)[1] or latest.country
        name = self._name_of.get(ticker, latest.name)
        return replace(latest, name=name, code=latest.code or code_in(ticker), country=country)

    @once
    def spelled(self) -> Finder:
        """Finds a ticker by its spelling alone, as is right for one that a user has typed."""
        return Finder(self._tickers)

    @once
    def company_of(self) -> Companies:
        return Companies(self._tickers, self._names)

    @once
    def is_american(self) -> bool:
        ever_members = set(shipped().spells["ticker"])
        return sum(key(ticker) in ever_members for ticker in self._tickers) > _MOSTLY * len(self._tickers)

    def _candidates(self, wanted: Security, day: pd.Timestamp | None) -> Iterable[str | None]:
        """The tickers that it may be, from the strongest evidence to the weakest."""
        if wanted.code:
            yield self._by_code.get(wanted.code)
        former = self._former.get(key(wanted.ticker), [])
        if owners_then := [each for each in former if day is not None and day <= each.until]:
            yield owners_then[0].ticker
            return
        yield self.spelled(wanted.ticker)
        yield from (each.ticker for each in former if names_agree(wanted.name, self.about(each.ticker).name))
        symbol, named_country = apart(wanted.ticker)
        listings = self._by_symbol.get(key(symbol), [])
        if wanted.country:
            yield from (ticker for ticker in listings if self.about(ticker).country == wanted.country)
        elif len(listings) == 1 and not named_country:
            yield listings[0]

    def _contradicts(self, wanted: Security, ticker: str) -> bool:
        if not (wanted.code or wanted.country):
            return False
        known = self.about(ticker)
        if wanted.country not in ("", US) and not known.country and self.is_american:
            return True
        same_code = self._by_code.get(wanted.code) == ticker if wanted.code else False
        return differ(Security("", country=wanted.country) if same_code else wanted, known)

    @once
    def _latest(self) -> dict[str, Security]:
        latest: dict[str, Security] = {}
        for each in self._listed:
            older = latest.get(each.ticker, each)
            parts = each.name or older.name, each.code or older.code, each.country or older.country
            latest[each.ticker] = Security(each.ticker, *parts, each.exchange or older.exchange)
        return latest

    @once
    def _name_of(self) -> Mapping[str, str]:
        return self._names.dropna().to_dict()

    @once
    def _by_code(self) -> dict[str, str]:
        own = {code_in(ticker): ticker for ticker in self._tickers}
        codes = own | {each.code: each.ticker for each in self._listed}
        codes.pop("", None)
        return codes

    @once
    def _by_symbol(self) -> dict[str, list[str]]:
        """The tickers by their symbol without its exchange."""
        found = defaultdict(list)
        for ticker in self._tickers:
            found[key(apart(ticker)[0])].append(ticker)
        return found
