"""What the words in a cell say: a purchase, a sale, a cancellation, cash, or a ticker among other text."""

import re

from tracking.accounts.brokers.columns import CURRENCIES

# English, then German, French, Italian, Spanish and Portuguese, Dutch, the Nordic languages and Polish. Model-labelled.
_BUY = "buy|bought|kauf|achat|acquisto|compra|koop|aankoop|köpt?|kjøpt?|købt?|osto|kupno"
_SELL = "sell|sold|verkauf|vente|vendita|venta|venda|verkoop|sälj|sålt|salg|solgt|myynti|sprzedaż"
_CASH_ABROAD = "bargeld|guthaben|verrechnungskonto|liquidit(?:ät|à|és?)|espèces|contanti|efectivo|liquidez|contanten"

ORDER = re.compile(rf"(?i)(?:market |limit )?(?:{_BUY}|{_SELL}|sale)(?:[ _]to[ _]\w+| short| trade)?")
SALE = re.compile(rf"(?i)\b(?:{_SELL}|sale|sld)\b|^(?:s|stc|sto)$")
PURCHASE = re.compile(rf"(?i)\b(?:{_BUY}|purchased?|bot|reinvest\w*|drip)\b|^(?:b|bto|btc|rei)$")
TRADE_WORD = re.compile(rf"(?i)\b(?:{_BUY}|{_SELL}|sale|purchase|dividend|deposit|reinvest\w*|transfer)\b")
# "Good till cancelled" and "immediate or cancel" only say how long an order stood.
CANCELLATION = re.compile(
    r"(?i)(?<!til[ -])(?<!till[ -])(?<!\bor[ -])cancel"
    r"|\b(?:cxl|bust(?:ed)?|revers(?:al|ed)|void(?:ed)?|storn\w+|ann?ul\w+)\b|\(ca\.\)"
)
NO_TRADE = re.compile(
    r"(?i)\W*(?:transfer|journal|(?:stock |reverse )?split|spin|merger|exchange|conver|expir|distribution|acat|gift"
    r"|receive|deliver|sweep|(?:cash |qualified )?div(?:idend)?(?!.*reinv)|interest|deposit|withdraw|spl$|cdiv$)"
)
_CASH_LABEL = re.compile(
    rf"(?i)(?:(?:{CURRENCIES}|total|net|settled|unsettled|free|core|available|uninvested)[ _])?\$?cash\$?"
    r"(?:[ _]?[&(:,].*|[ _](?:and|balances?|accounts?|positions?|sweep|reserves?|equivalents?|available|investments?"
    rf"|holdings|{CURRENCIES})\b.*)?|u\.?s\.? dollars?|pending activity|money accounts?|(?:margin|credit|debit) balance"
    rf"|settlement fund|cur:\w{{3}}|{_CASH_ABROAD}"
)

_TICKER = r"[A-Z][A-Z0-9]{0,5}(?:[-./][A-Z]{1,2})?"
_MARK = r"(?:[!*†‡§•⚠\ufe0f]|[(\[](?:\d\d?|[!*])[)\]])"  # A sign or a number that points to a footnote.
_STATUS = r"(?i:executed|pending|unsettled|halted|delayed|margin|open orders?)\b"
_FLAGGED = re.compile(
    rf"(?:{_MARK} ?){{0,3}}(?P<ticker>{_TICKER})(?: ?{_MARK}{{1,3}}(?: \D*)?| (?:[-#] )?[(\[]?{_STATUS}\D*| #)?"
)
_IN_BRACKETS = re.compile(rf"(?P<name>.*\S) [(\[](?P<ticker>(?:[A-Z]+: ?)?{_TICKER})[)\]]\W*")
_TICKER_FIRST = re.compile(rf"(?P<ticker>{_TICKER})(?: [-–|] |: | \()(?P<name>[A-Z][^\d()]* [^\d()]+)\)?")
NOT_ORDINARY = re.compile(
    r"(?i)\b(?:pfd|pref\w*|wts?|warrants?|rts?|rights?|units?|notes?|bonds?(?! .*fund)|call|put)\b"
)
_NO_TICKER = re.compile(
    rf"{CURRENCIES}|AD[RS]|ETF|REIT|THE|NEW|DEL?|USA?|UK|ACC|DIST?|INC|RSU|PFD|IRA|CASH|TOTAL|[ABC]"
)


def is_cash_label(text: str) -> bool:
    return bool(_CASH_LABEL.fullmatch(text))


def without_flag(cell: str) -> str:
    """The ticker in a cell such as "MSFT ! Executed Buy" or "*MSFT". Any other cell is returned as it is."""
    flagged = _FLAGGED.fullmatch(cell)
    return flagged["ticker"] if flagged else cell


def has_two_tickers(name: str, ticker: str) -> bool:
    """Whether either part could be the ticker, as in "MSFT (M)", where M may stand for margin."""
    return name != ticker and bool(re.fullmatch(_TICKER, name))


def name_and_ticker(cell: str) -> tuple[str, str] | None:
    """The two parts of a cell such as "Microsoft Corp (MSFT)" or "MSFT - Microsoft Corp"."""
    parts = _IN_BRACKETS.fullmatch(cell)
    if not parts and not NOT_ORDINARY.search(cell):  # A preferred share or an option may start with its stock's ticker.
        parts = _TICKER_FIRST.fullmatch(cell)
    return (parts["name"], parts["ticker"]) if parts and not _NO_TICKER.fullmatch(parts["ticker"]) else None
