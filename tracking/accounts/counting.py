"""Which holdings beside the index's stocks are counted, so that the stocks can make up for what they hold."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from math import isnan

from tracking.accounts.account import Account
from tracking.accounts.matching import Holding, verdict_on
from tracking.common import InputError, Notice, act, note, some
from tracking.data.companies import with_class_apart
from tracking.data.exchanges import US
from tracking.data.funds.kinds import Kind
from tracking.data.market import Market
from tracking.data.other_faults import price_fault
from tracking.data.tickers import Finder

_US_SYMBOL = re.compile(r"[A-Z]{1,5}(?:-[A-Z])?")
_COUNTABLE = (None, "stock", "etf", "fund", "bond")  # A broker may class a fund by what it holds.


class Plan(StrEnum):
    KEEP = "keep"
    SELL = "sell now"
    SELL_GRADUALLY = "sell gradually"


class Model(StrEnum):
    """How a counted holding is looked through."""

    FUND = "fund"
    OUTSIDER = "stock outside the index"
    MEMBER = "stock in the index"


@dataclass(frozen=True)
class Choices:
    """What the user has said of single holdings. Each is a list of tickers."""

    sell: Sequence[str] = ()
    sell_gradually: Sequence[str] = ()
    count: Sequence[str] = ()
    set_aside: Sequence[str] = ()

    def __post_init__(self) -> None:
        for one, other in (("sell", "sell_gradually"), ("count", "set_aside"), ("sell_gradually", "set_aside")):
            find = Finder(getattr(self, other))
            if both := [ticker for ticker in getattr(self, one) if find(ticker)]:
                raise InputError(f"Both `{one}` and `{other}` name {some(both)}. Take it out of one.", one)

    def names(self, setting: str, each: Holding) -> bool:
        tickers = getattr(self, setting)
        return bool(tickers) and any(map(Finder(tickers), filter(None, (each.name, each.stock, each.other))))

    def plan_for(self, each: Holding) -> Plan:
        if self.names("sell", each):
            return Plan.SELL
        return Plan.SELL_GRADUALLY if self.names("sell_gradually", each) else Plan.KEEP


@dataclass(frozen=True)
class CountedHolding:
    """It is in every figure of risk, but outside K and the limits on single stocks. It is never bought."""

    name: str  # The account's ticker.
    source: str  # Its ticker among the market's others, or among its stocks if it is a member.
    model: Model
    shares: float  # This is NaN if only a value or a weight was given.
    value: float
    reason: str
    plan: Plan = Plan.KEEP
    in_doubt: bool = False  # Whether its prices have gone wrong in the course of a backtest.
    is_known_fund: bool = False  # Whether its prices must move like those of a fund of US stocks.

    @property
    def price(self) -> float:
        return self.value / self.shares

    def with_shares(self, shares: float, price: float | None = None) -> "CountedHolding":
        return replace(self, shares=shares, value=shares * (price or self.price))


def sorted_out(
    holdings: list[Holding], reasons: dict[str, str], market: Market, choices: Choices, currency: str, today: bool
) -> tuple[list[CountedHolding], dict[str, str]]:
    """The holdings to count, and why each one that is neither counted nor managed is set aside.

    Args:
        reasons: Why each holding that is not one of the index's tradable stocks would be set aside.
    """
    counted, reasons = [], dict(reasons)
    for each in holdings:
        found: CountedHolding | str | None = None
        if choices.names("set_aside", each):
            found = "you chose to set it aside"
        elif each.name not in reasons and choices.plan_for(each) is not Plan.KEEP:
            found = _counted(each, str(each.stock), Model.MEMBER, "one of the index's stocks", choices)
        elif market.others and each.name in reasons and _may_be_counted(each, currency):
            found = _among_others(each, market.others, choices, today)
        if isinstance(found, CountedHolding):
            counted.append(found)
            reasons.pop(each.name, None)
        elif found:
            reasons[each.name] = found
    return counted, reasons


def _may_be_counted(each: Holding, currency: str) -> bool:
    is_long = not (each.shares < 0 or each.value < 0 or each.weight < 0)
    is_coupon_bond = each.kind == "bond" and not each.other
    return (
        is_long and not (each.stock or is_coupon_bond) and each.kind in _COUNTABLE and each.currency in (None, currency)
    )


def _among_others(each: Holding, others: Market, choices: Choices, today: bool) -> CountedHolding | str:
    """The holding as it is counted, or why it is not."""
    verdict, is_chosen = verdict_on(each, others), choices.names("count", each)
    if not (verdict.kind.is_counted or is_chosen):
        return verdict.reason
    reason = verdict.reason if verdict.kind.is_counted else "you chose to count it"
    if not each.other:
        return f"{reason}, but the data has no prices for it"
    is_known_fund = verdict.kind is Kind.US_STOCK_FUND
    if fault := price_fault(others, each.other, is_known_fund):
        return f"{reason}, but {fault}"
    if each.disagrees and today:
        return f"{reason}, but its value is far from shares times the data's price"
    is_fund = is_known_fund or (verdict.kind is Kind.UNKNOWN and each.kind != "stock")
    found = _counted(each, each.other, Model.FUND if is_fund else Model.OUTSIDER, reason, choices)
    return replace(found, is_known_fund=is_known_fund) if isinstance(found, CountedHolding) else found


def _counted(each: Holding, source: str, model: Model, reason: str, choices: Choices) -> CountedHolding | str:
    value = next((each for each in (each.at_market, each.value, each.weight) if not isnan(each)), None)
    if not value:
        return f"{reason}, but its value is not known"
    return CountedHolding(each.name, source, model, each.shares, value, reason, choices.plan_for(each))


def unpriced(holdings: Iterable[Holding], choices: Choices, currency: str) -> list[str]:
    """Those that would be counted if the market had their prices."""
    lacking = [each for each in holdings if not each.other and _may_be_counted(each, currency)]
    wanted = [each for each in lacking if verdict_on(each, None).kind.is_counted or choices.names("count", each)]
    return [each.name for each in wanted if not choices.names("set_aside", each) and _symbol(each.name)]


def symbols_to_fetch(account: Account) -> list[str]:
    """Yahoo's symbol for each holding that may have one. Its name there can settle what the holding is."""
    positions = account.positions
    is_american = positions["country"].fillna(US).eq(US) & positions["currency"].fillna("USD").eq("USD")
    tickers = positions.index[is_american & ~positions["kind"].isin(["option", "other"])]
    return [symbol for symbol in map(_symbol, tickers) if symbol and symbol != "CASH"]


def _symbol(ticker: str) -> str | None:
    symbol = with_class_apart(ticker)
    return symbol if _US_SYMBOL.fullmatch(symbol) and ticker.isupper() else None


def on_choices(choices: Choices, holdings: list[Holding], counted: list[CountedHolding]) -> Iterator[Notice]:
    """The choices that cannot be followed."""
    held = Finder(filter(None, (name for each in holdings for name in (each.name, each.stock))))
    for setting in ("sell_gradually", "count", "set_aside"):
        if absent := [ticker for ticker in getattr(choices, setting) if not held(ticker)]:
            yield note("chosen_but_not_held", absent, setting=setting)
    sellable = {each.name for each in counted if each.shares > 0}
    if stuck := [each.name for each in holdings if choices.names("sell_gradually", each) and each.name not in sellable]:
        yield act("not_sold_gradually", stuck)
