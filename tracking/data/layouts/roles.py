"""What a column holds, going by its name. Vendors differ only in these words."""

import re
from functools import lru_cache

# Where a table has several columns for one role, the earlier word wins.
_WORDS = {
    "date": "date dates datetime timestamp observationdate tradedate pricedate datadate caldt dlycaldt mthcaldt "
    "traddt datum fecha data dato 日期 日付 дата",
    "ticker": "ticker tickers symbol symbols tic tickersymbol stocksymbol holdingticker holdingsticker "
    "tckrsymb emittententicker code stock asset instrument financialinstrument",
    "id": "permno",
    "code": "isin isincode cusip identifier",
    "exchange": "exchange primaryexchange listingexchange börse",
    "name": "name security company companyname securityname holding holdings holdingname investmentname description",
    "return": "ret dlyret mthret return returns totalreturn dailyreturn",
    "adjusted": "adjclose adjustedclose closeadj adjusted adjprice adjustedprice totreturnindexgrossdvds",
    "close": "close closelast closeprice closingprice pxlast prc dlyprc mthprc schlusskurs zamkniecie "
    "zamknięcie officialclose closing clspric lastprice",
    "price": "price prices level indexlevel last lastpric kurs zuletzt dernier último ultimo",
    "dividend": "dividends dividend divcash dividendamount exdividend",
    "split": "stocksplits splits split splitfactor splitratio splitcoefficient",
    "other": "open high low volume vol change capitalgains openint per time pxopen pxhigh pxlow "
    "pxvolume eröffn hoch tief ouv plushaut plusbas variation apertura máximo mínimo var "
    "otwarcie najwyzszy najnizszy wolumen opnpric hghpric lwpric",
    "sector": "sector gicssector sectorname gicssectorname trbceconomicsector sektor secteur icbindustry industry "
    "industryname branche industrygroup gicsindustrygroup gicsindustry",
    "weight": "weight weights weighting weightpct portfolioweight allocation ofnetassets ofportfolio "
    "offund offunds ofacct percentofaccount percentofnav gewichtung",
    "shares": "shares sharesheld quantity qty units position",
    "value": "marketvalue mktval currentvalue positionvalue totalvalue marktwert value amount",
    "class": "assetclass assetcategory assettype securitytype anlageklasse",
}
_ROLES = {word: role for role, words in _WORDS.items() for word in words.split()}

_RANKS = {word: rank for rank, word in enumerate(_ROLES)}

TOTAL = r"(?i)^(?:(?:\pL+ |sub-?)?totals?(?: (?:portfolio|account|stocks|equit\pL+|assets|value))?|summe):?$"

# The columns that can stand for a stock's history, best first.
SERIES_ROLES = ("return", "adjusted", "close", "price", "value")

# The roles of the columns that are read beside a stock's prices, keyed by their field in `Panel`.
SIDE_ROLES = {"closes": "close", "dividends": "dividend", "splits": "split"}

_LONGEST_LABEL = 80  # A cell with more characters is a sentence, and is not worth searching.


@lru_cache(maxsize=2**15)  # Each label is looked up several times, and this holds all those of a wide file.
def role_of(label: str) -> str:
    """The role of a column, or "". Case, punctuation and a unit in brackets make no difference."""
    return _ROLES.get(_word(label), "")


def rank_of(label: str) -> int:
    """Of two columns with one role, the one with the lower rank is the better: Close before Last Price."""
    return _RANKS[_word(label)]


def columns_by_role(labels: list[str]) -> dict[str, int]:
    """The best column for each role: Symbol before Stock, Market Value before Amount."""
    ranked = sorted((rank_of(label), j) for j, label in enumerate(labels) if role_of(label))
    return {role_of(labels[j]): j for _, j in reversed(ranked)}


def _word(label: str) -> str:
    return re.sub(r"\(.*\)|\[.*\]|[\W_]", "", label[:_LONGEST_LABEL].casefold())
