"""Rebuild the tables of index members that ship with the package.

    uv run --with index-constitution==1.0.1 scripts/export_membership.py

The source stores pickles that only one pandas version loads, so the package ships these CSV files instead.
Corrections marked model-labelled were checked against no other source.
"""

from dataclasses import dataclass, field
from importlib.metadata import distribution
from pathlib import Path

import index_constitution
import pandas as pd

from tracking.data.indexes.membership import FIRST_DAY
from tracking.outputs.files import write_file

FOLDER = Path(__file__).parents[1] / "tracking" / "data" / "indexes"


@dataclass(frozen=True)
class Corrections:
    """What is wrong with one of the source's tables, in the order in which it is put right."""

    source: str
    dropped: tuple[str, ...] = ()
    joined: dict[str, str] = field(default_factory=dict)  # the true first day
    missing: tuple[tuple[str, str, str, str], ...] = ()  # symbol, name, joined, left
    # Spells that ended in or before this year get no prices: Yahoo's under that symbol are another security's.
    reused: dict[str, int] = field(default_factory=dict)
    moved: dict[str, str] = field(default_factory=dict)  # the symbol under which Yahoo keeps the company's history


SP500 = Corrections(
    "sp500",
    dropped=("ARNC",),  # Alcoa became Arconic, which became Howmet: one company, listed twice over
    joined={
        "HWM": "2016-11-01",
        # These dates, and MWV's below, agree with github.com/fja05680/sp500.
        **dict.fromkeys(["D", "SRE", "TROW", "HUM", "FCX"], "2000-01-03"),
        "UAA": "2014-05-01",
    },
    missing=(
        ("MWV", "MeadWestvaco", "2000-01-03", "2015-07-02"),
        ("WRK", "WestRock", "2015-07-02", "2024-07-08"),
        ("FOXA", "Twenty-First Century Fox (Class A)", "2004-12-20", "2019-03-19"),
        ("FOX", "Twenty-First Century Fox (Class B)", "2015-09-21", "2019-03-19"),
    ),
    reused={
        # The source has both companies.
        **{"Q": 2011, "CEG": 2012, "DELL": 2013, "AGN": 2015, "SNDK": 2016, "DOW": 2017, "FOX": 2019, "FOXA": 2019},
        # Seen in a download from Yahoo in 2021.
        **{"MEE": 2011, "GR": 2012, "TIE": 2012, "BMC": 2013, "HNZ": 2013, "LSI": 2014, "COV": 2015, "CSC": 2015},
        **{"EMC": 2016, "GAS": 2016, "HOT": 2016, "POM": 2016, "DD": 2017, "HAR": 2017, "COL": 2018},
        # Model-labelled.
        **{"T": 2005, "CPWR": 2011, "EP": 2012, "SUN": 2012, "BBBY": 2017},
    },
    moved={"BHI": "BKR", "DWDP": "DD", "EQR": "VMRK"},
)

# Model-labelled. Where the source missed an entry, it dates the member from its own first day.
NASDAQ100 = Corrections(
    "nasdaq100",
    dropped=("NDOI", "TCFCA", "TCFCB", "NWSA"),  # Endo twice over; and Fox, which is restated below
    joined={"MDLZ": "2012-07-23", "TCOM": "2015-12-21", "WTW": "2018-12-24", "FOX": "2019-03-19"},
    missing=(
        ("TCOM", "Trip.com", "2010-12-20", "2012-07-23"),
        ("FOXA", "Twenty-First Century Fox (Class A)", "2009-01-20", "2019-03-19"),
        ("FOX", "Twenty-First Century Fox (Class B)", "2014-12-22", "2019-03-19"),
    ),
    reused={
        **{"MNST": 2008, "BMC": 2013, "DELL": 2013, "GOLD": 2013, "LIFE": 2013},
        **{"BBBY": 2016, "SNDK": 2016, "FOX": 2019, "FOXA": 2019},
    },
    moved={"AEOS": "AEO", "MYL": "VTRS", "NLOK": "GEN", "RIMM": "BB", "UAUA": "UAL"},
)

# Model-labelled, but for DuPont's, which are as in the S&P 500.
DOW = Corrections(
    "dow30",
    reused={"T": 2004, "GM": 2009, "DD": 2017},
    moved={"ALD": "HON", "DWDP": "DD", "HWP": "HPQ", "KFT": "MDLZ", "PM": "MO", "SBC": "T", "UTX": "RTX", "XON": "XOM"},
)

INDEXES = {"sp500": SP500, "nasdaq100": NASDAQ100, "dow": DOW}


def source_table(fixes: Corrections) -> pd.DataFrame:
    return index_constitution.history(fixes.source).rename(columns={"opt-in": "joined", "opt-out": "left"})


def corrected(fixes: Corrections) -> pd.DataFrame:
    table = source_table(fixes)
    table = table[~table["symbol"].isin(fixes.dropped)]
    for symbol, day in fixes.joined.items():
        table.loc[table["symbol"] == symbol, "joined"] = pd.Timestamp(day)
    missing = [(symbol, name, pd.Timestamp(joined), pd.Timestamp(left)) for symbol, name, joined, left in fixes.missing]
    table = pd.DataFrame([*table.itertuples(index=False), *missing], columns=table.columns)
    table["joined"] = table["joined"].clip(lower=FIRST_DAY)
    table = table[~(table["left"] <= table["joined"])]

    last_year = table["symbol"].map(fixes.reused)
    retired = table["left"].dt.year <= last_year
    symbols = table["symbol"].str.replace(".", "-")
    labels = symbols + last_year.map(" (to {:.0f})".format)
    symbols = symbols.replace(fixes.moved)
    table = table.assign(ticker=symbols.mask(retired, labels), symbol=symbols.mask(retired))
    return unbroken(table.sort_values(["ticker", "joined"]))


def unbroken(table: pd.DataFrame) -> pd.DataFrame:
    """One row for spells that follow without a gap, as they do when a member changes its name."""
    before = table.shift()
    continues = (table["ticker"] == before["ticker"]) & (table["joined"] == before["left"])
    spells = table.groupby((~continues).cumsum())
    table = table.assign(joined=spells["joined"].transform("first"))
    return table.drop_duplicates(["ticker", "joined"], keep="last")[["ticker", "symbol", "name", "joined", "left"]]


def last_change(fixes: Corrections) -> pd.Timestamp:
    return source_table(fixes)[["joined", "left"]].max().max()


def main() -> None:
    package = distribution("index-constitution")
    notice = (
        f"The CSV files here are corrected exports of the histories in index-constitution {package.version}\n"
        "(https://github.com/unliftedq/index-constitution), which draws on Wikipedia. Its licence follows.\n\n"
        f"{package.read_text('licenses/LICENSE')}"
    )
    contents = {FOLDER / "NOTICE": notice}
    for name, fixes in INDEXES.items():
        as_of = max(last_change(fixes), last_change(SP500))  # the Dow goes years without a change
        table = corrected(fixes).to_csv(index=False, lineterminator="\n")
        contents[FOLDER / f"{name}.csv"] = f"# as of {as_of.date()}\n{table}"
    for path, content in contents.items():
        write_file(path, content)


if __name__ == "__main__":
    main()
