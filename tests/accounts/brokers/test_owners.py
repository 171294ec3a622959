"""What the files say of the account itself: its name and number, and the days that its history covers."""

import pickle

import pandas as pd
import pytest

import tracking
from tests.accounts.brokers.files import held, read
from tracking.accounts.brokers.reading import read_accounts
from tracking.tables.sources import File

TABLE = "Symbol,Quantity,Market Value\nKO,10,500\n"
HISTORY = "Date,Action,Symbol,Quantity,Price\n02/14/2020,Buy,KO,10,50\n"
TWO = "Account Number,Account Name,Symbol,Quantity\nX1234,Roth IRA,KO,10\nZ5678,Joint,JNJ,5\n"


@pytest.mark.parametrize(
    ("text", "name", "number"),
    [
        (TABLE, "", ""),
        ("Account Number,Account Name,Symbol,Quantity\nX1234,Roth IRA,KO,10\n", "Roth IRA", "X1234"),
        ("Account Number,Account Type,Symbol,Quantity\n77,SEP IRA,KO,10\n", "SEP IRA", "77"),
        ("Account Number,Account Type,Symbol,Quantity\n55,Cash Account,KO,10\n55,Margin,JNJ,5\n", "", "55"),
        ("Account Name,Account Type,Symbol,Quantity\nSavings,Roth IRA,KO,10\n", "Savings Roth IRA", ""),
        ("Account,Symbol,Quantity\nRollover IRA,KO,10\n", "Rollover IRA", ""),
        ("Account,Symbol,Quantity\nAcme 401(k),KO,10\n", "Acme 401(k)", ""),
        ("Account,Symbol,Quantity\nAcme 403b (Z12345678),KO,10\n", "Acme 403b", "Z12345678"),
        ("Account,Symbol,Quantity\n12345678 - Roth IRA,KO,10\n", "Roth IRA", "12345678"),
        ('"Positions for account Roth IRA ...123 as of 07:00 AM ET, 09/22/2020"\n' + TABLE, "Roth IRA", "...123"),
        ("Positions for account Individual XXXX-1234 as of 09/22/2020\n" + TABLE, "Individual", "XXXX-1234"),
        ("Selected account(s):IRA-Edge 12X-34567\n" + TABLE, "IRA-Edge", "12X-34567"),
        ("Account number: 1234-5678\nAccount type: Roth IRA\n" + TABLE, "Roth IRA", "1234-5678"),
        ("Positions for account X123\nAccount Type,Symbol,Quantity\nRoth IRA,KO,1\n", "Roth IRA", "X123"),
        ("Account Name,Roth IRA\nAccount Number,X1234\n\n" + TABLE, "Roth IRA", "X1234"),
        (
            "Account Summary\nAccount,Net Account Value,Total Gain $\nRoth IRA -1234,500,20\n\n" + TABLE,
            "Roth IRA",
            "1234",
        ),
        (
            "Account Information,Header,Field Name,Field Value\nAccount Information,Data,Account,U1234567\n"
            "Account Information,Data,Account Type,Individual\nAccount Information,Data,Customer Type,IRA-Roth\n"
            "Open Positions,Header,Symbol,Quantity,Value\nOpen Positions,Data,KO,10,500\n",
            "IRA-Roth",
            "U1234567",
        ),
    ],
)
def test_the_accounts_own_name_and_number(text, name, number):
    account = read(text)
    assert (account.owner.name, account.owner.number, account.accounts) == (name, number, ())


def test_only_one_account_has_an_owner():
    assert not read(TWO).owner
    assert str(read(TWO, name="roth").owner) == "Roth IRA X1234"
    assert not read(TWO, "Symbol,Quantity\nMSFT,3\n", name="b.csv").owner  # A file's name is not an account's.


def test_one_file_may_give_the_name_and_another_the_whole_number():
    history = "Account Number,Date,Action,Symbol,Quantity\n98765123,02/14/2020,Buy,KO,10\n"
    assert str(read("Positions for account Roth IRA ...123\n" + TABLE, history).owner) == "Roth IRA 98765123"


@pytest.mark.parametrize(
    "title",
    [
        "From 01/01/2020 to 03/01/2020",
        "Transactions for account X123 from 01/01/2020 to 03/01/2020",
        '"Period: January 1, 2020 - March 1, 2020"',
        "Start date: 2020-01-01,End date: 2020-03-01",
        "From: 01/01/2020\nTo: 03/01/2020",
    ],
)
def test_a_history_covers_the_days_that_it_states(title):
    spans = read(TABLE, f"{title}\n{HISTORY}").history_spans
    assert spans == ((pd.Timestamp("2020-01-01"), pd.Timestamp("2020-03-01")),)


def test_a_history_with_no_trades_still_covers_its_days():
    account = read(TABLE, "From 01/15/2020 to 03/01/2020\nDate,Action,Symbol,Quantity,Price\n")
    assert account.trades.empty and account.history_spans == ((pd.Timestamp("2020-01-15"), pd.Timestamp("2020-03-01")),)


def test_days_are_never_guessed():
    assert read(TABLE, HISTORY).history_spans == ()
    either_order = "From 01/02/2020 to 03/04/2020\n" + HISTORY.replace("02/14/2020", "2020-02-14")
    assert read(TABLE, either_order).history_spans == ()


def test_another_accounts_history_covers_nothing():
    history = "Transactions for account Z5678 from 01/01/2020 to 03/01/2020\n" + HISTORY
    assert [len(read(TWO, history, name=name).history_spans) for name in ("Roth", "Joint")] == [0, 1]


def test_an_account_that_was_pickled_without_them_has_neither():
    account = tracking.Account({"KO": 1})
    assert not {"owner", "history_spans"} & set(vars(account))  # So it is pickled as a released one was.
    loaded = pickle.loads(pickle.dumps(account))
    assert (loaded.owner.name, loaded.owner.number, loaded.history_spans) == ("", "", ())


CLIENTS = [f"Symbol,Quantity,Market Value\nKO,{shares},{50 * shares}\nCASH,,100\n" for shares in (10, 20, 30)]


def test_files_that_name_no_account_and_contradict_each_other_are_not_mixed():
    with pytest.raises(tracking.InputError, match="The files a, b, c list different holdings"):
        read(*CLIENTS)
    assert held(read(*CLIENTS, name="b")) == {"KO": 20}
    files = [File(f"{name}.csv", text.encode()) for name, text in zip(("Ann", "Bo", "Cy"), CLIENTS, strict=True)]
    found = {str(each.owner): (held(each), each.cash) for each in read_accounts(files)}
    assert found == {"Ann": ({"KO": 10}, 100), "Bo": ({"KO": 20}, 100), "Cy": ({"KO": 30}, 100)}


def test_a_copy_or_an_older_day_is_no_other_account():
    assert held(read(CLIENTS[0], CLIENTS[0])) == {"KO": 10}
    older, newer = (f"Positions as of {day}\n" for day in ("08/21/2020", "09/22/2020"))
    assert held(read(older + CLIENTS[0], newer + CLIENTS[1])) == {"KO": 20}
