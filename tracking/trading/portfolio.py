"""The portfolio to hold, and its exports."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tracking.accounts.holdings import Account
from tracking.engine.settings import Settings, require_amount
from tracking.engine.text import method_label
from tracking.errors import InputError
from tracking.files import PathLike, csv_text, written
from tracking.trading.forecast import LEVEL
from tracking.trading.orders import FRACTION, Orders, trades
from tracking.words import label, some

_OLD_PRICES = pd.Timedelta(days=5)
_ROUNDING = 0.005  # how far whole shares may move a weight without a warning
_COSTS_SLACK = 0.002  # costs shrink every weight a little, which does not count as breaking a limit
_NEW_MONEY = 1.05


@dataclass(frozen=True, eq=False, repr=False)
class Portfolio:
    """What `build` returns."""

    weights: pd.Series  # by ticker, largest first; sums to 1
    method: str
    as_of: Any  # the last day that was seen
    expected_te: float  # over the next period; missing if there is too little history to measure it
    te_range: tuple[float, float]  # meant to hold in nine periods of ten
    turnover: float  # the share of the account that is sold; missing without present holdings
    warnings: tuple[str, ...]
    _title: str
    _basis: str  # where the expected tracking error comes from
    _simulated: bool
    _about: pd.DataFrame  # name and sector
    _prices: pd.Series  # the latest, of the stocks to hold and of those held now
    _settings: Settings
    _amount: float | None  # the account's value that the weights were chosen for, if one was known
    _present: Account | None

    @property
    def table(self) -> pd.DataFrame:
        """ticker and weight, then name and sector where known."""
        table = self.weights.reset_index().join(self._about, on="ticker")
        return table.assign(simulated=True) if self._simulated else table

    @property
    def outlook(self) -> str:
        """The expected tracking error in words."""
        if np.isnan(self.expected_te):
            return f"There is no expected tracking error: {self._basis}."
        low, high = self.te_range
        return (
            f"Expected tracking error: {self.expected_te:.2%} a year, with a {LEVEL:.0%} range of {low:.2%} to "
            f"{high:.2%} {self._basis}."
        )

    def to_csv(self, path: PathLike | None = None) -> str:
        """`table` as CSV text, which is also written to `path` if one is given."""
        return written(csv_text(self.table), path)

    def orders(self, amount: float | None = None, *, fractional: bool = False) -> Orders:
        """The orders that lead from the present holdings to this portfolio, without overspending.

        `amount` is the whole account: the present holdings and any cash. It defaults to `build`'s.
        """
        present = self._present
        if (amount := self._amount if amount is None else amount) is None:
            raise InputError("Orders need an amount of money. Give the whole account's value (--amount).", "amount")
        require_amount(amount)
        prices, amount = self._prices, float(amount)
        if len(unpriced := prices.index[~(prices > 0)]):
            raise InputError(f"Orders need prices, and the data has none for {some(unpriced)}. Load prices.", "amount")

        weights, held = self.weights.reindex(prices.index, fill_value=0.0), self._shares_held(amount)
        exact = present is None or present.shares is not None
        rate, step = self._settings.cost_bps / 10_000, FRACTION if fractional else 1.0
        trade, cash, cost = trades(
            weights.to_numpy(),
            held.to_numpy(),
            prices.to_numpy(),
            amount,
            rate,
            step,
            exact,
            self._settings.constraints.max_weight or 1.0,
        )
        after = (held + trade).round(8) + 0.0
        table = pd.DataFrame(
            {
                "action": np.where(trade > 0, "BUY", "SELL"),
                "shares": np.abs(trade),
                "price": prices,
                "value": (np.abs(trade) * prices).round(2),
                "shares_after": after,
                "weight_after": after * prices / amount,
                "target_weight": weights,
                "price_date": self.as_of,
            }
        )
        table = table[trade != 0].sort_values(["action", "value"], ascending=False, kind="stable").reset_index()
        table = table.astype({column: int for column in ("shares", "shares_after") if (table[column] % 1 == 0).all()})

        warnings = (*self._on_rounding(after * prices / amount, weights), *self._on_account(amount))
        table = table.assign(simulated=True) if self._simulated else table
        return Orders(table, amount, cash, cost, self.as_of, warnings)

    def _on_rounding(self, actual: pd.Series, target: pd.Series) -> Iterator[str]:
        fix, limits = "Raise the amount, or use fractional shares.", self._settings.constraints
        if len(missed := target.index[(target > 0) & (actual <= 0)]):
            yield f"The amount is too small for {some(missed)}. {fix}"
        actual = actual[(actual > 0) & (target > 0)]
        outside = actual < (limits.min_weight or 0) * (1 - _COSTS_SLACK)
        if len(moved := actual[outside | ((actual - target[actual.index]).abs() > _ROUNDING)]):
            places = some((f"{t} at {weight:.2%} instead of {target[t]:.2%}" for t, weight in moved.items()), 3)
            yield f"Rounding to shares puts {places}{', which breaks min_weight' * bool(outside.any())}. {fix}"

    def _on_account(self, amount: float) -> Iterator[str]:
        if (present := self._present) and present.worth is not None:
            if abs(change := amount - present.worth) > 0.005:
                verb = "adds" if change > 0 else "takes out"
                yield f"The holdings are worth {present.worth:,.2f}, so this amount {verb} {abs(change):,.2f}."
            if self._amount and amount > _NEW_MONEY * self._amount:
                yield "The weights were chosen without this new money, and favour what is held. Pass amount to build."
        if present and present.shares is None:
            yield "The holdings give no shares, so those were estimated. Check each sale against the account."
        if isinstance(self.as_of, pd.Timestamp) and pd.Timestamp.now() - self.as_of > _OLD_PRICES:
            yield f"The prices are of {label(self.as_of)}. At today's, these orders may cost more."

    def _shares_held(self, amount: float) -> pd.Series:
        if (present := self._present) is None:
            return self._prices * 0.0
        shares = present.shares
        if shares is None:
            shares = (present.weights * amount if present.values is None else present.values) / self._prices
        return shares.reindex(self._prices.index).fillna(0.0)

    def __repr__(self) -> str:
        heading = (
            f"{self._title}: {len(self.weights)} stocks by {method_label(self.method)}, as of {label(self.as_of)}."
        )
        table = self.table.drop(columns="simulated", errors="ignore")
        turnover = [] if np.isnan(self.turnover) else [f"Turnover from the present holdings: {self.turnover:.1%}."]
        shown = table.to_string(index=False, na_rep="", formatters={"weight": "{:.2%}".format})
        return "\n\n".join([heading, shown, "\n".join([self.outlook, *turnover])])


def can_order(portfolio: Portfolio) -> bool:
    """Whether `orders` needs nothing more."""
    return portfolio._amount is not None and bool(portfolio._prices.notna().all())
