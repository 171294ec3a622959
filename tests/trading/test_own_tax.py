"""The tax bill, and steering by what a loss is worth. The figures are worked out by hand."""

import numpy as np
import pandas as pd
import pytest

import tracking
from tests.trading.accounts import account, ago, built, codes, orders
from tracking import Account, Constraints, Taxes
from tracking.accounts.sheltered import is_sheltered


def selling(market, ideal, long_gain, short_gain, taxes, trades=()):
    """The orders when two stocks with these gains must go, and the others have none."""
    lots = [(ticker, row.shares, row.price, ago(500)) for ticker, row in ideal.iterrows()]
    for place, (gain, days) in enumerate([(long_gain, 500), (short_gain, 300)]):
        ticker, shares, price, _ = lots[place]
        lots[place] = ticker, shares, price - gain / shares, ago(days)
    limits = Constraints(exclude=list(ideal.index[:2]))
    held = Account(lots=lots, trades=list(trades))
    return tracking.build(market, n_stocks=10, holdings=held, taxes=taxes, constraints=limits).orders()


@pytest.mark.parametrize(
    ("taxes", "bill", "carried"),
    [
        ({}, 1_428, 0),
        ({"other_short": 50_000}, 748, 0),
        ({"carried_long": 10_000}, 0, 1_000),
        ({"state_rate": 0.05}, 1_728, 0),
        ({"bracket": 24}, 900, 0),
        ({"bracket": "24%", "long_rate": 0.2}, 1_200, 0),
        ({"bracket": 12}, 0, 0),
        ({"carried_short": 7_000}, 2_000 * 0.408, 0),
        ({"other_long": -20_000}, 0, 11_000),
    ],
)
def test_the_bill_for_a_long_gain_and_a_short_loss(small, ideal, taxes, bill, carried):
    sent = selling(small, ideal, 10_000, -4_000, Taxes(**taxes))
    assert (sent.long_gains, sent.short_gains) == pytest.approx((10_000, -4_000))
    assert (sent.tax_bill, sent.carried_forward) == pytest.approx((bill, carried), abs=1e-6)


def test_the_bill_counts_the_gains_so_far_by_their_term(small, ideal):
    so_far = [(ago(200), "SIM080", -5, 50.0, 50_000, "short"), (ago(400), "SIM080", -5, 50.0, -90_000, "short")]
    assert selling(small, ideal, 10_000, -4_000, Taxes(), so_far).tax_bill == pytest.approx(748)


def test_a_saving_that_needs_other_gains_does_not_lead(small, ideal):
    sent = selling(small, ideal, 36_989 - 15_000, -16_200, Taxes())
    assert sent.tax < 0 and sent.tax_bill == pytest.approx(1_378, abs=0.5)
    for shown in (repr(sent), sent._repr_html_()):
        assert "add about $1,378 to this year" in shown and "a net short-term loss of $16,200" in shown


def test_a_cost_without_a_date_gives_a_loss_of_unknown_term(small, ideal):
    ticker = ideal.index[3]
    held = account(ideal, cost=1, **{ticker: [(1, 2, None)]})
    (lot,) = orders(small, held, constraints=Constraints(exclude=[ticker])).lots.query("gain != 0").itertuples()
    assert (lot.gain, lot.term) == (pytest.approx(-ideal["shares"][ticker] * ideal["price"][ticker]), "unknown")


@pytest.mark.parametrize(
    "name",
    [
        *(
            "Roth IRA",
            "ROTH",
            "Rollover IRA ...123",
            "Jane's IRA",
            "401(k)",
            "my_ira_positions.csv",
            "IRA - Jane",
            "HSA",
        ),
        *("IRA Brokerage Account", "IRA Rollover", "IRA ROTH", "IRA BDA", "RothIRA", "Roth401k", "Solo401k"),
        *("Fidelity Roth", "Roth Brokerage", "457 Plan", "BrokerageLink", "Non-deductible IRA", "Ira Smith Roth IRA"),
    ],
)
def test_a_retirement_account_is_told_from_its_name(name):
    assert is_sheltered(name)


