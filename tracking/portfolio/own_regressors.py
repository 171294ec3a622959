"""The strategy of a user's regressor: fit a copy, and read a coefficient for each stock."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from tracking.estimators.base import SparseRegressor
from tracking.estimators.problem import Fit
from tracking.estimators.search import Search
from tracking.portfolio.methods import Method
from tracking.portfolio.own import Picks, Unusable, blamed_on, candidates, training_data
from tracking.portfolio.policy import Policy
from tracking.portfolio.regression import holding
from tracking.portfolio.target import Decide
from tracking.portfolio.window import Window

_LINEAR = 1e-6  # A pipeline's predictions may miss a weighted sum by this share of the index's volatility.


def of_regressor(method: Method, window: Window, policy: Policy) -> Decide:
    """Of more than K coefficients, the K that move the fit most are kept, and the regressor is fitted again on them."""
    columns = candidates(window, policy)
    with blamed_on(method, window):
        model, coefficients = _fitted(method.own, window, policy, columns)
        if np.count_nonzero(coefficients) > policy.n_stocks:
            effects = np.abs(coefficients) * window.stocks.std(axis=0)
            columns = np.sort(np.argsort(-effects, kind="stable")[: policy.n_stocks])
            model, coefficients = _fitted(method.own, window, policy, columns)
    search = None
    if isinstance(model, SparseRegressor):
        search = Search(Fit(model.coef_, model.alpha_, trimmed=model.trimmed_), [])
    return Picks(window, policy, coefficients, partial(holding, search=search))


def _fitted(regressor: Any, window: Window, policy: Policy, columns: np.ndarray) -> tuple[Any, np.ndarray]:
    """A fitted copy, and its coefficients on the window's stocks (p,). None is negative if they are to be traded."""
    model = clone(regressor, safe=False)
    if isinstance(model, SparseRegressor):
        model.set_params(positive=model.positive or policy.traded)
        if model.alpha is None:
            model.set_params(n_nonzero=min(model.n_nonzero or policy.n_stocks, policy.n_stocks))
    model.fit(*training_data(window, columns))
    coefficients = np.zeros(len(window.tickers))
    coefficients[columns] = _by_stock(model, *training_data(window, columns))  # The fit may have changed its copy.
    if not np.isfinite(coefficients).all():
        raise Unusable("gave coefficients that are NaN or infinite. Check its settings.")
    if policy.traded:
        coefficients = coefficients.clip(min=0)
    if not coefficients.any():
        kind = "positive" if policy.traded else "nonzero"
        raise Unusable(f"gave no stock a {kind} coefficient. Lower its penalty: returns are small numbers.")
    return model, coefficients


def _by_stock(model: Any, stocks: pd.DataFrame, index: pd.Series) -> np.ndarray:
    model = getattr(model, "best_estimator_", model)
    if isinstance(model, Pipeline):
        return _of_pipeline(model, stocks, index)
    coefficients = _coefficients(model)
    if len(coefficients) != stocks.shape[1]:
        raise Unusable(f"has {len(coefficients)} coefficients for {stocks.shape[1]} stocks. Give one for each stock.")
    return coefficients


def _coefficients(model: Any) -> np.ndarray:
    if not hasattr(model, "coef_"):
        raise Unusable(
            f"has no coef_ after its fit, so {type(model).__name__} gives no weights. Use a linear regressor, or a "
            "function that gives weights by ticker."
        )
    return np.asarray(model.coef_, dtype=float).ravel()


def _of_pipeline(pipeline: Pipeline, stocks: pd.DataFrame, index: pd.Series) -> np.ndarray:
    """Earlier steps may select and rescale stocks, so each weight is read from the prediction for that stock alone."""
    last = _coefficients(pipeline[-1])
    fix = "Use only steps that scale or select stocks, or a function that gives weights by ticker."
    try:
        names = pd.Index(pipeline[:-1].get_feature_names_out() if len(pipeline) > 1 else stocks.columns)
    except AttributeError:
        raise Unusable(f"has a step that does not say which stocks it passes on. {fix}") from None
    if len(names) != len(last) or not names.isin(stocks.columns).all():
        raise Unusable(f"is a pipeline whose coefficients are not by stock. {fix}")
    count = stocks.shape[1]
    probes = pd.DataFrame(np.vstack([np.zeros(count), np.eye(count)]), columns=stocks.columns)
    predictions = np.ravel(pipeline.predict(probes))
    intercept = predictions[0]
    weights = np.where(stocks.columns.isin(names[last != 0]), predictions[1:] - intercept, 0.0)
    summed = stocks.to_numpy() @ weights + intercept
    if not np.allclose(summed, np.ravel(pipeline.predict(stocks)), rtol=0, atol=_LINEAR * index.std()):
        raise Unusable(f"is a pipeline that is not linear in the returns, so it has no weights. {fix}")
    return weights
