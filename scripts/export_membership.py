"""Rebuild the S&P 500 membership table that ships with the package.

    uv run --with index-constitution==1.0.1 scripts/export_membership.py

The source stores pickles that only one pandas version loads, so the package ships this CSV instead.
"""

from importlib.metadata import distribution
from pathlib import Path

import index_constitution
import pandas as pd

from tracking.files import write_files

FOLDER = Path(__file__).parents[1] / "tracking" / "data" / "indexes"
FIRST_DAY = pd.Timestamp("2000-01-03")  # earlier entry dates in the source are mostly placeholders

# Each of these symbols now belongs to another company, whose prices Yahoo would hand over for the old member.
# The first six have both companies in the source. The rest are model-labelled, and not checked against Yahoo.
REUSED = ("Q", "SNDK", "CEG", "DOW", "DELL", "AN", "T", "BBBY", "EP", "CPWR", "SUN")


def corrected(table: pd.DataFrame) -> pd.DataFrame:
    def day(symbol: str, column: str) -> pd.Timestamp:
        return table.loc[table["symbol"] == symbol, column].iloc[0]

    table.loc[table["symbol"].isin(["D", "SRE", "TROW"]), "joined"] = FIRST_DAY  # members since the 1990s
    # Alcoa became Arconic, which became Howmet: one company, listed twice over.
    table.loc[table["symbol"] == "HWM", "joined"] = day("AA", "left")
    table = table[table["symbol"] != "ARNC"]
    missing = [
        ("WRK", "WestRock", pd.Timestamp("2015-07-02"), day("SW", "joined")),
        ("FOXA", "Twenty-First Century Fox (Class A)", pd.Timestamp("2004-12-20"), day("FOXA", "joined")),
        ("FOX", "Twenty-First Century Fox (Class B)", pd.Timestamp("2015-09-21"), day("FOX", "joined")),
    ]
    table = pd.concat([table, pd.DataFrame(missing, columns=table.columns)], ignore_index=True)

    table = table[~(table["left"] <= table["joined"].clip(lower=FIRST_DAY))]
    retired = table["symbol"].isin([*REUSED, "FOX", "FOXA"]) & table["left"].notna() & (table["name"] != "AutoNation")
    symbols = table["symbol"].str.replace(".", "-")
    return table.assign(
        ticker=symbols.mask(retired, symbols + " (to " + table["left"].dt.strftime("%Y") + ")"),
        symbol=symbols.mask(retired),
        joined=table["joined"].clip(lower=FIRST_DAY),
    )[["ticker", "symbol", "name", "joined", "left"]].sort_values(["ticker", "joined"])


def main() -> None:
    source = index_constitution.history("sp500").rename(columns={"opt-in": "joined", "opt-out": "left"})
    package = distribution("index-constitution")
    as_of = source[["joined", "left"]].max().max().date()
    notice = (
        f"membership.csv is a corrected export of the S&P 500 history in index-constitution {package.version}\n"
        "(https://github.com/unliftedq/index-constitution), which draws on Wikipedia. Its licence follows.\n\n"
        f"{package.read_text('licenses/LICENSE')}"
    )
    table = f"# as of {as_of}\n" + corrected(source).to_csv(index=False, lineterminator="\n")
    write_files({FOLDER / "sp500.csv": table, FOLDER / "NOTICE": notice})


if __name__ == "__main__":
    main()
