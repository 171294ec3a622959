import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import tracking
from tracking.cli.app import main
from tracking.outputs.files import written
from tracking.outputs.folder import RECORD, Output

ROOT = Path(__file__).parents[2]
FIXTURES = ROOT / "tests" / "fixtures"
DATA = ["--data", ROOT / "data" / "prices.csv", "--index", "SIMINDEX"]
HOLDINGS = ["--holdings", ROOT / "data" / "holdings.csv"]
OLD = {"a.csv": "old", "b.csv": "old", "gone.csv": "old"}
NEW = {"a.csv": "new", "b.csv": "new", "c.csv": "new"}


def run(*arguments):
    with pytest.raises(SystemExit) as stopped:
        main(list(map(str, arguments)))
    return stopped.value.code


def visible(folder):
    return {path.name: path.read_text("utf-8") for path in folder.iterdir() if not path.name.startswith(".")}


def test_an_input_is_never_replaced_and_no_work_is_done(tmp_path, capsys, monkeypatch):
    shutil.copy(ROOT / "data" / "prices.csv", tmp_path / "returns.csv")
    before = visible(tmp_path)
    monkeypatch.setattr(tracking, "load", None, raising=False)
    assert run("backtest", "--data", tmp_path / "returns.csv", "--index", "SIMINDEX", "--out", tmp_path) == 2
    assert "returns.csv is one of the inputs" in capsys.readouterr().err
    assert visible(tmp_path) == before


@pytest.mark.parametrize(
    ("command", "name"),
    [
        (["backtest", *DATA], "summary.csv"),
        (["backtest", *DATA], "report.html"),
        (["backtest", *DATA], "settings.json"),
        (["build", *DATA], "weights.csv"),
        (["build", *DATA, *HOLDINGS], "orders.csv"),
        (["frontier", *DATA], "frontier.csv"),
        (["sweep", *DATA], "sweep.html"),
        (["study"], "study.json"),
    ],
)
def test_a_users_file_in_the_folder_stops_every_command(tmp_path, capsys, command, name):
    (tmp_path / name).write_text("ticker,weight\nAAA,0.6\nBBB,0.4\n", "utf-8")
    assert run(*command, "--out", tmp_path) == 2
    out, err = capsys.readouterr()
    assert not out and f"{name} is not an earlier result" in err
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_save_spares_an_earlier_result_that_was_the_data(small, tmp_path):
    tracking.backtest(small, ["msp", "lla", "lasso"], 5).save(tmp_path)
    market = tracking.load(tmp_path / "returns.csv", "index")
    with pytest.raises(tracking.InputError, match="one of the inputs"):
        tracking.backtest(market, "msp", 2).save(tmp_path)


@pytest.mark.parametrize("recorded", [True, False])
def test_earlier_output_is_replaced_and_its_orders_do_not_outlive_it(tmp_path, recorded):
    assert run("build", *DATA, *HOLDINGS, "--out", tmp_path) == 0
    if not recorded:  # as the first release left it
        (tmp_path / RECORD).unlink()
    assert run("build", *DATA, "--stocks", 5, "--out", tmp_path) == 0
    assert not {"orders.csv", "ibkr_basket.csv"} & set(visible(tmp_path))
    assert len(visible(tmp_path)["weights.csv"].splitlines()) == 6


def test_an_edited_result_is_the_users_but_a_named_file_is_theirs_to_overwrite(tmp_path):
    assert run("build", *DATA, *HOLDINGS, "--out", tmp_path) == 0
    with (tmp_path / "orders.csv").open("a", encoding="utf-8") as file:
        file.write("sent on Monday\n")
    assert run("build", *DATA, *HOLDINGS, "--out", tmp_path) == 2
    (tmp_path / "mine.csv").write_text("notes", "utf-8")
    assert run("build", *DATA, "--out", tmp_path / "mine.csv") == 0
    assert visible(tmp_path)["mine.csv"].startswith("ticker,weight")


def test_a_first_release_backtest_gives_way_to_a_backtest_only(small, tmp_path, capsys):
    shutil.copytree(FIXTURES / "backtest-v1", tmp_path / "out")
    assert run("build", *DATA, "--out", tmp_path / "out") == 2
    assert "part of a saved backtest" in capsys.readouterr().err
    tracking.backtest(small, "lla", 5).save(tmp_path / "out")
    assert list(tracking.Backtest.open(tmp_path / "out").summary.index) == ["lla"]


def test_a_version_1_record_is_understood(tmp_path):
    shutil.copytree(FIXTURES / "folder-v1", tmp_path / "out")
    Output(tmp_path / "out", "build").save({"c.csv": "new"})
    assert visible(tmp_path / "out") == {"c.csv": "new"}


@pytest.mark.parametrize("moves", range(9))
def test_a_save_that_fails_at_any_step_changes_nothing(tmp_path, monkeypatch, moves):
    Output(tmp_path, "build").save(OLD)
    move, calls = os.replace, []

    def failing(*paths):
        calls.append(paths)
        if len(calls) == moves + 1:
            raise PermissionError(13, "open in another program")
        move(*paths)

    monkeypatch.setattr(os, "replace", failing)
    with pytest.raises(tracking.InputError, match="open in another program"):
        Output(tmp_path, "build").save(NEW)
    assert visible(tmp_path) == OLD and len(list(tmp_path.iterdir())) == len(OLD) + 1


def test_a_save_that_is_killed_at_any_step_mixes_nothing_and_is_cleared_up(tmp_path):
    folders = [tmp_path / str(moves) for moves in range(9)]
    for folder in folders:
        Output(folder, "build").save(OLD)
    script = f"""
import os, sys
from pathlib import Path
from tracking.outputs.folder import Output
move, left = os.replace, [int(Path(sys.argv[1]).name)]
def dying(*paths):
    left[0] -= 1
    move(*paths) if left[0] >= 0 else os._exit(9)
os.replace = dying
Output(Path(sys.argv[1]), "build").save({NEW!r})
"""
    for folder in folders[::2]:
        assert subprocess.run([sys.executable, "-c", script, folder], cwd=ROOT, check=False).returncode == 9
        assert len(set(visible(folder).values())) <= 1
        Output(folder, "build").require_free(NEW)
        assert visible(folder) == OLD
        Output(folder, "build").save(NEW)
        assert {path.name for path in folder.iterdir()} == {*NEW, RECORD}


def test_the_next_write_of_a_file_clears_what_a_killed_one_left(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", lambda *_: None)
        patch.setattr(Path, "unlink", lambda *_: None)
        written("first", tmp_path / "a.csv")
    assert [path.suffix for path in tmp_path.iterdir()] == [".part"]
    written("second", tmp_path / "a.csv")
    assert [path.name for path in tmp_path.iterdir()] == ["a.csv"]
