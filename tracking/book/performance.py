"""How a real account did. Returns are time-weighted, so money in or out is no return."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from tracking.book.building import is_taxed, own_gains
from tracking.book.cash import Flow, Period
from tracking.book.facts import Position
from tracking.book.history import History
from tracking.book.matching import What
from tracking.book.prices import MarketPrices
from tracking.book.rules import YEAR, keywords_of
from tracking.book.store import Entry
from tracking.common import CENT, InputError, label
from tracking.data.funds.kinds import kind_of
from tracking.data.market import Market
from tracking.tax.bill import years_gains, years_tax
from tracking.tax.netting import Gains, netted
from tracking.tax.rates import Taxes

_INVESTED = 0.5  # Days with less than this share in stocks, as before the first orders, do not count for tracking.
_FEWEST_DAYS = 10  # A tracking error over fewer days means nothing.


@dataclass(frozen=True, eq=False)
class Days:
    """An account at each of d closes from its first statement on, with its h holdings."""

    dates: pd.DatetimeIndex
    index: np.ndarray  # (d,) the index's returns
    values: np.ndarray  # (d, h)
    bought: np.ndarray  # (d, h) the worth of the shares that came in on that day, less those that went
    slippage: np.ndarray  # (d, h) what those shares were worth at that day's close, less `bought`
    costs: np.ndarray  # (d,) what that day's trades took from the cash beyond their prices
    cash: np.ndarray  # (d,)
    flow: np.ndarray  # (d,) in money and in shares
    follows: np.ndarray  # (h,) True for the holdings that are meant to follow the index

    @property
    def value(self) -> np.ndarray:
        return self.values.sum(axis=1) + self.cash

    def returns(self, of: np.ndarray | None = None) -> np.ndarray:
        """(d,) of the whole account, or of its cash and the holdings that `of` (h,) marks. The first is 0.

        A day has two parts. The holdings move from close to close, and then money comes in and the trades are made.
        So the cost of investing a deposit is a share of the account with that deposit.
        """
        apart = np.zeros(len(self.follows), dtype=bool) if of is None else ~of
        value = self.value - self.values[:, apart].sum(axis=1)
        flow = self.flow - self.bought[:, apart].sum(axis=1)
        by_trading = (self.slippage[:, ~apart].sum(axis=1) - self.costs)[1:]
        by_holding = np.diff(value) - flow[1:] - by_trading
        before_trading = value[:-1] + by_holding + flow[1:].clip(min=0)
        growth = (1 + _share(by_holding, value[:-1])) * (1 + _share(by_trading, before_trading))
        return np.append(0.0, growth - 1)


def _share(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    """It is 0 where there is no whole."""
    return np.divide(part, whole, out=np.zeros(len(part)), where=whole >= CENT)


def days_of(name: str, history: History, market: Market, prices: MarketPrices) -> Days:
    statements = [each for each in history.statements if prices.days and prices.days[0] <= each.day <= prices.days[-1]]
    if not statements:
        data, own = market.returns.index, [each.day for each in history.statements]
        raise InputError(
            f"The data needs prices for the days of the statements. It runs from {label(data[0])} to "
            f"{label(data[-1])}, and those of {name} are from {label(own[0])} to {label(own[-1])}.",
            "market",
        )
    start = prices.row(statements[0].day)
    count, used = len(prices.days) - start, {each.id for each in statements[1:]}
    periods = [each for each in history.periods if each.period.after.id in used]
    positions = {key: position for each in statements for key, position in each.positions.items()}
    places = {
        key: place
        for place, key in enumerate(
            dict.fromkeys([*positions, *(move.key for each in periods for move in each.period.moves)])
        )
    }

    def row(day: date) -> int:
        return max(prices.row(day) - start, 0)

    changes, stated = np.zeros((count, len(places))), np.full((count, len(places)), np.nan)
    bought, cash, flow = np.zeros((count, len(places))), np.zeros(count), np.zeros(count)
    cash[0] = statements[0].cash
    for key, position in statements[0].positions.items():
        changes[0, places[key]] = position.units
    for statement in statements:
        for key, position in statement.positions.items():
            stated[row(statement.day), places[key]] = 0.0 if statement.is_abroad(position) else position.price

    costs, undated = np.zeros(count), []
    for each in periods:
        first, last = row(each.period.before.day), row(each.period.after.day)
        traded, paid = np.zeros(last + 1 - first), 0.0
        for move in (move for move in each.period.moves if move.shares):
            day, place = int(np.clip(row(move.day), min(first + 1, last), last)), places[move.key]
            worth = 0.0 if np.isnan(move.price) or move.what is What.RECEIVED else move.shares * move.price
            changes[day, place] += move.shares
            bought[day, place] += worth
            if move.what is What.RENAMED:
                changes[day, places[move.old_key]] -= move.shares
                bought[day, places[move.old_key]] -= worth
            elif move.is_trade:
                cash[day] -= worth
                paid += worth
                traded[day - first] += abs(worth)
            else:
                flow[day] += worth
            if move.price > 0 and np.isnan(stated[day, place]) and each.period.column(move.key) is None:
                stated[day, place] = move.price
        for moved in each.cash.flows:
            day = int(np.clip(row(_day_of(moved, each.period)), min(first + 1, last), last))
            cash[day] += moved.amount
            flow[day] += moved.amount
            paid -= moved.amount
        left = each.period.after.cash - each.period.before.cash + paid
        if traded.any():
            own_costs = (each.cash.income - left) * traded / traded.sum()
            costs[first : last + 1] += own_costs
            cash[first : last + 1] -= own_costs
            left = each.cash.income
        cash[last] += left
        undated.append((first, last, left))

    columns = [prices.column(key, positions.get(key)) for key in places]
    closes = _closes(prices, columns, stated, start)
    follows = [_follows(key, positions.get(key), column, market) for key, column in zip(places, columns, strict=True)]
    index = np.append(0.0, market.index_returns.to_numpy()[start + 1 :])
    flow[0] = 0.0
    values = np.nan_to_num(changes.cumsum(axis=0) * closes)
    slippage = np.nan_to_num(changes * closes) - bought
    balances = _with_income_spread(cash.cumsum(), values.sum(axis=1), undated)
    dates = market.returns.index[start:]
    return Days(dates, index, values, bought, slippage, costs, balances, flow, np.array(follows, dtype=bool))


def _day_of(flow: Flow, period: Period) -> date:
    """Money cannot leave before the sales that raise it, and a sale of unknown day is put on the statement's."""
    has_undated_sales = any(move.is_unexplained and move.shares < 0 for move in period.moves)
    needs_them = has_undated_sales and -flow.amount > max(period.before.cash, 0.0)
    return period.after.day if needs_them else flow.day


