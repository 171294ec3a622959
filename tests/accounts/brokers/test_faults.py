"""Each file stands for a kind of fault, so each is tried, and then others of its kind."""

import numpy as np
import pandas as pd
import pytest

import tracking
from tests.accounts.brokers.files import CASES, held, read, rows
from tracking.accounts.brokers.reading import read_history
from tracking.tables.sources import File

FOLDER = CASES.parent / "cases" / "accounts"
KO = "Symbol,Quantity,Price,Value\nKO,100,50,5000\n"
NAMED = "Symbol,Description,CUSIP,Quantity\nKO,COCA COLA CO,191216100,200\nJNJ,JOHNSON & JOHNSON,478160104,50\n"
TWO_TRADES = [("2020-09-15", "KO", 10, 50, None, None), ("2020-09-16", "JNJ", -5, 148, None, None)]
BOTH_TERMS = [("2020-09-17", "MSFT", -15, 200, -300, "short"), ("2020-09-17", "MSFT", -15, 200, 500, "long")]


def case(name):
    return (FOLDER / name).read_text("utf-8")


def beside_positions(text):
    return read(case("positions.csv"), text)


def made_up_market(**about):
    """Three stocks, and an index that is mostly MSFT."""
    returns = np.random.default_rng(0).normal(0, 0.01, (300, 3))
    growth = np.cumprod(1 + np.column_stack([returns, returns @ [0.7, 0.2, 0.1]]), axis=0)
    days = pd.bdate_range(end="2020-09-22", periods=300, name="Date")
    prices = pd.DataFrame(growth / growth[-1] * [207, 49, 144, 100], days, ["MSFT", "KO", "JNJ", "IDX"])
    return tracking.load(prices, "IDX", **{name: File(f"{name}.csv", text.encode()) for name, text in about.items()})


def bought(account, market):
    orders = tracking.build(market, n_stocks=3, holdings=account, taxes=tracking.Taxes()).orders()
    return "MSFT" in set(orders.table["ticker"])


@pytest.mark.parametrize(
    "text",
    [
        case("history_unknown_headers.csv"),
        case("history_category_column.csv"),
        "Tarih,İşlem,Symbol,Quantity,Price\n2020-09-21,Satış,MSFT,10,172\n2020-07-14,Alış,MSFT,10,183\n",
        "日付,取引,Symbol,Quantity,Price\n2020年9月21日,売,MSFT,10,172\n2020年7月14日,買,MSFT,10,183\n",
        "When,Op,Symbol,Quantity,Price\n2020-09-21,2,MSFT,10,172\n2020-07-14,1,MSFT,10,183\n",
        "Date,Symbol,Quantity,Price,Debit,Credit\n2020-09-21,MSFT,10,172,,1720\n2020-07-14,KO,10,50,500,\n",
        "Date,Symbol,Quantity,Cost,Memo\n2020-09-21,MSFT,10,1720,Sold 10\n2020-07-14,MSFT,10,1830,\n",
        "Date,Symbol,Quantity,Market Value,What\n2020-09-21,MSFT,10,1720,out\n2020-07-14,KO,10,500,in\n",
        "Executed,What,Symbol,Quantity\n1600700000,out,MSFT,10\n1594700000,in,MSFT,10\n",
        "Date,What,Symbol,Quantity\n2020-09-21,out,MSFT,10\n2020-09-21,in,KO,10\n",
        "Date,What,Symbol,Quantity\n2020-09-21,out,MSFT,10\n,in,MSFT,10\n",
        "Datum,Product,ISIN,Aantal,Koers\n21-09-2020,MICROSOFT,US5949181045,-10,172\n",
        "Date,Symbol,Quantity,Price\n2020-09-21,MSFT,10,172\n2020-07-14,KO,10,50\n",
    ],
)
def test_a_history_is_never_taken_for_holdings(text):
    with pytest.raises(tracking.InputError, match="history of trades"):
        read(text)
    assert held(beside_positions(text)) == {"KO": 200, "JNJ": 50}


