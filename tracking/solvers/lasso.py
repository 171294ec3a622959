"""The exact weighted lasso for any number of variables.

The active-set method runs on a small working set. One pass over X then checks the optimality conditions of
every variable, and the worst offenders join the next working set. No p x p matrix is formed.
"""

import numpy as np

from tracking.solvers.active_set import TOLERANCE, descend, factorise
from tracking.solvers.design import Design, correlate, gram_block, residual, take
from tracking.solvers.jit import kernel, step

_MAX_ROUNDS = 500
_NEWCOMERS = 32  # a round admits this many variables, and more as the active set grows


@kernel
def weighted_lasso(design: Design, penalty: np.ndarray, positive: bool, coef: np.ndarray, gradient: np.ndarray) -> bool:
    """Minimise RSS / 2 + sum(penalty * |coef|) in place, and say whether the optimum was verified.

    A penalty may be zero or infinite. `coef` is the warm start and `gradient` its correlations with the
    residual (`design.target` for a start at zero); both are overwritten with those of the solution.
    """
    p, room = len(coef), len(design.products)
    working = np.empty(room, dtype=np.int64)
    k = 0
    for j in range(p):
        if penalty[j] == np.inf:
            coef[j] = 0.0
        elif coef[j] != 0.0:
            working[k] = j
            k += 1

    factor = np.empty((0, 0))
    for attempt in range(_MAX_ROUNDS):
        size = _admit(gradient, penalty, positive, coef, working, k)
        if attempt > 0 and size == k and _balanced(gradient, penalty, coef, working[:k]):
            return True

        chosen = working[:size]
        gram, local, active = gram_block(design, chosen), take(coef, chosen), np.empty(size, dtype=np.int64)
        factor = _enlarged(factor, k if attempt > 0 else 0, size)
        if attempt == 0:
            k = factorise(gram, local, active, factor)
        for a in range(k):
            active[a] = a
        k = descend(gram, take(design.target, chosen), take(penalty, chosen), positive, local, active, factor, k)

        for a in range(size):
            coef[chosen[a]] = local[a]
        for a in range(k):
            active[a] = chosen[active[a]]
        for a in range(k):
            working[a] = active[a]
        fresh = correlate(design.columns, residual(design, coef))
        for j in range(p):
            gradient[j] = fresh[j]
    return False


@step
def _slack(coef: np.ndarray) -> float:
    """The rounding error to allow in a gradient; it grows with the size of the coefficients."""
    total = 1.0
    for j in range(len(coef)):
        total += abs(coef[j])
    return 2.0 * TOLERANCE * total


@step
def _admit(
    gradient: np.ndarray, penalty: np.ndarray, positive: bool, coef: np.ndarray, working: np.ndarray, k: int
) -> int:
    """Put the zero variables that most break their condition after working[:k]. Returns the new size."""
    wanted = _NEWCOMERS + k // 8
    if wanted > len(working) - k:
        wanted = len(working) - k
    worst = np.empty(wanted + 1)
    count, bar = 0, _slack(coef)
    for j in range(len(coef) if wanted > 0 else 0):
        excess = (gradient[j] if positive else abs(gradient[j])) - penalty[j]
        if excess > bar and coef[j] == 0.0:
            count += count < wanted
            place = count - 1
            while place > 0 and worst[place - 1] < excess:
                worst[place], working[k + place] = worst[place - 1], working[k + place - 1]
                place -= 1
            worst[place], working[k + place] = excess, j
            if count == wanted:
                bar = worst[count - 1]
    return k + count


@step
def _balanced(gradient: np.ndarray, penalty: np.ndarray, coef: np.ndarray, active: np.ndarray) -> bool:
    """Whether each active variable's gradient equals its signed penalty."""
    slack = _slack(coef)
    for j in active:  # noqa: SIM110  (numba does not compile generators)
        if abs(gradient[j] - (penalty[j] if coef[j] > 0.0 else -penalty[j])) > slack:
            return False
    return True


@step
def _enlarged(factor: np.ndarray, k: int, size: int) -> np.ndarray:
    """A factor with room for `size` variables that starts with the k variables of `factor`."""
    if size <= len(factor):
        return factor
    larger = np.empty((size + 2 * _NEWCOMERS, size + 2 * _NEWCOMERS))
    for i in range(k):
        for j in range(i, k):
            larger[i, j] = factor[i, j]
    return larger
