"""A user's standing rules as a small JSON file. It holds nothing of the account, and no money going in or out."""

import difflib
import json
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

from tracking.common.errors import MOST_MONEY, InputError, require_between, require_whole
from tracking.outputs.files import PathLike
from tracking.portfolio.constraints import Constraints
from tracking.portfolio.methods import method_names
from tracking.tables.encodings import encoding_of
from tracking.tax.rates import Taxes

FORMAT = 1
_KIND = "MSP Tracking rules"
_MOST_BYTES = 1_000_000
_LIMITS = tuple(each.name for each in fields(Constraints))
_TAX = ("short_rate", "long_rate", "harvest", "max_gains", "elsewhere")
_COUNTS = ("n_stocks", "train", "test")
_LARGEST = {"target_te": 1, "cost_bps": 10_000, "steadiness": 10_000, "min_trade": MOST_MONEY, "fee": MOST_MONEY}
_SWITCHES = ("fractional", "taxes")
_LISTS = ("exclude", "include", "exclude_sectors", "keep", "elsewhere")
RULES = ("method", *_COUNTS, *_LARGEST, *_LIMITS, *_SWITCHES, *_TAX)

Rules = dict[str, Any]  # by the names in Python. One that is absent has its default


def rules_text(settings: Mapping[str, Any]) -> str:
    """The file for those of the settings that are rules."""
    given = {name: settings[name] for name in RULES if name in settings}
    return json.dumps({"kind": _KIND, "format": FORMAT, **_checked(given)}, indent=2, ensure_ascii=False) + "\n"


def open_rules(path: PathLike) -> Rules:
    place = Path(path).expanduser()
    try:
        with place.open("rb") as file:
            return read_rules(place.name, file.read(_MOST_BYTES + 1))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.", "rules") from None


def read_rules(name: str, content: bytes) -> Rules:
    """The rules in a file of this release or any earlier one."""
    try:
        record = _record(content)
        version = record.pop("format", None)
        require_whole("format", version, 1)
        if version > FORMAT:
            raise InputError(f"Its format, {version}, is that of a later release. Upgrade, or save the rules again.")
        return _checked(record)
    except InputError as error:
        raise InputError(f"{name} cannot be used. {error}", "rules") from None


def _record(content: bytes) -> dict[str, Any]:
    no_rules = InputError("It is not a file of rules. Save one from the dashboard, or with --save-rules.")
    if len(content) > _MOST_BYTES:
        raise no_rules
    encoding, _ = encoding_of(content, "cp1252")
    text = content.decode(encoding, "replace").lstrip("\ufeff")
    try:
        record = json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        if _KIND not in text:
            raise no_rules from None
        raise InputError(f"Line {error.lineno} is not valid JSON ({error.msg}). Correct it.") from None
    except RecursionError:
        raise no_rules from None
    if not isinstance(record, dict) or record.pop("kind", None) != _KIND:
        raise no_rules
    return record


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record = {}
    for name, value in pairs:
        if name in record:
            raise InputError(f"It gives {name} twice. Take one out.")
        record[name] = value
    return record


def _checked(given: Mapping[str, Any]) -> Rules:
    """Without the rules that are empty, or that are about tax while it is off."""
    for name in given:
        if name not in RULES:  # a misspelt limit must not be dropped in silence
            near = difflib.get_close_matches(name, RULES, 1)
            raise InputError(f"There is no rule {name!r}. " + (f"Did you mean {near[0]}?" if near else "Take it out."))
    rules = {name: value for name, value in given.items() if value not in (None, [], ())}
    for name, value in rules.items():
        _require_kind(name, value)
    if "method" in rules:
        (rules["method"],) = method_names([rules["method"]])
    Constraints(**{name: rules[name] for name in _LIMITS if name in rules})
    tax = {name: rules[name] for name in _TAX if name in rules}
    if rules.get("taxes") is False:
        return {name: value for name, value in rules.items() if name not in tax}
    Taxes(**tax)
    return rules | {"taxes": True} if tax else rules


def _require_kind(name: str, value: Any) -> None:
    if name in _COUNTS:
        require_whole(name, value, 1)
    elif name in _LARGEST:
        require_between(name, value, 0, _LARGEST[name])
    elif name in _SWITCHES and not isinstance(value, bool):
        raise InputError(f"{name} is {value!r}. Use true or false.", name)
    elif name in _LISTS and not (isinstance(value, list | tuple) and all(isinstance(each, str) for each in value)):
        raise InputError(f'{name} is {value!r}. Use a list of names, such as ["A", "B"].', name)
