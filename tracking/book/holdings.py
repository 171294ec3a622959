"""A history as an `Account`, which is what `build` takes."""

import math
from datetime import date, timedelta

import pandas as pd

from tracking.accounts.account import LOTS, POSITIONS, SHARE_DUST, TRADES, Account, typed
from tracking.book.cash import OVERNIGHT
from tracking.book.facts import Position, Sent
from tracking.book.history import History, Trade, trades_of
from tracking.book.lots import Lots
from tracking.book.matching import Move, What
from tracking.book.prices import MarketPrices
from tracking.tax.ledger import WASH_WINDOW

_DAY = timedelta(days=1)


def as_stated(name: str, history: History) -> Account:
    """As of its latest statement, with every trade. What the book inferred is marked in the column `inferred`."""
    latest = history.latest
    return _account(name, history, latest.positions, latest.cash, history.trades(), latest.day)


def to_build_on(name: str, history: History, prices: MarketPrices, day: date) -> Account:
    """On the day of the prices, with the pending orders as if filled. This books them in the history's lots."""
    latest, since = history.latest, min(date(day.year, 1, 1), day - WASH_WINDOW - _DAY)
    positions = {
        key: _revalued(each, prices, prices.column(key, each), latest.day, day)
        for key, each in latest.positions.items()
    }
    trades, cash = history.trades(since), latest.cash
    for sent in history.pending:
        cash += sent.flow
        for move in pending_moves(sent):
            assert move.order is not None
            held = positions.get(move.key) or Position(move.ticker, 0.0, None, *[None] * 6)
            move.shares = max(move.shares, -(held.shares or 0.0))
            shares = round((held.shares or 0.0) + move.shares, 8)
            positions[move.key] = held._replace(shares=shares, value=held.value and shares * held.price)
            cash -= move.shares * (move.price_range[1] if move.shares > 0 else move.price_range[0])
            trades += trades_of(history.lots.enter(move, {}))
    positions = {key: each for key, each in positions.items() if each.shares is None or abs(each.shares) > SHARE_DUST}
    return _account(name, history, positions, max(cash, min(latest.cash, 0.0)), trades, day)


def cash_once_filled(history: History) -> float:
    """If the pending orders fill at the prices that they were made at. A build counts on the worst prices instead."""
    flows = sum(sent.flow for sent in history.pending)
    spent = sum(order.shares * order.price for sent in history.pending for order in sent.orders)
    return history.latest.cash + flows - spent


def pending_moves(sent: Sent) -> list[Move]:
    """Each order as if it were filled. Its price may be as bad as its limit."""
    moves = []
    for order in sent.orders:
        margin = abs(order.limit - order.price) if order.limit else OVERNIGHT * order.price
        move = Move(sent.fill_day, order.key, order.ticker, order.shares, What.FILLED, order=order, price=order.price)
        move.price_range = order.price - margin, order.price + margin
        moves.append(move)
    return moves


def _revalued(position: Position, prices: MarketPrices, column: int | None, stated_on: date, day: date) -> Position:
    """The value moves with the market, so `build` can still check it against shares times price."""
    change = prices.close(column, day) / prices.close(column, stated_on)
    return (
        position if position.value is None or math.isnan(change) else position._replace(value=position.value * change)
    )


def _account(
    name: str, history: History, positions: dict[str, Position], cash: float, trades: list[Trade], day: date
) -> Account:
    account, latest = Account.__new__(Account), history.latest
    table = pd.DataFrame(list(positions.values()), columns=list(Position._fields))
    account.positions = typed(table.set_index("ticker"), POSITIONS)
    account.positions.index = account.positions.index.astype("str")
    account.cash = cash
    account.lots = _lot_table(history.lots, positions)
    marks = {"inferred": bool, "may_be_loss": bool}
    account.trades = pd.DataFrame(trades, columns=[*TRADES, *marks]).astype(TRADES | marks)
    account.name, account.owner, account.currency = name, latest.owner, latest.currency
    account.date = pd.Timestamp(latest.day)
    account.tickerless = tuple(dict.fromkeys(each for statement in history.statements for each in statement.tickerless))
    account.history_spans = tuple((pd.Timestamp(first), pd.Timestamp(last)) for first, last in _covered(history, day))
    account.warnings = tuple(latest.warnings)
    return account


def _lot_table(lots: Lots, positions: dict[str, Position]) -> pd.DataFrame:
    rows = [
        (position.ticker, lot.shares, lot.cost, lot.acquired, lots.is_inferred(lot))
        for key, position in positions.items()
        for lot in lots.ledger.lots.get(key, ())
    ]
    return pd.DataFrame(rows, columns=[*LOTS, "inferred"]).astype(LOTS | {"inferred": bool})


def _covered(history: History, day: date) -> list[tuple[date, date]]:
    """From the first statement on, the book itself is the history. An account that began in cash needs none before."""
    first = history.statements[0]
    start = first.day if first.positions else first.day - WASH_WINDOW
    stated = [span for statement in history.statements for span in statement.spans if span[0] < start]
    return [*stated, (min(start, day - WASH_WINDOW) if start > day else start, max(day, history.latest.day))]