@pytest.mark.parametrize(
    "text",
    [
        "Date,Symbol,Quantity\n2020-09-21,MSFT,10\n2020-09-21,KO,20\n",
        "Date,Symbol,Quantity,Gain\n2020-09-21,MSFT,10,-5\n2020-09-21,KO,20,7\n",
        "Symbol,Quantity,Value,Date\nMSFT,10,1720,2020-09-21\nKO,20,980,2020-09-18\nCash,,100,\n",
        "Acquired,Symbol,Quantity\n2020-09-21,MSFT,10\n2020-07-14,KO,20\n",
        "As of,Symbol,Quantity\n2020-09-21,MSFT,10\n2020-09-18,KO,20\n",
        "Date,Symbol,Quantity,Cost Basis\n2020-09-21,MSFT,10,1720\n2020-07-14,KO,20,1000\n",
        "Date,Symbol,Quantity,Market Value,Style\n2020-09-21,MSFT,10,2070,Growth\n2020-09-18,KO,20,980,Value\n",
    ],
)
def test_a_table_with_dates_is_holdings_on_evidence(text):
    assert held(read(text)) == {"MSFT": 10, "KO": 20}


def test_of_two_dates_with_unknown_names_the_earlier_is_the_trades():
    backwards = "\n".join(",".join(line.split(",")[::-1]) for line in case("history_unknown_headers.csv").splitlines())
    assert [row[0] for row in rows(beside_positions(backwards).trades)] == ["2020-07-14", "2020-08-18", "2020-09-21"]


@pytest.mark.parametrize(
    "cell", ["MSFT !  Executed Buy", "<b>MSFT</b>", "MSFT*", "MSFT (1)", "MSFT Pending", "MSFT - Microsoft Corp"]
)
def test_a_flag_beside_a_ticker(cell):
    account = read(case("merrill_flag_in_symbol.csv").replace("MSFT !  Executed Buy", cell))
    assert rows(account.lots) == [("MSFT", 100, 150, None), ("KO", 1000, 45, None)]


@pytest.mark.parametrize("cell", ["MSFT see note", "MSFT - Preferred Series A", "Microsoft Corp"])
def test_a_stock_is_not_bought_while_something_like_it_is_set_aside(cell):
    market = made_up_market(sectors="Symbol,Name,Sector\nMSFT,Microsoft,Tech\nKO,Coca-Cola,Food\nJNJ,Johnson,Health\n")
    text = "Symbol,Quantity,Value\n{},100,20700\nCash,,50000\n"
    assert bought(read(text.format("ZZZ")), market)
    assert not bought(read(text.format(cell)), market)


@pytest.mark.parametrize(
    "text",
    [
        case("cost_per_share_unlabelled.csv"),
        "Symbol,Quantity,Cost Basis,Value,Gain/Loss %\nKO,100,55,4900,-10.91%\nJNJ,50,140,7200,2.86%\n",
        "Symbol,Quantity,Book Cost,Price,P&L\nKO,100,55,49,(600)\nJNJ,50,140,144,200\n",
        "Symbol,Quantity,Avg Cost,Price,Unrealized Gain\nKO,100,5500,49,-600\nJNJ,50,7000,144,200\n",
    ],
)
def test_the_gains_prove_what_a_cost_is(text):
    account = read(text)
    assert (account.lots["cost"].tolist(), account.warnings) == ([55, 140], ())


@pytest.mark.parametrize(
    ("texts", "words"),
    [
        (["Symbol,Quantity,Cost Basis,Price,Gain\nKO,100,55,49,-600\nJNJ,50,7000,144,200\n"], "row 2: Cost Basis does"),
        (["Symbol,Quantity,Cost Basis,Price\nKO,100,55,49\nJNJ,50,140,144\n"], "close to the price of one share"),
        (["Symbol,Quantity,Price,Value\nKO,1000,49,4900\n"], "1,000 KO at 49 are not worth 4,900.00"),
        ([KO, "Date,Action,Symbol,Quantity,Price,Amount\n09/15/2020,Buy,KO,100,50,-500\n"], "far from the amount"),
        ([KO, "Date,Action,Symbol,Quantity\n09/15/2020,Buy,,100\n"], "or no ticker"),
        ([KO + "Total,,,6000\n"], "its rows come to 5,000.00"),
        (["Cash available: $1000.00\n" + KO], "speaks of cash"),
    ],
)
def test_a_file_that_contradicts_itself_is_named(texts, words):
    account = read(*texts)
    assert words in " ".join(account.warnings) and not held(account, "kind")


