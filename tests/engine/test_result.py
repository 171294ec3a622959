import json
from pathlib import Path

import pandas as pd
import pytest

import tracking

FIXTURE = Path(__file__).parents[1] / "fixtures" / "backtest-v1"


@pytest.mark.parametrize("dated", [True, False])
def test_a_saved_result_opens_whole_and_its_text_stays_text(small, tmp_path, dated):
    odd = ["=1+1", "NA", "007", "@x", "<b>", "'=q"]
    returns = small.returns.iloc[:, 10:16].set_axis(odd, axis=1)
    returns = returns.assign(IDX=returns.mean(axis=1))
    market = tracking.load(returns if dated else returns.reset_index(drop=True), "IDX", periods_per_year=252)
    result = tracking.backtest(market, ["msp", "lla"], 6)
    result.save(tmp_path)
    assert "'=1+1" in set(pd.read_csv(tmp_path / "weights.csv")["ticker"])
    opened = tracking.Backtest.open(tmp_path)
    for table in ("periods", "weights", "summary", "returns"):
        pd.testing.assert_frame_equal(getattr(opened, table), getattr(result, table), check_exact=True)
    assert repr(opened) == repr(result)


def test_exports_show_the_cash_and_that_the_data_is_simulated(small, tmp_path):
    tracking.backtest(small, "lla", 10).save(tmp_path)
    for path in tmp_path.glob("*.csv"):
        assert pd.read_csv(path)["simulated"].all()
    groups = pd.read_csv(tmp_path / "weights.csv").groupby("period")
    assert (groups["weight"].sum() + groups["cash"].first()).tolist() == pytest.approx([1] * 6)


def test_a_version_1_result_opens(tmp_path):
    opened = tracking.Backtest.open(FIXTURE)
    assert opened.holdings("msp-steady", 2).shape == (4, 7)
    opened.save(tmp_path)
    for path in FIXTURE.iterdir():
        assert (tmp_path / path.name).read_text("utf-8") == path.read_text("utf-8")


def test_a_later_format_or_a_missing_folder_is_refused(tmp_path):
    with pytest.raises(tracking.InputError, match="does not hold a saved backtest"):
        tracking.Backtest.open(tmp_path)
    (tmp_path / "settings.json").write_text(json.dumps({"format": 99}), "utf-8")
    with pytest.raises(tracking.InputError, match="later release"):
        tracking.Backtest.open(tmp_path)


def test_windows_line_endings_are_no_change_but_an_edit_is(tmp_path):
    tracking.Backtest.open(FIXTURE).save(tmp_path)
    text = (path := tmp_path / "periods.csv").read_text("utf-8")
    path.write_text(text, "utf-8-sig", newline="\r\n")
    assert tracking.Backtest.open(tmp_path).periods.equals(tracking.Backtest.open(FIXTURE).periods)
    path.write_text(text.replace("2021-02-02", "02/02/2021"), "utf-8")
    with pytest.raises(tracking.InputError, match=r"periods\.csv has changed"):
        tracking.Backtest.open(tmp_path)
