import pandas as pd
import pytest

import tracking
from tests.data.layouts import ISHARES, PRICES, SSGA, excel
from tracking.data.reader.sources import File
from tracking.data.tickers import Finder

TABLE = PRICES.rename(columns={"LOW": "BRK-B"})


def file(content):
    return File("list.csv", content.encode() if isinstance(content, str) else content)


@pytest.mark.parametrize("content", [ISHARES, excel(SSGA)], ids=["ishares", "ssga"])
def test_fund_holdings(content):
    fund = tracking.load(TABLE, "IDX", fund=file(content)).fund
    assert fund.weights.to_dict() == pytest.approx({"AAA": 0.5, "BRK-B": 0.3, "NA": 0.2})
    assert fund.date == pd.Timestamp("2021-03-01")


def test_a_sector_file_outranks_the_funds_sectors():
    sectors = file("My sectors\n\nSymbol;GICS Sector\nbrk/b;ENERGY\nZZZ;Utilities\n")
    market = tracking.load(TABLE, "IDX", sectors=sectors, fund=file(ISHARES))
    assert market.sectors[TABLE.columns[1:]].tolist() == ["Communication Services", "Energy", "Financials"]
    assert market.names["BRK-B"] == "BETA CLASS B"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("ticker,sector\nAAA,Energy\naaa,Utilities\n", "rows 2, 3: AAA has two sectors"),
        ("ticker,sector\nZZZ,Energy\n", "none of the stocks"),
        ("a,b\nAAA,Energy\n", "no header"),
        ("ticker,sector\n", "no stocks"),
    ],
)
def test_bad_sector_files(content, message):
    with pytest.raises(tracking.InputError, match=message):
        tracking.load(TABLE, "IDX", sectors=file(content))


def test_spellings_match_unless_that_leaves_a_choice():
    find = Finder(["BRK-B", "A.BC", "AB.C"])
    assert {find(spelling) for spelling in ("BRK.B", "brk/b", "BRK B", "BRKB", "BRK/B US Equity")} == {"BRK-B"}
    assert (find("AB-C"), find("ABC")) == ("AB.C", None)
