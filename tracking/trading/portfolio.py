"""The portfolio to hold, and its exports."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tracking.common.errors import CENT, InputError
from tracking.common.progress import Progress, reporting
from tracking.common.words import label, some
from tracking.data.market import UNKNOWN_SECTOR
from tracking.outputs.files import PathLike, csv_text, written
from tracking.portfolio.policy import require_amount
from tracking.reports import notebook
from tracking.reports.backtest_text import SIMULATED, method_label
from tracking.reports.portfolio_text import WORDS, as_text, outlook_text, rules
from tracking.risk.attribution import by_sector, by_stock, largest_bets
from tracking.trading.decision import Decision
from tracking.trading.orders import Orders
from tracking.trading.reasons import roles
from tracking.trading.track_record import Expectation

if TYPE_CHECKING:
    import plotly.graph_objects as go

_BETS_SHOWN = 3
_BUDGET_SHARES = (0, 0.1, 0.25, 0.5, 0.75)  # of the gains that no limit would realise


@dataclass(frozen=True, eq=False, repr=False)
class Portfolio:
    """What `build` returns. Where there is money to manage, its figures are those after the orders, as rounded."""

    weights: pd.Series  # the target by ticker, largest first; sums to 1
    method: str
    as_of: Any  # the last day that was seen
    turnover: float  # the share of the account that is sold; missing without present holdings
    warnings: tuple[str, ...]
    set_aside: pd.DataFrame  # the holdings that are left alone: value and reason
    reading: tuple[str, ...]  # how the holdings were taken, and what they came to
    _decision: Decision

    @property
    def table(self) -> pd.DataFrame:
        """ticker and weight, then name and sector where known."""
        table = self.weights.reset_index().join(self._decision.about, on="ticker")
        return table.assign(simulated=True) if self._decision.simulated else table

    @property
    def risk(self) -> pd.DataFrame:
        """By ticker, held or not: weight, index_weight and te_share, its share of the modelled tracking variance."""
        window = self._decision.planner.window
        return by_stock(window.factor_risk, window.tickers, self.weights)

    @property
    def sectors(self) -> pd.DataFrame:
        """By sector: weight, index_weight, tilt and te_share. Empty if no sectors are known."""
        window = self._decision.planner.window
        table = by_sector(self.risk, pd.Series(window.sectors, window.tickers), window.index_sectors)
        return table if set(window.sectors) != {UNKNOWN_SECTOR} else table[:0]

    @property
    def expected_te(self) -> float:
        """Over the next period; missing if there is too little history. It is measured when first asked for."""
        return self._expectation.forecast.expected

    @property
    def present_te(self) -> float:
        """The same for the present holdings, if nothing were traded; missing without any."""
        decision = self._decision
        if decision.planner.managed.values.empty:
            return np.nan
        variance = decision.planner.variance(decision.planner.managed.weights())
        return Expectation(decision.outlook, variance, variance).forecast.expected

    @property
    def te_range(self) -> tuple[float, float]:
        """Meant to hold in nine periods of ten."""
        forecast = self._expectation.forecast
        return forecast.low, forecast.high

    @property
    def _expectation(self) -> Expectation:
        return self._decision.expectation(self._decision.plan)

    @property
    def outlook(self) -> str:
        """The expected tracking error in words."""
        return outlook_text(self._expectation)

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
    ) -> Orders:
        """The orders that lead from the present holdings to this portfolio, without overspending.

        `amount` is the whole account afterwards: the present holdings and any cash. The defaults are `build`'s.
        """
        decision = self._decision
        amount = decision.amount if amount is None else amount
        if amount is None:
            aside = len(self.set_aside) and decision.planner.managed.in_money
            fix = (
                "Everything is set aside, so use deposit or sell." if aside else "Give the account's value (--amount)."
            )
            raise InputError(f"Orders need an amount of money. {fix}", "amount")
        require_amount(amount)
        unpriced = decision.planner.unpriced(decision.target)
        if unpriced:
            raise InputError(f"Orders need prices, and the data has none for {some(unpriced)}. Load prices.", "amount")
        given: dict[str, Any] = {"fractional": fractional or None, "min_trade": min_trade, "fee": fee}
        terms = replace(decision.terms, **{name: value for name, value in given.items() if value is not None})
        return replace(decision.orders(float(amount), terms), terms=terms)

    def tax_tradeoff(self, *, progress: Progress = True) -> pd.DataFrame:
        """Tax paid now against expected tracking error: a row for each of several budgets, from none to no limit.

        The columns are max_gains (missing for no limit), gains (net), tax, n_stocks and expected_te.
        """
        decision = self._decision
        if decision.planner.tax is None or decision.plan is None:
            raise InputError("The trade-off needs an account and its tax. Give build holdings and taxes.", "taxes")
        free = decision.with_budget(None)
        so_far = decision.planner.tax.taxable.gains_in(decision.planner.tax.day.year)
        net = free.gains - free.losses
        budgets = dict.fromkeys(round(max(so_far + share * net, 0.0)) for share in _BUDGET_SHARES if net > 0)
        tried: list[tuple[float, Orders]] = []
        with reporting(progress, "Budgets") as report:
            for budget in budgets:
                report(len(tried), len(budgets))
                tried.append((budget, decision.with_budget(budget)))
        rows = [
            (budget, orders.gains - orders.losses, orders.tax, len(orders.weights), orders.expected_te)
            for budget, orders in (*tried, (np.nan, free))
        ]
        return pd.DataFrame(rows, columns=["max_gains", "gains", "tax", "n_stocks", "expected_te"])

    def plot(self) -> "go.Figure":
        """The largest holdings and the sectors, against the index."""
        from tracking.reports.charts.plots import portfolio_plot

        return portfolio_plot(self)

    def _repr_html_(self) -> str:
        table = notebook.table(as_text(self.table, ("ticker", "name", "sector", "weight")), WORDS, ".table")
        notice = [SIMULATED] if is_simulated(self) else []
        return notebook.card(heading(self), [notebook.lines(figures_text(self)), table], [*notice, *self.warnings])

    def __repr__(self) -> str:
        return "\n\n".join([holdings_text(self), figures_text(self), *(f"Warning: {each}" for each in self.warnings)])


def can_order(portfolio: Portfolio) -> bool:
    """Whether `orders` needs nothing more."""
    return portfolio._decision.plan is not None


def measure(portfolio: Portfolio, progress: Progress) -> None:
    """Work out the expected error now, for a watcher of its progress."""
    outlook = portfolio._decision.outlook
    usual, outlook.progress = outlook.progress, progress
    try:
        outlook.record  # noqa: B018
    finally:
        outlook.progress = False if callable(usual) else usual


def why_held(portfolio: Portfolio) -> pd.Series:
    """By ticker, what each stock does for the portfolio."""
    return roles(portfolio._decision.planner.window, portfolio.weights.index)


def is_simulated(portfolio: Portfolio) -> bool:
    return portfolio._decision.simulated


def after(portfolio: Portfolio, orders: Orders) -> Portfolio:
    """The portfolio with the weights that the orders lead to. On other terms, those may be of other stocks."""
    weights = (orders.weights / orders.weights.sum()).rename_axis("ticker")
    decision = portfolio._decision
    market = decision.outlook.market  # which a pickle leaves out
    about = decision.about if market is None else market.about(weights.index)
    return replace(portfolio, weights=weights, _decision=replace(decision, about=about))


def chosen_for(portfolio: Portfolio, target_te: float) -> Portfolio:
    """The same portfolio, which now knows what set its number of stocks."""
    return replace(portfolio, _decision=replace(portfolio._decision, target_te=target_te))


def rules_of(portfolio: Portfolio, orders: Orders | None) -> dict[str, str]:
    """What it was built under, in words."""
    decision = portfolio._decision
    planner, market = decision.planner, decision.outlook.market
    found = {} if market is None else {"Index to follow": f"{market.index_returns.name}."}
    if decision.target_te is not None:
        found["Target error"] = f"The fewest stocks that are expected to stay within {decision.target_te:.2%} a year."
    if orders and planner.managed.in_money and planner.managed.reading:
        change = orders.amount - planner.managed.worth
        if abs(change) >= CENT:
            found["Money in" if change > 0 else "Money out"] = f"{abs(change):,.2f}."
    taxes = planner.tax.taxable.taxes if planner.tax else None
    return found | rules(planner.settings, orders.terms if orders else None, taxes)


def heading(portfolio: Portfolio) -> str:
    method, day = method_label(portfolio.method), label(portfolio.as_of)
    return f"{portfolio._decision.title}: {len(portfolio.weights)} stocks by {method}, as of {day}."


def holdings_text(portfolio: Portfolio) -> str:
    table = portfolio.table.drop(columns="simulated", errors="ignore").fillna({"sector": UNKNOWN_SECTOR})
    shown = table.to_string(index=False, na_rep="", formatters={"weight": "{:.2%}".format})
    return f"{heading(portfolio)}\n\n{shown}"


def figures_text(portfolio: Portfolio) -> str:
    lines = [*portfolio.reading, portfolio.outlook]
    if not np.isnan(portfolio.turnover):
        lines.append(f"Turnover from the present holdings: {portfolio.turnover:.1%}.")
    over, under = largest_bets(portfolio.risk, _BETS_SHOWN)
    tilts = portfolio.sectors["tilt"]
    tilts = tilts[tilts.abs().nlargest(_BETS_SHOWN).index]
    for title, bets in (
        ("Largest overweights", over),
        ("Largest underweights", under),
        ("Largest sector tilts", tilts),
    ):
        if len(bets):
            lines.append(f"{title}: {', '.join(f'{name} {gap:+.2%}' for name, gap in bets.items())}.")
    return "\n".join(lines)
