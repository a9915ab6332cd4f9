"""The derivative of the cross-validated error by the kernel weights.

From dH = −H dK H, the residuals r = H[f, f]⁻¹ α[f] of a fold move by −H[f, f]⁻¹ H[f] dK (α − H[:, f] r). So
its squared error moves by −2 u′ dK v, with u = H[:, f] H[f, f]⁻¹ r (r on the scored rows only) and
v = α − H[:, f] r. The derivative of K by a weight is −K times that column's squared gaps over width².
"""

from steadycast.basics.arrays import Floats, Ints
from steadycast.solvers.compiler import vector_kernel
from steadycast.solvers.lssvr_cholesky import invert_cholesky, solve_in_place
from steadycast.solvers.lssvr_tiles import TILE, decay, load, minus, negative, product, store, times
from steadycast.solvers.lssvr_validation import Workspace


@vector_kernel
def weight_gradient(work: Workspace, width: float, columns: Ints, u: Floats, v: Floats, out: Floats) -> None:
    """Fill ``out`` (len(columns),) with the gradient at the fit that ``work`` holds.

    ``u`` and ``v`` are scratch space, each ``padded(folds, rows)``.
    """
    n, folds, rate = len(work.y), work.folds, 1 / (width * width)
    W, H, V, r = work.factor, work.system, work.block_factor, work.solved
    for i in range(0, n, TILE):
        for j in range(0, n, TILE):
            store(H, i, j, minus(product(W, i, W, j, max(i, j), n), product(W, i, W, j, n, n + 1)))

    for f in range(len(folds)):
        first, held = folds[f, 0], folds[f, 3] - folds[f, 0]
        for i in range(held):
            r[i] = W[n + 1, first + i]
            for j in range(held):
                work.block[i, j] = H[first + i, first + j]
        invert_cholesky(work.block, V, held)
        solve_in_place(V, r, held)
        for j in range(n):
            u[f, j], v[f, j] = 0.0, W[n + 1, j]
        for i in range(held):
            residual = r[i]
            for j in range(n):
                v[f, j] -= residual * H[first + i, j]
            r[i] = residual if folds[f, 1] <= first + i < folds[f, 2] else 0.0
        solve_in_place(V, r, held)
        for i in range(held):
            for j in range(n):
                u[f, j] += r[i] * H[first + i, j]

    pull = H  # H is done with, and its memory now takes K times the sum of u v′ + v u′
    for i in range(0, n, TILE):
        for j in range(i, n, TILE):
            pairs = minus(product(u, i, v, j, 0, len(folds)), negative(product(v, i, u, j, 0, len(folds))))
            store(pull, i, j, times(decay(load(work.distances, i, j), rate), pairs))
    for k in range(len(columns)):
        x, total = work.points[columns[k]], 0.0
        for i in range(n):
            later, pulls = x[i:n], pull[i, i:n]
            for j in range(n - i):
                total += pulls[j] * (later[j] - x[i]) ** 2
        out[k] = 2 * rate * total / n
