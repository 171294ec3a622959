"""Rows of one table that may say the same thing twice."""

import re
from collections import Counter

import pandas as pd

from tracking.accounts.brokers.records import Holding, Notes
from tracking.accounts.brokers.rows import Row
from tracking.accounts.brokers.securities import CASH
from tracking.common import CENT, some

_BALANCE = re.compile(r"(?i)(?:total )?cash(?: balance| (?:&|and) .*)?:?")
_VIEW_OF_BALANCE = re.compile(r"(?i)(?:settled|available|free|net)[ _]cash\b.*|cash[ _(,]+(?:settled|available)\b.*")


def without_restated_cash(holdings: list[Holding], source: str, notes: Notes) -> list[Holding]:
    """Without each row such as Settled cash that is a part of the balance, or only repeats the other cash."""
    kept = list(holdings)
    cash = [holding for holding in holdings if holding.kind == CASH]
    for view in reversed([holding for holding in cash if _VIEW_OF_BALANCE.fullmatch(holding.label)]):
        others = [
            each
            for each in kept
            if each.kind == CASH and each is not view and (each.owner, each.currency) == (view.owner, view.currency)
        ]
        has_balance = any(_BALANCE.fullmatch(each.label) and each.value for each in others)
        rest = sum(each.value for each in others if not each.label.casefold().startswith("unsettled"))
        repeats = bool(rest) and abs(view.value - rest) <= CENT
        if has_balance or repeats:
            kept = [each for each in kept if each is not view]
            told = notes.reading if repeats else notes.warnings
            told.append(f"{source}, row {view.line}: {view.label} was taken to restate the cash, and was not added.")
    return kept


def note_duplicates(rows: list[Row], holdings: list[Holding], source: str, notes: Notes) -> None:
    """Name the undated rows that are alike in every cell. They may be two purchases, so they still add up."""
    cells = {row.line: tuple(row.cells) for row in rows}
    undated = [holding for holding in holdings if not any(pd.notna(lot.acquired) for lot in holding.lots)]
    counts = Counter((holding.label, holding.owner, cells[holding.line]) for holding in undated)
    if repeated := dict.fromkeys(label for (label, _, _), count in counts.items() if count > 1):
        notes.warnings.append(
            f"{source} has the same row more than once for {some(repeated, len(repeated))}. The rows were added up; "
            "remove any that is a copy."
        )