@pytest.mark.parametrize(
    "texts",
    [
        [case("cash_in_own_table.csv")],
        ["Cash Balances\nCurrency,Balance\nUSD,1000\n\n" + KO],
        [KO + "\nMoney Market\nAccount,Market Value\nFDIC Insured Deposit,1000\n"],
        [KO + "\nCash and Sweep\nProgram,Rate,Current Balance\nInsured program,0.1%,1000\n"],
        ["Total value,Cash & sweep funds\n6000,1000\n\n" + KO],
        ["Cash Account\n" + KO + "Cash,,,1000\n"],
        [KO, "Type,Value\nCash,1000\n"],
    ],
)
def test_cash_in_a_table_of_its_own(texts):
    account = read(*texts)
    assert (account.cash, held(account)["KO"], account.warnings) == (1000, 100, ())
    assert held(account, "kind").get("KO", "stock") == "stock"


@pytest.mark.parametrize(
    "text",
    [
        case("ticker_in_brackets.csv"),
        "Investment,Units,Value\nEXSIX - Stock Index Fund,100,4000\nEXBIX - Bond Index Fund,100,1000\n",
        "Holding,Units,Value\nStock Index Fund [EXSIX],100,4000\nBond Index Fund [EXBIX],100,1000\n",
    ],
)
def test_a_ticker_within_a_name(text):
    account = read(text)
    assert held(account, "value") == {"EXSIX": 4000, "EXBIX": 1000}
    assert account.positions["kind"].tolist() == ["fund", "fund"]


@pytest.mark.parametrize("terms", ["ST G/L,LT G/L", "Gain (short),Gain (long)", "Gain Short Term,Gain Long Term", None])
def test_a_gain_never_hides_a_loss(terms):
    text = f"Symbol,Date Sold,Quantity,Proceeds,Cost,{terms}\nMSFT,09/17/2020,30,6000,5800,(300),500\n"
    account = beside_positions(text if terms else case("realised_both_terms.csv"))
    assert (rows(account.trades), account.warnings) == (BOTH_TERMS, ())


def test_a_loss_beside_a_gain_bars_the_purchase():
    market = made_up_market()
    assert bought(beside_positions(case("flex_two_action_columns.csv")), market)
    assert not bought(beside_positions(case("realised_both_terms.csv")), market)


@pytest.mark.parametrize(
    "rest",
    [
        None,
        "09/15/2020,Buy,KO,10,50,Y,\n",
        "09/15/2020,Buy,KO,10,50,,Voided\n",
        "09/15/2020,YOU BOUGHT,KO,10,50,,\n09/16/2020,BUY CANCEL,KO,-10,50,,\n",
        "09/15/2020,BUY,KO,10,50,,\n09/16/2020,BUY (Ca.),KO,-10,50,,\n",
        "09/15/2020,Buy,KO,10,50,,\n09/16/2020,Buy,KO,-10,50,,\n",
    ],
)
def test_a_cancelled_trade_never_happened(rest):
    text = f"Date,Action,Symbol,Quantity,Price,Cancelled,Status\n08/20/2020,Buy,JNJ,4,150,N,Filled\n{rest}"
    account = beside_positions(text if rest else case("cancelled_trades.csv"))
    assert (rows(account.trades), account.warnings) == ([("2020-08-20", "JNJ", 4, 150, None, None)], ())


@pytest.mark.parametrize(
    "text",
    [
        case("flex_two_action_columns.csv"),
        "Date,Action,B/S,Symbol,Quantity,Price\n09/15/2020,Trade,B,KO,10,50\n09/16/2020,Trade,S,JNJ,5,148\n",
        "Date,Action,Way,Symbol,Quantity,Price\n09/15/2020,Fill,Bought,KO,10,50\n09/16/2020,Fill,Sold,JNJ,5,148\n",
    ],
)
def test_the_action_is_the_column_that_says_buy_or_sell(text):
    assert rows(beside_positions(text).trades) == TWO_TRADES


@pytest.mark.parametrize(
    "text",
    [
        case("history_names_only.csv"),
        "Date,Type,Security,Quantity,Price\n09/15/2020,Buy,Coca-Cola,10,50\n09/16/2020,Sell,Johnson & Johnson,5,148\n",
        "Date,Type,CUSIP,Quantity,Price\n09/15/2020,Buy,191216100,10,50\n09/16/2020,Sell,478160104,5,148\n",
    ],
)
def test_trades_without_tickers_are_matched_or_named(text):
    account = read(NAMED, text)
    assert (rows(account.trades), account.warnings) == (TWO_TRADES, ())
    assert "has trades with no ticker" in beside_positions(text).warnings[0]
    with pytest.raises(tracking.InputError, match="have no ticker"):
        read_history(File("a.csv", text.encode()))


