"""Notices on the limits that a rebalance did not meet: those that its target relaxed, and any that rounding broke."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from tracking.common import CENT, Notice, act, note
from tracking.data.market import UNKNOWN_SECTOR
from tracking.data.sessions import last_fill_day
from tracking.portfolio.constraints import Constraints
from tracking.portfolio.limits import Limit
from tracking.portfolio.selection import CAP_TOLERANCE
from tracking.portfolio.window import Window
from tracking.rebalance.result import Rebalance
from tracking.rebalance.sizing import LIMIT_SLACK
from tracking.tax.ledger import WASH_WINDOW, Ledger
from tracking.tax.wash_sales import PETTY_LOSS, recent_losses

_SLACK = 2 * LIMIT_SLACK


def on_limits(result: Rebalance) -> Iterator[Notice]:
    policy, relaxed, count = result.policy, result.target.relaxed, len(result.target.columns)
    if policy.constraints:
        yield from _on_constraints(result)
        yield from _on_turnover(result)
    if Limit.AFFORDABLE in relaxed:
        yield note("dear_shares")
    if count != policy.n_stocks:
        code = "more_stocks" if count > policy.n_stocks else "fewer_stocks"
        cause = str(relaxed.get(Limit.N_STOCKS, "method"))
        yield note(code, count=count, n_stocks=policy.n_stocks, difference=abs(count - policy.n_stocks), cause=cause)


def _on_constraints(result: Rebalance) -> Iterator[Notice]:
    """A constraint that the target breaks too gave way to a higher limit. Any other was broken by rounding."""
    by_target = _broken(result.window, result.policy.constraints, result.target_weights)
    for setting, figures in _broken(result.window, result.policy.constraints, result.weights).items():
        remedy = "outranked" if setting in by_target else "rounding"
        if setting == "sector_band":
            yield act("sector_breach", setting=setting, tilts=figures, remedy=remedy)
        else:
            yield act("breach", figures, setting=setting, weights=figures, remedy=remedy)


def _broken(window: Window, limits: Constraints, weights: np.ndarray) -> dict[str, dict[str, float]]:
    """For each constraint that the weights break: the stocks and their weights, or the sectors and their tilts."""
    weights = weights[: len(window.tickers)]
    held, of_company = weights > 0, np.bincount(window.companies, weights)[window.companies]

    def named(stocks: np.ndarray, figures: np.ndarray) -> dict[str, float]:
        return dict(zip(window.tickers[stocks], figures[stocks].tolist(), strict=True))

    broken = {
        "max_weight": named(held & (of_company > (limits.max_weight or np.inf) + _SLACK), of_company),
        "min_weight": named(held & (weights < (limits.min_weight or 0.0) - _SLACK), weights),
        "exclude": named(held & window.among(limits.exclude), weights),
        "include": {ticker: 0.0 for ticker in limits.include if ticker not in window.tickers[held]},
    }
    if limits.sector_band is not None:
        exempt = {*limits.exclude_sectors, UNKNOWN_SECTOR} if limits.exclude_sectors else set()
        sectors = sorted({*window.index_sectors, *window.sectors} - exempt)
        tilts = {name: window.tilt(weights, name) for name in sectors}
        broken["sector_band"] = {n: tilt for n, tilt in tilts.items() if abs(tilt) > limits.sector_band + _SLACK}
    return {setting: figures for setting, figures in broken.items() if figures}


def _on_turnover(result: Rebalance) -> Iterator[Notice]:
    """Sales that pay for money taken out replace nothing, so they do not count."""
    cap, amount, held = result.policy.constraints.max_turnover, result.before.amount, result.before.values.sum()
    taken_out = held + result.cost + result.reserve - amount if result.before.raises_money else 0.0
    turnover = float((result.sold - taken_out) / max(amount, held))
    if cap is not None and turnover > cap + (_SLACK if result.policy.terms else CAP_TOLERANCE):
        yield note("over_turnover_cap", turnover=turnover, cap=cap)


def on_tax(result: Rebalance) -> Iterator[Notice]:
    before, after, taxes, day = result.before.ledger, result.after.ledger, result.policy.taxes, result.before.day
    if before is None or after is None or taxes is None:
        return
    sold_at_a_loss = recent_losses(before, day)
    washed = [sale.lot.ticker for sale in after.sales if sale.disallowed >= PETTY_LOSS]
    washed += [each for each in result.before.tickers[result.trades > 0] if before.company_of(each) in sold_at_a_loss]
    if washed:
        yield act("wash_sale", dict.fromkeys(washed))
    if not taxes.is_taxed:
        return
    elsewhere = set(map(before.company_of, taxes.elsewhere)) | _bought_soon_after_the_fill(before, day)
    losers = dict.fromkeys(sale.lot.ticker for sale in after.sales if sale.gain < 0)
    if at_risk := [ticker for ticker in losers if before.company_of(ticker) in elsewhere]:
        yield act("loss_may_be_washed", at_risk)
    gains = after.gains_in(day.year)
    adds_gains = sum(sale.gain for sale in after.sales) > CENT
    if taxes.max_gains is not None and gains > taxes.max_gains + CENT and adds_gains:
        yield act("over_gains_budget", gains=gains, budget=taxes.max_gains)
    sold_in_part = list(result.before.tickers[(result.trades < 0) & (result.shares > 0)])
    sold_in_part += [each.ticker for each in result.before.other_sales if each.shares_left]
    if with_a_choice := [ticker for ticker in sold_in_part if _had_several_lots(after, ticker)]:
        yield act("name_the_lots", with_a_choice)


def _had_several_lots(after: Ledger, ticker: str) -> bool:
    lots = [*after.lots[ticker], *(sale.lot for sale in after.sales if sale.lot.ticker == ticker)]
    return len({(lot.acquired, lot.cost) for lot in lots}) > 1


def _bought_soon_after_the_fill(ledger: Ledger, day: date) -> set[str]:
    """The companies with a planned purchase that the ledger misses, because it dates sales on the day of the prices."""
    last_seen = day + WASH_WINDOW
    last_washing = last_fill_day(day) + WASH_WINDOW
    planned = [lot for lot in ledger.elsewhere if lot.acquired and last_seen < lot.acquired <= last_washing]
    return {ledger.company_of(lot.ticker) for lot in planned}
