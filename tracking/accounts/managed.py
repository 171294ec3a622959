"""The part of an account that a market lets us manage, and what is set aside."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import repeat
from math import isnan

import numpy as np
import pandas as pd

from tracking.accounts.account import Account
from tracking.accounts.holdings import sums_to_a_whole
from tracking.accounts.splits import SplitCheck, after_splits, check_splits
from tracking.common import InputError, Notice, act, label, note, some
from tracking.data.companies import names_agree
from tracking.data.exchanges import US
from tracking.data.market import Market
from tracking.data.quality import CLOSING_DAYS, idle_days
from tracking.data.securities import Security, code_in
from tracking.data.tickers import Finder, nearest_spellings

HOME_CURRENCY = "USD"
_FAR = 1.4  # Market moves hardly explain two values for one holding that differ by this factor.
_OVERDRAFT = 0.05  # A debt of up to this share of the stocks is an accident. A larger one is a margin loan.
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

    @property
    def disagrees(self) -> bool:
        """Whether the account's value and the market's are too far apart to both be right."""
        return self.value > 0 and not isnan(self.at_market) and not 1 / _FAR <= self.at_market / self.value <= _FAR


@dataclass(frozen=True, eq=False)
class Managed:
    """Tickers are in the market's spelling. The default is an empty account."""

    values: dict[str, float] = field(default_factory=dict)  # At the market's last prices.
    shares: dict[str, float] = field(default_factory=dict)  # Of the stocks for which they were given.
    cash: float = 0.0  # This includes the proceeds of `sales`. It is negative by any debt that is to be paid back.
    in_money: bool = True  # If not, the values and the cash are weights.
    set_aside: dict[str, tuple[float, str]] = field(default_factory=dict)  # Each one's value, and the reason.
    sales: tuple[Holding, ...] = ()  # Those that would be set aside, but that the user chose to sell.
    spellings: dict[str, str] = field(default_factory=dict)  # The market's ticker for each of the account's.
    untouchable: tuple[str, ...] = ()  # The market's stocks that are set aside in some form, or cover a call.
    borrowed: float = 0.0
    account: Account | None = None  # In the shares of today, if a stock has split since its files were exported.
    odd_costs: tuple[str, ...] = ()  # The stocks with a cost that is far from their price on that day.
    worth_aside: float = 0.0  # Of all that is set aside. It is NaN if a value is unknown, or in another currency.
    reading: tuple[Notice, ...] = ()  # How the holdings were taken.
    notices: tuple[Notice, ...] = ()

    @property
    def worth(self) -> float:
        return sum(self.values.values()) + self.cash

    def weights(self) -> dict[str, float]:
        worth = self.worth or 1.0
        return {ticker: value / worth for ticker, value in self.values.items()}

    def set_aside_table(self) -> pd.DataFrame:
        values, reasons = ([each[part] for each in self.set_aside.values()] for part in (0, 1))
        columns = {"value": np.array(values, dtype=float), "reason": pd.array(reasons, "str")}
        return pd.DataFrame(columns, pd.Index(list(self.set_aside), dtype="str", name="ticker"))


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


