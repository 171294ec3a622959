"""A user's tax rates, and how far to go to save tax."""

from collections.abc import Sequence, Sized
from dataclasses import dataclass
from typing import Any

from tracking.common import MOST_MONEY
from tracking.common.settings import Unit, check_settings, declared, described, setting


@dataclass(frozen=True)
class Taxes:
    """US federal rules at your own rates. Every figure from them is an estimate, and no tax advice.

    Args:
        trades_elsewhere: The trades of your other accounts, past or planned: a table of date, ticker and shares
            (negative for a sale), and perhaps gain. A sale without a gain is taken to be a loss.
    """

    short_rate: float = setting(0.408, Unit.FRACTION, "Short-term rate", "The tax on gains held for up to a year.")
    long_rate: float = setting(0.238, Unit.FRACTION, "Long-term rate", "The tax on older gains, and on dividends.")
    harvest: float = setting(
        0.35,
        Unit.NUMBER,
        "Harvest",
        "The points of tracking error worth taking on to save 1% of the account in tax. 0 only avoids wash sales.",
        high=100,
        step=0.05,
    )
    max_gains: float | None = setting(
        None, Unit.MONEY, "Gains budget", "The most net gains to realise in a calendar year.", step=1000
    )
    gains_this_year: float = setting(
        0.0,
        Unit.MONEY,
        "Other gains this year",
        "Net gains already realised this year that your files do not show. A loss is negative.",
        low=-MOST_MONEY,
        step=1000,
        saved=False,
    )
    elsewhere: Sequence[str] = setting(
        (), Unit.TICKERS, "Bought elsewhere", "Stocks that your other accounts may buy. They are not harvested."
    )
    trades_elsewhere: Any = ()

    def __post_init__(self) -> None:
        check_settings(self)
        object.__setattr__(self, "trades_elsewhere", _as_rows(self.trades_elsewhere))

    def on(self, short: float, long: float) -> float:
        """The tax on these gains, which is negative for losses."""
        return self.short_rate * short + self.long_rate * long


Taxes.__doc__ = described(Taxes.__doc__, declared(Taxes))


def _as_rows(trades: Any) -> tuple[tuple[str, str, float], ...]:
    """Day, ticker and shares of the trades that can cause a wash sale: purchases, and sales at a loss."""
    if trades is None or (isinstance(trades, Sized) and not len(trades)):
        return ()
    from tracking.tax.given import trades_table

    table = trades_table(trades, "trades_elsewhere")
    table = table[(table["shares"] > 0) | ~(table["gain"] >= 0)]
    return tuple(zip(table["date"].dt.strftime("%Y-%m-%d"), table["ticker"], table["shares"].tolist(), strict=True))
