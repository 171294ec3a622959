"""The book's results as people read them."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from tracking.book.changes import Update
from tracking.book.matching import What
from tracking.common import label, some
from tracking.reports.wording import as_lines

_OF_SHARES = {
    What.TRADED: "Also traded",
    What.REINVESTED: "Dividends reinvested",
    What.TRANSFERRED: "Transferred",
    What.RECEIVED: "Came for nothing",
}


def update_text(update: Update) -> str:
    lines = [f"{update.name}: saved the statement of {label(update.date)}."] if update.statement else []
    lines += update_sentences(update)
    lines += [f"Question: {each}" for each in update.questions]
    return "\n".join([*lines, *as_lines(update.notices)])


def update_sentences(update: Update) -> list[str]:
    """What a statement showed to have happened."""
    if update.statement is None or update.is_first:
        return []
    return list(_sentences(update.changes)) or ["Nothing has changed but the prices."]


def _sentences(changes: pd.DataFrame) -> Iterator[str]:
    def rows(*kinds: What) -> list[Any]:
        return list(changes[changes["what"].isin(kinds)].itertuples())

    def tickers(*kinds: What) -> list[str]:
        return list(dict.fromkeys(row.ticker for row in rows(*kinds)))

    if ordered := tickers(What.FILLED, What.PARTLY_FILLED, What.NOT_FILLED):
        yield f"Orders filled in full: {len(tickers(What.FILLED))} of {len(ordered)}."
    for what, title in {What.PARTLY_FILLED: "Filled in part", What.NOT_FILLED: "Not filled"}.items():
        if names := tickers(what):
            yield f"{title}: {some(names, 10)}."
    for what, title in _OF_SHARES.items():
        if own := rows(what):
            yield f"{title}: {some((f'{row.ticker} ({row.shares:+,.10g} shares)' for row in own), 10)}."
    for row in rows(What.SPLIT):
        yield f"{row.ticker} split: each share became {row.shares:.4g}."
    for row in rows(What.RENAMED):
        yield f"{row.ticker} is a new ticker for a holding that the account had."
    for row in rows(What.INCOME, What.DEPOSIT, What.WITHDRAWAL):
        if round(row.amount):
            yield f"{row.what.capitalize()}: {'about ' if row.inferred else ''}${abs(row.amount):,.0f}."