@pytest.mark.parametrize(("name", "code"), [("MSFT US listing", "US5949181045"), ("MICROSOFT CORP", "")])
def test_a_funds_file_gives_a_trade_its_ticker(name, code):
    fund = "Ticker,Name,CUSIP,Weight\nMSFT,Microsoft,594918104,70\nKO,Coca-Cola,191216100,20\nJNJ,Johnson,478160104,10"
    sale = f"Name,ISIN,Date Sold,Quantity,Proceeds,Gain\n{name},{code},09/17/2020,30,6000,-300\n"
    assert not bought(beside_positions(sale), made_up_market(fund=fund))
    assert bought(beside_positions(sale), made_up_market())


def test_a_holding_with_only_an_unknown_code_needs_action():
    account = read("Symbol,CUSIP,Quantity,Value\nKO,,100,4900\n,594918104,10,1720\n")
    notices = tracking.build(made_up_market(), n_stocks=2, holdings=account).notices
    assert [(each.level, each.tickers) for each in notices if each.code == "only_a_code"] == [("act", ("594918104",))]


def test_shares_of_nothing_named_are_a_warning():
    assert "row 3 has shares of something that it does not name" in read(KO + ",7,30,210\n").warnings[0]


def test_a_holding_takes_its_ticker_from_a_history():
    history = "Date,Action,Symbol,ISIN,Quantity\n09/15/2020,Buy,KO,US1912161007,10\n"
    assert held(read("CUSIP,Quantity,Value\n191216100,10,490\n", history)) == {"KO": 10}


def test_another_class_of_shares_is_not_matched_by_name():
    history = "Date,Action,Security,Quantity\n09/15/2020,Buy,Alphabet Inc Class C,10\n"
    account = read("Symbol,Name,Quantity\nGOOGL,Alphabet Inc Class A,5\n", history)
    assert account.trades["ticker"].tolist() == ["Alphabet Inc Class C"]


@pytest.mark.parametrize(
    ("path", "words"),
    [
        ("cases/market/prices.csv", "is a table of prices or returns.*Data screen"),
        ("cases/market/fund_several_tables.csv", "is a fund's list.*--fund"),
        ("prices/invesco_fund.csv", "is a fund's list.*--fund"),
        ("cases/market/sectors_industry_column.csv", "is a list of sectors.*--sectors"),
        ("rules-v1.json", "is a file of saved rules.*--rules"),
    ],
)
def test_a_file_of_another_kind_is_told_where_it_goes(path, words):
    with pytest.raises(tracking.InputError, match=words):
        tracking.read_account(CASES.parent / path)


@pytest.mark.parametrize(
    "name", ["positions.csv", "statement.ofx", "realised_both_terms.csv", "history_names_only.csv"]
)
def test_a_brokers_file_is_no_table_of_prices(name):
    with pytest.raises(tracking.InputError, match=r"not prices or returns.*--holdings"):
        tracking.load(FOLDER / name, "IDX")


BLANK_LOT = "Symbol,Quantity,Cost Basis,Acquired\nMSFT,,22500,2010-03-16\nKO,1000,40000,2015-03-16\n"


@pytest.mark.parametrize(
    "text",
    [
        BLANK_LOT,
        BLANK_LOT + "MSFT,10,800,2017-03-16\n",
        "Symbol,Quantity,Price,Value,Cost Basis\nMSFT,N/A,207,N/A,22500\nKO,1000,49,49000,40000\n",
    ],
)
def test_a_stock_with_a_cost_but_no_shares_is_not_bought_as_new(text, tmp_path):
    account = read(text)
    assert "row 2: MSFT has a cost but no shares" in " ".join(account.warnings)
    assert not bought(account, made_up_market())

    book = tracking.Book(tmp_path / "book.db")
    book.add("Joint")
    with pytest.raises(tracking.InputError, match="how much of MSFT is held"):
        book.update("Joint", account, "2020-09-22")


def test_a_stock_that_is_only_watched_can_be_bought():
    account = read("Symbol,Quantity,Price,Value,Cost Basis\nMSFT,,207,,\nKO,1000,49,49000,40000\n")
    assert "left out as not held" in " ".join(account.warnings)
    assert bought(account, made_up_market())
