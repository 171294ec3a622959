"""One cell of a sweep: running it, and keeping its row so that an interrupted sweep can resume."""

import hashlib
import json
import threading
from contextlib import nullcontext
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tracking.common import InputError
from tracking.data.market import Market
from tracking.engine.backtest import result_of
from tracking.engine.walk import period_starts, require_data, walk
from tracking.outputs.files import write_file
from tracking.portfolio.methods import Method
from tracking.portfolio.policy import Policy

Row = dict[str, Any]

FORMAT = 1
MEASURES = (
    "test_te",
    "pooled_te",
    "train_te",
    "invested",
    "turnover",
    "annual_cost",
    "tracking_difference",
    "beta",
    "correlation",
    "relative_drawdown",
)

_one_at_a_time = threading.RLock()  # A Dask worker has several threads, and a user's code need not be thread-safe.


@dataclass(frozen=True)
class Cell:
    method: Method
    offset: int  # The days that are skipped at the start.
    settings: tuple[tuple[str, Any], ...]  # The rest of its policy. It is checked when the cell is run.


def run_cell(market: Market, cell: Cell, threads: int | None) -> Row:
    """The cell's figures, or its error. The other cells go on."""
    try:
        policy = Policy(method=cell.method, **dict(cell.settings))
        market = market.between(market.returns.index[min(cell.offset, len(market.returns) - 1)])
        require_data(market, policy, policy.test)
        with _one_at_a_time if cell.method.is_own else nullcontext():
            walked = walk(market, [policy], period_starts(market, policy), lambda done, total: None, threads=threads)
        result = result_of(market, [policy], walked)
    except MemoryError:  # This is the machine's fault, not the cell's.
        raise
    except Exception as error:
        return failed(error)
    figures = {name: float(result.summary[name].iloc[0]) for name in MEASURES}
    return {"periods": len(result.periods), **figures, "error": "", "warnings": "\n".join(result.warnings)}


def failed(error: BaseException) -> Row:
    reason = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    return {"periods": 0, **dict.fromkeys(MEASURES, np.nan), "error": reason, "warnings": ""}


class CellStore:
    """Finished cells, a file each. A name covers the data, the settings and the code, so no row is ever stale.

    No name can cover all that a user's code depends on, so its cells are not kept.
    """

    def __init__(self, folder: Path, market: Market) -> None:
        self.folder, self._stamp = folder, _fingerprint(market) + _code()

    def get(self, cell: Cell) -> Row | None:
        try:
            record = json.loads(self._path(cell).read_bytes())
            row = {name: record[name] for name in failed(ValueError())}
            return row if record["format"] == FORMAT else None
        except (OSError, ValueError, KeyError, TypeError):
            return None  # It is absent or damaged, so it is run again.

    def put(self, cell: Cell, row: Row) -> None:
        if not cell.method.is_own:
            write_file(self._path(cell), json.dumps({"format": FORMAT, "cell": repr(cell), **row}))

    def discard(self, cell: Cell) -> None:
        self._path(cell).unlink(missing_ok=True)

    def _path(self, cell: Cell) -> Path:
        return self.folder / f"{hashlib.sha256(f'{self._stamp}{cell}'.encode()).hexdigest()[:32]}.json"


def _fingerprint(market: Market) -> str:
    snapshots = market.fund.snapshots if market.fund else []
    fund = market.fund and (market.fund.name, market.fund.date, [date for date, _ in snapshots])
    digest = hashlib.sha256(repr((market.periods_per_year, market.findings, fund)).encode())
    tables = [market.returns, market.index_returns, market.members, market.sectors, market.names]
    for table in tables + [weights for _, weights in snapshots]:
        if isinstance(table, pd.DataFrame | pd.Series):
            digest.update(repr(list(getattr(table, "columns", []))).encode())
            digest.update(pd.util.hash_pandas_object(table).to_numpy().tobytes())
    return digest.hexdigest()


@cache
def _code() -> str:
    sources = sorted(Path(__file__).parents[1].rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()
