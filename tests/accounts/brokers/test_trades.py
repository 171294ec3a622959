"""Histories and realised gains. A layout with a broker's name has that broker's columns and made-up rows."""

import pytest

import tracking
from tests.accounts.brokers.files import read, rows

POSITIONS = "ticker,shares\nAAA,6\n"

# Each buys 10 AAA at 2 on 14 January and sells 4 at 3 on 15 February, among rows that are no trades of stock.
HISTORIES = {
    "Fidelity": "Run Date,Action,Symbol,Description,Type,Quantity,Price ($),Amount ($),Settlement Date\n"
    " 02/15/2022, YOU SOLD BEST BUY (AAA), AAA, BEST BUY,Cash,-4,3,12,02/17/2022\n"
    " 01/31/2022, REINVESTMENT, SPAXX, GOVERNMENT MONEY MARKET,Cash,5,1,-5,\n"
    " 01/20/2022, YOU BOUGHT OPENING TRANSACTION, -AAA220218C3, CALL (AAA) FEB 18 22 $3,Cash,1,1,-100,\n"
    " 01/14/2022, REINVESTMENT BEST BUY (AAA), AAA, BEST BUY,Cash,10,2,-20,\n",
    "Schwab": "Date,Action,Symbol,Description,Quantity,Price,Fees & Comm,Amount\n"
    "02/16/2022 as of 02/15/2022,Sell,AAA,A,4,$3.00,,$12.00\n02/01/2022,Stock Split,AAA,A,9,$2.00,,\n"
    "01/14/2022,Reinvest Shares,AAA,A,10,$2.00,,-$20.00\n01/14/2022,Reinvest Dividend,AAA,A,,,,$20.00\n"
    "Transactions Total,,,,,,,$12.00\n",
    "Robinhood": "Activity Date,Instrument,Description,Trans Code,Quantity,Price,Amount\n"
    "2/15/2022,AAA,Alpha,Sell,4,$3.00,$12.00\n1/20/2022,AAA,AAA 2/18/2022 Call $3.00,BTO,1,$1.00,($100.00)\n"
    '1/14/2022,AAA,"Alpha\nCUSIP: 000000101",Buy,10,$2.00,($20.00)\n',
    "TD Ameritrade": "DATE,TRANSACTION ID,DESCRIPTION,QUANTITY,SYMBOL,PRICE,COMMISSION,AMOUNT\n"
    "01/14/2022,1,Bought 10 AAA @ 2,10,AAA,2,0,-20\n02/15/2022,2,Sold 4 AAA @ 3,4,AAA,3,0,12\n"
    "02/16/2022,3,TRANSFER OF SECURITY OR OPTION IN,7,AAA,,,0.00\n***END OF FILE***\n",
    "Webull": "Name,Symbol,Side,Status,Filled,Total Qty,Price,Avg Price,Placed Time,Filled Time\n"
    "Alpha,AAA,Sell,Filled,4,4,@MKT,3,02/15/2022 09:30:00 EST,02/15/2022 09:30:05 EST\n"
    "Alpha,AAA,Buy,Cancelled,0,9,@1,,01/18/2022 09:30:00 EST,\n"
    "Alpha,AAA,Buy,Filled,10,12,@2.1,2,01/14/2022 09:30:00 EST,01/14/2022 09:30:05 EST\n",
    "tastytrade": "Date,Type,Action,Symbol,Instrument Type,Value,Quantity,Average Price,Multiplier\n"
    "2022-02-15T10:30:00-0500,Trade,SELL_TO_CLOSE,AAA,Equity,12,4,3,1\n"
    "2022-01-20T10:30:00-0500,Trade,SELL_TO_OPEN,AAA   220218C00003000,Equity Option,100,1,100,100\n"
    "2022-01-14T10:30:00-0500,Trade,BUY_TO_OPEN,AAA,Equity,-20,10,-2,1\n",
    "Questrade": "Transaction Date,Settlement Date,Action,Symbol,Quantity,Price,Net Amount,Currency,Activity Type\n"
    "2022-01-14 12:00:00 AM,2022-01-18 12:00:00 AM,Buy,AAA,10,2,-20,USD,Trades\n"
    "2022-02-01 12:00:00 AM,2022-02-01 12:00:00 AM,DIV,AAA,0,0,1,USD,Dividends\n"
    "2022-02-15 12:00:00 AM,2022-02-17 12:00:00 AM,Sell,AAA,-4,3,12,USD,Trades\n",
    "Trading 212": "Action,Time,ISIN,Ticker,Name,No. of shares,Price / share,Currency (Price / share),Total\n"
    "Market buy,2022-01-14 15:00:00,US0000000001,AAA,Alpha,10,2,USD,18\n"
    "Dividend (Dividend),2022-02-01 15:00:00,US0000000001,AAA,Alpha,10,0.1,USD,0.9\n"
    "Limit sell,2022-02-15 15:00:00,US0000000001,AAA,Alpha,4,3,USD,11\n",
    "Interactive Brokers": "Trades,Header,DataDiscriminator,Asset Category,Symbol,Date/Time,Quantity,T. Price\n"
    'Trades,Data,Order,Stocks,AAA,"2022-01-14, 10:00:00",10,2\n'
    'Trades,Data,Trade,Stocks,AAA,"2022-01-14, 10:00:00",10,2\n'
    'Trades,Data,Order,Stocks,AAA,"2022-02-15, 10:00:00",-4,3\nTrades,Data,ClosedLot,Stocks,AAA,2022-01-14,4,2\n'
    'Trades,SubTotal,,Stocks,AAA,,6,\nTrades,Data,Order,Forex,EUR.USD,"2022-02-15, 10:00:00",50,1.1\n',
}


