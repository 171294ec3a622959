"""What a row is about: cash, a stock or something else."""

import re
from math import isclose, isnan

from tracking.accounts.brokers.columns import CURRENCIES
from tracking.accounts.brokers.rows import Row
from tracking.accounts.brokers.words import is_cash_label
from tracking.data.securities import code_in

CASH = "cash"
SHARE_KINDS = ("", "stock", "etf", "fund")  # These are counted in shares. "" means that the file gives no kind.

# The first that matches an asset class or a section's heading wins: an equity option is an option.
_CLASSES = {
    "option": r"\boptions?\b|^f?opt$|^(?:calls?|puts?)$",
    "other": r"futures?|^fut$|forex|^fx$|crypto|warrant|^war$|\brights?\b|\bcfds?\b|preferred|commodit|annuit|"
    r"alternative|structured|^other",
    "etf": r"\bet[fnp]s?\b|exchange.traded|closed.end",
    "bond": r"\bbonds?\b|fixed.income|treasur|\bbills?\b|\bcds?\b|certificates? of dep|municipal|\bdebt\b",
    CASH: r"cash|money.market|geldmarkt|core account|sweep|^balances$|^currency$",
    "fund": r"\bfunds?\b|^mf$",
    "stock": r"\bstocks?\b|equit|^stk$|^eq$|^shares?$|common|\badrs?\b|\breits?\b|aktie",
}
_SYMBOL = re.compile(r"\^?\w{1,12}(?:[-./:][A-Za-z]{1,4}| [A-Za-z]{1,2}){0,2}(?: Equity)?")
_HEADING = re.compile(
    r"(?:(?:and|us|common|preferred|mutual|corporate|government|other|core account|stocks?|equit\w+|options|bonds|funds"
    r"|etfs|etps|fixed income|cash|balances|equivalents|money market|futures|treasuries|cds|exchange traded"
    r"|closed end|products|securities|investments|positions|holdings|alternatives|crypto\w*) ?)+"
)
_OPTION_SYMBOL = re.compile(r"(?i)\d{6} ?[CP] ?\d|\d.* [\d.]+ [CP]$|\d [CP] [\d.]+$")
_OPTION_WORDS = re.compile(
    r"(?i)\d.*\b(?:call|put)$|\b(?:call|put)\b.*(?:\$ ?\d|\d/\d|\d \d)|\d \$?[\d.]+ (?:call|put)\b"
)
_COUPON = re.compile(r"(?i)\d ?%.*(?:\b20\d\d\b|\d/\d|\bdue\b)")
_BOND_WORDS = re.compile(r"(?i)\b(?:treas\w*|t-?bills?|bills?|notes?|bonds?|cd|debentures?)\b")
_TREASURY = ("9127", "9128")  # The CUSIPs of US Treasury bills, notes and bonds start so.
_CASH_FUND = re.compile(r"(?i)money.(?:market|mkt|fund)|\bsweep\b|\b(?:bank|direct|insured) deposit|\bcash reserves\b")
_MONEY_FUND_SYMBOL = re.compile(r"[A-Z]{3}XX|\w+\*\*")  # XX ends a money market fund's ticker; ** marks a sweep
_SWEEP = re.compile(r"(?i)\*\*|\bsweep\b|\bcore\b|settlement fund|\bdeposit")
_NOT_FREE_TO_SELL = re.compile(r"(?i)\b(?:(?:un|non|not)[ -]?vested|rsus?|restricted|pledged)\b")
_PAR_TOLERANCE = 1e-3  # A unit of cash is priced at 1 within this tolerance, unlike a bill or a money market ETF.


def is_symbol(text: str) -> bool:
    """Whether the text has the shape of a stock's ticker."""
    return bool(_SYMBOL.fullmatch(text)) and not code_in(text) and not _OPTION_SYMBOL.search(text)


def kind_of_class(text: str) -> str:
    """The kind that an asset class or a heading stands for, or ""."""
    words = text.casefold().replace("_", " ").rstrip(".")
    if re.search(r"(?:stocks?|equities) ?(?:and|&|/|,)", words):  # A class such as "Stocks & ETFs" is mixed.
        return ""
    return next((kind for kind, pattern in _CLASSES.items() if re.search(pattern, words)), "")


