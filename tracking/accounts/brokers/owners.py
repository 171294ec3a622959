"""Which account each row belongs to. Files name one account in different ways, and often mask its number."""

import re
from collections import Counter
from dataclasses import replace
from itertools import combinations, takewhile
from math import isnan

from tracking.accounts.account import Owner
from tracking.accounts.brokers.records import Holding, Notes, Statement, TradeList
from tracking.accounts.brokers.securities import CASH, kind_of_heading
from tracking.accounts.brokers.tables import LOTS, OTHER, POSITIONS, Table, filled, is_figure
from tracking.common import InputError, some
from tracking.data.tickers import key

_TITLE = re.compile(
    r"(?i)(?:positions|holdings|details|statement|gain/loss|transactions) +for +(?:account +)?(.+?)"
    r"(?: +as of\b.*| +(?:on|since|from) \d.*)?$"
)
_LABELLED = re.compile(r"(?i)(?:selected )?account(?:\(s\))?(?: (name|type|number|no\.?|#))?(?:: *|\t)(.+)")
_MASK = r"(?:[x*•.]{2,}|…)[ -]?"
_PLAN_OR_YEAR = r"40[13] ?\(?[abk]\b|(?:457\(?b?\)?|529|20\d\d)(?:\s|$)"
_NUMBER = re.compile(rf"(?i)(?:{_MASK}|\b(?!{_PLAN_OR_YEAR})(?:(?:\w?\d\w?\w?|x+)-)*)\w{{0,4}}\d{{3}}[\w-]*")
_SUFFIX = re.compile(r"(?i)\.(?:csv|tsv|txt|xlsx?|xlsm|ods)\b")
_FEWEST_DIGITS = 3  # A masked account number must show this many digits to be matched.
_NAMED = 20  # A message lists at most this many accounts.


def owners_of(tables: list[Table]) -> list[Owner]:
    """The account that each table of a sheet belongs to, going by its titles or those above them."""
    owners = []
    owner = Owner()
    for table in tables:
        owner = _in_titles(table) or _in_summary(table) or _heading(table, tables) or owner
        owners.append(owner)
    return owners


def _in_titles(table: Table) -> Owner:
    """The account in a title such as "Positions for account Joint ...123", or in rows such as "Account type: IRA"."""
    parts = {}
    for row in map(filled, table.titles):
        if found := _TITLE.search(" ".join(row)):
            parts["number"] = found[1]
        elif found := _LABELLED.fullmatch("\t".join(row) if len(row) == 2 else " ".join(row)):
            part = (found[1] or "").casefold()
            is_label = "\t" in found[0] and ":" not in found[0] and not part and not _NUMBER.search(found[2])
            parts[part if part in ("name", "type") else "number"] = "" if is_label else " ".join(found[2].split())
    number, name, account_type = (parts.get(part, "") for part in ("number", "name", "type"))
    return Owner() if re.match(r"(?i)all.accounts", number) else Owner(number, f"{name} {account_type}".strip())


def _in_summary(table: Table) -> Owner:
    """The account that a statement's Account Information section names, or the only one in an Account Summary."""
    if table.section.casefold() == "account information":
        fields = {row[2]: row[3] for row in table.cells if len(row) > 3}
        return Owner(fields.get("Account", ""), fields.get("Customer Type") or fields.get("Account Type", ""))
    rows = [*table.titles, *([table.grid.labels, *table.cells] if table.kind == OTHER else [])]
    below = [rows[i + 1 :] for i, row in enumerate(rows) if row[0] == "Account"]
    summary = list(takewhile(lambda row: any(map(is_figure, row[1:])), below[0])) if below else []
    return Owner(number=summary[0][0]) if len(summary) == 1 else Owner()


def _heading(table: Table, tables: list[Table]) -> Owner:
    """The account in a table's heading, if its columns recur under other headings and this is no asset class."""
    headings = {other.titles[-1][0] for other in tables if other.titles and other.grid.labels == table.grid.labels}
    if len(headings) < 2 or not table.titles or table.title_ticker or table.kind not in (POSITIONS, LOTS):
        return Owner()
    heading = table.titles[-1][0]
    is_asset = kind_of_heading([heading]) or re.match(r"(?i)(?:stocks|equities)\b", heading)
    return Owner() if is_asset or re.match(r"(?i)page \d", heading) else Owner(number=heading)


