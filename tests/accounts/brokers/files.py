"""Made-up files, and what was read from them."""

from pathlib import Path

import tracking
from tracking.tables.sources import File

CASES = Path(__file__).parents[2] / "fixtures" / "accounts"


def read(*texts, **options):
    files = [File(f"{'abcdef'[i]}.csv", text.encode()) for i, text in enumerate(texts)]
    return tracking.read_account(files, **options)


def held(account, column="shares"):
    return account.positions[column].dropna().to_dict()


def rows(table):
    """A table's rows, with dates as text and None for what is missing."""
    dates = {name: table[name].dt.strftime("%Y-%m-%d") for name in table.select_dtypes("datetime")}
    shown = table.assign(**dates).round(6).astype(object)
    return [tuple(row) for row in shown.where(shown.notna(), None).to_numpy()]
