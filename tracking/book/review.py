"""The review of every account: what trading would gain in each, and its orders."""

import logging
import math
import re
import secrets
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from joblib import cpu_count

from tracking.book.building import Member, Saved, Washing, built, in_turn, planned
from tracking.book.changes import questions_of
from tracking.common import InputError, Progress, reporting
from tracking.data.market import Market
from tracking.outputs.files import csv_text
from tracking.outputs.folder import Output
from tracking.rebalance.breaches import on_limits
from tracking.rebalance.result import Rebalance
from tracking.sweeps.workers import Work, on_cluster, on_this_machine
from tracking.trading.orders import Orders
from tracking.trading.portfolio import Portfolio, can_order
from tracking.trading.reasons import order_reasons
from tracking.trading.sharing import SharedWork

TRADE, ERROR, WAITING = "trade", "error", "waiting for a statement"
CASH_TO_INVEST, LITTLE_TO_GAIN, NOTHING_TO_DO = "cash to invest", "little to gain", "nothing to do"
_BY_URGENCY = (TRADE, CASH_TO_INVEST, ERROR, WAITING, LITTLE_TO_GAIN, NOTHING_TO_DO)
COLUMNS = {
    "status": "str",
    "value": float,  # Of the whole account, as far as it is known.
    "te": float,
    "te_after": float,
    "harvest": float,  # The losses that the orders take.
    "orders": int,
    "tax_bill": float,
    "gain": float,  # In money: a year's cut in the error, less any rise, and any of this year's tax that is saved.
    "questions": int,
    "statement": "datetime64[us]",
    "household": "str",
    "error": "str",
}
FILES = ("orders.csv", "checklist.html", "ibkr_basket.csv", "proposal.html")
_TASKS_A_WORKER = 12  # More tasks show finer progress, but each one is sent the market.
_ACCOUNTS_A_PROCESS = 40  # Starting a process takes as long as this many accounts do.
_LATER_WORTH = 0.15  # A loss may save nothing this year, but it is worth about this share of itself later.
_WORTH_TRADING = 0.02  # Orders are worth the user's time if they gain this share of the tracking error, in money.
_IDLE_CASH = 0.02
_BREACHES = ("breach", "sector_breach", "sector_excluded")
_UNSAFE = re.compile(r"[^\w ()&,+@'-]|^[ -]| $")
_RESERVED = re.compile(r"(?i)con|prn|aux|nul|(?:com|lpt)\d")  # Windows allows no folder of these names.

log = logging.getLogger("tracking")


@dataclass(frozen=True)
class Task:
    households: list[list[Saved]]
    run: str  # The tasks of one run share their work within a process.
    as_of: Any
    with_files: bool


Reviewed = tuple[str, dict[str, Any], dict[str, str]]  # An account's name, its row, and its files by name.

_shared: dict[str, tuple[Market, SharedWork]] = {}


