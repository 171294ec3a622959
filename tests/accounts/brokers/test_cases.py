"""Files that copy the layouts of real exports."""

import zipfile

import pytest

import tracking
from tests.accounts.brokers.files import CASES, held, rows

BOTH = {"SIM002": 100, "SIM003": 100}


@pytest.mark.parametrize(
    ("file", "stocks", "cash", "total"),
    [
        ("fidelity_mixed.csv", BOTH, 500, 23_732),
        ("vanguard_bond.csv", BOTH, 500, 64_732),
        ("etrade_lots.csv", BOTH, 500, 15_732),
        ("ibkr_statement.csv", BOTH, 20_000, 35_232),
        ("ibkr_statement_long.csv", {f"SIM{n:03}": 100 for n in range(2, 52)}, 20_000, 413_962),
        ("vanguard_lots.csv", {"SIM002": 100}, 0, 9_582),
        ("fidelity_statement.csv", {"SIM002": 100}, 0, 9_582),
    ],
)
def test_every_unit_of_money_is_read(file, stocks, cash, total):
    account = tracking.read_account(CASES / file)
    assert {ticker: shares for ticker, shares in held(account).items() if ticker.startswith("SIM")} == stocks
    assert account.cash == cash
    assert account.positions["value"].sum() + account.cash == pytest.approx(total)
    assert (account.name, account.sources, account.warnings) == (file, (CASES / file,), ())


def test_what_is_no_stock_is_marked():
    assert held(tracking.read_account(CASES / "vanguard_bond.csv"), "kind") == {"EXAMPLE CORP NOTE 4.0% 2035": "bond"}
    flex = tracking.read_account(CASES / "ibkr_flex_currencies.csv")
    assert (flex.currency, held(flex, "currency")) == ("USD", {"SIM002": "USD", "SIM003": "EUR"})


def test_lots():
    known = [("SIM002", 60, 90, "2021-03-15"), ("SIM002", 40, 90, "2021-07-20")]
    assert rows(tracking.read_account(CASES / "vanguard_lots.csv").lots) == known
    assert rows(tracking.read_account(CASES / "etrade_lots.csv").lots) == [*known, ("SIM003", 100, None, None)]


@pytest.mark.parametrize(
    ("file", "words", "trades"),
    [
        ("schwab_history.csv", "is a history", [100, 50, -60]),
        ("robinhood_history.csv", "is a history", [100, 50, -60]),
        ("schwab_realised.csv", "lists past sales", [-50, -60]),
    ],
)
def test_trades_are_never_holdings(file, words, trades):
    with pytest.raises(tracking.InputError, match=words) as refusal:
        tracking.read_account(CASES / file)
    assert refusal.value.option == "holdings"
    account = tracking.read_account([CASES / "etrade_lots.csv", CASES / file])
    assert held(account) == BOTH
    assert account.trades["shares"].tolist() == trades


def test_the_files_of_one_account_combine(tmp_path):
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for name in ("vanguard_lots", "vanguard_bond", "schwab_history", "robinhood_history", "schwab_realised"):
            archive.write(CASES / f"{name}.csv", f"{name}.csv")
    account = tracking.read_account(tmp_path / "all.zip")
    assert account.positions["value"].sum() + account.cash == 64_732
    assert account.lots["shares"].tolist()[:3] == [60, 40, 100]
    assert rows(account.trades) == [
        ("2022-01-12", "SIM002", 100, 95, None, None),
        ("2022-01-20", "SIM003", 50, 57, None, None),
        ("2022-02-18", "SIM003", -50, 57, -150, None),
        ("2022-02-25", "SIM002", -60, 96, 60, None),
    ]
