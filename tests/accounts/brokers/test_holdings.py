"""Tables of positions and lots. A layout with a broker's name has that broker's columns and made-up rows."""

import pandas as pd
import pytest

import tracking
from tests.accounts.brokers.files import held, read, rows
from tests.data.layouts import excel
from tracking.tables.sources import File

# Each holds 1,000 AAA worth 1,500, then the cash and the values of other things given beside it.
EXPORTS = {
    "a sweep fund and pending activity": (
        "Account Number,Account Name,Symbol,Description,Quantity,Current Value\nZ1,Mine,SPAXX**,HELD,,$500.00\n"
        "Z1,Mine,AAA,ALPHA,1000,$1500.00\nZ1,,Pending Activity,,,-$25.00\n",
        475,
        [],
    ),
    "a price that shows the decimal mark": (
        'Symbol,Qty (Quantity),Price,Mkt Val (Market Value),Security Type\nAAA,"1,000",$1.50,"$1,500",Equity\n'
        "SWVXX,100,$1.00,$100,Cash and Money Market\n",
        100,
        [],
    ),
    "lots under their summary, then trades": (
        "Positions,Header,Detail,Symbol,Quantity,Value,Code\nPositions,Data,Summary,AAA,1000,1500,\n"
        "Positions,Data,Lot,AAA,1000,1500,\nTrades,Header,Symbol,Date/Time,Quantity\nTrades,Data,AAA,2021-02-01,5\n",
        0,
        [],
    ),
    "subtotals": (
        "ticker,name,shares,value\nAAA,A,1000,1500\n,Total stocks,1000,1500\nCash,,,20\nSubtotal,,,20\n",
        20,
        [],
    ),
    "a total with no label": ("ticker,shares,value\nAAA,1000,1500\n,1000,1500\n", 0, []),
    "money with no label": ("ticker,shares,value\nAAA,1000,1500\n,,70\n", 0, [70]),
    "cash by its sector": (
        "ticker,sector,shares,value\nAAA,Energy,1000,1500\nUSD,Cash and/or Derivatives,9,9\n",
        9,
        [],
    ),
    "two names for one thing": ("Stock,Symbol,Position,Amount,Shares,Market Value\nAlpha,AAA,1,7,1000,1500\n", 0, []),
    "tickers with no header": (",shares,value\nAAA,1000,1500\n", 0, []),
    "cash above the table": ("Cash balance,40.00\nAccount value,1540.00\n\nticker,qty,value\nAAA,1000,1500\n", 40, []),
    "a fund whose name starts with Total": (
        "Symbol,Name,Shares,Price,Value\nAAA,A,1000,1.5,1500\n,Total Bond Market Index,150,10,1500\n",
        0,
        [1500],
    ),
    "no values, a bond and an option": (
        "Symbol,Description,Quantity,Price\nAAA,A,1000,1.50\n912797GL5,TREASURY BILL,2000,99.5\n"
        "AAA 04/01/2020 32.00 P,PUT ALPHA,-2,0.25\n",
        0,
        [1990, -50],
    ),
    "sections": (
        "Stocks\nSymbol,Quantity,Value\nAAA,1000,1500\nTotal Stocks,,1500\n\nMutual Funds\nSymbol,Quantity,Value\n"
        "BBB,10,300\n\nCash\nDescription,Value\nBank Deposit Sweep,12.50\nGrand Total,1812.50\n",
        12.5,
        [300],
    ),
    "Schwab": (
        '"Positions for account Mine ...123 as of 07:00 AM ET, 02/28/2022"\n\n'
        "Symbol,Description,Quantity,Price,Market Value,Cost Basis,Security Type,\n"
        'AAA,ALPHA,"1,000",$1.50,"$1,500.00",Incomplete,Equity,\nSGOV,0-3 MONTH,1,$100.00,$100.00,N/A,ETFs & Closed '
        "End Funds,\nCash & Cash Investments,--,--,--,$5.00,--,Cash and Money Market,\n"
        'Account Total,--,--,--,"$1,605.00",--,--,\n',
        5,
        [100],
    ),
    "Merrill": (
        "COB Date,Security #,Symbol,CUSIP #,Security Description,Account Nickname,Account Registration,Account #,"
        "Quantity,Price ($),Value ($),Unrealized Gain/Loss ($)\n"
        '2/28/2022,00380,AAA,00000A101,ALPHA,--,CMA-Edge,11X-11X11,"1,000",1.50,"1,500.00",(3.00)\n'
        "2/28/2022,977G3,IIAXX,55499U915,BANK RASP,--,CMA-Edge,11X-11X11,30,1.00,30.00,--\n"
        "2/28/2022,977G4,--,990156937,ML DIRECT DEPOSIT PROGRM,--,CMA-Edge,11X-11X11,4,1.00,4.00,--\n",
        34,
        [],
    ),
    "Chase": (
        "Asset Class,Asset Strategy,Description,Ticker,CUSIP,Quantity,Base CCY,Local CCY,Price,Pricing Date,Value,"
        "Cost,Unit Cost,Acquisition Date,As of\nEquity,US Large Cap,ALPHA,AAA,00000A101,1000,USD,USD,1.5,02/28/2022,"
        "1500,900,0.9,01/15/2021,02/28/2022\nFixed Income & Cash,Cash,CHASE DEPOSIT SWEEP,QACDS,,8,USD,USD,1,,8,,,,\n"
        "Fixed Income & Cash,US Fixed Income,CITY 4% DUE 2030,,13063DAA0,1000,USD,USD,98,,980,,,,\n"
        "FOOTNOTES,,,,,,,,,\nP,This order is pending settlement.,,,,,,,,\n",
        8,
        [980],
    ),
    "thinkorswim": (
        "Position Statement for 1234SCHW (Individual) on 2/28/22 22:14:27\nEquities and Equity Options\n"
        "Instrument,Qty,Days,Trade Price,Mark,Mrk Chng,Net Liq\nAAA,,,,,,$1306.50\nALPHA INC COM,+1000,,1,1.5,0,$1500\n"
        "100 16 OCT 22 365 CALL,-1,17,2.05,1.935,-.6,($193.50)\n\nCash & Sweep Vehicle,$60.00\nOVERALL P/L YTD,$9.00\n"
        "AVAILABLE DOLLARS,$700.00\n",
        60,
        [-193.5],
    ),
    "thinkorswim, a stock on two lines": (
        "Instrument,Qty,Days,Trade Price,Mark,Mrk Chng\nAAA,+1000,,1,1.5,0\nALPHA INC COM,+1000,,1,1.5,0\n",
        0,
        [],
    ),
    "tastytrade": (
        "Account,Symbol,Type,Quantity,Exp Date,Strike Price,Call/Put,Trade Price,Mark\n5WX1,AAA,STOCK,1000,,,,1,1.5\n"
        "5WX1,AAA,OPTION,1,12/18/2026,2,CALL,0.1,0.2\n5WX1,AAA,OPTION,1,12/18/2026,3,CALL,0.1,0.1\n",
        0,
        [20, 10],
    ),
    "M1": (
        "Symbol,Name,Quantity,Avg. Price,Cost Basis,Unrealized Gain ($),Unrealized Gain (%),Value\n"
        'AAA,Alpha,1000,1.00,"1,000.00",500.00,50,"1,500.00"\n',
        0,
        [],
    ),
    "Alpaca": ("symbol,qty,side,market_value,cost_basis\nAAA,1000,long,1500,9\nBBB,5,short,50,40\n", 0, [-50]),
    "Wealthsimple": (
        "Account Name,Account Number,Symbol,Name,Security Type,Quantity,Position Direction,Market Price,"
        "Market Price Currency,Book Value (CAD),Book Value (Market),Market Value,Market Value Currency\n"
        "TFSA,H1,AAA,Alpha CDR,EQUITY,10,LONG,20,CAD,180,180,200,CAD\n"
        "TFSA,H1,AAA,Alpha,EQUITY,1000,LONG,1.5,USD,1300,1000,1500,USD\n",
        0,
        [200],
    ),
    "Trading 212": (
        "Slice,Name,Invested value,Value,Result,Owned quantity\nAAA,Alpha,1000,1500,500,1000\n"
        "Total,Pie,1000,1500,500,-\n",
        0,
        [],
    ),
    "Yahoo": (
        "Symbol,Current Price,Date,Time,Open,Trade Date,Purchase Price,Quantity,Commission\n"
        "AAA,1.5,2022/02/28,16:00 EST,1.4,20210315,1,600,0\nAAA,1.5,2022/02/28,16:00 EST,1.4,,1.2,400,\n",
        0,
        [],
    ),
}


