"""Our own `orders.csv` as a history: what it ordered was traded, as far as today's holdings show."""

import copy
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from tracking.accounts.account import SHARE_DUST, TRADES, Account, typed
from tracking.accounts.orders_file import orders_in
from tracking.common import label, some
from tracking.data.tickers import key
from tracking.outputs.files import checksum, csv_text
from tracking.tables.grid import Grid
from tracking.tax.lots import long_term_from

NAMED_LOT = re.compile(r"(?P<shares>[\d.]+) of (?:(?P<day>\d{4}-\d\d-\d\d)|an unknown date)(?: at (?P<cost>[\d.]+))?")
_SURE_GAIN = 1.05  # A sale at less than this multiple of its cost may have been filled at a loss.
_REINVESTED = 0.02  # Dividends may have added this share to a holding since.
_REMEMBERED = pd.Timedelta(days=45)
_START = ["ticker", "before"]  # These columns give the holding that an order starts from.
_SHARE_DIGITS = 6
_BATCH_DIGITS = 12


def with_earlier_orders(account: Account, files: Sequence[Grid]) -> Account:
    """The account with those orders in the files that were filled."""
    account = copy.copy(account)
    tables = []
    for file in files:
        orders, warnings = orders_in(file)
        account.warnings += tuple(warnings)
        if len(orders):
            tables.append(orders.assign(file=file.name, batch=_batches(orders)))
    if not tables:
        return account
    account._orders_read = pd.concat([account._orders_read, *tables], ignore_index=True)
    settled = _settled(account._orders_read, account)
    if len(settled):
        account.earlier_orders = settled[settled["filled"] > 0].drop(columns="file")
    for orders in tables:
        name = orders["file"].iloc[0]
        if not orders["batch"].isin(settled["batch"]).any():
            account.warnings += (f"{name} does not fit these holdings, so it was not used as their history.",)
            continue
        days = some(map(label, orders["price_date"].drop_duplicates()))
        filled = int((settled["batch"].isin(orders["batch"]) & (settled["filled"] > 0)).sum())
        account.reading += (f"{name}: {filled} of the {len(orders)} orders of {days} count as traded.",)
    return account


def record_of(account: Account, day: pd.Timestamp) -> str | None:
    """The earlier orders that still matter for wash sales or for this year's gains, as a file for the next build.

    `filled` is left empty for those that the account's export cannot have settled yet.
    """
    if account._orders_read is None:
        return None
    orders = _settled(account._orders_read, account).drop(columns="file")
    days = orders["send_by"]
    matters = (days.dt.year == day.year) | (days >= day - _REMEMBERED)
    has_lapsed = (orders["filled"] == 0) & (days <= day)
    kept = orders[matters & ~has_lapsed]
    kept = kept.assign(filled=kept["filled"].where(kept["filled"] > 0))
    return csv_text(kept) if len(kept) else None


def known_trades(account: Account) -> pd.DataFrame | None:
    """The account's history, and those of its earlier orders that neither the history nor the lots show.

    A sale in the history that has no gain gets it from the lots that our order named.
    """
    if account.earlier_orders is None:
        return account.trades
    history = typed(pd.DataFrame(), TRADES) if account.trades is None else account.trades
    history = history.sort_values("date", kind="stable", ignore_index=True)
    tickers = history["ticker"].map(key)
    newest_lots = account.lots["acquired"].groupby(account.lots["ticker"].map(key)).max()
    unclaimed = history["shares"].abs()
    kept_shares = history["shares"].copy()
    rows: list[tuple[Any, ...]] = []
    # The newest orders claim their trades first, so that an older order does not take them for its own.
    for order in account.earlier_orders.sort_values("price_date", ascending=False).itertuples():
        is_purchase = order.action == "BUY"
        is_alike = (tickers == key(order.ticker)) & ((history["shares"] > 0) == is_purchase)
        is_later = history["date"] > order.price_date  # The prices are closes, so that day's trades came before.
        claimed = _first_shares(unclaimed[is_alike & is_later], order.shares)
        unclaimed = unclaimed.sub(claimed, fill_value=0)
        for place, shares in claimed.items():
            trade = history.loc[place]
            if not is_purchase and pd.isna(trade["gain"]):
                kept_shares[place] += shares
                rows += _trades_of(order, shares, trade["date"], trade["price"])
        unseen = order.filled - claimed.sum()
        is_in_lots = is_purchase and newest_lots.get(key(order.ticker), pd.NaT) >= order.price_date
        if unseen > SHARE_DUST and not is_in_lots:
            rows += _trades_of(order, unseen, order.send_by)
    is_replaced = (kept_shares != history["shares"]) & (kept_shares.abs() <= SHARE_DUST)
    rest = history.assign(shares=kept_shares)[~is_replaced]
    trades = pd.concat([rest, typed(pd.DataFrame(rows, columns=list(TRADES)), TRADES)])
    return trades.sort_values("date", kind="stable", ignore_index=True)


