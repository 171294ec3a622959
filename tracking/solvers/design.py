"""A standardised regression problem, with the Gram entries that have been needed so far."""

from typing import NamedTuple

import numpy as np
from numba import uintp

from tracking.solvers.jit import kernel, step
from tracking.solvers.linalg import row_dot

# A column whose spread is below this share of its size is constant but for rounding.
_CONSTANT = 1e-13


class Design(NamedTuple):
    """What every kernel needs to know of X and y. Not to be shared between threads."""

    columns: np.ndarray  # (p, n): a centred variable a row, of length 1; all zero if constant
    response: np.ndarray  # (n,): centred, of length 1
    target: np.ndarray  # (p,): columns @ response
    products: np.ndarray  # (room, room): Gram entries by slot; NaN until computed
    slots: np.ndarray  # (p + 1,): each variable's slot or -1; last, the number of slots in use


def make_design(columns: np.ndarray, response: np.ndarray) -> Design:
    """Wrap rows that `standardise` has scaled."""
    p, n = columns.shape
    room = min(p, 4 * n + 128)
    slots = np.full(p + 1, -1, dtype=np.int64)
    slots[p] = 0
    return Design(columns, response, correlate(columns, response), np.empty((room, room)), slots)


@kernel
def standardise(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Centre each row and scale it to length 1, in place. Returns the means and standard deviations.

    Length 1 in place of variance 1 takes the divisor n out of every formula and changes no coefficient.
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
def correlate(columns: np.ndarray, vector: np.ndarray) -> np.ndarray:
    """columns @ vector, with the same rounding whatever the number of threads."""
    result = np.empty(len(columns))
    for j in range(len(columns)):
        result[j] = row_dot(columns, j, vector)
    return result


@step
def gram_block(design: Design, chosen: np.ndarray) -> np.ndarray:
    """The Gram matrix of the chosen variables. Each entry is computed once, while there is room to keep it."""
    columns, products, slots = design.columns, design.products, design.slots
    size = len(chosen)
    _reserve(products, slots, chosen)
    where = np.empty(size, dtype=np.uintp)
    for a in range(size):
        where[a] = slots[chosen[a]]
    gram = np.empty((size, size))
    for a in range(uintp(size)):
        column, slot = columns[chosen[a]], where[a]
        for b in range(uintp(size)):
            value = products[slot, where[b]]
            if value != value:
                value = row_dot(columns, chosen[b], column)
                products[slot, where[b]] = products[where[b], slot] = value
            gram[a, b] = value
    return gram


@step
def _reserve(products: np.ndarray, slots: np.ndarray, chosen: np.ndarray) -> None:
    """Give each chosen variable a slot. When they do not fit, forget all and start again."""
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
    """response - columns' coef"""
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
