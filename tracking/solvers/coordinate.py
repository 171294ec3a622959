"""Coordinate descent for penalties that are not convex, where the path taken decides which optimum is found."""

import numpy as np

from tracking.solvers.design import Design, residual
from tracking.solvers.jit import kernel, step
from tracking.solvers.linalg import row_dot

# A sweep has converged when it moves no standardised coefficient by more than this.
SETTLED = 1e-8


@kernel
def tapered_descent(
    design: Design, alpha: float, start: float, end: float, positive: bool, max_sweeps: int, coef: np.ndarray
) -> tuple[int, bool]:
    """Descend from `coef`, in place, under a penalty whose slope falls from alpha at size `start` to 0 at `end`.

    SCAD has start = alpha and MCP has start = 0; both have end = gamma * alpha. Returns the sweeps taken and
    whether they converged. Sweeps over the nonzeros run until they settle, and then one over all checks the rest.
    """
    columns, misfit = design.columns, residual(design, coef)
    active, count, everything = np.empty(len(coef), dtype=np.int64), 0, True
    for sweep in range(max_sweeps):
        largest = 0.0
        for place in range(len(coef) if everything else count):
            j = place if everything else active[place]
            free = row_dot(columns, j, misfit) + coef[j]
            size = free if positive else abs(free)
            if size <= alpha:
                size = 0.0
            elif size <= start + alpha:
                size -= alpha
            elif size < end:
                size = (size * (end - start) - alpha * end) / (end - start - alpha)
            largest = _move(columns, j, size if free > 0.0 else -size, coef, misfit, largest)
        if everything:
            if largest <= SETTLED:
                return sweep + 1, True
            count = 0
            for j in range(len(coef)):
                active[count] = j
                count += coef[j] != 0.0
        everything = largest <= SETTLED
    return max_sweeps, False


@kernel
def spike_slab_descent(
    design: Design, unit: float, spike: float, max_sweeps: int, coef: np.ndarray
) -> tuple[int, bool]:
    """The spike-and-slab lasso at one spike rate, in place, with a slab rate of 1 and a noise variance of 1.

    `unit` is the standard deviation of y in units of the noise; it turns standardised values into the prior's.
    """
    columns, misfit = design.columns, residual(design, coef)
    p, n = columns.shape
    count = 0
    for j in range(p):
        count += coef[j] != 0.0
    for sweep in range(max_sweeps):
        largest, known = 0.0, -1
        odds = threshold = 0.0
        for j in range(p):
            if count != known:  # The prior share of nonzeros, theta, is updated when their number changes.
                known, theta = count, ((1.0 + count) / (1.0 + 2.0 * p) if count or sweep else 0.5)
                odds = (1.0 - theta) / theta * spike
                slab = 1.0 / (1.0 + odds)
                rate = slab + spike * (1.0 - slab)
                sharp = (rate - 1.0) ** 2 + 2.0 * n * np.log(slab) > 0.0
                threshold = np.sqrt(-2.0 * n * np.log(slab)) + 1.0 if sharp else rate
            z, size = n * unit * (row_dot(columns, j, misfit) + coef[j]), 0.0
            if abs(z) > threshold:
                slab = 1.0 / (1.0 + odds * np.exp(-abs(coef[j]) * unit * (spike - 1.0)))
                size = (abs(z) - slab - spike * (1.0 - slab)) / (n * unit)
                size = size if size > 0.0 else 0.0
            count += (1 if size > 0.0 else 0) - (1 if coef[j] != 0.0 else 0)
            largest = _move(columns, j, size if z > 0.0 else -size, coef, misfit, largest)
        if largest <= SETTLED:
            return sweep + 1, True
    return max_sweeps, False


@step
def _move(columns: np.ndarray, j: int, value: float, coef: np.ndarray, misfit: np.ndarray, largest: float) -> float:
    """Set one coefficient and keep the residual in step. Returns the largest move so far."""
    change = value - coef[j]
    if change != 0.0:
        coef[j] = value
        for t in range(len(misfit)):
            misfit[t] -= change * columns[j, t]
    return abs(change) if abs(change) > largest else largest
