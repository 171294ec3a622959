"""How well the expected tracking error and its range hold."""

from collections.abc import Iterator

import numpy as np
from scipy.special import stdtrit

import tracking
from benchmarks import reference
from benchmarks.measure import table
from tracking.engine.walk import period_starts, walk
from tracking.portfolio.policy import Policy
from tracking.risk.index_weights import recency
from tracking.trading.forecast import FEWEST_PERIODS, LEVEL, Forecast, forecast

SIZES = (10, 20, 100)
PERIODS = 36


def errors_alone(errors: np.ndarray) -> Forecast:
    """The rival rule: a mean with a half-life of three periods, which knows nothing of today's volatility."""
    logs, n = np.log(errors), len(errors)
    misses = np.array([logs[t] - recency(t, 3) @ logs[:t] for t in range(1, n)])
    margin = stdtrit(n - 1, (1 + LEVEL) / 2) * np.sqrt(np.mean(misses**2))
    centre = recency(n, 3) @ logs
    return Forecast(recency(n, 3) @ errors, np.exp(centre - margin), np.exp(centre + margin))


def scored(forecasts: list[Forecast], realised: np.ndarray) -> tuple[str, str]:
    """How often the range held, and its interval score on the logarithms: its width, plus 20 times any miss."""
    low, high = np.log([[each.low, each.high] for each in forecasts]).T
    miss = np.maximum(low - np.log(realised), np.log(realised) - high).clip(min=0)
    return f"{np.mean(miss == 0):.0%}", f"{np.mean(high - low + 2 / (1 - LEVEL) * miss):.2f}"


def rules() -> None:
    def rows() -> Iterator[tuple[object, ...]]:
        for name, market in reference.daily_markets().items():
            runs = [Policy(n_stocks=k, traded=True) for k in SIZES]
            walked = walk(market, runs, period_starts(market, runs[0]), lambda done, total: None, volatility=True)
            for k, periods in zip(SIZES, walked, strict=True):
                errors, levels = np.array([[each.facts["test_te"], each.facts["volatility"]] for each in periods]).T
                pasts = [slice(max(t - PERIODS, 0), t) for t in range(FEWEST_PERIODS, len(errors))]
                ours = [forecast(errors[past], levels[past], levels[past.stop]) for past in pasts]
                rival = [errors_alone(errors[past]) for past in pasts]
                yield name, k, *scored(ours, errors[FEWEST_PERIODS:]), *scored(rival, errors[FEWEST_PERIODS:])

    header = "Market | K | Inside | Score | Errors alone: inside | Errors alone: score"
    table(f"The {LEVEL:.0%} range along a backtest", header, rows())


def ranges() -> None:
    """Build a portfolio from cash every 20 days, hold it for the next 20, and see whether its range held."""

    def rows() -> Iterator[tuple[object, ...]]:
        for name, market in reference.daily_markets().items():
            outcomes, cache = [], dict[bytes, object]()
            for row in range(180, len(market.returns) - 19, 20):
                built = tracking.build(market, as_of=market.returns.index[row - 1], progress=False, cache=cache)
                ahead = market.returns.iloc[row : row + 20][built.weights.index].fillna(0)
                value = np.r_[1, (1 + ahead).cumprod() @ built.weights]
                gaps = market.index_returns.iloc[row : row + 20] - np.diff(value) / value[:-1]
                error = gaps.std() * np.sqrt(market.periods_per_year)
                outcomes.append((error < built.te_range[0], error > built.te_range[1], error / built.expected_te))
            below, above, ratio = np.mean(outcomes, axis=0)
            yield name, len(outcomes), f"{1 - below - above:.0%}", f"{above:.0%}", f"{ratio:.2f}"

    table(f"How often the {LEVEL:.0%} range held", "Market | Builds | Inside | Above | Realised / expected", rows())
