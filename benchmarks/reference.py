"""The real market data that the figures are measured on. None of it ships with the project."""

import hashlib
import os
import urllib.request
import warnings
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

import tracking
from tracking.common.places import cache_folder
from tracking.outputs.files import write_file

# From Daniel Palomar's R package pob (GPL-3).
_URL = (
    "https://raw.githubusercontent.com/dppalomar/pob/e64738212cbb3885e39d28e0ba249bceaa90ddf0/"
    "data/SP500_2015to2020.RData"
)
_SHA256 = "8a7e302bd14e2d27e32244e1a05233eeec6e6b67ef4873d824c1dde2554727d8"

HELD_OUT = "With delisted, 2013-18"  # no constant of the risk model or of the search was tuned on it

# Used where the folder has them: a name, a file pattern, the index's column and the periods in a year.
_OTHERS = (
    ("SPY 2010-14", "spy_2010_2014_prices.csv", "SPY", None),
    (HELD_OUT, "sp500_2013_2018_with_delisted.csv", "SP500", None),
    ("FTSE 100", "orlib_ftse*_weekly.csv", "Index", 52),
    ("Nikkei 225", "orlib_nikkei*_weekly.csv", "Index", 52),
    ("Hang Seng", "orlib_hang*_weekly.csv", "Index", 52),
)


@cache
def sp500() -> tracking.Market:
    if folder := os.environ.get("TRACKING_TEST_DATA"):
        return tracking.load(Path(folder, "sp500_2015_2020_prices.csv"), "SP500")
    path = cache_folder() / "benchmarks" / "SP500_2015to2020.RData"
    if not path.exists():
        try:
            with urllib.request.urlopen(_URL, timeout=30) as reply:
                content = reply.read()
        except OSError as error:
            raise SystemExit(f"Cannot download {_URL} ({error}). Save it as {path}, and run this again.") from None
        write_file(path, _verified(content, _URL))
    return tracking.load(published_prices(path), "SP500")


def published_prices(path: Path) -> pd.DataFrame:
    import rdata

    def table(values: Any, attributes: Any) -> pd.DataFrame:
        dates = pd.to_datetime(attributes["index"], unit="s")
        return pd.DataFrame(getattr(values, "values", values), dates, attributes["dimnames"][1])

    _verified(path.read_bytes(), str(path))
    with warnings.catch_warnings(action="ignore"):
        (parts,) = rdata.read_rda(path, constructor_dict={"xts": table}).values()
    return parts["stocks"].assign(SP500=parts["index"].iloc[:, 0])


def optional(name: str) -> Path | None:
    """A file of the reference data, if the folder has it."""
    path = Path(os.environ.get("TRACKING_TEST_DATA", ""), name)
    if not path.is_file():
        print(f"What needs {name} is left out: TRACKING_TEST_DATA lacks it (see docs/benchmarks.md).")
        return None
    return path


@cache
def sp500_with_weights() -> tracking.Market:
    return sp500().with_sectors(fund=optional("sp500_2015_2020_weights.csv"))


@cache
def daily_markets() -> dict[str, tracking.Market]:
    """The true weights are used wherever they cover the dates."""
    found = {"S&P 500 2015-20": sp500_with_weights()}
    for name, file, index, fund in (
        ("The same, true closes", "sp500_2015_2020_closes.parquet", "SP500", optional("sp500_2015_2020_weights.csv")),
        ("SPY 2010-14", "spy_2010_2014_prices.csv", "SPY", None),
        (HELD_OUT, "sp500_2013_2018_with_delisted.csv", "SP500", None),
    ):
        if path := optional(file):
            found[name] = tracking.load(path, index, fund=fund)
    return found


def markets() -> dict[str, tracking.Market]:
    found = {"S&P 500 2015-20": sp500()}
    folder = os.environ.get("TRACKING_TEST_DATA")
    for name, pattern, index, per_year in _OTHERS:
        if path := next(Path(folder).glob(pattern), None) if folder else None:
            found[name] = tracking.load(path, index, periods_per_year=per_year)
        else:
            print(f"{name} is left out: TRACKING_TEST_DATA has no {pattern} (see docs/benchmarks.md).")
    return found


def _verified(content: bytes, source: str) -> bytes:
    if hashlib.sha256(content).hexdigest() != _SHA256:
        raise SystemExit(f"{source} is not the published file: its SHA-256 differs. Download it again.")
    return content
