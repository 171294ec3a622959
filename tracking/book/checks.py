"""Whether a new statement belongs at the end of an account's history."""

from datetime import date
from typing import Any

from tracking.accounts.brokers.owners import is_same_owner
from tracking.book.facts import ORDERS, STATEMENT, Sent, Statement, identity
from tracking.book.store import Fact
from tracking.common import InputError, label

_CONTENT = ("cash", "positions", "lots", "trades")
_FEWEST_HOLDINGS = 3  # With fewer, an account may well have replaced them all.
_LEAST_SHARED = 1 / 3
_ANYWAY = "Pass anyway=True (--anyway)."


def saved_before(content: dict[str, Any], day: date, facts: list[Fact]) -> Fact | None:
    """The statement that is this same file."""
    statements = [fact for fact in facts if fact.kind == STATEMENT]
    has_prices = any(shares is not None and value is not None for _, shares, value, *_ in content["positions"])
    for fact in reversed(statements):
        saved = fact.content
        if all(saved[name] == content[name] for name in _CONTENT):
            # A file without prices stays the same while nothing happens, and a new day for it says just that.
            is_news = content["is_dated"] and not has_prices and day > statements[-1].day
            return None if is_news else fact
    return None


def require_next(name: str, content: dict[str, Any], day: date, facts: list[Fact]) -> None:
    """Raise if the statement is older than the last one, or seems to be another account's."""
    statements = [fact for fact in facts if fact.kind == STATEMENT]
    if not statements:
        return
    latest, source = Statement.of(statements[-1]), content["source"]
    new = Statement.of(Fact.unsaved(STATEMENT, day, content))
    if day < latest.day:
        assumed = "" if latest.is_dated else " (the day on which it was saved, as it had no date)"
        raise InputError(
            f"{source} is of {label(day)}, and so is older than the last statement of {name}, of "
            f"{label(latest.day)}{assumed}. Nothing was changed. Export a new file, or use this one anyway.",
            "anyway",
            in_code=_ANYWAY,
        )
    owner = next((each.owner for each in map(Statement.of, reversed(statements)) if each.owner.number), None)
    if owner and new.owner.number:
        if not is_same_owner(owner, new.owner):
            raise _another(f"{source} is of account {new.owner}, and {name} is {owner}")
        return
    ordered = {
        order.key for fact in facts if fact.kind == ORDERS and fact.day >= latest.day for order in Sent.of(fact).orders
    }
    expected, held = {*latest.positions, *ordered}, {identity(row[0]) for row in content["positions"]}
    if min(len(expected), len(held)) >= _FEWEST_HOLDINGS and len(expected & held) < _LEAST_SHARED * min(
        len(expected), len(held)
    ):
        raise _another(f"{source} has only {len(expected & held)} of its {len(held)} holdings in common with {name}")


def _another(evidence: str) -> InputError:
    return InputError(
        f"{evidence}, so it seems to be another account's. Nothing was changed. Check the file, or use it anyway.",
        "anyway",
        in_code=_ANYWAY,
    )
