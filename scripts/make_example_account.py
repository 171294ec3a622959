"""Rebuild the made-up account on the historical market:  python -m scripts.make_example_account

Its two files have the layout of Vanguard's exports. The dashboard reads the copy in the package, and the docs the one
in data/.
"""

from pathlib import Path

import pandas as pd

import tracking
from tracking.accounts.sample import FILES, FILES_DAY
from tracking.outputs.files import write_file

FOLDERS = (FILES, Path(__file__).parents[1] / "data" / "account")
NUMBER = "00000000"
# None of these had a split or a spin-off after its first purchase, so each close is what a share cost that day.
PURCHASES = {
    "2015-03-16": "AAPL BA CVS DIS GILD HD JNJ JPM MSFT PG XOM",
    "2016-02-16": "AMZN BAC CSCO CVX FB GE INTC KO UNH VZ",
    "2016-11-15": "AAPL JNJ MCD MSFT PFE SLB WMT",
    "2017-09-15": "AMZN GE JPM XOM",
}
LOT_VALUE = 4_000
# The name, shares and price of each. The data has no funds, so these prices are made up.
FUNDS = {
    "BND": ("VANGUARD TOTAL BOND MARKET ETF", 250, 80.0),
    "VXUS": ("VANGUARD TOTAL INTL STOCK ETF", 200, 57.0),
    "VMFXX": ("VANGUARD FEDERAL MONEY MARKET FUND", 3_500, 1.0),
}


def open_lots(prices: pd.DataFrame, names: pd.Series) -> pd.DataFrame:
    rows = []
    for day, tickers in PURCHASES.items():
        for ticker in tickers.split():
            cost = prices.loc[day, ticker]
            shares = round(LOT_VALUE / cost)
            rows.append(
                {
                    "Account": NUMBER,
                    "Symbol/CUSIP": ticker,
                    "Description": names[ticker],
                    "Acquired date": f"{pd.Timestamp(day):%m/%d/%Y}",
                    "Cost basis method": "SpecID",
                    "Quantity": shares,
                    "Cost per share": cost,
                    "Total cost": shares * cost,
                    "Market value": shares * prices.loc[FILES_DAY, ticker],
                }
            )
    return pd.DataFrame(rows).sort_values("Symbol/CUSIP", kind="stable")


def positions(lots: pd.DataFrame, prices: pd.DataFrame, names: pd.Series) -> pd.DataFrame:
    held = lots.groupby("Symbol/CUSIP")["Quantity"].sum()
    stocks = {ticker: (names[ticker], shares, prices.loc[FILES_DAY, ticker]) for ticker, shares in held.items()}
    rows = [
        (NUMBER, name, ticker, shares, price, shares * price)
        for ticker, (name, shares, price) in (stocks | FUNDS).items()
    ]
    return pd.DataFrame(
        rows, columns=["Account Number", "Investment Name", "Symbol", "Shares", "Share Price", "Total Value"]
    )


def main() -> None:
    market = tracking.historical_market()
    lots = open_lots(market.prices, market.names)
    tables = {"positions.csv": positions(lots, market.prices, market.names), "lots.csv": lots}
    for folder in FOLDERS:
        folder.mkdir(exist_ok=True)
        for name, table in tables.items():
            write_file(folder / name, table.to_csv(index=False, float_format="%.2f", lineterminator="\n"))


if __name__ == "__main__":
    main()
