import json
import pickle
import threading

import numpy as np
import pandas as pd
import pytest
from distributed import LocalCluster
from sklearn.decomposition import PCA
from sklearn.feature_selection import SelectKBest, f_regression
from sklearn.linear_model import Lasso, LinearRegression, Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import QuantileTransformer, StandardScaler
from sklearn.tree import DecisionTreeRegressor

import tracking
from tracking import Constraints, InputError


def correlated(stocks, index, n_stocks):
    return stocks.corrwith(index).nlargest(n_stocks)


def first(*weights):
    return lambda stocks, index, n_stocks: dict(zip(stocks.columns, weights, strict=False))


def held(result, method="mine", period=1):
    return result.holdings(method, period).set_index("ticker")["weight"].sort_index()


def seen(market):
    """What the first call is given."""
    calls = []
    tracking.backtest(market, {"spy": lambda *given: calls.append(given) or correlated(*given)}, 5)
    return calls[0][:2]


@pytest.mark.parametrize("traded", [False, True])
def test_labels_and_our_estimators_give_the_figures_of_plain_names(small, traded):
    plain = tracking.backtest(small, ["msp", "lasso"], 8, traded=traded)
    estimator = tracking.Lasso()
    labelled = tracking.backtest(small, {"MSP": "msp", "mine": estimator}, 8, traded=traded)
    assert list(labelled.summary.index) == ["MSP", "mine"]
    np.testing.assert_allclose(labelled.summary, plain.summary, atol=1e-12)
    np.testing.assert_allclose(labelled.periods["alpha"], plain.periods["alpha"])
    assert vars(estimator) == vars(tracking.Lasso())
    assert not {"labels", "labelled"} & set(plain.settings)


def test_our_estimators_keep_their_settings(small):
    result = tracking.backtest(small, {"mine": tracking.LLA(n_nonzero=4)}, 8)
    expected = tracking.LLA(n_nonzero=4).fit(*seen(small)).coef_
    np.testing.assert_allclose(np.sort(held(result)), np.sort(expected[expected != 0]))
    assert "mine held fewer than 8 stocks" in " ".join(result.warnings)


def test_a_label_for_msp_steady_steers_by_tax(small):
    options = {"n_stocks": 8, "traded": True, "taxes": tracking.Taxes()}
    plain = tracking.backtest(small, "msp-steady", **options)
    labelled = tracking.backtest(small, {"Steady": "msp-steady", "mine": correlated}, **options)
    np.testing.assert_array_equal(labelled.returns["Steady"], plain.returns["msp-steady"])
    assert set(labelled.trades["method"]) == {"Steady", "mine"}
    for sentence in ("Steady is MSP Steady.", "mine is the function correlated.", "\nSteady looks back further"):
        assert sentence in repr(labelled)


def test_a_label_that_is_one_of_our_names_means_what_the_user_says(small):
    result = tracking.backtest(small, {"msp": correlated, "lla": "msp"}, 5)
    mine = tracking.backtest(small, {"mine": correlated}, 5)
    np.testing.assert_array_equal(result.returns["msp"], mine.returns["mine"])
    assert result.summary.loc["lla", "te_vs_msp"] == 0
    assert "looks back" not in repr(tracking.backtest(small, {"largest": correlated}, 5))


def test_a_function_gets_copies_of_the_past_in_order_on_the_callers_thread(small):
    before, calls = small.returns.copy(), []

    def vandal(stocks, index, n_stocks):
        calls.append((stocks.index[-1], threading.get_ident()))
        pd.testing.assert_frame_equal(
            stocks, before.loc[stocks.index, stocks.columns].fillna(0), check_names=False, check_freq=False
        )
        for values in (stocks.to_numpy(), index.to_numpy(), stocks.index.to_numpy()):
            assert values.base is None or values.base.size == values.size
        stocks.iloc[:] = 9.0
        index.iloc[:] = 9.0
        return {stocks.columns[0]: 1}

    result = tracking.backtest(small, {"mine": vandal, "msp": "msp"}, 5)
    assert calls == [(day, threading.get_ident()) for day in before.index[99:-20:20]]
    pd.testing.assert_frame_equal(small.returns, before)
    pd.testing.assert_series_equal(result.returns["msp"], tracking.backtest(small, "msp", 5).returns["msp"])


def test_on_paper_a_functions_weights_earn_their_sum(small):
    result = tracking.backtest(small, {"mine": first(0.7, -0.2)}, 5)
    days = small.returns.iloc[100:120][seen(small)[0].columns[:2]]
    np.testing.assert_allclose(result.returns["mine"][:20], days @ [0.7, -0.2])


