"""The broker's terms, which orders must meet."""

from dataclasses import dataclass

from tracking.common.settings import Unit, check_settings, setting

SMALLEST_POSITION = 0.1  # By default a new holding gets this share of an equal weight, so that K stocks are really K.
USUAL_MARGIN = 0.01  # The price margin wherever orders are made to be sent, and not by a program.
_SHARE_FRACTION = 1e-4  # Fractional orders are multiples of this part of a share.
# By default an order is at least this much money, this share of the account, and this many times the fee.
_USUAL_ORDER, _USUAL_SHARE, _FEES_IN_AN_ORDER = 100.0, 0.001, 100


@dataclass(frozen=True)
class Terms:
    fractional: bool = setting(
        False,
        Unit.SWITCH,
        "Shares",
        "Whether the broker trades fractions of shares. If not, a small account gets stocks that it can afford.",
        flags=("--fractional/--whole-shares",),
        choices=("whole", "fractional"),
    )
    min_trade: float | None = setting(
        None,
        Unit.MONEY,
        "Smallest order",
        "Smaller orders are left out. By default it is $100 or 0.1% of the account, and less in a small account.",
        step=50,
    )
    fee: float = setting(0, Unit.MONEY, "Fee per order", "What the broker charges for each order.")
    price_margin: float = setting(
        0,
        Unit.FRACTION,
        "Room for price moves",
        "Each order gets a limit, the worst price that you accept, this far from the last close. Enough cash is kept "
        "to pay it.",
        high=0.1,
        step=0.5,
    )

    def __post_init__(self) -> None:
        check_settings(self)

    @property
    def step(self) -> float:
        """Every order is a multiple of this many shares."""
        return _SHARE_FRACTION if self.fractional else 1.0

    def smallest_order(self, amount: float, n_stocks: int) -> float:
        """In money. The default is never above the smallest position, so it does not change which stocks are held."""
        if self.min_trade is not None:
            return self.min_trade
        usual = max(_USUAL_ORDER, _USUAL_SHARE * amount, _FEES_IN_AN_ORDER * self.fee)
        return min(usual, SMALLEST_POSITION * amount / n_stocks)
