"""Why a stock is held, and why it is traded, in a few words."""

import pandas as pd

from tracking.common.errors import CENT
from tracking.common.words import some
from tracking.portfolio.window import Window
from tracking.rebalance.step import Plan, Planner
from tracking.risk.attribution import stand_ins

_NAMED = 2  # of the stocks that one stands in for
_LEAST_SHOWN = 0.00005  # a smaller weight would read as 0.00%


def roles(window: Window, tickers: pd.Index) -> pd.Series:
    """By ticker: its weight in the index, and the stocks left out that move most like it."""
    columns = pd.Index(window.tickers).get_indexer(tickers)
    risk = window.factor_risk
    roughly = "" if window.known else "an estimated "
    texts = []
    for column, others in zip(columns, stand_ins(risk, columns), strict=True):
        parts = []
        if risk.index_weights[column] >= _LEAST_SHOWN and (window.known or not len(others)):
            parts.append(f"{roughly}{risk.index_weights[column]:.2%} of the index")
        if len(others):
            parts.append(f"stands in for {some(window.tickers[others], _NAMED)}")
        text = "; ".join(parts) or "balances the other holdings"
        texts.append(text[0].upper() + text[1:])
    return pd.Series(texts, tickers, dtype="str")


def order_reasons(planner: Planner, plan: Plan, table: pd.DataFrame, lots: pd.DataFrame | None) -> list[str]:
    """One for each row of the table of orders. `lots` are those sold, where tax is reckoned."""
    role = roles(planner.window, pd.Index(planner.window.tickers[plan.target.columns]))
    harvested = set()
    if lots is not None and planner.steered and planner.tax and planner.tax.taxable.taxes.harvest:
        gains = lots.groupby("ticker")["gain"].sum()
        harvested = set(gains.index[gains < -CENT])
    before = plan.held * planner.prices / plan.amount
    reasons = []
    for order in table.itertuples():
        if order.ticker in planner.managed.sales.index:
            reasons.append("You chose to sell it")
        elif order.action == "BUY":
            reasons.append(_for_buying(planner, order.ticker, before[order.ticker], order.weight_after, role))
        else:
            forced = _forced_sale(planner, order.ticker, before)
            harvest = "Harvests a loss" if order.ticker in harvested else ""
            reasons.append(forced or harvest or _for_selling(planner, plan, before[order.ticker], order.weight_after))
    return reasons


def _for_buying(planner: Planner, ticker: str, before: float, after: float, role: pd.Series) -> str:
    if before > 0:
        return f"Below its target: from {before:.2%} to {after:.2%}"
    if ticker in planner.settings.constraints.include:
        return "You always hold it"
    return f"New. {role.get(ticker, 'Balances the other holdings')}"


def _forced_sale(planner: Planner, ticker: str, before: pd.Series) -> str:
    window, limits = planner.window, planner.settings.constraints
    place = window.tickers == ticker
    if ticker in limits.exclude:
        return "You never hold it"
    if not window.member[place].any():
        return "Not a member of the index"
    sector = window.sectors[place][0]
    if sector in limits.exclude_sectors and ticker not in limits.include:
        return "In a sector that you avoid"
    if limits.max_weight is not None and before[ticker] > limits.max_weight:
        return f"Above your largest weight of {limits.max_weight * 100:g}%"
    tilt = before[window.tickers[window.sectors == sector]].sum() - window.index_sectors.get(sector, 0.0)
    if limits.sector_band is not None and tilt > limits.sector_band:
        return f"{sector} is above your sector band"
    return ""


def _for_selling(planner: Planner, plan: Plan, before: float, after: float) -> str:
    if after == 0:
        return f"Not among the {len(plan.target.columns)} stocks chosen"
    if planner.managed.in_money and planner.managed.values.sum() > plan.amount + CENT:
        return "Raises the money to take out"
    return f"Above its target: from {before:.2%} to {after:.2%}"