@pytest.mark.parametrize(
    ("limits", "expected"),
    [
        (None, [0.001, 0.299, 0.7]),
        (Constraints(max_weight=0.8), [0.001, 0.299, 0.7]),
        (Constraints(max_weight=0.4), [0.2, 0.4, 0.4]),
    ],
)
def test_traded_weights_are_scaled_and_move_only_as_the_limits_need(small, limits, expected):
    result = tracking.backtest(small, {"mine": first(700, 299, 1)}, 10, traded=True, constraints=limits)
    np.testing.assert_allclose(np.sort(held(result)), expected, atol=1e-7)


@pytest.mark.parametrize("method", [first(3, 2, 1), correlated, tracking.MSP(n_nonzero=3), Ridge(alpha=0.01)])
def test_limits_hold_even_where_they_need_more_stocks(small, method):
    banned, wanted = small.returns.columns[[0, 50]]
    limits = Constraints(max_weight=0.15, exclude=[banned], include=[wanted], sector_band=0.05, max_turnover=0.2)
    result = tracking.backtest(small, {"mine": method}, 15, traded=True, constraints=limits)
    assert result.weights["weight"].max() <= 0.15 + 1e-9
    assert banned not in set(result.weights["ticker"])
    assert (result.weights["ticker"] == wanted).sum() == len(result.periods)
    assert result.periods["n_stocks"].max() <= 15
    assert not result.periods["over_cap"].any()
    np.testing.assert_allclose(result.periods["invested"], 1)


def test_a_frozen_holding_is_carried(small):
    ticker = seen(small)[0].columns[0]
    prices = small.prices.assign(INDEX=(1 + small.index_returns).cumprod()).iloc[1:]
    prices.loc[prices.index[117:124], ticker] = np.nan
    result = tracking.backtest(tracking.load(prices, index="INDEX"), {"mine": first(1, 1, 1)}, 3, traded=True)
    assert ticker in held(result, period=2)
    assert any(
        line.startswith("Held at their last value and not traded") and ticker in line for line in result.warnings
    )


def test_a_dense_regressor_is_fitted_again_on_its_largest_effects(small):
    stocks, index = seen(small)
    ridge = Ridge(alpha=0.01)
    result = tracking.backtest(small, {"mine": ridge}, 6)
    assert not hasattr(ridge, "coef_")
    kept = (stocks.std() * np.abs(ridge.fit(stocks, index).coef_)).nlargest(6).index.sort_values()
    pd.testing.assert_series_equal(held(result), pd.Series(ridge.fit(stocks[kept], index).coef_, kept, name="weight"))


def test_a_pipelines_weights_are_in_the_units_of_returns(small):
    stocks, index = seen(small)
    pipeline = make_pipeline(StandardScaler(), SelectKBest(f_regression, k=5), LinearRegression())
    weights = held(tracking.backtest(small, {"mine": pipeline}, 5))
    assert set(weights.index) == set(correlated(stocks, index, 5).index)
    np.testing.assert_allclose(weights, LinearRegression().fit(stocks[weights.index], index).coef_)


@pytest.mark.parametrize(
    ("method", "words"),
    [
        (lambda s, i, n: None, "returned None. Return weights by ticker"),
        (lambda s, i, n: np.ones(n), "type ndarray"),
        (lambda s, i, n: s, "type DataFrame"),
        (lambda s, i, n: {}, "no weights"),
        (first(0, 0.0), "only zeros"),
        (first(1, np.nan), "NaN"),
        (first(np.inf), "infinite"),
        (first("0.5"), "no number"),
        (first(1, -1), "long-only"),
        (first(*[1] * 6), "6 stocks, but n_stocks is 5"),
        (lambda s, i, n: {"NOPE": 1}, "not given: NOPE"),
        (lambda s, i, n: pd.Series([0.5, 0.5]), "not given: 0, 1"),
        (lambda s, i, n: pd.Series(0.5, s.columns[[0, 0]]), "more than once"),
        (lambda s, i, n: 1 / 0, "raised ZeroDivisionError"),
        (lambda s, i: {}, "raised TypeError.*n_stocks"),
        (Lasso(), "Lower its penalty"),
        (Ridge(alpha=-1), "raised InvalidParameterError"),
        (DecisionTreeRegressor(max_depth=1), "no coef_"),
        (make_pipeline(PCA(), Ridge()), "not by stock"),
        (make_pipeline(QuantileTransformer(n_quantiles=10), Ridge()), "not linear"),
    ],
)
def test_a_bad_answer_names_the_method_and_the_date(small, method, words):
    with pytest.raises(InputError, match=f"On {small.returns.index[99].date()} the method 'mine' .*{words}"):
        tracking.backtest(small, {"mine": method}, 5, traded=True)


