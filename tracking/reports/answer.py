"""What a build comes to, in two or three sentences: the trades, their tax, and how closely the account follows."""

import math

from tracking.common import dollars, plural
from tracking.trading.orders import Orders
from tracking.trading.portfolio import Portfolio

_ROUGH_DIGITS = 2  # A forecast is good for no more digits than these.


def answer(portfolio: Portfolio, orders: Orders | None) -> list[str]:
    """The last sentence needs the forecast, which is slow."""
    return [*trades_and_tax(portfolio, orders), closeness(portfolio, orders)]


def trades_and_tax(portfolio: Portfolio, orders: Orders | None) -> list[str]:
    if orders is None:
        return [f"Hold these {plural(len(portfolio.weights), 'stock')} to follow the index."]
    if orders.table.empty:
        return ["There is nothing to trade today."]
    parts = []
    for action, noun in (("SELL", "holding"), ("BUY", "stock")):
        values = orders.table.loc[orders.table["action"] == action, "value"]
        if len(values):
            parts.append(f"{action.lower()} {dollars(values.sum())} of {plural(len(values), noun)}")
    if orders._flow > 0:
        parts.insert(0, f"pay in {dollars(orders._flow)}")
    elif orders._withdrawal:
        parts.append(f"take out {dollars(orders._withdrawal)}")
    steps = " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))
    return [f"{steps.capitalize()}.", *_tax(orders)]


def _tax(orders: Orders) -> list[str]:
    if not (orders.table["action"] == "SELL").any():
        return []
    if orders.taxes is None:
        gains = next((each.figures["net"] for each in orders.notices if each.code == "gains_without_tax"), 0)
        realised = f"The sales realise {dollars(gains)} of gains" if gains > 0 else "Selling can cost tax"
        return [f"{realised}, and no tax has been worked out."]
    if not orders.taxes.is_taxed:
        return ["There is no tax on trades in this kind of account."]
    bill, carried = round(orders.tax_bill), round(orders.carried_forward)
    tax = "tax" if orders.taxes.state_rate else "federal tax"
    effect = f"You will owe about {dollars(bill)} more in {tax} this year"
    if bill < 0:
        effect = f"That takes about {dollars(-bill)} off this year's {tax}"
    elif bill == 0:
        effect = "That adds nothing to this year's tax"
    return [f"{effect}, and {dollars(carried)} of losses are left for later years." if carried else f"{effect}."]


def closeness(portfolio: Portfolio, orders: Orders | None) -> str:
    after, now = (orders or portfolio).expected_te, portfolio.present_te
    if math.isnan(after):
        return "There are too few prices to say how closely it will follow the index."
    if orders is None:
        return f"In two years out of three, they should end the year within about {after:.1%} of it."
    value = followed_value(portfolio, orders)
    within = f"within about {roughly(after * value)} of the index"
    sentence = f"In two years out of three, your account should end the year {within}"
    if math.isnan(now) or orders.table.empty:
        return f"{sentence}."
    if roughly(now * value) == roughly(after * value):
        return f"{sentence}, much as it would without these trades."
    return f"{sentence}, against {roughly(now * value)} without these trades."


def followed_value(portfolio: Portfolio, orders: Orders) -> float:
    """All that should follow the index once the orders are filled: the stocks, the cash and what is counted."""
    return orders.amount + float(portfolio.counted["value"].sum())


def roughly(amount: float) -> str:
    return dollars(float(f"{amount:.{_ROUGH_DIGITS}g}"))
