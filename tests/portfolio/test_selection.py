from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import tracking
from tracking.portfolio.policy import Policy
from tracking.portfolio.selection import Selection
from tracking.portfolio.start import Lots, Start
from tracking.portfolio.window import Windows


def last_window(market):
    return Windows(market, 100).before(len(market.returns))


def selection_of(window, k, start, on_turnover=0.0, **limits):
    policy = Policy(n_stocks=k, traded=True, constraints=tracking.Constraints(**limits))
    return Selection(window, policy, window.factor_risk, start, on_turnover)


@pytest.mark.parametrize("seed", range(5))
def test_the_search_against_trying_every_set(seed):
    window = last_window(tracking.sample_market(seed, n_stocks=12, n_days=150))
    selection = selection_of(window, 4, Start.in_cash(len(window.tickers)), max_weight=0.4)
    least = min(selection.weigh(np.array(chosen)).variance for chosen in combinations(range(12), 4))
    assert selection.optimised(selection.first(selection.bounds.held)).variance <= 1.03**2 * least


def test_a_piecewise_selling_penalty_is_paid_piece_by_piece(small):
    window = last_window(small)
    held = window.spread(tracking.build(small, n_stocks=6).weights.to_dict())
    stock = held.argmax()

    def sold(on_first_lot, on_the_rest):
        lots = [(each, held[each], 0.0) for each in np.flatnonzero(held) if each != stock]
        lots += [(stock, 0.02, on_first_lot), (stock, held[stock] - 0.02, on_the_rest)]
        stocks, sizes, penalties = map(np.array, zip(*sorted(lots, key=lambda lot: lot[0]), strict=True))
        selection = selection_of(window, 6, Start(held, lots=Lots(stocks, sizes, penalties, 0 * sizes)), 0.3)
        return held[stock] - selection.target(selection.optimised(selection.first(held))).over(len(held))[stock]

    assert [sold(0, 0), sold(-0.5, 5), sold(-0.5, -0.5)] == pytest.approx([0, 0.02, held[stock]])


def test_steady_takes_any_number_of_stocks_and_a_regression_points_to_it(small):
    result = tracking.backtest(small, ["msp-steady", "largest"], 92, train=30, test=60, traded=True)
    assert (
        result.periods["n_stocks"] >= result.periods["eligible"]
    ).all() and "every stock that can be bought" in repr(result)
    errors = tracking.frontier(small, n_stocks=[10, 40, 70, "all"], test=40)["test_te"]
    assert errors.is_monotonic_decreasing and errors.iloc[-1] < errors.iloc[0] / 5
    with pytest.raises(tracking.InputError, match="use MSP Steady"):
        tracking.backtest(small, "msp", 40, train=30)


@pytest.mark.parametrize(
    "limits", [{"max_weight": 0.04, "sector_band": 0.005}, {"min_weight": 0.01, "max_turnover": 0.03}]
)
def test_the_limits_hold_for_many_stocks(small, limits):
    result = tracking.backtest(small, "msp-steady", 70, traded=True, constraints=tracking.Constraints(**limits))
    frozen = result.weights["ticker"].isin(["SIM001", "SIM002"])
    assert result.weights["weight"][~frozen].between(limits.get("min_weight", 0), limits.get("max_weight", 1)).all()
    tilts = result.holdings().groupby(["period", "sector"])["weight"].sum()
    tilts -= result.index_sectors.set_index(["period", "sector"])["weight"]
    assert tilts.abs().max() <= limits.get("sector_band", 1) + 1e-9
    assert result.periods["turnover"].max() <= limits.get("max_turnover", 1) + 1e-7


@pytest.fixture(scope="module")
def with_new_listing(small):
    """NEW is listed ten days before the end, and joins the index at 8%."""
    prices = small.prices.iloc[:, 2:90]
    new = prices["SIM010"].iloc[-11:] * np.exp(np.random.default_rng(0).normal(0, 0.02, 11).cumsum())
    weights = pd.concat([pd.Series(0.92 / 88, prices.columns), pd.Series({"NEW": 0.08})])
    fund = pd.DataFrame({"ticker": weights.index, "weight": weights.to_numpy(), "date": prices.index[-2]})
    return tracking.load(prices.assign(NEW=new, IDX=(1 + small.index_returns).cumprod()), "IDX", fund=fund)


@pytest.mark.parametrize("k", [20, 70])
def test_a_new_listing_that_joins_at_8_percent_is_held(with_new_listing, k):
    held = tracking.build(replace(with_new_listing, fund=None), n_stocks=k, as_of=with_new_listing.returns.index[-12])
    assert 0.05 < tracking.build(with_new_listing, n_stocks=k, holdings=held.weights).weights["NEW"] < 0.11


def test_largest_holds_the_biggest_stocks_at_their_index_weights(small):
    sizes = pd.Series(np.arange(1.0, 89), small.returns.columns[2:90], name="weight")
    market = small.with_sectors(fund=sizes)
    expected = sizes.nlargest(5) / sizes.nlargest(5).sum()
    assert tracking.build(market, "largest", 5).weights.to_dict() == pytest.approx(expected.to_dict())
    capped = tracking.build(market, "largest", 5, constraints=tracking.Constraints(max_weight=0.203)).weights
    assert capped.max() == pytest.approx(0.203) and list(capped.index) == list(expected.index)


def test_a_delay_trades_the_same_picks_a_day_later(small):
    prompt, late = (tracking.backtest(small, "msp", 8, traded=True, delay=days, cost_bps=0) for days in (0, 1))
    weights = late.holdings("msp", 1).set_index("ticker")["weight"]
    assert weights.equals(prompt.holdings("msp", 1).set_index("ticker")["weight"])
    assert late.returns.index[0] == prompt.returns.index[1] and "1 day after" in repr(late)
    assert late.returns["msp"].iloc[0] == pytest.approx(small.returns.iloc[101][weights.index] @ weights)


def test_the_true_weights_on_real_data(historical):
    table = tracking.frontier(historical, n_stocks=[50, 100, 200])
    assert (table["test_te"] <= [0.016, 0.01, 0.006]).all() and (table["turnover"] <= 0.045).all()
