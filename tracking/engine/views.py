"""Tables derived from a finished backtest. Nothing is fitted here."""

import pandas as pd

from tracking.data.market import UNKNOWN_SECTOR
from tracking.engine.result import Backtest


def changes(result: Backtest, method: str, period: int) -> tuple[list[str], list[str]]:
    """The stocks that came in at a rebalance, and those that went out."""
    now = result.holdings(method, period)["ticker"].tolist()
    before = result.holdings(method, period - 1)["ticker"].tolist() if period > 1 else []
    return [ticker for ticker in now if ticker not in before], [ticker for ticker in before if ticker not in now]


def sector_weights(result: Backtest, method: str, period: int) -> pd.DataFrame:
    """The columns portfolio and index, by sector. Empty if no sectors are known."""
    index = result.index_sectors[result.index_sectors["period"] == period].set_index("sector")["weight"]
    held = result.holdings(method, period).reindex(columns=["sector", "weight"])
    own = held["weight"].groupby(held["sector"].astype("str").fillna(UNKNOWN_SECTOR)).sum()
    table = pd.DataFrame({"portfolio": own, "index": index}).fillna(0.0).sort_values("index", ascending=False)
    return table if len(index) else table[:0]


def dated_holdings(result: Backtest) -> pd.DataFrame:
    """The holdings of every period, with the first and last days on which they were held."""
    days = result.periods[["method", "period", "test_start", "test_end"]]
    return days.merge(result.holdings(), on=["method", "period"])
