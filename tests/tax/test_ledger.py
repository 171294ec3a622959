from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tracking
from tracking.tax.gains import tax_by_year
from tracking.tax.ledger import Ledger
from tracking.tax.lots import long_term_from
from tracking.tax.netting import Gains, netted


def gains(*trades, **options):
    """Each trade is a date, shares, their total price, and perhaps the ticker and the lot."""
    rows = [
        {"date": day, "shares": shares, "price": total / abs(shares), "ticker": "A"}
        | dict(zip(("ticker", "acquired"), more, strict=False))
        for day, shares, total, *more in trades
    ]
    return tracking.realised_gains(pd.DataFrame(rows), **options)


def test_publication_550s_example():
    table = gains(
        ("2020-01-02", 100, 1000), ("2020-06-01", -100, 750), ("2020-06-20", 100, 800), ("2020-12-01", -100, 1)
    )
    assert table.loc[0, ["disallowed", "gain"]].tolist() == [250, 0] and table.loc[1, "cost"] == 1050


def test_the_regulations_example_of_two_later_purchases():
    table = gains(
        ("2019-09-21", 100, 5000),
        ("2019-12-21", 50, 2750),
        ("2019-12-27", 25, 1125),
        ("2020-01-03", -100, 4000),
        ("2020-06-01", -75, 7500),
    )
    assert table.loc[0, ["disallowed", "gain"]].tolist() == [750, -250] and table["cost"][1:].tolist() == [3250, 1375]


def test_the_regulations_example_of_an_earlier_purchase():
    table = gains(("2019-12-01", 100, 10_000), ("2019-12-15", 100, 9000), ("2020-01-03", -100, 9000))
    assert table.loc[0, ["disallowed", "gain"]].tolist() == [1000, 0]


@pytest.mark.parametrize(("bought", "cost"), [(90, 110), (70, 90)])
def test_the_regulations_examples_of_the_new_cost(bought, cost):
    table = gains(("2019-01-02", 1, 100), ("2020-01-15", -1, 80), ("2020-02-01", 1, bought), ("2020-04-01", -1, 200))
    assert table["cost"][1] == cost and table["term"][1] == "long"  # the time held is carried over too


@pytest.mark.parametrize(
    ("bought", "first_long"),
    [
        ("2019-03-15", "2020-03-16"),  # across a leap day
        ("2023-02-28", "2024-03-01"),
        ("2024-02-28", "2025-03-01"),
        ("2024-02-29", "2025-03-01"),
        ("2021-04-30", "2022-05-01"),
        ("2021-12-31", "2023-01-01"),
    ],
)
def test_when_a_lot_turns_long_term(bought, first_long):
    assert long_term_from(date.fromisoformat(bought)) == date.fromisoformat(first_long)


@pytest.mark.parametrize(("days", "washed"), [(-31, 0), (-30, 20), (30, 20), (31, 0)])
@pytest.mark.parametrize("other", ["GOOG", "GOOGL"])
def test_the_window_is_30_days_each_way_in_any_share_class(days, washed, other):
    day = pd.Timestamp("2021-01-10")
    table = gains(("2020-06-01", 1, 100, "GOOG"), (day, -1, 80, "GOOG"), (day + pd.Timedelta(days=days), 1, 80, other))
    assert table["disallowed"].tolist() == [washed]


def test_shares_sold_together_and_the_rest_of_a_purchase_wash_nothing():
    together = gains(("2020-01-02", 5, 500), ("2020-01-10", 5, 500), ("2020-01-20", -5, 400), ("2020-01-20", -5, 400))
    assert together["gain"].tolist() == [-100, -100]
    assert gains(("2020-01-02", 10, 1000), ("2020-01-20", -5, 400))["gain"].tolist() == [-100]


def test_a_washed_loss_does_not_reduce_a_gain_sold_with_it_and_a_named_lot_goes_first():
    buys = ("2018-01-02", 1, 50), ("2019-01-02", 1, 120)
    assert gains(*buys, ("2020-03-02", -2, 200), ("2020-03-05", 2, 200))["gain"].tolist() == [50, 0]
    assert gains(*buys, ("2020-03-02", -1, 100, "A", "2019-01-02"))["gain"].tolist() == [-20]


def test_a_split_between_a_loss_and_its_replacement():
    trades = ("2020-01-02", 10, 1000), ("2020-06-01", -10, 800), ("2020-06-20", 10, 400), ("2020-09-01", -10, 600)
    table = gains(*trades, splits=[("2020-06-10", "A", 2)])
    assert table["disallowed"].tolist() == [100, 0] and table["cost"].tolist() == [1000, 500]


