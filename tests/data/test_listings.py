import pandas as pd
import pytest

import tracking
from tests.data.layouts import ISHARES, PRICES, SSGA, excel, rows_of
from tracking.data.listings import read_listing
from tracking.data.tickers import Finder
from tracking.tables.options import Options
from tracking.tables.sources import File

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
        ("date,ticker,weight\n2021-01-29,AAA,1\n2021-02-26,AAA,1\n", "AAA on several dates"),
        ("ticker,weight\nAAA,1\nshares,ticker\n5,NA\n", "row 3: a second list"),
    ],
)
def test_bad_sector_files(content, message):
    with pytest.raises(tracking.InputError, match=message):
        tracking.load(TABLE, "IDX", sectors=file(content))


def test_spellings_match_unless_that_leaves_a_choice():
    find = Finder(["BRK-B", "A.BC", "AB.C"])
    assert {find(spelling) for spelling in ("BRK.B", "brk/b", "BRK B", "BRKB", "BRK/B US Equity")} == {"BRK-B"}
    assert (find("AB-C"), find("ABC")) == ("AB.C", None)


def test_a_funds_weights_must_be_usable():
    for weight, message in (("0", "no weights"), ("1e308", "row 2, column 2.*too large")):
        with pytest.raises(tracking.InputError, match=message):
            tracking.load(TABLE, "IDX", fund=file(f"ticker,weight\nAAA,{weight}\nNA,{weight}\n"))
    market = tracking.load(TABLE, "IDX", fund=file("ticker,weight\nAAA,60\nNA,\n"))
    assert any("no weight for NA" in finding.message for finding in market.findings)


def test_a_rank_is_not_a_number_of_shares():
    listing = read_listing(file("Position,Ticker,Weight\n1,AAA,60\n2,NA,40\n"), Options())
    assert "shares" not in listing.stocks and listing.stocks["weight"].tolist() == [60, 40]


def test_sectors_from_a_series_or_from_the_workbook_of_prices():
    book = file(excel(rows_of(PRICES), rows_of(PRICES + 1), [["Ticker", "Sector"], ["AAA", "Energy"]]))
    for sectors in (book, pd.Series({"AAA": "Energy"}, name="sector")):
        assert tracking.load(book, "IDX", sectors=sectors, sheet="Sheet1").sectors["AAA"] == "Energy"


@pytest.mark.parametrize("written", ["AAA*", "AAA**", "**AAA**"])
def test_stars_beside_a_ticker_do_not_make_it_cash(written):
    text = f"ticker,weight\n{written},0.5\nBBB,0.4\nSPAXX**,0.1\n"
    stocks = read_listing(File("fund.csv", text.encode()), Options()).stocks
    assert stocks["weight"].to_dict() == {"AAA": 0.5, "BBB": 0.4}
