"""Least squares with an intercept: a pivoted Cholesky factor, refined against the data."""

from dataclasses import dataclass

import numpy as np

from steadycast.arrays import Floats, Ints
from steadycast.solvers.compiler import vector_kernel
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
    coef = np.zeros(values.shape[1])
    rank = _solve(values, values.T @ values, p, coef) if p < max(n, WIDE) else -1
    if rank < 0:
        coef, _, found, _ = np.linalg.lstsq(values[:, :p], values[:, p], rcond=DEPENDENT**0.5)
        rank = int(found)
    coef = coef[:p] * scaled.factor[:p] / (scaled.factor[p] or 1.0)
    return LeastSquares(coef, float(scaled.mean[p] - coef @ scaled.mean[:p]), rank)


@vector_kernel
def _solve(values: Floats, gram: Floats, p: int, coef: Floats) -> int:
    """Fill ``coef`` and return the rank, or -1 where the problem needs an orthogonal method."""
    n, width = values.shape
    factor, order = np.zeros((p, width)), np.zeros(p, np.int64)
    rank = _cholesky(gram, p, DEPENDENT * n, factor, order)
    if rank and factor[rank - 1, order[rank - 1]] ** 2 < DELICATE * n:
        return -1
    _add_solution(factor, order, rank, gram[p], coef)
    residuals, products = np.zeros(n), np.zeros(width)
    for i in range(n):
        residuals[i] = values[i, p] - _dot(values, i, coef)
    add_rows(products, values, np.arange(n), residuals, n, width)
    _add_solution(factor, order, rank, products, coef)
    if rank < p:
        _shorten(factor, rank, coef)
    return rank


@vector_kernel
def _cholesky(gram: Floats, p: int, least: float, factor: Floats, order: Ints) -> int:
    """Rows of ``factor`` with factor'factor = ``gram[:p, :p]``, largest pivot first; returns their number."""
    width = gram.shape[1]
    left, weights, rows = np.zeros(p), np.zeros(p), np.arange(p)
    for j in range(p):
        left[j] = gram[j, j]
    for k in range(p):
        pivot = 0
        for j in range(p):
            if left[j] > left[pivot]:
                pivot = j
        if left[pivot] <= least:
            return k
        order[k], row, scale = pivot, factor[k], 1 / np.sqrt(left[pivot])
        for i in range(k):
            weights[i] = -factor[i, pivot] * scale
        for j in range(p):
            row[j] = gram[pivot, j] * scale
        add_rows(row, factor, rows, weights, k, width)
        for i in range(k):
            row[order[i]] = 0.0
        for j in range(p):
            left[j] -= row[j] * row[j]
        left[pivot] = 0.0
    return p


@vector_kernel
def _add_solution(factor: Floats, order: Ints, rank: int, products: Floats, total: Floats) -> None:
    """Add to ``total`` the x with factor'factor x = ``products`` that uses the pivot columns alone."""
    width = factor.shape[1]
    left, half_way, x = np.zeros(width), np.zeros(rank), np.zeros(width)
    for j in range(width):
        left[j] = products[j]
    for k in range(rank):
        step = half_way[k] = left[order[k]] / factor[k, order[k]]
        for j in range(width):
            left[j] -= step * factor[k, j]
    for k in range(rank - 1, -1, -1):
        x[order[k]] = (half_way[k] - _dot(factor, k, x)) / factor[k, order[k]]
        total[order[k]] += x[order[k]]


@vector_kernel
def _shorten(factor: Floats, rank: int, coef: Floats) -> None:
    """Project ``coef`` on the rows of ``factor``, which keeps the fit and shares weight among duplicates."""
    width = factor.shape[1]
    gram, products, weights = np.zeros((rank, width)), np.zeros(width), np.zeros(width)
    for k in range(rank):
        row, products[k] = factor[k], _dot(factor, k, coef)
        for i in range(k + 1):
            gram[k, i] = gram[i, k] = _dot(factor, i, row)
    inner, inner_order = np.zeros((rank, width)), np.zeros(rank, np.int64)
    _add_solution(inner, inner_order, _cholesky(gram, rank, 0.0, inner, inner_order), products, weights)
    for j in range(width):
        coef[j] = 0.0
    add_rows(coef, factor, np.arange(rank), weights, rank, width)


@vector_kernel
def _dot(matrix: Floats, row: int, vector: Floats) -> float:
    total = 0.0
    for j in range(len(vector)):
        total += matrix[row, j] * vector[j]
    return total