def _with_income_spread(cash: np.ndarray, held: np.ndarray, undated: list[tuple[int, int, float]]) -> np.ndarray:
    """(d,) the cash, with each period's income earned day by day, in proportion to what the account was worth.

    `undated` has each period's first and last row, and the income that `cash` gains on the last.
    """
    spread, value = cash.copy(), (held + cash).clip(min=0)
    for first, last, income in undated:
        worth = value[first:last].cumsum()
        if worth.any():
            spread[first + 1 : last] += income * worth[:-1] / worth[-1]
    return spread


def _closes(prices: MarketPrices, columns: list[int | None], stated: np.ndarray, start: int) -> np.ndarray:
    """(d, h) the market's closes. Adjusted ones are scaled to the last statement's, and the rest stay at that."""
    market = np.ones(stated.shape)
    for place, column in enumerate(columns):
        if column is not None:
            market[:, place] = prices.quotes.closes[start:, column]
    is_priced = np.array([column is not None for column in columns], dtype=bool)
    is_close = np.array([column is not None and column not in prices.adjusted for column in columns], dtype=bool)
    scale = pd.DataFrame(stated / market).ffill().bfill().to_numpy()
    scaled = market * np.where(is_close | (np.isnan(scale) & is_priced), 1.0, scale)
    return np.where(np.isnan(scaled), pd.DataFrame(stated).ffill().bfill().to_numpy(), scaled)


def _follows(key: str, position: Position | None, column: int | None, market: Market) -> bool:
    if column is None or column < market.returns.shape[1]:
        return column is not None
    return kind_of(key, [position.name or ""] if position else [], position and position.kind).kind.is_counted


def by_day(days: Days) -> pd.DataFrame:
    columns = {"value": days.value, "flow": days.flow, "account": days.returns(), "index": days.index}
    return pd.DataFrame(columns, days.dates.rename("date"))


def by_year(entry: Entry, history: History, days: Days, periods_per_year: float) -> pd.DataFrame:
    """The returns, the tracking error beside what was forecast, and the tax."""
    table = by_day(days)
    invested = days.values[:, days.follows].sum(axis=1)
    is_invested = np.append(False, (invested >= _INVESTED * (invested + days.cash))[:-1])
    table["gap"] = np.where(is_invested, days.returns(days.follows) - days.index, np.nan)
    forecasts = {pd.Timestamp(each.fill_day): each.expected_te for each in history.sent if each.expected_te}
    table["expected"] = (
        pd.Series(forecasts, dtype=float).sort_index().reindex(table.index, method="ffill") if forecasts else np.nan
    )
    years = table.groupby(days.dates.year.rename("year"))
    found = (1 + table[["account", "index"]]).groupby(days.dates.year.rename("year")).prod() - 1
    found["flow"] = years["flow"].sum()
    found["te"] = (years["gap"].std() * np.sqrt(periods_per_year)).where(years["gap"].count() >= _FEWEST_DAYS)
    found["expected_te"] = years["expected"].mean()
    return found.join(tax_by_year(entry, history, int(found.index[-1])))


def tax_by_year(entry: Entry, history: History, last_year: int) -> pd.DataFrame:
    """`tax` is the year's tax with the account's sales, less that without them. It is negative where they saved tax."""
    taxes = keywords_of(entry.rules).get("taxes") or Taxes()
    stated_for = entry.rules.get(YEAR) or history.statements[0].day.year
    first_year = min(history.statements[0].day.year, stated_for)
    own = own_gains(history, taxes, stated_for) if is_taxed(entry, history) else {}
    rows = {}
    # The losses that the user gave are carried into the year that they were given for, and no earlier one.
    none_carried = replace(taxes, carried_short=0.0, carried_long=0.0)
    for years, own_taxes in ((range(first_year, stated_for), none_carried), (range(stated_for, last_year + 1), taxes)):
        for year, with_it, without in zip(
            years, years_gains(own, own_taxes, years), years_gains({}, own_taxes, years), strict=True
        ):
            gains, carried = own.get(year, Gains()), netted(with_it)[1]
            tax = years_tax(with_it, taxes) - years_tax(without, taxes)
            rows[year] = gains.short, gains.long, tax + 0.0, -carried.total + 0.0
    columns = ["short_gains", "long_gains", "tax", "carried_forward"]
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="year"), columns)
