"""A simulated market, so that everything runs offline."""

import numpy as np
import pandas as pd

from tracking.common import require_whole
from tracking.data.market import Market, returns_from_prices
from tracking.data.units import TRADING_DAYS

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
_REPLACED_SHARE = 0.024  # This share of the members is replaced over the whole span.
_JOINER_HISTORY = 150  # A stock has this many days of prices before it joins, so that it can be fitted at once.

# First prices are lognormal, around $74.
_LOG_PRICE_MEAN = 4.3
_LOG_PRICE_SPREAD = 0.6
_PRICE_DECIMALS = 4
_DIVIDEND_YIELD = 0.018  # This is the mean annual yield.
_QUARTER = 63  # days
_LOWEST_PRICE = 1e-4  # Rounding must not give a price of zero.

# Daily figures, of the size seen in large US stocks.
_DRIFT = 0.0004
_MARKET_VOLATILITY = 0.008
_SECTOR_VOLATILITY = 0.0045
_STYLE_VOLATILITY = 0.002
_SPECIFIC_VOLATILITY = 0.0105
_SPECIFIC_SPREAD = 0.3  # This is the standard deviation of log specific volatility across stocks.
_SIZE_EFFECT = 0.15  # Larger companies have less specific risk.
_BETA_SPREAD = 0.18  # This is the standard deviation of beta within a sector.
_WORST_RETURN = -0.45  # Fat tails must not take a price below zero.
_BEST_RETURN = 0.6

# The logarithm of volatility is autoregressive, so that calm and wild spells last for months.
_VOLATILITY_PERSISTENCE = 0.98
_VOLATILITY_SHOCK = 0.06

# Degrees of freedom of Student's t: the fewer, the fatter the tails.
_MARKET_FREEDOM = 5
_FACTOR_FREEDOM = 6
_SPECIFIC_FREEDOM = 4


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
    first_prices = rng.lognormal(_LOG_PRICE_MEAN, _LOG_PRICE_SPREAD, count)
    prices = np.round(growth * first_prices, _PRICE_DECIMALS).clip(min=_LOWEST_PRICE)

    member = np.ones(prices.shape, dtype=bool)
    for leaver, day in enumerate(rng.integers(2, n_days, replaced)):
        joiner = n_stocks + leaver
        member[day:, leaver] = False
        prices[day + 1 :, leaver] = np.nan
        member[:day, joiner] = False
        prices[: max(day - _JOINER_HISTORY, 0), joiner] = np.nan

    dates = pd.bdate_range("2021-01-04", periods=n_days + 1, name="date")
    tickers = pd.Index([f"SIM{number:03d}" for number in range(1, count + 1)], name="ticker")
    table = pd.DataFrame(prices, index=dates, columns=tickers)
    returns = returns_from_prices(table)
    value = (growth * np.exp(log_size) * member)[:-1]
    sectors = pd.Series(np.array(list(_SECTORS))[sector], index=tickers, dtype="str")
    closes, dividends = _closes_and_dividends(rng, table)
    return Market(
        returns=returns,
        index_returns=((returns * value).sum(axis=1) / value.sum(axis=1)).rename("SIMINDEX"),
        name="Simulated market",
        periods_per_year=TRADING_DAYS,
        simulated=True,
        prices=table,
        closes=closes,
        dividends=dividends,
        members=pd.DataFrame(member[1:], index=dates[1:], columns=tickers),
        sectors=sectors,
        names="Simulated Company " + tickers.to_series().str[3:].rename(None),
        reading=(f"Simulated with seed {seed}. No stock in it is real.",),
    )


def _closes_and_dividends(rng: np.random.Generator, prices: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Split each stock's return into a quarterly dividend and the rest. The last close is the last adjusted price."""
    days, count = prices.shape
    yields = rng.uniform(0, 2 * _DIVIDEND_YIELD, count) * _QUARTER / TRADING_DAYS
    priced = prices.notna().to_numpy()
    due = (np.arange(days)[:, None] % _QUARTER == rng.integers(_QUARTER, size=count)) & priced
    due[0] = False
    due[1:] &= priced[:-1]
    closes = np.ones(prices.shape)
    np.cumprod(np.where(due, 1 + yields, 1.0)[:0:-1], axis=0, out=closes[-2::-1])
    closes *= prices.to_numpy()
    dividends = np.where(due, closes * yields, 0.0)
    return (
        pd.DataFrame(closes, prices.index, prices.columns, copy=False),
        pd.DataFrame(dividends, prices.index, prices.columns, copy=False),
    )


def _returns(
    rng: np.random.Generator, n_days: int, sector: np.ndarray, beta: np.ndarray, log_size: np.ndarray
) -> np.ndarray:
    def shocks(width: int, freedom: int) -> np.ndarray:
        return rng.standard_t(freedom, (n_days, width)) * np.sqrt((freedom - 2) / freedom)

    count = len(sector)
    log_volatility = np.zeros((n_days, 1))
    for day, surprise in enumerate(rng.normal(0, _VOLATILITY_SHOCK, n_days - 1), start=1):
        log_volatility[day] = _VOLATILITY_PERSISTENCE * log_volatility[day - 1] + surprise
    market = _MARKET_VOLATILITY * shocks(1, _MARKET_FREEDOM) * np.exp(log_volatility)
    common = market * (beta + rng.normal(0, _BETA_SPREAD, count))
    common += _SECTOR_VOLATILITY * shocks(len(_SECTORS), _FACTOR_FREEDOM)[:, sector]
    common += _STYLE_VOLATILITY * shocks(_STYLES, _FACTOR_FREEDOM) @ rng.normal(0, 1, (_STYLES, count))
    specific_risk = _SPECIFIC_VOLATILITY * np.exp(rng.normal(0, _SPECIFIC_SPREAD, count) - _SIZE_EFFECT * log_size)
    specific = specific_risk * shocks(count, _SPECIFIC_FREEDOM) * np.exp(log_volatility / 2)
    return (_DRIFT + common + specific).clip(_WORST_RETURN, _BEST_RETURN)
