"""The book's results as people read them."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import pandas as pd

from tracking.accounts.account import Account
from tracking.book.changes import Update
from tracking.book.facts import STATEMENT
from tracking.book.matching import What
from tracking.book.review import ERROR
from tracking.common import dollars, label, some
from tracking.common.settings import LISTS, Unit
from tracking.portfolio.methods import METHODS
from tracking.portfolio.policy import SETTINGS, Policy
from tracking.reports.wording import NO_ADVICE, as_lines

_OF_SHARES = {
    What.TRADED: "Also traded",
    What.REINVESTED: "Dividends reinvested",
    What.TRANSFERRED: "Transferred",
    What.RECEIVED: "Came for nothing",
}
_MOST_ROWS = 25  # A review prints no more accounts than this, as its file has them all.
_WIDEST_CELL = 60

_Columns = Mapping[str, tuple[str, Callable[[Any], str]]]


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
            yield f"{row.what.capitalize()}: {'about ' if row.inferred else ''}{dollars(abs(row.amount))}."


def _percent(share: float) -> str:
    return f"{share:.2%}"


def _shares(count: float) -> str:
    return f"{count:,.10g}"


def _tax(amount: float) -> str:
    if not round(amount):
        return "none"
    return f"{dollars(abs(amount))} {'owed' if amount > 0 else 'saved'}"


def _table(table: pd.DataFrame, columns: _Columns) -> str:
    """`columns` gives the heading and the form of each. Words are set to the left, and figures to the right."""
    shown = []
    for name, (heading, form) in columns.items():
        cells = [heading, *("" if pd.isna(value) else form(value) for value in table[name])]
        width = max(map(len, cells))
        shown.append([cell.ljust(width) if form is str else cell.rjust(width) for cell in cells])
    return "\n".join("  ".join(row).rstrip() for row in zip(*shown, strict=True))


def rules_text(rules: Mapping[str, Any]) -> str:
    """Of what `Book.rules` gives: the number of stocks, and each rule that is not the usual one."""
    values = dict(rules) | vars(rules["constraints"])
    if taxes := rules.get("taxes"):
        values |= {name: value for name, value in vars(taxes).items() if value != vars(type(taxes)())[name]}
    parts = [f"Household: {rules['household']}"] if rules["household"] else []
    if "target_te" not in rules:
        parts.append(f"Stocks: {rules.get('n_stocks', Policy.n_stocks)}")
    if "method" in rules:
        parts.append(f"Method: {METHODS[rules['method']].label}")
    parts.append(f"Tax: {'on' if taxes else 'off'}")
    for name, setting in SETTINGS.items():
        value = values.get(name)
        if name in ("n_stocks", "taxes") or value in (None, (), setting.default):
            continue
        if setting.unit in LISTS:
            text = ", ".join(value)
        elif setting.unit is Unit.SWITCH:
            text = setting.choices[value]
        elif setting.unit is Unit.CHOICE:
            text = setting.options[value].partition(",")[0]  # After the comma comes only an explanation.
        elif setting.unit is Unit.FRACTION:
            text = f"{100 * value:g}%"
        elif setting.unit is Unit.MONEY and value == round(value):
            text = dollars(value)
        else:
            text = dollars(value, cents=True) if setting.unit is Unit.MONEY else f"{value:g}"
        parts.append(f"{setting.label}: {text}")
    return ". ".join(parts) + "."


def accounts_text(accounts: Mapping[str, tuple[str | None, pd.DataFrame]]) -> str:
    """`accounts` has each one's household and facts, by its name."""
    rows = []
    for name, (household, facts) in accounts.items():
        days = facts.loc[facts["kind"] == STATEMENT, "date"]
        rows.append((name, household, len(days), days.max()))
    table = pd.DataFrame(rows, columns=["name", "household", "count", "latest"])
    columns: _Columns = {
        "name": ("Account", str),
        "household": ("Household", str),
        "count": ("Statements", _shares),
        "latest": ("Latest", label),
    }
    return _table(table, columns)


