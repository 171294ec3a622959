"""Rebuild the simulated example files in data/:  uv run scripts/make_examples.py"""

from pathlib import Path

import pandas as pd

import tracking
from tracking.files import write_files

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
    write_files({FOLDER / name: table.to_csv(lineterminator="\n") for name, table in tables.items()})


if __name__ == "__main__":
    main()
