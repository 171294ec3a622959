"""A user's standing rules as a small JSON file. It holds nothing of the account, and no money going in or out."""

import difflib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from tracking.common import InputError, require_whole
from tracking.common.settings import LISTS, Unit
from tracking.outputs.files import PathLike
from tracking.portfolio.methods import method_names
from tracking.portfolio.policy import SETTINGS, TAX, as_keywords
from tracking.tables.encodings import encoding_of

FORMAT = 1
_KIND = "MSP Tracking rules"
_MOST_BYTES = 1_000_000
RULES = ("method", *(name for name, each in SETTINGS.items() if each.saved))

Rules = dict[str, Any]  # By their names in Python. A rule that is absent has its default.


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
        if name not in RULES:  # A misspelt limit must not be dropped in silence.
            near = difflib.get_close_matches(name, RULES, 1)
            raise InputError(f"There is no rule {name!r}. " + (f"Did you mean {near[0]}?" if near else "Take it out."))
    rules = {name: value for name, value in given.items() if value not in (None, [], ())}
    for name in rules.keys() - {"method"}:
        _require_valid(name, rules[name])
    if "method" in rules:
        (rules["method"],) = method_names([rules["method"]])
    as_keywords(rules)  # This checks the limits against each other.
    if rules.get("taxes") is False:
        return {name: value for name, value in rules.items() if name not in TAX}
    return rules | {"taxes": True} if rules.keys() & TAX else rules


def _require_valid(name: str, value: Any) -> None:
    """A file is held to JSON's own types: no text for a list, and no number for a switch."""
    unit = SETTINGS[name].unit
    if unit is Unit.SWITCH and not isinstance(value, bool):
        raise InputError(f"{name} is {value!r}. Use true or false.", name)
    if unit in LISTS and not (isinstance(value, list | tuple) and all(isinstance(each, str) for each in value)):
        raise InputError(f'{name} is {value!r}. Use a list of names, such as ["A", "B"].', name)
    SETTINGS[name].checked(name, value)
