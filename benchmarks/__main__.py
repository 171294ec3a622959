"""python -m benchmarks [NAME ...] prints the published figures as Markdown, and fails if a target is missed."""

import platform
import sys
from importlib.metadata import version

from joblib import cpu_count

from benchmarks import (
    book,
    forecasts,
    funds,
    measure,
    orders,
    paper,
    paths,
    peers,
    quality,
    scale,
    sizes,
    speed,
    starting,
    tax,
    tax_peer,
)

BENCHMARKS = {
    function.__name__: function
    for function in (
        *(quality.methods, quality.markets, quality.steadiness, peers.skfolio),
        *(sizes.sizes, sizes.gaps, forecasts.rules, forecasts.ranges),
        *(speed.fit, speed.backtests, paths.paths, scale.growth, scale.largest, scale.loading, starting.starting),
        starting.screens,
        *(tax.tax, tax.tax_worth, tax.tax_spread, tax_peer.tax_peer, orders.orders),
        *(funds.funds, funds.funds_speed, book.review),
        *(paper.simulations, paper.untuned),
    )
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(BENCHMARKS):
        sys.exit(f"There is no benchmark {unknown.pop()!r}. Choose from {', '.join(BENCHMARKS)}.")
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "numba", "pandas", "scikit-learn"))
    print(f"{platform.machine()}, {cpu_count()} cores, Python {platform.python_version()}, {libraries}")
    for name in sys.argv[1:] or BENCHMARKS:
        BENCHMARKS[name]()
    if measure.missed:
        sys.exit(f"Missed: {'; '.join(measure.missed)}.")
