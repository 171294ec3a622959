"""Two biases that make any portfolio seem to beat its index: survivorship, and an index without dividends."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from tracking.data.findings import Finding

NO_DIVIDENDS = "no dividends"  # This and the next are kinds of `Finding`.
SURVIVORS = "survivors"
FLATTERY = (NO_DIVIDENDS, SURVIVORS)

_LEAVING = 0.04  # About this share of the S&P 500's members leaves each year.
_EXPECTED_LEAVERS = 5  # If at least this many stocks should have left, it is no accident that none did.
_LEAST_YEARS = 1.5

_MOST_DAYS = 750
_MOST_CELLS = 1_500_000  # A larger market is judged on fewer days, to keep loading quick.
_FEWEST_DAYS = 100
_FAR_CORNER = 1e30  # This value on the diagonal keeps the bordered matrix positive definite.
# Survivors alone put the stocks up to about 0.8% a year ahead on the reference data, and dividends about 2% more.
_LEAST_YIELD = 0.012
_STANDARD_ERRORS = 2  # The stocks' lead must exceed half of _LEAST_YIELD by this many standard errors.
_WEIGHT_SPREAD = 1.5  # The prior standard deviation of an index weight is this many times the equal weight.
_UNEXPLAINED = (0.01, 0.03, 0.1, 0.3)  # These noise-to-signal ratios are tried, and the likeliest is taken.
_WILDEST = 0.5  # A stock with a larger return than this is left out, as it is more likely to mislead than to help.


def survivors_only(returns: pd.DataFrame, periods_per_year: float) -> Iterator[Finding]:
    years = len(returns) / periods_per_year
    if years >= _LEAST_YEARS and _LEAVING * years * returns.shape[1] >= _EXPECTED_LEAVERS:
        ended = np.isnan(returns.iloc[-2:].to_numpy()).all(axis=0)
        if not ended.any():
            yield Finding(
                SURVIVORS,
                f"No stock's prices end in {years:.0f} years, so the data seems to hold survivors only. Stocks that "
                "failed are missing, which flatters the tracking difference.",
            )


def index_without_dividends(returns: pd.DataFrame, index: pd.Series, periods_per_year: float) -> Iterator[Finding]:
    if len(index) < _FEWEST_DAYS:
        return
    days = max(min(_MOST_DAYS, _MOST_CELLS // returns.shape[1]), _FEWEST_DAYS)
    lead, error = stocks_lead(returns.iloc[-days:].to_numpy(), index.to_numpy()[-days:])
    lead, error = lead * periods_per_year, error * periods_per_year
    if lead > _LEAST_YIELD and lead - _STANDARD_ERRORS * error > _LEAST_YIELD / 2:
        yield Finding(
            NO_DIVIDENDS,
            f"{index.name} seems to lack dividends, which the stocks have: together they run {lead:.1%} a year ahead "
            "of it. That is in every tracking difference, and is no gain. Use a total-return index.",
        )


def stocks_lead(stocks: np.ndarray, index: np.ndarray) -> tuple[float, float]:
    """The daily return by which the mix of stocks that best matches the index leads it, and its standard error.

    It is the constant of a ridge regression around equal weights, solved over the days by generalised least squares.
    """
    usable = (np.abs(stocks) < _WILDEST).all(axis=0)
    if usable.sum() < 2:
        return 0.0, np.inf
    relative = (stocks[:, usable] - index[:, None]).astype(np.float32)
    # An index buys and holds, so each day's return is scaled by how far the stock's weight has drifted.
    log_growth = np.log1p(relative / (1 + index[:, None]).astype(np.float32))
    drift = np.exp(np.cumsum(log_growth, axis=0) - log_growth - log_growth.sum(axis=0) / 2)
    relative *= drift
    equal = relative.mean(axis=1)
    relative -= equal[:, None]
    reach = (relative @ relative.T).astype(float) * (_WEIGHT_SPREAD / usable.sum()) ** 2
    if not reach.trace() > 0:
        return 0.0, np.inf

    # With two vectors as a border, the last two rows of the Cholesky factor are those vectors, whitened.
    border = np.vstack([np.ones(len(index)), equal])
    bordered = np.block([[reach, border.T], [border, _FAR_CORNER * np.eye(2)]])
    days, fits = np.arange(len(index)), []
    for share in _UNEXPLAINED:
        bordered[days, days] = reach.diagonal() + share**2 * reach.diagonal().mean()
        factor = np.linalg.cholesky(bordered)
        ones, returns = factor[-2:, days]
        lead = ones @ returns / (ones @ ones)
        variance = np.mean((returns - lead * ones) ** 2) + np.finfo(float).tiny
        misfit = np.log(variance) / 2 + np.log(factor[days, days]).mean()
        fits.append((misfit, float(lead), float(np.sqrt(variance / (ones @ ones)))))
    return min(fits)[1:]
