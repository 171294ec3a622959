"""Matching an account's holdings to a market's stocks, and why one that cannot be matched is set aside."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import repeat
from math import isnan

import numpy as np
import pandas as pd

from tracking.accounts.account import Account
from tracking.common import InputError, some
from tracking.data.companies import names_agree
from tracking.data.exchanges import US
from tracking.data.funds.kinds import Kind, Verdict, kind_of
from tracking.data.funds.table import common_fund
from tracking.data.last_day import is_member
from tracking.data.market import Market
from tracking.data.other_faults import price_fault
from tracking.data.quality import CLOSING_DAYS, idle_days
from tracking.data.securities import Security, code_in
from tracking.data.tickers import Finder, nearest_spellings

HOME_CURRENCY = "USD"
_FAR = 1.4  # Market moves hardly explain two values for one holding that differ by this factor.
_CALL = re.compile(r"(?i)\W*(?:call\W+)?(?P<stock>[a-z]+(?:\d{3}\b|[./][a-z]\b)?)(?!.*(?:\bp(?:ut)?\b|\dp\d))")
_NO_STOCKS = {"etf": "an ETF", "fund": "a fund", "bond": "a bond", "option": "an option", "other": "not a stock"}


@dataclass
class Holding:
    """One of an account's positions, beside what the market knows of it. Numbers are NaN where they are unknown."""

    name: str  # The account's ticker, or a description.
    shares: float
    value: float
    weight: float
    currency: str | None
    kind: str | None
    security: Security  # What the account says of it.
    stock: str | None = None  # The market's ticker.
    at_market: float = np.nan  # The shares times the market's last price.
    other: str | None = None  # Its ticker among the market's others, if it is none of the market's stocks.

    @property
    def disagrees(self) -> bool:
        """Whether the account's value and the market's are too far apart to both be right."""
        return self.value > 0 and not isnan(self.at_market) and not 1 / _FAR <= self.at_market / self.value <= _FAR


def last_prices(market: Market) -> dict[str, float]:
    """Each ticker's latest close, or its adjusted price where closes are unknown. It is NaN if there is neither."""
    unknown = dict.fromkeys(market.returns.columns.tolist(), np.nan)
    if market.prices is None:
        return unknown
    prices = market.prices.to_numpy()
    last_priced = len(prices) - 1 - np.isfinite(prices[::-1]).argmax(axis=0), np.arange(prices.shape[1])
    latest = prices[last_priced]
    if market.closes is not None:
        closes = market.closes.reindex_like(market.prices).to_numpy()[last_priced]
        latest = np.where(np.isnan(closes) | np.isnan(latest), latest, closes)
    return unknown | dict(zip(market.prices.columns.tolist(), latest.tolist(), strict=True))


def holdings_in(account: Account, market: Market) -> list[Holding]:
    positions, prices = account.positions, last_prices(market)
    if positions.empty and account.cash <= 0:
        raise InputError(f"{account.name} holds nothing. Leave it out to start from cash.", "holdings")
    numbers = (positions[column].tolist() for column in ("shares", "value", "weight"))
    texts = (positions[column].to_numpy(object, na_value=None) for column in ("currency", "kind"))
    holdings = [
        Holding(*row) for row in zip(positions.index.tolist(), *numbers, *texts, _securities(positions), strict=True)
    ]
    for each in holdings:
        each.stock = market.securities.priced(each.security)
        each.at_market = each.shares * prices.get(each.stock or "", np.nan)
    if market.others:
        _match_others([each for each in holdings if not each.stock], market.others)
    # A ticker that has no price, value or code is likelier a slip than a holding.
    unmatched = [each for each in holdings if not (each.stock or each.other or each.security.code)]
    if unknown := [each.name for each in unmatched if isnan(each.value) and not _is_known_kind(each)]:
        raise InputError(
            f"{account.name} holds {some(unknown)}, which {market.name} does not have"
            f"{nearest_spellings(unknown[0], prices)}. Correct the spelling, give the holding's value so that it can "
            "be set aside, or add its prices to the data.",
            "holdings",
        )
    return holdings


def _match_others(holdings: list[Holding], others: Market) -> None:
    prices = last_prices(others)
    for each in holdings:
        each.other = None if each.kind == "option" else others.securities.priced(each.security)
        if not (each.other and each.shares > 0):
            continue
        is_fund = verdict_on(each, others).kind is Kind.US_STOCK_FUND
        if not price_fault(others, each.other, is_fund):
            each.at_market = each.shares * prices[each.other]


def verdict_on(each: Holding, others: Market | None) -> Verdict:
    """What kind of holding this is."""
    if each.security.country not in ("", US):
        return Verdict(Kind.FOREIGN_STOCKS, "listed abroad")
    known_as = others.securities.about(each.other).name if others and each.other else ""
    return kind_of(each.name, (each.security.name, known_as), each.kind)


