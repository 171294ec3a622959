"""The notices of a backtest: on its data, and on what happened in it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from tracking.common import Notice, act, label, note, unit
from tracking.data.flattery import FLATTERY
from tracking.data.market import Market
from tracking.data.quality import CLOSING_DAYS
from tracking.portfolio.constraints import Constraints
from tracking.portfolio.policy import Policy

if TYPE_CHECKING:
    from tracking.engine.walk import Period

LOW_COVERAGE = 0.95  # If a smaller share of the index's members has prices, survivorship bias is likely.
_NOTABLE_MOVE = 0.02
_WHOLE_INDEX = 0.995  # More than this reads as 100%.


def on_data(market: Market, coverages: Sequence[dict[str, int]], used: set[str]) -> Iterator[Notice]:
    """The serious findings on the data. One that is about certain stocks is left out unless any of them is `used`."""
    for finding in market.findings:
        if finding.serious and (not finding.tickers or used.intersection(finding.tickers)):
            raise_as = note if finding.kind in (*FLATTERY, "coverage") else act
            yield raise_as("data", finding.tickers, kind=finding.kind, text=finding.message)
    shares = [each["members_priced"] / each["members"] for each in coverages if each.get("members")]
    if min(shares, default=1) < LOW_COVERAGE:
        yield note("survivorship", share=min(shares))


def coverage_is_news(covered: float, notices: Iterable[Notice]) -> bool:
    """Whether to say what share of the index's weight the data covers. A result states its coverage only once."""
    return covered < _WHOLE_INDEX and all(notice.code != "survivorship" for notice in notices)


def on_fund(market: Market, limits: Constraints, first_day: Any) -> Iterator[Notice]:
    fund = market.fund
    if limits.sector_band is None or not fund:
        return
    if fund.date is None or not market.dated:
        yield note("fund_undated", fund=fund.name)
    elif fund.snapshots[0][0] > first_day:
        yield note("fund_starts_late", fund=fund.name, day=label(first_day))


def on_backtest(market: Market, policies: list[Policy], walked: list[list["Period"]]) -> Iterator[Notice]:
    everything = [period for periods in walked for period in periods]
    used = {ticker for period in everything for ticker in period.weights}
    yield from on_data(market, [period.facts for period in walked[0]], used)
    for finding in market.findings:
        if finding.kind in FLATTERY and not finding.serious:
            yield note("data", kind=finding.kind, text=finding.message)
    yield from _on_gaps(everything, policies[0].traded, unit(market.periods_per_year))
    for policy, periods in zip(policies, walked, strict=True):
        yield from _on_method(policy, periods)
    yield from on_fund(market, policies[0].constraints, market.returns.index[policies[0].train - 1])


def _on_gaps(periods: list["Period"], traded: bool, rows: str) -> Iterator[Notice]:
    stopped = {ticker for period in periods for ticker in period.stopped}
    frozen = {ticker for period in periods for ticker in period.frozen}
    closed = {ticker: move for period in periods for ticker, move in period.closed.items()}
    if stopped and not traded:
        yield note("held_at_last_value", sorted(stopped))
    if traded and (stopped or frozen):
        yield note("carried_frozen", sorted(stopped | frozen))
    if traded and closed:
        yield note("closed", sorted(closed), count=CLOSING_DAYS, rows=rows)
    worst_first = sorted(closed, key=closed.__getitem__)
    if missed := {ticker: closed[ticker] for ticker in worst_first if abs(closed[ticker]) > _NOTABLE_MOVE}:
        yield note("missed_moves", missed, moves=missed)


def _on_method(policy: Policy, periods: list["Period"]) -> Iterator[Notice]:
    """One notice for each limit that the method's rebalances did not meet, with the periods in which they did not."""
    method, when = policy.method.label, defaultdict(list)
    for period in periods:
        for notice in period.notices:
            when[notice.code, notice.figures.get("setting"), notice.figures.get("cause")].append(period.facts["period"])
    for (code, setting, cause), numbers in when.items():
        if code == "over_turnover_cap":
            most = max(float(period.facts["turnover"]) for period in periods if period.facts["over_cap"])
            yield note("periods_over_turnover_cap", method=method, periods=numbers, turnover=most)
        elif setting:
            yield note("periods_with_breach", method=method, periods=numbers, setting=setting)
        elif cause:
            yield note(f"periods_with_{code}", method=method, periods=numbers, n_stocks=policy.n_stocks, cause=cause)
    if unsettled := [period.facts["period"] for period in periods if not period.converged]:
        yield note("not_converged", method=method, periods=unsettled)
