"""The strategy of a user's function: call it, check its weights, and keep them as far as the limits allow."""

from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from tracking.common import some
from tracking.portfolio.bounds import allowed_stocks, is_limited
from tracking.portfolio.fixed_weights import toward
from tracking.portfolio.methods import Method
from tracking.portfolio.own import Picks, Unusable, blamed_on, candidates, training_data
from tracking.portfolio.policy import Policy
from tracking.portfolio.selection import Selection
from tracking.portfolio.start import Start
from tracking.portfolio.target import Decide, Target
from tracking.portfolio.window import Window
from tracking.risk.model import distance_from

_ROUNDING = 1e-12  # A smaller share of the largest weight is an optimiser's way of writing 0.


def of_function(method: Method, window: Window, policy: Policy) -> Decide:
    columns = candidates(window, policy)
    with blamed_on(method, window):
        answer = method.own(*training_data(window, columns), policy.n_stocks)
        weights = _numbers(answer)
        _require_holdable(weights, window.tickers[columns], policy)
    return Picks(window, policy, window.spread(weights.to_dict()), _kept)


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


def _require_holdable(weights: pd.Series, tickers: np.ndarray, policy: Policy) -> None:
    offered = set(tickers)
    if unknown := [ticker for ticker in weights.index if ticker not in offered]:
        raise Unusable(
            f"named tickers that it was not given: {some(unknown)}. Choose among the columns of the stock returns, "
            "which leave out stocks that are excluded, are not members or lack fresh prices."
        )
    if len(weights) > policy.n_stocks:
        raise Unusable(
            f"gave weights to {len(weights)} stocks, but n_stocks is {policy.n_stocks}. Keep the largest, with "
            "weights.nlargest(n_stocks), or raise n_stocks."
        )
    if policy.traded and (weights < 0).any():
        raise Unusable(
            f"gave {some(weights.index[weights < 0])} a negative weight, but a traded portfolio is long-only. "
            "Drop them, with weights.clip(lower=0), or backtest the weights as fitted (traded=False)."
        )


def _kept(weights: np.ndarray, window: Window, policy: Policy) -> Decide:
    """These weights (p,). If they are traded, they are scaled to sum to 1 and moved as little as the limits need."""
    picks = np.flatnonzero(weights)
    if not policy.traded:
        return lambda start: Target(picks, weights[picks])
    wanted, limits = weights / weights.sum(), policy.constraints
    any_weight = replace(limits, min_weight=limits.min_weight or 0.0)  # A small weight is the user's own choice.

    def decide(start: Start) -> Target | None:
        if not is_limited(window, policy, start):
            return Target(picks, wanted[picks])
        selection = Selection(window, replace(policy, constraints=any_weight), distance_from(wanted), start)
        return toward(selection, _with_largest(wanted, window, policy), wanted > 0)

    return decide


def _with_largest(wanted: np.ndarray, window: Window, policy: Policy) -> np.ndarray:
    """(p,) the wanted weights. Where the limits need other stocks, the index's largest come next in line."""
    sizes = window.index_weights * (allowed_stocks(window, policy) & (wanted == 0))
    extra = np.argsort(-sizes, kind="stable")[: policy.n_stocks]
    preferred = wanted.copy()
    preferred[extra] += sizes[extra] * wanted[wanted > 0].min()
    return preferred
