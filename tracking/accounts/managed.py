"""The part of an account that a market lets us manage, and what is set aside."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from math import isnan

import numpy as np
import pandas as pd

from tracking.accounts.account import Account
from tracking.accounts.counting import Choices, CountedHolding, Plan, on_choices, sorted_out, unpriced
from tracking.accounts.holdings import sums_to_a_whole
from tracking.accounts.matching import (
    HOME_CURRENCY,
    Holding,
    covering_calls,
    currency_of,
    holdings_in,
    is_only_a_code,
    lookalikes_of,
    reasons_to_set_aside,
    traded_as,
)
from tracking.accounts.splits import SplitCheck, after_splits, check_splits
from tracking.common import InputError, Notice, act, dollars, label, note, some
from tracking.data.market import Market
from tracking.data.tickers import Finder, nearest_spellings

_OVERDRAFT = 0.05  # A debt of up to this share of the stocks is an accident. A larger one is a margin loan.
_NO_CHOICES = Choices()


@dataclass(frozen=True, eq=False)
class Managed:
    """Tickers are in the market's spelling. The default is an empty account."""

    values: dict[str, float] = field(default_factory=dict)  # At the market's last prices.
    shares: dict[str, float] = field(default_factory=dict)  # Of the stocks for which they were given.
    cash: float = 0.0  # This includes the proceeds of `sales`. It is negative by any debt that is to be paid back.
    in_money: bool = True  # If not, the values and the cash are weights.
    set_aside: dict[str, tuple[float, str]] = field(default_factory=dict)  # Each one's value, and the reason.
    sales: tuple[Holding, ...] = ()  # Those that the user chose to sell now.
    counted: tuple[CountedHolding, ...] = ()  # Any that are among the `sales` are here too.
    unpriced: tuple[str, ...] = ()  # Those that are set aside only because the market lacks their prices.
    countable: tuple[str, ...] = ()  # Those that are set aside although it has their prices.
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

    @property
    def proceeds(self) -> float:
        """Of the `sales`."""
        return sum(each.value for each in self.sales)

    @property
    def still_counted(self) -> tuple[CountedHolding, ...]:
        """Once the `sales` are made."""
        return tuple(each for each in self.counted if each.plan is not Plan.SELL)

    @property
    def other_shares(self) -> dict[str, float]:
        """Of the holdings beside the stocks that have lots: those that are counted, and those that are sold."""
        shares = {each.name: each.shares for each in self.counted if each.shares > 0}
        return shares | {each.name: each.shares for each in self.sales}

    def weights(self) -> dict[str, float]:
        worth = self.worth or 1.0
        return {ticker: value / worth for ticker, value in self.values.items()}

    def set_aside_table(self) -> pd.DataFrame:
        values, reasons = ([each[part] for each in self.set_aside.values()] for part in (0, 1))
        columns = {"value": np.array(values, dtype=float), "reason": pd.array(reasons, "str")}
        return pd.DataFrame(columns, pd.Index(list(self.set_aside), dtype="str", name="ticker"))


