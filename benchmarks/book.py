"""The time and memory of a review of many accounts, and how they grow with the accounts and with their years."""

import tempfile
import threading
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

import tracking
from benchmarks import reference
from benchmarks.measure import table, target
from benchmarks.speed import library_fit

_STOCKS, _ACCOUNTS, _CORES = 100, 1000, 2
_MOST_FITS, _MOST_BYTES, _MOST_GROWTH = 0.8, 2e9, 12
_MONTH = 21
_TRADES_A_MONTH = 4
_POLL_SECONDS = 0.25


def _filled_book(path: Path, market: tracking.Market, accounts: int, months: int) -> tracking.Book:
    """Taxable accounts of different sizes and lots, with a statement a month. Each month a few holdings grew."""
    assert market.prices is not None
    book, rng, prices = tracking.Book(path), np.random.default_rng(0), market.prices.ffill()
    days = prices.index[::-_MONTH][:months][::-1]
    ideal = tracking.build(market, n_stocks=_STOCKS, as_of=days[0], progress=False).weights
    for number in range(accounts):
        name, amount = f"Account {number}", rng.uniform(2e5, 3e6)
        book.add(name, n_stocks=_STOCKS, taxes=tracking.Taxes())
        shares = np.ceil(amount * ideal * rng.uniform(0.8, 1.2, len(ideal)) / prices.loc[days[0], ideal.index])
        bought = rng.choice(prices.index[prices.index < days[0]][-250:], len(shares))
        lots = [
            (each, count, prices.at[day, each], day) for (each, count), day in zip(shares.items(), bought, strict=True)
        ]
        book.update(name, tracking.Account(lots=lots, cash=0.01 * amount, trades=[]), days[0])
        for day in days[1:]:
            shares.iloc[rng.choice(len(shares), _TRADES_A_MONTH)] += 1
            book.update(name, tracking.Account(shares=shares, cash=0.01 * amount), day)
    return book


def _reviewed(book: tracking.Book, market: tracking.Market, jobs: int) -> tuple[float, int]:
    """The seconds of a review, and the most memory that this process and its workers had together."""
    peak, done, process = 0, threading.Event(), psutil.Process()

    def watch() -> None:
        nonlocal peak
        while not done.wait(_POLL_SECONDS):
            peak = max(peak, sum(each.memory_info().rss for each in (process, *process.children(recursive=True))))

    watcher = threading.Thread(target=watch)
    watcher.start()
    started = time.perf_counter()
    rows: pd.DataFrame = tracking.Book(book.path).review(market, jobs=jobs, progress=False)
    took = time.perf_counter() - started
    done.set()
    watcher.join()
    assert not rows["error"].any(), rows["error"].max()
    return took, peak


def review() -> None:
    market = reference.sp500_with_weights()
    with tempfile.TemporaryDirectory() as folder:

        def measured(accounts: int, months: int, jobs: int = _CORES) -> tuple[float, int]:
            return _reviewed(
                _filled_book(Path(folder, f"{accounts} {months}.db"), market, accounts, months), market, jobs
            )

        many, memory = measured(_ACCOUNTS, 3)  # This comes first, so that it pays for starting the workers.
        few, _ = measured(_ACCOUNTS // 10, 3)
        young, old = (measured(10, months, jobs=1)[0] for months in (6, 60))
    fits = many / _ACCOUNTS / library_fit()
    rows = [
        (
            f"{_ACCOUNTS:,} accounts, in {many:.0f} s",
            f"{fits:.2f} LassoLars fits each",
            target("A review's time", fits <= _MOST_FITS),
        ),
        ("Their memory", f"{memory / 1e9:.2f} GB", target("A review's memory", memory <= _MOST_BYTES)),
        (
            "Ten times the accounts",
            f"{many / few:.1f} times as long",
            target("More accounts", many <= _MOST_GROWTH * few),
        ),
        (
            "Ten times the statements",
            f"{old / young:.1f} times as long",
            target("More years", old <= _MOST_GROWTH * young),
        ),
    ]
    table(f"A review of taxable accounts of {_STOCKS} stocks, on {_CORES} cores", "Of | Takes | Target", rows)
