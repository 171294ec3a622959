"""The portfolio to hold now."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tracking.accounts.holdings import Account, last_prices, read_holdings
from tracking.data.market import Market
from tracking.engine.caveats import data_caveats, fund_caveats
from tracking.engine.settings import Settings, require_amount, require_market
from tracking.engine.text import unit
from tracking.engine.threads import single_threaded_blas
from tracking.engine.walk import CAP_TOLERANCE, study, walk, weights_of
from tracking.errors import InputError
from tracking.portfolio.constraints import Constraints, matched
from tracking.portfolio.methods import STEADINESS, method_names
from tracking.portfolio.strategy import Holdings
from tracking.portfolio.window import Window, Windows
from tracking.progress import Progress, Report, reporting
from tracking.risk.cache import Cache
from tracking.tables.options import Options
from tracking.trading.forecast import FEWEST_PERIODS, Forecast, forecast
from tracking.trading.portfolio import Portfolio
from tracking.words import label, some

# How many periods to walk for the forecast. Fewer are tried if the earliest cannot meet the mandate.
_WALKS = (36, 12, FEWEST_PERIODS)
_TIED_DOWN = 1.2  # modelled tracking error against that of a fresh portfolio, from which it counts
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
    train: int = 100,
    test: int = 20,
    cost_bps: float = 5,
    steadiness: float = STEADINESS,
    progress: Progress = True,
    cache: Cache | None = None,
) -> Portfolio:
    """The long-only, fully invested portfolio to hold after `as_of`, or after the last day of the data.

    Args:
        holdings: What is held now: a file or DataFrame of tickers with shares, values or weights, or a Series or dict.
        amount: The whole account's value, if it is not what the holdings are worth. New money shapes the choice.
        test: The days until the next rebalance, which the expected tracking error is for.

    The other arguments are those of `backtest`.
    """
    require_market(market)
    limits, warnings = matched(constraints, market)
    settings = Settings(method_names(method), n_stocks, train, test, True, cost_bps, limits, steadiness)
    if len(settings.methods) > 1:
        raise InputError(f"A portfolio has one method, not {some(settings.methods)}. Choose one.", "method")
    market = market.until(as_of)
    settings.require_data(market, test=0)
    present = (
        holdings if holdings is None or isinstance(holdings, Account) else read_holdings(holdings, market, Options())
    )
    if amount is not None:
        require_amount(amount)
    held = {} if present is None else present.within(amount).to_dict()

    fund, row = market.fund, len(market.returns)
    if fund and fund.date is not None and market.dated and as_of is None:
        # Today's fund file is usually a day or two newer than the last close, and is not the future.
        fund = replace(fund, date=fund.date - _FUND_GRACE)
    windows = Windows(replace(market, fund=fund), settings.train, cache)
    with single_threaded_blas():
        window, (decide,) = study(windows, row, [settings])
        if absent := [ticker for ticker in limits.include if ticker not in window.tickers]:
            raise InputError(
                f"include names {some(absent)}, not eligible on {label(window.date)}: a stock must be a member, with "
                "a fresh price and 95% of its training returns. Leave it out.",
                "include",
            )
        weights = weights_of(window, decide(held))
        error_ratio = _error_ratio(window, weights, weights_of(window, decide({}))) if held else 1.0
    sold = sum(max(weight - weights.get(ticker, 0.0), 0.0) for ticker, weight in held.items())
    if present:
        warnings += [*present.warnings, *_on_holdings(window, held, sold, error_ratio, limits)]
    warnings += fund_caveats(windows.market, limits, window.date)
    with reporting(progress, "Measuring past tracking error") as report:
        # The cap is about the way from the present holdings, which `error_ratio` stands for.
        outlook, basis = _outlook(
            market, replace(settings, constraints=replace(limits, max_turnover=None)), report, cache
        )
    if error_ratio > 1 and outlook.periods:
        basis += f", raised by {error_ratio - 1:.0%} for staying near the present holdings"
    return Portfolio(
        weights=pd.Series(weights, name="weight").rename_axis("ticker"),
        method=settings.methods[0],
        as_of=window.date,
        expected_te=outlook.expected * error_ratio,
        te_range=(outlook.low * error_ratio, outlook.high * error_ratio),
        turnover=sold if held else np.nan,
        warnings=(*data_caveats(market, [windows.coverage(row)]), *warnings),
        _title=market.title,
        _basis=basis,
        _simulated=market.simulated,
        _about=market.about(list(weights)),
        _prices=last_prices(market, list(weights | held)).rename_axis("ticker"),
        _settings=settings,
        _amount=present.worth if present and amount is None else amount,
        _present=present,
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


def _error_ratio(window: Window, weights: Holdings, fresh: Holdings) -> float:
    """How much worse than a fresh portfolio the risk model rates this one, if clearly worse than is usual; else 1."""

    def modelled(portfolio: Holdings) -> float:
        columns = pd.Index(window.tickers).get_indexer(list(portfolio))
        return window.factor_risk.variance(columns, np.array(list(portfolio.values())))

    ratio = float(np.sqrt(modelled(weights) / modelled(fresh)))
    return ratio if ratio > _TIED_DOWN else 1.0


def _on_holdings(window: Window, held: Holdings, sold: float, error_ratio: float, limits: Constraints) -> list[str]:
    warnings = []
    if gone := [ticker for ticker in held if ticker not in window.tickers]:
        warnings.append(f"Sold as not eligible on {label(window.date)}: {some(gone)}. Their prices may be old.")
    if limits.max_turnover is not None and sold > limits.max_turnover + CAP_TOLERANCE:
        warnings.append(
            f"Forced sales take turnover to {sold:.1%}, over the cap of {limits.max_turnover:.1%}. No less would reach "
            "the number of stocks and the other limits."
        )
    if error_ratio > 1:
        warnings.append(
            f"Staying near the present holdings makes the modelled tracking error {error_ratio - 1:.0%} higher than a "
            "fresh portfolio's. Allow more turnover to close the gap."
        )
    return warnings
