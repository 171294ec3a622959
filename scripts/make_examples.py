"""Rebuild the simulated example files in data/:  python scripts/make_examples.py"""

from pathlib import Path

import pandas as pd

import tracking
from tracking.outputs.files import write_file

FOLDER = Path(__file__).parents[1] / "data"


def main() -> None:
    market = tracking.sample_market(seed=7, n_stocks=60, n_days=300)
    assert market.prices is not None
    level = 1000 * (1 + market.index_returns).cumprod().reindex(market.prices.index, fill_value=1.0)
    prices = pd.concat([level, market.prices], axis=1).round(2)
    weekly = prices.iloc[4::5, :21].pct_change().iloc[1:].map("{:.2%}".format, na_action="ignore")
    listed = prices.columns[1:][prices.iloc[-1, 1:].notna()]
    tables = {
        "prices.csv": prices,
        "weekly_returns_long.csv": weekly.rename_axis(columns="ticker").stack().dropna().rename("return"),
        "sectors.csv": pd.DataFrame({"name": market.names, "sector": market.sectors}),
        "holdings.csv": pd.Series(range(40, 160, 10), listed[:12].rename("ticker"), name="shares"),
    }
    tables |= _brokers_files(prices[listed], market.names)
    for name, table in tables.items():
        write_file(FOLDER / name, table.to_csv(lineterminator="\n"))


def _brokers_files(prices: pd.DataFrame, names: pd.Series) -> dict[str, pd.DataFrame]:
    """Positions and open lots: mostly winners, one loser, an ETF and cash."""
    growth = (prices.iloc[-1] / prices.iloc[0]).dropna()
    held = sorted([*growth.nlargest(13).index, *growth.nsmallest(1).index])
    costs = prices[held].iloc[[10, 150]].T.stack().rename("Cost Per Share").rename_axis(["Symbol", "Date Acquired"])
    lots = costs.reset_index("Date Acquired").assign(Quantity=(4_000 // costs).astype(int).to_numpy())
    shares = lots.groupby("Symbol")["Quantity"].sum()
    stocks = pd.DataFrame({"Description": names[held], "Quantity": shares, "Last Price": prices[held].iloc[-1]})
    stocks["Security Type"] = "Equity"
    stocks.loc["SIMETF"] = ["Simulated Index ETF", 40, 250.0, "ETF"]
    stocks["Market Value"] = stocks["Quantity"] * stocks["Last Price"]
    stocks.loc["Cash", ["Security Type", "Market Value"]] = ["Cash", 2_500.0]
    money = {column: stocks[column].map("${:,.2f}".format, "ignore") for column in ("Last Price", "Market Value")}
    positions = stocks.assign(**money).astype({"Quantity": "Int64"}).rename_axis("Symbol")
    return {"broker_positions.csv": positions, "broker_lots.csv": lots}


if __name__ == "__main__":
    main()
