"""One MSP fit and the paper's backtest, beside MSP built on LassoLars."""

import os
import timeit
from pathlib import Path

import tracking
from benchmarks.library_msp import library_msp

market = tracking.load(Path(os.environ["TRACKING_TEST_DATA"], "sp500_2015_2020_prices.csv"), "SP500")
market = market.between("2016-01-01", "2017-12-31")
X, y = market.returns.to_numpy()[:100], market.index_returns.to_numpy()[:100]
ours = min(timeit.repeat(lambda: tracking.MSP(0.0003).fit(X, y), number=1, repeat=20))
theirs = min(timeit.repeat(lambda: library_msp(X, y, 0.0003, tolerance=1e-6), number=1, repeat=5))
print(f"One fit: {ours * 1e3:.1f} ms, {theirs / ours:.0f} times faster than LassoLars")
print(f"Backtest: {min(timeit.repeat(lambda: tracking.backtest(market), number=1, repeat=3)):.2f} s")