def manage(
    account: Account, market: Market, sell: Sequence[str] = (), today: bool = True, deposit: float | None = None
) -> Managed:
    """Split the account. Holdings in `sell` are not set aside, but sold at the account's own price.

    Unless the market is of `today`, prices that differ from the account's are to be expected. Borrowed money is
    paid back only if a `deposit` is given, which may be 0.
    """
    holdings = _holdings(account, market)
    splits = _split_check(account, holdings, market, today)
    if splits.of_lots:
        account = after_splits(account, splits)
        holdings = _holdings(account, market)
    currency = _currency(holdings, account, market)
    reasons = splits.in_doubt | _reasons(holdings, market, currency, today)
    own = [each for each in holdings if each.name not in reasons]
    aside = {each.name: each for each in holdings if each.name in reasons}
    values = [each.value if isnan(each.at_market) else each.at_market for each in own]
    in_money = not np.isnan(values).any()
    cash, notices = account.cash, [act("text", text=warning) for warning in account.warnings]
    if not in_money:
        values = _weights(own, account.name, market)
        if not sums_to_a_whole(total := float(np.nansum([each.weight for each in holdings])) + cash):
            notices.append(act("weights_scaled", account=account.name, total=total))
    elif "CASH" in aside and isnan(aside["CASH"].value) and (weight := np.nansum([h.weight for h in own])) > 0:
        cash += float(sum(values) * aside.pop("CASH").weight / weight)  # It was given only as a weight.

    for each in aside.values():
        each.value = each.at_market if isnan(each.value) else each.value
    sales = _sales(aside, sell, currency)
    set_aside = {name: (each.value, reasons[name]) for name, each in aside.items() if each not in sales}
    foreign = account.currency not in (None, currency)
    loan = max(-cash, 0.0)
    if cash and foreign:
        set_aside["Cash"], cash = (cash, f"in {account.currency}"), 0.0
    elif loan:
        repaid = _repaid(loan, sum(values), deposit) if in_money and deposit is not None else 0.0
        loan, cash = loan - repaid, -repaid
        if repaid:
            notices.append(note("repays", amount=repaid))
        if loan:
            set_aside["Cash"] = -loan, "borrowed money, which is neither added to nor paid back"

    abroad = (foreign and account.cash) or any(each.currency not in (None, currency) for each in aside.values())

    if applied := {name: ratio for name, ratio in splits.of_lots.items() if ratio != 1}:
        notices.append(note("splits_applied", applied, ratios=applied))
    if doubted := [name for name in splits.in_doubt if name in set_aside]:
        notices.append(act("may_have_split", doubted))
    if covering := _covering_calls(holdings, own):
        notices.append(note("cover_calls", covering))
    if lookalikes := _lookalikes((each for each in aside.values() if each not in sales), own, market):
        notices.append(act("lookalikes", lookalikes, holdings=lookalikes))
    if nameless := [name for name in set_aside if name in aside and _is_only_a_code(aside[name])]:
        notices.append(act("only_a_code", nameless))
    if currency != HOME_CURRENCY:
        notices.append(act("currency_assumed", currency=currency))
    if odd := [each.name for each in own if each.disagrees]:
        notices.append(act("values_disagree", odd, account=account.name))
    if set_aside:
        told = {name: why if isnan(value) else f"{value:,.2f}, {why}" for name, (value, why) in set_aside.items()}
        notices.append(note("set_aside", set_aside, holdings=told))
    if any(each.shares < 0 for each in aside.values()):
        notices.append(act("cash_against_shorts"))
    return Managed(
        account=account,
        odd_costs=tuple(str(each.stock) for each in own if each.name in splits.odd_costs),
        values=_by_stock(own, values),
        shares=_by_stock(own, [each.shares for each in own]),
        cash=cash + sum(each.value for each in sales),
        in_money=in_money,
        set_aside=set_aside,
        sales=sales,
        spellings=_traded_as(account, market) | {each.name: str(each.stock) for each in own},
        untouchable=(*(each.stock for each in aside.values() if each.stock), *covering, *lookalikes),
        borrowed=loan,
        worth_aside=np.nan if abroad else sum(value for value, _ in set_aside.values()),
        reading=(_how_taken(account.name, own, sum(values), cash, in_money, market),),
        notices=tuple(notices),
    )


def _split_check(account: Account, holdings: list[Holding], market: Market, today: bool) -> SplitCheck:
    """Unless the market is of `today`, the account's values are of another day, and say nothing of a split."""
    long = [each for each in holdings if each.stock and each.at_market > 0]
    valued_at = {each.name: each.value / each.at_market for each in long} if today else {}
    return check_splits(account, market, {each.name: str(each.stock) for each in long}, valued_at)


def _repaid(loan: float, stocks: float, deposit: float) -> float:
    """A deposit pays back borrowed money first, as it does at the broker. Sales pay the rest only of an overdraft."""
    return loan if loan - deposit <= _OVERDRAFT * stocks else deposit


def _holdings(account: Account, market: Market) -> list[Holding]:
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
    # A ticker that has no price, value or code is likelier a slip than a holding.
    unmatched = [each for each in holdings if not each.stock and not each.security.code]
    if unknown := [each.name for each in unmatched if isnan(each.value) and each.kind not in _NO_STOCKS]:
        raise InputError(
            f"{account.name} holds {some(unknown)}, which {market.name} does not have"
            f"{nearest_spellings(unknown[0], prices)}. Correct the spelling, give the holding's value so that it can "
            "be set aside, or add its prices to the data.",
            "holdings",
        )
    return holdings


def _securities(positions: pd.DataFrame) -> Iterator[Security]:
    columns = ("name", "code", "country", "currency")
    texts = (positions[name].to_numpy(object, na_value="") if name in positions else repeat("") for name in columns)
    for ticker, name, code, country, currency in zip(positions.index.tolist(), *texts, strict=False):
        yield Security(ticker, name, code, country or (US if currency == HOME_CURRENCY else ""))