def account_text(account: Account) -> str:
    """The holdings as the broker last stated them, the largest first."""
    positions = account.positions.sort_values("value", ascending=False).rename_axis("ticker").reset_index()
    is_abroad = positions["currency"].notna() & positions["currency"].ne(account.currency or "USD")
    positions["value"] = positions["value"].mask(is_abroad)
    lines = [f"Holdings on {label(account.date)}"]
    if len(positions):
        columns: _Columns = {"ticker": ("Ticker", str), "shares": ("Shares", _shares), "value": ("Value", dollars)}
        lines.append(_table(positions, columns))
    total = dollars(positions["value"].sum() + account.cash)
    unvalued = positions.loc[positions["value"].isna(), "ticker"].tolist()
    without = f", without {some(unvalued)}, for which the statement has no value in dollars" if unvalued else ""
    lines.append(f"Cash: {dollars(account.cash)}. In all: {total}{without}.")
    return "\n".join(lines)


def years_text(years: pd.DataFrame) -> str:
    """Of what `Book.by_year` gives."""
    table = years.reset_index()
    returns: _Columns = {
        "year": ("Year", str),
        "account": ("Return", _percent),
        "index": ("Index", _percent),
        "te": ("Tracking error", _percent),
        "expected_te": ("Forecast", _percent),
        "flow": ("Money in", dollars),
    }
    taxes: _Columns = {
        "year": ("Year", str),
        "short_gains": ("Short-term gains", dollars),
        "long_gains": ("Long-term gains", dollars),
        "tax": ("Tax", _tax),
        "carried_forward": ("Losses carried on", dollars),
    }
    return "\n".join(["Performance", _table(table, returns), "", _table(table, taxes), NO_ADVICE])


def pending_text(table: pd.DataFrame) -> str:
    """Of one day's rows of what `Book.pending` gives."""
    columns: _Columns = {"action": ("Order", str), "ticker": ("Ticker", str), "shares": ("Shares", _shares)}
    heading = f"Pending orders of {label(table['price_date'].iloc[0])}, which no statement has shown yet"
    return f"{heading}\n{_table(table, columns)}"


def barred_text(barred: pd.DataFrame) -> str:
    """Of what `Book.do_not_buy` gives."""
    if barred.empty:
        return "Do not buy: nothing is barred."
    table = _table(barred, {"ticker": ("Ticker", str), "until": ("Until", label)})
    return f"Do not buy these in any account, or a loss would be washed\n{table}"


def facts_text(facts: pd.DataFrame) -> str:
    table = facts.reset_index()
    table["about"] = table["about"].str.slice(stop=_WIDEST_CELL)
    columns: _Columns = {
        "number": ("Number", _shares),
        "date": ("Date", label),
        "kind": ("Kind", str),
        "about": ("About", str),
    }
    return f"Saved facts, by the number that undo takes\n{_table(table, columns)}"


def review_text(review: pd.DataFrame) -> str:
    """The most urgent accounts, a count by status, and every error."""
    table = review.reset_index()
    columns: _Columns = {
        "account": ("Account", str),
        "status": ("Status", str),
        "value": ("Value", dollars),
        "te": ("Tracking error", _percent),
        "te_after": ("After", _percent),
        "harvest": ("Harvest", dollars),
        "orders": ("Orders", _shares),
        "questions": ("Questions", _shares),
    }
    lines = [_table(table.head(_MOST_ROWS), columns)]
    if len(table) > _MOST_ROWS:
        counts = ", ".join(f"{status}: {count:,}" for status, count in table["status"].value_counts().items())
        lines.append(f"These are the first {_MOST_ROWS} of {len(table):,} accounts ({counts}).")
    failed = table[table["status"] == ERROR]
    lines += [f"{name}: {error}" for name, error in zip(failed["account"], failed["error"], strict=True)]
    return "\n".join(lines)