def kind_of_heading(cells: list[str]) -> str:
    """The kind that a heading such as Mutual Funds stands for. An account's name, such as College Fund, gives ""."""
    words = [cell for cell in cells if cell]
    is_heading = len(words) == 1 and _HEADING.fullmatch(" ".join(re.findall(r"\w+", words[0].casefold())))
    return kind_of_class(words[0]) if is_heading else ""


def is_money_fund(ticker: str, name: str) -> bool:
    """Whether a row of cash is a fund that the file does not mark as the account's sweep."""
    is_fund = _MONEY_FUND_SYMBOL.fullmatch(ticker) or (is_symbol(ticker) and _CASH_FUND.search(name))
    return bool(is_fund) and not is_cash_label(ticker) and not _SWEEP.search(f"{ticker} {name}")


def kind_of(row: Row, section: str = "") -> str:
    """CASH, one of the account's KINDS, or "" for a security of which the file says no more."""
    told = kind_of_class(row.asset_class) or section
    if _is_option(row) or told == "option":
        return "option"
    if any(_NOT_FREE_TO_SELL.search(text) for text in (row.name, row.flagged, row.asset_class, row.type)):
        return "other"
    if _is_cash(row, told):
        return CASH
    if told == "bond" or (not is_symbol(row.ticker) and _is_bond(row)):
        return "etf" if re.search(r"\bETF\b", row.name) else "bond"
    if told in (CASH, "other") or _COUPON.search(row.name) or row.ticker.startswith("/"):
        return "other"
    if re.search(r"(?i)\bETF\b", row.name):
        return "etf"
    if re.fullmatch(r"[A-Z]{4}X", row.ticker) and re.search(r"(?i)\b(?:fund|fd|index|admiral)\b", row.name):
        return "fund"
    return told


def _is_option(row: Row) -> bool:
    has_terms = bool(re.search("[1-9]", row.strike)) or row.right.upper() in ("C", "P", "CALL", "PUT")
    texts = [text for text in (row.ticker, row.name) if not _COUPON.search(text)]  # a bond may have a call date
    return has_terms or any(_OPTION_SYMBOL.search(text) or _OPTION_WORDS.search(text) for text in texts)


def _is_bond(row: Row) -> bool:
    text = f"{row.ticker} {row.name}"
    is_fund = re.search(r"(?i)\b(?:fund|index|trust|pool)\b", text)
    is_treasury = row.security.code.startswith(_TREASURY)
    return is_treasury or bool(_COUPON.search(text) or (_BOND_WORDS.search(text) and not is_fund))


def _is_cash(row: Row, told: str) -> bool:
    unit = row.value / row.shares if row.shares and not isnan(row.value / row.shares) else row.price
    at_par = isclose(unit, 1, rel_tol=_PAR_TOLERANCE)
    no_units = isnan(row.shares) or row.shares == 0
    if not (at_par or no_units or isnan(unit) or unit == 0):
        return False
    if row.ticker.upper() == "CASH":  # CASH is also a bank's ticker.
        return at_par or not row.name or bool(re.search(r"(?i)cash|dollar|money|sweep|balance", row.name))
    if is_cash_label(row.ticker) or _MONEY_FUND_SYMBOL.fullmatch(row.ticker):
        return True
    if _CASH_FUND.search(row.name) or _CASH_FUND.search(row.ticker):
        return True
    is_currency = bool(re.fullmatch(CURRENCIES, row.ticker))
    if is_cash_label(row.name) and (at_par or is_currency or not is_symbol(row.ticker)):
        return True
    classed_as_cash = CASH in (told, kind_of_class(row.sector))
    if classed_as_cash and not _is_bond(row):
        only_money = no_units and isnan(unit) and kind_of_class(row.asset_class or row.sector) == CASH
        return at_par or is_currency or only_money or not row.ticker
    return is_currency and at_par