@pytest.mark.parametrize(
    "name",
    [
        *("Ira Smith", "IRA SMITH INDIVIDUAL", "Smith, Ira", "Roth Family Trust", "Miramar 4012", "Brokerage ...457"),
        *(
            "Joint - DAVID & IRA",
            "SARAH AND IRA",
            "Trust FBO IRA SMITH",
            "Ira Roth",
            "Roth, Ira",
            "Jane Roth Brokerage",
        ),
    ],
)
def test_a_person_is_no_retirement_account(name):
    assert not is_sheltered(name)


@pytest.mark.parametrize("name", ["Non-IRA", "Non-IRA Brokerage", "Taxable (not IRA)", "After-tax non-401k savings"])
def test_a_name_that_denies_being_a_retirement_account_is_none(name):
    assert not is_sheltered(name)


def test_a_roth_ira_pays_no_tax_and_trades_as_if_tax_were_off(small, ideal):
    table = pd.DataFrame({"Account Name": "Roth IRA", "Symbol": ideal.index, "Quantity": ideal["shares"].to_numpy()})
    table["Cost Basis"] = 1_000.0
    options = {"n_stocks": 10, "holdings": table, "withdraw": 50_000}
    portfolio, plain = tracking.build(small, taxes=Taxes(), **options), tracking.build(small, **options).orders()
    sent = portfolio.orders()
    assert (sent.tax, sent.tax_bill) == (0, 0) and sent.lots.empty and sent.table.equals(plain.table)
    assert "Roth IRA" in str(codes(portfolio)["untaxed_by_name"]) and "gains_without_tax" not in codes(plain)
    assert tracking.build(small, taxes=Taxes(account_type="taxable"), **options).orders().tax_bill > 1_000


def test_an_untaxed_account_does_not_buy_what_another_has_just_sold_at_a_loss(small, ideal):
    taxes = Taxes(account_type="untaxed", trades_elsewhere=[(ago(5), ideal.index[0], -10)])
    assert ideal.index[0] not in tracking.build(small, n_stocks=10, amount=1e6, taxes=taxes).orders().weights


def test_with_tax_off_the_gains_of_the_oldest_lots_are_still_told(small, ideal):
    ticker = ideal.index[0]
    held = account(ideal, cost=1, **{ticker: [(1, 0.5, 500)]})
    sent = tracking.build(small, n_stocks=10, holdings=held, constraints=Constraints(exclude=[ticker])).orders()
    gain = ideal["shares"][ticker] * ideal["price"][ticker] / 2
    assert np.isnan(sent.tax) and f"net gains of ${gain:,.0f} ($0 short-term" in str(codes(sent)["gains_without_tax"])


def test_losses_that_cannot_be_used_are_not_worth_tracking_error(small, ideal):
    held = account(ideal, cost=1.15)
    plenty, none, banked, long_only = (
        orders(small, held, Taxes(**given))
        for given in ({}, {"other_long": 0}, {"other_long": 0, "carried_long": 50_000}, {"other_long": 1e6})
    )
    assert banked.losses <= none.losses < plenty.losses / 2 and none.expected_te < plenty.expected_te
    assert long_only.losses == pytest.approx(plenty.losses)


def test_a_short_loss_is_worth_only_the_rate_of_the_gains_that_it_offsets(small, ideal):
    short, long = ideal.index[:2]
    held = account(ideal, cost=1, **{short: [(1, 1.08, 300)], long: [(1, 1.08, 500)]})
    snapshot = built(small, held, Taxes(other_long=1e6))._result.before
    costs = [next(iter(snapshot.queues[ticker].tax_costs.values())) for ticker in (short, long)]
    assert costs == pytest.approx([-0.238 * 0.08] * 2)
