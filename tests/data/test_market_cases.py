"""Each file stands for a kind of fault, so each test tries the file and then others of its kind."""

import pandas as pd
import pytest

import tracking
from tracking.accounts.managed import manage
from tracking.tables.sources import File


@pytest.fixture
def folder(cases):
    return cases / "market"


def file(text, name="file.csv"):
    return File(name, text.encode())


def with_fund(folder, fund):
    return tracking.load(folder / "prices.csv", "IDX", fund=fund)


def findings(market, kind):
    return " ".join(finding.message for finding in market.findings if finding.kind == kind)


@pytest.mark.parametrize("layout", ["long", "one stock", "close first"])
def test_the_close_outranks_the_last_price(folder, layout):
    table = pd.read_csv(folder / "nse_last_and_close.csv")
    source = {
        "long": folder / "nse_last_and_close.csv",
        "one stock": file(table.query("Symbol == 'AAA'").iloc[:, 2:].to_csv(index=False), "AAA.csv"),
        "close first": table.iloc[:, [0, 1, 2, 4, 3]],
    }[layout]
    assert tracking.load(source, folder / "index.csv").prices["AAA"].iloc[0] == 100.14


def test_a_quote_from_during_the_day_is_left_out(folder):
    market = tracking.load(folder / "nasdaq_time_row.csv", folder / "index.csv")
    assert len(market.prices) == 36 and market.prices.iloc[-1, 0] == 99.28
    assert "row 2: a quote from during the day" in findings(market, "not closes")


def test_block_deals_and_bonds_under_a_shares_ticker_are_left_out(folder):
    text = (folder / "nse_last_and_close.csv").read_text()
    others = "AAA,BL,04-Aug-2020,97,97\nAAA,N1,05-Aug-2020,1050,1050\n"
    market = tracking.load(file(text.replace("AAA,EQ,06-Aug", "AAA,BE,06-Aug") + others), folder / "index.csv")
    assert market.prices["AAA"].iloc[:4].tolist() == [100.14, 100.3, 100.7, 99.43]
    assert "row 74, 75: not of the ordinary share" in findings(market, "not closes")


def test_a_vendors_suffix_does_not_make_a_second_stock(folder):
    market = tracking.load(folder / "prices_ric.csv", ".SPX")
    managed = manage(tracking.read_account(folder / "positions_plain_tickers.csv"), market)
    assert managed.shares == {"AAA.O": 100} and not managed.set_aside
    assert managed.worth == pytest.approx(19_928)


@pytest.mark.parametrize("change", ["none", "equal sectors", "foreign first", "several dates"])
def test_two_companies_with_one_ticker_are_not_added_up(folder, change):
    lines = (folder / "fund_same_ticker_two_markets.csv").read_text().splitlines()
    if change == "equal sectors":
        lines = [line.replace("Financials", "Energy") for line in lines]
    if change == "foreign first":
        lines = [*lines[:4], *reversed(lines[4:])]
    if change == "several dates":
        lines = [f"Date,{lines[3]}", *(f"{day},{line}" for day in ("2020-08-10", "2020-09-18") for line in lines[4:])]
    market = with_fund(folder, file("\n".join(lines)))
    assert market.fund.weights.to_dict() == pytest.approx({"AAA": 0.5, "BBB": 0.3, "AAA (OTHER ALPHA PLC)": 0.2})
    assert market.names["AAA"] == "ALPHA US"
    assert findings(market, "fund").count("AAA (OTHER ALPHA PLC)") == 1


def test_with_nothing_to_choose_by_neither_namesake_gets_the_ticker(folder):
    market = with_fund(folder, file("ticker,name,weight\nAAA,Alpha,50\nBBB,Beta,30\nAAA,Aardvark,20\n"))
    assert market.fund.weights.to_dict() == pytest.approx({"AAA (Alpha)": 0.5, "BBB": 0.3, "AAA (Aardvark)": 0.2})


def test_two_lines_of_one_company_are_added_up(folder):
    market = with_fund(folder, file("ticker,name,weight\nAAA,Alpha Inc,50\nBBB,Beta,30\nAAA,ALPHA INC COM,20\n"))
    assert market.fund.weights.to_dict() == pytest.approx({"AAA": 0.7, "BBB": 0.3})


