from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import tracking
from tracking.accounts.account import assembled
from tracking.accounts.managed import manage
from tracking.data.companies import is_named, names_agree
from tracking.data.securities import FormerSymbol, Securities, Security, code_in, code_in_column

NAMES = pd.Series({"AAPL": "Apple Inc.", "KO": "Coca-Cola Company (The)", "MRK": "Merck & Co.", "META": "Meta"})
TICKERS = ["AAPL", "ABBV", "BRK-B", "DOW", "HEI", "KO", "META", "MRK"]
TABLE = Securities(
    TICKERS,
    NAMES,
    [Security("KO", code="191216100"), Security("AAPL", code="037833100")],
    [
        FormerSymbol("DOW", pd.Timestamp("2017-09-01"), "DOW (to 2017)"),
        FormerSymbol("FB", pd.Timestamp("2022-06-08"), "META"),
    ],
)


@pytest.mark.parametrize(
    "spelling",
    ["AAPL.O", "AAPL.OQ", "aapl.us", "AAPL UW Equity", "AAPL US", "AAPL-US", "AAPL_US_EQ", "NASDAQ:AAPL", "AAPL:xnas"],
)
def test_vendors_spellings_match_both_ways(spelling):
    assert TABLE.match(Security(spelling)) == "AAPL"
    assert Securities([spelling], NAMES).match(Security("AAPL")) == spelling


@pytest.mark.parametrize(
    ("spelling", "ticker"),
    [("BRKb.N", "BRK-B"), ("BRK B US Equity", "BRK-B"), ("NYSE:BRK.B", "BRK-B"), ("ABBV.K", "ABBV"), ("HEI.A", None)],
)
def test_a_share_class_is_no_exchange(spelling, ticker):
    assert TABLE.match(Security(spelling)) == ticker


@pytest.mark.parametrize("abroad", [Security("MRK.DE"), Security("MRK GY Equity"), Security("MRK", country="DE")])
def test_a_symbol_belongs_to_one_exchange(abroad):
    assert TABLE.match(abroad) is None
    assert Securities(["MRK", "MRK.DE", "X.DE"], NAMES, [Security("MRK", country="US")]).match(abroad) == "MRK.DE"


def test_a_plain_ticker_finds_its_one_foreign_listing_unless_it_is_american():
    table = Securities(["VOD.L", "RIO.L", "RIO.AX"], NAMES)
    assert table.match(Security("VOD")) == "VOD.L"
    assert table.match(Security("VOD", country="US")) is None
    assert table.match(Security("RIO")) is None


def test_a_symbol_belongs_to_a_span_of_dates():
    assert TABLE.match(Security("DOW"), pd.Timestamp("2016-06-30")) == "DOW (to 2017)"
    assert TABLE.match(Security("DOW"), pd.Timestamp("2020-06-30")) == "DOW"
    assert TABLE.match(Security("FB"), pd.Timestamp("2020-06-30")) == "META"
    assert TABLE.match(Security("FB", "META PLATFORMS INC")) == "META"
    assert TABLE.match(Security("FB", "PROSHARES S&P 500 DYNAMIC BUFFER")) is None


def test_a_code_outranks_a_symbol():
    assert code_in("US1912161007") == code_in("191216100") == "191216100"
    assert code_in_column("37833100") == "037833100" and code_in("37833100") == code_in("AAPL") == ""
    assert TABLE.match(Security("US1912161007")) == TABLE.match(Security("Coke", code="191216100")) == "KO"
    assert TABLE.match(Security("KO", "Kappa Oil", "999999109")) is None
    assert TABLE.match(Security("KO", "COCA COLA CO", "999999109")) == "KO"


@pytest.mark.parametrize(
    ("one", "other", "agree"),
    [
        ("GAMESTOP CORP NEW CL A", "GameStop", True),
        ("BLOCK H & R INC", "H&R Block", True),
        ("MACYS INC", "Macy's", True),
        ("Estée Lauder Companies (The)", "LAUDER ESTEE COS INC", True),
        ("SEA LTD ADR", "Spectra Energy", False),
        ("SENTINELONE INC", "Sprint Nextel", False),
        ("", "Apple", False),
    ],
)
def test_names_beside_one_ticker(one, other, agree):
    assert names_agree(one, other) == names_agree(other, one) == agree


def test_a_name_alone_must_be_the_whole_name():
    assert is_named("COCA COLA CO COM USD0.25", NAMES["KO"]) and is_named("CISCO SYS INC", "Cisco Systems")
    assert not is_named("COCA COLA CONSOLIDATED", NAMES["KO"]) and not is_named("APPLE HOSPITALITY REIT", "Apple")


@pytest.fixture(scope="module")
def prices():
    table = tracking.sample_market(3, n_stocks=12, n_days=200).prices
    table.columns = ["SE", "MSFT", "KO", "META", *table.columns[4:]]
    return table.assign(IDX=table.mean(axis=1))


