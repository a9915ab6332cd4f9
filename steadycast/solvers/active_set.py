"""Exact lasso and elastic net paths by an active-set method (Osborne, Presnell and Turlach, 2000).

Coordinate descent crawls on nearly collinear columns, which lags and indicators are. Here each step solves
the active columns' equations outright, so the work does not grow with the correlation.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from steadycast.basics.arrays import Floats, Ints
from steadycast.solvers.compiler import vector_kernel
from steadycast.solvers.products import Products, gram_row

SLACK = 1e-11  # a gradient this little above its penalty is rounding, as for the copy of an active column
LEAST_PIVOT = 1e-12  # gives a dependent column a long step, which ends where it displaces an active one
BISECTIONS = 30


@dataclass(frozen=True)
class PenalisedPath:
    """``coefs`` (models, columns), the empty model first, and each model's penalty."""

    coefs: Floats
    alphas: Floats


class _State(NamedTuple):
    """By column: ``weights``, ``coef``, ``gradient``. The rest is by place in the active set."""

    weights: Floats
    coef: Floats
    gradient: Floats
    active: Ints
    signs: Floats
    step: Floats
    gram_rows: Floats
    cholesky: Floats


def penalised_path(
    X: Floats, y: Floats, alphas: Floats, weights: Floats, *, l1_ratio: float, relaxed: bool, limit: int
) -> PenalisedPath:
    """Minimise ‖y − Xb‖²/2n + α·l1_ratio·Σ weightⱼ|bⱼ| + α(1 − l1_ratio)‖b‖²/2 for each falling α.

    The data is centred and scaled, and ``alphas[0]`` stands for the empty model. The path ends, at a penalty
    found by bisection, where it would pass ``limit`` columns. ``relaxed`` refits each model by least squares.
    """
    columns = X.shape[1]
    room = min(columns, 2 * limit + 10)
    state = _State(
        weights=weights,
        coef=np.zeros(columns),
        gradient=np.empty(columns),
        active=np.empty(room, dtype=np.int64),
        signs=np.empty(room),
        step=np.empty(room),
        gram_rows=np.empty((room, columns)),
        cholesky=np.empty((room, room)),
    )
    coefs, alphas = np.zeros((len(alphas), columns)), alphas.copy()
    products = Products.of(X, y, min(limit, len(y)))
    models = _trace(products, state, alphas, float(l1_ratio), relaxed, int(limit), coefs)
    return PenalisedPath(coefs[:models], alphas[:models])


@vector_kernel
def _trace(
    products: Products, state: _State, alphas: Floats, l1_ratio: float, relaxed: bool, limit: int, out: Floats
) -> int:
    count = int(np.int64(0))  # a literal 0 would have every kernel that it reaches compiled twice
    for model in range(1, len(alphas)):
        alpha = low = alphas[model]
        high = alphas[model - 1]
        passed, found = False, False
        for _ in range(BISECTIONS):
            count = _minimise(products, state, count, alpha * l1_ratio, alpha * (1 - l1_ratio))
            if count > limit:
                low, passed = alpha, True
            else:
                _record(products, state, count, relaxed, out[model])
                alphas[model], high, found = alpha, alpha, True
                if count == limit or not passed:
                    break
            alpha = (low + high) / 2
        if passed:
            return model + found
    return len(alphas)


@vector_kernel
def _record(products: Products, state: _State, count: int, relaxed: bool, out: Floats) -> None:
    if relaxed:
        for i in range(count):
            state.step[i] = products.cross[state.active[i]]
        _solve(state.cholesky, state.step, count)
    for j in range(len(out)):
        out[j] = 0.0
    for i in range(count):
        out[state.active[i]] = state.step[i] if relaxed else state.coef[state.active[i]]


@vector_kernel
def _minimise(products: Products, state: _State, count: int, l1: float, l2: float) -> int:
    """Move to the solution for these penalties, and return its number of active columns."""
    factored = 0 if l2 > 0 else count
    settled = count == 0
    for _ in range(100 + 20 * len(state.active)):  # every step lowers the objective: only rounding can cycle
        _update_gradient(products, state, count, l2)
        if settled:
            column = _most_violated(state, l1)
            if column < 0 or count == len(state.active):
                break
            state.active[count] = column
            state.signs[count] = 1.0 if state.gradient[column] > 0 else -1.0
            gram_row(products, column, state.gram_rows[count])
            count += 1
        _factor(state, factored, count, l2)
        factored = _advance(state, count, l1)
        settled = factored == count
        if not settled:
            _drop(state, factored, count)
            count -= 1
    _factor(state, factored, count, l2)
    return count


@vector_kernel
def _update_gradient(products: Products, state: _State, count: int, l2: float) -> None:
    gradient, rows = state.gradient, state.gram_rows
    for j in range(len(gradient)):
        gradient[j] = products.cross[j] - l2 * state.coef[j]
    for i in range(count):
        coef = state.coef[state.active[i]]
        for j in range(len(gradient)):
            gradient[j] -= coef * rows[i, j]


@vector_kernel
def _most_violated(state: _State, l1: float) -> int:
    """The inactive column whose gradient most exceeds its penalty, the first of any that tie; else -1."""
    column, worst = -1, 0.0
    for j in range(len(state.coef)):
        excess = abs(state.gradient[j]) - l1 * state.weights[j]
        if state.coef[j] == 0 and excess > worst + SLACK:
            column, worst = j, excess
    return column


@vector_kernel
def _advance(state: _State, count: int, l1: float) -> int:
    """Take a Newton step, as far as the first sign change. Return the place of that, or else ``count``."""
    active, step, coef = state.active, state.step, state.coef
    for i in range(count):
        step[i] = state.gradient[active[i]] - l1 * state.weights[active[i]] * state.signs[i]
    _solve(state.cholesky, step, count)
    blocked, length = count, 1.0
    for i in range(count):
        if step[i] * state.signs[i] < 0 and -coef[active[i]] / step[i] <= length:
            blocked, length = i, -coef[active[i]] / step[i]
    for i in range(count):
        coef[active[i]] += length * step[i]
    return blocked


@vector_kernel
def _drop(state: _State, place: int, count: int) -> None:
    state.coef[state.active[place]] = 0.0
    rows = state.gram_rows
    for i in range(place, count - 1):
        state.active[i], state.signs[i] = state.active[i + 1], state.signs[i + 1]
        for j in range(rows.shape[1]):
            rows[i, j] = rows[i + 1, j]


@vector_kernel
def _factor(state: _State, start: int, count: int, l2: float) -> None:
    """Bring the Cholesky factor of the active Gram matrix plus ``l2`` up to date from row ``start``."""
    lower = state.cholesky
    for i in range(start, count):
        for j in range(i + 1):
            rest = state.gram_rows[i, state.active[j]]
            for k in range(j):
                rest -= lower[i, k] * lower[j, k]
            lower[i, j] = rest / lower[j, j] if j < i else np.sqrt(max(rest + l2, LEAST_PIVOT))


@vector_kernel
def _solve(lower: Floats, values: Floats, count: int) -> None:
    for i in range(count):
        rest = values[i]
        for k in range(i):
            rest -= lower[i, k] * values[k]
        values[i] = rest / lower[i, i]
    for i in range(count - 1, -1, -1):
        value = values[i] / lower[i, i]
        values[i] = value
        for k in range(i):
            values[k] -= lower[i, k] * value