def _first_shares(shares: pd.Series, wanted: float) -> pd.Series:
    """What each of these trades gives, in turn, until there are as many shares as are wanted."""
    still_wanted = wanted - (shares.cumsum() - shares)
    given = shares.clip(upper=still_wanted)
    return given[given > SHARE_DUST]


def _batches(orders: pd.DataFrame) -> pd.Series:
    """A name for the build that each order came from. A repeat of a build gets the same name."""
    content = csv_text(orders[["ticker", "action", "shares", "shares_after", "price_date", "lots"]])
    is_named = orders["batch"].notna() & (orders["batch"] != "")
    return orders["batch"].astype("str").where(is_named, checksum(content)[:_BATCH_DIGITS])


def _settled(read: pd.DataFrame, account: Account) -> pd.DataFrame:
    """The account's own orders, with the shares that were `filled`. That is missing while no export has shown it."""
    orders = read.sort_values("send_by", kind="stable")
    orders["before"] = _held_before(orders).round(_SHARE_DIGITS)
    orders["held"] = orders["ticker"].map(key).map(account.positions["shares"].groupby(key).sum()).fillna(0.0)
    is_known = orders["filled"].notna()
    known = orders[is_known].drop_duplicates([*_START, "action", "price_date"], keep="last")
    waiting = orders[~is_known].drop_duplicates(["batch", "ticker"], keep="last")
    waiting = waiting[_is_this_accounts(waiting, known)]

    # A copy of an order that was settled before, or an alternative to it, must not count again.
    settled_on = waiting.join(known.groupby(_START)["price_date"].max().rename("settled_on"), on=_START)["settled_on"]
    is_superseded = settled_on >= waiting["price_date"]
    superseded = waiting[is_superseded].assign(filled=0.0)
    waiting = waiting[~is_superseded]

    filled = _filled(waiting).where(_is_likeliest(waiting), 0.0)
    if (filled > 0).any():  # The export is newer than the orders, so it settles them.
        waiting = waiting.assign(filled=filled)
        waiting["send_by"] = _fill_days(waiting, account.lots)
    return pd.concat([known, superseded, waiting])[read.columns]


def _held_before(orders: pd.DataFrame) -> pd.Series:
    return orders["shares_after"] + orders["shares"].where(orders["action"] == "SELL", -orders["shares"])


def _is_this_accounts(orders: pd.DataFrame, known: pd.DataFrame) -> pd.Series:
    """Whether each order's batch fits the holdings, or was built from the same export as one that does."""
    fitting = [batch for batch, own in orders.groupby("batch") if not _is_another_accounts(own)]
    ours = pd.concat([known, orders[orders["batch"].isin(fitting)]])
    starts = pd.MultiIndex.from_frame(orders[_START])
    same_start = starts.isin(pd.MultiIndex.from_frame(ours[_START])) & (orders["before"] > 0)
    same_day = orders["price_date"].isin(ours["price_date"])
    return orders["batch"].isin(orders["batch"][same_start | same_day])