def review(
    accounts: list[Saved],
    market: Market,
    out: Path | None,
    jobs: int | None,
    scheduler: str | None,
    progress: Progress,
    as_of: Any,
    cache: SharedWork | None,
) -> pd.DataFrame:
    if out:
        Output(out, "review").require_free(["review.csv"])
    processes = jobs or max(min(cpu_count(), len(accounts) // _ACCOUNTS_A_PROCESS), 1)
    run, rows = secrets.token_hex(8), {}
    tasks = [
        Task(each, run, as_of, bool(out)) for each in _batches(accounts, processes if not scheduler else cpu_count())
    ]
    work = Work(_reviewed, "run the review again")
    if cache:
        _shared[run] = market, cache
    finished = (
        on_cluster(work, market, tasks, scheduler) if scheduler else on_this_machine(work, market, tasks, processes)
    )
    try:
        with reporting(progress, "Accounts") as report, closing(finished):
            report(0, len(accounts))
            for _, reviewed in finished if tasks else ():
                for name, row, files in reviewed:
                    rows[name] = row | (_saved(out / folder_name(name), files) if out else {})
                report(len(rows), len(accounts))
    finally:
        _shared.pop(run, None)
    table = _most_urgent_first([(each.entry.name, rows[each.entry.name]) for each in accounts])
    if out:
        Output(out, "review").save({"review.csv": csv_text(table.reset_index())})
    return table


def folder_name(name: str) -> str:
    """One that any system allows, and that no other account's name gives."""
    safe = _UNSAFE.sub(lambda found: "".join(f"%{byte:02X}" for byte in found[0].encode()), name)
    return f"{safe}%" if _RESERVED.fullmatch(safe) else safe


def _batches(accounts: list[Saved], workers: int) -> Iterator[list[list[Saved]]]:
    """A household stays together, since each of its accounts must know the orders of those before it."""
    households: dict[object, list[Saved]] = {}
    for each in accounts:
        households.setdefault(each.entry.household or each.entry.id, []).append(each)
    everyone = list(households.values())
    size = math.ceil(len(everyone) / (workers * _TASKS_A_WORKER)) or 1
    return (everyone[first : first + size] for first in range(0, len(everyone), size))


def _reviewed(market: Market, task: Task, threads: int | None) -> list[Reviewed]:
    if task.run not in _shared:
        _shared.clear()
    market, cache = _shared.setdefault(task.run, (market, SharedWork()))
    return [each for household in task.households for each in _of_household(household, market, task, cache)]


def _of_household(accounts: list[Saved], market: Market, task: Task, cache: SharedWork) -> Iterator[Reviewed]:
    members, washing = [], {}
    for member in (Member(each, market, task.as_of, cache) for each in accounts):
        try:
            washing[member.name] = member.washing if len(accounts) > 1 else []
            member.is_taxed  # noqa: B018  (This reads its history, which may fail.)
            members.append(member)
        except Exception as error:  # One bad account must not stop the rest.
            yield _failed(member, error)
    for member in in_turn(members):
        elsewhere: list[Washing] = [each for name, own in washing.items() if name != member.name for each in own]
        try:
            portfolio = built(member, elsewhere if len(accounts) > 1 else None, {})
            orders = portfolio.orders() if can_order(portfolio) else None
            washing[member.name] += planned(orders) if orders and len(accounts) > 1 else []
            yield member.name, _row(member, portfolio, orders), _files(portfolio, orders) if task.with_files else {}
        except Exception as error:
            yield _failed(member, error)


def _failed(member: Member, error: Exception) -> Reviewed:
    if not isinstance(error, InputError):
        log.error("The review of %s failed.", member.name, exc_info=error)
    message = str(error) if isinstance(error, InputError) else f"Something went wrong on our side: {error!r}"
    return member.name, {"status": ERROR, "household": member.saved.entry.household, "error": message}, {}


def _row(member: Member, portfolio: Portfolio, orders: Orders | None) -> dict[str, Any]:
    history, managed = member.history, portfolio._snapshot.managed
    assert history is not None
    followed = managed.worth + sum(each.value for each in managed.counted)
    te = portfolio.present_te
    if math.isnan(te) and managed.worth > 0:  # Cash strays from the index by all that the index moves.
        window = portfolio._snapshot.window
        te = float(window.past_index.std()) * math.sqrt(window.periods_per_year)
    count = len(orders.table) if orders else 0
    te_after, bill = (orders.expected_te, orders.tax_bill) if orders and count else (te, 0.0)
    saved = -bill if bill < 0 else 0.0
    cut = 0.0 if math.isnan(te - te_after) else te - te_after
    gain = followed * cut + saved
    harvest = orders.losses if orders and orders.taxes else 0.0
    is_slight = gain + _LATER_WORTH * harvest < _WORTH_TRADING * te * followed
    return {
        "status": WAITING if history.pending else _status(portfolio, orders, is_slight),
        "value": followed + portfolio.set_aside["value"].sum(),
        "te": te,
        "te_after": te_after,
        "harvest": harvest,
        "orders": count,
        "tax_bill": bill,
        "gain": gain,
        "questions": len(questions_of(history)),
        "statement": history.latest.day,
        "household": member.saved.entry.household,
    }


def _status(portfolio: Portfolio, orders: Orders | None, is_slight: bool) -> str:
    """Orders that gain little, or less than nothing, can wait unless a rule or idle money calls for them."""
    if orders is None or orders.table.empty:
        return NOTHING_TO_DO
    if not is_slight or _is_called_for(portfolio):
        return TRADE
    return CASH_TO_INVEST if portfolio._snapshot.managed.cash > _IDLE_CASH * orders.amount else LITTLE_TO_GAIN


def _is_called_for(portfolio: Portfolio) -> bool:
    """Whether the account as it stands is at odds with its rules."""
    result = portfolio._result
    return (
        bool(result.before.other_sales)
        or any(each.code == "not_members" for each in portfolio.notices)
        or len(portfolio._snapshot.managed.values) != len(portfolio.weights)
        or _breaks_a_limit(result)
    )


def _breaks_a_limit(result: Rebalance) -> bool:
    """Before the orders."""
    if not result.policy.constraints:
        return False
    untraded = replace(result, trades=np.zeros_like(result.trades))
    notices = [*on_limits(untraded), *order_reasons(result, np.flatnonzero(result.trades))]
    return any(each.code in _BREACHES for each in notices)


def _files(portfolio: Portfolio, orders: Orders | None) -> dict[str, str]:
    from tracking.reports.proposal import proposal

    files = {"proposal.html": proposal(portfolio, orders)}
    if orders and len(orders.table):
        files |= {"orders.csv": orders.to_csv(), "checklist.html": orders.to_checklist()}
        files["ibkr_basket.csv"] = orders.to_ibkr()
    return files


def _saved(folder: Path, files: dict[str, str]) -> dict[str, Any]:
    """Yesterday's orders are removed even where there are none today. Gives what a failure changes in the row."""
    try:
        if files or folder.exists():
            Output(folder, "build").save(files, outdates=FILES)
    except InputError as error:
        return {"status": ERROR, "error": str(error)}
    return {}


def _most_urgent_first(rows: list[tuple[str, dict[str, Any]]]) -> pd.DataFrame:
    """Those with orders, by the share of their value that trading would gain. Then those that need the user."""
    names = pd.Index([name for name, _ in rows], dtype="str", name="account")
    table = pd.DataFrame([row for _, row in rows], names, list(COLUMNS))
    table = table.fillna({"orders": 0, "questions": 0}).astype(COLUMNS).fillna({"error": ""})
    urgency = (table["gain"] + _LATER_WORTH * table["harvest"]) / table["value"]
    ranks = table["status"].map(_BY_URGENCY.index)
    order = pd.DataFrame({"rank": ranks, "gain": -urgency}).sort_values(["rank", "gain"], kind="stable")
    return table.loc[order.index]
