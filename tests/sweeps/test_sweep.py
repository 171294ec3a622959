from dataclasses import replace

import pandas as pd
import pytest

import tracking
from tracking.cli.app import main
from tracking.sweeps import cells, sweep

GRID = {
    "methods": ["msp", "msp-steady"],
    "n_stocks": [6, 12, 100],
    "offsets": [0, 7],
    "cost_bps": [0, 20],
    "traded": True,
}


@pytest.fixture(scope="module")
def serial(small):
    return tracking.sweep(small, **GRID, jobs=1)


def test_each_row_is_a_backtest_and_a_failed_cell_does_not_stop_the_rest(small, serial):
    row = serial.set_index(["method", "n_stocks", "cost_bps", "offset"]).loc["msp-steady", 12, 20, 7]
    alone = tracking.backtest(small, "msp-steady", 12, start=small.returns.index[7], traded=True, cost_bps=20)
    assert row[list(cells.MEASURES)].tolist() == alone.summary.loc["msp-steady", list(cells.MEASURES)].tolist()
    assert (
        len(serial) == 24
        and (serial["error"].str.contains("at most 99|has only 92") == (serial["n_stocks"] == 100)).all()
    )
    assert (serial["test_te"].isna() == (serial["n_stocks"] == 100)).all()


def test_processes_give_the_same_table_and_leave_nothing_in_the_cache(small, serial, cache_dir):
    pd.testing.assert_frame_equal(tracking.sweep(small, **GRID, jobs=2), serial, check_exact=True)
    assert not list((cache_dir / "sweeps").iterdir())


@pytest.mark.parametrize("keep", [True, False])
def test_an_interrupted_sweep_resumes_but_never_with_other_data(small, serial, tmp_path, monkeypatch, keep):
    def interrupt(done, total):
        if done == 5:
            raise KeyboardInterrupt

    options, ran = GRID | {"jobs": 1, "out": tmp_path if keep else None}, []
    with pytest.raises(KeyboardInterrupt):
        tracking.sweep(small, **options, progress=interrupt)
    next(tmp_path.rglob("*.json")).write_text("{", "utf-8")
    monkeypatch.setattr(sweep, "run_cell", lambda *given: ran.append(1) or cells.run_cell(*given))
    tracking.sweep(replace(small, index_returns=small.index_returns * 1.01), **options)
    assert len(ran) == 24
    pd.testing.assert_frame_equal(tracking.sweep(small, **options), serial, check_exact=True)
    assert len(ran) == 24 + 20


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"n_stocks": []}, "lists no values"),
        ({"offsets": [-1]}, "whole number"),
        ({"train": [500]}, "Every cell failed. Too few days"),
        ({"scheduler": "nonsense://"}, "Cannot reach a Dask scheduler"),
    ],
)
def test_bad_grids(small, options, words):
    with pytest.raises(tracking.InputError, match=words):
        tracking.sweep(small, **options, jobs=1)


def test_the_command_writes_the_table_and_its_charts(tmp_path):
    with pytest.raises(SystemExit, match="0"):
        main(
            ["sweep", "--end", "2021-08", "--methods", "msp", "--stocks", "5,20", "--jobs", "1", "--out", str(tmp_path)]
        )
    table = pd.read_csv(tmp_path / "sweep.csv")
    assert table["n_stocks"].tolist() == [5, 20] and table["test_te"].is_monotonic_decreasing
    assert "Tracking error by number of stocks" in (tmp_path / "sweep.html").read_text("utf-8")
    assert "This market is simulated" in tracking.report(table)


def test_test_periods_of_different_lengths_are_compared_on_the_pooled_error(small):
    table = tracking.sweep(small, "msp-steady", 8, test=[2, 40], traded=True, jobs=1)
    short = table.iloc[0]
    assert short["test_te"] < 0.9 * short["pooled_te"]
    page = tracking.report(table)
    assert f"<td>{short['pooled_te']:.2%}" in page and f"<td>{short['test_te']:.2%}" not in page and "too low" in page
