"""The part of an account that a market lets us manage, and what is set aside."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from tracking.accounts.account import Account
from tracking.accounts.holdings import sums_to_a_whole
from tracking.common import InputError, Notice, act, label, note, some
from tracking.data.indexes.membership import shipped
from tracking.data.market import Market
from tracking.data.quality import CLOSING_DAYS, idle_days
from tracking.data.tickers import Finder, key, nearest_spellings

HOME_CURRENCY = "USD"
_FAR = 1.4  # Market moves hardly explain two values for one holding that differ by this factor.
_MOSTLY = 0.5  # A market counts as American if this share of its tickers has been in the S&P 500.
_CALL = re.compile(r"(?i)\W*(?:call\W+)?(?P<stock>[a-z]+(?:\d{3}\b|[./][a-z]\b)?)(?!.*(?:\bp(?:ut)?\b|\dp\d))")
_NO_STOCKS = {"etf": "an ETF", "fund": "a fund", "bond": "a bond", "option": "an option", "other": "not a stock"}


def _no_holdings() -> pd.DataFrame:
    columns = {"value": pd.Series(dtype=float), "reason": pd.Series(dtype="str")}
    return pd.DataFrame(columns, pd.Index([], dtype="str", name="ticker"))


@dataclass(frozen=True, eq=False)
class Managed:
    """Tickers are in the market's spelling. The default is an empty account."""

    values: pd.Series = field(default_factory=lambda: pd.Series(dtype=float))  # at the market's last prices
    shares: pd.Series = field(default_factory=lambda: pd.Series(dtype=float))  # of the stocks for which they were given
    cash: float = 0.0  # This includes the proceeds of `sales`.
    in_money: bool = True  # If not, the values and the cash are weights.
    set_aside: pd.DataFrame = field(default_factory=_no_holdings)  # value, reason
    sales: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=["shares", "value", "kind"]))
    spellings: dict[str, str] = field(default_factory=dict)  # the market's ticker for each of the account's
    untouchable: tuple[str, ...] = ()  # the market's stocks that are set aside in some form, or cover a call
    borrowed: float = 0.0
    reading: tuple[Notice, ...] = ()  # How the holdings were taken.
    notices: tuple[Notice, ...] = ()

    @property
    def worth(self) -> float:
        return float(self.values.sum() + self.cash)

    def weights(self) -> pd.Series:
        return self.values / (self.worth or 1.0)


def last_prices(market: Market, tickers: Sequence[str] | pd.Index) -> pd.Series:
    """Each ticker's latest close, or its adjusted price where closes are unknown; missing if there is neither."""
    if market.prices is None:
        return pd.Series(np.nan, tickers)
    prices = market.prices.to_numpy()
    last_priced = len(prices) - 1 - np.isfinite(prices[::-1]).argmax(axis=0), np.arange(prices.shape[1])
    latest = prices[last_priced]
    if market.closes is not None:
        closes = market.closes.reindex_like(market.prices).to_numpy()[last_priced]
        latest = np.where(np.isnan(closes) | np.isnan(latest), latest, closes)
    return pd.Series(latest, market.prices.columns).reindex(tickers)