def _is_known_kind(each: Holding) -> bool:
    return each.kind in _NO_STOCKS or common_fund(each.name) is not None


def _securities(positions: pd.DataFrame) -> Iterator[Security]:
    columns = ("name", "code", "country", "currency")
    texts = (positions[name].to_numpy(object, na_value="") if name in positions else repeat("") for name in columns)
    for ticker, name, code, country, currency in zip(positions.index.tolist(), *texts, strict=False):
        yield Security(ticker, name, code, country or (US if currency == HOME_CURRENCY else ""))


def reasons_to_set_aside(holdings: list[Holding], market: Market, currency: str, today: bool) -> dict[str, str]:
    """Why each holding that cannot be managed is set aside."""
    closed = set(market.returns.columns[idle_days(market.returns.to_numpy()) == CLOSING_DAYS])
    shares_are_given = any(each.stock and not isnan(each.shares) for each in holdings)

    def reason(each: Holding) -> str | None:
        if each.kind in _NO_STOCKS:
            return _NO_STOCKS[each.kind]
        if each.shares < 0 or each.value < 0 or each.weight < 0:
            return "a short position"
        if each.currency not in (None, currency):
            return f"in {each.currency}"
        if not each.stock:
            return "not in the data"
        if shares_are_given and isnan(each.shares):
            return "no quantity is given"
        if each.stock in closed:
            return f"closed, as the data has had no new price for it for {CLOSING_DAYS} days or more"
        if _is_namesake(each, market):
            return "it may be another company than the one that had this ticker in the index"
        if each.disagrees and today:
            return "its value is far from shares times the data's price; check for old prices or a split"
        return None

    return {each.name: why for each in holdings if (why := reason(each))}


def currency_of(holdings: list[Holding], account: Account, market: Market) -> str:
    """That of the market's prices. A user's own data does not say, so the holdings that it has must tell."""
    counts = Counter(each.currency for each in holdings if each.currency and each.stock and not each.disagrees)
    likeliest = max(counts, key=lambda name: (counts[name], name == HOME_CURRENCY), default=account.currency)
    if likeliest in (None, HOME_CURRENCY) or account.currency == HOME_CURRENCY or market.simulated:
        return HOME_CURRENCY
    return HOME_CURRENCY if market.securities.is_american else str(likeliest)


def lookalikes_of(aside: Iterable[Holding], own: list[Holding], market: Market) -> dict[str, str]:
    """The stocks that are not held, but that a holding which is set aside might be. To buy one could double it."""
    held = {each.stock for each in own}
    unmatched = [each for each in aside if not each.stock and _may_be_stock(each)]
    found = {stock: each.name for each in unmatched for stock in market.securities.lookalikes(each.security)}
    return {stock: name for stock, name in found.items() if stock not in held}


def is_only_a_code(each: Holding) -> bool:
    return not each.stock and not each.security.name and bool(code_in(each.name)) and _may_be_stock(each)


def _may_be_stock(each: Holding) -> bool:
    """A word such as "note" makes a row a bond, but only a coupon, a date or a code makes that certain."""
    if each.kind == "bond":
        return not (each.security.code or re.search(r"%|\d\d", f"{each.name} {each.security.name}"))
    return each.kind in (None, "stock", "other")


def traded_as(account: Account, market: Market) -> dict[str, str]:
    """The market's ticker for each security that was traded without one, where its code or its name leaves only one."""
    found = {}
    for each in account.tickerless:
        by_code = each.code and market.securities.priced(Security(each.code))
        stocks = [by_code] if by_code else market.securities.lookalikes(each)
        if len(set(map(market.securities.company_of, stocks))) == 1:
            found[each.ticker] = stocks[0]
    return found


def _is_namesake(each: Holding, market: Market) -> bool:
    """Whether a holding that would be sold for having left the index may only have that company's old ticker."""
    members, stock = market.members, str(each.stock)
    if members is None or is_member(market, stock):
        return False
    known = market.securities.about(stock)
    if known.code and known.code == each.security.code:
        return False
    if known.name and each.security.name and not names_agree(known.name, each.security.name):
        return True
    if stock not in members or not members[stock].any():
        return False
    last_member_day = members.index[members[stock].to_numpy()][-1]
    unpriced = market.returns[stock].loc[last_member_day:].isna()
    return bool(unpriced.rolling(CLOSING_DAYS).sum().max() >= CLOSING_DAYS)  # Its prices stopped, and others began.


def covering_calls(holdings: list[Holding], own: list[Holding]) -> list[str]:
    """Selling such a stock would leave its call uncovered."""
    calls = [_CALL.match(each.name) for each in holdings if each.kind == "option" and each.shares < 0]
    find = Finder(str(each.stock) for each in own)
    return list(dict.fromkeys(filter(None, (find(call["stock"]) for call in calls if call))))