@pytest.mark.parametrize(
    ("methods", "words"),
    [
        ({}, "No method"),
        ({"index": "msp"}, "name of a column"),
        ({"=1+1": "msp"}, "formula"),
        ({1: "msp"}, "one line of text"),
        ({"msp": correlated, "MSP": "msp"}, "shown alike"),
        ({"mine": "magic"}, "no method 'magic'"),
        ({"mine": "msp,lla"}, "names several"),
        ({"mine": Ridge}, r"Ridge\(\)"),
        ({"mine": 3}, "type int"),
        (["msp", correlated], "needs a label"),
        (Ridge(), "needs a label"),
    ],
)
def test_bad_methods_are_refused(small, methods, words):
    with pytest.raises(InputError, match=words):
        tracking.backtest(small, methods)


def test_a_result_saves_reopens_pickles_and_reports(small, tmp_path):
    methods = {'<b>a, "b"': first(1, 2), "NA": "msp", "1": Ridge(alpha=0.01)}
    result = tracking.backtest(small, methods, 5, traded=True, taxes=tracking.Taxes())
    result.save(tmp_path / "run")
    assert json.loads((tmp_path / "run" / "settings.json").read_text())["labels"]["NA"] == "msp"
    for again in (tracking.Backtest.open(tmp_path / "run"), pickle.loads(pickle.dumps(result))):
        pd.testing.assert_frame_equal(again.returns, result.returns, check_freq=False)
        assert repr(again) == repr(result)
        assert "<b>a," not in tracking.report(again)


def test_a_portfolio_is_built_and_pickles_without_the_function(small):
    portfolio = tracking.build(small, {"mine": first(5, 3, 2)}, 5)
    np.testing.assert_allclose(portfolio.weights, [0.5, 0.3, 0.2])
    assert portfolio.method == "mine"
    assert "3 instead of 5 stocks, because the method chose" in " ".join(portfolio.warnings)
    again = pickle.loads(pickle.dumps(portfolio))
    assert again.expected_te == portfolio.expected_te > 0
    pd.testing.assert_frame_equal(again.orders(20_000).table, portfolio.orders(20_000).table)
    np.testing.assert_allclose(again.orders(1e6).weights.sort_values(), [0.2, 0.3, 0.5], atol=0.002)
    with pytest.raises(InputError, match="one method"):
        tracking.build(small, {"a": "msp", "b": correlated})


def test_a_search_for_the_fewest_stocks_does_not_hide_a_functions_error(small):
    def fragile(stocks, index, n_stocks):
        assert n_stocks > 20
        return correlated(stocks, index, n_stocks).clip(lower=0)

    with pytest.raises(InputError, match="raised AssertionError"):
        tracking.build(small, {"mine": fragile}, target_te=0.5)


def test_sweeps_and_the_frontier_agree_with_backtests(small):
    power = 2
    methods = {"mine": lambda s, i, n: s.corrwith(i).nlargest(n) ** power, "ridge": Ridge(alpha=0.01), "L": "lasso"}
    expected = [tracking.backtest(small, methods, size, traded=True).summary["test_te"] for size in (4, 8)]
    tables = [tracking.frontier(small, methods, [4, 8]), tracking.sweep(small, methods, [4, 8], traded=True, jobs=2)]
    local = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp", "processes": False}
    with LocalCluster(n_workers=1, threads_per_worker=2, **local) as cluster:
        tables.append(tracking.sweep(small, methods, [4, 8], traded=True, scheduler=cluster.scheduler_address))
    for table in tables:
        assert list(table["method"].unique()) == list(methods)
        np.testing.assert_allclose(table["test_te"], np.ravel(expected, order="F"))
        assert "ridge" in tracking.report(table)


def test_a_sweep_never_resumes_from_an_earlier_function(small, tmp_path):
    one, two = (tracking.sweep(small, {"mine": first(1, w)}, 4, out=tmp_path / "out", jobs=1) for w in (1, 2))
    assert one["test_te"].item() != two["test_te"].item()


def test_a_function_that_cannot_be_sent_to_a_process_is_explained(small):
    lock = threading.Lock()
    with pytest.raises(InputError, match="jobs=1"):
        tracking.sweep(small, {"mine": lambda *given: lock and correlated(*given)}, [4, 5], jobs=2)
