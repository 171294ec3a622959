"""The result of a backtest, and its files."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from tracking.common import InputError, Notice, Warns, from_words
from tracking.outputs.files import PathLike, checksum, csv_text, read_text, unguard
from tracking.outputs.folder import Output
from tracking.outputs.transaction import recover

if TYPE_CHECKING:
    import plotly.graph_objects as go

# Format 2 adds the tables of tax. Format 3 adds the notices as data, and trades without tax.
# A result is written in the lowest format that holds all of it.
FORMAT = 3
TRADES = {
    "method": "str",
    "date": "datetime64[us]",
    "ticker": "str",
    "shares": "float64",
    "price": "float64",
    "acquired": "datetime64[us]",
}
_OPTIONAL = ("trades", "tax_by_year")
_TABLES = ("periods", "weights", "summary", "returns", "index_sectors")
FILE_NAMES = (*(f"{name}.csv" for name in _TABLES), "settings.json")
OPTIONAL_FILE_NAMES = tuple(f"{name}.csv" for name in _OPTIONAL)
_TEXT = ("method", "ticker", "name", "sector")


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Warns):
    """What `backtest` returns. docs/backtest-details.md lists the columns."""

    periods: pd.DataFrame  # a row per method and period
    weights: pd.DataFrame  # a row per holding: method, period, ticker, weight
    summary: pd.DataFrame  # a row per method
    returns: pd.DataFrame  # a row per test day: the index's return and each method's, after costs
    index_sectors: pd.DataFrame  # period, sector, weight; empty if no sectors are known
    stocks: pd.DataFrame  # name and sector by ticker, where known
    settings: dict[str, Any]
    notices: tuple[Notice, ...]
    sources: tuple[Path, ...] = ()  # the files that the data came from, which `save` never replaces
    # The trades are listed with taxes or a broker's terms, and the tax by year only with taxes.
    trades: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=list(TRADES)).astype(TRADES))
    tax_by_year: pd.DataFrame = field(default_factory=pd.DataFrame)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle of an earlier release has only the words of its notices, and may lack the later tables."""
        state.setdefault("notices", from_words(state.pop("warnings", ())))
        vars(self).update(vars(Backtest(**state)))

    @property
    def verdict(self) -> str:
        """Which method tracked best, at what turnover, and whether its lead is beyond noise."""
        from tracking.reports.backtest_text import verdict

        return verdict(self)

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
        """Write a CSV file for each table, and settings.json. Only an earlier backtest's files are replaced."""
        Output(Path(folder).expanduser(), "backtest", self.sources).save(files_of(self), outdates=OPTIONAL_FILE_NAMES)

    @classmethod
    def open(cls, folder: PathLike) -> "Backtest":
        """Read what `save` wrote, in this release or any earlier one."""
        place = Path(folder).expanduser()
        try:
            recover(place)
            settings = json.loads((place / "settings.json").read_bytes())
            version = settings.pop("format")
            if version > FORMAT:
                raise ValueError(f"its format, {version}, is that of a later release")
            checksums = settings.pop("checksums")
            periods, weights, summary, returns, sectors = (_read(place, name, checksums) for name in _TABLES)
            about = [column for column in ("name", "sector") if column in weights]
            optional = {name: _read(place, name, checksums) for name in _OPTIONAL if f"{name}.csv" in checksums}
            if optional:
                optional["trades"] = optional["trades"].astype(TRADES)
            notices = from_words(settings.pop("warnings"))
            if version >= 3:
                notices = tuple(
                    Notice(**each | {"tickers": tuple(each["tickers"])}) for each in settings.pop("notices")
                )
            return cls(
                periods=periods.assign(simulated=settings["simulated"]),
                weights=weights[["method", "period", "ticker", "weight"]],
                summary=summary.set_index("method"),
                returns=returns.set_index("date"),
                index_sectors=sectors,
                stocks=weights.drop_duplicates("ticker").set_index("ticker")[about],
                notices=notices,
                settings=settings,
                **optional,
            )
        except InputError:
            raise
        except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
            raise InputError(f"{folder} does not hold a saved backtest ({error}). Check the folder.") from None

    def plot(self) -> "go.Figure":
        """Each method's tracking error per period, and its growth against the index."""
        from tracking.reports.charts.plots import backtest_plot

        return backtest_plot(self)

    def _repr_html_(self) -> str:
        from tracking.reports.notebook import backtest_card

        return backtest_card(self)

    def __repr__(self) -> str:
        from tracking.reports.backtest_text import backtest_text

        return backtest_text(self)


def files_of(result: Backtest) -> dict[str, str]:
    """The text of each file of a saved backtest, by its name."""
    tables = {
        "periods": result.periods,
        "weights": result.holdings(),
        "summary": result.summary.reset_index(),
        "returns": result.returns.reset_index(),
        "index_sectors": result.index_sectors,
    }
    taxed, ordered = not result.tax_by_year.empty, "terms" in result.settings
    if taxed or ordered:
        tables["trades"] = result.trades
    if taxed:
        tables["tax_by_year"] = result.tax_by_year
    label = {"simulated": True} if result.settings["simulated"] else {}
    files = {f"{name}.csv": csv_text(table.assign(**label)) for name, table in tables.items()}
    checksums = {name: checksum(text) for name, text in files.items()}
    record = {"format": 2 if taxed else 1, **result.settings, "warnings": result.warnings, "checksums": checksums}
    if ordered or result.notices != from_words(result.warnings):
        record |= {"format": 3, "notices": [asdict(notice) for notice in result.notices]}
    return files | {"settings.json": json.dumps(record, indent=2) + "\n"}


def _read(folder: Path, name: str, checksums: dict[str, str]) -> pd.DataFrame:
    path = folder / f"{name}.csv"
    # A spreadsheet that saves the file again rounds its numbers and respells its dates.
    if checksum(read_text(path)) != checksums[path.name]:
        raise InputError(f"{path} has changed since it was saved. Restore it, or run the backtest again.")
    options = {"keep_default_na": False, "na_values": ""}
    table = pd.read_csv(path, dtype=dict.fromkeys(_TEXT, "str"), **options).drop(columns="simulated", errors="ignore")
    for column in table.select_dtypes("str"):
        table[column] = table[column].map(unguard, "ignore") if column in _TEXT else pd.to_datetime(table[column])
    return table