def _lookalikes(aside: Iterable[Holding], own: list[Holding], market: Market) -> dict[str, str]:
    """The stocks that are not held, but that a holding which is set aside might be. To buy one could double it."""
    held = {each.stock for each in own}
    unmatched = [each for each in aside if not each.stock and _may_be_stock(each)]
    found = {stock: each.name for each in unmatched for stock in market.securities.lookalikes(each.security)}
    return {stock: name for stock, name in found.items() if stock not in held}


def _is_only_a_code(each: Holding) -> bool:
    return not each.stock and not each.security.name and bool(code_in(each.name)) and _may_be_stock(each)


def _may_be_stock(each: Holding) -> bool:
    """A word such as "note" makes a row a bond, but only a coupon, a date or a code makes that certain."""
    if each.kind == "bond":
        return not (each.security.code or re.search(r"%|\d\d", f"{each.name} {each.security.name}"))
    return each.kind in (None, "stock", "other")


def _traded_as(account: Account, market: Market) -> dict[str, str]:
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
    if members is None or (stock in members and members[stock].iat[-1]):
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


def _by_stock(own: list[Holding], numbers: list[float]) -> dict[str, float]:
    """Two spellings of one stock are added up. A sum that is not known is left out."""
    sums: dict[str, float] = defaultdict(float)
    for each, number in zip(own, numbers, strict=True):
        sums[str(each.stock)] += number
    return {stock: sums[stock] for stock in sorted(sums) if not isnan(sums[stock])}


def _currency(holdings: list[Holding], account: Account, market: Market) -> str:
    """That of the market's prices. A user's own data does not say, so the holdings that it has must tell."""
    counts = Counter(each.currency for each in holdings if each.currency and each.stock and not each.disagrees)
    likeliest = max(counts, key=lambda name: (counts[name], name == HOME_CURRENCY), default=account.currency)
    if likeliest in (None, HOME_CURRENCY) or account.currency == HOME_CURRENCY or market.simulated:
        return HOME_CURRENCY
    return HOME_CURRENCY if market.securities.is_american else str(likeliest)


def _covering_calls(holdings: list[Holding], own: list[Holding]) -> list[str]:
    """Selling such a stock would leave its call uncovered."""
    calls = [_CALL.match(each.name) for each in holdings if each.kind == "option" and each.shares < 0]
    find = Finder(str(each.stock) for each in own)
    return list(dict.fromkeys(filter(None, (find(call["stock"]) for call in calls if call))))


def _reasons(holdings: list[Holding], market: Market, currency: str, today: bool) -> dict[str, str]:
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


def _weights(own: list[Holding], name: str, market: Market) -> list[float]:
    if not np.isnan(weights := [each.weight for each in own]).any():
        return weights
    if market.prices is None and not np.isnan([each.shares for each in own]).all():
        raise InputError("Shares cannot be valued, as the data has returns but no prices. Give weights.", "holdings")
    blank = [each.name for each in own if isnan(each.at_market) and isnan(each.value)]
    raise InputError(f"{name} has no shares, weights or values for {some(blank)}. Add them.", "holdings")


def _sales(aside: dict[str, Holding], sell: Sequence[str], currency: str) -> tuple[Holding, ...]:
    find = Finder(aside)
    if unknown := [ticker for ticker in sell if not find(ticker)]:
        raise InputError(
            f"`sell` names {some(unknown)}, which is not among the holdings that are set aside"
            f"{nearest_spellings(unknown[0], aside)}. To sell one of the index's stocks, exclude it.",
            "sell",
        )
    sales = tuple(aside[str(name)] for name in dict.fromkeys(map(find, sell)))
    if stuck := [h.name for h in sales if not (h.shares > 0 and h.value > 0 and h.currency in (None, currency))]:
        raise InputError(
            f"{some(stuck)} cannot be sold from here: that takes a long position with a quantity and a value in "
            f"{currency}. Sell it at the broker, and give the proceeds as a deposit.",
            "sell",
        )
    return sales


def _how_taken(name: str, own: list[Holding], stocks: float, cash: float, in_money: bool, market: Market) -> Notice:
    if not in_money:
        return note("taken_as_weights", account=name, count=len(own), cash=cash / (stocks + cash))
    code = "taken_as_money" if np.isnan([each.at_market for each in own]).any() else "taken_as_shares"
    day = label(market.returns.index[-1])
    return note(code, account=name, count=len(own), day=day, stocks=stocks, cash=cash, total=stocks + cash)
