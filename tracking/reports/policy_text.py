"""What a portfolio was built under, in words."""

from collections.abc import Iterator
from dataclasses import replace

from tracking.common.settings import LISTS, Unit
from tracking.portfolio.policy import SETTINGS
from tracking.reports.wording import money
from tracking.trading.orders import Orders
from tracking.trading.portfolio import Portfolio


def rules_of(portfolio: Portfolio, orders: Orders | None) -> Iterator[tuple[str, str, str]]:
    """Each rule's label, value and meaning. Lists are given in full."""
    policy, managed = portfolio._snapshot.policy, portfolio._snapshot.managed
    if portfolio._snapshot.index:
        yield "Index to follow", portfolio._snapshot.index, ""
    if orders and managed.reading and orders._flow:
        yield "Money in" if orders._flow > 0 else "Money out", money(abs(orders._flow)), ""
    blind = " It does not see the tax, which is only reported." if policy.taxes and not policy.weighs_tax else ""
    yield "Method", policy.method.label, f"Nothing is sold short or borrowed.{blind}"
    taxes = policy.taxes
    if taxes and taxes.is_taxed:
        taxes = replace(taxes, short_rate=taxes.federal_rates.short, long_rate=taxes.federal_rates.long)
    elif taxes:
        taxes = None
        yield "Tax", "None", "The account is not taxed."
    for part in filter(None, (policy, policy.constraints, orders and orders.terms, taxes)):
        for name, value in vars(part).items():
            setting = SETTINGS.get(name)
            if setting is None or name == "taxes" or "build" not in setting.jobs or value in (None, ()):
                continue
            if setting.unit is Unit.SWITCH:
                yield setting.label, setting.choices[value].capitalize(), setting.help
            elif setting.unit is Unit.CHOICE:
                yield setting.label, setting.options[value], setting.help
            elif setting.unit in LISTS:
                yield setting.label, ", ".join(value), setting.help
            elif value or setting.default != 0:
                yield setting.label, _number(value, setting.unit), setting.help
    if not policy.taxes:
        yield "Tax", "Not considered", ""


def _number(value: float, unit: Unit) -> str:
    if unit is Unit.MONEY:
        return money(value)
    return f"{100 * value:g}%" if unit is Unit.FRACTION else f"{value:g}"
