"""What a reader of a result should be warned of."""

from collections.abc import Sequence
from typing import Any

from tracking.common.words import label, some
from tracking.data.flattery import FLATTERY
from tracking.data.market import Market
from tracking.data.quality import CLOSING_DAYS
from tracking.engine.walk import Period
from tracking.portfolio.constraints import Constraints
from tracking.portfolio.policy import Settings
from tracking.reports.backtest_text import unit

LOW_COVERAGE = 0.95  # of the members having prices
_NOTABLE = 0.02


def data_caveats(market: Market, coverages: Sequence[dict[str, int]]) -> list[str]:
    warnings = [finding.message for finding in market.findings if finding.serious]
    shares = [each["members_priced"] / each["members"] for each in coverages if each.get("members")]
    if min(shares, default=1) < LOW_COVERAGE:
        warnings.append(
            f"Survivorship bias: as few as {min(shares):.0%} of the index's members had prices at a rebalance. "
            "Stocks that later vanished could not be picked, which flatters the results."
        )
    return warnings


def run_caveats(market: Market, settings: Settings, walked: list[list[Period]], on_limits: list[str]) -> list[str]:
    """Every warning of one backtest: on its data, on its limits, and on what happened in it."""
    on_data = data_caveats(market, [period.facts for period in walked[0]])
    on_data += [finding.message for finding in market.findings if finding.kind in FLATTERY and not finding.serious]
    return [*on_data, *on_limits, *_walk_caveats(market, settings, walked)]


def _walk_caveats(market: Market, settings: Settings, walked: list[list[Period]]) -> list[str]:
    warnings, limits = [], settings.constraints
    everything = [period for periods in walked for period in periods]
    stopped = sorted({ticker for period in everything for ticker in period.stopped})
    frozen = sorted({ticker for period in everything for ticker in period.frozen})
    closed = {ticker: move for period in everything for ticker, move in period.closed.items()}
    if stopped and not settings.traded:
        warnings.append(
            f"Held at their last value until the next rebalance, once their prices stopped: {some(stopped)}."
        )
    if settings.traded and (stopped or frozen):
        carried = some(sorted({*stopped, *frozen}))
        warnings.append(f"Frozen for lack of a fresh price, so carried at their last value and not traded: {carried}.")
    if settings.traded and closed:
        rows = unit(market.periods_per_year)
        warnings.append(
            f"Closed at their last price after {CLOSING_DAYS} {rows} without a new one: {some(sorted(closed))}."
        )
    missed = {ticker: move for ticker, move in closed.items() if abs(move) > _NOTABLE}
    if missed:
        moves = some(f"{ticker} ({move:+.0%})" for ticker, move in sorted(missed.items(), key=lambda item: item[1]))
        warnings.append(
            f"Sold at their last price during a gap, so the results leave out their move across it: {moves}."
        )
    if absent := [ticker for ticker in limits.include if any(ticker not in period.weights for period in everything)]:
        warnings.append(f"In include, but not held in periods when they were not eligible: {some(absent)}.")
    for method, periods in zip(map(settings.method, settings.methods), walked, strict=True):
        name, facts = method.label, [period.facts for period in periods]
        if over := [each for each in facts if each["over_cap"]]:
            warnings.append(
                f"Forced sales took {name} over the turnover cap, to as much as "
                f"{max(each['turnover'] for each in over):.1%}, in period {some(each['period'] for each in over)}."
            )
        if crowded := [each["period"] for each in facts if each["n_stocks"] > settings.n_stocks]:
            warnings.append(
                f"{name} held over {settings.n_stocks} stocks in period {some(crowded)}, as some could not be sold."
            )
        if unsettled := [period.facts["period"] for period in periods if not period.converged]:
            warnings.append(f"{name} did not converge in period {some(unsettled)}, so its picks there are approximate.")
        if short := [each["period"] for each in facts if each["n_stocks"] < settings.n_stocks]:
            if method.own is not None:
                warnings.append(f"{name} chose fewer than {settings.n_stocks} stocks in period {some(short)}.")
            elif method.any_size:
                warnings.append(
                    f"{name} held every eligible stock, fewer than {settings.n_stocks}, in period {some(short)}."
                )
            else:
                warnings.append(f"No lambda gave {name} as many as {settings.n_stocks} stocks in period {some(short)}.")
    first_day = market.returns.index[settings.train - 1]
    return warnings + fund_caveats(market, limits, first_day)


def fund_caveats(market: Market, limits: Constraints, first_day: Any) -> list[str]:
    fund = market.fund
    if limits.sector_band is None or not fund:
        return []
    if fund.date is None or not market.dated:
        return [f"{fund.name} cannot be placed in time, so its sector weights are used as if they were always known."]
    late = f"{fund.name} starts later than {label(first_day)}, so earlier rebalances use estimated sector weights."
    return [late] if fund.snapshots[0][0] > first_day else []
