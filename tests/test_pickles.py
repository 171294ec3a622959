"""What users pickled with a release still loads, and gives the same figures."""

import gzip
import pickle
from dataclasses import replace
from pathlib import Path

import pytest

import tracking

FIXTURE = Path(__file__).parent / "fixtures" / "pickles" / "2a1da95.pickle.gz"


@pytest.fixture(scope="module")
def stored():
    """The objects, and what some of them said when they were pickled."""
    return pickle.loads(gzip.decompress(FIXTURE.read_bytes()))


@pytest.mark.parametrize("name", ["taxed", "weights only", "own function", "own regressor", "orders"])
def test_a_portfolio_or_its_orders_say_what_they_did(stored, name):
    thing, said = stored[0][name], stored[1][name]
    for each in (thing, pickle.loads(pickle.dumps(thing))):
        assert (each.expected_te, *each.te_range) == pytest.approx((said["expected_te"], *said["te_range"]))
        assert (each.outlook, each.warnings) == (said["outlook"], said["warnings"]) and said["expected_te"] > 0
        assert "SIM0" in repr(each) and "SIM0" in each._repr_html_()


@pytest.mark.parametrize("name", ["taxed", "weights only", "own function", "own regressor"])
def test_a_portfolio_still_gives_orders_for_another_amount(stored, name):
    orders = stored[0][name].orders(60_000, fee=2)
    assert (
        orders.amount == 60_000 and 0 <= orders.cash < 600 and "Portfolio proposal" in tracking.report(stored[0][name])
    )


def test_a_taxed_portfolio_keeps_its_orders_its_lots_and_its_history(stored):
    portfolio, then = stored[0]["taxed"], stored[0]["orders"]
    now = portfolio.orders()
    assert replace(now, table=now.table.drop(columns="send_by")).to_csv() == then.to_csv()
    assert now.lots.equals(then.lots) and now.do_not_buy.equals(then.do_not_buy)
    assert now.tax == pytest.approx(then.tax) and "SIM007" in set(now.do_not_buy["ticker"])
    assert portfolio.tax_tradeoff()["tax"].is_monotonic_increasing


def test_the_other_public_classes(stored):
    things = stored[0]
    assert list(things["market"].between().splits) == ["date", "ticker", "ratio"]
    assert things["taxes"] == tracking.Taxes(elsewhere=["SIM008"])
    assert (type(things["error"]), str(things["error"]), things["error"].option) == (tracking.InputError, "No.", "fee")
    assert "no tax advice" in things["backtest"].warnings[-1] and "Tax saved" in repr(things["backtest"])
    assert len(tracking.build(things["market"], n_stocks=4, holdings=things["account"], train=30).weights) == 4