def test_a_funds_bonds_and_reserves_follow_its_stocks(folder):
    fund = with_fund(folder, folder / "fund_several_tables.csv").fund
    values = pd.Series({"AAA": 600_000, "BBB": 400_000, "CCC": 50})
    assert fund.weights.to_dict() == pytest.approx((values / values.sum()).to_dict())
    assert fund.date == pd.Timestamp("2020-08-31")


@pytest.mark.parametrize(
    "title",
    ['Fondsposition per,"02.Mär.2020"', "Positions au,02/mars/2020", "Stand: 2020-03-02", "As at 2 March 2020"],
)
def test_a_funds_date_in_other_languages(folder, title):
    text = (folder / "fund_german_date.csv").read_text(encoding="utf-8").split("\n", 1)[1]
    market = with_fund(folder, file(f"{title}\nAuflagedatum,01.Jan.2001\n{text}"))
    assert market.fund.date == pd.Timestamp("2020-03-02") and not findings(market, "fund date")
    assert with_fund(folder, folder / "fund_german_date.csv").fund.date == pd.Timestamp("2020-03-02")


def test_a_date_that_cannot_be_read_is_a_finding_unless_the_name_gives_it(folder):
    text = 'Stan na,"02 paź 2020"\n\nticker,weight\nAAA,60\nBBB,40\n'
    assert "'02 paź 2020'" in findings(with_fund(folder, file(text)), "fund date")
    assert not findings(with_fund(folder, file(text, "2020-10-02.csv")), "fund date")


def test_industries_serve_where_there_are_no_sectors(folder):
    market = tracking.load(folder / "prices.csv", "IDX", sectors=folder / "sectors_industry_column.csv")
    assert market.sectors.to_dict() == {"AAA": "Power", "BBB": "Health Care"}
    both = file("Industry,Symbol,Sector\nRefining,AAA,Energy\n")
    assert tracking.load(folder / "prices.csv", "IDX", sectors=both).sectors.to_dict() == {"AAA": "Energy"}


@pytest.mark.parametrize(
    ("name", "told"),
    [
        ("accounts/positions.csv", r"a broker's list of what you hold.*--holdings"),
        ("accounts/merrill_flag_in_symbol.csv", "a broker's list of what you hold"),
        ("accounts/cancelled_trades.csv", "a history of trades"),
        ("accounts/flex_two_action_columns.csv", "a history of trades"),
        ("accounts/statement.ofx", "OFX statement"),
        ("market/fund_german_date.csv", r"a fund's list of its holdings.*--fund"),
        ("market/sectors_industry_column.csv", r"a list of sectors.*--sectors"),
        ("../rules-v1.json", r"saved rules.*--rules"),
    ],
)
def test_a_file_given_as_prices_is_told_what_it_is(cases, name, told):
    with pytest.raises(tracking.InputError, match=told):
        tracking.load(cases / name, cases / "market/index.csv")


@pytest.mark.parametrize("option", ["fund", "sectors"])
@pytest.mark.parametrize(
    ("name", "told"),
    [
        ("market/prices.csv", r"prices or returns, not.*--data"),
        ("market/nse_last_and_close.csv", "prices or returns, not"),
        ("accounts/cancelled_trades.csv", "a history of trades"),
    ],
)
def test_a_file_given_as_a_list_of_stocks_is_told_what_it_is(cases, option, name, told):
    with pytest.raises(tracking.InputError, match=told):
        tracking.load(cases / "market/prices.csv", "IDX", **{option: cases / name})


@pytest.mark.parametrize(
    ("column", "home", "abroad"),
    [("Location", "United States", "Greece"), ("Local Currency", "USD", "EUR"), ("Exchange", "NYSE", "Athens")],
)
@pytest.mark.parametrize("step", [1, -1])
def test_like_names_in_two_places_are_two_companies(folder, column, home, abroad, step):
    lines = [f"AAA,Alpha Inc,Energy,50,{home}", f"BBB,Beta,Energy,30,{home}", f"AAA,Alpha Bank,Financials,20,{abroad}"]
    market = with_fund(folder, file("\n".join([f"Ticker,Name,Sector,Weight,{column}", *lines[::step]])))
    assert market.sectors["AAA"] == "Energy"
    assert "Alpha Bank" in findings(market, "fund")


@pytest.mark.parametrize("title", ["Holdings 20200302", "Portfolio of 03/02/20"])
def test_a_date_in_digits_that_is_not_read_is_a_finding(folder, title):
    market = with_fund(folder, file(f"{title}\n\nTicker,Weight\nAAA,60\nBBB,40\n"))
    assert title in findings(market, "fund date")
