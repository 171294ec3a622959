import json
from pathlib import Path

import pandas as pd
import pytest

import tracking
from tracking.cli.app import main
from tracking.portfolio.rules_file import open_rules, read_rules, rules_text

ROOT = Path(__file__).parents[2]
FIRST_FORMAT = ROOT / "tests" / "fixtures" / "rules-v1.json"
BUILD = ["build", "--data", ROOT / "data/prices.csv", "--index", "SIMINDEX", "--holdings", ROOT / "data/holdings.csv"]


def edited(**changes):
    return json.dumps(json.loads(FIRST_FORMAT.read_text("utf-8")) | changes).encode()


def run(*arguments):
    with pytest.raises(SystemExit) as stop:
        main([str(each) for each in arguments])
    return stop.value.code


def test_the_first_format_opens_whole():
    stored = json.loads(FIRST_FORMAT.read_text("utf-8"))
    rules = open_rules(FIRST_FORMAT)
    assert rules == {name: value for name, value in stored.items() if name not in ("kind", "format")}
    assert read_rules("again", rules_text(rules).encode()) == rules


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_an_editors_encoding_changes_nothing(encoding):
    text = rules_text({"exclude": ["NESTLÉ"]}).replace("\n", "\r\n")
    assert read_rules("mine.json", text.encode(encoding)) == {"exclude": ["NESTLÉ"]}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (edited(format=2), "later release"),
        (edited(max_wieght=0.1), "Did you mean max_weight"),
        (edited(max_weight=8), "0.08 is 8%"),
        (edited(exclude="SIM002"), "Use a list"),
        (edited(taxes="no"), "true or false"),
        (edited(method="magic"), "no method"),
        (edited()[:-1] + b', "fee": 1}', "fee twice"),
        (edited()[:-9], "not valid JSON"),
        (b"ticker,shares\nA,1\n", "not a file of rules"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(content, message):
    with pytest.raises(tracking.InputError, match=f"mine.json cannot be used.*{message}"):
        read_rules("mine.json", content)


def test_saved_rules_give_the_same_orders_and_flags_outrank_them(tmp_path):
    flags = ["--stocks", "8", "--max-weight", "0.2", "--exclude", "SIM002,SIM003", "--fractional", "--long-rate", "0.1"]
    assert run(*BUILD, *flags, "--deposit", "5,000", "--save-rules", tmp_path / "r.json", "--out", tmp_path / "a") == 0
    assert run(*BUILD, "--rules", tmp_path / "r.json", "--deposit", "5000", "--out", tmp_path / "b") == 0
    assert (tmp_path / "a/orders.csv").read_text("utf-8") == (tmp_path / "b/orders.csv").read_text("utf-8")
    assert "deposit" not in (tmp_path / "r.json").read_text("utf-8")

    assert run(*BUILD, "--stocks", "6", "--rules", tmp_path / "r.json", "--out", tmp_path / "c") == 0
    assert len((tmp_path / "c/weights.csv").read_text("utf-8").splitlines()) == 1 + 6

    assert run(*BUILD, "--rules", tmp_path / "r.json", "--no-taxes", "--whole-shares", "--out", tmp_path / "d") == 0
    with_rules, without = (pd.read_csv(tmp_path / folder / "orders.csv") for folder in "bd")
    assert "lots" in with_rules and (with_rules["shares"] % 1).any()
    assert "lots" not in without and not (without["shares"] % 1).any()


def test_rules_are_not_saved_over_another_file(tmp_path):
    (tmp_path / "notes.json").write_text("{}", "utf-8")
    assert run(*BUILD, "--save-rules", tmp_path / "notes.json") == 2
    assert (tmp_path / "notes.json").read_text("utf-8") == "{}"


def test_a_decimal_comma_is_not_taken_for_thousands():
    assert run(*BUILD, "--deposit", "1,50") == 2
