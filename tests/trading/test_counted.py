"""The whole account: the stocks make up for what its funds hold, and every figure includes them."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tracking
from tests.trading.accounts import codes
from tests.trading.funds import build, fund_prices, other_prices, steady_members, true_weights, worth
from tracking import Account, Constraints

WITH_QQQ = Account(values={"QQQ": 300_000}, cash=700_000)


def found_weights(portfolio, fund="QQQ"):
    own = portfolio.counted.loc[fund]
    return pd.Series(own["stocks"]) / own["weight"]


def realised_error(market, weights, after):
    returns = market.returns.join(market.others.returns).loc[after:].iloc[1:].fillna(0)
    return (returns[weights.index] @ weights - market.index_returns[returns.index]).std() * np.sqrt(252)


def test_a_made_up_fund_is_recovered(with_funds):
    portfolio, truth = build(with_funds, WITH_QQQ), true_weights(with_funds)
    assert found_weights(portfolio).sub(truth, fill_value=0).abs().max() < 0.01
    sectors = pd.Series(portfolio.counted["sectors"]["QQQ"]) / 0.3
    assert sectors.sub(truth.groupby(with_funds.sectors).sum(), fill_value=0).abs().max() < 0.01


def test_a_list_of_holdings_is_taken_as_it_stands(without_funds):
    truth, day = true_weights(without_funds), without_funds.returns.index[-1]
    noisy = pd.DataFrame({"QQQ": fund_prices(without_funds, truth, noise=0.005)})
    listed = pd.DataFrame({"date": day, "ticker": truth.index, "weight": truth.to_numpy()})
    market = without_funds.with_others(noisy, holdings={"QQQ": listed})
    assert found_weights(build(market, WITH_QQQ)).to_dict() == pytest.approx(truth.to_dict(), abs=1e-6)
    a_month_before = build(market, WITH_QQQ, as_of=market.returns.index[-20])
    unlisted = build(without_funds.with_others(noisy), WITH_QQQ, as_of=market.returns.index[-20])
    pd.testing.assert_series_equal(a_month_before.weights, unlisted.weights)


@pytest.mark.parametrize("method", ["msp-steady", "msp", "largest"])
def test_counting_a_fund_cuts_the_whole_accounts_error_out_of_sample(with_funds, method):
    day = with_funds.returns.index[-100]
    errors = []
    for market in (replace(with_funds, others=None), with_funds):
        weights = 0.7 * build(market, WITH_QQQ, method=method, n_stocks=25, as_of=day).weights
        errors.append(realised_error(with_funds, pd.concat([weights, pd.Series({"QQQ": 0.3})]), day))
    assert errors[1] < 0.92 * errors[0]


def test_a_changed_future_moves_no_order(with_funds, without_funds):
    day, prices = with_funds.returns.index[-30], other_prices(without_funds)
    prices.loc[prices.index > day] *= np.random.default_rng(0).uniform(0.5, 2, (29, prices.shape[1]))
    account = Account(shares={"QQQ": 2000, "TSLA": 300}, cash=500_000)
    one, other = (build(each, account, as_of=day) for each in (with_funds, without_funds.with_others(prices)))
    assert list(one.counted.index) == ["QQQ", "TSLA"]
    assert one.orders().to_csv() == other.orders().to_csv()


def test_others_change_nothing_for_an_account_that_lacks_them(with_funds, without_funds):
    account = Account(shares={steady_members(with_funds)[0]: 100}, cash=90_000)
    one, other = build(with_funds, account), build(without_funds, account)
    assert one.orders().to_csv() == other.orders().to_csv() and repr(one) == repr(other) and one.counted.empty
    runs = (tracking.backtest(each, "msp", 10, start="2022-03", progress=False) for each in (with_funds, without_funds))
    assert len({repr(each) for each in runs}) == 1


@settings(max_examples=20)
@given(
    shares=st.dictionaries(st.sampled_from(["QQQ", "VOO", "BND", "ZZZZ", "TSLA"]), st.integers(1, 3000), min_size=1),
    cash=st.sampled_from([500, 20_000, 900_000]),
    deposit=st.sampled_from([0, 7000]),
    plan=st.sampled_from(["sell", "sell_gradually", "count", "set_aside"]),
    stock=st.booleans(),
)
def test_what_is_managed_counted_and_set_aside_adds_up(with_funds, shares, cash, deposit, plan, stock):
    prices = pd.concat([with_funds.prices.iloc[-1], with_funds.others.prices.iloc[-1]])
    shares = ({steady_members(with_funds)[3]: 400} if stock else {}) | shares
    lots = [(ticker, count, 0.7 * prices[ticker], "2015-03-02") for ticker, count in shares.items()]
    options = {plan: list(shares)[:1], "deposit": deposit, "taxes": tracking.Taxes(max_gains=3000)}
    portfolio = build(with_funds, Account(lots=lots, cash=cash, trades=[]), **options)
    orders, whole = portfolio.orders(), cash + deposit + (pd.Series(shares) * prices).sum()
    assert orders.amount + portfolio.counted["value"].sum() + portfolio.set_aside["value"].sum() == pytest.approx(whole)
    signed = orders.table["value"].where(orders.table["action"] == "SELL", -orders.table["value"])
    assert orders.cash == pytest.approx(cash + deposit + signed.sum() - orders.cost, abs=0.2) and orders.cash >= 0
    assert not set(orders.table.query("action == 'BUY'")["ticker"]) & set(with_funds.others.returns)
    assert portfolio.risk[["weight", "te_share"]].sum().tolist() == pytest.approx([1, 1])


def test_each_holding_is_told_why_and_can_be_overruled(with_funds):
    account = Account(shares=dict.fromkeys(["QQQ", "TSLA", "BND", "ZZZZ"], 100), cash=100_000)
    portfolio = build(with_funds, account)
    assert list(portfolio.counted.index) == ["QQQ", "TSLA"] and "Nasdaq-100" in portfolio.counted["reason"]["QQQ"]
    assert "bond" in portfolio.set_aside["reason"]["BND"] and "cannot tell" in portfolio.set_aside["reason"]["ZZZZ"]
    overruled = build(with_funds, account, count=["ZZZZ"], set_aside=["qqq", "NOPE"])
    assert list(overruled.counted.index) == ["TSLA", "ZZZZ"] and "you chose" in overruled.set_aside["reason"]["QQQ"]
    assert codes(overruled)["chosen_but_not_held"].tickers == ("NOPE",)
    with pytest.raises(tracking.InputError, match="Both count and set_aside name QQQ"):
        build(with_funds, account, count=["QQQ"], set_aside=["QQQ"])


def spoilt(prices, how):
    prices = prices.copy()
    if how == "none":
        prices[:] = np.nan
    elif how == "stopped":
        prices.iloc[-8:] = np.nan
    elif how == "standing still":
        prices.iloc[-8:] = prices.iloc[-9]
    elif how == "short":
        prices.iloc[:-40] = np.nan
    elif how == "an unadjusted split":
        prices.iloc[:-150] *= 2
    elif how == "a bad last price":
        prices.iloc[-1] *= 1.3
    elif how == "another security's":
        prices[:] = prices.iloc[-1] * np.cumprod(1 + np.random.default_rng(1).normal(0, 0.01, len(prices)))
    elif how == "in pence":
        prices *= 100
    return prices


@pytest.mark.parametrize(
    ("how", "words"),
    [
        ("none", "no prices for it"),
        ("stopped", "no new price since"),
        ("standing still", "no new price since"),
        ("short", "only 39 days"),
        ("an unadjusted split", "jumps on"),
        ("a bad last price", "jumps on"),
        ("another security's", "do not move with the index"),
        ("in pence", "far from shares times"),
    ],
)
def test_a_fund_with_bad_prices_causes_no_trade(without_funds, how, words):
    prices = other_prices(without_funds)
    value = 2000 * prices["QQQ"].iloc[-1]
    file = pd.DataFrame({"Symbol": ["QQQ", "CASH"], "Quantity": [2000, np.nan], "Value": [value, 500_000]})
    portfolio = build(without_funds.with_others(prices.assign(QQQ=spoilt(prices["QQQ"], how))), file)
    as_before = build(without_funds, file)
    assert words in portfolio.set_aside["reason"]["QQQ"] and portfolio.set_aside["value"]["QQQ"] == pytest.approx(value)
    assert portfolio.orders().to_csv() == as_before.orders().to_csv() and portfolio.counted.empty
    assert codes(as_before)["could_be_counted"].tickers == ("QQQ",)


@pytest.mark.parametrize("how", ["no last price", "dated a day late", "a year old", "gaps"])
def test_imperfect_prices_that_can_be_trusted_are_counted(without_funds, how):
    qqq = other_prices(without_funds)["QQQ"]
    gappy = qqq.where(np.arange(len(qqq)) % 15 != 3)
    prices = {"no last price": qqq[:-1], "dated a day late": qqq.shift(), "a year old": qqq[-250:], "gaps": gappy}[how]
    portfolio = build(without_funds.with_others(prices.to_frame()), WITH_QQQ)
    assert found_weights(portfolio).sub(true_weights(without_funds), fill_value=0).abs().max() < 0.01


def test_the_present_error_is_of_the_whole_account_whatever_is_picked_for_sale(with_funds):
    stocks = build(with_funds, Account(cash=600_000)).orders().table.set_index("ticker")["shares"].to_dict()
    account = Account(shares=stocks | {"QQQ": 3000, "BND": 2000})
    kept = build(with_funds, account).present_te
    for sold in (["QQQ"], ["BND"], [next(iter(stocks))]):
        assert build(with_funds, account, sell=sold).present_te == pytest.approx(kept, rel=1e-9)
    only_the_fund = build(with_funds, Account(shares={"QQQ": 3000}))
    truth = realised_error(with_funds, pd.Series({"QQQ": 1.0}), with_funds.returns.index[-250])
    assert only_the_fund.present_te == pytest.approx(truth, rel=0.25)
    assert only_the_fund.counted["value"]["QQQ"] == pytest.approx(worth(with_funds, "QQQ", 3000))


@pytest.mark.parametrize("held", ["QQQ", "TSLA", "kept stock"])
def test_the_forecast_knows_what_is_counted_or_kept(with_funds, held):
    day, ticker = with_funds.returns.index[-120], steady_members(with_funds)[30] if held == "kept stock" else held
    portfolio = build(
        with_funds, Account(values={ticker: 6e5}, cash=4e5), as_of=day, constraints=Constraints(keep=[ticker])
    )
    weights = (
        portfolio.weights if held == "kept stock" else pd.concat([0.4 * portfolio.weights, pd.Series({held: 0.6})])
    )
    low, high = portfolio.te_range
    assert low < realised_error(with_funds, weights, day) < high


def test_the_figures_are_of_the_whole_account(with_funds):
    portfolio, truth = build(with_funds, WITH_QQQ, constraints=Constraints(sector_band=0.05)), true_weights(with_funds)
    whole = (0.7 * portfolio.weights).add(0.3 * truth, fill_value=0)
    assert portfolio.risk["weight"].sub(whole, fill_value=0).abs().max() < 0.002
    by_sector = whole.groupby(with_funds.sectors).sum()
    assert portfolio.sectors["weight"].sub(by_sector, fill_value=0).abs().max() < 0.004
    assert portfolio.sectors["tilt"].abs().max() < 0.05 + 1e-6 or "sector_breach" in codes(portfolio)
    sentence = f"{portfolio.counted['stocks']['QQQ'][truth.index[0]]:.1%} through QQQ"
    assert sentence in repr(portfolio) and sentence in tracking.report(portfolio)
    assert pickle.loads(pickle.dumps(portfolio)).orders().to_csv() == portfolio.orders().to_csv()


def test_a_stock_that_the_fund_holds_is_sold_for_that_reason(with_funds):
    ticker = true_weights(with_funds).index[0]
    orders = build(with_funds, Account(values={"QQQ": 3e5, ticker: 1e5}, cash=6e5)).orders()
    assert "of your account in it through QQQ" in orders.table.set_index("ticker")["reason"][ticker]


def test_it_says_how_near_one_can_get_if_the_funds_outweigh_the_stocks(with_funds):
    account = Account(values={"QQQ": 8e5}, cash=2e5)
    nearest = codes(build(with_funds, account))["outweighed"].figures["error"]
    everything = build(with_funds, account, n_stocks=45, fractional=True)
    assert nearest == pytest.approx(everything.expected_te, rel=0.1)
    assert "outweighed" not in codes(build(with_funds, Account(values={"VOO": 9e5}, cash=1e5)))


def test_holdings_in_weights_are_counted_too(with_funds):
    portfolio = build(with_funds, Account(weights={"QQQ": 0.3, "CASH": 0.7}), amount=700_000)
    pd.testing.assert_series_equal(portfolio.weights, build(with_funds, WITH_QQQ).weights, atol=1e-6)


def test_a_backtest_from_holdings_has_the_whole_accounts_returns(with_funds):
    options = {"traded": True, "cost_bps": 0, "holdings": Account(shares={"QQQ": 2000}, cash=7e5), "progress": False}
    result = tracking.backtest(with_funds, "msp-steady", 30, **options)
    day = result.returns.index[0]
    weights = result.weights.query("period == 1").set_index("ticker")["weight"]
    in_fund = 2000 * with_funds.others.prices["QQQ"].shift()[day]
    earned = (
        7e5 * with_funds.returns.loc[day, weights.index] @ weights + in_fund * with_funds.others.returns["QQQ"][day]
    )
    assert result.returns["msp-steady"][day] == pytest.approx(earned / (7e5 + in_fund))

    share = in_fund / (7e5 + in_fund)
    alone = tracking.backtest(with_funds, "msp-steady", 30, **options, set_aside=["QQQ"]).returns
    blind = (1 - share) * alone["msp-steady"] + share * with_funds.others.returns["QQQ"][alone.index]
    assert (result.returns["msp-steady"] - alone["index"]).std() < 0.92 * (blind - alone["index"]).std()


def test_a_fund_is_never_sold_or_valued_at_a_doubtful_price(without_funds):
    prices = other_prices(without_funds)
    value = 2000 * prices["QQQ"].iloc[-1]
    market = without_funds.with_others(prices.assign(QQQ=spoilt(prices["QQQ"], "a bad last price")))
    in_shares = Account(shares={"QQQ": 2000}, cash=500_000)
    assert np.isnan(build(market, in_shares).set_aside["value"]["QQQ"])
    with pytest.raises(tracking.InputError, match="Sell it at the broker"):
        build(market, in_shares, sell=["QQQ"])
    file = pd.DataFrame({"Symbol": ["QQQ", "CASH"], "Quantity": [2000, np.nan], "Value": [value, 500_000]})
    assert build(market, file, sell=["QQQ"]).orders().amount == pytest.approx(value + 500_000)


@pytest.mark.parametrize(("rows", "factor"), [(slice(-1, None), 1.15), (slice(-10, -9), 0.87)])
def test_a_move_that_is_far_beyond_a_funds_usual_ones_is_doubted(without_funds, rows, factor):
    prices = other_prices(without_funds)[["VOO"]].copy()
    prices.iloc[rows] *= factor
    portfolio = build(without_funds.with_others(prices), Account(values={"VOO": 300_000}, cash=700_000))
    assert "jumps on" in portfolio.set_aside["reason"]["VOO"]


def backtest_from(market, account, **options):
    start = market.returns.index[-160]
    return tracking.backtest(
        market, "msp-steady", 15, traded=True, start=start, holdings=account, progress=False, **options
    )


def test_a_backtest_adds_up_two_spellings_of_a_fund(with_funds):
    twice = backtest_from(with_funds, Account(shares={"QQQ": 1500, "QQQ.US": 500}, cash=7e5))
    once = backtest_from(with_funds, Account(shares={"QQQ": 2000}, cash=7e5))
    pd.testing.assert_frame_equal(twice.returns, once.returns, atol=1e-5)


@pytest.mark.parametrize("how", ["stopped", "a bad last price"])
def test_a_backtest_warns_if_a_funds_prices_go_wrong(without_funds, how):
    market = without_funds.with_others(spoilt(other_prices(without_funds)["QQQ"], how).to_frame())
    assert codes(backtest_from(market, WITH_QQQ))["counted_in_doubt"].tickers == ("QQQ",)


def test_a_backtest_doubts_only_the_prices_that_a_build_would(without_funds):
    market = without_funds.with_others(other_prices(without_funds)["BND"].to_frame("ZZZZ"))
    held = Account(values={"ZZZZ": 300_000}, cash=700_000)
    assert "ZZZZ" in build(market, held, count=["ZZZZ"]).counted.index
    assert "counted_in_doubt" not in codes(backtest_from(market, held, count=["ZZZZ"]))


def test_a_little_cash_beside_a_fund_is_not_called_the_whole_account(with_funds):
    assert "idle_cash" not in codes(build(with_funds, Account(shares={"QQQ": 2000}, cash=3)).orders())


def test_weights_of_funds_alone_are_refused_with_the_fix(with_funds):
    with pytest.raises(tracking.InputError, match="Give shares or values"):
        build(with_funds, Account(weights={"QQQ": 1.0}), amount=1e5)


@pytest.mark.parametrize(("factor", "is_counted"), [(0.86, True), (2 / 3, False)])
def test_a_fund_may_fall_further_than_the_index_in_a_crash_but_not_by_a_split(without_funds, factor, is_counted):
    index = without_funds.index_returns.copy()
    index.iloc[-30] = -0.08
    market = replace(without_funds, index_returns=index)
    prices = other_prices(market)[["VOO"]].copy()
    prices.iloc[-30:] *= factor
    portfolio = build(market.with_others(prices), Account(values={"VOO": 300_000}, cash=700_000))
    assert ("VOO" in portfolio.counted.index) == is_counted
