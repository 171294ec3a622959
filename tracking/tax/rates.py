"""A user's tax rates, and how far to go to save tax."""

from collections.abc import Sequence, Sized
from dataclasses import dataclass
from typing import Any, NamedTuple

from tracking.common import MOST_MONEY
from tracking.common.settings import Unit, check_settings, declared, described, setting
from tracking.tax.brackets import BRACKETS
from tracking.tax.netting import Gains

_GAINS: dict[str, Any] = {"low": -MOST_MONEY, "step": 1000}
_LOSSES: dict[str, Any] = {"step": 1000, "saved": False}


class Rates(NamedTuple):
    short: float
    long: float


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
        "Effort to save tax",
        "How readily stocks are sold at a loss to save tax. Higher saves more, and follows the index less closely. "
        "It is the points of tracking error accepted to save 1% of the account. 0 only avoids wash sales.",
        high=100,
        step=0.05,
    )
    max_gains: float | None = setting(
        None,
        Unit.MONEY,
        "Yearly limit on gains",
        "The most gains, less losses, that sales may add up to in a calendar year.",
        step=1000,
    )
    gains_this_year: float = setting(
        0.0,
        Unit.MONEY,
        "Gains so far this year",
        "Gains less losses on this year's sales in this account that your files do not show. A loss is negative.",
        saved=False,
        **_GAINS,
    )
    elsewhere: Sequence[str] = setting(
        (), Unit.TICKERS, "Bought elsewhere", "Stocks that your other accounts may buy. They are not sold to save tax."
    )
    trades_elsewhere: Any = ()
    bracket: str | int | None = setting(
        None,
        Unit.CHOICE,
        "Tax bracket",
        "Your federal bracket, by taxable income. It sets each of the two rates that you have not changed.",
        options={name: f"{name}%, {each.incomes}" for name, each in BRACKETS.items()},
        empty="Not chosen (the top rates)",
    )
    state_rate: float = setting(0.0, Unit.FRACTION, "State rate", "Your state's tax on gains. It adds to both rates.")
    other_short: float | None = setting(
        None,
        Unit.MONEY,
        "Other short-term gains",
        "A year's gains less losses outside this account, on what you held for up to a year.",
        **_GAINS,
    )
    other_long: float | None = setting(
        None,
        Unit.MONEY,
        "Other long-term gains",
        "A year's gains less losses outside this account, on what you held for longer.",
        **_GAINS,
    )
    carried_short: float = setting(
        0.0,
        Unit.MONEY,
        "Short-term losses carried over",
        "From last year's tax return, as a positive amount.",
        **_LOSSES,
    )
    carried_long: float = setting(
        0.0,
        Unit.MONEY,
        "Long-term losses carried over",
        "From last year's tax return, as a positive amount.",
        **_LOSSES,
    )
    account_type: str | None = setting(
        None,
        Unit.CHOICE,
        "Kind of account",
        "Trades in an IRA, a 401(k) or the like are untaxed. By default the account's name tells.",
        options={"taxable": "Taxable", "untaxed": "Untaxed, like an IRA"},
        empty="Go by the account's name",
        saved=False,
    )

    def __post_init__(self) -> None:
        check_settings(self)
        object.__setattr__(self, "trades_elsewhere", _as_rows(self.trades_elsewhere))

    @property
    def is_taxed(self) -> bool:
        return self.account_type != "untaxed"

    @property
    def federal_rates(self) -> Rates:
        if self.bracket is None:
            return Rates(self.short_rate, self.long_rate)
        usual = BRACKETS[str(self.bracket)]
        short = usual.short_rate if self.short_rate == Taxes.short_rate else self.short_rate
        long = usual.long_rate if self.long_rate == Taxes.long_rate else self.long_rate
        return Rates(short, long)

    @property
    def rates(self) -> Rates:
        """The rates that apply, with the state's."""
        short, long = self.federal_rates
        return Rates(short + self.state_rate, long + self.state_rate)

    @property
    def assumes_top_rates(self) -> bool:
        """Whether neither a bracket nor a rate is given."""
        return self.bracket is None and self.federal_rates == Rates(Taxes.short_rate, Taxes.long_rate)

    @property
    def assumes_plenty(self) -> bool:
        """Whether the steering takes every loss to offset a gain of its own term, as no other gains are given."""
        return self.other_short is None and self.other_long is None

    @property
    def other_gains(self) -> Gains:
        return Gains(self.other_short or 0.0, self.other_long or 0.0)

    @property
    def carried(self) -> Gains:
        return Gains(-self.carried_short, -self.carried_long)

    def on(self, short: float, long: float) -> float:
        """The tax on these gains, each at its own rate. It is negative for losses."""
        rates = self.rates
        return rates.short * short + rates.long * long


Taxes.__doc__ = described(Taxes.__doc__, declared(Taxes))


def _as_rows(trades: Any) -> tuple[tuple[str, str, float], ...]:
    """Day, ticker and shares of the trades that can cause a wash sale: purchases, and sales at a loss."""
    if trades is None or (isinstance(trades, Sized) and not len(trades)):
        return ()
    from tracking.tax.given import trades_table

    table = trades_table(trades, "trades_elsewhere")
    table = table[(table["shares"] > 0) | ~(table["gain"] >= 0)]
    return tuple(zip(table["date"].dt.strftime("%Y-%m-%d"), table["ticker"], table["shares"].tolist(), strict=True))
