"""Where two limits conflict, the lower one gives way, and the result says so."""

import pandas as pd
import pytest

import tracking
from tracking import Account, Constraints, Taxes
from tracking.portfolio.limits import Limit, waivers

TODAY = pd.Timestamp("2021-11-08")


@pytest.fixture(scope="module")
def market(small):
    return small.between(small.returns.index[-130])


def holding(market, tickers, cost=0.5, each=10_000, **more):
    prices = market.closes.iloc[-1]
    lots = [(ticker, each // prices[ticker], cost * prices[ticker], "2019-01-02") for ticker in tickers]
    return Account(lots=lots, **{"trades": []} | more)


def codes(result):
    return {notice.code: notice for notice in result.notices}


def test_a_higher_limit_is_waived_only_after_every_choice_of_lower_ones():
    order = [set(each) for each in waivers([Limit.SMALLEST_POSITION, Limit.WASH_SALES])]
    assert order == [set(), {Limit.SMALLEST_POSITION}, {Limit.WASH_SALES}, {Limit.WASH_SALES, Limit.SMALLEST_POSITION}]


def test_a_kept_holding_outranks_max_weight(market):
    limits = Constraints(keep=["SIM010"], max_weight=0.2)
    built = tracking.build(market, n_stocks=8, holdings=holding(market, ["SIM010", "SIM011"]), constraints=limits)
    breach = codes(built)["breach"]
    assert built.weights["SIM010"] > 0.45 and (breach.tickers, breach.figures["setting"]) == (("SIM010",), "max_weight")


def test_a_sector_band_outranks_wash_sales(market):
    sector = market.sectors.index[market.sectors == "Information Technology"]
    losses = [(TODAY - pd.Timedelta(days=5), ticker, -1, 10.0, -5.0) for ticker in sector]

    def orders(limits):
        account = Account(cash=1e6, trades=losses)
        return tracking.build(market, n_stocks=15, holdings=account, taxes=Taxes(), constraints=limits).orders()

    free, banded = orders(None), orders(Constraints(sector_band=0.03))
    assert free.weights.index.intersection(sector).empty and "wash_sale" not in codes(free)
    assert set(codes(banded)["wash_sale"].tickers) == set(banded.weights.index.intersection(sector)) != set()


def test_wash_sales_outrank_the_number_of_stocks(market):
    tickers = [f"SIM0{number}" for number in range(10, 18)]
    built = tracking.build(market, n_stocks=5, holdings=holding(market, tickers, 1.5), taxes=Taxes(elsewhere=tickers))
    assert len(built.weights) == 8 and codes(built)["more_stocks"].figures["cause"] == "wash_sales"


def test_an_exclusion_outranks_the_budget_of_gains(market):
    tickers = [f"SIM0{number}" for number in range(10, 18)]
    options = {"taxes": Taxes(max_gains=0), "constraints": Constraints(exclude=["SIM010"])}
    orders = tracking.build(market, n_stocks=8, holdings=holding(market, tickers), **options).orders()
    assert list(orders.lots["ticker"]) == ["SIM010"]
    assert codes(orders)["over_gains_budget"].figures["gains"] == pytest.approx(orders.gains)


def test_a_withdrawal_outranks_the_budget_of_gains(market):
    tickers = [f"SIM0{number}" for number in range(10, 18)]
    options = {"taxes": Taxes(max_gains=0), "withdraw": 10_000}
    orders = tracking.build(market, n_stocks=8, holdings=holding(market, tickers), **options).orders()
    assert orders.cash >= 0 and 5_000 <= orders.gains < 5_200 and codes(orders)["over_gains_budget"].level == "act"


def test_what_is_affordable_outranks_the_number_of_stocks(market):
    built = tracking.build(market, n_stocks=30, amount=400)
    assert len(built.weights) < 30 and codes(built)["fewer_stocks"].figures["cause"] == "affordable"


@pytest.mark.parametrize("fractional", [False, True])
@pytest.mark.parametrize("holdings", [8, 40, 70])
def test_a_larger_budget_is_kept_to_the_cent_and_tracks_no_worse(small, holdings, fractional):
    account = holding(small, small.closes.columns[10 : 10 + holdings], each=300_000 / holdings)
    built = tracking.build(small, n_stocks=25, holdings=account, taxes=Taxes(), fractional=fractional)
    table = built.tax_tradeoff()
    assert table["tax"].is_monotonic_increasing and table["expected_te"].is_monotonic_decreasing
    assert not (table["gains"] > table["max_gains"] + 0.01).any() and (len(table) > 2 or holdings > 25)
    row = table.iloc[len(table) // 2]
    taxes = Taxes(max_gains=None if pd.isna(row["max_gains"]) else row["max_gains"])
    again = tracking.build(small, n_stocks=25, holdings=account, taxes=taxes, fractional=fractional).orders()
    assert (again.tax, again.expected_te) == pytest.approx((row["tax"], row["expected_te"]))
