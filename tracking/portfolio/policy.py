"""The policy: everything that a user decides once, and that then holds at every rebalance.

To add a setting, declare it in `Policy`, `Constraints`, `Terms` or `Taxes`, and use it. Python's keywords, the flags,
the rules file and the dashboard's fields are all made from `GROUPS`.
"""

import functools
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ParamSpec, TypeVar

from tracking.common import InputError
from tracking.common.settings import Setting, Unit, check_settings, declared, described, setting
from tracking.portfolio.constraints import Constraints, require_room
from tracking.portfolio.methods import METHODS, Method
from tracking.portfolio.terms import Terms
from tracking.tax.rates import Taxes

P = ParamSpec("P")
T = TypeVar("T")

_BPS_IN_ONE = 10_000
_BACKTESTS = ("backtest", "sweep")
_ONE_ACCOUNT = ("build", "backtest")


@dataclass(frozen=True, kw_only=True)
class Policy:
    method: Method = METHODS["msp-steady"]
    n_stocks: int = setting(
        20, Unit.COUNT, "Stocks", "How many stocks to hold. More track more closely.", low=1, flags=("--stocks",)
    )
    target_te: float | None = setting(
        None,
        Unit.FRACTION,
        "Target tracking error",
        "Instead of a number of stocks, hold the fewest that should stay this close to the index in two years out "
        "of three.",
        step=0.25,
        jobs=("build",),
    )
    train: int = setting(
        100, Unit.COUNT, "Training days", "How many past days the stocks are chosen from.", low=3, step=10
    )
    test: int = setting(
        20, Unit.COUNT, "Test days", "How many days they are held before the next choice.", low=2, step=5
    )
    traded: bool = setting(
        False,
        Unit.SWITCH,
        "Weights",
        "As fitted, as in the MSP paper: they stay fixed, the rest is cash, and nothing costs anything. "
        "With trading: all the money is invested as in a real account, with costs and your limits.",
        flags=("--traded/--paper",),
        choices=("paper", "traded"),
        words=("As fitted", "With trading"),
        jobs=_BACKTESTS,
        saved=False,
    )
    cost_bps: float = setting(
        5,
        Unit.NUMBER,
        "Cost per $10,000 traded",
        "What buying or selling costs, in dollars. 5 is 0.05%, or 5 basis points.",
        high=1000,
    )
    steadiness: float = setting(
        0.3,
        Unit.NUMBER,
        "Reluctance to trade",
        "Higher means fewer trades. MSP Steady replaces 1% of the portfolio only if that cuts the tracking error by "
        "this many percent.",
        high=100,
        step=0.1,
    )
    delay: int = setting(
        0,
        Unit.COUNT,
        "Days before trading",
        "The days between choosing the stocks and trading them.",
        jobs=_BACKTESTS,
        saved=False,
    )
    sell_gradually: tuple[str, ...] = setting(
        (),
        Unit.TICKERS,
        "Sell gradually",
        "Funds or stocks that you hold. Each time, as much is sold as your losses and your yearly limit on gains "
        "allow.",
        jobs=_ONE_ACCOUNT,
    )
    count: tuple[str, ...] = setting(
        (),
        Unit.TICKERS,
        "Count as US stocks",
        "Holdings to choose the stocks around, though they are not known to be US stocks or funds of them.",
        jobs=_ONE_ACCOUNT,
    )
    set_aside: tuple[str, ...] = setting(
        (), Unit.TICKERS, "Set aside", "Holdings to leave alone, and out of every figure.", jobs=_ONE_ACCOUNT
    )
    constraints: Constraints = field(default_factory=Constraints)
    terms: Terms | None = None  # Without terms, the account is traded to its target weights exactly.
    taxes: Taxes | None = None

    def __post_init__(self) -> None:
        check_settings(self)
        if not isinstance(self.taxes, Taxes | None):
            raise InputError(f"taxes is a {type(self.taxes).__name__}. Use tracking.Taxes(...).", "taxes")
        if not self.method.any_size and self.n_stocks >= self.train:
            raise InputError(
                f"With `train` at {self.train}, this method can choose at most {self.train - 1} stocks, not "
                f"{self.n_stocks}. Ask for fewer stocks or train for longer, or use MSP Steady, which takes any "
                "number.",
                "n_stocks",
            )
        self.require_traded({"A limit": self.constraints, "`taxes`": self.taxes, "Trading in shares": self.terms})
        require_room(self.constraints, self.n_stocks)

    def require_traded(self, given: Mapping[str, Any]) -> None:
        """Raise if any of these is given in paper mode."""
        for name, value in given.items():
            if value and not self.traded:
                raise InputError(
                    f"{name} needs a backtest with trading. Weights as fitted, as in the MSP paper, are never traded.",
                    "traded",
                    in_code="Pass traded=True (--traded), or leave it out.",
                )

    @property
    def cost_rate(self) -> float:
        """The cost of a trade as a share of its value."""
        return self.cost_bps / _BPS_IN_ONE

    @property
    def reserve_rate(self) -> float:
        """What a trade costs beyond that if it fills at its limit price, as a share of its value."""
        return self.terms.price_margin * (1 + self.cost_rate) if self.terms else 0.0

    @property
    def weighs_tax(self) -> bool:
        """Whether tax shapes the trades. Otherwise it is only reported."""
        return self.taxes is not None and self.method.weighs_tax


