"""How the same policy did in the recent past, and so what tracking error to expect of a portfolio."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from tracking.common import InputError, Notice, Progress, note, once, reporting, unit
from tracking.data.market import Market
from tracking.engine.simulation import accounts_in_cash
from tracking.engine.threads import single_threaded_blas
from tracking.engine.walk import walk
from tracking.portfolio.counted import Counted
from tracking.portfolio.policy import Policy
from tracking.portfolio.start import Start
from tracking.portfolio.study import study
from tracking.portfolio.target import Decide
from tracking.portfolio.window import Window
from tracking.rebalance.result import Rebalance
from tracking.risk.cache import Cache
from tracking.trading.forecast import FEWEST_PERIODS, LEVEL, VOLATILITY_POWER, Forecast, forecast
from tracking.trading.sharing import shared

# These are the numbers of periods to walk. Fewer are tried if the earliest have too few stocks for the policy.
_WALKS = (36, 12, FEWEST_PERIODS)


@dataclass(frozen=True)
class Measurement:
    forecast: Forecast  # For the portfolio that the walk ended with.
    basis: Notice  # Where that comes from, or why there is none.
    variance: float = 0.0  # That portfolio's, as modelled today.
    fresh_variance: float = 0.0  # The same for the portfolio that the policy would buy from cash today.


@dataclass(eq=False)
class TrackRecord:
    """The walk through the past is slow, so it is made only when a figure is first asked for."""

    market: Market | None
    policy: Policy | None
    window: Window
    is_invested: bool  # Whether the account holds stocks already.
    decide: Decide | None = None  # The policy's strategy, which has studied the window.
    progress: Progress = False
    cache: Cache | None = None

    def __getstate__(self) -> dict[str, Any]:
        """A pickle has the measurement instead of all that it was made from."""
        made_from = {"market": None, "policy": None, "decide": None, "progress": False, "cache": None}
        return vars(self) | made_from | {"measurement": self.measurement}

    @once
    def measurement(self) -> Measurement:
        """Walk the policy forward from cash over the latest periods, so that the last one ends on the last day."""
        assert self.policy is not None
        # What it costs to get there from the present holdings is left to the risk model, in `forecast`.
        limits = replace(self.policy.constraints, max_turnover=None, keep=())
        nothing_held: dict[str, Any] = {"sell_gradually": (), "count": (), "set_aside": (), "target_te": None}
        policy = replace(self.policy, constraints=limits, terms=None, taxes=None, **nothing_held)
        key = "measurement", self.market, policy, tuple(self.window.tickers)
        return (
            self._measured(policy) if policy.method.is_own else shared(self.cache, key, lambda: self._measured(policy))
        )

    def _measured(self, policy: Policy) -> Measurement:
        assert self.market is not None
        days, rows = len(self.market.returns), unit(self.market.periods_per_year)
        available = (days - policy.train) // policy.test
        basis = note("too_little_history", count=policy.train + FEWEST_PERIODS * policy.test, rows=rows)
        for count in dict.fromkeys(min(count, available) for count in _WALKS if available >= FEWEST_PERIODS):
            starts = range(days - count * policy.test, days, policy.test)
            accounts = accounts_in_cash(self.market, [policy])
            try:
                with reporting(self.progress, "Measuring past tracking error") as report:
                    (periods,) = walk(
                        self.market, [policy], starts, report, accounts=accounts, volatility=True, cache=self.cache
                    )
            except InputError as error:
                basis = note("walk_fails", error=str(error).partition(". ")[0])
                continue
            errors = np.array([period.facts["test_te"] for period in periods])
            volatilities = np.array([period.facts["volatility"] for period in periods])
            final, stocks = accounts[0].positions(self.window, days - 1, []).weights, len(self.window.tickers)
            with single_threaded_blas():
                fresh = self._as_walked(policy)(Start.in_cash(stocks))
            return Measurement(
                forecast(errors, volatilities, self.window.factor_risk.volatility),
                note("walk_basis", test=policy.test, rows=rows, count=count),
                modelled_variance(self.window, final),
                modelled_variance(self.window, fresh.over(stocks) if fresh else final),
            )
        return Measurement(Forecast(), basis)

    def _as_walked(self, walked: Policy) -> Decide:
        """Today's strategy without `keep`. From cash, that would bar those stocks and so raise what counts as usual."""
        assert self.policy is not None and self.decide is not None
        is_same = walked.method.is_own or not self.policy.constraints.keep
        return self.decide if is_same else study(self.window, walked)

    def forecast(self, target: float, rounded: float, counted: Counted | None = None) -> Forecast:
        """For a portfolio with these modelled variances, before and after rounding to shares.

        Variance beyond that of the walk's own portfolio is added to what was measured. A portfolio that is better
        than a fresh one, as it is with more stocks than were asked for, scales the measurement down. Beside
        counted holdings, the measurement is scaled to the share that is managed, and their residual is added.
        """
        window, measured = self.window, self.measurement
        if np.isnan(measured.forecast.expected):
            return Forecast(words=note("no_forecast", basis=measured.basis))
        scale, residual = (counted.managed_share**2, counted.residual_variance) if counted else (1.0, 0.0)
        usual = scale * max(measured.fresh_variance, measured.variance if self.is_invested else 0.0)
        excess = max(target - usual, 0.0) + max(rounded - target, 0.0) + residual
        excess *= window.periods_per_year * window.factor_risk.turbulence ** (2 * VOLATILITY_POWER)
        better = min(target / measured.fresh_variance, scale)
        ratio = float(np.sqrt(better + excess / measured.forecast.expected**2))
        expected, low, high = (ratio * getattr(measured.forecast, name) for name in ("expected", "low", "high"))
        figures = {"expected": expected, "low": low, "high": high, "level": LEVEL, "rise": ratio - 1}
        code = "counted_forecast" if counted else "raised_forecast" if round(ratio - 1, 2) > 0 else "forecast"
        return Forecast(expected, low, high, note(code, basis=measured.basis, **figures))

    def forecaster(self, result: Rebalance) -> "partial[Forecast]":
        """A function that gives the forecast for the account after this rebalance."""
        counted = result.counted
        target = modelled_variance(self.window, result.target_weights, counted)
        return partial(self.forecast, target, modelled_variance(self.window, result.weights, counted), counted)


def modelled_variance(window: Window, weights: np.ndarray, counted: Counted | None = None) -> float:
    """Against the index, for managed weights that start with those of the window's stocks. All else counts as cash.

    The counted holdings' weights on the stocks are included, but not their residual.
    """
    risk, weights, share = window.factor_risk, weights[: len(window.tickers)], 1.0
    if counted:
        share = counted.managed_share
        weights = share * weights + counted.exposure
    held = np.flatnonzero(weights)
    of_cash = float(window.past_index.var() * (1 - weights.sum()) ** 2)
    return of_cash + (risk.variance(held, weights[held]) - (1 - share**2) * risk.floor if len(held) else 0.0)
