"""The portfolio to hold, and its exports."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tracking.accounts.counting import Model
from tracking.common import CENT, MOST_MONEY, InputError, Notice, Progress, Warns, act, note, require_between, some
from tracking.outputs.files import PathLike, csv_text, written
from tracking.portfolio.counted import Counted
from tracking.rebalance.result import Rebalance
from tracking.trading.cautions import on_amount
from tracking.trading.exposure import counted_table, sector_table, stock_table
from tracking.trading.forecast import Expects, Forecast
from tracking.trading.orders import Orders
from tracking.trading.snapshot import Snapshot
from tracking.trading.statement import orders_of
from tracking.trading.track_record import TrackRecord, modelled_variance
from tracking.trading.tradeoff import tradeoff

if TYPE_CHECKING:
    import plotly.graph_objects as go

_NEW_MONEY = 1.05  # Orders for this many times the amount that was built for are worth a notice.


@dataclass(frozen=True, eq=False, repr=False)
class Portfolio(Warns, Expects):
    """What `build` returns. Where there is money to manage, its figures are those after the orders, as rounded."""

    weights: pd.Series  # The target by ticker, largest first. It sums to 1.
    method: str
    as_of: Any  # The last day that was seen.
    turnover: float  # The share of the account that is sold. It is missing without present holdings.
    notices: tuple[Notice, ...]
    set_aside: pd.DataFrame  # The holdings that are left alone: value and reason.
    reading: tuple[str, ...]  # How the holdings were taken, and what they came to.
    _snapshot: Snapshot
    _result: Rebalance
    _record: TrackRecord
    _amount: float | None  # The account's value that the weights were chosen for, if one was known.
    _amount_given: bool  # Whether the user typed that value, and so should be told if it moves money in or out.
    _account: str = ""  # Its name in the book, if it was built from there.

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_decision" in state:
            from tracking.trading.old_pickles import portfolio_state

            state = portfolio_state(state)
        vars(self).update(state)

    @property
    def table(self) -> pd.DataFrame:
        """ticker and weight, then name and sector where known."""
        table = self.weights.reset_index().join(self._snapshot.about, on="ticker").dropna(axis=1, how="all")
        return table.assign(simulated=True) if self._snapshot.simulated else table

    @property
    def counted(self) -> pd.DataFrame:
        """The funds and other stocks that are counted, as the orders leave them, by ticker.

        The columns are value, weight, plan, reason, and what each adds to the index's `stocks` and `sectors`.
        """
        counted = self._result.counted or self._counted_alone
        return counted_table(self._snapshot.window, counted)

    @property
    def _counted_alone(self) -> Counted | None:
        """Those of an account with no money to manage."""
        managed = self._snapshot.managed
        return Counted.of(self._snapshot.window, managed.counted, 0.0) if self._amount is None else None

    @property
    def risk(self) -> pd.DataFrame:
        """By ticker, held or not: weight, index_weight and te_share, its share of the modelled tracking variance.

        Where holdings are counted, the weight is a share of the counted account, and is `direct` plus `through_funds`.
        """
        return stock_table(self._snapshot.window, self.weights, self._result.counted)

    @property
    def sectors(self) -> pd.DataFrame:
        """By sector: weight, index_weight, tilt and te_share. Empty if no sectors are known."""
        return sector_table(self._snapshot.window, self.risk, self._result.counted)

    @property
    def present_te(self) -> float:
        """The expected tracking error of the present holdings, if nothing were traded. Missing without any."""
        window, managed = self._snapshot.window, self._snapshot.managed
        if not (managed.values or managed.counted):
            return np.nan
        members = {each.source: each.value for each in managed.counted if each.model is Model.MEMBER}
        worth = max(managed.worth - managed.proceeds + sum(members.values()), 0.0)
        counted = Counted.of(window, (each for each in managed.counted if each.model is not Model.MEMBER), worth)
        variance = modelled_variance(window, window.spread(managed.values | members) / (worth or 1.0), counted)
        return self._record.forecast(variance, variance, counted).expected

    def _forecast(self) -> Forecast:
        return self._record.forecaster(self._result)()

    def to_csv(self, path: PathLike | None = None) -> str:
        """`table` as CSV text, which is also written to `path` if one is given."""
        return written(csv_text(self.table), path)

    def orders(
        self,
        amount: float | None = None,
        *,
        fractional: bool = False,
        min_trade: float | None = None,
        fee: float | None = None,
        price_margin: float | None = None,
    ) -> Orders:
        """The orders that lead from the present holdings to this portfolio, without overspending.

        `amount` is the whole account afterwards: the present holdings and any cash. The defaults are `build`'s.
        """
        snapshot, result, managed = self._snapshot, self._result, self._snapshot.managed
        amount = self._checked(amount)
        given: dict[str, Any] = {"fractional": fractional or None, "min_trade": min_trade, "fee": fee}
        given["price_margin"] = price_margin
        assert snapshot.policy.terms is not None
        terms = replace(snapshot.policy.terms, **{name: value for name, value in given.items() if value is not None})
        same_amount, taxed = amount == self._amount, snapshot.policy.taxes is not None
        if not same_amount or terms != result.policy.terms:
            keeping = result.target if same_amount or not taxed else None  # The tax depends on the amount.
            result = snapshot.rebalance(amount, replace(snapshot.policy, terms=terms), keeping)

        notices = []
        if len(gone := snapshot.window.tickers[np.setdiff1d(self._result.target.columns, result.target.columns)]):
            notices.append(act("other_stocks_for_tax" if taxed else "other_stocks", gone))
        if self._amount_given or not same_amount:
            notices += on_amount(managed, amount)
        if managed.values and self._amount and amount > _NEW_MONEY * self._amount:
            notices.append(note("built_without_new_money"))
        orders = orders_of(snapshot, result, self._record, notices)
        flow = round(amount - managed.worth, 2) if managed.in_money else 0.0
        return replace(orders, _flow=flow, _portfolio_notices=self.notices, _account=self._account)

    def _checked(self, amount: float | None) -> float:
        managed = self._snapshot.managed
        if amount is not None:
            require_between("amount", amount, CENT, MOST_MONEY)
        amount = self._amount if amount is None else amount
        if amount is None and (managed.set_aside or managed.counted) and managed.in_money:
            raise InputError(
                "Orders need an amount of money. Everything is set aside or kept, so add money or sell.", "amount"
            )
        if amount is None:
            raise InputError(
                "Orders need an amount of money. Give the account's value.", "amount", in_code="Pass amount (--amount)."
            )
        if unpriced := self._snapshot.unpriced:
            raise InputError(f"Orders need prices, and the data has none for {some(unpriced)}. Load prices.", "amount")
        return float(amount)

    def tax_tradeoff(self, *, progress: Progress = True) -> pd.DataFrame:
        """Tax paid now against expected tracking error, for several budgets of gains from none to no limit.

        The columns are max_gains (missing for no limit), gains (net), tax_bill, tax, n_stocks and expected_te. The
        least tax comes first. A budget that costs more tax than another, and yet tracks worse, is left out.
        """
        if self._snapshot.policy.taxes is None or not can_order(self):
            raise InputError("The trade-off needs an account and its tax. Give build holdings and taxes.", "taxes")
        return tradeoff(self._snapshot, self._record, self._checked(None), progress)

    def plot(self) -> "go.Figure":
        """The largest holdings and the sectors, against the index."""
        from tracking.reports.charts.plots import portfolio_plot

        return portfolio_plot(self)

    def _repr_html_(self) -> str:
        from tracking.reports.notebook import portfolio_card

        return portfolio_card(self)

    def __repr__(self) -> str:
        from tracking.reports.portfolio_text import portfolio_text

        return portfolio_text(self)


def can_order(portfolio: Portfolio) -> bool:
    """Whether `orders` needs nothing more."""
    return portfolio._result.policy.terms is not None


def measure(portfolio: Portfolio, progress: Progress) -> None:
    """Work out the expected error now, for someone who watches its progress."""
    record = portfolio._record
    usual, record.progress = record.progress, progress
    try:
        record.measurement  # noqa: B018
    finally:
        record.progress = False if callable(usual) else usual
