"""The strategy of a user's function: call it, check its weights, and keep them as far as the limits allow."""

from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from tracking.common.words import some
from tracking.portfolio.bounds import allowed_stocks
from tracking.portfolio.methods import Method
from tracking.portfolio.own import Picks, Unusable, blamed_on, candidates, training_data
from tracking.portfolio.selection import Selection
from tracking.portfolio.strategy import Decide, Holdings, Mandate, Target
from tracking.portfolio.window import Window
from tracking.risk.model import distance_from

_ROUNDING = 1e-12  # of the largest weight: anything smaller is an optimiser's way of writing 0


def of_function(method: Method, window: Window, mandate: Mandate) -> Decide:
    columns = candidates(window, mandate)
    with blamed_on(method, window):
        answer = method.own(*training_data(window, columns), mandate.n_stocks)
        weights = _numbers(answer)
        _require_holdable(weights, window.tickers[columns], mandate)
    return Picks(window, mandate, window.spread(weights.to_dict()), _kept)


def _numbers(answer: Any) -> pd.Series:
    """The weights that are not 0."""
    if not isinstance(answer, pd.Series | Mapping):
        what = "None" if answer is None else f"a value of type {type(answer).__name__}"
        raise Unusable(f"returned {what}. Return weights by ticker, as a pandas Series or a dict.")
    if odd := [ticker for ticker, weight in answer.items() if not _is_finite(weight)]:
        raise Unusable(f"gave {some(odd)} a weight that is NaN, infinite or no number. Correct it or leave it out.")
    weights = pd.Series(answer).astype(float)
    if weights.index.has_duplicates:
        repeated = weights.index[weights.index.duplicated()].unique()
        raise Unusable(f"named {some(repeated)} more than once. Give each ticker one weight.")
    if not weights.any():
        raise Unusable("returned no weights, or only zeros. Give at least one stock a weight.")
    return weights[weights.abs() > _ROUNDING * weights.abs().max()]


def _is_finite(weight: Any) -> bool:
    return isinstance(weight, Real | Decimal) and not isinstance(weight, bool) and bool(np.isfinite(float(weight)))


def _require_holdable(weights: pd.Series, tickers: np.ndarray, mandate: Mandate) -> None:
    offered = set(tickers)
    if unknown := [ticker for ticker in weights.index if ticker not in offered]:
        raise Unusable(
            f"named tickers that it was not given: {some(unknown)}. Choose among the columns of the stock returns, "
            "which leave out stocks that are excluded, are not members or lack fresh prices."
        )
    if len(weights) > mandate.n_stocks:
        raise Unusable(
            f"gave weights to {len(weights)} stocks, but n_stocks is {mandate.n_stocks}. Keep the largest, with "
            "weights.nlargest(n_stocks), or raise n_stocks."
        )
    if mandate.traded and (weights < 0).any():
        raise Unusable(
            f"gave {some(weights.index[weights < 0])} a negative weight, but a traded portfolio is long-only. "
            "Drop them, with weights.clip(lower=0), or backtest in paper mode."
        )


def _kept(weights: np.ndarray, window: Window, mandate: Mandate) -> Decide:
    """These weights (p,). If they are traded, they are scaled to sum to 1 and moved as little as the limits need."""
    picks = np.flatnonzero(weights)
    if not mandate.traded:
        return lambda holdings: Target(picks, weights[picks])
    wanted, limits = weights / weights.sum(), mandate.constraints

    def decide(holdings: Holdings) -> Target:
        stuck = window.among(holdings.weights) & window.frozen
        if not (limits or stuck.any() or holdings.least_purchases):
            return Target(picks, wanted[picks])
        without_floor = replace(limits, min_weight=limits.min_weight or 0.0)  # a small weight is the user's choice
        selection = Selection.of(window, replace(mandate, constraints=without_floor), distance_from(wanted), holdings)
        best = selection.start(_with_largest(wanted, window, mandate))
        if selection.rules.max_turnover < 1:  # move toward the wanted stocks as far as the cap allows
            best = selection.improved(best, (wanted > 0) & selection.rules.allowed, 0.0)
        return Target(best.chosen, best.weights)

    return decide


def _with_largest(wanted: np.ndarray, window: Window, mandate: Mandate) -> np.ndarray:
    """(p,) the wanted weights. Where the limits need other stocks, the index's largest come next in line."""
    sizes = window.index_weights * (allowed_stocks(window, mandate) & (wanted == 0))
    extra = np.argsort(-sizes, kind="stable")[: mandate.n_stocks]
    preferred = wanted.copy()
    preferred[extra] += sizes[extra] * wanted[wanted > 0].min()
    return preferred
