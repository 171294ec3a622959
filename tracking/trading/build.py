"""The portfolio to hold now."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tracking.accounts.account import Account
from tracking.accounts.holdings import account_of
from tracking.accounts.managed import Managed, last_prices, manage
from tracking.data.market import Market
from tracking.data.tickers import Finder
from tracking.engine.caveats import data_caveats, fund_caveats
from tracking.engine.settings import Settings, require_market
from tracking.engine.simulation import turnover
from tracking.engine.text import unit, weights_source
from tracking.engine.threads import single_threaded_blas
from tracking.engine.walk import CAP_TOLERANCE, study, walk
from tracking.errors import InputError
from tracking.portfolio.constraints import Constraints, listed_names, matched
from tracking.portfolio.methods import STEADINESS, method_names
from tracking.portfolio.rules import untradable
from tracking.portfolio.strategy import Holdings, Target
from tracking.portfolio.window import Window, Windows
from tracking.progress import Progress, Report, reporting
from tracking.risk.cache import Cache
from tracking.trading.forecast import FEWEST_PERIODS, Forecast, Outlook, forecast
from tracking.trading.last_day import on_last_full_day, without_last_jumps
from tracking.trading.money import money_managed
from tracking.trading.planner import Planner
from tracking.trading.portfolio import Decision, Portfolio, on_amount
from tracking.trading.statement import over_cap
from tracking.trading.terms import Terms
from tracking.words import label, some

# How many periods to walk for the forecast. Fewer are tried if the earliest cannot meet the mandate.
_WALKS = (36, 12, FEWEST_PERIODS)
_TIED_DOWN = 1.2  # modelled tracking error against that of a fresh portfolio, from which it gets a warning
_FUND_GRACE = pd.Timedelta(days=7)


def build(
    market: Market,
    method: str = "msp-steady",
    n_stocks: int = 20,
    as_of: Any = None,
    holdings: Any = None,
    constraints: Constraints | None = None,
    *,
    amount: float | None = None,
    deposit: float = 0,
    withdraw: float = 0,
    sell: Sequence[str] = (),
    fractional: bool = False,
    min_trade: float | None = None,
    fee: float = 0,
    train: int = 100,
    test: int = 20,
    cost_bps: float = 5,
    steadiness: float = STEADINESS,
    progress: Progress = True,
    cache: Cache | None = None,
) -> Portfolio:
    """The long-only, fully invested portfolio to hold after `as_of`, or after the last day of the data.

    Args:
        holdings: What is held now: an `Account`, anything that `read_account` takes, or a Series or dict by ticker.
        amount: What the stocks and the cash are to be worth afterwards. Less than they are now takes money out.
        deposit, withdraw: Money that goes in or out, instead of `amount`.
        sell: Holdings to sell at the account's own price, which would otherwise be set aside.
        fractional: Whether the broker trades fractions of shares. If not, a small account gets stocks it can afford.
        min_trade: The smallest order, in money. By default 0.1% of the account or 100, and less in a small one.
        fee: Paid on each order, beside `cost_bps`.
        test: The days until the next rebalance, which the expected tracking error is for.

    The other arguments are those of `backtest`.
    """
    require_market(market)
    account = None if holdings is None else account_of(holdings)
    limits, warnings = matched(constraints, market, account.positions.index if account else ())
    settings = Settings(method_names(method), n_stocks, train, test, True, cost_bps, limits, steadiness)
    if len(settings.methods) > 1:
        raise InputError(f"A portfolio has one method, not {some(settings.methods)}. Choose one.", "method")
    terms = Terms(fractional, min_trade, fee)
    market, on_day = on_last_full_day(market.until(as_of))
    market, on_jumps = without_last_jumps(market)
    settings.require_data(market, test=0)
    managed = _managed(
        account, market, listed_names("sell", sell), constraints.keep if constraints else (), as_of is None
    )
    if unheld := [ticker for ticker in limits.keep if ticker not in (*managed.values.index, *managed.untouchable)]:
        warnings.append(f"keep names {some(unheld)}, which is not held, and so it is not bought.")
    limits = replace(limits, keep=(*limits.keep, *managed.untouchable))
    settings = replace(settings, constraints=limits)
    money = money_managed(managed, amount, deposit, withdraw)

    row = len(market.returns)
    windows = Windows(market if as_of is not None else _with_todays_fund(market), settings.train, cache, limits.keep)
    with single_threaded_blas():
        window, (decide,) = study(windows, row, [settings])
        _require_included(window, limits, managed)
        prices = last_prices(market, pd.Index(window.tickers).union(managed.values.index)).rename_axis("ticker")
        planner = Planner(window, settings, managed, prices)
        target, plan = planner.target(decide, money, terms), None
        if money is not None and not planner.unpriced(target):
            plan = planner.settled(decide, planner.plan(target, money, terms), terms)
            target = plan.target
        weights = pd.Series(target.by_ticker(window), name="weight").rename_axis("ticker")
        fresh = pd.Series(decide(Holdings()).by_ticker(window))
    with reporting(progress, "Measuring past tracking error") as report:
        # These two are about the way from the present holdings, which the risk model rates.
        from_cash = replace(settings, constraints=replace(limits, max_turnover=None, keep=()))
        walked, basis = _outlook(market, from_cash, report, cache)
    outlook = Outlook(walked, planner.variance(fresh))
    about = market.about(weights.index)
    decision = Decision(
        planner, target, outlook, money, amount is None, terms, plan, market.title, market.simulated, about
    )

    held = (planner.values(money) / (money or 1.0)).to_dict()
    sold = turnover(held, weights.to_dict()) / max(sum(held.values()), 1.0) if held else np.nan
    variance = planner.variance(weights)
    if plan:
        sold = decision.orders(plan.amount, terms).turnover
        variance = planner.variance(plan.shares * prices / (plan.amount - plan.cost))
    expected, ratio = outlook.at(variance), outlook.ratio(variance)
    if round(ratio - 1, 2) and walked.periods:
        basis += f", raised by {ratio - 1:.0%} for the present holdings and for rounding to shares"
    warnings += [*managed.warnings, *_on_target(planner, target, held, ratio, ordered=plan is not None)]
    if amount is not None and (amount < managed.worth or len(managed.set_aside)):
        warnings += on_amount(planner, amount)
    if plan:
        warnings += over_cap(planner, plan)
    warnings += fund_caveats(windows.market, limits, window.date)
    return Portfolio(
        weights=weights,
        method=settings.methods[0],
        as_of=window.date,
        expected_te=expected.expected,
        te_range=(expected.low, expected.high),
        turnover=sold,
        warnings=(*on_day, *on_jumps, *data_caveats(market, [windows.coverage(row)]), *warnings),
        set_aside=managed.set_aside,
        reading=(*managed.reading, weights_source(pd.Series([window.known.weights.sum() if window.known else np.nan]))),
        _basis=basis,
        _decision=decision,
    )


def _managed(account: Account | None, market: Market, sell: Sequence[str], keep: Sequence[str], today: bool) -> Managed:
    if both := [ticker for ticker in sell if Finder(keep)(ticker)]:
        raise InputError(f"Both sell and keep name {some(both)}. Take it out of one.", "sell")
    if account:
        return manage(account, market, sell, today)
    if sell:
        raise InputError("sell names holdings, but there are none. Give holdings too.", "sell")
    return Managed()


def _with_todays_fund(market: Market) -> Market:
    """Today's fund file is usually a day or two newer than the last close, and is not the future."""
    fund, today = market.fund, market.returns.index[-1]
    if fund is None or fund.date is None or not market.dated:
        return market
    snapshots = [(min(date, today), weights) for date, weights in fund.snapshots if date <= today + _FUND_GRACE]
    if not snapshots:
        return market
    *earlier, (date, weights) = snapshots
    return replace(market, fund=replace(fund, date=date, weights=weights, earlier=tuple(earlier)))