def manage(account: Account, market: Market, sell: Sequence[str] = (), today: bool = True) -> Managed:
    """Split the account. Holdings in `sell` are not set aside, but sold at the account's own price.

    Unless the market is of `today`, prices that differ from the account's are to be expected.
    """
    positions = account.positions
    if positions.empty and account.cash <= 0:
        raise InputError(f"{account.name} holds nothing. Leave it out to start from cash.", "holdings")
    find = Finder(market.returns.columns)
    table = positions.assign(stock=pd.Series([find(name) for name in positions.index], positions.index, dtype="str"))
    table["price"] = last_prices(market, table["stock"].dropna().unique()).reindex(table["stock"]).to_numpy()
    table["priced"] = table["shares"] * table["price"]
    currency = _currency(table, account, market)
    table["reason"] = _reasons(table, market, currency, today)
    _require_known(table, account.name, market)

    own = table[table["reason"].isna()]
    values = own["priced"].fillna(own["value"])
    in_money = bool(values.notna().all())
    cash, notices = account.cash, [act("text", text=warning) for warning in account.warnings]
    if not in_money:
        values = _weights(own, account.name, market)
        if not sums_to_a_whole(total := table["weight"].sum() + cash):
            notices.append(act("weights_scaled", account=account.name, total=float(total)))
    elif "CASH" in table.index and np.isnan(table.loc["CASH", "value"]) and own["weight"].sum() > 0:
        cash += values.sum() * table.loc["CASH", "weight"] / own["weight"].sum()  # It was given only as a weight.
        table = table.drop("CASH")

    aside = table[table["reason"].notna()]
    aside = aside.assign(value=aside["value"].fillna(aside["priced"]))
    sales = _sales(aside, sell, currency)
    set_aside = aside.drop(sales.index)[["value", "reason"]]
    foreign = account.currency not in (None, currency)
    if cash < 0 or (cash and foreign):
        reason = f"in {account.currency}" if foreign else "borrowed money, which is neither added to nor paid back"
        set_aside.loc["Cash"], cash = (cash, reason), 0.0

    covering = _covering_calls(table, own)
    if covering:
        notices.append(note("cover_calls", covering))
    if currency != HOME_CURRENCY:
        notices.append(act("currency_assumed", currency=currency))
    if len(odd := own.index[_disagree(own)]):
        notices.append(act("values_disagree", odd, account=account.name))

    by_stock = own["stock"].rename("ticker")
    shares = own["shares"].groupby(by_stock).sum(skipna=False).dropna()
    values = values.groupby(by_stock).sum()
    return Managed(
        values=values,
        shares=shares,
        cash=cash + float(sales["value"].sum()),
        in_money=in_money,
        set_aside=set_aside,
        sales=sales,
        spellings=own["stock"].to_dict(),
        untouchable=(*aside["stock"].dropna(), *covering),
        borrowed=max(-account.cash, 0.0),
        reading=(_how_taken(account.name, own, values.sum(), cash, in_money, market),),
        notices=(*notices, *_on_set_aside(set_aside, aside)),
    )


def _currency(table: pd.DataFrame, account: Account, market: Market) -> str:
    """That of the market's prices. A user's own data does not say, so the holdings that it has must tell."""
    if account.currency == HOME_CURRENCY or market.simulated or _is_american(market):
        return HOME_CURRENCY
    counts = table.loc[table["stock"].notna() & ~_disagree(table), "currency"].value_counts()
    if counts.empty:
        return account.currency or HOME_CURRENCY
    return HOME_CURRENCY if counts.get(HOME_CURRENCY) == counts.max() else str(counts.idxmax())


def _is_american(market: Market) -> bool:
    members = set(shipped().spells["ticker"].tolist())
    return bool(np.mean([key(ticker) in members for ticker in market.returns.columns.tolist()]) > _MOSTLY)


def _covering_calls(table: pd.DataFrame, own: pd.DataFrame) -> list[str]:
    """Selling such a stock would leave its call uncovered."""
    written = table.index[(table["kind"] == "option") & (table["shares"] < 0)]
    calls = [_CALL.match(option) for option in written]
    find = Finder(own["stock"])
    return list(dict.fromkeys(filter(None, (find(call["stock"]) for call in calls if call))))


def _disagree(table: pd.DataFrame) -> pd.Series:
    ratio = table["value"] / table["priced"]
    return (table["value"] > 0) & ((ratio > _FAR) | (ratio < 1 / _FAR))


