"""What each budget of gains would buy today: tax paid now, against the tracking error to expect."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tracking.common import MOST_MONEY, Progress, reporting
from tracking.trading.snapshot import Snapshot
from tracking.trading.taxing import bill_of
from tracking.trading.track_record import TrackRecord

_SHARES = (0, 0.1, 0.25, 0.5, 0.75)  # The budgets are these shares of the gains that no limit would realise.


def tradeoff(snapshot: Snapshot, record: TrackRecord, amount: float, progress: Progress) -> pd.DataFrame:
    policy, ledger = snapshot.policy, snapshot.ledger
    assert policy.taxes is not None and ledger is not None
    taxes = policy.taxes

    def row(budget: float) -> dict[str, Any]:
        # With no budget at all, a withdrawal would be raised at the least tax. So no limit is a very large one.
        limited = replace(taxes, max_gains=MOST_MONEY if np.isnan(budget) else budget)
        result = snapshot.rebalance(amount, replace(policy, taxes=limited))
        bill = bill_of(result)
        return {
            "max_gains": budget,
            "gains": bill.gains.total,
            "tax": taxes.on(bill.gains.short, bill.gains.long),
            "n_stocks": np.count_nonzero(result.shares),
            "expected_te": record.forecaster(result)().expected,
            "tax_bill": bill.tax,
        }

    unlimited, so_far = row(np.nan), ledger.gains_in(snapshot.window.date.year)
    budgets = dict.fromkeys(round(max(so_far + share * unlimited["gains"], 0.0)) for share in _SHARES)
    rows: list[dict[str, Any]] = []
    with reporting(progress, "Budgets") as report:
        for budget in budgets if unlimited["gains"] > 0 else ():
            report(len(rows), len(budgets))
            rows.append(row(float(budget)))
    table = pd.DataFrame([*rows, unlimited])
    for tax in ("tax", "tax_bill"):
        table = table.sort_values([tax, "tax", "expected_te"], kind="stable")
        table = table[~(table["expected_te"] > table["expected_te"].cummin())]
    return table.reset_index(drop=True)