OWN = declared(Policy)
LIMITS = declared(Constraints)
TERMS = declared(Terms, jobs=_ONE_ACCOUNT)
TAX = declared(Taxes, jobs=_ONE_ACCOUNT)
_TAX_HELP = "Estimate US federal tax, and lower it: MSP Steady takes losses and puts off gains. It is no tax advice."
_TAX_SWITCH = Setting(False, Unit.SWITCH, "Tax", _TAX_HELP, flags=("--taxes", "--tax"), jobs=_ONE_ACCOUNT)

TAX_GROUP = "Tax (any setting turns it on)"
GROUPS = {"Portfolio": OWN, "Limits (0.08 is 8%)": LIMITS, "Orders": TERMS, TAX_GROUP: {"taxes": _TAX_SWITCH} | TAX}
SETTINGS = {name: each for group in GROUPS.values() for name, each in group.items()}
LABELS = {name: each.label for name, each in SETTINGS.items()}


def settings_of(job: str) -> dict[str, Setting]:
    """The settings that "build", "backtest" or "sweep" takes."""
    settings = {name: each for name, each in SETTINGS.items() if job in each.jobs}
    if job == "backtest":  # It trades to exact weights unless it is told which kind of shares to order.
        settings["fractional"] = replace(settings["fractional"], default=None)
    return settings


def as_keywords(values: Mapping[str, Any]) -> dict[str, Any]:
    """Settings by name, as the keywords of `build` and `backtest`, where the limits and the tax are one object each."""
    given = {name: value for name, value in values.items() if value is not None}
    keywords = {name: value for name, value in given.items() if name not in LIMITS | TAX}
    keywords["constraints"] = Constraints(**{name: given[name] for name in LIMITS if name in given})
    if keywords.pop("taxes", False):
        keywords["taxes"] = Taxes(**{name: given[name] for name in TAX if name in given})
    return keywords


def takes_settings(job: str) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Turn a function's `**settings` into one keyword for each setting of the job, with its default and its help."""
    settings = {name: each for name, each in settings_of(job).items() if name in OWN | TERMS}

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        signature = inspect.signature(function)
        named = [each for each in signature.parameters.values() if each.kind != each.VAR_KEYWORD]
        defaults = {name: each.default for name, each in settings.items() if name not in signature.parameters}

        added = [inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=defaults[name]) for name in defaults]
        signature = signature.replace(parameters=named + added)

        @functools.wraps(function)
        def checked(*arguments: Any, **keywords: Any) -> T:
            for name in keywords.keys() - signature.parameters.keys():
                raise TypeError(f"{function.__name__}() got an unexpected keyword argument {name!r}")
            return function(*arguments, **defaults | keywords)

        checked.__signature__ = signature  # type: ignore[attr-defined]
        checked.__doc__ = described(function.__doc__, settings)
        return checked

    return decorate
