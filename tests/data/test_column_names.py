"""Other vendors' names for the close, the series and the sector."""

import pandas as pd
import pytest

import tracking
from tracking.tables.sources import File


@pytest.mark.parametrize(
    "header",
    ["Symbol,Series,Date,Last Price,Official Close", "TckrSymb,SctySrs,TradDt,LastPric,ClsPric"],
)
def test_the_close_of_the_ordinary_share_in_any_case(cases, header):
    table = pd.read_csv(cases / "market" / "nse_last_and_close.csv")
    table.loc[0, "Series"] = "eq"
    text = table.to_csv(index=False, header=header.split(","))
    market = tracking.load(File("prices.csv", text.encode()), cases / "market" / "index.csv")
    assert market.prices["AAA"].iloc[0] == 100.14


@pytest.mark.parametrize("name", ["GICS Sector Name", "Industry Group", "ICB Industry"])
def test_a_column_of_sectors(cases, name):
    sectors = File("sectors.csv", f"Symbol,{name}\nAAA,Power\n".encode())
    assert tracking.load(cases / "market" / "prices.csv", "IDX", sectors=sectors).sectors["AAA"] == "Power"
