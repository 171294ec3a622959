"""Scores for every swap of one holding for one outside stock, at once.

A portfolio's variance against the index is w'Mw. With the budget as the only constraint, the least variance on a
set S is 1 / (1' inv(M_S) 1), and adding or removing a stock changes that sum by a rank-one term.
"""

import numpy as np

from tracking.solvers.jit import kernel


@kernel
def refitted_variances(
    rows: np.ndarray, diagonal: np.ndarray, inverse: np.ndarray, projections: np.ndarray
) -> np.ndarray:
    """[i, j]: the least variance once stock j replaces holding i, or infinity if j would have to be sold short.

    `rows` (k, p) is M[S], `diagonal` (p,) is M's, `inverse` is inv(M_S) and `projections` is inverse @ rows.
    """
    k, p = rows.shape
    shares, total = np.zeros(k), 0.0  # inv(M_S) 1, to which the best weights are proportional
    for i in range(k):
        for other in range(k):
            shares[i] += inverse[i, other]
        total += shares[i]

    novelty, appeal = np.empty(p), np.empty(p)  # j's variance that S cannot hedge, and how much S wants it
    for j in range(p):
        novelty[j], appeal[j] = diagonal[j], 1.0
    for i in range(k):
        for j in range(p):
            novelty[j] -= rows[i, j] * projections[i, j]
            appeal[j] -= rows[i, j] * shares[i]

    variances = np.empty((k, p))
    for i in range(k):
        for j in range(p):
            hedge, entering = projections[i, j], appeal[j] / novelty[j]
            leaving = shares[i] - hedge * entering
            freed = leaving / (inverse[i, i] + hedge * hedge / novelty[j])
            precision = total + appeal[j] * entering - leaving * freed
            usable = novelty[j] > 0.0 and precision > 0.0 and entering + hedge * freed / novelty[j] > 0.0
            variances[i, j] = 1.0 / precision if usable else np.inf
    return variances


@kernel
def replaced_variances(rows: np.ndarray, diagonal: np.ndarray, chosen: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """[i, j]: the variance once stock j takes over the weight of holding i and nothing else moves."""
    k, p = rows.shape
    gradient, variance = np.zeros(p), 0.0
    for i in range(k):
        for j in range(p):
            gradient[j] += weights[i] * rows[i, j]
    for i in range(k):
        variance += weights[i] * gradient[chosen[i]]

    variances = np.empty((k, p))
    for i in range(k):
        own, weight = chosen[i], weights[i]
        for j in range(p):
            spread = diagonal[own] + diagonal[j] - 2.0 * rows[i, j]
            variances[i, j] = variance + 2.0 * weight * (gradient[j] - gradient[own]) + weight * weight * spread
    return variances


@kernel
def best_partners(
    variances: np.ndarray, permitted: np.ndarray, sold: np.ndarray, held: np.ndarray, price: float
) -> tuple[np.ndarray, np.ndarray]:
    """For each holding, the permitted stock with the least log tracking error + price * turnover, and that score.

    Dropping holding i sells `sold[i]`, and taking in stock j spares the sale of `held[j]`.
    """
    k, p = variances.shape
    partners, scores = np.zeros(k, dtype=np.int64), np.empty(k)
    credit = np.empty(p)
    for j in range(p):
        credit[j] = np.exp(-2.0 * price * held[j])
    for i in range(k):
        least = np.inf
        for j in range(p):
            if permitted[i, j] and variances[i, j] * credit[j] < least:
                least, partners[i] = variances[i, j] * credit[j], j
        scores[i] = 0.5 * np.log(least if least > 1e-300 else 1e-300) + price * sold[i]
    return partners, scores
