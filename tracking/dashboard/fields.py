"""The settings of a page: their controls' values, and the arguments that those stand for."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any
from urllib.parse import parse_qs

from tracking.common import InputError, typed_amount
from tracking.common.settings import LISTS, Setting, Unit
from tracking.data.historical import PAPER_DATES, is_historical
from tracking.data.market import Market
from tracking.portfolio import policy
from tracking.portfolio.methods import DASHBOARD_METHODS, METHODS
from tracking.portfolio.terms import USUAL_MARGIN

Values = dict[str, Any]  # by the name of a field, as its control holds it

SCREENS = {
    "compare": "Compare",
    "holdings": "Holdings",
    "build": "Build",
    "accounts": "Accounts",
    "data": "Data",
    "how": "How MSP chose",
}
_METHODS = {name: method.label for name, method in METHODS.items()}
_NOT_CHOSEN = "auto"
_LONGEST = 200  # The most characters in a value, and items in a list.
_LARGEST = 1e15  # A browser's numbers lose whole units not far above this.
_SIMULATED_VALUE = re.compile(r"(?i)202[123](?:\D.*)?|SIM\d{3}")  # A date or a ticker of the simulated market.
_POINT_AS_THOUSANDS = re.compile(r"\$?[1-9]\d{0,2}\.\d{3}")
_EXAMPLES = {"money": "an amount such as 10,000", "percent": "a percentage such as 2.5", "number": "a number"}
_INSTEAD = {"deposit": "To take money out, use `withdraw`.", "withdraw": "To add money, use `deposit`."}
_PERCENT_DECIMALS = 8  # This hides the rounding error in 100 * 0.07.


@dataclass(frozen=True)
class Field:
    label: str
    kind: str  # "number", "money", "percent", "text", "switch", "choice" or "list"
    default: Any = ""
    help: str = ""
    choices: dict[str, str] = field(default_factory=dict)
    step: float = 1
    empty: str = "Not set"  # What an empty box says.
    negative: bool = False
    optional_zero: bool = False  # Whether 0 shows as an empty box.
    setting: str = ""  # The setting that it stands for, if its name is another.


_KINDS = {Unit.FRACTION: "percent", Unit.MONEY: "money", Unit.SWITCH: "switch", Unit.CHOICE: "choice"}
_KINDS |= dict.fromkeys(LISTS, "list")
_USUAL = {"price_margin": USUAL_MARGIN}  # These differ from Python's defaults.
_CONTROL_OF = {"fractional": "shares"}  # Links that users have kept know it by this name.


def _shown(each: Field, value: Any) -> Any:
    """A setting's value as its control holds it."""
    if each.kind == "switch":
        return list(each.choices)[bool(value)]
    if value is None and each.kind == "choice":
        return _NOT_CHOSEN
    if value is None or (each.kind == "money" and each.optional_zero and not value):
        return ""
    if each.kind == "percent":
        return round(100 * value, _PERCENT_DECIMALS)
    return list(value) if isinstance(value, tuple) else value


def _field(name: str, setting: Setting) -> Field:
    kind = _KINDS.get(setting.unit, "number")
    words = setting.words or [choice.capitalize() for choice in setting.choices]
    choices = dict(zip(setting.choices, words, strict=True)) if kind == "switch" else {}
    if kind == "choice":
        choices = {_NOT_CHOSEN: setting.empty, **setting.options}
    details: dict[str, Any] = {"negative": setting.low < 0, "optional_zero": setting.default == 0, "setting": name}
    each = Field(setting.label, kind, "", setting.help, choices, setting.step, **details)
    return replace(each, default=_shown(each, _USUAL.get(name, setting.default)))


def controls(settings: Iterable[str]) -> tuple[str, ...]:
    """The names of these settings' controls."""
    return tuple(_CONTROL_OF.get(name, name) for name in settings)


FIELDS = {
    "screen": Field("Screen", "choice", "compare", choices=SCREENS),
    **{_CONTROL_OF.get(name, name): _field(name, setting) for name, setting in policy.SETTINGS.items()},
    "methods": Field("Methods", "list", list(DASHBOARD_METHODS), "Ways to choose the stocks.", _METHODS),
    "start": Field("From", "text", help="The first day to use: 2016-01-04, 2016-01 or 2016."),
    "end": Field("To", "text", help="The last day to use."),
    "shown": Field("Method", "choice", "msp", choices=_METHODS),
    "period": Field("Period", "text"),
    "method": Field("Method", "choice", "msp-steady", "MSP Steady is the one made for real money.", _METHODS),
    "as_of": Field("As of", "text", help="The last day to use. Leave it empty for the latest."),
    "amount": Field(
        "Account value",
        "money",
        help="Needed only if your file gives weights, and no shares or values. It is all the money to invest.",
        empty="Not set",
    ),
    "deposit": Field("Money in", "money", help="New money to invest.", empty="None"),
    "withdraw": Field("Money out", "money", help="Money that the sales are to raise.", empty="None"),
}
LABELS = {each.setting or name: each.label for name, each in FIELDS.items()} | {"sell": "Sell now"}
LIMITS, TERMS, TAX = controls(policy.LIMITS), controls(policy.TERMS), controls(policy.TAX)
MONEY = ("amount", "deposit", "withdraw")
AMOUNTS = tuple(name for name, each in FIELDS.items() if each.kind == "money")
CHOICES = ("sell_gradually", "count", "set_aside")
# Compare follows no account, so it has no terms of orders, no holdings to choose for, and no gains so far.
OF_ONE_ACCOUNT = (*TERMS, *CHOICES, *(name for name in TAX if not policy.TAX[name].saved))
OF_BUILD = controls(policy.settings_of("build"))
OF_COMPARE = tuple(name for name in controls(policy.settings_of("backtest")) if name not in OF_ONE_ACCOUNT)
OF_FRONTIER = tuple(name for name in controls(policy.settings_of("sweep")) if name in OF_BUILD and name != "n_stocks")
STOCK_LISTS = controls(name for name, each in policy.SETTINGS.items() if each.unit is Unit.TICKERS)
OF_ONE_MARKET = ("start", "end", "as_of", "period")
DEFAULTS: Values = {name: each.default for name, each in FIELDS.items()}


