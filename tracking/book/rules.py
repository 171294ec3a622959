"""An account's rules, as `build` takes them and as the book keeps them."""

from collections.abc import Mapping
from typing import Any

from tracking.common import InputError
from tracking.portfolio.constraints import Constraints, fewest_allowed
from tracking.portfolio.methods import METHODS, method_names
from tracking.portfolio.policy import LIMITS, OWN, TAX, TERMS, Policy, as_keywords, settings_of
from tracking.portfolio.terms import Terms
from tracking.tax.rates import Taxes

YEAR = "tax_year"  # The year that the next three are for. Without it, that is the year of the first statement.
OF_ONE_YEAR = ("carried_short", "carried_long", "gains_this_year")
_ELSEWHERE = "trades_elsewhere"


def with_changes(kept: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """The rules to keep, by the names of single settings. `constraints` and `taxes` replace all of their own."""
    rules, settings = dict(kept), settings_of("build")
    for name, value in given.items():
        if name == "constraints":
            rules = _with_part(rules, LIMITS, value, Constraints, name)
        elif name == "taxes" and not isinstance(value, bool):
            rules = _with_part(rules, [*TAX, _ELSEWHERE], value, Taxes, name) | {"taxes": value is not None}
        elif name == "method":
            if not isinstance(value, str):
                raise InputError("The book can keep only a built-in method. Give its name.", name)
            (rules[name],) = method_names([value])
        elif name in settings:
            rules[name] = None if value is None else settings[name].checked(name, value)
            rules["taxes"] = rules.get("taxes") or (name in TAX and value is not None)
        else:
            raise InputError(f"The book keeps no rule `{name}`. Money in or out, and sales, are for one build.", name)
    if given.get("n_stocks") is not None and "target_te" not in given:
        rules.pop("target_te", None)
    rules = {name: value for name, value in rules.items() if value is not None and value != ()}
    _require_sound(keywords_of(rules))
    return rules


def _with_part(rules: dict[str, Any], names: Any, part: Any, kind: type, option: str) -> dict[str, Any]:
    if not isinstance(part, kind | None):
        raise InputError(f"{option} is a {type(part).__name__}. Use tracking.{kind.__name__}(...).", option)
    usual = vars(kind())
    changed = {name: value for name, value in vars(part).items() if value != usual[name]} if part else {}
    return {name: value for name, value in rules.items() if name not in names} | changed


def keywords_of(rules: Mapping[str, Any]) -> dict[str, Any]:
    """Those of `build`."""
    keywords = as_keywords({name: value for name, value in rules.items() if name not in (YEAR, _ELSEWHERE)})
    if "taxes" in keywords and rules.get(_ELSEWHERE):
        keywords["taxes"] = Taxes(**vars(keywords["taxes"]) | {_ELSEWHERE: list(rules[_ELSEWHERE])})
    return keywords


def _require_sound(keywords: dict[str, Any]) -> None:
    """Rules that no build could follow are refused now, and not on the day of the orders."""
    terms = Terms(**{name: keywords[name] for name in TERMS if name in keywords})
    own = {name: keywords[name] for name in OWN if name in keywords}
    method = METHODS[keywords.get("method", Policy.method.key)]
    limits = keywords["constraints"]
    own["n_stocks"] = fewest_allowed(limits) if "target_te" in own else own.get("n_stocks", Policy.n_stocks)
    Policy(method=method, traded=True, constraints=limits, terms=terms, taxes=keywords.get("taxes"), **own)