def manage(
    account: Account, market: Market, choices: Choices = _NO_CHOICES, today: bool = True, deposit: float | None = None
) -> Managed:
    """Split the account into what is managed, what is counted and what is set aside.

    Unless the market is of `today`, prices that differ from the account's are to be expected. Borrowed money is
    paid back only if a `deposit` is given, which may be 0.
    """
    holdings = holdings_in(account, market)
    splits = _split_check(account, holdings, market, today)
    if splits.of_lots:
        account = after_splits(account, splits)
        holdings = holdings_in(account, market)
    currency = currency_of(holdings, account, market)
    reasons = reasons_to_set_aside(holdings, market, currency, today)
    sound = [each for each in holdings if each.name not in splits.in_doubt]
    counted, reasons = sorted_out(sound, splits.in_doubt | reasons, market, choices, currency, today)
    reasons |= {each.name: splits.in_doubt[each.name] for each in holdings if each.other and each not in sound}
    value_of = {each.name: each.value for each in counted}
    own = [each for each in holdings if each.name not in reasons and each.name not in value_of]
    beside = [replace(each, value=value_of[each.name]) for each in holdings if each.name in value_of]
    aside = {each.name: each for each in holdings if each.name in reasons}
    values = [each.value if isnan(each.at_market) else each.at_market for each in own]
    in_money = not np.isnan(values).any() and not any(each.value == each.weight for each in beside)
    cash, notices = account.cash, [act("text", text=warning) for warning in account.warnings]
    if not in_money:
        values = _weights(own, account.name, market)
        if beside and not sum(values) + cash > 0:
            raise InputError(
                f"{account.name} gives only weights, and none is left for stocks or cash. Give shares or values, "
                "and a `deposit` for any new money.",
                "holdings",
            )
        if not sums_to_a_whole(total := float(np.nansum([each.weight for each in holdings])) + cash):
            notices.append(act("weights_scaled", account=account.name, total=total))
    elif "CASH" in aside and isnan(aside["CASH"].value) and (weight := np.nansum([h.weight for h in own])) > 0:
        cash += float(sum(values) * aside.pop("CASH").weight / weight)  # It was given only as a weight.

    for each in aside.values():
        each.value = each.at_market if isnan(each.value) else each.value
    sales = _sales(aside | {each.name: each for each in beside}, choices, currency)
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
    if covering := covering_calls(holdings, own):
        notices.append(note("cover_calls", covering))
    if lookalikes := lookalikes_of((each for each in aside.values() if each not in sales), own, market):
        notices.append(act("lookalikes", lookalikes, holdings=lookalikes))
    if nameless := [name for name in set_aside if name in aside and is_only_a_code(aside[name])]:
        notices.append(act("only_a_code", nameless))
    if currency != HOME_CURRENCY:
        notices.append(act("currency_assumed", currency=currency))
    if odd := [each.name for each in own if each.disagrees]:
        notices.append(act("values_disagree", odd, account=account.name))
    if set_aside:
        told = {name: _with_value(why, value, in_money and not abroad) for name, (value, why) in set_aside.items()}
        notices.append(note("set_aside", set_aside, holdings=told))
    if kept := {
        each.name: _with_value(each.reason, each.value, in_money) for each in counted if each.plan is not Plan.SELL
    }:
        notices.append(note("counted", kept, holdings=kept))
    if lacking := unpriced((each for each in aside.values() if each not in sales), choices, currency):
        notices.append(note("could_be_counted", lacking))
    notices += on_choices(choices, holdings, counted)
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
        counted=tuple(counted),
        unpriced=tuple(lacking),
        countable=tuple(name for name, each in aside.items() if each.other),
        spellings=traded_as(account, market) | {each.name: str(each.stock) for each in own},
        untouchable=(*(each.stock for each in (*aside.values(), *sales) if each.stock), *covering, *lookalikes),
        borrowed=loan,
        worth_aside=np.nan if abroad else sum(value for value, _ in set_aside.values()),
        reading=(_how_taken(account.name, own, sum(values), cash, in_money, market),),
        notices=tuple(notices),
    )


def _with_value(reason: str, value: float, in_dollars: bool) -> str:
    if isnan(value):
        return reason
    return f"{dollars(value)}, {reason}" if in_dollars else f"{value:,.2f}, {reason}"


def _split_check(account: Account, holdings: list[Holding], market: Market, today: bool) -> SplitCheck:
    """Unless the market is of `today`, the account's values are of another day, and say nothing of a split."""
    long = [each for each in holdings if each.at_market > 0]
    valued_at = {each.name: each.value / each.at_market for each in long} if today else {}
    check = SplitCheck()
    check_splits(account, market, {each.name: each.stock for each in long if each.stock}, valued_at, check)
    if market.others and (others := {each.name: each.other for each in long if each.other}):
        check_splits(account, market.others, others, valued_at, check)
    return check


def _repaid(loan: float, stocks: float, deposit: float) -> float:
    """A deposit pays back borrowed money first, as it does at the broker. Sales pay the rest only of an overdraft."""
    return loan if loan - deposit <= _OVERDRAFT * stocks else deposit


def _by_stock(own: list[Holding], numbers: list[float]) -> dict[str, float]:
    """Two spellings of one stock are added up. A sum that is not known is left out."""
    sums: dict[str, float] = defaultdict(float)
    for each, number in zip(own, numbers, strict=True):
        sums[str(each.stock)] += number
    return {stock: sums[stock] for stock in sorted(sums) if not isnan(sums[stock])}


def _weights(own: list[Holding], name: str, market: Market) -> list[float]:
    if not np.isnan(weights := [each.weight for each in own]).any():
        return weights
    if market.prices is None and not np.isnan([each.shares for each in own]).all():
        raise InputError("Shares cannot be valued, as the data has returns but no prices. Give weights.", "holdings")
    blank = [each.name for each in own if isnan(each.at_market) and isnan(each.value)]
    raise InputError(f"{name} has no shares, weights or values for {some(blank)}. Add them.", "holdings")


def _sales(unmanaged: dict[str, Holding], choices: Choices, currency: str) -> tuple[Holding, ...]:
    sales = tuple(each for each in unmanaged.values() if choices.names("sell", each))
    find = Finder(filter(None, (name for each in sales for name in (each.name, each.stock, each.other))))
    if unknown := [ticker for ticker in choices.sell if not find(ticker)]:
        raise InputError(
            f"`sell` names {some(unknown)}, which the account does not hold"
            f"{nearest_spellings(unknown[0], unmanaged)}. Check the spelling.",
            "sell",
        )
    if stuck := [h.name for h in sales if not (h.shares > 0 and h.value > 0 and h.currency in (None, currency))]:
        raise InputError(
            f"{some(stuck)} cannot be sold from here: that takes shares that you own, with their number and value in "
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
