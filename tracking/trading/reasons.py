"""Why a stock is held, and why it is traded."""

import numpy as np

from tracking.accounts.counting import Model
from tracking.common import CENT, Notice, note
from tracking.portfolio.window import Window
from tracking.rebalance.result import Rebalance
from tracking.risk.attribution import stand_ins
from tracking.trading.exposure import funds_holding

_LEAST_SHOWN = 0.00005  # A smaller weight would read as 0.00%.
_LEANING = 0.25  # Funds are the reason for a trade if they change what is wanted of a stock by this share.
_LEAST_EXPLAINED = 0.002  # A smaller member is held as a stand-in, and its weight in a fund is only a guess.


def roles(window: Window, columns: np.ndarray) -> list[Notice]:
    """For each of these stocks: its weight in the index, and the stocks left out that move most like it."""
    risk, found = window.factor_risk, []
    for weight, others in zip(risk.index_weights[columns].tolist(), stand_ins(risk, columns), strict=True):
        if not len(others):
            code = "balances" if weight < _LEAST_SHOWN else "index_weight" if window.known else "estimated_weight"
        else:
            code = "weight_and_stand_in" if window.known and weight >= _LEAST_SHOWN else "stand_in"
        found.append(note(code, window.tickers[others], weight=weight))
    return found


def order_reasons(result: Rebalance, stocks: np.ndarray) -> list[Notice]:
    """For the trade in each of these stocks, given by its position."""
    window, policy, ledger = result.window, result.policy, result.after.ledger
    before, after = result.before.weights, result.gross_weights
    role = dict(zip(result.target.columns.tolist(), roles(window.alone, result.target.columns), strict=True))
    gains: dict[str, float] = {}
    for sale in ledger.sales if ledger and policy.weighs_tax and policy.taxes and policy.taxes.harvest else ():
        gains[sale.lot.ticker] = gains.get(sale.lot.ticker, 0.0) + sale.gain

    def reason(stock: int) -> Notice:
        ticker, change = result.before.tickers[stock], {"before": before[stock], "after": after[stock]}
        lean = _lean(result, stock)
        if result.trades[stock] > 0 and lean < -_LEANING and ticker not in policy.constraints.include:
            return note("fills_a_gap", weight=window.alone.index_weights[stock])
        if result.trades[stock] > 0 and before[stock] > 0:
            return note("below_target", **change)
        if result.trades[stock] > 0:
            return note("included") if ticker in policy.constraints.include else note("new", role=role[stock])
        if forced := _forced_sale(result, stock, before):
            return forced
        if gains.get(ticker, 0.0) < -CENT:
            return note("harvest")
        if result.counted and lean > _LEANING and (funds := funds_holding(result.counted, stock)):
            return note("held_through_funds", funds, weight=result.counted.through_funds[stock])
        if after[stock] == 0:
            return note("not_chosen", count=len(role))
        return note("raises_money") if result.before.raises_money else note("above_target", **change)

    return [reason(stock) for stock in stocks.tolist()]


def _lean(result: Rebalance, stock: int) -> float:
    """How much the funds lean to this stock, as a share of what the managed stocks would otherwise hold of it."""
    counted, window = result.counted, result.window.alone
    if counted is None or stock >= len(window.tickers) or window.index_weights[stock] < _LEAST_EXPLAINED:
        return 0.0
    index_weight = window.index_weights[stock]
    extra = counted.through_funds[stock] - counted.of_model(Model.FUND).sum() * index_weight
    return float(extra / (counted.managed_share * index_weight))


def _forced_sale(result: Rebalance, stock: int, weights: np.ndarray) -> Notice | None:
    window, limits, ticker = result.window, result.policy.constraints, result.before.tickers[stock]
    if ticker in limits.exclude:
        return note("excluded")
    if stock >= len(window.tickers) or not window.member[stock]:
        return note("not_a_member")
    sector = window.sectors[stock]
    if sector in limits.exclude_sectors and ticker not in limits.include:
        return note("sector_excluded")
    if limits.max_weight is not None and weights[stock] > limits.max_weight:
        return note("above_max_weight", percent=100 * limits.max_weight)
    if limits.sector_band is not None:
        return note("above_sector_band", sector=sector) if window.tilt(weights, sector) > limits.sector_band else None
    return None
