"""The settings of a backtest, checked once."""

from dataclasses import dataclass

from tracking.data.market import Market, label
from tracking.errors import InputError, require_whole
from tracking.portfolio.strategy import Mandate


@dataclass(frozen=True)
class Settings:
    methods: tuple[str, ...]
    n_stocks: int
    train: int
    test: int

    def __post_init__(self) -> None:
        require_whole("n_stocks", self.n_stocks, 1)
        require_whole("train", self.train, 3)
        require_whole("test", self.test, 2)
        if self.n_stocks >= self.train:
            raise InputError(
                f"{self.train} training days can determine at most {self.train - 1} weights, not {self.n_stocks}. "
                "Ask for fewer stocks or more training days.",
                "n_stocks",
            )

    @property
    def mandate(self) -> Mandate:
        return Mandate(int(self.n_stocks))

    def require_room(self, market: Market, test: int) -> None:
        """Raise unless the market has the stocks, and the days for one fit and `test` days after it."""
        days, stocks = market.returns.shape
        if self.n_stocks > stocks:
            raise InputError(
                f"{self.n_stocks} stocks are asked for, but the data has only {stocks}. Ask for fewer.",
                "n_stocks",
            )
        if days < self.train + test:
            dates = market.returns.index
            raise InputError(
                f"Too few days: {label(dates[0])} to {label(dates[-1])} has {days} returns, and {self.train + test} "
                f"are needed ({self.train} to train, {test} to test). Use a longer range or shorter windows.",
                "train",
            )
