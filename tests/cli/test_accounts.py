from pathlib import Path

import pytest

import tracking

ROOT = Path(__file__).parents[2]
CASES = ROOT / "tests" / "fixtures" / "accounts"
DATA = ["--data", ROOT / "data" / "prices.csv", "--index", "SIMINDEX"]
QUICK = ["--start", "2021-09", "--stocks", 5]


@pytest.fixture(scope="module")
def market():
    return tracking.load(ROOT / "data" / "prices.csv", "SIMINDEX").between("2021-09")


@pytest.mark.parametrize(
    ("name", "managed", "aside"),
    [
        ("fidelity_mixed", 15_732, 8_000),
        ("vanguard_bond", 15_732, 49_000),
        ("etrade_lots", 15_732, 0),
        ("ibkr_flex_currencies", 9_582, 12_000),
        ("ibkr_statement", 35_232, 0),
        ("vanguard_lots", 9_582, 0),
        ("fidelity_statement", 9_582, 0),
    ],
)
def test_a_brokers_file_gives_its_value(run, market, name, managed, aside):
    built = tracking.build(market, n_stocks=5, holdings=CASES / f"{name}.csv")
    assert (built.orders().amount, built.set_aside["value"].sum()) == pytest.approx((managed, aside))
    code, out, err = run("build", *DATA, *QUICK, "--holdings", CASES / f"{name}.csv")
    assert code == 0 and f"Of ${managed:,.0f} at" in out and built.orders().balance in out
    assert built.orders().amount == pytest.approx(managed, abs=0.005)
    assert all(ticker in err for ticker in built.set_aside.index)


def test_an_ofx_statement_gives_its_value(run):
    code, out, err = run("build", *DATA, *QUICK, "--holdings", CASES / "brokerage.qfx")
    assert code == 0 and "Of $15,732 at" in out and "EXAMPLE NOTE" in err


def test_check_shows_how_the_files_were_read(run):
    files = ["--holdings", CASES / "ibkr_statement_long.csv", "--holdings", CASES / "schwab_realised.csv"]
    code, out, _ = run("check", *DATA, *files)
    assert code == 0 and "50 stocks worth" in out and "Recent trades" in out


@pytest.mark.parametrize(
    ("name", "words"), [("schwab_history", "history"), ("robinhood_history", "history"), ("schwab_realised", "sales")]
)
def test_trades_are_never_taken_for_holdings(run, name, words):
    code, out, err = run("build", *DATA, "--holdings", CASES / f"{name}.csv")
    assert (code, out) == (2, "") and words in err


def test_every_flag_of_an_account_reaches_build(run, market):
    flags = [
        "--withdraw",
        900,
        "--sell",
        "ETFA,ETFB",
        "--keep",
        "SIM003",
        "--min-trade",
        50,
        "--fee",
        1,
        "--fractional",
    ]
    code, out, _ = run("build", *DATA, *QUICK, "--holdings", CASES / "fidelity_mixed.csv", "--name", "A1", *flags)
    terms = {"withdraw": 900, "sell": ["ETFA", "ETFB"], "min_trade": 50, "fee": 1, "fractional": True}
    limits = tracking.Constraints(keep=["SIM003"])
    orders = tracking.build(
        market, n_stocks=5, holdings=CASES / "fidelity_mixed.csv", constraints=limits, **terms
    ).orders()
    assert code == 0 and orders.amount == pytest.approx(15_732 + 2_000 - 900) and orders.balance in out
