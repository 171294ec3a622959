"""The exact weighted lasso for any number of variables.

The active-set method runs on a small working set. One pass over X then checks the optimality conditions of
every variable, and the worst offenders join the next working set. No p x p matrix is formed.
"""

import numpy as np
from numba import int64

from tracking.solvers.active_set import TOLERANCE, descend, factorise
from tracking.solvers.design import Design, gram_block, residual, take
from tracking.solvers.jit import kernel, step
from tracking.solvers.linalg import row_dots

_MAX_ROUNDS = 500
_NEWCOMERS = 16  # a round admits this many variables, and more as the active set grows


@kernel
def weighted_lasso(design: Design, penalty: np.ndarray, positive: bool, coef: np.ndarray, gradient: np.ndarray) -> bool:
    """Minimise RSS / 2 + sum(penalty * |coef|) in place, and say whether the optimum was verified.

    A penalty may be zero or infinite. `coef` is the warm start and `gradient` its correlations with the
    residual (`design.target` for a start at zero); both are overwritten with those of the solution.
    """
    p, factor, basis = len(coef), design.factor, design.basis
    working, k = basis[:-1], int64(0)  # a literal 0 would make numba compile the steps a second time
    for j in range(p):
        if penalty[j] == np.inf:
            coef[j] = 0.0
        k += coef[j] != 0.0
    factored = _spans(working, basis[-1], coef, k)

    for attempt in range(_MAX_ROUNDS):
        size = _admit(gradient, penalty, positive, coef, working, k)
        if attempt > 0 and size == k and _balanced(gradient, penalty, coef, working[:k]):
            basis[-1] = k
            return True

        chosen = working[:size]
        gram, local, active = gram_block(design, chosen), take(coef, chosen), np.empty(size, dtype=np.int64)
        if attempt == 0 and not factored:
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
        row_dots(design.columns, design.everything, residual(design, coef), gradient)
    basis[-1] = 0
    return False


@step
def _spans(working: np.ndarray, known: int, coef: np.ndarray, k: int) -> bool:
    """Whether working[:known] lists exactly the k nonzeros of `coef`. If not, they are put there."""
    same = known == k
    for a in range(known):
        same &= coef[working[a]] != 0.0
    if not same:
        count = 0
        for j in range(len(coef)):
            if coef[j] != 0.0:
                working[count] = j
                count += 1
    return same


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
    """Add the zero variables that most violate their optimality condition after working[:k]. Returns the new size."""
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
