import pandas as pd
import pytest

from tracking import InputError
from tracking.data.indexes.membership import shipped


def members(day, index="sp500"):
    row = shipped(index).on(pd.DatetimeIndex([day])).iloc[0]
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


def test_a_company_is_listed_under_the_symbol_that_has_its_history():
    assert {"BKR", "VMRK", "MWV", "HUM", "FCX", "DD (to 2017)", "HAR (to 2017)"} <= members("2011-01-03")
    assert not {"BHI", "EQR", "UAA", "DD", "HAR"} & members("2011-01-03")
    assert {"DD", "DWDP"} & members("2018-01-02") == {"DD"}
    assert shipped().renames == {"EQR": "VMRK"}


@pytest.mark.parametrize(("index", "fewest", "most"), [("dow", 30, 30), ("nasdaq100", 100, 109)])
def test_the_other_indexes_have_their_number_of_members_on_every_day(index, fewest, most):
    table = shipped(index)
    counts = table.on(pd.bdate_range(table.reliable_from, table.as_of)).sum(axis=1)
    assert counts.between(fewest, most).all()


def test_the_dow_changed_three_members_in_august_2020():
    before, after = members("2020-08-28", "dow"), members("2020-08-31", "dow")
    assert (before - after, after - before) == ({"XOM", "PFE", "RTX"}, {"CRM", "AMGN", "HON"})


@pytest.mark.parametrize("index", ["sp500", "nasdaq100", "dow"])
def test_no_ticker_is_a_member_twice_at_once(index):
    spells = shipped(index).spells
    following = spells.groupby("ticker")["joined"].shift(-1).dropna()
    assert (spells.loc[following.index, "left"] <= following).all()


def test_an_unknown_index_is_refused():
    with pytest.raises(InputError, match="sp500, nasdaq100, dow"):
        shipped("ftse")


# The fund's spelling and ours, for companies that have changed symbol or that shared one.
FUND_SPELLING = """ABC:COR ACT:AGN ANTM:ELV ARNC:HWM BK:BNY BLL:BALL CBOLD:CB CBS:SKYD COG:CTRA DDOLD:DD DLPH:APTV
    EQR:VMRK FB:META FLT:CPAY GCI:TGNA JCIOLD:JCI KORS:CPRI LB:BBWI LUK:JEF MMC:MRSH MYL:VTRS NLOK:GEN PEAK:DOC PKI:RVTY
    Q:IQV RE:EG TSO:ANDV UAC-C:UA VIAC:SKYD WLTW:WTW"""


def test_the_table_agrees_with_a_funds_monthly_holdings(real_data):
    fund = pd.read_csv(real_data / "sp500_2015_2020_weights.csv", keep_default_na=False, parse_dates=["date"])
    spelling = dict(pair.split(":") for pair in FUND_SPELLING.split())
    fund["ticker"] = fund["ticker"].str.replace("/", "-").replace(spelling)
    fund.loc[(fund["ticker"] == "IR") & (fund["date"] < "2020-02"), "ticker"] = "TT"
    table = shipped().on(pd.DatetimeIndex(fund["date"].unique()))
    agreement = []
    for day, held in fund.groupby("date"):
        ours = {ticker.split(" (")[0] for ticker in table.columns[table.loc[day]]}
        found = held["ticker"].isin(ours)
        weight = held.loc[found, "weight"].sum() / held["weight"].sum()
        agreement.append((weight, (~found).sum(), len(ours - set(held["ticker"]))))
    weight, lacking, extra = pd.DataFrame(agreement).to_numpy().T
    assert len(weight) == 63
    assert weight.min() > 0.997
    assert max(lacking.max(), extra.max()) <= 3  # the fund trades at the close before a change takes effect
    print(
        weight.min(),
        weight.mean(),
        lacking.sum(),
        extra.sum(),
        lacking.max(),
        extra.max(),
        len(fund),
        ((lacking + extra) == 0).sum(),
    )
