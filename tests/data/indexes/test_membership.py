import pandas as pd

from tracking.data.indexes.membership import shipped


def members(day):
    row = shipped().on(pd.DatetimeIndex([day])).iloc[0]
    return set(row.index[row])


def test_there_are_about_500_members_on_every_day_since_2011():
    counts = shipped().on(pd.bdate_range("2011-01-03", shipped().as_of)).sum(axis=1)
    assert counts.between(494, 509).all()
    assert counts["2016":].between(500, 509).all()


def test_the_known_faults_of_the_source_are_corrected():
    assert {"D", "SRE", "TROW", "WRK", "FOXA (to 2019)", "DOW (to 2017)", "BRK-B", "AN"} <= members("2016-01-04")
    assert not {"FOXA", "DOW", "SNDK", "HWM", "TSLA"} & members("2016-01-04")
    assert {"ARNC", "HWM", "AA"} & members("2018-01-02") == {"HWM"}


def test_a_reused_symbol_is_never_asked_for_on_the_old_companys_behalf():
    spells = shipped().spells.set_index("ticker")
    assert spells.loc[["Q (to 2011)", "SNDK (to 2016)", "CEG (to 2012)", "DELL (to 2013)"], "symbol"].isna().all()


def test_the_entry_day_is_a_member_day_and_the_exit_day_is_not():
    assert members("2020-12-21") - members("2020-12-18") == {"TSLA"}
    assert members("2020-12-18") - members("2020-12-21") == {"AIV"}