def name_after_files(statements: list[Statement]) -> list[Owner]:
    """Files of one layout that name no account and contradict each other are each an account, named after its file.

    That is unless they are of different days, where the latest stands for all. Returns the accounts so named.
    """
    listing = [each for each in statements if each.layout]
    kind = POSITIONS if any(each.kind == POSITIONS for each in listing) else LOTS
    alike: dict[tuple[str, ...], list[Statement]] = {}
    for each in listing:
        if each.kind == kind and not any(holding.owner for holding in each.holdings):
            alike.setdefault(each.layout, []).append(each)
    owners = {}
    for group in filter(_are_rivals, alike.values()):
        for statement in group:
            owners[statement.sheet] = Owner(name=_SUFFIX.sub("", statement.source))
    for statement in statements:
        for holding in statement.holdings:
            holding.owner = holding.owner or owners.get(statement.sheet, Owner())
    return list(dict.fromkeys(owners.values()))


def _are_rivals(statements: list[Statement]) -> bool:
    """Whether two of their sheets have a holding in common, and yet differ, with no dates to say which is newer."""
    days = {each.sheet: each.date for each in statements}
    if None not in days.values() and len(set(days.values())) == len(days):
        return False
    amounts: dict[int, Counter[str]] = {sheet: Counter() for sheet in days}
    for statement in statements:
        for each in statement.holdings:
            if each.kind != CASH:
                known = [number for number in (each.shares, each.value, each.weight) if not isnan(number)]
                amounts[statement.sheet].update({key(each.label): known[0] if known else 0})
    return any(one.keys() & other.keys() and one != other for one, other in combinations(amounts.values(), 2))


def settle_owners(statements: list[Statement], lists: list[TradeList], notes: Notes) -> list[Owner]:
    """Give every holding and trade one spelling of its account. Returns the accounts that have holdings."""
    accounts: list[Owner] = []
    ordered = sorted(statements, key=lambda each: (not any(held.owner for held in each.holdings), each.kind == LOTS))
    held: dict[Owner, set[str]] = {}
    has_positions = any(each.kind == POSITIONS and each.layout for each in statements)
    for statement in ordered:
        named = rows_by_owner(statement)
        earlier = [account for account in accounts if account not in named]
        settled = {}
        for owner in named:
            stocks = {key(each.label) for each in named[owner] if each.kind != CASH}
            others = [*earlier, *(account for account in accounts if _is_spelling(owner, account))]
            others = list(dict.fromkeys(others))
            account = _known(owner, others)
            if account is None and (not owner or (statement.kind == LOTS and has_positions and len(named) == 1)):
                account = _likeliest(owner, stocks, held, statement.source, notes)
            if account is None:
                account = Owner(name=statement.source) if accounts and not owner else owner
                accounts.append(account)
            held.setdefault(account, set()).update(stocks)
            settled[owner] = account
        for holding in statement.holdings:
            holding.owner = settled[holding.owner]
    for each in lists:
        _settle_trades(each, accounts, notes)
    return accounts


def rows_by_owner(statement: Statement) -> dict[Owner, list[Holding]]:
    rows: dict[Owner, list[Holding]] = {}
    for holding in statement.holdings:
        rows.setdefault(holding.owner, []).append(holding)
    return rows


def _settle_trades(listed: TradeList, accounts: list[Owner], notes: Notes) -> None:
    named = list(dict.fromkeys(trade.owner for trade in listed.trades))
    named += [span.owner for span in listed.spans if span.owner not in named]
    settled = {}
    for owner in named:
        account = _known(owner, accounts)
        if account is None and len(accounts) == 1 and (sum(map(bool, named)) == 1 or not owner):
            account = accounts[0]
            _note_assumed(owner, account, listed.source, notes)
        settled[owner] = owner if account is None else account
    listed.trades = [replace(trade, owner=settled[trade.owner]) for trade in listed.trades]
    listed.spans = [replace(span, owner=settled[span.owner]) for span in listed.spans]