@pytest.mark.parametrize("broker", HISTORIES)
def test_histories(broker):
    with pytest.raises(tracking.InputError, match="is a history"):
        read(HISTORIES[broker])
    account = read(POSITIONS, HISTORIES[broker], HISTORIES["Schwab"])
    alone = read(POSITIONS, HISTORIES[broker])
    expected = [("2022-01-14", "AAA", 10, 2, None, None), ("2022-02-15", "AAA", -4, 3, None, None)]
    assert rows(alone.trades) == rows(account.trades) == expected
    assert alone.warnings == ()


def test_two_equal_trades_of_one_day_are_both_kept():
    history = "Date,Action,Symbol,Quantity\n2022-01-14,Buy,AAA,3\n2022-01-14,Buy,AAA,3\n"
    assert read(POSITIONS, history, history).trades["shares"].tolist() == [3, 3]


@pytest.mark.parametrize("stated", ["-10", "-4", ""])
def test_a_disallowed_loss_counts_once(stated):
    realised = (
        "Symbol,Date Acquired,Date Sold,Quantity,Proceeds,Cost Basis,Gain/Loss ($),Disallowed Loss\n"
        f"AAA,2021-02-15,2022-02-15,4,12,22,{stated},6\n"
    )
    assert rows(read(POSITIONS, HISTORIES["Schwab"], realised).trades)[1:] == [
        ("2022-02-15", "AAA", -4, 3, -4, "short")
    ]


def test_the_lots_of_one_sale_keep_their_terms():
    realised = (
        "Symbol,Closed Date,Quantity,Proceeds,Cost Basis,Term\nAAA,2022-02-15,1,3,1,Long Term\n"
        "AAA,2022-02-15,1,3,2,Long Term\nAAA,2022-02-15,1,3,5,Short Term\n"
    )
    sales = read(POSITIONS, HISTORIES["Schwab"], realised).trades[["shares", "gain", "term"]][1:]
    assert rows(sales) == [(-2, 3, "long"), (-1, -2, "short"), (-1, None, None)]


def test_doubts_are_named():
    with pytest.raises(tracking.InputError) as refusal:
        read(POSITIONS, "Date,Action,Symbol,Quantity\n03/04/2022,Buy,AAA,3\n")
    assert refusal.value.option == "dayfirst"
    account = read(POSITIONS, "Date,Action,Symbol,Quantity\n2022-03-04,XQ,AAA,3\n")
    assert account.trades.empty and "'XQ'" in account.warnings[0]
    assert "no shares in row 2" in read(POSITIONS, "Date,Action,Symbol,Quantity\n2022-03-04,Sell,AAA,n/a\n").warnings[0]