@pytest.mark.parametrize("export", EXPORTS)
def test_exports(export):
    text, cash, others = EXPORTS[export]
    account = read(text)
    assert account.positions.loc["AAA", ["shares", "value"]].tolist() == [1000, 1500]
    assert held(account, "kind").get("AAA", "stock") == "stock"
    assert account.positions["value"].drop("AAA").tolist() == pytest.approx(others)
    assert account.cash == cash
    assert account.warnings == ()


def test_a_file_with_no_tickers_and_cash_in_two_currencies():  # DEGIRO
    account = read(
        "Product;Symbol/ISIN;Amount;Closing;Local value;Value in EUR\n"
        "CASH & CASH FUND & FTX CASH (EUR);;;;EUR 12,40;12,40\nCASH & CASH FUND & FTX CASH (USD);;;;USD 11,00;10,00\n"
        "ALPHA CORP;US0000001040;2,5;180,00;USD 450,00;385,10\n"
    )
    assert (account.currency, account.cash) == ("EUR", 12.4)
    assert held(account, "value") == {"Cash in USD": 10, "US0000001040": 385.1}
    assert (held(account, "kind"), held(account, "code")) == ({"Cash in USD": "other"}, {"US0000001040": "000000104"})


def test_a_statement_keeps_foreign_cash_and_accruals_apart():
    account = read(
        "Account Information,Header,Field Name,Field Value\nAccount Information,Data,Base Currency,USD\n"
        "Net Asset Value,Header,Asset Class,Prior Total,Current Total\nNet Asset Value,Data,Cash,0,210\n"
        "Net Asset Value,Data,Dividend Accruals,0,3\nCash Report,Header,Currency Summary,Currency,Total\n"
        "Cash Report,Data,Ending Cash,Base Currency Summary,210\nCash Report,Data,Ending Cash,EUR,100\n"
        "Cash Report,Data,Ending Cash,USD,100\nOpen Positions,Header,DataDiscriminator,Currency,Symbol,Open,Quantity,"
        "Cost Price,Value\nOpen Positions,Data,Summary,USD,AAA,-,10,4,50\n"
        'Open Positions,Data,Lot,USD,AAA,"2021-03-04, 10:00:00",10,4,50\n'
        "Transfers,Header,Symbol,Date,Qty,Market Value\nTransfers,Data,BBB,2022-01-03,7,70\n"
    )
    assert (account.cash, held(account, "value")) == (100, {"AAA": 50, "Cash in EUR": 100, "Dividend Accruals": 3})
    assert rows(account.lots) == [("AAA", 10, 4, "2021-03-04")]


