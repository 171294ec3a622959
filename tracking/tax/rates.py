"""A user's tax rates, and how far to go to save tax."""

from collections.abc import Sequence, Sized
from dataclasses import dataclass
from typing import Any

from tracking.common.errors import MOST_MONEY, require_between
from tracking.common.words import listed_names
from tracking.tax.given import trades_table

NO_ADVICE = "Tax figures are estimates under US federal rules at your rates. They are no tax advice."
_MOST_HARVEST = 100


@dataclass(frozen=True)
class Taxes:
    """US federal rules at your own rates. Every figure from them is an estimate, and no tax advice.

    Args:
        short_rate, long_rate: On gains held for up to a year, and for longer. Dividends pay the second.
        harvest: The points of tracking error worth taking on to save 1% of the account in tax. 0 ignores tax,
            but still avoids wash sales.
        max_gains: The most net gains to realise in a calendar year, in money.
        gains_this_year: Net gains already realised this year, beyond those in the account's files.
        elsewhere: Tickers that other accounts of yours or your spouse's may buy. They are not harvested.
        trades_elsewhere: Those accounts' trades, past or planned: a table of date, ticker and shares (negative for a
            sale), and perhaps gain. A sale without a gain is taken to be a loss.
    """

    short_rate: float = 0.408
    long_rate: float = 0.238
    harvest: float = 0.35
    max_gains: float | None = None
    gains_this_year: float = 0.0
    elsewhere: Sequence[str] = ()
    trades_elsewhere: Any = ()

    def __post_init__(self) -> None:
        for option in ("short_rate", "long_rate"):
            require_between(option, getattr(self, option), 0, 1, ", as a fraction: 0.238 is 23.8%")
        require_between("harvest", self.harvest, 0, _MOST_HARVEST)
        require_between("max_gains", self.max_gains or 0, 0, MOST_MONEY)
        require_between("gains_this_year", self.gains_this_year, -MOST_MONEY, MOST_MONEY)
        for option in ("short_rate", "long_rate", "harvest", "max_gains", "gains_this_year"):
            if getattr(self, option) is not None:
                object.__setattr__(self, option, float(getattr(self, option)))
        object.__setattr__(self, "elsewhere", listed_names("elsewhere", self.elsewhere))
        rows: tuple[Any, ...] = ()
        none_given = self.trades_elsewhere is None or (
            isinstance(self.trades_elsewhere, Sized) and not len(self.trades_elsewhere)
        )
        if not none_given:
            table = trades_table(self.trades_elsewhere, "trades_elsewhere")
            table = table[(table["shares"] > 0) | ~(table["gain"] >= 0)]  # a sale at a gain restricts nothing
            rows = tuple(
                zip(table["date"].dt.strftime("%Y-%m-%d"), table["ticker"], table["shares"].tolist(), strict=True)
            )
        object.__setattr__(self, "trades_elsewhere", rows)

    def on(self, short: float, long: float) -> float:
        """The tax on these gains, which is negative for losses."""
        return self.short_rate * short + self.long_rate * long
