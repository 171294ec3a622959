"""A simulated market, so that everything runs offline."""

import numpy as np
import pandas as pd

from tracking.data.market import Market, returns_from_prices
from tracking.errors import require_whole

# Each sector's share of the stocks, and its typical sensitivity to the market.
_SECTORS = {
    "Communication Services": (0.05, 1.0),
    "Consumer Discretionary": (0.11, 1.1),
    "Consumer Staples": (0.07, 0.7),
    "Energy": (0.05, 1.1),
    "Financials": (0.14, 1.15),
    "Health Care": (0.12, 0.9),
    "Industrials": (0.15, 1.05),
    "Information Technology": (0.14, 1.2),
    "Materials": (0.05, 1.05),
    "Real Estate": (0.06, 0.8),
    "Utilities": (0.06, 0.55),
}
_STYLES = 3
_REPLACED_SHARE = 0.024  # of the members, over the whole span


def sample_market(seed: int = 0, *, n_stocks: int = 500, n_days: int = 756) -> Market:
    """A simulated index of `n_stocks` members, weighted by size. No figure from it says anything of real stocks.

    Returns have market, sector and style factors, fat tails and spells of high volatility. A few members
    stop trading and others take their places.
    """
    require_whole("seed", seed, 0)
    require_whole("n_stocks", n_stocks, 2)
    require_whole("n_days", n_days, 10)
    rng = np.random.default_rng(seed)
    replaced = int(n_stocks * _REPLACED_SHARE)
    count = n_stocks + replaced
    shares, betas = np.array(list(_SECTORS.values())).T
    sector = rng.choice(len(_SECTORS), size=count, p=shares)
    log_size = rng.normal(0, 1.0, count)

    growth = np.ones((n_days + 1, count))
    np.cumprod(1 + _returns(rng, n_days, sector, betas[sector], log_size), axis=0, out=growth[1:])
    prices = np.round(growth * rng.lognormal(4.3, 0.6, count), 4).clip(min=1e-4)

    member = np.ones(prices.shape, dtype=bool)
    for leaver, day in enumerate(rng.integers(2, n_days, replaced)):
        joiner = n_stocks + leaver
        member[day:, leaver] = member[:day, joiner] = False
        prices[day + 1 :, leaver] = prices[: max(day - 150, 0), joiner] = np.nan

    dates = pd.bdate_range("2021-01-04", periods=n_days + 1, name="date")
    tickers = pd.Index([f"SIM{number:03d}" for number in range(1, count + 1)], name="ticker")
    table = pd.DataFrame(prices, index=dates, columns=tickers)
    returns = returns_from_prices(table)
    value = (growth * np.exp(log_size) * member)[:-1]
    sectors = pd.Series(np.array(list(_SECTORS))[sector], index=tickers, dtype="str")
    return Market(
        returns=returns,
        index_returns=((returns * value).sum(axis=1) / value.sum(axis=1)).rename("SIMINDEX"),
        name="Simulated market",
        periods_per_year=252,
        simulated=True,
        prices=table,
        members=pd.DataFrame(member[1:], index=dates[1:], columns=tickers),
        sectors=sectors,
        names="Simulated Company " + tickers.to_series().str[3:].rename(None),
        reading=(f"Simulated with seed {seed}. No stock in it is real.",),
    )


def _returns(
    rng: np.random.Generator, n_days: int, sector: np.ndarray, beta: np.ndarray, log_size: np.ndarray
) -> np.ndarray:
    def shocks(width: int, freedom: int) -> np.ndarray:
        return rng.standard_t(freedom, (n_days, width)) * np.sqrt((freedom - 2) / freedom)

    count = len(sector)
    mood = np.zeros((n_days, 1))
    for day, surprise in enumerate(rng.normal(0, 0.06, n_days - 1), start=1):
        mood[day] = 0.98 * mood[day - 1] + surprise
    common = 0.008 * shocks(1, 5) * np.exp(mood) * (beta + rng.normal(0, 0.18, count))
    common += 0.0045 * shocks(len(_SECTORS), 6)[:, sector]
    common += 0.002 * shocks(_STYLES, 6) @ rng.normal(0, 1, (_STYLES, count))
    own_risk = 0.0105 * np.exp(rng.normal(0, 0.3, count) - 0.15 * log_size)
    return (0.0004 + common + own_risk * shocks(count, 4) * np.exp(mood / 2)).clip(-0.45, 0.6)
