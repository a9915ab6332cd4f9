"""Least squares with an intercept: a pivoted Cholesky factor, refined against the data."""

from dataclasses import dataclass

import numpy as np

from steadycast.basics.arrays import Floats, Ints
from steadycast.solvers.compiler import inner, vector_kernel
from steadycast.solvers.design import design
from steadycast.solvers.rows import add_rows

DEPENDENT = 1e-13  # the share of a column's variance left by the others, below which it is only rounding
DELICATE = 1e-9  # below this share the normal equations are too inexact for refinement to mend
WIDE = 300  # with more columns than this and than rows, the Gram matrix is not worth building


@dataclass(frozen=True)
class LeastSquares:
    """A fit in the units of the data. ``rank`` is that of the centred predictors."""

    coef: Floats
    intercept: float
    rank: int


def least_squares(X: Floats, y: Floats) -> LeastSquares:
    """Fit ``y`` (rows,) on ``X`` (rows, columns); of equal fits, the shortest in standardised units."""
    scaled = design(X, y)
    values, (n, p) = scaled.values, X.shape
    coef, rank = np.zeros(values.shape[1]), -1
    if p < max(n, WIDE):
        (gram, factor), used = np.zeros((2, p + 1, len(coef))), values[:, : p + 1]
        np.matmul(used.T, used, out=gram[:, : p + 1])
        rank = _solve(values, gram, factor[:p], coef)
        if 0 < rank < p:
            coef = _shortest(factor[:rank], coef)
    if rank < 0:
        coef[:p], _, found, _ = np.linalg.lstsq(values[:, :p], values[:, p], rcond=DEPENDENT**0.5)
        rank = int(found)
    coef = coef[:p] * scaled.factor[:p] / (scaled.factor[p] or 1.0)
    return LeastSquares(coef, float(scaled.mean[p] - coef @ scaled.mean[:p]), rank)


def weighted_least_squares(X: Floats, y: Floats, weights: Floats) -> LeastSquares:
    """The same, with a weight (rows,) on each squared error."""
    shares = weights / weights.sum()
    data = np.column_stack([X, y]) - np.append(X[0], y[0])  # so that a constant column is exactly zero
    centre = shares @ data
    scaled = (data - centre) * np.sqrt(shares)[:, None]
    # Each row comes with its negative, so that the plain fit's intercept is zero and changes no slope.
    both = np.vstack([scaled, -scaled])
    fit = least_squares(np.ascontiguousarray(both[:, :-1]), np.ascontiguousarray(both[:, -1]))
    return LeastSquares(fit.coef, float(y[0] + centre[-1] - fit.coef @ (X[0] + centre[:-1])), fit.rank)


def _shortest(factor: Floats, coef: Floats) -> Floats:
    """Project ``coef`` on the rows of ``factor``, which keeps the fit and shares weight among duplicates."""
    rows = factor / np.abs(factor).max(axis=1, keepdims=True)  # so scaled, pivoted rows are far from parallel
    return np.asarray(np.linalg.solve(rows @ rows.T, rows @ coef) @ rows)


@vector_kernel
def _solve(values: Floats, gram: Floats, factor: Floats, coef: Floats) -> int:
    """Fill ``factor`` and ``coef`` and return the rank, or -1 where an orthogonal method is needed."""
    (n, width), p = values.shape, len(factor)
    order, rows = np.zeros(p, np.int64), np.zeros(max(n, p), np.int64)
    for i in range(len(rows)):
        rows[i] = i
    rank = _cholesky(gram, DEPENDENT * n, factor, order, rows)
    if rank and factor[rank - 1, order[rank - 1]] ** 2 < DELICATE * n:
        return -1
    _add_solution(factor, order, rank, gram[p], coef)
    residuals, products = np.zeros(n), np.zeros(width)
    for i in range(n):
        residuals[i] = values[i, p] - _dot(values, i, coef)
    add_rows(products, values, rows, residuals, n)
    _add_solution(factor, order, rank, products, coef)
    return rank


@inner
def _cholesky(gram: Floats, least: float, factor: Floats, order: Ints, rows: Ints) -> int:
    """Rows of ``factor`` with factor'factor = ``gram[:p, :p]``, largest pivot first; returns their number."""
    p, width = factor.shape
    left, weights = np.zeros(p), np.zeros(p)
    for j in range(p):
        left[j] = gram[j, j]
    for k in range(p):
        pivot, largest = 0, least
        for j in range(p):
            if left[j] > largest:
                pivot, largest = j, left[j]
        if largest <= least:
            return k
        order[k], row, scale = pivot, factor[k], 1 / np.sqrt(largest)
        for j in range(width):
            row[j] = gram[pivot, j] * scale
        for i in range(k):
            weights[i] = -factor[i, pivot] * scale
        add_rows(row, factor, rows, weights, k)
        for i in range(k):
            row[order[i]] = 0.0
        for j in range(p, width):
            row[j] = 0.0
        for j in range(p):
            left[j] -= row[j] * row[j]
        left[pivot] = 0.0
    return len(factor)


@inner
def _add_solution(factor: Floats, order: Ints, rank: int, products: Floats, total: Floats) -> None:
    """Solve factor'factor x = ``products`` (used up) on the pivot columns, and add x to ``total``."""
    width = factor.shape[1]
    half_way, x = np.zeros(rank), np.zeros(width)
    for k in range(rank):
        step = half_way[k] = products[order[k]] / factor[k, order[k]]
        for j in range(width):
            products[j] -= step * factor[k, j]
    for k in range(rank - 1, -1, -1):
        x[order[k]] = (half_way[k] - _dot(factor, k, x)) / factor[k, order[k]]
        total[order[k]] += x[order[k]]


@inner
def _dot(matrix: Floats, row: int, vector: Floats) -> float:
    total = 0.0
    for j in range(len(vector)):
        total += matrix[row, j] * vector[j]
    return total
