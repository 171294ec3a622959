"""The HTML form of a result in a notebook. It has no scripts, and takes its colours from the page."""

from collections.abc import Collection, Iterable, Sequence
from html import escape

import pandas as pd

from tracking.accounts.account import Account
from tracking.accounts.matching import HOME_CURRENCY
from tracking.engine.result import Backtest
from tracking.reports.backtest_text import SIMULATED, describe, labelled_summary
from tracking.reports.portfolio_text import (
    ORDER_COLUMNS,
    WORDS,
    as_text,
    do_not_buy_text,
    figures_text,
    heading,
    tax_text,
)
from tracking.reports.wording import NO_ADVICE, money
from tracking.trading.orders import Orders
from tracking.trading.portfolio import Portfolio

MOST_ROWS = 20  # The default portfolio then shows whole, and a large one stays short.
_TABLE = "border-collapse:collapse;color:inherit"
_CELL = "padding:2px 10px;border-bottom:1px solid #8884;text-align:"
_LINE = "margin:4px 0"
_WARNING = "margin:4px 0;padding:3px 8px;border-left:3px solid #e69f00;background:#e69f0020"
_NO_MATHS = "tex2jax_ignore mathjax_ignore"  # Or a notebook would typeset what lies between two dollar signs.


def account_card(account: Account) -> str:
    known = account.positions.dropna(axis=1, how="all").reset_index()
    cells = known.map(lambda cell: f"{cell:,.10g}" if isinstance(cell, float) else cell, "ignore").fillna("")
    positions = table(cells, ("ticker", "currency", "name", "kind"), ".positions")
    cash = _cash(account)
    return card(account.name, [positions, lines(f"Cash: {cash}", *account.reading)], account.warnings)


def _cash(account: Account) -> str:
    """Beside weights, the cash is a weight too."""
    only_weights = len(account.positions) and account.positions[["shares", "value"]].isna().all(axis=None)
    if only_weights or account.currency not in (None, HOME_CURRENCY):
        return f"{account.cash:,.2f}"
    return money(account.cash)


def backtest_card(result: Backtest) -> str:
    parts = [lines(describe(result)), table(labelled_summary(result), words=[""])]
    return card(result.verdict, parts, result.warnings, result.settings["simulated"])


def portfolio_card(portfolio: Portfolio) -> str:
    weights = table(as_text(portfolio.table, ("ticker", "name", "sector", "weight")), WORDS, ".table")
    parts = [lines(figures_text(portfolio)), weights]
    return card(heading(portfolio), parts, portfolio.warnings, portfolio._snapshot.simulated)


def orders_card(orders: Orders) -> str:
    sales = int((orders.table["action"] == "SELL").sum())
    parts = [table(as_text(orders.table, ORDER_COLUMNS), WORDS, ".table"), lines(orders.balance)]
    if len(orders.lots):
        parts.append(lines(f"{tax_text(orders)} The lots to sell are in .lots.", NO_ADVICE))
    if len(orders.do_not_buy):
        parts.append(lines(do_not_buy_text(orders)))
    title = f"Orders: {sales} to sell and {len(orders.table) - sales} to buy."
    return card(title, parts, orders.warnings, "simulated" in orders.table)


def card(title: str, parts: Iterable[str], warnings: Sequence[str], simulated: bool = False) -> str:
    """`parts` are from `lines` and `table`."""
    warnings = [SIMULATED, *warnings] if simulated else warnings
    notes = "".join(f'<p style="{_WARNING}">{escape(warning)}</p>' for warning in dict.fromkeys(warnings))
    heading = f'<p style="{_LINE}"><strong>{escape(title)}</strong></p>'
    return f'<div class="{_NO_MATHS}" style="max-width:60em">{heading}{"".join(parts)}{notes}</div>'


def lines(*texts: str) -> str:
    return "".join(f'<p style="{_LINE}">{escape(line)}</p>' for text in texts for line in text.splitlines())


def table(cells: pd.DataFrame, words: Collection[str], whole: str | None = None) -> str:
    """A table of text. The columns in `words` are flush left. It is cut short if `whole` names where all of it is."""
    if cells.empty:
        return ""
    shown = cells.head(MOST_ROWS) if whole else cells
    sides = ["left" if name in words else "right" for name in cells.columns]
    head = _row("th", cells.columns, sides)
    body = "".join(_row("td", row, sides) for row in shown.itertuples(index=False))
    rest = lines(f"{len(cells) - len(shown):,} more rows are in {whole}.") if len(shown) < len(cells) else ""
    return f'<table style="{_TABLE}"><thead>{head}</thead><tbody>{body}</tbody></table>{rest}'


def _row(tag: str, cells: Iterable[object], sides: Sequence[str]) -> str:
    tagged = (
        f'<{tag} style="{_CELL}{side}">{escape(str(cell))}</{tag}>' for cell, side in zip(cells, sides, strict=True)
    )
    return f"<tr>{''.join(tagged)}</tr>"
