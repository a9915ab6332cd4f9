"""A regression as one standardised matrix, so that a single product gives every sum of squares."""

from dataclasses import dataclass

import numpy as np

from steadycast.basics.arrays import Floats, Ints
from steadycast.solvers.compiler import vector_kernel
from steadycast.solvers.rows import aligned, padded
from steadycast.solvers.scaling import CONSTANT


@dataclass(frozen=True)
class Design:
    """``values`` has the ``p`` predictors as columns, then the response, then ones, then zeros as padding.

    ``mean`` and ``factor`` (the inverse standard deviation, 0 for a constant) cover predictors and response.
    """

    values: Floats
    mean: Floats
    factor: Floats
    p: int


def design(X: Floats, y: Floats, rows: Ints | None = None) -> Design:
    """The given rows (default all) of ``X`` and ``y``, each column with mean 0 and variance 1 over them."""
    rows = np.arange(len(y)) if rows is None else rows
    p = X.shape[1]
    made = Design(aligned(len(rows), padded(p + 2)), np.zeros(p + 1), np.zeros(p + 1), p)
    _standardise(X, y, rows, made.values, made.mean, made.factor)
    return made


@vector_kernel
def _standardise(X: Floats, y: Floats, rows: Ints, values: Floats, mean: Floats, factor: Floats) -> None:
    n, width = values.shape
    p, first = X.shape[1], rows[0]
    centre, unit, squares = np.zeros(width), np.zeros(width), np.zeros(width)
    for i in range(n):
        row = rows[i]
        for j in range(p):
            value = values[i, j] = X[row, j] - X[first, j]  # from the first row: a constant is exactly zero
            centre[j] += value
            unit[j] += abs(value)
        for j in range(p, width):
            values[i, j] = 0.0
        value = values[i, p] = y[row] - y[first]
        centre[p] += value
        unit[p] += abs(value)
    for j in range(p + 1):
        centre[j] /= n
        mean[j] = centre[j] + (X[first, j] if j < p else y[first])
        unit[j] = n / unit[j] if unit[j] > n * max(CONSTANT * abs(mean[j]), 1e-300) else 0.0
    for i in range(n):
        for j in range(width):  # in units of the column's size, so that no square overflows
            values[i, j] = (values[i, j] - centre[j]) * unit[j]
            squares[j] += values[i, j] * values[i, j]
    for j in range(p + 1):
        squares[j] = np.sqrt(n / squares[j]) if unit[j] > 0 else 0.0
        factor[j] = unit[j] * squares[j]
    for i in range(n):
        for j in range(width):
            values[i, j] *= squares[j]
        values[i, p + 1] = 1.0
