"""A portfolio's tables and rules as people read them, the same in a notebook and in the proposal."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from tracking.common.words import label
from tracking.portfolio.policy import Settings
from tracking.portfolio.terms import Terms
from tracking.reports.backtest_text import method_label
from tracking.tax.rates import Taxes
from tracking.trading.basket import quantity
from tracking.trading.forecast import LEVEL
from tracking.trading.track_record import Expectation

_MONEY = "{:z,.2f}".format
_PERCENT = "{:z.2%}".format

# Each column that may be shown: its heading, and the form of its cells.
_COLUMNS: dict[str, tuple[str, Callable[[Any], str]]] = {
    "ticker": ("Ticker", str),
    "name": ("Name", str),
    "sector": ("Sector", str),
    "action": ("Action", str.capitalize),
    "reason": ("Reason", str),
    "term": ("Term", str.capitalize),
    "acquired": ("Bought", label),
    "shares": ("Shares", quantity),
    "price": ("Price", _MONEY),
    "value": ("Value", _MONEY),
    "proceeds": ("Proceeds", _MONEY),
    "cost": ("Cost", _MONEY),
    "disallowed": ("Disallowed", _MONEY),
    "gain": ("Gain", _MONEY),
    "weight": ("Weight", _PERCENT),
    "weight_after": ("Weight after", _PERCENT),
    "index_weight": ("Index", _PERCENT),
    "tilt": ("Gap", "{:+z.2%}".format),
}
_IN_A_SENTENCE = {"max_gains": "the gains budget", "; tax_tradeoff() shows what each budget buys": ""}
WORDS = ("Ticker", "Name", "Sector", "Action", "Reason")  # the headings of columns that are set flush left
ORDER_COLUMNS = ("action", "ticker", "shares", "price", "value", "weight_after", "reason")
LOT_COLUMNS = ("ticker", "shares", "acquired", "term", "proceeds", "cost", "disallowed", "gain")


def as_text(table: pd.DataFrame, columns: tuple[str, ...]) -> pd.DataFrame:
    """Those of the columns that the table has, as text under their headings."""
    cells = {}
    for column in columns:
        if column in table:
            heading, form = _COLUMNS[column]
            missing = "" if column == "name" else "Unknown"
            cells[heading] = [missing if pd.isna(value) else form(value) for value in table[column]]
    return pd.DataFrame(cells)


def without_code(message: str) -> str:
    """A warning for a reader who has no arguments to pass."""
    for name, words in _IN_A_SENTENCE.items():
        message = message.replace(name, words)
    return message


def outlook_text(expectation: Expectation) -> str:
    forecast = expectation.forecast
    if np.isnan(forecast.expected):
        return f"There is no expected tracking error: {expectation.basis}."
    return (
        f"Expected tracking error: {forecast.expected:.2%} a year, with a {LEVEL:.0%} range of {forecast.low:.2%} to "
        f"{forecast.high:.2%} {expectation.basis}."
    )


def rules(settings: Settings, terms: Terms | None, taxes: Taxes | None) -> dict[str, str]:
    """Each rule in words, by its name. Lists are given in full."""
    method = method_label(settings.methods[0])
    found = {"Stocks": f"{settings.n_stocks}, chosen by {method}. No short positions and no borrowing."}
    found |= dict(_limits(settings)) or {"Limits": "None."}
    found["Trading costs"] = f"{settings.cost_bps / 100:g}% of each trade"
    found["Trading costs"] += f", and {terms.fee:,.2f} an order." if terms and terms.fee else "."
    if terms:
        least = f", at least {terms.min_trade:,.2f} an order unless it closes a position" if terms.min_trade else ""
        found["Orders"] = f"{'Fractional' if terms.fractional else 'Whole'} shares{least}."
    return found | (dict(_on_tax(taxes, settings)) if taxes else {"Tax": "Not considered."})


def _limits(settings: Settings) -> Iterator[tuple[str, str]]:
    limits = settings.constraints
    for name, share, sentence in (
        ("Largest weight", limits.max_weight, "{} in one company."),
        ("Smallest weight", limits.min_weight, "{} in a stock that is held."),
        ("Sector band", limits.sector_band, "Each sector's weight is the index's, give or take {} of the portfolio."),
        ("Turnover", limits.max_turnover, "At most {} is replaced."),
    ):
        if share is not None:
            yield name, sentence.format(f"{share * 100:g}%")
    for name, listed in (
        ("Always held", limits.include),
        ("Never held", limits.exclude),
        ("Sectors never held", limits.exclude_sectors),
        ("Neither bought nor sold", limits.keep),
    ):
        if listed:
            yield name, f"{', '.join(listed)}."


def _on_tax(taxes: Taxes, settings: Settings) -> Iterator[tuple[str, str]]:
    yield "Tax rates", f"{taxes.short_rate:.1%} on short-term gains and {taxes.long_rate:.1%} on long-term ones."
    if not settings.method(settings.methods[0]).weighs_tax:
        yield "Harvesting", "None. This method does not see the tax, which is only reported."
        return
    yield "Harvesting", f"Saving 1% of the account in tax is worth {taxes.harvest:g} points of tracking error."
    if taxes.max_gains is not None:
        yield "Budget of gains", f"At most {taxes.max_gains:,.0f} of net gains in a calendar year."
    if taxes.gains_this_year:
        yield "Other gains this year", f"{taxes.gains_this_year:,.0f}."
    if taxes.elsewhere:
        yield "Bought in other accounts", f"{', '.join(taxes.elsewhere)}."
