"""The result of a backtest, and its files."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from tracking.files import PathLike, csv_text, write_files


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    periods: pd.DataFrame
    weights: pd.DataFrame
    summary: pd.DataFrame
    returns: pd.DataFrame
    settings: dict[str, Any]
    warnings: tuple[str, ...]

    def holdings(self, method: str, period: int) -> pd.DataFrame:
        table = self.weights.query("method == @method and period == @period")
        return table.assign(cash=1 - table["weight"].sum())

    def save(self, folder: PathLike) -> None:
        tables = {"periods": self.periods, "weights": self.weights, "summary": self.summary.reset_index()}
        files = {Path(folder, f"{name}.csv"): csv_text(table) for name, table in tables.items()}
        write_files(files | {Path(folder, "settings.json"): json.dumps(self.settings, indent=2)})
