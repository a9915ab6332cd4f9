"""Least squares on a growing set of columns, by updating a Cholesky factor in place of refitting."""

from dataclasses import dataclass

import numpy as np

from steadycast.basics.arrays import Floats, Ints
from steadycast.solvers.compiler import vector_kernel
from steadycast.solvers.products import Products, gram_row

DEPENDENT = 1e-10  # a scaled column with less variance left adds nothing to those already in
NO_GAIN = 1e-20


@dataclass(frozen=True)
class Steps:
    """The columns in ``order`` of entry, and ``coefs`` (steps + 1, columns), the empty model first."""

    order: Ints
    coefs: Floats


def forward_steps(X: Floats, y: Floats, limit: int, *, greedy: bool = True) -> Steps:
    """Add up to ``limit`` centred, scaled columns, passing over any that the earlier ones determine.

    Each step takes the column that most lowers the squared error, or if not ``greedy`` the leftmost.
    """
    order, coefs = np.empty(limit, dtype=np.int64), np.zeros((limit + 1, X.shape[1]))
    variances = np.einsum("ij,ij->j", X, X) / len(y)
    factor, inverse = np.empty((limit, X.shape[1])), np.zeros((limit, limit))
    count = _add_columns(Products.of(X, y, limit), variances, greedy, factor, inverse, order, coefs)
    return Steps(order[:count], coefs[: count + 1])


@vector_kernel
def _add_columns(
    products: Products,
    variances: Floats,
    greedy: bool,
    factor: Floats,
    inverse: Floats,
    order: Ints,
    coefs: Floats,
) -> int:
    """Step k adds a unit direction, orthogonal to the earlier ones, which then leaves every column.

    ``factor[k]`` is each column's share of it, and ``inverse[k]`` its recipe from the columns in ``order``.
    """
    cross = products.cross
    for k in range(len(order)):
        column = _next_column(cross, variances, greedy)
        if column < 0:
            return k
        order[k], inverse[k, k] = column, 1.0
        gram_row(products, column, factor[k])
        for i in range(k):
            share = factor[i, column]
            for j in range(len(cross)):
                factor[k, j] -= share * factor[i, j]
            for j in range(i + 1):
                inverse[k, j] -= share * inverse[i, j]
        length = np.sqrt(variances[column])
        along = cross[column] / length
        for j in range(len(cross)):
            factor[k, j] /= length
            variances[j] -= factor[k, j] * factor[k, j]
            cross[j] -= along * factor[k, j]
        variances[column] = 0.0
        for i in range(k + 1):
            inverse[k, i] /= length
            coefs[k + 1, order[i]] = coefs[k, order[i]] + along * inverse[k, i]
    return len(order)


@vector_kernel
def _next_column(cross: Floats, variances: Floats, greedy: bool) -> int:
    column, best = -1, NO_GAIN
    for j in range(len(cross)):
        if variances[j] > DEPENDENT:
            if not greedy:
                return j
            gain = cross[j] * cross[j] / variances[j]
            if gain > best * (1 + 1e-10):  # of columns that tie up to rounding, the first wins
                column, best = j, gain
    return column
