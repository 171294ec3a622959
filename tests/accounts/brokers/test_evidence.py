"""Ordinary lists of holdings may have dates, and histories may look like holdings."""

import pytest

import tracking
from tests.accounts.brokers.files import held, read


def two_rows(header, first, second):
    return f"Symbol,Quantity,{header}\nKO,100,{first}\nJNJ,50,{second}\n"


@pytest.mark.parametrize(
    "columns",
    [
        ("Date,Type", "2020-09-22,Common Stock", "2020-09-22,REIT"),
        ("Date,Change", "2020-09-22,-0.3", "2020-09-22,0.5"),
        ("Date,Avg Cost,P/L", "2019-03-14,55,-600", "2018-06-20,140,200"),
        ("Date,Cost Basis,Lot ID,Covered", "2019-03-14,5500,1,Yes", "2018-06-20,7000,2,No"),
        ("Statement Date,Grade", "09/22/2020,A", "09/22/2020,B"),
        ("Ex-Date,Pay Date", "2020-09-14,2020-10-01", "2020-08-24,2020-09-08"),
        ("Entry Date,Entry Price,Stop", "2019-03-14,55,40", "2018-06-20,140,120"),
        ("Market Cap", "1600000000", "380000000000"),
        *((name, "2019-03-14", "2018-06-20") for name in ("Bought", "Date Added", "Opened", "Since")),
        *((name, "2020-09-22", "2020-09-21") for name in ("Last Trade", "Next Review")),
    ],
)
def test_holdings_with_a_column_of_dates(columns):
    assert held(read(two_rows(*columns))) == {"KO": 100, "JNJ": 50}


@pytest.mark.parametrize(
    "text",
    [
        two_rows("Date,Op,Tax Withheld", "2020-09-21,out,0", "2020-07-14,in,0"),
        two_rows("As Of Date,Op,Amount", "2020-09-21,out,4900", "2020-07-14,in,-7200"),
        two_rows("When,Op", "44095,out", "44026,in"),
        two_rows("When,Op", "21 Sep,out", "14 Jul,in"),
        two_rows("Investment Date,Op", "2020-09-21,out", "2020-07-14,in"),
        two_rows("Entry Date,Op", "2020-09-21,out", "2020-07-14,in"),
        two_rows("Statement Date,Date,Amount", "2020-09-30,2020-09-21,4900", "2020-09-30,2020-07-14,-7200"),
        two_rows("Op", "Purchase", "Sale"),
        two_rows("Entry Date,Exit Date", "2020-07-14,2020-09-21", "2020-07-14,2020-09-21"),
        "Data,Operazione,Symbol,Quantity,Current Price\n2020-09-21,V,KO,10,49\n2020-07-14,A,KO,10,49\n",
        "Pay Date,Symbol,Shares Held,Amount\n2020-04-01,KO,100,41\n2020-07-01,KO,100,41\n",
        "Date,Symbol,Shares Bought,Shares Sold,Price\n2020-09-15,KO,10,,50\n2020-09-16,JNJ,,5,148\n",
    ],
)
def test_a_history_that_looks_like_holdings_is_refused(text):
    with pytest.raises(tracking.InputError, match=r"history of trades|not holdings"):
        read(text)


def test_quotes_of_one_day_at_two_times_are_no_history():
    text = "Symbol,Quantity,Updated\nKO,100,2020-09-22 15:59\nKO,50,2020-09-22 16:00\n"
    assert held(read(text)) == {"KO": 150}


def test_two_purchases_that_are_still_held_are_added_up():
    assert held(read("Ticker,Shares,Bought\nKO,100,2019-03-14\nKO,50,2018-06-20\n")) == {"KO": 150}


def test_a_table_under_the_title_of_a_sweep_is_cash():
    sweep = "Sweep Account\nDescription,Rate,Balance\nBank Deposit Program,0.01%,1000\n"
    assert read(f"Symbol,Quantity,Value\nKO,100,4900\n\n{sweep}").cash == 1000
