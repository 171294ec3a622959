"""The settings that live in the URL: their controls' values, and the arguments that those stand for."""

import math
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import parse_qs

from tracking.common.amounts import typed_amount
from tracking.common.errors import InputError
from tracking.data.market import Market
from tracking.portfolio.constraints import Constraints
from tracking.portfolio.methods import DASHBOARD_METHODS, METHODS, STEADINESS
from tracking.tax.rates import Taxes

Values = dict[str, Any]  # by the name of a field, as its control holds it

SCREENS = {"compare": "Compare", "holdings": "Holdings", "build": "Build", "data": "Data", "how": "How MSP chose"}
_METHODS = {name: method.label for name, method in METHODS.items()}
_LONGEST = 200  # characters in a value, and items in a list
_LARGEST = 1e15  # a browser's numbers lose whole units not far above this
_PERCENT_DECIMALS = 8  # hides the rounding in 100 * 0.07
_LEAST_TRAIN = 3
_LEAST_TEST = 2


@dataclass(frozen=True)
class Field:
    label: str
    kind: str  # "number", "money", "percent", "text", "choice" or "list"
    default: Any = ""
    help: str = ""
    choices: dict[str, str] = field(default_factory=dict)
    step: float = 1
    empty: str = "None"  # what an empty box says


def _percent(fraction: float) -> float:
    return round(100 * fraction, _PERCENT_DECIMALS)


FIELDS = {
    "screen": Field("Screen", "choice", "compare", choices=SCREENS),
    "n_stocks": Field("Stocks", "number", 20, "How many stocks the portfolio holds. More stocks track more closely."),
    "methods": Field("Methods", "list", list(DASHBOARD_METHODS), "Ways to choose the stocks.", _METHODS),
    "traded": Field(
        "Mode",
        "choice",
        "paper",
        "Paper: the regression's weights as they are, with the rest in cash and no costs. "
        "Traded: long-only and fully invested, with drift, costs and limits.",
        {"paper": "Paper", "traded": "Traded"},
    ),
    "start": Field("From", "text", help="The first day to use: 2016-01-04, 2016-01 or 2016."),
    "end": Field("To", "text", help="The last day to use."),
    "train": Field("Training days", "number", 100, "How much of the past each fit sees.", step=10),
    "test": Field("Test days", "number", 20, "How long each portfolio is held before the next rebalance.", step=5),
    "cost_bps": Field("Cost, bps", "number", 5, "Paid on every amount bought or sold. 5 bps is 0.05%."),
    "steadiness": Field(
        "Steadiness",
        "number",
        STEADINESS,
        "How reluctant MSP Steady is to trade. Higher means less turnover and more tracking error.",
        step=0.1,
    ),
    "max_weight": Field("Max weight", "percent", help="The largest weight of one stock."),
    "min_weight": Field("Min weight", "percent", help="The smallest weight of a stock that is held.", step=0.5),
    "sector_band": Field("Sector band", "percent", help="How far each sector's weight may be from the index's."),
    "max_turnover": Field("Turnover cap", "percent", help="The most that one rebalance may replace."),
    "exclude": Field("Never hold", "list", [], "Stocks to leave out. Search by ticker or by name."),
    "include": Field("Always hold", "list", [], "Tickers to keep in."),
    "keep": Field("Do not trade", "list", [], "Holdings that are neither bought nor sold."),
    "exclude_sectors": Field("Sectors to avoid", "list", [], "Stocks of unknown sector are then left out too."),
    "shown": Field("Method", "choice", "msp", choices=_METHODS),
    "period": Field("Period", "text"),
    "method": Field("Method", "choice", "msp-steady", "MSP Steady is the one made for real money.", _METHODS),
    "as_of": Field("As of", "text", help="The last day to use. Leave it empty for the latest."),
    "amount": Field(
        "Account value",
        "money",
        help="All the money to invest, present holdings included. With a broker's file, leave it empty.",
        step=1000,
        empty="For an order list",
    ),
    "shares": Field("Shares", "choice", "whole", choices={"whole": "Whole", "fractional": "Fractional"}),
    "target_te": Field(
        "Or target error", "percent", help="Hold the fewest stocks that are expected to meet this error.", step=0.25
    ),
    "deposit": Field("Money in", "money", help="New money to invest.", step=1000),
    "withdraw": Field("Money out", "money", help="Money that the sales are to raise.", step=1000),
    "min_trade": Field(
        "Smallest order", "money", help="By default 0.1% of the account, or 100.", step=50, empty="Auto"
    ),
    "fee": Field("Fee an order", "money", help="What the broker charges for each order."),
    "taxes": Field(
        "Tax",
        "choice",
        "off",
        "Estimate US federal tax, and let MSP Steady harvest losses and defer gains. It is no tax advice.",
        {"off": "Off", "on": "On"},
    ),
    "short_rate": Field("Short-term rate", "percent", _percent(Taxes.short_rate), "On gains held for up to a year."),
    "long_rate": Field("Long-term rate", "percent", _percent(Taxes.long_rate), "On older gains, and on dividends."),
    "harvest": Field(
        "Harvest",
        "number",
        Taxes.harvest,
        "The points of tracking error worth taking on to save 1% of the account in tax. 0 ignores tax.",
        step=0.05,
    ),
    "max_gains": Field("Gains budget", "money", help="The most net gains to realise in a year.", step=1000),
    "gains_this_year": Field(
        "Other gains this year", "money", help="Net gains that your files do not show. A loss is negative.", step=1000
    ),
    "elsewhere": Field(
        "Bought elsewhere", "list", [], "Stocks that your other accounts may buy. They are not harvested."
    ),
}
WALK = ("train", "test", "cost_bps", "steadiness")
LIMITS = ("max_weight", "min_weight", "sector_band", "max_turnover", "exclude", "include", "keep", "exclude_sectors")
TAX = ("short_rate", "long_rate", "harvest", "max_gains", "elsewhere")
MONEY = ("amount", "deposit", "withdraw", "min_trade", "fee")
STOCK_LISTS = ("exclude", "include", "keep", "elsewhere")
OF_ONE_MARKET = ("start", "end", "as_of", "period")
DEFAULTS: Values = {name: each.default for name, each in FIELDS.items()}


