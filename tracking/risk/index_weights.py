"""The index's weights on its stocks, estimated from returns where they are not known."""

import numpy as np
from scipy.linalg import cho_factor, cho_solve

DAYS = 300  # Older returns are ignored, because the members and their weights were too different.
HALF_LIFE = 250  # days
CALMING = 0.6  # Each day's returns are divided by this power of their cross-sectional dispersion.
_ROUNDS = 4
_TINY = 1e-20  # This avoids dividing by zero when every stock moves exactly as the index does.
_NEGLIGIBLE = 1e-4  # If less of the index than this is unknown, the known weights are simply rescaled.
_RIDGE = 0.0015  # The ridge penalty is this share of the mean variance of returns relative to the index.
_FLOOR = 0.05  # No estimate falls below this share of an equal weight, so it can recover in a later round.
_WORST_DAY = 0.05  # A day's gross return is floored at this, so that a wipe-out does not divide by zero.
_MOST_DRIFT = 50  # A weight is taken to have drifted by at most this factor. More is probably bad data.
_CALMEST = 0.1  # Dispersion is floored at this share of its mean, so that a day of stale prices cannot dominate.


def relative_returns(stocks: np.ndarray, index: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns minus the index's (0 if missing), scaled down on days of high dispersion, and each day's scale."""
    relative = stocks - index[:, None]
    missing = np.isnan(relative)
    relative[missing] = 0.0
    priced = stocks.shape[1] - np.count_nonzero(missing, axis=1)
    scatter = np.abs(relative).sum(axis=1) / priced.clip(min=1).astype(relative.dtype) + _TINY
    calming = (scatter / scatter.mean()).clip(min=_CALMEST) ** -CALMING
    relative *= calming[:, None]
    return relative, calming


def recency(days: int, half_life: float) -> np.ndarray:
    """Weights on days, oldest first, that sum to 1."""
    weights = 0.5 ** (np.arange(days)[::-1] / half_life)
    return weights / weights.sum()


def index_weights(stocks: np.ndarray, index: np.ndarray, known: np.ndarray, stand_ins: np.ndarray) -> np.ndarray:
    """Weights that sum to 1, as of the last day: the `known` ones (p,), and the rest on the `stand_ins` (p,).

    `stocks` is (days, p) and may have gaps. Under the true weights the returns relative to the index cancel every day.
    Starting from equal parts of the rest, each round takes a ridge step toward that, in which a stock's weight moves in
    proportion to its current estimate.
    """
    rest = 1 - known.sum()
    if rest < _NEGLIGIBLE:
        return known / known.sum()
    stocks, index = stocks[-DAYS:], index[-DAYS:]
    days, count = len(stocks), int(stand_ins.sum())
    # An index buys and holds, so a stock that has since outgrown it weighed less back then.
    growth = np.maximum(1 + index[:, None], _WORST_DAY) / np.maximum(1 + stocks, _WORST_DAY)
    growth[np.isnan(growth)] = 1.0
    earlier_share = np.cumprod(growth[::-1], axis=0)[::-1].clip(1 / _MOST_DRIFT, _MOST_DRIFT)
    day_weights = recency(days, HALF_LIFE).astype(np.float32)
    system = relative_returns(stocks, index)[0] * earlier_share
    system -= day_weights @ system  # Demeaning removes dividends, which the index's returns may leave out.
    system *= np.sqrt(day_weights)[:, None]
    known_miss = system @ (known / rest).astype(np.float32)
    system = system[:, stand_ins]

    ridge = _RIDGE / rest * float(np.einsum("ij,ij->", system, system)) / count + _TINY
    parts = np.full(count, 1 / count, dtype=np.float32)
    for _ in range(_ROUNDS):
        own_miss, root = system @ parts, np.sqrt(parts)
        scaled = (system - own_miss[:, None]) * root
        gram = scaled @ scaled.T
        gram.flat[:: days + 1] += ridge
        factor = cho_factor(gram.T, overwrite_a=True, check_finite=False)
        pull = cho_solve(factor, own_miss + known_miss, check_finite=False)
        parts = (parts - root * (pull @ scaled)).clip(min=_FLOOR / count)
        parts /= parts.sum()
    weights = known.copy()
    weights[stand_ins] += rest * parts.astype(float) / parts.sum(dtype=float)
    return weights
