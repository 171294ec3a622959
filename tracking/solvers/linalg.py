"""Vector products and an updatable Cholesky factor.

The factor is the upper triangle R of the leading k x k block of an array, with R'R the Gram matrix of the
active variables. Loops count in unsigned integers, because numba's check for negative indices keeps a loop
from vectorising.
"""

import numpy as np
from numba import uintp

from tracking.solvers.jit import step

# A variable that depends on the active ones gets this squared pivot. The next step then runs almost along
# the null direction until another variable reaches zero, which is exactly the exchange that is needed.
SMALLEST_PIVOT = 1e-13


@step
def row_dot(matrix: np.ndarray, row: int, vector: np.ndarray) -> float:
    """matrix[row] . vector, over the length of the vector."""
    total = 0.0
    for j in range(uintp(len(vector))):
        total += matrix[uintp(row), j] * vector[j]
    return total


@step
def solve_lower(factor: np.ndarray, k: int, vector: np.ndarray) -> None:
    """Overwrite `vector` with the solution of R'x = vector."""
    for i in range(uintp(k)):
        if vector[i] != 0.0:
            value = vector[i] / factor[i, i]
            vector[i] = value
            for j in range(i + uintp(1), uintp(k)):
                vector[j] -= value * factor[i, j]


@step
def solve_upper(factor: np.ndarray, k: int, vector: np.ndarray) -> None:
    """Overwrite `vector` with the solution of Rx = vector."""
    for row in range(k - 1, -1, -1):
        i = uintp(row)
        total = 0.0
        for j in range(i + uintp(1), uintp(k)):
            total += factor[i, j] * vector[j]
        vector[i] = (vector[i] - total) / factor[i, i]


@step
def append(factor: np.ndarray, k: int, gram: np.ndarray, active: np.ndarray, scratch: np.ndarray) -> None:
    """Extend the factor of active[:k] by the variable active[k]."""
    new = active[k]
    for i in range(k):
        scratch[i] = gram[new, active[i]]
    solve_lower(factor, k, scratch)
    pivot = gram[new, new]
    for i in range(k):
        factor[i, k] = scratch[i]
        pivot -= scratch[i] * scratch[i]
    factor[k, k] = np.sqrt(pivot if pivot > SMALLEST_PIVOT else SMALLEST_PIVOT)


@step
def remove(factor: np.ndarray, k: int, position: int, scratch: np.ndarray) -> None:
    """Delete one variable from the factor, and restore the triangle with Givens rotations."""
    one, gone, last = uintp(1), uintp(position), uintp(k - 1)
    for i in range(gone):
        for j in range(gone, last):
            factor[i, j] = factor[i, j + one]
    for j in range(gone, last):
        scratch[j] = factor[gone, j + one]
    for i in range(gone, last):
        top, bottom = scratch[i], factor[i + one, i + one]
        length = np.sqrt(top * top + bottom * bottom)
        cos, sin = top / length, bottom / length
        for j in range(i, last):
            top, bottom = scratch[j], factor[i + one, j + one]
            factor[i, j] = cos * top + sin * bottom
            scratch[j] = cos * bottom - sin * top
