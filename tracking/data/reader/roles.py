"""What a column holds, going by its name. Vendors differ only in these words."""

import re
from functools import lru_cache

_WORDS = {
    "date": "date dates datetime timestamp observationdate tradedate pricedate datadate caldt dlycaldt mthcaldt "
    "datum fecha data dato 日期 日付 дата",
    "ticker": "ticker tickers symbol symbols tic tickersymbol stocksymbol holdingticker code stock asset instrument",
    "id": "permno",
    "name": "name security company companyname securityname holding holdingname description",
    "return": "ret dlyret mthret return returns totalreturn dailyreturn",
    "adjusted": "adjclose adjustedclose closeadj adjusted adjprice adjustedprice totreturnindexgrossdvds",
    "close": "close closelast closeprice closingprice pxlast lastprice prc dlyprc mthprc schlusskurs",
    "price": "price prices last kurs zuletzt dernier último ultimo",
    "other": "open high low volume vol change dividends stocksplits capitalgains openint per time pxopen pxhigh pxlow "
    "pxvolume eröffn hoch tief ouv plushaut plusbas variation apertura máximo mínimo var",
    "sector": "sector gicssector sectorname sektor secteur",
    "weight": "weight weights weighting weightpct portfolioweight allocation ofnetassets ofportfolio",
    "shares": "shares sharesheld quantity qty units position",
    "value": "value marketvalue currentvalue amount",
    "class": "assetclass",
}
_ROLES = {word: role for role, words in _WORDS.items() for word in words.split()}

TOTAL = r"(?i)^(?:(?:grand |account )?totals?|summe):?$"

# The columns that can stand for a stock's history, best first.
SERIES_ROLES = ("return", "adjusted", "close", "price", "value")


@lru_cache(maxsize=4096)
def role_of(label: str) -> str:
    """The role of a column, or "". Case, punctuation and a unit in brackets make no difference."""
    return _ROLES.get(re.sub(r"\(.*\)|\[.*\]|[\W_]", "", label[:80].casefold()), "")
