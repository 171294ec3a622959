"""The indexes that can be fetched by name."""

import re
from dataclasses import dataclass

from tracking.common import InputError

_ISHARES_IVV = "https://www.ishares.com/us/products/239726/ishares-core-sp-500-etf/latest-holdings.csv"
_SSGA = "https://www.ssga.com/library-content/products/fund-data/etfs/us/holdings-daily-us-en-{}.xlsx"


@dataclass(frozen=True)
class NamedIndex:
    title: str
    symbol: str  # Yahoo's symbol for a series that includes dividends
    holdings: tuple[tuple[str, str], ...] = ()  # (fund, address of its holdings file), best first


INDEXES = {
    "sp500": NamedIndex("S&P 500", "^SP500TR", (("IVV", _ISHARES_IVV), ("SPY", _SSGA.format("spy")))),
    "nasdaq100": NamedIndex("Nasdaq-100", "QQQ"),  # Invesco blocks scripts, so there is no holdings file.
    "dow": NamedIndex("Dow", "DIA", (("DIA", _SSGA.format("dia")),)),
}
WITHOUT_DIVIDENDS = frozenset({"^GSPC", "^SPX", "^NDX", "^IXIC", "^DJI", "^RUT", "^RUI", "^RUA", "^OEX", "^MID"})


def index_name(text: object) -> str:
    """The key in `INDEXES`, however it is capitalised or punctuated."""
    name = re.sub(r"[\W_]", "", str(text)).lower()
    if name not in INDEXES:
        raise InputError(
            f"There is no index named {text!r}. Choose one of {', '.join(INDEXES)}, or give a fund's holdings file "
            "and its symbol.",
            "name",
            in_code="Pass fund (--fund) and index (--index).",
        )
    return name
