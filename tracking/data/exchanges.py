"""In which country a security is listed, as vendors write it into a ticker or a column of exchanges."""

import re

US = "US"

# For each country: the suffixes of Yahoo and Reuters, Bloomberg's codes, and the codes and places of its exchanges.
# The US comes last, so that "Nasdaq Stockholm" is found in Sweden.
_EXCHANGES = {
    "AU": ("AX", "AU AT", "XASX ASX"),
    "BE": ("BR", "BB", "XBRU BRUSSELS"),
    "CA": ("TO", "CN CT", "XTSE TSX TORONTO"),
    "CH": ("SW", "SW SE", "XSWX SWX EBS SWISS"),
    "DE": ("DE F", "GY GR", "XETR XFRA ETR FRA IBIS XETRA FRANKFURT"),
    "DK": ("CO", "DC", "XCSE CPH COPENHAGEN"),
    "ES": ("MC", "SM SQ", "XMAD BME MADRID"),
    "FI": ("HE", "FH", "XHEL HEL HELSINKI"),
    "FR": ("PA", "FP", "XPAR EPA SBF PARIS"),
    "GB": ("L", "LN", "XLON LON LSE LONDON"),
    "HK": ("HK", "HK", "XHKG HKG SEHK HONG"),
    "IN": ("NS BO", "IN IS IB", "XNSE XBOM NSE BOM INDIA"),
    "IT": ("MI", "IM", "XMIL BIT MILAN ITALIANA"),
    "JP": ("T", "JP JT", "XTKS TYO TOKYO"),
    "NL": ("AS", "NA", "XAMS AMS AEB AMSTERDAM"),
    "NO": ("OL", "NO", "XOSL OSL OSLO"),
    "SE": ("ST", "SS", "XSTO STO STOCKHOLM NORDIC"),
    US: ("US O OQ N", "US UN UW UQ UA UP UR", "US XNAS XNYS XASE ARCX BATS NASDAQ NYSE NYSEARCA ARCA AMEX CBOE YORK"),
}
# The American exchanges as brokers name them, each with its codes, Yahoo's among them, and the words in its names.
# NYSE comes last, so that "NYSE Arca" is found as ARCA.
_AMERICAN = {
    "NASDAQ": "XNAS NMS NGM NCM NASDAQ",
    "ARCA": "ARCX PCX ARCA NYSEARCA",
    "AMEX": "XASE ASE AMEX MKT AMERICAN",
    "BATS": "BTS BATS BZX",
    "NYSE": "XNYS NYQ NYSE YORK",
}
_BY_SUFFIX, _BY_BLOOMBERG, _BY_NAME = (
    {word: country for country, lists in _EXCHANGES.items() for word in lists[kind].split()} for kind in range(3)
)
_SYMBOL = r"(?P<symbol>[\w&./^-]+?(?: [A-Z])?)"
_FORMS = [
    (re.compile(form, re.IGNORECASE), countries)
    for form, countries in (
        (rf"{_SYMBOL}\.(?P<exchange>[A-Z]{{1,4}})", _BY_SUFFIX | _BY_NAME),  # AAPL.O, VOD.L, AAPL.XNAS
        (r"(?P<symbol>[A-Z]{4,5})\.(?P<exchange>K)", {"K": US}),  # ABBV.K. After a shorter symbol, K may be a class.
        (rf"{_SYMBOL} (?P<exchange>[A-Z]{{2}})(?: Equity)?", _BY_BLOOMBERG),  # AAPL UW Equity
        (rf"{_SYMBOL}(?:-|_)(?P<exchange>US)(?:_EQ)?", _BY_NAME),  # AAPL-US, AAPL_US_EQ
        (rf"(?P<exchange>[A-Z]+): ?{_SYMBOL}", _BY_NAME),  # NASDAQ:AAPL
        (rf"{_SYMBOL}:(?P<exchange>[A-Z]+)", _BY_BLOOMBERG | _BY_NAME),  # AAPL:xnas
    )
]


def apart(ticker: str) -> tuple[str, str]:
    """The symbol without its exchange, and that exchange's country. The country is "" if the ticker names none."""
    if not ticker.isalnum():
        for form, countries in _FORMS:
            if (parts := form.fullmatch(ticker)) and parts["exchange"].upper() in countries:
                return parts["symbol"], countries[parts["exchange"].upper()]
    return ticker, ""


def country_of(exchange: str) -> str:
    """The country of an exchange that is given by its name or code, or "" if it is not known."""
    words = set(re.findall(r"\w+", exchange.upper()))
    return next((country for word, country in _BY_NAME.items() if word in words), "")


def american_exchange(exchange: str) -> str:
    """NYSE, NASDAQ, ARCA, AMEX or BATS, for an exchange that is given by its name or code. Any other gives nothing."""
    words = set(re.findall(r"[\w-]+", exchange.upper()))
    if country_of(exchange) not in ("", US) or words & {"EURONEXT", "OMX"}:
        return ""
    return next((name for name, own in _AMERICAN.items() if words.intersection(own.split())), "")
