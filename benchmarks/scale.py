"""How time and memory grow with the data, on simulated markets."""

import tempfile
import time
import tracemalloc
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

import tracking
from benchmarks.measure import apart, peak_bytes, seconds, table, target

STOCKS, DAYS = 500, 1260


def cost(method: str, stocks: int, days: int) -> tuple[float, int]:
    """Seconds, and bytes: the returns and the most that the backtest adds to them."""
    market = tracking.sample_market(n_stocks=stocks, n_days=days)

    def run() -> None:
        tracking.backtest(market, method, traded=True, progress=False)

    took = seconds(run, 3 if stocks * days <= STOCKS * DAYS else 1)
    tracemalloc.start()
    run()
    return took, tracemalloc.get_traced_memory()[1] + market.returns.to_numpy().nbytes


def large_run(method: str, k: int) -> tuple[float, int]:
    market = tracking.sample_market(n_stocks=3000, n_days=20 * 252)
    started = time.perf_counter()
    tracking.backtest(market, method, k, traded=True, progress=False)
    return time.perf_counter() - started, peak_bytes()


def growth() -> None:
    def rows() -> Iterator[tuple[object, ...]]:
        for method in ("msp", "msp-steady"):
            base = apart(cost, method, STOCKS, DAYS)
            for name, stocks, days in (("stocks", 10 * STOCKS, DAYS), ("days", STOCKS, 10 * DAYS)):
                took, memory = (big / small for big, small in zip(apart(cost, method, stocks, days), base, strict=True))
                met = target(f"{method} with ten times the {name}", max(took, memory) <= 12.5)
                yield method, name, f"{base[0]:.2f} s", f"{took:.1f}", f"{memory:.1f}", met

    title = f"Ten times {STOCKS} stocks or {DAYS:,} days, traded, with sectors"
    table(title, "Method | Ten times the | Base time | Time ratio | Memory ratio | Target", rows())


def largest() -> None:
    def rows() -> Iterator[tuple[object, ...]]:
        for method, k, most in (("msp", 50, 120), ("msp-steady", 50, 120), ("msp-steady", 500, 300)):
            took, peak = apart(large_run, method, k)
            met = target(f"largest {method} at {k}", took < most and peak < 2e9)
            yield method, k, f"{took:.0f} s", f"{peak / 1e9:.2f} GB", met

    table("3,000 stocks over 20 years", "Method | K | Time | Peak memory of the process | Target", rows())


def write_wide(path: str) -> None:
    market = tracking.sample_market(n_stocks=4883, n_days=4999)  # with those that join later, 5,000 columns
    assert market.prices is not None
    level = 1000 * (1 + market.index_returns).cumprod().reindex(market.prices.index, fill_value=1.0)
    market.prices.assign(IDX=level.round(4)).to_csv(path)


def read_wide(path: str, ours: bool) -> tuple[float, int]:
    read = tracking.load if ours else None
    started = time.perf_counter()
    read(path, "IDX") if read else pd.read_csv(path)
    return time.perf_counter() - started, peak_bytes()


def loading() -> None:
    with tempfile.TemporaryDirectory() as folder:
        apart(write_wide, path := str(Path(folder, "wide.csv")))
        runs = [[apart(read_wide, path, ours) for ours in (True, False)] for _ in range(3)]
    (mine, peak), (theirs, _) = (min(side) for side in zip(*runs, strict=True))
    met = target("loading", mine <= 3 * theirs and peak < 2e9)
    row = f"{mine:.1f} s", f"{theirs:.1f} s", f"{mine / theirs:.1f}", f"{peak / 1e9:.2f} GB", met
    table(
        "A wide CSV of 5,000 stocks by 5,000 days",
        "tracking.load | pandas.read_csv | Ratio | Peak memory | Target",
        [row],
    )
