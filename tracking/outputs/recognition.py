"""Recognising this product's output by its content, where a folder has no record of it."""

import csv
import json
import math
import re
from pathlib import Path

from tracking.outputs.files import checksum, read_text

_FOOTER = "<footer>Made with MSP Tracking"
_ORDERS = "ticker,action,shares,price,value,shares_after,weight_after,target_weight,price_date,"
_FOR_BROKERS = {
    "ibkr_basket.csv": "Action,Quantity,Symbol,SecType,Exchange,Currency,TimeInForce,OrderType",
    "ibkr_rebalance.csv": "DES,",
}
_FIRST_LINES = {
    "frontier.csv": "method,n_stocks,test_te,turnover,simulated,error,warnings",
    "sweep.csv": "method,n_stocks,train,test,cost_bps,offset,traded,periods,test_te,",
}
_COMPUTED_DIGITS = 12  # Nobody types a weight with this many digits.


def proves_its_origin(path: Path, command: str) -> bool:
    """Whether the file is one of our HTML pages, or matches a checksum in a saved backtest."""
    if path.suffix == ".html":
        return _FOOTER in read_text(path)
    return command == "backtest" and in_saved_backtest(path)


def in_saved_backtest(path: Path) -> bool:
    record = _json(path.with_name("settings.json"))
    checksums = record.get("checksums")
    if "format" not in record or not isinstance(checksums, dict):
        return False
    return path.name == "settings.json" or checksums.get(path.name) == checksum(read_text(path))


def looks_like_output(path: Path, command: str) -> bool:
    """Whether the file has the form in which that command writes it."""
    text = read_text(path)
    if command == "study":
        return _in_study(path)
    if command != "build":
        return path.name in _FIRST_LINES and text.startswith(_FIRST_LINES[path.name])
    for name, start in _FOR_BROKERS.items():
        if path.name.endswith(name):
            orders = path.with_name(path.name.replace(name, "orders.csv"))
            return text.startswith(start) and orders.is_file() and looks_like_output(orders, command)
    return text.startswith(_ORDERS) if path.name.endswith("orders.csv") else _holds_computed_weights(text)


def _in_study(path: Path) -> bool:
    if not {"runs", "seed", "scenarios"} <= set(_json(path.with_name("study.json"))):
        return False
    page = path.with_name(path.stem.removesuffix("_runs") + ".html")
    return path.name == "study.json" or (page.is_file() and _FOOTER in read_text(page))


def _holds_computed_weights(text: str) -> bool:
    """Users have files of tickers and weights too. Ours are in falling order, unrounded, and sum to exactly 1."""
    if not re.match(r"ticker,weight(,name)?(,sector)?(,simulated)?\r?\n", text):
        return False
    try:
        cells = [row["weight"] for row in csv.DictReader(text.splitlines())]
        weights = [float(cell) for cell in cells]
    except (ValueError, TypeError, csv.Error):
        return False
    unrounded = any(len(cell) > _COMPUTED_DIGITS for cell in cells)
    return unrounded and weights == sorted(weights, reverse=True) and math.isclose(sum(weights), 1)


def _json(path: Path) -> dict[str, object]:
    try:
        record = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return {}
    return record if isinstance(record, dict) else {}
