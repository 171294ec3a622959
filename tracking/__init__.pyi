# The public names. `__init__.py` reads this file, and imports each name on first use.

from .accounts.account import Account as Account
from .accounts.brokers.reading import read_account as read_account
from .book.book import Book as Book
from .common.errors import InputError as InputError
from .common.notices import Notice as Notice
from .data.fetching import fetch_index as fetch_index
from .data.fetching import fetch_sp500 as fetch_sp500
from .data.historical import historical_market as historical_market
from .data.loading import load as load
from .data.market import Market as Market
from .data.sample import sample_market as sample_market
from .engine.backtest import backtest as backtest
from .engine.result import Backtest as Backtest
from .estimators.alasso import ALasso as ALasso
from .estimators.capped import CappedL1 as CappedL1
from .estimators.concave import MCP as MCP
from .estimators.concave import SCAD as SCAD
from .estimators.lasso import Lasso as Lasso
from .estimators.lasso import PostLasso as PostLasso
from .estimators.lla import LLA as LLA
from .estimators.msa import MSALasso as MSALasso
from .estimators.msp import MSP as MSP
from .estimators.spike_slab import SpikeSlabLasso as SpikeSlabLasso
from .portfolio.constraints import Constraints as Constraints
from .reports.report import report as report
from .studies.scenarios import irrepresentable as irrepresentable
from .sweeps.frontier import frontier as frontier
from .sweeps.sweep import sweep as sweep
from .tax.gains import realised_gains as realised_gains
from .tax.rates import Taxes as Taxes
from .trading.build import build as build
from .trading.orders import Orders as Orders
from .trading.portfolio import Portfolio as Portfolio

__version__: str
