"""What to expect of a portfolio. The walk behind it is slow, so it is made only when a figure is asked for."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from tracking.common.errors import InputError
from tracking.common.once import once
from tracking.common.progress import Progress, reporting
from tracking.data.market import Market
from tracking.engine.walk import walk
from tracking.rebalance.step import Planner
from tracking.reports.backtest_text import unit
from tracking.risk.cache import Cache
from tracking.trading.forecast import FEWEST_PERIODS, VOLATILITY_POWER, Forecast, forecast

_WALKS = (36, 12, FEWEST_PERIODS)  # periods; fewer are tried if the earliest cannot meet the mandate


@dataclass(frozen=True)
class Record:
    """How the same settings did in the recent past."""

    forecast: Forecast
    basis: str  # where that comes from, or why there is none
    variance: float = 0.0  # of the portfolio that they ended with, as modelled today


@dataclass(eq=False)
class Outlook:
    market: Market | None
    planner: Planner
    fresh_variance: float  # of the portfolio that the settings would buy from cash, as modelled
    progress: Progress
    cache: Cache | None

    def __getstate__(self) -> dict[str, Any]:
        """A pickle has the record instead of all that it was made from."""
        return vars(self) | {"record": self.record, "market": None, "progress": False, "cache": None}

    @once
    def record(self) -> Record:
        """Walk the same mandate forward over the latest periods, so that the last one ends on the last day."""
        assert self.market is not None
        settings, window = self.planner.settings, self.planner.window
        # These two are about the way from the present holdings, which the risk model rates.
        settings = replace(settings, constraints=replace(settings.constraints, max_turnover=None, keep=()))
        days, rows = len(self.market.returns), unit(self.market.periods_per_year)
        available = (days - settings.train) // settings.test
        reason = f"measuring it takes {settings.train + FEWEST_PERIODS * settings.test} {rows} of data"
        for count in dict.fromkeys(min(count, available) for count in _WALKS if available >= FEWEST_PERIODS):
            starts = range(days - count * settings.test, days, settings.test)
            try:
                with reporting(self.progress, "Measuring past tracking error") as report:
                    (periods,) = walk(self.market, [settings], starts, report, volatility=True, cache=self.cache)
            except InputError as error:
                reason = f"the same settings fail in the recent past. {str(error).partition('. ')[0]}"
                continue
            errors = np.array([period.facts["test_te"] for period in periods])
            volatilities = np.array([period.facts["volatility"] for period in periods])
            basis = f"for the next {settings.test} {rows}. It comes from the last {count} walk-forward periods"
            return Record(
                forecast(errors, volatilities, window.factor_risk.volatility),
                f"{basis}, brought to today's volatility",
                self.planner.variance(pd.Series(periods[-1].final)),
            )
        return Record(Forecast(), reason)

    def ratio(self, target: float, rounded: float) -> float:
        """The error to expect against the record's, at these modelled variances before and after rounding.

        A portfolio that has been held for a while rates worse than a fresh one, and the record has that in it.
        """
        window, record = self.planner.window, self.record
        usual = max(self.fresh_variance, record.variance if len(self.planner.managed.values) else 0.0)
        excess = max(target - usual, 0.0) + max(rounded - target, 0.0)
        excess *= window.periods_per_year * window.factor_risk.turbulence ** (2 * VOLATILITY_POWER)
        better = min(target / self.fresh_variance, 1.0)  # as it is with more stocks than were asked for
        return float(np.sqrt(better + excess / record.forecast.expected**2))


@dataclass(frozen=True)
class Expectation:
    """The outlook of one portfolio, given its modelled variances."""

    outlook: Outlook
    target: float
    rounded: float

    @property
    def forecast(self) -> Forecast:
        return self.outlook.record.forecast.scaled(self.outlook.ratio(self.target, self.rounded))

    @property
    def basis(self) -> str:
        rise = self.outlook.ratio(self.target, self.rounded) - 1
        more = f", and raised by {rise:.0%} for the present holdings or for whole shares" if round(rise, 2) > 0 else ""
        return self.outlook.record.basis + more