def fitted(values: Values, market: Market) -> Values:
    """The values, with the windows and the number of stocks cut down if the market is too small for them."""
    days, stocks = market.returns.shape
    train = _whole_or_default(values, "train")
    test = _whole_or_default(values, "test")
    n_stocks = _whole_or_default(values, "n_stocks")
    if days < train + test:  # train on three fifths of the days, which leaves four test periods of a tenth each
        train = max(days * 3 // 5, _LEAST_TRAIN)
        test = max(days // 10, _LEAST_TEST)
    too_many = min(stocks, train)
    if n_stocks >= too_many:
        n_stocks = max(too_many // 2, 1)
    return values | {"train": train, "test": test, "n_stocks": n_stocks}


def _whole_or_default(values: Values, name: str) -> int:
    return values[name] if isinstance(values[name], int) else DEFAULTS[name]


def from_query(query: str, defaults: Values) -> tuple[Values, list[str]]:
    """The values in a URL, and the labels of those that no control could hold and so were left at their default."""
    values = dict(defaults)
    dropped = []
    for name, texts in parse_qs(query.removeprefix("?"), keep_blank_values=True).items():
        if name in FIELDS:
            try:
                values[name] = _parsed(FIELDS[name], texts)
            except ValueError:
                dropped.append(FIELDS[name].label)
    return values, dropped


def _parsed(each: Field, texts: list[str]) -> Any:
    texts = [part for text in texts for part in text.split(",") if part] if each.kind == "list" else texts[-1:]
    too_long = len(texts) > _LONGEST or any(len(text) > _LONGEST for text in texts)
    not_offered = each.choices and any(text not in each.choices for text in texts)
    if too_long or not_offered:
        raise ValueError(texts)
    if each.kind == "list":
        return list(dict.fromkeys(texts))
    if each.kind in ("text", "choice") or not texts[0]:
        return texts[0]
    return _number(texts[0])


def _number(value: Any) -> float:
    number = typed_amount(value)
    if not math.isfinite(number) or abs(number) > _LARGEST:
        raise ValueError(value)
    return int(number) if number.is_integer() else number


def control_values(settings: dict[str, Any]) -> Values:
    """The reverse of `arguments`, for those settings that differ from their defaults."""
    values = {name: _control_value(name, value) for name, value in settings.items() if name != "fractional"}
    values["shares"] = "fractional" if settings.get("fractional") else "whole"
    return {name: value for name, value in values.items() if value != DEFAULTS[name]}


def _control_value(name: str, value: Any) -> Any:
    if name == "traded":
        return "traded" if value else "paper"
    if name == "taxes":
        return "on" if value else "off"
    if value is None or (name == "fee" and not value):
        return ""
    if FIELDS[name].kind == "percent":
        return _percent(value)
    return list(value) if isinstance(value, tuple) else value


def arguments(values: Values, *names: str) -> dict[str, Any]:
    """The named settings as the Python interface takes them."""
    return {name: _argument(name, values[name]) for name in names}


def constraints(values: Values) -> Constraints:
    return Constraints(**arguments(values, *LIMITS))


def given(values: Values, *names: str) -> dict[str, Any]:
    """The same, without those that are left empty."""
    return {name: value for name, value in arguments(values, *names).items() if value is not None}


def taxes(values: Values, *more: str) -> Taxes | None:
    return Taxes(**given(values, *TAX, *more)) if values["taxes"] == "on" else None


def _argument(name: str, value: Any) -> Any:
    each = FIELDS[name]
    if name == "traded":
        return value == "traded"
    if name == "taxes":
        return value == "on"
    if each.kind in ("choice", "list"):
        return value
    if value is None or not str(value).strip():
        if each.default != "":
            raise InputError(f"Enter a number, such as {each.default}.", name)
        return None
    if each.kind == "text":
        return str(value).strip()
    try:
        number = _number(value)
    except (ValueError, TypeError, OverflowError):
        raise InputError("Enter a number.", name) from None
    if each.kind == "percent" and not 0 <= number <= 100:
        raise InputError("Enter a percentage from 0 to 100, or leave it empty.", name)
    return round(number / 100, _PERCENT_DECIMALS + 2) if each.kind == "percent" else number