def _likeliest(owner: Owner, stocks: set[str], held: dict[Owner, set[str]], source: str, notes: Notes) -> Owner | None:
    """The account for rows whose own is unnamed or unknown: the only one, or the one that holds their stocks."""
    sharing = [account for account in held if held[account] & stocks]
    if not sharing and (owner or len(held) != 1):
        return None
    if owner and len(held) > 1:
        return None
    account = max(sharing or held, key=lambda account: len(held[account] & stocks))
    if len(sharing) > 1:
        notes.warnings.append(f"{source} does not name its account. It was taken to be {account}.")
    _note_assumed(owner, account, source, notes)
    return account


def _note_assumed(owner: Owner, account: Owner, source: str, notes: Notes) -> None:
    if owner and account:
        notes.warnings.append(
            f"{source} is of account {owner}, and the holdings are of {account}. They were taken as one account; "
            "leave the file out if they are not."
        )


def _known(owner: Owner, accounts: list[Owner]) -> Owner | None:
    if owner in accounts:
        return owner
    same = [account for account in accounts if owner and account and is_same_owner(owner, account)]
    return same[0] if len(same) == 1 else None


def is_same_owner(one: Owner, other: Owner) -> bool:
    numbers = [re.findall(rf"\d{{{_FEWEST_DIGITS},}}", each.number.replace("-", "")) for each in (one, other)]
    if all(numbers):
        short, long = sorted((found[-1] for found in numbers), key=len)
        if short == long:  # two accounts can end alike, so their names must not differ
            names = [re.sub(r"(?i)x{2,}|[\W\d_]", "", each.number).casefold() for each in (one, other)]
            return names[0] in names[1] or names[1] in names[0]
        return long.endswith(short)
    if one.number and other.number and one.name and other.name:
        return one.number.casefold() == other.number.casefold()
    parts = [{part.casefold() for part in (each.number, each.name) if part} for each in (one, other)]
    return bool(parts[0] & parts[1])


def _is_spelling(one: Owner, other: Owner) -> bool:
    """Within a table, rows of one account differ at most in leaving out its name."""
    return one == other or (bool(one.number) and one.number == other.number and not (one.name and other.name))


def spellings_in(statements: list[Statement], lists: list[TradeList]) -> list[Owner]:
    """Every way in which the files name an account."""
    owners = [holding.owner for each in statements for holding in each.holdings]
    owners += [trade.owner for each in lists for trade in each.trades]
    owners += [span.owner for each in lists for span in each.spans]
    return list(filter(None, dict.fromkeys(owners)))


def spellings_by_account(accounts: list[Owner], spellings: list[Owner]) -> dict[Owner, list[Owner]]:
    found: dict[Owner, list[Owner]] = {account: [] for account in accounts}
    for each in spellings:
        if account := each if each in found else _known(each, accounts):
            found[account].append(each)
    return found


def in_full(account: Owner, accounts: list[Owner], spellings: list[Owner]) -> Owner:
    """The account's name and its number, each from the file that gives the most of it."""
    own = [_taken_apart(each) for each in spellings if _known(each, accounts) == account]
    number = max((each.number for each in own), key=lambda text: sum(map(str.isdigit, text)), default="")
    return Owner(number, max((each.name for each in own), key=len, default=""))


def _taken_apart(owner: Owner) -> Owner:
    """The name and the number, where one text has both, as "Roth IRA ...123" does."""
    if (owner.name and owner.number and " " not in owner.number) or re.fullmatch(r"[A-Z]?\d+", owner.number):
        return owner
    found = _NUMBER.findall(str(owner))
    if not found:
        return Owner(name=str(owner))
    before, number, after = str(owner).rpartition(found[-1])
    words = [before.rstrip(" -–:#,("), after.lstrip(" -–:,)")]
    return Owner(number.strip("-"), " ".join(filled(words)))


def chosen(name: str, named: list[Owner]) -> Owner:
    """The account with this name or number, or else the only one that has it as a part."""
    wanted = str(name).strip().casefold()
    if not named:
        raise InputError(f"The files name no account, so {name!r} cannot be chosen. Leave name out.", "name")
    exact = [each for each in named if wanted in (str(each).casefold(), each.name.casefold(), each.number.casefold())]
    found = exact or [account for account in named if wanted in str(account).casefold()]
    if len(found) == 1:
        return found[0]
    problem = f"Several accounts match {name!r}" if found else f"There is no account {name!r}"
    raise InputError(f"{problem}. Choose from {some(found or named, _NAMED)}.", "name")
