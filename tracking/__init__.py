"""Follow a stock index with a few of its stocks.

Each public name is imported on first use, so that `import tracking` and `tracking --help` stay quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tracking.charts.report import report
    from tracking.data.fetching import fetch_sp500
    from tracking.data.loading import load
    from tracking.data.market import Market
    from tracking.data.sample import sample_market
    from tracking.engine.backtest import backtest
    from tracking.engine.result import Backtest
    from tracking.errors import InputError
    from tracking.estimators.alasso import ALasso
    from tracking.estimators.capped import CappedL1
    from tracking.estimators.concave import MCP, SCAD
    from tracking.estimators.lasso import Lasso, PostLasso
    from tracking.estimators.lla import LLA
    from tracking.estimators.msa import MSALasso
    from tracking.estimators.msp import MSP
    from tracking.estimators.spike_slab import SpikeSlabLasso
    from tracking.portfolio.constraints import Constraints
    from tracking.studies.scenarios import irrepresentable
    from tracking.sweeps.frontier import frontier
    from tracking.sweeps.sweep import sweep
    from tracking.trading.build import build
    from tracking.trading.orders import Orders
    from tracking.trading.portfolio import Portfolio

__version__ = "1.0.0"

__all__ = [
    "LLA",
    "MCP",
    "MSP",
    "SCAD",
    "ALasso",
    "Backtest",
    "CappedL1",
    "Constraints",
    "InputError",
    "Lasso",
    "MSALasso",
    "Market",
    "Orders",
    "Portfolio",
    "PostLasso",
    "SpikeSlabLasso",
    "backtest",
    "build",
    "fetch_sp500",
    "frontier",
    "irrepresentable",
    "load",
    "report",
    "sample_market",
    "sweep",
]

_HOMES = {
    "ALasso": "estimators.alasso",
    "Backtest": "engine.result",
    "CappedL1": "estimators.capped",
    "Constraints": "portfolio.constraints",
    "InputError": "errors",
    "LLA": "estimators.lla",
    "Lasso": "estimators.lasso",
    "MCP": "estimators.concave",
    "MSALasso": "estimators.msa",
    "MSP": "estimators.msp",
    "Market": "data.market",
    "Orders": "trading.orders",
    "Portfolio": "trading.portfolio",
    "PostLasso": "estimators.lasso",
    "SCAD": "estimators.concave",
    "SpikeSlabLasso": "estimators.spike_slab",
    "backtest": "engine.backtest",
    "build": "trading.build",
    "fetch_sp500": "data.fetching",
    "frontier": "sweeps.frontier",
    "irrepresentable": "studies.scenarios",
    "load": "data.loading",
    "report": "charts.report",
    "sample_market": "data.sample",
    "sweep": "sweeps.sweep",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'tracking' has no attribute {name!r}")
    return getattr(import_module(f"tracking.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