def test_selling_more_than_is_held_is_refused():
    with pytest.raises(tracking.InputError, match="sell 5 A, but 2 are held"):
        gains(("2020-01-02", 2, 100), ("2020-02-03", -5, 100))


@pytest.mark.parametrize(
    ("net", "expected"),
    [
        ((5_000, 2_000), (5_000, 2_000, 0, 0)),
        ((-1_000, 4_000), (0, 3_000, 0, 0)),
        ((4_000, -9_000), (-3_000, 0, 0, -2_000)),
        ((-2_000, -5_000), (-3_000, 0, 0, -4_000)),
        ((-7_000, -1_000), (-3_000, 0, -4_000, -1_000)),
    ],
)
def test_netting_by_hand(net, expected):
    assert netted(Gains(*net)) == (Gains(*expected[:2]), Gains(*expected[2:]))


def test_a_loss_is_carried_forward_as_its_own_kind():
    ledger = Ledger()
    ledger.buy(date(2018, 1, 2), "X", 2, 10_000)
    for day, price in {date(2018, 6, 1): 2_000, date(2020, 6, 1): 20_000}.items():
        ledger.sell(day, [(ledger.lots["X"][0], 1)], price)
    table = tax_by_year(ledger.sales, {}, range(2018, 2021), tracking.Taxes(0.4, 0.2))
    assert table["tax"].tolist() == [-3_200, 0, 2_000] and table["tax_alone"].tolist() == [-1_200, -1_200, 1_600]


@given(st.integers(0, 10**6))
def test_cost_plus_gains_is_conserved_and_a_share_replaces_once(seed):
    rng, held, rows = np.random.default_rng(seed), {"GOOG": 0, "GOOGL": 0}, []
    for day in pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(0, 25, 30).cumsum(), "D"):
        ticker = rng.choice(list(held))
        shares = int(rng.integers(-held[ticker], 20))
        held[ticker] += shares
        rows.append((day, ticker, shares, float(rng.integers(50, 150))))
    rows += [(pd.Timestamp("2030-01-01"), ticker, -shares, 100.0) for ticker, shares in held.items()]
    trades = pd.DataFrame(rows, columns=["date", "ticker", "shares", "price"])
    table = tracking.realised_gains(trades)
    assert table["gain"].sum() == pytest.approx(-(trades["shares"] @ trades["price"]))
    washed = table[table["disallowed"] > 0]
    washed_shares = washed["disallowed"] / (washed["cost"] - washed["proceeds"]) * washed["shares"]
    assert (washed_shares <= washed["shares"] + 1e-9).all()
    assert washed_shares.sum() <= trades["shares"].clip(lower=0).sum()


def test_one_purchase_washes_only_the_earlier_of_two_losses():
    table = gains(("2019-01-02", 2, 200), ("2020-03-02", -1, 90), ("2020-03-09", -1, 70), ("2020-03-16", 1, 80))
    assert table["disallowed"].tolist() == [10, 0]


def test_a_loss_is_washed_into_shares_that_are_bought_and_sold_later_that_day():
    day = "2021-03-01"
    trades = [("2020-01-06", "X", 100, 100), (day, "X", -100, 50), (day, "X", 100, 50), (day, "X", -100, 60)]
    assert tracking.realised_gains(trades).groupby("term")["gain"].sum().to_dict() == {"long": -4_000}


def test_fills_of_one_day_at_one_price_are_one_purchase():
    def disallowed(second_price):
        fills = [("2021-03-01", "X", 100, 50), ("2021-03-01", "X", 100, second_price)]
        return tracking.realised_gains([*fills, ("2021-03-12", "X", -100, 40)])["disallowed"].sum()

    assert (disallowed(50), disallowed(51)) == (0, 1_000)


def test_buying_back_at_the_same_price_on_the_same_day_is_a_new_purchase():
    trades = [("2021-03-01", "X", 100, 50), ("2021-03-01", "X", -100, 49), ("2021-03-01", "X", 100, 50)]
    assert tracking.realised_gains(trades)["disallowed"].tolist() == [100]


@pytest.mark.parametrize("step", [1, -1])
def test_of_two_losses_sold_together_the_earliest_acquired_is_washed_first(step):
    bought = [("2020-06-01", "X", 100, 60), ("2020-09-01", "X", 100, 80)]
    sold = [("2021-03-01", "X", -100, 50, None, None, day) for day, *_ in bought][::step]
    columns = ["date", "ticker", "shares", "price", "gain", "term", "acquired"]
    rows = [*bought, *sold, ("2021-03-10", "X", 100, 50)]
    trades = [dict(zip(columns, row, strict=False)) for row in rows]
    assert tracking.realised_gains(trades).sort_values("acquired")["disallowed"].tolist() == [1_000, 0]
