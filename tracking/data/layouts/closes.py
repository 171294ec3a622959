"""What a source's closes, dividends and splits mean. Sources differ, so each is checked against the others."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from tracking.common import CENT, label, some
from tracking.data.actions import DOUBLE_PRECISION, Stock, multiples, reconciled
from tracking.data.findings import Finding
from tracking.data.layouts.panel import Panel, booked

_DECISIVE_LOG_ODDS = 8  # These log odds decide whether closes fall by dividends. Fat tails call for a high bar.
_LEAST_DEVIATION = 0.002  # This floor on daily volatility stops a constant price from deciding the test.
_SINGLE_PRECISION = 2e-7  # Yahoo writes 39.80 as 39.799999.

_UNADJUSTED = Finding(
    "unadjusted",
    "Plain closing prices were used where there were no adjusted ones. Unless the source adjusts them, they "
    "leave out dividends, and splits show as jumps.",
)
# The message for each finding about a stock, and whether it is serious.
_FINDINGS = {
    "raw": ("Closes or dividends were as traded, and have been adjusted for splits: {}.", False),
    "twice": (
        "A spin-off or split was booked twice, as a split and as a dividend: {}. The dividend is left out, and that "
        "day's return is the move in the close.",
        False,
    ),
    "jump": ("Prices jump by the size of that day's split: {}. The earlier ones were rescaled by the split.", True),
    "misfit": (
        "Closes are left out where dividends and splits do not explain how they differ from the adjusted prices: {}. "
        "The adjusted prices stand in for them.",
        False,
    ),
    "phantom": (
        "A large dividend is not matched by a fall in the close, so the source may be wrong: {}. These closes and "
        "dividends are left out. Check that day's return, which includes the dividend.",
        True,
    ),
    "added": (
        "There are no adjusted prices, and the closes look like traded prices, so dividends were added to the "
        "returns of {}. If the closes already include them, delete the dividends from the file.",
        False,
    ),
    "included": (
        "The closes were taken to include dividends already, as those of yfinance's history() do, so none were added "
        "for {}. If they do not, give adjusted prices too (auto_adjust=False).",
        False,
    ),
}


def settled(panel: Panel) -> Panel:
    """The panel with closes that are adjusted for splits only, or left out, and a finding for each change."""
    if panel.closes is None and panel.dividends is None and panel.splits is None:
        return replace(panel, findings=(*panel.findings, _UNADJUSTED)) if panel.unadjusted else panel
    if panel.kind == "returns":
        return panel
    listed = dict(_stocks(panel))
    plain = {ticker: stock for ticker, stock in listed.items() if ticker in panel.unadjusted}
    stocks = listed | _from_plain_closes(plain, panel)
    stocks = {ticker: reconciled(stock, panel.dividends is not None) for ticker, stock in stocks.items()}

    dates, tickers = panel.values.index, panel.values.columns
    values = panel.values.to_numpy(float, copy=True)
    closes, dividends = np.full(values.shape, np.nan, order="F"), np.zeros(values.shape, order="F")
    splits = {} if panel.splits is None else dict(panel.splits.items())
    for ticker, stock in stocks.items():
        rows, column = dates.searchsorted(stock.dates), tickers.get_loc(ticker)
        if stock.prices is not listed[ticker].prices:  # A day without a close is rescaled like the next with one.
            following = stock.dates.searchsorted(dates).clip(max=len(rows) - 1)
            values[:, column] *= (stock.prices / listed[ticker].prices)[following]
        if stock.ratios is not listed[ticker].ratios:
            splits[ticker] = pd.Series(stock.ratios, stock.dates)
        closes[rows, column] = stock.closes
        dividends[rows, column] = np.where(np.isnan(stock.closes) & (ticker in plain), 0, stock.dividends)

    findings = list(_findings(stocks))
    if panel.unadjusted.difference(() if panel.dividends is None else panel.dividends.columns):
        findings.append(_UNADJUSTED)
    return replace(
        panel,
        values=pd.DataFrame(values, dates, tickers),
        closes=None if np.isnan(closes).all() else pd.DataFrame(closes, dates, tickers),
        dividends=None if panel.dividends is None else pd.DataFrame(dividends, dates, tickers),
        splits=pd.DataFrame(splits) if splits else None,
        findings=(*panel.findings, *findings),
    )


def _stocks(panel: Panel) -> Iterator[tuple[str, Stock]]:
    """Each stock on the days that it has a price and, if it has any closes, a close."""
    values = panel.values
    all_prices = values.to_numpy(float)
    all_closes = np.full(values.shape, np.nan)
    if panel.closes is not None:
        all_closes = panel.closes.where(panel.closes > 0).reindex_like(values).to_numpy()
    paid = np.zeros(values.shape) if panel.dividends is None else booked(panel.dividends, values).to_numpy()
    for column, ticker in enumerate(values.columns):
        prices = all_prices[:, column]
        closes = prices if ticker in panel.unadjusted else all_closes[:, column]
        priced = (prices > 0) & ((closes > 0) | np.isnan(closes).all())
        if not priced.any():
            continue
        dates = values.index[priced]
        ratios = np.ones(len(dates) + 1)  # The last takes the splits after the last price.
        if panel.splits is not None and ticker in panel.splits:
            listed = panel.splits[ticker].to_numpy()
            np.multiply.at(ratios, dates.searchsorted(panel.splits.index[listed > 0]), listed[listed > 0])
        yield ticker, Stock(dates, prices[priced], closes[priced], paid[priced, column], ratios[:-1])


def _findings(stocks: dict[str, Stock]) -> Iterator[Finding]:
    found: dict[str, dict[str, str]] = defaultdict(dict)
    for ticker, stock in stocks.items():
        for what, day in stock.found:
            found[what][ticker] = ticker if day is None else f"{ticker} ({label(day)})"
    for what, (message, serious) in _FINDINGS.items():
        if found[what]:
            yield Finding("closes", message.format(some(found[what].values(), 12)), serious, tuple(found[what]))


def _from_plain_closes(plain: dict[str, Stock], panel: Panel) -> dict[str, Stock]:
    """Adjusted prices for the stocks that have only closes. Closes that may include dividends become unknown."""
    stocks = {ticker: _adjusted_for_splits(stock) for ticker, stock in plain.items()}
    lacking = _lack_dividends(list(stocks.values()), like_yfinance=panel.splits is not None)
    for ticker, stock in stocks.items():
        unknown = replace(stock, closes=np.full(len(stock.dates), np.nan))
        if panel.dividends is None or ticker not in panel.dividends:
            stocks[ticker] = unknown
        elif stock.yields.any():
            stocks[ticker] = _reinvested(stock).noting("added") if lacking else unknown.noting("included")
    return stocks


def _adjusted_for_splits(stock: Stock) -> Stock:
    """Closes are as traded if they move less on the days of splits once they are adjusted for them."""
    written = np.diff(np.log(stock.closes))
    splits = np.diff(np.log(stock.later_splits))
    if np.square(written - splits).sum() >= np.square(written).sum() - DOUBLE_PRECISION:
        return stock
    adjusted = stock.split(closes=True, dividends=True)
    return replace(adjusted, prices=adjusted.closes).noting("raw")


def _lack_dividends(stocks: list[Stock], like_yfinance: bool) -> bool:
    """Whether closes exclude dividends: they fall on ex-dates or, if that is unclear, are in whole cents."""
    payers = [stock for stock in stocks if stock.yields.any()]
    if not payers:
        return False
    log_odds = 0.0
    for stock in payers:
        variance = max(stock.moves.std(), _LEAST_DEVIATION) ** 2
        yields = np.where(stock.ratios[1:] == 1, stock.yields, 0)  # A spin-off that is booked twice would mislead.
        log_odds -= (yields * (stock.moves + yields / 2)).sum() / variance
    if abs(log_odds) > _DECISIVE_LOG_ODDS:
        return log_odds > 0
    eves = np.concatenate([(stock.closes * stock.later_splits)[:-1][stock.yields > 0] for stock in payers])
    if like_yfinance and multiples(eves, CENT, DOUBLE_PRECISION).all():
        # yfinance's prices are exact cents only if they were rounded after adjustment.
        return False
    return bool(multiples(eves, CENT, _SINGLE_PRECISION).mean() > 0.5)


def _reinvested(stock: Stock) -> Stock:
    """The stock with prices that are adjusted for dividends, and end at the last close."""
    growth = np.cumprod(np.r_[1, 1 + stock.moves + stock.yields])
    return replace(stock, prices=growth * stock.closes[-1] / growth[-1])