def account(market, rows):
    """100 shares of each (label, name, code), priced like the ticker that it is listed under."""
    table = pd.DataFrame(rows.values(), columns=["ticker", "name", "code"]).set_index("ticker").replace("", None)
    values = 100 * market.prices[list(rows)].iloc[-1].to_numpy()
    return assembled(table.assign(shares=100.0, value=values), 100_000, pd.DataFrame(), None)


def traded(market, holdings):
    table = tracking.build(market, n_stocks=11, holdings=holdings, progress=False).orders().table
    return dict(zip(table["ticker"], table["action"].str.lower(), strict=True))


def left_the_index(prices):
    days = prices.index[[0, 60]]
    rows = [(day, ticker, 1.0) for day in days for ticker in prices.columns[:-1] if (day, ticker) != (days[1], "SE")]
    fund = pd.DataFrame(rows, columns=["date", "ticker", "weight"])
    return tracking.load(prices, "IDX", fund=fund.assign(name=fund["ticker"].map({"SE": "Spectra Energy"})))


@pytest.mark.parametrize(("name", "action"), [("SPECTRA ENERGY CORP", "sell"), ("", "sell"), ("SEA LTD ADR", None)])
def test_a_holding_is_sold_for_leaving_the_index_only_if_it_is_that_company(prices, name, action):
    market = left_the_index(prices)
    assert traded(market, account(market, {"SE": ("SE", name, "")})).get("SE") == action


@pytest.mark.parametrize("gap", [slice(0, 100), slice(70, 120)])
def test_prices_that_begin_after_it_left_are_another_companys(prices, gap):
    reused = prices.copy()
    reused.iloc[gap, 0] = np.nan
    market = left_the_index(reused)
    holdings = account(market, {"SE": ("SE", "", "")})
    assert "SE" not in traded(market, holdings)
    assert "another company" in manage(holdings, market).set_aside["SE"][1]


@pytest.mark.parametrize("row", [("MSFT ! Executed Buy", "", ""), ("MSFT.DE", "", ""), ("X1", "MICROSOFT CORP", "")])
def test_a_stock_is_not_bought_as_new_while_something_like_it_is_set_aside(prices, row):
    market = replace(tracking.load(prices, "IDX"), names=pd.Series({"MSFT": "Microsoft"}))
    holdings = account(market, {"MSFT": row})
    assert traded(market, account(market, {"KO": ("ZZZ", "", "")}))["MSFT"] == "buy"
    assert "MSFT" not in traded(market, holdings)
    assert [notice.tickers for notice in manage(holdings, market).notices if notice.code == "lookalikes"] == [("MSFT",)]


@pytest.mark.parametrize("source", ["fund", "sectors", "prices"])
def test_a_code_beside_a_ticker_in_any_file_identifies_a_holding(prices, source):
    listing = pd.DataFrame({"Ticker": ["KO", "MSFT"], "ISIN": ["US1912161007", ""], "Sector": "Energy", "Weight": 1})
    if source == "prices":
        long = prices.rename_axis(columns="Ticker").stack().rename("Close").reset_index()
        market = tracking.load(long.merge(listing[["Ticker", "ISIN"]], how="left"), "IDX")
    else:
        market = tracking.load(prices, "IDX", **{source: listing})
    assert manage(account(market, {"KO": ("191216100", "", "")}), market).shares == {"KO": 100}


def test_a_code_follows_a_company_through_a_change_of_ticker(prices):
    rows = [(prices.index[0], "FB", "30303M102", 3), (prices.index[90], "META", "30303M102", 1)]
    rows += [(day, "KO", "191216100", 1) for day in prices.index[[0, 90]]]
    fund = tracking.load(prices, "IDX", fund=pd.DataFrame(rows, columns=["date", "ticker", "cusip", "weight"])).fund
    assert [weights["META"] for _, weights in fund.snapshots] == [0.75, 0.5]


@pytest.mark.parametrize(
    ("written", "exchange"),
    [
        ("New York Stock Exchange Inc.", "NYSE"),
        ("NASDAQ", "NASDAQ"),
        ("Nyse Mkt Llc", "AMEX"),
        ("NYSE Arca", "ARCA"),
        ("Cboe BZX formerly known as BATS", "BATS"),
        ("Non-Nms Quotation Service (Nnqs)", ""),
        ("Nyse Euronext - Euronext Lisbon", ""),
    ],
)
def test_a_funds_file_gives_the_primary_exchange(prices, written, exchange):
    fund = pd.DataFrame({"Ticker": ["KO", "MSFT"], "Weight": 1, "Exchange": [written, "NASDAQ"]})
    assert tracking.load(prices, "IDX", fund=fund).securities.about("KO").exchange == exchange
