"""The inner products of a centred regression, which are all that its path of models depends on."""

from typing import NamedTuple

import numpy as np

from steadycast.basics.arrays import Floats
from steadycast.solvers.compiler import vector_kernel

WORTH_THE_WHOLE = 8  # one matrix product is about this many times faster than its rows taken one by one


class Products(NamedTuple):
    """``X`` (rows, columns), ``cross`` = X'y / rows, and ``gram`` = X'X / rows or an empty array."""

    X: Floats
    cross: Floats
    gram: Floats

    @classmethod
    def of(cls, X: Floats, y: Floats, needed: int) -> "Products":
        """Form the whole Gram matrix only if it pays, when about ``needed`` of its rows will be read."""
        X = np.ascontiguousarray(X)
        whole = X.shape[1] <= WORTH_THE_WHOLE * needed
        return cls(X, y @ X / len(y), X.T @ X / len(y) if whole else np.empty((0, 0)))


@vector_kernel
def gram_row(products: Products, column: int, out: Floats) -> None:
    """Write one row of the Gram matrix to ``out`` (columns,)."""
    X, gram = products.X, products.gram
    if len(gram):
        for j in range(len(out)):
            out[j] = gram[column, j]
        return
    for j in range(len(out)):
        out[j] = 0.0
    for i in range(len(X)):
        weight = X[i, column] / len(X)
        for j in range(len(out)):
            out[j] += weight * X[i, j]
