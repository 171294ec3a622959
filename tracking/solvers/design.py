"""A standardised regression problem, with the Gram entries that have been needed so far."""

from typing import NamedTuple

import numpy as np
from numba import uintp

from tracking.solvers.jit import kernel, step
from tracking.solvers.linalg import row_dots

# A column whose spread is below this share of its size is constant but for rounding.
_CONSTANT = 1e-13


class Design(NamedTuple):
    """What every kernel needs to know of X and y. Not to be shared between threads."""

    columns: np.ndarray  # (p, n): a centred variable a row, of length 1; all zero if constant
    response: np.ndarray  # (n,): centred, of length 1
    target: np.ndarray  # (p,): columns @ response
    products: np.ndarray  # (room, room): Gram entries by slot; NaN until computed
    slots: np.ndarray  # (p + 1,): each variable's slot or -1; last, the number of slots in use
    factor: np.ndarray  # (room, room): the Cholesky factor of the last lasso's active variables
    basis: np.ndarray  # (room + 1,): those variables in the factor's order; last, their number
    everything: np.ndarray  # (p,): 0 to p - 1


def make_design(columns: np.ndarray, response: np.ndarray) -> Design:
    """Wrap rows that `standardise` has scaled."""
    p, n = columns.shape
    room = min(p, 4 * n + 128)
    slots = np.full(p + 1, -1, dtype=np.int64)
    slots[p] = 0
    target, everything = np.empty(p), np.arange(p)
    correlate(columns, everything, response, target)
    products, factor = np.empty((2, room, room))
    return Design(columns, response, target, products, slots, factor, np.zeros(room + 1, dtype=np.int64), everything)


@kernel
def standardise(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Centre each row and scale it to length 1, in place. Returns the means and standard deviations.

    Scaling to length 1 instead of variance 1 takes the divisor n out of every formula and changes no coefficient.
    """
    count, n = rows.shape
    means, spreads = np.empty(count), np.empty(count)
    for i in range(count):
        total = 0.0
        for t in range(n):
            total += rows[i, t]
        mean, squares = total / n, 0.0
        for t in range(n):
            rows[i, t] -= mean
            squares += rows[i, t] * rows[i, t]
        spread = np.sqrt(squares / n)
        varies = spread > _CONSTANT * abs(mean)
        scale = 1.0 / np.sqrt(squares) if varies else 0.0
        for t in range(n):
            rows[i, t] *= scale
        means[i], spreads[i] = mean, (spread if varies else 1.0)
    return means, spreads


@kernel
def correlate(columns: np.ndarray, chosen: np.ndarray, vector: np.ndarray, result: np.ndarray) -> None:
    """result = columns[chosen] @ vector, with the same rounding whatever the number of threads."""
    row_dots(columns, chosen, vector, result)


@step
def gram_block(design: Design, chosen: np.ndarray) -> np.ndarray:
    """The Gram matrix of the chosen variables. Each entry is computed once, while there is room to keep it."""
    columns, products, slots = design.columns, design.products, design.slots
    size = len(chosen)
    _reserve(products, slots, chosen)
    where = np.empty(size, dtype=np.uintp)
    for a in range(size):
        where[a] = slots[chosen[a]]
    gram, unknown, values = np.empty((size, size)), np.empty(size, dtype=np.int64), np.empty(size)
    for a in range(size - 1, -1, -1):  # New variables come last, and their rows fill the gaps in the others.
        slot, total = where[a], 0.0
        for b in range(uintp(size)):
            gram[a, b] = products[slot, where[b]]
            total += gram[a, b]
        if total != total:  # The sum is NaN if an entry has not been computed yet.
            count = 0
            for b in range(uintp(size)):
                unknown[count] = chosen[b]
                count += gram[a, b] != gram[a, b]
            row_dots(columns, unknown[:count], columns[chosen[a]], values)
            for i in range(count):
                products[slot, slots[unknown[i]]] = products[slots[unknown[i]], slot] = values[i]
            for b in range(uintp(size)):
                gram[a, b] = products[slot, where[b]]
    return gram


@step
def _reserve(products: np.ndarray, slots: np.ndarray, chosen: np.ndarray) -> None:
    """Give each chosen variable a slot in the Gram cache. If they do not fit, empty the cache first."""
    p = len(slots) - 1
    needed = slots[p]
    for j in chosen:
        needed += slots[j] < 0
    if needed > len(products):
        for j in range(p):
            slots[j] = -1
        slots[p] = 0
    for j in chosen:
        if slots[j] < 0:
            slot = slots[j] = slots[p]
            slots[p] += 1
            for other in range(slot + 1):
                products[slot, other] = products[other, slot] = np.nan


@step
def take(values: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """values[chosen]; numba's own indexing by array is slow to compile."""
    result = np.empty(len(chosen))
    for a in range(len(chosen)):
        result[a] = values[chosen[a]]
    return result


@step
def residual(design: Design, coef: np.ndarray) -> np.ndarray:
    """The residual: response - coef @ columns."""
    columns = design.columns
    result = np.empty(len(design.response))
    for t in range(len(result)):
        result[t] = design.response[t]
    for j in range(len(coef)):
        value = coef[j]
        if value != 0.0:
            for t in range(len(result)):
                result[t] -= value * columns[j, t]
    return result
