from itertools import pairwise

import numpy as np
import pytest

import tracking
from tracking.engine import views
from tracking.engine.explain import explain
from tracking.reports.charts import backtest, choice, holdings


@pytest.fixture(scope="module")
def result(small):
    return tracking.backtest(small, ["lla", "msp"], 10)


def test_the_figures_plot_the_results_own_numbers(result):
    msp = result.periods.query("method == 'msp'")
    assert list(backtest.errors_by_period(result).data[1].y) == msp["test_te"].tolist()
    own, index = (np.prod(1 + result.returns[name]) for name in ("msp", "index"))
    assert backtest.growth(result).data[1].y[-1] == pytest.approx(100 * own)
    assert backtest.lead(result).data[1].y[-1] == pytest.approx(own / index - 1)
    assert np.nansum(holdings.over_time(result, "msp").data[0].z, axis=0) == pytest.approx(msp["invested"])
    assert [sum(bars.x) for bars in holdings.sectors(result, "msp", 1).data] == pytest.approx(
        [msp["invested"].iloc[0], 1]
    )


def test_a_method_keeps_its_colour_in_any_company(small, result):
    alone = backtest.errors_by_period(tracking.backtest(small, "msp", 10)).data[0]
    lla, msp = backtest.errors_by_period(result).data
    assert alone.line.color == msp.line.color != lla.line.color


def test_two_methods_of_the_users_own_differ_in_every_figure(small):
    def first(stocks, index, n_stocks):
        return dict.fromkeys(stocks.columns[:n_stocks], 1 / n_stocks)

    result = tracking.backtest(small, {"one": first, "two": first}, 5)
    for draw in (backtest.errors_by_period, backtest.growth, backtest.lead):
        one, two, *_ = draw(result).data
        assert one.line.color != two.line.color


def test_paper_modes_verdict_names_the_cash(small, result):
    best = result.holdings(result.summary["test_te"].idxmin())
    cash = 1 - best.groupby("period")["weight"].sum().mean()
    assert f"leaving {cash:.0%} in cash" in result.verdict
    assert "cash" not in tracking.backtest(small, "msp", 10, traded=True).verdict


def test_changes_lead_from_one_period_to_the_next(result):
    came, went = views.changes(result, "msp", 3)
    before, after = (set(result.holdings("msp", period)["ticker"]) for period in (2, 3))
    assert came and (before - set(went)) | set(came) == after


@pytest.mark.parametrize("period", range(1, 7))
def test_the_explanation_ends_at_the_backtests_stocks(small, result, period):
    found = explain(small, result, period)
    stages = [set(tickers) for tickers in choice.stages(found).values()]
    assert stages[-1] == set(result.holdings("msp", period)["ticker"])
    assert all(later < earlier for earlier, later in pairwise(stages))
    assert found.alpha == result.periods.set_index(["method", "period"]).loc[("msp", period), "alpha"]


def test_the_report_says_simulated_and_offers_no_cloud(result, tmp_path):
    text = tracking.report(result, tmp_path / "r.html")
    assert (tmp_path / "r.html").read_text("utf-8") == text
    assert "This market is simulated" in text and text.count('"showSendToCloud": false') == 5
