"""Vector products and an updatable Cholesky factor.

The factor is the upper triangle R of the leading k x k block of an array, with R'R the Gram matrix of the
active variables. Loops count in unsigned integers, because numba's check for negative indices keeps a loop
from vectorising. Rows are short, so starting a loop costs as much as running it, and four are taken at a time.
"""

import numpy as np
from numba import uintp

from tracking.solvers.jit import step

# A variable collinear with the active ones gets this squared pivot. The next step then runs almost along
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
def row_dots(matrix: np.ndarray, rows: np.ndarray, vector: np.ndarray, result: np.ndarray) -> None:
    """result[i] = matrix[rows[i]] . vector. Each sum is rounded alike, whichever rows it is taken with."""
    last = len(rows) - 1
    for i in range(0, len(rows), 4):
        # A short last group repeats its last row.
        i1, i2, i3 = (i + 1 if i < last else last), (i + 2 if i + 1 < last else last), (i + 3 if i + 2 < last else last)
        a, b, c, d = uintp(rows[i]), uintp(rows[i1]), uintp(rows[i2]), uintp(rows[i3])
        sum_a = sum_b = sum_c = sum_d = 0.0
        for j in range(uintp(len(vector))):
            value = vector[j]
            sum_a += matrix[a, j] * value
            sum_b += matrix[b, j] * value
            sum_c += matrix[c, j] * value
            sum_d += matrix[d, j] * value
        result[i], result[i1], result[i2], result[i3] = sum_a, sum_b, sum_c, sum_d


@step
def solve_lower(factor: np.ndarray, k: int, vector: np.ndarray) -> None:
    """Overwrite `vector` with the solution of R'x = vector."""
    start = 0
    while start < k and vector[start] == 0.0:
        start += 1
    for top in range(start, k, 4):
        stop = top + 4 if top + 4 < k else k
        for i in range(uintp(top), uintp(stop)):
            value = vector[i]
            for j in range(uintp(top), i):
                value -= vector[j] * factor[j, i]
            vector[i] = value / factor[i, i]
        if stop < k:
            a, b, c, d = uintp(top), uintp(top + 1), uintp(top + 2), uintp(top + 3)
            x_a, x_b, x_c, x_d = vector[a], vector[b], vector[c], vector[d]
            for j in range(uintp(stop), uintp(k)):
                vector[j] -= x_a * factor[a, j] + x_b * factor[b, j] + x_c * factor[c, j] + x_d * factor[d, j]


@step
def solve_upper(factor: np.ndarray, k: int, vector: np.ndarray) -> None:
    """Overwrite `vector` with the solution of Rx = vector."""
    for top in range((k - 1) // 4 * 4, -1, -4):
        stop = top + 4 if top + 4 < k else k
        if stop < k:
            a, b, c, d = uintp(top), uintp(top + 1), uintp(top + 2), uintp(top + 3)
            sum_a = sum_b = sum_c = sum_d = 0.0
            for j in range(uintp(stop), uintp(k)):
                value = vector[j]
                sum_a += factor[a, j] * value
                sum_b += factor[b, j] * value
                sum_c += factor[c, j] * value
                sum_d += factor[d, j] * value
            vector[a] -= sum_a
            vector[b] -= sum_b
            vector[c] -= sum_c
            vector[d] -= sum_d
        for row in range(stop - 1, top - 1, -1):
            i = uintp(row)
            value = vector[i]
            for j in range(i + uintp(1), uintp(stop)):
                value -= factor[i, j] * vector[j]
            vector[i] = value / factor[i, i]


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
