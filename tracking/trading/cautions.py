"""The notices on today's portfolio and its orders. Those on limits that were not met come from the step itself."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from tracking.accounts.counting import Plan
from tracking.accounts.managed import Managed
from tracking.common import CENT, Notice, act, label, note
from tracking.data.sessions import last_fill_day
from tracking.portfolio.counted import least_variance
from tracking.rebalance.breaches import on_limits, on_tax
from tracking.rebalance.positions import Positions
from tracking.rebalance.result import Rebalance
from tracking.rebalance.starting import at_least_tax
from tracking.trading.forecast import VOLATILITY_POWER

_MOVING_IN = 1.25  # An account with this many times the target's number of stocks is moving in.
_OUTWEIGHED = 0.5  # Counted holdings outweigh the stocks if no choice of stocks would remove half of the variance.
_FUND_NOISE = 0.015  # Even a fund of the index itself can stray this far in a year, going by its daily closes.
_OLD_PRICES = pd.Timedelta(days=5)
# These shares of the account are worth a notice: in one weight's rounding, in cash left over, and in costs.
_ROUNDING, _IDLE_CASH, _HIGH_COSTS = 0.005, 0.01, 0.01


def on_portfolio(result: Rebalance) -> Iterator[Notice]:
    window, before, taxes = result.window, result.before, result.policy.taxes
    day, held = label(window.date), before.shares != 0
    outside = (0, len(held) - len(window.tickers))
    if len(frozen := before.tickers[held & np.pad(window.frozen, outside)]):
        yield note("frozen", frozen, day=day)
    if len(gone := before.tickers[held & ~np.pad(window.member, outside) & (result.target_weights == 0)]):
        yield note("not_members", gone, day=day)
    yield from on_limits(result)

    count, budgeted = len(result.target.columns), taxes is not None and taxes.max_gains is not None
    if result.after.ledger and not budgeted and held.sum() > _MOVING_IN * count:
        gains = sum(sale.gain for sale in result.after.ledger.sales)
        if gains > 0:
            yield act("moving_in", held=int(held.sum()), count=count, gains=gains)
    if at_least_tax(before, result.policy):
        yield note("at_least_tax")
    yield from _on_counted(result)


def _on_counted(result: Rebalance) -> Iterator[Notice]:
    window, counted = result.window, result.counted
    if counted is None:
        return
    yield from _on_waiting_sales(result.before)
    risk, target = window.factor_risk, result.target
    per_year = counted.managed_share**2 * window.periods_per_year * risk.turbulence ** (2 * VOLATILITY_POWER)
    reached = risk.variance(target.columns, target.weights)
    least = least_variance(window, target, enough=max(_OUTWEIGHED * reached, _FUND_NOISE**2 / per_year))
    if least is not None:
        yield note("outweighed", (each.name for each in counted.holdings), error=float(np.sqrt(least * per_year)))


def _on_waiting_sales(before: Positions) -> Iterator[Notice]:
    """Why nothing is sold today of a holding that is to be sold gradually. One without shares has its own notice."""
    sold = {each.ticker for each in before.other_sales}
    chosen = [each.name for each in before.counted if each.plan is Plan.SELL_GRADUALLY and each.shares > 0]
    waiting = [name for name in chosen if name not in sold]
    queues = before.queues if waiting and before.ledger else {}
    if washing := [name for name in waiting if name in queues and queues[name].safe_shares == 0]:
        yield note("waits_for_wash_sale", washing)
    if without_room := [name for name in waiting if name not in washing]:
        yield note("no_room_to_sell", without_room)


def on_old_prices(result: Rebalance) -> Iterator[Notice]:
    date = result.window.date
    if isinstance(date, pd.Timestamp) and pd.Timestamp.now() - date > _OLD_PRICES:
        yield act("old_prices", day=label(date))


def on_amount(managed: Managed, amount: float) -> Iterator[Notice]:
    """What an amount means that is not what the holdings are worth."""
    change = amount - managed.worth
    if not managed.in_money or not managed.reading or abs(change) < CENT / 2:
        return
    if change > 0:
        yield act("needs_deposit", worth=managed.worth, change=change)
    else:
        yield act("takes_money_out", worth=managed.worth, amount=amount, change=-change, share=-change / managed.worth)


def on_orders(result: Rebalance, managed: Managed, by_hand: tuple[str, ...]) -> Iterator[Notice]:
    before = result.before
    wanted, weights = result.target_weights, result.gross_weights
    yield from on_limits(result)
    if len(missed := before.tickers[(wanted > 0) & (weights == 0)]):
        yield act("amount_too_small", missed)
    if (moved := (weights > 0) & (np.abs(weights - wanted) > _ROUNDING)).any():
        yield note("rounding", before.tickers[moved], gaps=before.named(np.where(moved, weights - wanted, 0.0)))
    worth = before.amount + sum(each.value for each in before.counted)
    if result.cost > _HIGH_COSTS * worth:
        yield act("high_costs", share=result.cost / worth)
    if (idle := result.cash - result.reserve) > _IDLE_CASH * worth:
        yield note("idle_cash", share=idle / worth)
    if len(estimated := before.tickers[before.estimated & (result.trades < 0)]):
        yield act("estimated_shares", estimated)
    if odd := [ticker for ticker in before.tickers[result.trades < 0] if ticker in managed.odd_costs]:
        yield act("odd_costs", odd)
    if unpriced := [each.name for each in managed.sales if each.value != each.at_market]:
        yield note("sold_at_file_price", unpriced)
    if by_hand:
        yield act("sell_by_hand", by_hand)
    if result.traded.any():
        yield from on_old_prices(result)
        yield from _on_new_tax_year(result)
    yield from on_tax(result)


def _on_new_tax_year(result: Rebalance) -> Iterator[Notice]:
    taxes, day = result.policy.taxes, result.before.day
    if taxes is None or not taxes.is_taxed:
        return
    filled = last_fill_day(day)
    if filled.year > day.year:
        yield act("new_tax_year", old=day.year, new=filled.year)
