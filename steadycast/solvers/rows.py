"""The weighted sum of matrix rows, where the lasso path and the Cholesky factor spend their time."""

from steadycast.arrays import Floats, Ints
from steadycast.solvers.compiler import vector_kernel


@vector_kernel
def add_rows(total: Floats, matrix: Floats, rows: Ints, weights: Floats, count: int, width: int) -> None:
    """Add ``weights[i] * matrix[rows[i]]`` for the first ``count`` of them to ``total[:width]``."""
    for i in range(count):
        row, weight = rows[i], weights[i]
        for j in range(width):
            total[j] += weight * matrix[row, j]
