"""Repeated weighted lassos, each weighted by the fit before it."""

import numpy as np
from numba import int64

from tracking.solvers.active_set import descend
from tracking.solvers.design import Design, gram_block, take
from tracking.solvers.jit import kernel
from tracking.solvers.lasso import weighted_lasso

# The fit has stopped changing when no standardised coefficient moves by more than this.
SETTLED = 1e-10


@kernel
def adaptive_steps(
    design: Design, survivors: np.ndarray, coef: np.ndarray, alpha: float, positive: bool, max_steps: int
) -> tuple[np.ndarray, bool]:
    """Refit the survivors with penalties alpha / |previous coefficient|, in place, until nothing changes.

    `coef` holds the survivors' coefficients only. Returns how many of the steps each one lived through, and
    whether the fit settled within `max_steps`.
    """
    size = len(survivors)
    gram, target = gram_block(design, survivors), take(design.target, survivors)
    active, factor = np.empty(size, dtype=np.int64), np.empty((size, size))
    lifetimes, penalty, previous = np.empty(size, dtype=np.int64), np.empty(size), np.empty(size)
    for j in range(size):
        # Most survivors of a lasso leave at once, so the first step is quicker from zero.
        lifetimes[j], previous[j], coef[j] = 0, coef[j], 0.0
    k = int64(0)  # a literal 0 would make numba compile `descend` a second time
    for _ in range(max_steps):
        for j in range(size):
            penalty[j] = alpha / abs(previous[j]) if previous[j] != 0.0 else np.inf
        k = descend(gram, target, penalty, positive, coef, active, factor, k)
        moved = False
        for j in range(size):
            lifetimes[j] += coef[j] != 0.0
            moved |= abs(coef[j] - previous[j]) > SETTLED
            previous[j] = coef[j]
        if not moved:
            return lifetimes, True
    return lifetimes, False


@kernel
def tapered_steps(
    design: Design,
    alpha: float,
    start: float,
    end: float,
    positive: bool,
    max_steps: int,
    coef: np.ndarray,
    gradient: np.ndarray,
) -> tuple[int, bool]:
    """Refit all variables, in place, with a penalty that tapers with the size of the previous coefficient.

    The penalty is alpha up to the size `start`, falls in a straight line, and is zero beyond `end`.
    Returns the number of refits and whether the penalties settled within `max_steps`.
    """
    penalty = np.empty(len(coef))
    for j in range(len(coef)):
        penalty[j] = alpha
    solved = True
    for steps in range(max_steps):
        moved = False
        for j in range(len(coef)):
            size = abs(coef[j])
            new = alpha if size <= start else 0.0 if size >= end else alpha * (end - size) / (end - start)
            moved |= abs(new - penalty[j]) > SETTLED * alpha
            penalty[j] = new
        if not moved:
            return steps, solved
        solved = weighted_lasso(design, penalty, positive, coef, gradient)
    return max_steps, False