def _reasons(table: pd.DataFrame, market: Market, currency: str, today: bool) -> pd.Series:
    """Why each holding cannot be managed; missing where it can."""
    idle = pd.Series(idle_days(market.returns.to_numpy()), market.returns.columns).reindex(table["stock"]).to_numpy()
    tests = [
        (table["kind"].isin(_NO_STOCKS), table["kind"].map(_NO_STOCKS)),
        ((table[["shares", "value", "weight"]] < 0).any(axis=1), "a short position"),
        (table["currency"].fillna(currency) != currency, "in " + table["currency"]),
        (table["stock"].isna(), "not in the data"),
        (
            table["shares"].isna() & bool(table.loc[table["stock"].notna(), "shares"].notna().any()),
            "no quantity is given",
        ),
        (idle == CLOSING_DAYS, f"closed, as the data has had no new price for it for {CLOSING_DAYS} days or more"),
        (
            _disagree(table) & today,
            "its value is far from shares times the data's price; check for old prices or a split",
        ),
    ]
    return pd.Series(np.nan, table.index, dtype=object).case_when(tests).astype("str")


def _require_known(table: pd.DataFrame, name: str, market: Market) -> None:
    """A ticker that nothing vouches for is likelier a slip than a holding."""
    unknown = table.index[table["stock"].isna() & table["value"].isna() & ~table["kind"].isin(_NO_STOCKS)]
    if len(unknown):
        near = nearest_spellings(unknown[0], market.returns.columns)
        raise InputError(
            f"{name} holds {some(unknown)}, which {market.name} does not have{near}. Correct the spelling, give "
            "the holding's value so that it can be set aside, or add its prices to the data.",
            "holdings",
        )


def _weights(own: pd.DataFrame, name: str, market: Market) -> pd.Series:
    if own["weight"].notna().all():
        return own["weight"]
    if market.prices is None and own["shares"].notna().any():
        raise InputError("Shares cannot be valued, as the data has returns but no prices. Give weights.", "holdings")
    blank = own.index[own[["priced", "value"]].isna().all(axis=1)]
    raise InputError(f"{name} has no shares, weights or values for {some(blank)}. Add them.", "holdings")


def _sales(aside: pd.DataFrame, sell: Sequence[str], currency: str) -> pd.DataFrame:
    find = Finder(aside.index)
    if unknown := [ticker for ticker in sell if not find(ticker)]:
        raise InputError(
            f"`sell` names {some(unknown)}, which is not among the holdings that are set aside"
            f"{nearest_spellings(unknown[0], aside.index)}. To sell one of the index's stocks, exclude it.",
            "sell",
        )
    sales = aside.loc[list(dict.fromkeys(map(find, sell)))]
    sellable = (sales["shares"] > 0) & (sales["value"] > 0) & (sales["currency"].fillna(currency) == currency)
    if not sellable.all():
        raise InputError(
            f"{some(sales.index[~sellable])} cannot be sold from here: that takes a long position with a quantity and "
            f"a value in {currency}. Sell it at the broker, and give the proceeds as a deposit.",
            "sell",
        )
    return sales[["shares", "value", "kind"]]


def _how_taken(name: str, own: pd.DataFrame, stocks: float, cash: float, in_money: bool, market: Market) -> Notice:
    if not in_money:
        return note("taken_as_weights", account=name, count=len(own), cash=float(cash / (stocks + cash)))
    code = "taken_as_shares" if own["priced"].notna().all() else "taken_as_money"
    money = {"stocks": float(stocks), "cash": float(cash), "total": float(stocks + cash)}
    return note(code, account=name, count=len(own), day=label(market.returns.index[-1]), **money)


def _on_set_aside(set_aside: pd.DataFrame, aside: pd.DataFrame) -> Iterator[Notice]:
    if len(set_aside):
        holdings = {
            name: reason if np.isnan(value) else f"{value:,.2f}, {reason}"
            for name, value, reason in set_aside.itertuples()
        }
        yield note("set_aside", set_aside.index, holdings=holdings)
    if (aside["shares"] < 0).any():
        yield act("cash_against_shorts")
