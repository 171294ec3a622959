"""Finding the totals that a file states, and checking the rows that were read against them."""

import re
from math import isclose, isnan

from tracking.accounts.account import Owner
from tracking.accounts.brokers.records import Holding, Notes, Statement, Total
from tracking.accounts.brokers.rows import Row
from tracking.accounts.brokers.securities import CASH, kind_of
from tracking.accounts.brokers.tables import Table, filled
from tracking.common import CENT, InputError, some

WHOLE = re.compile(
    r"(?i)(?:(?:grand|accounts?|portfolio|overall|positions) )?totals?"
    r"(?: (?:of )?(?:portfolio|account|assets?|holdings))?(?: market)?(?: value)?:?"
    r"|summe|gesamt|net (?:account|liquidati\w+|asset) value:?|(?:account|portfolio) value:?"
)
_PART = re.compile(
    r"(?i)sub-? ?totals?\b.*|\S+ totals?:?|totals? (?:of |for |in )\w.*|totals? (?:stocks|equit\w+|bonds|fixed income"
    r"|(?:mutual )?funds|etfs|options|securities|investments|positions):?"
)
_ROUNDING = 1e-3  # This relative gap is allowed, because a total and its rows are rounded separately.
_MATERIAL = 0.005  # Rows that exceed the file's total by this share are refused, since orders would overspend.
_LEAST_MATERIAL = 1.0  # An excess of up to this much money is never refused.


def total_in(row: Row, table: Table, above: list[Holding], owner: Owner) -> Total | None:
    """The total that a row states, if it is one."""
    if table.section and row.cells[1].casefold() in ("total", "subtotal"):
        return Total(row.value, row.line, owner, is_whole=False)
    label = row.ticker or row.name or next(iter(filled(row.cells)), "")
    labels = [label] if row.ticker else filled(row.cells)
    is_priced = row.price > 0 and bool(row.id or (row.name and row.shares))  # Total was also an oil company
    if not is_priced and any(map(WHOLE.fullmatch, labels)):
        return Total(row.value, row.line, owner, is_whole=True)
    names_part = not is_priced and any(map(_PART.fullmatch, labels))
    sums_cash = re.match(r"(?i)total cash", label) and any(holding.kind == CASH for holding in above)
    is_unnamed = not (row.ticker or row.name or row.id) and isnan(row.price) and not table.title_ticker
    says_total = not is_priced and bool(re.search(r"(?i)\btotals?\b", label))
    # In any language, a total is money with no ticker, shares or price, among rows that have shares.
    lacks_units = isnan(row.shares) and isnan(row.price) and not (row.ticker.isupper() or row.id)
    is_bare = is_unnamed or (lacks_units and "shares" in table.columns and not says_total and kind_of(row) != CASH)
    if names_part or sums_cash or ((is_bare or says_total) and _adds_up(row, above, whole=is_bare)):
        return Total(row.value, row.line, owner, is_whole=False)
    return None


def _adds_up(row: Row, above: list[Holding], *, whole: bool) -> bool:
    """Whether the row is the sum of those just above it. With `whole`, one row is enough only if it is the first."""
    role = next(role for role in ("value", "shares", "weight") if not isnan(getattr(row, role)))
    running = 0.0
    for count, holding in enumerate(reversed(above), start=1):
        amount = getattr(holding, role)
        running += 0 if isnan(amount) else amount
        is_enough = not whole or count > 1 or count == len(above)
        if running and is_enough and isclose(running, getattr(row, role), rel_tol=_ROUNDING):
            return True
    return False


def check_totals(statements: list[Statement], currency: str, notes: Notes) -> None:
    """Check each total of one sheet. Too little is a warning; materially too much is an error."""
    everything = [holding for statement in statements for holding in statement.holdings]
    for statement in statements:
        if statement.totals and statement.layout:
            lines = some(total.line for total in statement.totals)
            notes.reading.append(f"{statement.source}: left out as totals, row {lines}.")
        for total in statement.totals:
            if not isnan(total.value):
                _check(total, _scopes(total, statement, everything), statement.source, currency, notes)


def _scopes(total: Total, statement: Statement, everything: list[Holding]) -> list[list[Holding]]:
    """The sets of rows that a total could stand for, the likeliest first."""
    earlier = [each for each in statement.totals if each.line < total.line]
    start = max((each.line for each in earlier if each.is_whole or not total.is_whole), default=0)
    above = [holding for holding in statement.holdings if holding.line < total.line]
    run = [holding for holding in above if holding.line > start]
    owned = [holding for holding in everything if holding.owner == total.owner]
    scopes = [run, owned, above, statement.holdings, everything]
    if not total.is_whole:  # A subtotal may start at any heading.
        scopes += [run[first:] for first in range(1, len(run))]
    if not statement.layout:  # A total stated outside the table may leave out the cash.
        scopes = [owned, everything, [holding for holding in everything if holding.kind != CASH]]
    return [scope for scope in scopes if scope]


def _check(total: Total, scopes: list[list[Holding]], source: str, currency: str, notes: Notes) -> None:
    sums = [_worth(scope, currency) for scope in scopes]
    for scope, worth in zip(scopes, sums, strict=True):
        as_written = sum(holding.value for holding in scope)
        last_digit = 1.0 if all(holding.value % 1 == 0 for holding in scope) else CENT
        slack = last_digit * (len(scope) + 1) / 2
        if abs(worth - total.value) <= slack or abs(as_written - total.value) <= slack:
            if total.is_whole:
                notes.reading.append(f"{source}: the rows add up to its total of {total.value:,.2f}.")
            return
    if not sums or isnan(sums[0]):
        if total.is_whole:
            notes.warnings.append(
                f"The total of {total.value:,.2f} in {source} could not be checked, as some rows have no value or are "
                "in another currency."
            )
        return
    found = f"{source} gives a total of {total.value:,.2f} in row {total.line}, but its rows come to {sums[0]:,.2f}."
    if total.is_whole and sums[0] - total.value > max(_MATERIAL * abs(total.value), _LEAST_MATERIAL):
        raise InputError(f"{found} Orders could spend money that is not there. Correct or remove the rows in doubt.")
    notes.warnings.append(f"{found} Check that no holding is missing or counted twice.")


def _worth(holdings: list[Holding], currency: str) -> float:
    """The holdings' value in the account's currency, or NaN if a value or an exchange rate is missing."""
    return sum(each.value if each.currency in ("", currency) else each.value * each.rate for each in holdings)
