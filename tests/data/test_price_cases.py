"""Files in the layouts of real exports, with made-up values."""

from pathlib import Path

import pandas as pd
import pytest

import tracking
from tests.data.layouts import LONG, PRICES
from tests.data.test_loading import assert_is_the_market
from tracking.data.listings import read_listing
from tracking.tables.options import Options
from tracking.tables.sources import File

CASES = Path(__file__).parents[1] / "fixtures" / "prices"
CLOSES = pd.read_csv(CASES / "since_1789" / "stocks.csv", index_col=0)


def kinds(market):
    return {finding.kind for finding in market.findings}


def text(name):
    return (CASES / name).read_text(encoding="utf-8")


@pytest.mark.parametrize("code", ["-99.99", "-999"])
def test_codes_for_missing_returns(code):
    market = tracking.load(File("a.csv", text("french_missing.csv").replace("-99.99", code).encode()), "Mkt")
    assert market.returns["CCC"].isna().tolist() == [True] * 6 + [False] * 18
    assert market.returns["AAA"].iloc[0] == pytest.approx(0.0286)
    assert "missing codes" in kinds(market)


@pytest.mark.parametrize("code", ["B", "b"])
def test_a_crsp_code_for_a_missing_return_in_either_case(code):
    rows = ["permno,date,ticker,ret,vwretd"]
    for day, (stock, index) in enumerate([(0.01, 0.005), (code, -0.01), (-0.02, 0.002), (0.03, 0.01)], start=4):
        rows += [f"10001,2021-01-0{day},AAA,{stock},{index}", f"10002,2021-01-0{day},BBB,{2 * index},{index}"]
    market = tracking.load(File("a.csv", "\n".join(rows).encode()), "vwretd")
    assert market.returns["AAA"].isna().tolist() == [False, True, False, False]


@pytest.mark.parametrize("second", ["years", "the same months"])
def test_the_first_of_several_tables(second):
    first = text("french_missing.csv")
    content = text("french_stacked.csv") if second == "years" else f"{first}\n{first.replace('2.86', '9.99')}"
    market = tracking.load(File("a.csv", content.encode()), "Mkt")
    pd.testing.assert_frame_equal(market.returns, tracking.load(CASES / "french_missing.csv", "Mkt").returns)
    assert "other tables" in kinds(market)


@pytest.mark.parametrize(
    ("source", "index"),
    [
        ("stooq_polish", "^idx_d"),
        ("marketwatch", "IDX"),
        ("since_1789", "index.csv"),
        ("since_1789/stocks.csv", CASES / "since_1789" / "index.csv"),
    ],
)
def test_two_stocks_and_their_index(source, index):
    market = tracking.load(CASES / source, index)
    assert market.returns.columns.tolist() == ["AAA", "BBB"]
    assert market.prices.to_numpy().tolist() == CLOSES.to_numpy().tolist()
    assert len(market.returns) == 29
    assert market.index_returns.iloc[0] == pytest.approx(100.7 / 100.45 - 1)


def test_an_unknown_language_asks_for_the_close():
    header = "Päivä,Avaus,Ylin,Alin,Päätös,Vaihto\n"
    files = [
        File(path.name, (header + path.read_text(encoding="utf-8").partition("\n")[2]).encode())
        for path in sorted((CASES / "stooq_polish").iterdir())
    ]
    with pytest.raises(tracking.InputError, match=r"Which of Avaus, .* is the close\? .*--close"):
        tracking.load(files, "^idx_d")
    assert tracking.load(files, "^idx_d", close="päätös").prices.to_numpy().tolist() == CLOSES.to_numpy().tolist()
    with pytest.raises(tracking.InputError, match="no column 'Shut'"):
        tracking.load(CASES / "stooq_polish", "^idx_d", close="Shut")


@pytest.mark.parametrize(("name", "first"), [("ishares_fund.xls", 0.6), ("invesco_fund.csv", 0.629)])
def test_funds(name, first):
    prices = PRICES.rename(columns={"AAA": "SIM002", "LOW": "SIM003"})
    weights = tracking.load(prices, "IDX", fund=CASES / name).fund.weights
    assert weights.to_dict() == pytest.approx({"SIM002": first, "SIM003": 1 - first}, abs=1e-3)


def test_a_fund_dated_on_every_row():
    assert read_listing(CASES / "invesco_fund.csv", Options()).date == pd.Timestamp("2022-02-28")


def test_xml_with_a_bare_ampersand_and_a_skipped_cell():
    content = text("ishares_fund.xls").replace("TWO CORP", "S&P").replace("\n", "")
    name = '<ss:Cell><ss:Data ss:Type="String">THREE CORP</ss:Data></ss:Cell><ss:Cell>'
    stocks = read_listing(File("a.xls", content.replace(name, '<ss:Cell ss:Index="3">').encode()), Options()).stocks
    assert stocks["name"].dropna().to_dict() == {"SIM002": "S&P"}
    assert stocks["weight"].tolist() == [0.6, 0.4]


def test_a_bad_cell_under_dates_across_the_top_is_placed():
    table = PRICES.T.astype(object)
    table.iloc[1, 4] = "oops"
    with pytest.raises(tracking.InputError, match="row 3, column 6"):
        tracking.load(File("a.csv", table.to_csv().encode()), "IDX")


def test_a_renamed_repeat_must_agree():
    with pytest.raises(tracking.InputError, match="same stock and date"):
        tracking.load(PRICES.assign(**{"AAA.1": PRICES["AAA"] + 1}), "IDX")


def test_names_in_an_unknown_code_page_stop_nothing():
    content = LONG.assign(Name="Газпром нефть").to_csv(index=False).encode("cp1251")
    market = tracking.load(File("a.csv", content), "IDX")
    assert_is_the_market(market)
    assert market.names.empty
    assert "code page" in kinds(market)
    listing = read_listing(File("a.csv", "Ticker,Name,Weight\nAAA,Газпром,1\n".encode("cp1251")), Options())
    assert listing.stocks["weight"].to_dict() == {"AAA": 1}
    assert listing.findings
