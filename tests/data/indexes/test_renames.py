import pandas as pd
import pytest

from tracking.data.indexes.membership import Membership

MARCH, APRIL, MAY = pd.to_datetime(["2021-03-01", "2021-04-01", "2021-05-03"])
SPELLS = pd.DataFrame(
    [
        ("AAA", "AAA", "Alpha", "2005-01-03", "2008-01-02"),
        ("AAA", "AAA", "Alpha", "2010-06-01", None),
        ("BBB", "BBB", "Beta", "2000-01-03", None),
        ("CCC", "CCC", "Gamma", "2000-01-03", None),
        ("OLD", "OLD", "Long gone", "2000-01-03", "2012-01-03"),
    ],
    columns=["ticker", "symbol", "name", "joined", "left"],
).astype({"joined": "datetime64[us]", "left": "datetime64[us]"})
KNOWN = Membership(SPELLS, MARCH)
ROSTER = {
    "AAA": ["Alpha", "Energy", "2010-06-01"],
    "BBB": ["Beta", "Utilities", "1957-03-04"],
    "CCC": ["Gamma", "Utilities", "1976-06-30"],
}
DAYS = pd.bdate_range("2004-01-01", MAY)


def roster(without, **joiners):
    staying = {symbol: row for symbol, row in ROSTER.items() if symbol not in without}
    return staying | {symbol: [name, "", added] for symbol, (name, added) in joiners.items()}


@pytest.mark.parametrize(
    ("old", "joiner"),
    [("AAA", ("New name", "2010-06-01")), ("AAA", ("Alpha", "")), ("BBB", ("New name", "1957-03-04"))],
)
def test_a_renamed_company_keeps_every_day_of_its_membership(old, joiner):
    after = KNOWN.updated(APRIL, roster([old], NEW=joiner))
    assert after.renames == {old: "NEW"}
    assert after.on(DAYS)["NEW"].tolist() == KNOWN.on(DAYS)[old].tolist()
    assert old not in {*after.spells["ticker"], *after.spells["symbol"]}


@pytest.mark.parametrize("added", ["2021-03-22", "2015-01-02", ""])
def test_a_replacement_is_no_rename(added):
    after = KNOWN.updated(APRIL, roster(["BBB"], NEW=("Other", added)))
    assert after.renames == {}
    assert after.on(DAYS).loc[MARCH, ["BBB", "NEW"]].tolist() == [True, False]


def test_two_leavers_that_fit_are_told_apart_only_by_an_earlier_roster():
    later = roster(["BBB", "CCC"], NEW=("Other", "1976-06-30"))
    assert KNOWN.updated(APRIL, later).renames == {}
    after = KNOWN.updated(MARCH, ROSTER).updated(APRIL, later)
    assert (after.renames, after.sectors["NEW"]) == ({"CCC": "NEW"}, "Utilities")


def test_renames_lead_to_the_present_symbol():
    once = KNOWN.updated(APRIL, roster(["AAA"], NEW=("Alpha", "2010-06-01")))
    assert once.updated(MAY, roster(["AAA"], LAST=("Alpha", "2010-06-01"))).renames == {"AAA": "LAST", "NEW": "LAST"}
    assert once.updated(MAY, ROSTER).renames == {"NEW": "AAA"}


def test_a_former_member_loses_its_symbol_to_the_company_that_takes_it():
    after = KNOWN.updated(APRIL, roster(["AAA"], OLD=("Alpha", "2010-06-01")))
    assert after.on(DAYS).loc["2009-01-05", ["OLD", "OLD (to 2012)"]].tolist() == [False, True]
    assert pd.isna(after.spells.set_index("ticker").loc["OLD (to 2012)", "symbol"])