def _is_another_accounts(orders: pd.DataFrame) -> bool:
    """Whether most holdings are neither what they were, nor what the orders led to, nor between the two."""
    held = orders["held"]
    ends = np.array([orders["before"], orders["shares_after"]])
    fits = held.between(ends.min(axis=0) - SHARE_DUST, ends.max(axis=0) * (1 + _REINVESTED) + SHARE_DUST)
    tells = (held > 0) | (ends.min(axis=0) > 0)  # Any account may lack a stock that was to be closed, or was new.
    return bool(fits[tells].mean() < 0.5)


def _moved(orders: pd.DataFrame) -> pd.Series:
    """The shares by which each holding has changed in the direction of its order."""
    return (orders["held"] - orders["before"]) * np.where(orders["action"] == "BUY", 1, -1)


def _filled(orders: pd.DataFrame) -> pd.Series:
    """The shares of each order that were traded.

    If a holding has moved the other way, by more than dividends explain, that is taken to be all.
    """
    moved = _moved(orders)
    dividends = _REINVESTED * orders["before"].where(orders["action"] == "SELL", 0.0)
    is_within_order = moved.between(-dividends - SHARE_DUST, orders["shares"])
    return moved.clip(lower=0).where(is_within_order, orders["shares"]).round(_SHARE_DIGITS)


def _is_likeliest(orders: pd.DataFrame) -> pd.Series:
    """Orders that start from the same holding are alternatives, and only one of them can count.

    It is the one that explains the holding best, then the one whose batch was filled best, and then the latest.
    """
    miss = (orders["held"] - orders["shares_after"]).abs() / orders["shares"]
    ranks = orders.assign(
        unexplained=(_moved(orders) - _filled(orders)).abs().round(_SHARE_DIGITS),
        batch_miss=miss.clip(upper=1).groupby(orders["batch"]).transform("mean"),
        age=np.arange(len(orders))[::-1],
    )
    best_first = ranks.sort_values(["unexplained", "batch_miss", "age"])
    return ~best_first.duplicated(_START).reindex(orders.index)


def _fill_days(orders: pd.DataFrame, lots: pd.DataFrame) -> pd.Series:
    """`send_by`, or the later day on which the lots show that the purchases of the same batch were filled."""
    days = orders["send_by"].copy()
    lots = lots.sort_values("acquired")
    tickers = lots["ticker"].map(key)
    for order in orders[(orders["action"] == "BUY") & (orders["filled"] > 0)].itertuples():
        if order.filled < min(1, order.shares):  # Less than a share is likelier a reinvested dividend.
            continue
        since = lots[(tickers == key(order.ticker)) & (lots["acquired"] >= order.price_date)]
        complete = since["acquired"][since["shares"].cumsum() >= order.filled * (1 - _REINVESTED)]
        if len(complete):
            is_late = (orders["batch"] == order.batch) & (days < complete.iloc[0])
            days[is_late] = complete.iloc[0]
    return days


def _trades_of(order: Any, shares: float, day: pd.Timestamp, fill_price: float = np.nan) -> Iterator[tuple[Any, ...]]:
    """Rows of `TRADES` for these shares of an order. A missing gain may be a loss."""
    is_estimate = not fill_price > 0
    price = order.price if is_estimate else fill_price
    if order.action == "BUY":
        yield day, order.ticker, shares, price, np.nan, None
        return
    for lot in NAMED_LOT.finditer(order.lots):
        sold = float(lot["shares"]) * shares / order.shares
        cost = float(lot["cost"] or "nan")
        may_be_a_loss = is_estimate and cost <= price < _SURE_GAIN * cost
        gain = np.nan if may_be_a_loss else sold * (price - cost)
        is_long = lot["day"] and day.date() >= long_term_from(pd.Timestamp(lot["day"]).date())
        yield day, order.ticker, -sold, price, gain, "long" if is_long else "short"
    if not NAMED_LOT.search(order.lots):
        yield day, order.ticker, -shares, price, np.nan, None
