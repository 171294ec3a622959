"""Whether a holding is a US stock, a fund of US stocks, or a part of the user's own allocation.

Counting a holding wrongly is far worse than setting it aside, so whatever is in doubt is UNKNOWN.

Returns cannot tell a foreign fund from a fund of small US stocks, so they are not used. A bare ticker is a US stock if
it has been in the S&P 500, the Nasdaq-100 or the Dow.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum
from functools import cache, lru_cache

from tracking.data.exchanges import US, apart
from tracking.data.funds.table import CommonFund, common_fund
from tracking.data.indexes.membership import shipped
from tracking.data.tickers import key

KEPT_VERDICTS = 10_000  # Every build asks about the same holdings, so the answers are kept.


class Kind(StrEnum):
    US_STOCK = "US stock"
    US_STOCK_FUND = "US stock fund"
    FOREIGN_STOCKS = "foreign stocks"
    BONDS = "bonds"
    COMMODITIES = "commodities"  # These include gold and crypto.
    MIXED = "mixed"  # These are balanced, target-date and world funds.
    OTHER = "other"  # These include leveraged, inverse, options income, preferred and money market funds.
    UNKNOWN = "unknown"

    @property
    def is_counted(self) -> bool:
        """Whether a holding of this kind is part of the account that tracks the index."""
        return self in (Kind.US_STOCK, Kind.US_STOCK_FUND)


@dataclass(frozen=True)
class Verdict:
    kind: Kind
    reason: str  # This phrase tells the user what the holding is, and how we know.


def _any_of(words: str) -> re.Pattern[str]:
    """A pattern for any of these whole words. Each is a regular expression, in which _ stands for an optional space."""
    choices = "|".join(words.split()).replace("_", " ?")
    return re.compile(rf"\b(?:{choices})\b")


# These words tell a fund from a company.
_FUND = _any_of(
    r"""ETFS? ETNS? ETP FUNDS? FDS? INDEX INDX IDX PORTFOLIO PORTF PTF ADMIRAL EXCHANGE_TRADED EXCH_TRAD\w* CLOSED_END
    I_SHARES VANGUARD SPDR PROSHARES POWERSHARES DIREXION VANECK GLOBAL_X XTRACKERS KRANESHARES FLEXSHARES AVANTIS DFA
    GRANITESHARES YIELDMAX ROUNDHILL GRAYSCALE BITWISE IPATH PIMCO NUVEEN DIMENSIONAL S&P\d* RUSSELL_\d+ [1-5]X
    TEUCRIUM SIMPLIFY CAMBRIA ALPHA_ARCHITECT SCHWAB_STRATEGIC"""
)
_MAYBE_FUND = _any_of(
    r"""TRUST TR BEN_INT INVESCO SCHWAB FIDELITY BLACKROCK WISDOMTREE JPMORGAN EATON_VANCE COHEN_&_STEERS GABELLI ARK
    SPROTT ABRDN PACER INNOVATOR AMPLIFY CALAMOS DOUBLELINE TEMPLETON WESTERN_ASSET ALPS NEOS INVESTORS INCOME
    MUNI\w* BDC LENDING YIELD HEDGED? STRATEGY TRI_CONT\w*"""
)
_PROPERTY_OR_BANK = _any_of("REALTY RLTY PROPERTY PROPERTIES PPTYS? REIT BANCORP BANCSHARES BANK")
_COMPANY = _any_of(r"INC INCORPORATED CORP CORPORATION CO COMPANY COS COMPANIES COM COMMON CL(?:ASS)?_[ABC] PLC LTD")
_INCORPORATED = _any_of("INC INCORPORATED CORP CORPORATION PLC LTD LIMITED")
_MUTUAL_FUND_SYMBOL = re.compile(r"[A-Z]{4}X")
_MONEY_FUND_SYMBOL = re.compile(r"[A-Z]{3}XX")

# These signs tell what a company's security is.
_DEBT = re.compile(r"\b(?:NOTES?|NTS?|DEBENTURES?|DUE|BONDS? 20\d\d)\b|\d ?%.*(?:\b20\d\d\b|\d/\d)")
_NOT_COMMON = _any_of(r"""PFD PREF PRF PREFERRED_(?:ST\w+|SH\w+|SER\w*|[A-Z]) PREFERRED$ DEP_SHS WARRANTS?
    WTS? RIGHTS CVR ESCROW""")
_PARTNERSHIP = _any_of("L_P UNITS?")
_NOT_COMMON_SYMBOL = re.compile(r"[A-Z]+-(?:PR?-?[A-Z]?|WS|WT|W|RT|U|UN)|[A-Z]{4}[PWU]")
_FOREIGN_FORM = _any_of(
    r"""ADRS? ADS SPONSORED SPONS? UNSPON\w* AMERICAN_DEPOSIT[AO]RY REGISTRY CANADA CANADIAN BARRICK BROOKFIELD
    (?<=\s)(?:S_A|N_V|AG|SE|ASA|AB|A/S|SPA|OYJ|SAB)"""
)
# Many US companies are incorporated abroad, so these mark only those in no US index. Schwab adds the final F.
_OFFSHORE_FORM = _any_of(r"PLC LTD LIMITED ORD ORDINARY (?<=\s)F$")
_FOREIGN_SYMBOL = re.compile(r"[A-Z]{4}[YF]")
# These foreign companies have been in the Nasdaq-100, or are widely held under a name that does not look foreign.
_FOREIGN_COMPANIES = _any_of(
    """ARM ASML AZN BB BIDU CCEP CHKP ERIC FER FMCN INFY JD LBTY[AK] LOGI MICC NBIS NTES PDD QGEN RYAAY SHPG TCOM TEVA
    TRI VIP VOD AEM BABA BCE BMO BNS CCJ CM ENB HMC KGC MFC MUFG NIO NTR RY SE SLF SONY SU TD TM TRP TSM TU WPM XPEV"""
)

# These are names of fund families, legal shells and share classes, which say nothing about what one fund holds.
_FAMILY = _any_of(r"""GLOBAL_X VANGUARD_WORLD_F(?:UN)?DS? DOW_JONES(?!_IND) RUSSELL_INV\w* NEW_YORK_LIFE VALUE_LINE
    (?:SBI|BEN)_INT PREMIUM_CL(?:ASS)?""")
_SHORT_MATURITY = _any_of(r"(?:ULTRA_)?SHORT_(?:TERM|TRM|DUR\w*|MAT\w*) ULTRA_SHORT_(?:INCOME|BOND|MUNI\w*)")

# These signs tell what a fund holds. The first that matches wins, and any outranks a sign of US stocks.
_NOT_US_STOCKS = (
    (_any_of("MONEY MMKT CASH_RESERVES? VALUE_ADVANTAGE"), Verdict(Kind.OTHER, "a money market fund")),
    (
        _any_of(r"[1-5]X \d+X ULTRA\w* ULTRPRO BULL BEAR SHORT SHRT INVERSE LEVERAGED? DAILY DLY PROFUNDS?"),
        Verdict(Kind.OTHER, "a leveraged or inverse fund"),
    ),
    (
        _any_of(
            r"""COVERED COVRD? CALLS? BUY_WRI?TE? PUT_WRITE OPTIONS? OPTN? PREMIUM PREM PRM BUFFER\w* BUF+R? BFR OUTCOME
            OVERWRITE COLLAR YIELD_MAX YIELDBOOST NEOS INNOVATOR VEST \dDTE WEEKLY_PAY ENHANCED ENH\w* PROTECTION TAIL
            HEDGED_EQ\w* (?:MANAGED|DEFINED)_RISK RISK_MANAGED TARGET_(?:INCOME|\d\d) DOWNSIDE CONVEXITY"""
        ),
        Verdict(Kind.OTHER, "a fund that uses options or a similar strategy"),
    ),
    (
        _any_of(r"PREFERRED PFD PREF CONVERTIBLES? CONV"),
        Verdict(Kind.OTHER, "a fund of preferred or convertible shares"),
    ),
    (
        _any_of(r"VIX FUTURES NEUTRAL ARBITRAGE MERGER ALTERNATIVES? MLPS? BDC ETNS? CURRENCYSHARES BULLISH BEARISH"),
        Verdict(Kind.OTHER, "a specialised fund"),
    ),
    (
        _any_of(
            r"""BALANCED BAL ALLOCATION ALLOC RETIREMENT RETIRE RET TARGET TRGT FREEDOM
            LIFE(?:_STRAT|_CYCLE|_PATH|TIME)\w* ASSET_MANAGER
            20[2-7][05](?!.*(?:BOND|BD|TERM)) MULTI_ASSET CONSERVATIVE MODERATE AGGRESSIVE TACTICAL
            AMERICAN_F(?:UN)?DS.*PORT\w* TRENDPILOT MARKETTRACK 90/60 EFFICIENT_CORE STACKED"""
        ),
        Verdict(Kind.MIXED, "a fund that mixes stocks with other assets"),
    ),
    (
        _any_of(
            r"""BONDS? BDS? BND TREAS\w* TRSY TSY BILLS? TIPS MUN MUNI\w* TAX_(?:EXEMPT|FREE) AGGREGATE AGG FIXED CREDIT
            CORPORATE CORP(?!_COM|$) DEBT LOANS? CLO MORTGAGE MTG MBS GNMA GOVT GOVERNMENT FLOATING
            FLTG DURATION MATURITY
            INFLATION HI(?:GH)?_(?:YIELD|YLD)(?!_(?:EQ|DIV)) INV(?:ESTMENT)?_GRA?DE? TOTAL_RETURN IBONDS BULLETSHARES"""
        ),
        Verdict(Kind.BONDS, "a bond fund"),
    ),
    (
        _any_of(
            r"""GOLD SILVER PLATINUM PALLADIUM COPPER URANIUM PRECIOUS METALS? COMMODIT\w* CMDTY AGRICULTURE CRUDE
            OIL(?!_(?:&|AND|SERV|GAS|EQUIP)) NAT(?:URAL|L)?_GAS GASOLINE BITCOIN BTC ETHER ETHEREUM SOLANA XRP
            CRYPTO\w* CORN WHEAT SOYBEANS? DB"""
        ),
        Verdict(Kind.COMMODITIES, "a fund tied to commodities or crypto"),
    ),
    (
        _any_of(
            r"""INTERNATIONAL INTERNATL INTL INT'L INTRNL INT FOREIGN OVERSEAS (?:EX|NON)_USA? EAFE EMERGING EMERG EMRG
            EMG EMNG EM DEVELOPED DEVELOPING DEV FRONTIER EURO\w* EUPAC STOXX ASIA\w* PACIFIC LATIN AFRICA NORDIC ADR
            JAPAN\w* JPN CHINA INDIA BRAZIL CANADA MEXICO GERMANY FRANCE ITALY SPAIN UNITED_KINGDOM UK SWITZERLAND
            AUSTRALIA KOREA TAIWAN HONG_KONG SINGAPORE VIETNAM INDONESIA ISRAEL ARGENTINA CHILE SAUDI TURKEY POLAND
            EMER TSX"""
        ),
        Verdict(Kind.FOREIGN_STOCKS, "a fund of foreign stocks"),
    ),
    (
        _any_of(r"\w*WORLD\w* WRLD WLD GLOBAL GLOBL GLBL? GBL ACWI ALL_COUNTRY"),
        Verdict(Kind.MIXED, "a fund of stocks from around the world"),
    ),
)
# A fund of stocks may pay an income by writing options or by holding bonds, and an MSCI or FTSE index may be foreign.
_INCOME = _any_of(r"(?<!EQUITY\s)(?<!GROWTH\s&\s)(?<!GROWTH\sAND\s)INCOME INCM")
_WORLD_INDEX = _any_of("MSCI FTSE")
_AMERICAN = _any_of("US USA")
_US_STOCKS = _any_of(
    r"""S&P_(?:100|400|500|600|1500) 500_(?:INDEX|IDX) RUSS?(?:ELL)?_[123]000 NASDAQ_(?:100|COMPOSITE) QQQ
    DOW_JONES_IND\w* TOTAL_(?:STOCK|STK) (?:TOTAL|BROAD|EXTENDED)_(?:MARKET|MKT) USA?\s.*(?:EQUITY|EQTY?|STOCKS?)
    MSCI_USA (?:MEGA|LARGE|LRG|LG|MID|SMALL|SML|SM|MICRO)_CA?P BLUE_CHIP GROWTH GRWTH GRW VALUE VAL DIVIDENDS? DIV DIVID
    EQUITY_INCOME TECHNOLOGY SOFTWARE SEMICONDUCTORS? HEALTH_CARE BIOTECH\w* PHARMACEUTICALS? FINANCIALS? BANKS?
    INSURANCE (?<!CLEAN\s)ENERGY UTILITIES INDUSTRIALS? MATERIALS CONSUMER RETAIL HOMEBUILDERS AEROSPACE TRANSPORTATION
    COMMUNICATION REAL_ESTATE REIT"""
)

_UNKNOWN = Verdict(Kind.UNKNOWN, "we cannot tell what it holds")
_TABLE_REASONS = {
    Kind.US_STOCK_FUND: "an actively managed fund of US stocks",
    Kind.FOREIGN_STOCKS: "a fund of foreign stocks",
    Kind.BONDS: "a bond fund",
    Kind.COMMODITIES: "a fund of commodities or crypto",
    Kind.MIXED: "a fund that mixes US stocks with bonds or foreign stocks",
    Kind.OTHER: "a leveraged, inverse, options, preferred or money market fund",
}


def kind_of(ticker: str, descriptions: Iterable[str] = (), stated: str | None = None) -> Verdict:
    """What a holding is, from the table of common funds or else from its descriptions.

    `descriptions` are the broker's and Yahoo's, and any may be empty. `stated` is the broker's class: "stock", "etf",
    "fund", "bond", "option", "other" or None.
    """
    texts = [descriptions] if isinstance(descriptions, str) else descriptions
    return _verdict(ticker, tuple(texts), stated)


@lru_cache(KEPT_VERDICTS)
def _verdict(ticker: str, descriptions: tuple[str, ...], stated: str | None) -> Verdict:
    if stated == "option":
        return Verdict(Kind.OTHER, "an option, going by your broker's file")
    symbol = key(ticker)
    texts = [_plain(description) for description in descriptions]
    # Where a source has no description, it often repeats the ticker.
    texts = [text for text in texts if text not in ("", _plain(symbol))]
    fund = common_fund(ticker)
    if fund is not None and not any(_contradicts(text, fund) for text in texts):
        return _from_table(fund)
    verdict = _from_descriptions(ticker, texts, stated)
    if stated == "bond" and (verdict.kind.is_counted or verdict.kind is Kind.UNKNOWN):
        return Verdict(Kind.BONDS, "a bond or a bond fund, going by your broker's file")
    if stated == "other" and (verdict.kind.is_counted or verdict.kind is Kind.UNKNOWN):
        return Verdict(Kind.OTHER, "not an ordinary stock or fund, going by your broker's file")
    return verdict


def _plain(description: str) -> str:
    """The description in capitals, with single spaces for its punctuation. "U.S." becomes "US"."""
    without_stops = description.upper().replace(".COM", " COM").replace(".", "")
    words = re.findall(r"[A-Z0-9&%/']+", without_stops)
    return re.sub(r"\bU S\b", "US", " ".join(words))


def _contradicts(text: str, fund: CommonFund) -> bool:
    """Whether the description is plainly of something else, as when a ticker has been reused."""
    name = _plain(fund.name)
    if _INCORPORATED.search(text) and not _FUND.search(text):
        shared_words = set(name.split()) & set(text.split())
        return not shared_words and not _MAYBE_FUND.search(text) and not _MUTUAL_FUND_SYMBOL.fullmatch(fund.ticker)
    return Kind(fund.kind).is_counted and _other_than_us_stocks(text) is not None


def _from_table(fund: CommonFund) -> Verdict:
    kind = Kind(fund.kind)
    if kind is Kind.US_STOCK_FUND and fund.index:
        return Verdict(kind, f"a fund of US stocks that follows the {fund.index} index")
    return Verdict(kind, _TABLE_REASONS[kind])


def _from_descriptions(ticker: str, texts: list[str], stated: str | None) -> Verdict:
    symbol = key(ticker)
    text = " ; ".join(texts)
    _, country = apart(ticker.strip())
    if country not in ("", US):
        return Verdict(Kind.FOREIGN_STOCKS, "listed on a foreign exchange")
    if _MONEY_FUND_SYMBOL.fullmatch(symbol):
        return Verdict(Kind.OTHER, "a money market fund, going by its ticker")
    if _is_fund(symbol, text, stated):
        return _of_fund(text)
    return _of_company(symbol, texts, stated)


def _is_fund(symbol: str, text: str, stated: str | None) -> bool:
    if stated in ("etf", "fund") or _MUTUAL_FUND_SYMBOL.fullmatch(symbol):
        return True
    # Such companies as S&P Global, Invesco and Northern Trust have a fund's words in their names.
    return symbol not in _members().present and bool(_FUND.search(text))


def _other_than_us_stocks(text: str) -> Verdict | None:
    """What a fund holds, if its description has any sign of something besides US stocks."""
    without_family = _FAMILY.sub("", text)
    # A short maturity is a sign of bonds, and not of selling short.
    holdings = _SHORT_MATURITY.sub("BOND", without_family)
    for signs, verdict in _NOT_US_STOCKS:
        if signs.search(holdings):
            return Verdict(verdict.kind, f"{verdict.reason}, going by its description")
    return None


def _of_fund(text: str) -> Verdict:
    if verdict := _other_than_us_stocks(text):
        return verdict
    may_be_foreign = _WORLD_INDEX.search(text) and not _AMERICAN.search(text)
    if may_be_foreign or _INCOME.search(text):
        return _UNKNOWN
    if _US_STOCKS.search(_FAMILY.sub("", text)):
        return Verdict(Kind.US_STOCK_FUND, "a fund of US stocks, going by its description")
    return _UNKNOWN


def _of_company(symbol: str, texts: list[str], stated: str | None) -> Verdict:
    text = " ; ".join(texts)
    members = _members()
    if _NOT_COMMON_SYMBOL.fullmatch(symbol) or any(_NOT_COMMON.search(one) for one in texts):
        return Verdict(Kind.OTHER, "a preferred share, a warrant or the like, going by its ticker or description")
    if _DEBT.search(text):
        return Verdict(Kind.BONDS, "a bond, going by its description")
    if _is_foreign(symbol, texts):
        return Verdict(Kind.FOREIGN_STOCKS, "a foreign company's stock, going by its ticker or description")
    if symbol in members.present or (symbol in members.ever and not texts):
        return Verdict(Kind.US_STOCK, "a stock that is or was in a major US index")
    if _PARTNERSHIP.search(text):
        return _other_than_us_stocks(text) or _UNKNOWN
    is_former_member = symbol in members.ever and _INCORPORATED.search(text)
    if _MAYBE_FUND.search(text) and not _PROPERTY_OR_BANK.search(text) and not is_former_member:
        return _other_than_us_stocks(text) or _UNKNOWN
    if _COMPANY.search(text):
        return Verdict(Kind.US_STOCK, "a US company's stock, going by its description")
    # Many brokers class funds as stocks, so the class is believed only if the name does not read like a fund's.
    if stated == "stock" and texts and _other_than_us_stocks(text) is None:
        return Verdict(Kind.US_STOCK, "a US company's stock, going by your broker's file")
    return _UNKNOWN


def _is_foreign(symbol: str, texts: list[str]) -> bool:
    members = _members()
    if symbol in members.sp500:  # The S&P 500 admits only US companies, wherever they are incorporated.
        return False
    if _FOREIGN_COMPANIES.fullmatch(symbol) or _FOREIGN_SYMBOL.fullmatch(symbol):
        return True
    if any(_FOREIGN_FORM.search(text) for text in texts):
        return True
    return symbol not in members.ever and any(_OFFSHORE_FORM.search(text) for text in texts)


@dataclass(frozen=True)
class _Members:
    sp500: frozenset[str]  # These are in the S&P 500 now.
    present: frozenset[str]  # These are in a shipped index now.
    ever: frozenset[str]  # These are in one now, or once were.


@cache
def _members() -> _Members:
    indexes = {name: shipped(name) for name in ("sp500", "nasdaq100", "dow")}
    present: set[str] = set()
    ever: set[str] = set()
    for index in indexes.values():
        present.update(map(key, index.present["ticker"]))
        ever.update(map(key, index.spells["symbol"].dropna()))
        ever.update(map(key, index.renames))
    sp500 = frozenset(map(key, indexes["sp500"].present["ticker"]))
    return _Members(sp500, frozenset(present), frozenset(ever))
