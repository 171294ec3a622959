"""The settings of a backtest, checked once."""

from dataclasses import asdict, dataclass, fields
from typing import Any

from tracking.common.errors import CENT, MOST_MONEY, InputError, require_between, require_whole
from tracking.common.words import label
from tracking.data.market import Market
from tracking.portfolio.constraints import Constraints, require_room
from tracking.portfolio.costs import MOST_BPS
from tracking.portfolio.methods import METHODS, Method
from tracking.portfolio.strategy import Mandate


@dataclass(frozen=True)
class Settings:
    methods: tuple[str, ...]  # names in the registry, or labels
    n_stocks: int
    train: int
    test: int
    traded: bool
    cost_bps: float
    constraints: Constraints
    steadiness: float
    delay: int = 0
    labelled: tuple[Method, ...] = ()  # what the labels stand for

    def __post_init__(self) -> None:
        require_whole("n_stocks", self.n_stocks, 1)
        require_whole("train", self.train, 3)
        require_whole("test", self.test, 2)
        require_whole("delay", self.delay, 0)
        require_between("cost_bps", self.cost_bps, 0, MOST_BPS, ", in hundredths of a percent")
        require_between("steadiness", self.steadiness, 0, 100)
        if self.traded not in (True, False):
            raise InputError(f"traded is {self.traded!r}. Use True or False.", "traded")
        for name, plain in (("n_stocks", int), ("train", int), ("test", int), ("delay", int), ("traded", bool)):
            object.__setattr__(self, name, plain(getattr(self, name)))
        for name in ("cost_bps", "steadiness"):
            object.__setattr__(self, name, float(getattr(self, name)))
        if self.fits_regressions and self.n_stocks >= self.train:
            raise InputError(
                f"{self.train} training days can determine at most {self.train - 1} weights, not {self.n_stocks}. "
                "Ask for fewer stocks or more training days, or use MSP Steady (msp-steady), which takes any number.",
                "n_stocks",
            )
        if self.constraints and not self.traded:
            raise InputError(
                "Limits need traded mode, because in paper mode the weights are plain regression coefficients. "
                "Pass traded=True (--traded), or drop the limits.",
                "traded",
            )
        require_room(self.constraints, self.n_stocks)

    def method(self, key: str) -> Method:
        """A user's label outranks a name in the registry."""
        for method in self.labelled:
            if method.label == key:
                return method
        return METHODS[key]

    def record(self) -> dict[str, Any]:
        """As plain values, for a result. Of a user's code there is only a description."""
        values = {each.name: getattr(self, each.name) for each in fields(self) if each.name != "labelled"}
        values["constraints"] = asdict(self.constraints)
        if self.labelled:
            values["labels"] = {method.label: method.stands_for for method in self.labelled}
        return values

    @property
    def runs_own_code(self) -> bool:
        return any(method.own is not None for method in self.labelled)

    @property
    def fits_regressions(self) -> bool:
        return not all(self.method(method).any_size for method in self.methods)

    def mandate(self, method: str) -> Mandate:
        return Mandate(self.n_stocks, self.traded, self.constraints, self.steadiness, self.method(method).any_size)

    def require_data(self, market: Market, test: int) -> None:
        """Raise unless the market has the stocks, and the days for one fit and `test` days after it."""
        days, stocks = market.returns.shape
        if self.n_stocks > stocks:
            raise InputError(
                f"{self.n_stocks} stocks are asked for, but the data has only {stocks}. Ask for fewer.", "n_stocks"
            )
        test += self.delay
        if days < self.train + test:
            dates = market.returns.index
            parts = f" ({self.train} to train, {test} to test)" if test else ""
            raise InputError(
                f"Too few days: {label(dates[0])} to {label(dates[-1])} has {days} returns, and {self.train + test} "
                f"are needed{parts}. Use a longer range or shorter windows.",
                "train",
            )

    def rebalances(self, market: Market) -> range:
        """The row of each period's first test day. A short last period is left out."""
        return range(self.train + self.delay, len(market.returns) - self.test + 1, self.test)


def require_market(market: object) -> None:
    if not isinstance(market, Market):
        raise InputError(f"market is a {type(market).__name__}. Make one first, with tracking.load(data, index=...).")


def require_amount(amount: object) -> None:
    require_between("amount", amount, CENT, MOST_MONEY)