def fitted(values: Values, market: Market) -> Values:
    """The values, with the windows and the number of stocks cut down if the market is too small for them."""
    days, stocks = market.returns.shape
    whole = DEFAULTS | {name: value for name, value in values.items() if isinstance(value, int)}
    train, test, n_stocks = whole["train"], whole["test"], whole["n_stocks"]
    if days < train + test:  # Train on three fifths of the days, which leaves four test periods of a tenth each.
        train = max(days * 3 // 5, int(policy.OWN["train"].low))
        test = max(days // 10, int(policy.OWN["test"].low))
    too_many = min(stocks, train)
    if n_stocks >= too_many:
        n_stocks = max(too_many // 2, 1)
    return values | {"train": train, "test": test, "n_stocks": n_stocks}


def opening_dates(market: Market) -> Values:
    """The historical market opens at the paper's experiment, and any other on all its days."""
    return dict(PAPER_DATES) if is_historical(market) else {}


def is_simulated_link(query: str) -> bool:
    """Whether a URL has the simulated market's dates or tickers. A link does not otherwise name its market."""
    values, _ = from_query(query, DEFAULTS)
    dates = [values[name] for name in ("start", "end", "as_of")]
    tickers = [ticker for name in STOCK_LISTS for ticker in values[name]]
    return any(map(_SIMULATED_VALUE.fullmatch, [*dates, *tickers]))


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
    if each.kind in ("text", "switch", "choice") or not texts[0]:
        return texts[0]
    return _number(texts[0])


def _number(value: Any) -> float:
    number = typed_amount(value)
    if not math.isfinite(number) or abs(number) > _LARGEST:
        raise ValueError(value)
    return int(number) if number.is_integer() else number


def control_values(settings: dict[str, Any]) -> Values:
    """The reverse of `arguments`, for those settings that differ from their defaults."""
    named = zip(controls(settings), settings.values(), strict=True)
    values = {name: _shown(FIELDS[name], value) for name, value in named}
    return {name: value for name, value in values.items() if value != DEFAULTS[name]}


def arguments(values: Values, *names: str) -> dict[str, Any]:
    """The named controls' values, as Python takes them. Those of tax are left out while it is off."""
    wanted = (name for name in names if name not in TAX or values["taxes"] == "on")
    return {FIELDS[name].setting or name: _argument(name, values[name]) for name in wanted}


def keywords(values: Values, *names: str) -> dict[str, Any]:
    """The same as the keywords of `build` or `backtest`, without those that are left empty."""
    return policy.as_keywords(arguments(values, *names))


def _argument(name: str, value: Any) -> Any:
    each = FIELDS[name]
    if each.kind == "switch":
        return value == list(each.choices)[True]
    if each.kind in ("choice", "list"):
        return None if value == _NOT_CHOSEN else value
    if value is None or not str(value).strip():
        if each.default != "":
            raise InputError(f"Enter a number, such as {each.default}.", name)
        return None
    if each.kind == "text":
        return str(value).strip()
    try:
        number = _number(str(value).strip().removesuffix("%") if each.kind == "percent" else value)
    except (ValueError, TypeError, OverflowError):
        raise InputError(f"“{value}” is not clear. Enter {_EXAMPLES[each.kind]}.", name) from None
    if each.kind == "money" and _POINT_AS_THOUSANDS.fullmatch(str(value).strip()):
        raise InputError(f"“{value}” is not clear. Mark thousands with a comma, as in 10,000.", name)
    if each.kind == "money" and number < 0 and not each.negative:
        raise InputError(f"This cannot be negative. {_INSTEAD.get(name, 'Leave out the minus sign.')}", name)
    if each.kind == "percent" and not 0 <= number <= 100:
        raise InputError("Enter a percentage from 0 to 100, or leave it empty.", name)
    return round(number / 100, _PERCENT_DECIMALS + 2) if each.kind == "percent" else number
