"""Several files, and several accounts."""

import pytest

import tracking
from tests.accounts.brokers.files import held, read, rows

POSITIONS = "Symbol,Quantity,Value,Cost Basis\nAAA,10,50,30\nBBB,2,8,0\nCash,,5,\n"
LOTS = "Symbol,Quantity,Cost/Share,Open Date\n"
TWO = (
    "Account Number,Account Name,Symbol,Quantity,Value\nX1234,Joint,AAA,10,50\nX1234,Joint,Cash,,5\n"
    "X5678,Roth IRA,AAA,4,20\nX5678,Roth IRA,Cash,,1\n"
)


def test_the_same_holdings_twice_do_not_add_up():
    account = read(POSITIONS, POSITIONS)
    assert (held(account), account.cash, account.warnings) == ({"AAA": 10, "BBB": 2}, 5, ())
    assert rows(account.lots) == [("AAA", 10, 3, None), ("BBB", 2, None, None)]


def test_the_later_of_two_days_is_used():
    old = "As of 2022-01-31\nSymbol,Quantity\nAAA,99\nOLD,1\n"
    account = read(old, "As of 2022-02-28\nSymbol,Quantity\nAAA,10\n")
    assert held(account) == {"AAA": 10}
    assert "10 shares in b.csv and 99 in a.csv" in account.warnings[0] and "OLD" in account.warnings[1]


@pytest.mark.parametrize(
    ("lots", "kept", "words"),
    [
        ("AAA,12,2,2021-03-04\n", [(10, 3, None)], "10 shares in b.csv and 12 in a.csv"),
        ("AAA,7,2,2021-03-04\n", [(7, 2, "2021-03-04"), (3, None, None)], "10 shares in b.csv and 7 in a.csv"),
        ("ZZZ,7,2,2021-03-04\n", [(10, 3, None)], "a.csv has ZZZ, which b.csv does not"),
    ],
)
def test_lots_never_inflate_a_position(lots, kept, words):
    account = read(LOTS + lots, POSITIONS)
    assert held(account) == {"AAA": 10, "BBB": 2}
    assert [lot[1:] for lot in rows(account.lots) if lot[0] == "AAA"] == kept
    assert words in account.warnings[0]


def test_a_file_of_lots_for_each_stock():
    def lots(ticker):
        return (
            f'"{ticker} Lot Details for XXXX-1234 as of 02/28/2022"\nOpen Date,Quantity,Price,Cost/Share,Market Value\n'
            "03/04/2021,6,$5.00,$2.00,$30.00\n05/06/2021,4,$5.00,$3.00,$20.00\nTotal,10,--,--,$50.00\n"
        )

    assert held(read(lots("AAA"), lots("BBB"))) == {"AAA": 10, "BBB": 10}
    account = read(TWO, lots("AAA"), name="joint")
    assert rows(account.lots) == [("AAA", 6, 2, "2021-03-04"), ("AAA", 4, 3, "2021-05-06")]


@pytest.mark.parametrize(
    "texts",
    [
        [TWO],
        ["Joint\nSymbol,Qty\nAAA,10\nCash,5\n\nRoth IRA\nSymbol,Qty\nAAA,4\nCash,1\n"],
        ["Account,Symbol,Qty\nJoint,AAA,10\nJoint,Cash,5\n", "Account,Symbol,Qty\nRoth IRA,AAA,4\nRoth IRA,Cash,1\n"],
    ],
)
def test_several_accounts_are_named_and_one_can_be_chosen(texts):
    both = read(*texts)
    assert (held(both), both.cash, len(both.accounts)) == ({"AAA": 14}, 6, 2)
    assert "Joint" in both.warnings[0] and "Roth IRA" in both.warnings[0]
    one = read(*texts, name="roth")
    assert (held(one), one.cash, one.accounts, one.warnings) == ({"AAA": 4}, 1, (), ())
    with pytest.raises(tracking.InputError, match=r"Choose from Joint.*Roth IRA") as refusal:
        read(*texts, name="Trust")
    assert refusal.value.option == "name"


def test_a_name_chooses_the_trades_too():
    history = "Date,Account,Action,Symbol,Quantity\n2022-01-14,Joint X1234,Buy,AAA,3\n2022-01-14,...5678,Buy,AAA,3\n"
    assert len(read(TWO, history).trades) == 2
    assert len(read(TWO, history, name="5678").trades) == 1
    with pytest.raises(tracking.InputError, match="Several accounts match"):
        read(TWO, name="X")
