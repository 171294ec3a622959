"""Methods under a user's own labels: `methods` as a dict."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from tracking.common import InputError
from tracking.portfolio.methods import METHODS, Method, method_names

Methods = str | Iterable[str] | Mapping[str, Any]

_COLUMNS = ("index", "date", "simulated", "method", "ticker", "name", "sector")  # Every result has these columns.
# A label heads a column of returns.csv, so it must not look like a formula.
_FORMULA_STARTS = ("=", "+", "-", "@", "'")


def chosen_methods(methods: Methods) -> list[Method]:
    if not (isinstance(methods, Mapping) and methods):
        return [METHODS[name] for name in method_names(methods)]
    for label in methods:
        _require_label(label)
    for name, method in METHODS.items():
        if name in methods and method.label in methods:
            raise InputError(f"The labels {name!r} and {method.label!r} would be shown alike. Rename one.", "methods")
    return [_method(label, given) for label, given in methods.items()]


def meanings(methods: Iterable[Method]) -> dict[str, str]:
    """What each of a user's labels stands for."""
    return {method.label: method.stands_for for method in methods if method.stands_for}


def built_in(settings: Mapping[str, Any]) -> dict[str, str]:
    """The registry's name for each key of a result with these settings, but for the user's own code."""
    labels = settings.get("labels", {})
    names = {key: labels.get(key, key) for key in settings["methods"]}
    return {key: name for key, name in names.items() if name in METHODS}


def msp_key(settings: Mapping[str, Any]) -> str | None:
    """The key of plain MSP, with which the other methods are compared."""
    return next((key for key, name in built_in(settings).items() if name == "msp"), None)


def _require_label(label: object) -> None:
    if not isinstance(label, str) or not label.strip() or not label.isprintable():
        raise InputError(f"A method's label is {label!r}. Use one line of text, as in {{'mine': ...}}.", "methods")
    if label in _COLUMNS:
        raise InputError(f"The label {label!r} is the name of a column in every result. Choose another.", "methods")
    if label.lstrip().startswith(_FORMULA_STARTS):
        raise InputError(
            f"A spreadsheet would read the label {label!r} as a formula. Start it with a letter.", "methods"
        )


def _method(label: str, given: Any) -> Method:
    if isinstance(given, str):
        name, *others = method_names(given)
        if others:
            raise InputError(f"The method {label!r} names several: {given}. Give each its own label.", "methods")
        return METHODS[name] if name == label else replace(METHODS[name], label=label, stands_for=name)
    if isinstance(given, type):
        raise InputError(f"The method {label!r} is a class. Add brackets: {given.__name__}().", "methods")
    if hasattr(given, "fit"):
        description = " ".join(repr(given).split())
        code = "tracking.portfolio.own_regressors:of_regressor"
        return Method(label, code, stands_for=f"the regressor {description}", own=_unfitted(label, given))
    if callable(given):
        name = getattr(given, "__name__", type(given).__name__)
        code = "tracking.portfolio.own_functions:of_function"
        return Method(label, code, any_size=True, stands_for=f"the function {name}", own=given)
    raise InputError(
        f"The method {label!r} is of type {type(given).__name__}. Use a name such as 'msp', a scikit-learn regressor, "
        "or a function of (stock returns, index returns, n_stocks).",
        "methods",
    )


def _unfitted(label: str, regressor: Any) -> Any:
    """A copy, so that neither the user nor a run changes what the other has."""
    from sklearn.base import clone

    try:
        return clone(regressor, safe=False)
    except Exception as error:
        raise InputError(
            f"The method {label!r} cannot be copied ({error}). Wrap it in a function that gives weights.", "methods"
        ) from error
