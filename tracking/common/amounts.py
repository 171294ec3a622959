"""Amounts of money as people type them."""

import re

_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?")


def typed_amount(given: object) -> float:
    """Commas may group the thousands. Any other comma, as in 1,5, raises ValueError."""
    text = str(given).strip().removeprefix("$")
    return float(text.replace(",", "") if _GROUPED.fullmatch(text) else text)
