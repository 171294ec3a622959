"""The exact weighted lasso on a small Gram matrix.

Minimises  b'Gb / 2 - c'b + sum(penalty * |b|)  by a primal active-set method. With the signs of the active
variables fixed the problem is a linear system, so each move is a Newton step on a Cholesky factor, cut short
where a coefficient reaches zero. The objective falls at every move, so the method ends at the optimum.
"""

import numpy as np

from tracking.solvers.jit import step
from tracking.solvers.linalg import append, remove, row_dots, solve_lower, solve_upper

# How far the optimality conditions may be off, with X and y scaled to unit variance.
TOLERANCE = 1e-12


@step
def factorise(gram: np.ndarray, coef: np.ndarray, active: np.ndarray, factor: np.ndarray) -> int:
    """Fill `active` and `factor` for the nonzeros of `coef`, and return their number."""
    scratch = np.empty(len(coef))
    k = 0
    for j in range(len(coef)):
        if coef[j] != 0.0:
            active[k] = j
            append(factor, k, gram, active, scratch)
            k += 1
    return k


@step
def descend(
    gram: np.ndarray,
    target: np.ndarray,
    penalty: np.ndarray,
    positive: bool,
    coef: np.ndarray,
    active: np.ndarray,
    factor: np.ndarray,
    k: int,
) -> int:
    """Move `coef` to the optimum, keeping active[:k] and its factor in step. Returns the new k."""
    size = len(coef)
    sign, pull, move = np.empty(size), np.empty(size), np.empty(size)
    idle = np.empty(size, dtype=np.int64)
    row_dots(gram, active[:k], coef, move)
    for i in range(k):
        j = active[i]
        sign[i] = 1.0 if coef[j] > 0.0 else -1.0
        pull[i] = target[j] - move[i] - penalty[j] * sign[i]
    for _ in range(100 * size + 100):
        k = _settle(coef, active, factor, k, sign, pull, move)
        entering, excess = _strongest_pull(gram, target, penalty, positive, coef, idle, move)
        if entering < 0:
            break
        active[k], sign[k], pull[k] = entering, (1.0 if excess > 0.0 else -1.0), excess
        append(factor, k, gram, active, move)
        k += 1
    return k


@step
def _settle(
    coef: np.ndarray,
    active: np.ndarray,
    factor: np.ndarray,
    k: int,
    sign: np.ndarray,
    pull: np.ndarray,
    move: np.ndarray,
) -> int:
    """Take Newton steps until the active variables' gradient (`pull`) is zero, dropping any that reach zero."""
    while k > 0:
        for i in range(k):
            move[i] = pull[i]
        solve_lower(factor, k, move)
        solve_upper(factor, k, move)

        share, blocking = 1.0, -1
        for i in range(k):
            room, speed = coef[active[i]] * sign[i], -move[i] * sign[i]
            if speed > 0.0 and room <= share * speed:
                share, blocking = (room / speed if room > 0.0 else 0.0), i
        for i in range(k):
            coef[active[i]] += share * move[i]
            pull[i] *= 1.0 - share
        if blocking < 0:
            break

        coef[active[blocking]] = 0.0
        remove(factor, k, blocking, move)
        k -= 1
        for i in range(blocking, k):
            active[i], sign[i], pull[i] = active[i + 1], sign[i + 1], pull[i + 1]
    return k


@step
def _strongest_pull(
    gram: np.ndarray,
    target: np.ndarray,
    penalty: np.ndarray,
    positive: bool,
    coef: np.ndarray,
    idle: np.ndarray,
    fitted: np.ndarray,
) -> tuple[int, float]:
    """The zero variable whose gradient most exceeds its penalty (-1 if none does), and the signed excess."""
    count = 0
    for j in range(len(coef)):
        idle[count] = j
        count += (coef[j] == 0.0) & (penalty[j] < np.inf)
    row_dots(gram, idle[:count], coef, fitted)
    best, largest, direction = -1, TOLERANCE, 1.0
    for i in range(count):
        gradient = target[idle[i]] - fitted[i]
        excess = (gradient if positive else abs(gradient)) - penalty[idle[i]]
        if excess > largest:
            best, largest, direction = idle[i], excess, (1.0 if gradient > 0.0 else -1.0)
    return best, largest * direction