@pytest.mark.parametrize(
    ("text", "column", "amounts", "cash"),
    [
        ("Symbol;Quantity\nna;60\nNA;40\nbrk.b;5\nCASH;7\n", "shares", {"NA": 100, "BRK.B": 5}, 7),
        ("ticker,value\nAAA,60\nCash,40\n", "value", {"AAA": 60}, 40),
        ("ticker,weight\nAAA,1\nCASH,99\n", "weight", {"AAA": 1}, 99),
        ("ticker,weight,name,sector,simulated\nAAA,0.6,Alpha,Energy,True\n", "weight", {"AAA": 0.6}, 0),
        ("Position,Ticker,Weight\n1,AAA,60\n2,NA,40\n", "weight", {"AAA": 60, "NA": 40}, 0),
        ("ticker,name,shares\nCASH,Pathward Financial,5\nCSH,Cash America,3\n", "shares", {"CASH": 5, "CSH": 3}, 0),
        ("ticker,shares,value,weight\nAAA,3,90,75\nCASH,,,25\n", "value", {"AAA": 90}, 30),
        ("ticker,shares,weight\nAAA,3,75\nCASH,,25\n", "weight", {"AAA": 75, "CASH": 25}, 0),
        ("ticker,shares,Analyst rating\nAAA,3,Buy\n", "shares", {"AAA": 3}, 0),
    ],
)
def test_plain_lists(text, column, amounts, cash):
    account = read(text)
    assert (held(account, column), account.cash, account.trades) == (amounts, cash, None)


