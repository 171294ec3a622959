"""Real prices from 2015 to 2018 that ship with the package. Their licence and limits are in history/NOTICE."""

from copy import deepcopy
from dataclasses import replace
from functools import cache
from pathlib import Path

import pandas as pd

from tracking.data.findings import Finding
from tracking.data.flattery import SURVIVORS
from tracking.data.loading import load
from tracking.data.market import Market

FOLDER = Path(__file__).with_name("history")
NAME = "S&P 500 survivors, 2015 to 2018 (rebuilt index)"
PAPER_DATES = {"start": "2016", "end": "2017"}  # The paper's experiment covers these years.

_READING = (
    'The closes are from Cam Nugent\'s "S&P 500 stock data" (MIT licence), which he took from IEX.',
    "Model-labelled corrections replaced 301 closes, filled a few gaps, and scaled the closes before 26 spin-offs "
    "and special dividends.",
    "Names, sectors and the weights on 12 dates are from the published holdings of the fund IVV.",
    "SP500 is rebuilt from these closes and weights. It is not the published index, from which it strays by 0.26% "
    "a year.",
    "Neither the stocks nor the index include ordinary dividends.",
)
_SURVIVORS = Finding(
    SURVIVORS,
    "The stocks are survivors: the members of February 2018, which were 93% of the real index in 2015. SP500 is "
    "rebuilt from them, and is not the published index. Neither includes dividends.",
)


def historical_market() -> Market:
    """Real closes of the S&P 500's members of February 2018, from 2015 until then, with sectors and index weights.

    The prices are too old to trade on. The stocks are survivors, the index is rebuilt from them and is not the
    published one, and neither includes dividends.
    """
    return deepcopy(_unpacked())  # A caller may change its own copy.


@cache
def _unpacked() -> Market:
    market = load(FOLDER / "prices.csv.gz", "SP500", sectors=FOLDER / "sectors.csv.gz", fund=FOLDER / "weights.csv.gz")
    assert market.prices is not None and market.fund is not None
    return replace(
        market,
        name=NAME,
        closes=market.prices.copy(),
        dividends=pd.DataFrame(0.0, market.prices.index, market.prices.columns),
        fund=replace(market.fund, name="IVV's holdings"),
        reading=_READING,
        findings=(_SURVIVORS, *(finding for finding in market.findings if finding.kind != SURVIVORS)),
    )


def is_historical(market: Market) -> bool:
    return market.name == NAME
