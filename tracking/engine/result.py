"""The result of a backtest, and its files."""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from tracking.engine.text import describe, summary_text, verdict
from tracking.errors import InputError
from tracking.files import PathLike, csv_text, unguard, write_files

FORMAT = 1
_TABLES = ("periods", "weights", "summary", "returns", "index_sectors")
_TEXT = ("method", "ticker", "name", "sector")


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """What `backtest` returns. docs/reference.md lists the columns."""

    periods: pd.DataFrame  # a row per method and period
    weights: pd.DataFrame  # a row per holding: method, period, ticker, weight
    summary: pd.DataFrame  # a row per method
    returns: pd.DataFrame  # a row per test day: the index's return and each method's, after costs
    index_sectors: pd.DataFrame  # period, sector, weight; empty if no sectors are known
    stocks: pd.DataFrame  # name and sector by ticker, where known
    settings: dict[str, Any]
    warnings: tuple[str, ...]

    @property
    def verdict(self) -> str:
        """Which method tracked best, at what turnover, and whether its lead is beyond noise."""
        return verdict(self.periods, self.summary)

    def holdings(self, method: str | None = None, period: int | None = None) -> pd.DataFrame:
        """`weights`, or a part of it, with name and sector where known, and in paper mode each period's cash."""
        table = self.weights.join(self.stocks, on="ticker")
        if not self.settings["traded"]:
            table["cash"] = 1 - table.groupby(["method", "period"])["weight"].transform("sum")
        if self.settings["simulated"]:
            table["simulated"] = True
        for column, wanted in (("method", method), ("period", period)):
            if wanted is not None:
                if not (table[column] == wanted).any():
                    known = table[column].unique().tolist()
                    choices = ", ".join(known) if column == "method" else f"1 to {max(known)}"
                    raise InputError(f"The result has no {column} {wanted!r}. Choose from {choices}.", column)
                table = table[table[column] == wanted]
        return table.reset_index(drop=True)

    def save(self, folder: PathLike) -> None:
        """Write a CSV file for each table, and settings.json."""
        write_files({Path(folder, name).expanduser(): text for name, text in self._files().items()})

    def _files(self) -> dict[str, str]:
        label = {"simulated": True} if self.settings["simulated"] else {}
        summary, returns = self.summary.reset_index(), self.returns.reset_index()
        tables = (self.periods, self.holdings(), summary, returns, self.index_sectors)
        files = {f"{name}.csv": csv_text(table.assign(**label)) for name, table in zip(_TABLES, tables, strict=True)}
        checksums = {name: _checksum(text) for name, text in files.items()}
        record = {"format": FORMAT, **self.settings, "warnings": self.warnings, "checksums": checksums}
        return files | {"settings.json": json.dumps(record, indent=2) + "\n"}

    @classmethod
    def open(cls, folder: PathLike) -> "Backtest":
        """Read what `save` wrote, in this release or any earlier one."""
        place = Path(folder).expanduser()
        try:
            settings = json.loads((place / "settings.json").read_bytes())
            if (version := settings.pop("format")) > FORMAT:
                raise ValueError(f"its format, {version}, is that of a later release")
            checksums = settings.pop("checksums")
            periods, weights, summary, returns, sectors = (_read(place / f"{name}.csv", checksums) for name in _TABLES)
            about = [column for column in ("name", "sector") if column in weights]
            return cls(
                periods=periods.assign(simulated=settings["simulated"]),
                weights=weights[["method", "period", "ticker", "weight"]],
                summary=summary.set_index("method"),
                returns=returns.set_index("date"),
                index_sectors=sectors,
                stocks=weights.drop_duplicates("ticker").set_index("ticker")[about],
                warnings=tuple(settings.pop("warnings")),
                settings=settings,
            )
        except InputError:
            raise
        except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
            raise InputError(f"{folder} does not hold a saved backtest ({error}). Check the folder.") from None

    def __repr__(self) -> str:
        warnings = (f"Warning: {warning}" for warning in self.warnings)
        return "\n\n".join([describe(self.settings, self.periods), summary_text(self.summary), self.verdict, *warnings])


def _checksum(text: str) -> str:
    return hashlib.sha256(text.replace("\r\n", "\n").encode()).hexdigest()


def _read(path: Path, checksums: dict[str, str]) -> pd.DataFrame:
    # A spreadsheet that saves the file again rounds its numbers and respells its dates.
    if _checksum(path.read_bytes().decode("utf-8-sig", "replace")) != checksums[path.name]:
        raise InputError(f"{path} has changed since it was saved. Restore it, or run the backtest again.")
    options = {"keep_default_na": False, "na_values": ""}
    table = pd.read_csv(path, dtype=dict.fromkeys(_TEXT, "str"), **options).drop(columns="simulated", errors="ignore")
    for column in table.select_dtypes("str"):
        table[column] = table[column].map(unguard, "ignore") if column in _TEXT else pd.to_datetime(table[column])
    return table