def test_dataframes_and_workbooks():
    frame = pd.DataFrame({"shares": [1.5, 2e-05]}, index=["AAA", "BBB"])
    assert held(tracking.read_account(frame)) == {"AAA": 1.5, "BBB": 2e-05}
    book = File("a.xlsx", excel([["ticker", "shares"], ["AAA", 1]], [["ticker", "shares"], ["AAA", 2]]))
    with pytest.raises(tracking.InputError, match=r"Choose one\. Pass sheet"):
        tracking.read_account(book)
    assert held(tracking.read_account(book, sheet="sheet1")).keys() == {"AAA"}


@pytest.mark.parametrize(
    ("text", "words", "option"),
    [
        ("ticker,action,shares,price,value\nAAA,SELL,5,2,10\n", "lists orders, not holdings", "holdings"),
        ("ticker,name\nAAA,Alpha\n", "no shares, weights or values", "holdings"),
        ("ticker,shares\n", "holds nothing", "holdings"),
        ("ticker,shares\nAAA,many\nBBB,2\n", "row 2, column 2.*not a number", "holdings"),
        ("ticker,shares\nAAA,\nBBB,2\n", "no number for AAA", "holdings"),
        ("ticker,shares\nAAA,1,000\n", "more cells than", "holdings"),
        ('ticker,shares\nAAA,"1,000"\n', "decimal mark", "decimal"),
        ("date,ticker,weight\n2021-01-29,AAA,1\n2021-02-26,AAA,1\n", "several dates", "holdings"),
        ("date,ticker,shares,price\n2021-01-29,AAA,5,2\n2021-02-26,AAA,-3,2\n", "is a history", "holdings"),
        ("Txn Date,What,Ticker,Units\n2021-01-29,Buy,AAA,5\n2021-02-26,Fee,AAA,3\n", "is a history", "holdings"),
        ("Ticker,Units,Sell Date,Value\nAAA,5,2021-01-29,10\n", "past sales", "holdings"),
        ("ticker,value\nAAA,900\nBBB,900\nTotal,1000\n", "1,000.00 in row 4.*1,800.00", "holdings"),
    ],
)
def test_refusals(text, words, option):
    with pytest.raises(tracking.InputError, match=words) as refusal:
        read(text)
    assert refusal.value.option == option


def test_reading_less_than_the_total_is_a_warning():
    (warning,) = read("ticker,value\nAAA,900\nTotal,1000\n").warnings
    assert "1,000.00" in warning and "900.00" in warning


def test_a_date_that_could_be_read_two_ways_is_not_guessed():
    text = "ticker,shares,cost,acquired\nAAA,5,2,03/04/2021\n"
    assert rows(read(text).lots) == [("AAA", 5, 2, None)]
    assert "dayfirst" in read(text).warnings[0]
    assert rows(read(text, dayfirst=True).lots) == [("AAA", 5, 2, "2021-04-03")]


def test_a_row_that_sums_its_lots_is_not_another_lot():
    account = read("Symbol,Shares,Unit Cost,Acquired\nAAA,5,2,Multiple\nAAA,3,2,2021-03-04\nAAA,2,2,2021-05-06\n")
    assert held(account) == {"AAA": 5}
    assert "taken as their sum" in account.warnings[0]


def test_a_stock_with_a_value_and_no_shares_is_named():
    assert "AAA has a value but no shares" in read("ticker,shares,value\nAAA,n/a,50\nBBB,2,8\n").warnings[0]


def test_a_title_is_not_a_kind_of_asset():
    assert held(read("College Fund\nticker,shares\nAAA,5\n"), "kind") == {}


def test_tables_that_follow_one_another_with_no_gap():  # Interactive Brokers' Flex queries
    account = read(
        "ClientAccountID,CurrencyPrimary,Symbol,Quantity,PositionValue,AssetClass\nU1,USD,AAA,10,50,STK\n"
        "U1,USD,ESH2,1,200000,FUT\nClientAccountID,CurrencyPrimary,EndingCash\nU1,BASE_SUMMARY,7.50\n"
    )
    assert (held(account, "value"), held(account, "kind")["ESH2"], account.cash) == ({"AAA": 50}, "other", 7.5)


def test_cash_that_could_not_be_read_is_named():
    account = read("Account,Currency,Cash,Market Value\n1,USD,40,50\n", "ticker,shares\nAAA,5\n")
    assert account.cash == 0 and "a.csv speaks of cash" in account.warnings[-1]
