"""How much counting an account's funds cuts its tracking error, how true the forecast is, and the time it takes."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

import tracking
from benchmarks import reference
from benchmarks.measure import seconds, table, target
from tracking.risk.cache import Cache

_STOCKS, _TEST, _FIRST_ROW = 50, 20, 100
_AMOUNT = 10_000_000
# Each account's funds, and the most error that it may have as a share of the error when they are set aside.
_ACCOUNTS: list[tuple[dict[str, float], float | None]] = [
    ({"QQQ": 0.3}, 0.55),
    ({"SCHD": 0.4}, 0.65),
    ({"VTI": 0.3, "QQQ": 0.15, "IWM": 0.1}, 0.75),
    ({"XLK": 0.15, "VOO": 0.35}, None),
]
_FORECAST_FROM = 12  # Forecasts are checked from this period on, so that each has a record to go by.
_TIMED_FUNDS = dict.fromkeys(["QQQ", "SCHD", "VTI", "IWM", "XLF"], 0.08)
_MOST_SLOWDOWN = 1.25


@dataclass(frozen=True)
class _Period:
    error: float
    low: float
    high: float
    expected: float


def _account(stocks: pd.Series, funds: dict[str, float]) -> tracking.Account:
    """The funds at their shares of the account, and the rest in these weights of stocks, or else in cash."""
    rest = (1 - sum(funds.values())) * _AMOUNT
    values = {ticker: share * _AMOUNT for ticker, share in funds.items()} | (stocks * rest).to_dict()
    return tracking.Account(values=values, cash=0 if len(stocks) else rest)


def _walk(market: tracking.Market, funds: dict[str, float], counted: bool, cache: Cache) -> Iterator[_Period]:
    """Build every 20 days, as a user would, with the funds put back to their shares each time."""
    assert market.others is not None
    returns, stocks = market.returns.join(market.others.returns).fillna(0.0), pd.Series(dtype=float)
    seen = market if counted else replace(market, others=None)
    for number, row in enumerate(range(_FIRST_ROW, len(returns) - _TEST + 1, _TEST)):
        options = {"as_of": returns.index[row - 1], "holdings": _account(stocks, funds), "fractional": True}
        portfolio = tracking.build(seen, n_stocks=_STOCKS, progress=False, cache=cache, **options)
        weights = pd.concat([portfolio.weights * (1 - sum(funds.values())), pd.Series(funds)])
        values = (1 + returns.iloc[row : row + _TEST][weights.index]).cumprod() * weights
        worth = values.sum(axis=1)
        gaps = worth / worth.shift(fill_value=1.0) - 1 - market.index_returns[worth.index]
        stocks = values.iloc[-1].drop(list(funds)).pipe(lambda own: own / own.sum())
        is_checked = counted and number >= _FORECAST_FROM
        forecast = (*portfolio.te_range, portfolio.expected_te) if is_checked else (np.nan,) * 3
        yield _Period(gaps.std() * np.sqrt(market.periods_per_year), *forecast)


def _market() -> tracking.Market | None:
    prices = reference.optional("funds_2015_2020_prices.csv")
    return reference.sp500_with_weights().with_others(prices) if prices else None


def funds() -> None:
    if (market := _market()) is None:
        return
    cache: Cache = {}

    def rows() -> Iterator[tuple[object, ...]]:
        for held, most in _ACCOUNTS:
            name = ", ".join(f"{share:.0%} {ticker}" for ticker, share in held.items())
            aside, counted = (pd.DataFrame(_walk(market, held, each, cache)) for each in (False, True))
            ratio, checked = counted["error"].mean() / aside["error"].mean(), counted.dropna()
            within = checked["error"].between(checked["low"], checked["high"]).mean()
            errors = (f"{each['error'].mean():.2%}" for each in (aside, counted))
            bias = checked["expected"].mean() / checked["error"].mean()
            met = target(name, ratio <= most) if most else ""
            yield name, *errors, f"{ratio:.2f}", f"{within:.0%} of {len(checked)}", f"{bias:.2f}", met

    header = "The account holds | Set aside | Counted | Ratio | In the 90% range | Forecast over realised | Target"
    table(f"The whole account's tracking error with {_STOCKS} stocks", header, rows())


def funds_speed() -> None:
    if (market := _market()) is None:
        return

    def builder(seen: tracking.Market) -> Callable[..., tracking.Portfolio]:
        """For an account that was last rebalanced in the same way, a month before."""
        build = partial(tracking.build, seen, n_stocks=_STOCKS, progress=False)
        earlier = build(holdings=_account(pd.Series(dtype=float), _TIMED_FUNDS), as_of=seen.returns.index[-_TEST])
        return partial(build, holdings=_account(earlier.weights, _TIMED_FUNDS))

    def rows() -> Iterator[tuple[object, ...]]:
        builders = [builder(each) for each in (replace(market, others=None), market)]
        jobs: dict[str, tuple[Callable[..., object], int]] = {
            "A build and its orders": (lambda build: build().orders(), 20),
            "With the forecast": (lambda build: build().outlook, 3),
        }
        for name, (job, repeats) in jobs.items():
            times = [[seconds(partial(job, build), 1) for build in builders] for _ in range(repeats)]
            aside, counted = np.min(times, axis=0)
            met = target(f"Time with funds: {name}", counted <= _MOST_SLOWDOWN * aside)
            yield name, f"{aside:.3f} s", f"{counted:.3f} s", f"{counted / aside:.2f}", met

    table("The time that five counted funds add", "Job | Set aside | Counted | Ratio | Target", rows())
