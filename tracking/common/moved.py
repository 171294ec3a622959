"""The modules of earlier releases that have moved or gone. Pickles name them, so they can still be imported."""

import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

# For each old module, where its classes are now. Any other class of it is `Retired`.
_MOVED: dict[str, dict[str, str]] = {
    "errors": {"InputError": "common.errors"},
    "accounts.taxes": {"Taxes": "tax.rates"},
    "accounts.ledger": {"Lot": "tax.lots", "Sale": "tax.lots", "Ledger": "tax.ledger"},
    "accounts.gains": {"realised_gains": "tax.gains"},
    "trading.terms": {"Terms": "portfolio.terms"},
    "accounts.taxable": {},
    "engine.settings": {},
    "portfolio.strategy": {},
    "trading.decision": {},
    "trading.outlook": {},
    "trading.planner": {},
    "trading.taxation": {},
}


class Retired:
    """Holds the fields of an object whose class is gone, until `trading/old_pickles.py` has read them."""


class _Importer:
    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        package, _, old = name.partition(".")
        return ModuleSpec(name, self) if package == "tracking" and old in _MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        homes = _MOVED[module.__name__.removeprefix("tracking.")]

        def find(name: str) -> Any:
            if name not in homes and not name[0].isupper():
                raise AttributeError(name)
            return resolve_name(f"tracking.{homes[name]}:{name}") if name in homes else Retired

        vars(module)["__getattr__"] = find


def install() -> None:
    sys.meta_path.append(_Importer())