def _require_included(window: Window, limits: Constraints, managed: Managed) -> None:
    available = {*window.tickers[window.eligible], *managed.values.index.intersection(window.tickers)}
    if absent := [ticker for ticker in limits.include if ticker not in available]:
        raise InputError(
            f"include names {some(absent)}, not eligible on {label(window.date)}: a stock must be a member, with "
            "a fresh price and 95% of its training returns. Leave it out.",
            "include",
        )


def _outlook(market: Market, settings: Settings, report: Report, cache: Cache | None) -> tuple[Forecast, str]:
    """Walk the same mandate forward over the latest periods, so that the last one ends on the last day."""
    days, rows = len(market.returns), unit(market.periods_per_year)
    available = (days - settings.train) // settings.test
    reason = f"measuring it takes {settings.train + FEWEST_PERIODS * settings.test} {rows} of data"
    for count in dict.fromkeys(min(count, available) for count in _WALKS if available >= FEWEST_PERIODS):
        try:
            (periods,) = walk(
                market, [settings], range(days - count * settings.test, days, settings.test), report, cache=cache
            )
        except InputError as error:
            reason = f"the same settings fail in the recent past. {str(error).partition('. ')[0]}"
        else:
            basis = f"for the next {settings.test} {rows}. It comes from the last {count} walk-forward periods"
            return forecast(np.array([period.facts["test_te"] for period in periods])), basis
    return Forecast(), reason


def _on_target(planner: Planner, target: Target, held: dict[str, float], ratio: float, ordered: bool) -> list[str]:
    window, settings, warnings = planner.window, planner.settings, []
    limits, day, weights = settings.constraints, label(window.date), target.by_ticker(window)
    if frozen := [ticker for ticker in window.tickers[window.frozen] if ticker in held]:
        warnings.append(f"Frozen, so neither bought nor sold, as they have no fresh price on {day}: {some(frozen)}.")
    members = set(window.tickers[window.member])
    if gone := [ticker for ticker in held if ticker not in members and ticker not in weights]:
        warnings.append(f"Sold, as they are not members of the index on {day}: {some(gone)}.")
    fixed = untradable(window, settings.mandate)[target.columns].any()
    if len(weights) != settings.n_stocks:
        cause = "of the holdings that cannot be traded" if fixed else "the amount is too small for more on these terms"
        warnings.append(f"The portfolio holds {len(weights)} instead of {settings.n_stocks} stocks, because {cause}.")
    replaced = turnover(held, weights) - max(sum(held.values()) - 1, 0.0)
    if not ordered and limits.max_turnover is not None and replaced > limits.max_turnover + CAP_TOLERANCE:
        warnings.append(
            f"Forced sales take turnover to {replaced:.1%}, over the cap of {limits.max_turnover:.1%}. No less would "
            "reach the number of stocks and the other limits."
        )
    if ratio > _TIED_DOWN:
        cause = "Staying near the present holdings" if held else "Holding only what this amount buys in whole shares"
        fix = "Keep fewer, or allow more trading," if held else "Use fractional shares"
        warnings.append(
            f"{cause} makes the modelled tracking error {ratio - 1:.0%} higher than a fresh portfolio's. "
            f"{fix} to close the gap."
        )
    return warnings
