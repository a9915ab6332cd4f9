"""The ridge penalty that minimises its own estimated risk (Wong and Chiu, 2015, algorithm 1)."""

import numpy as np

from steadycast.basics.arrays import Floats
from steadycast.solvers.compiler import vector_kernel

LARGEST = 10.0
TOLERANCE = 1e-6
ROUNDS = 2000


def iterated_penalty(values: Floats, ols: Floats, variance: float) -> float:
    """The penalty for eigenvalues ``values`` (rank,), canonical coefficients ``ols`` and a noise variance."""
    return _iterate(values, ols, variance, np.empty_like(values))


@vector_kernel
def _iterate(values: Floats, ols: Floats, variance: float, squares: Floats) -> float:
    k = 0.0
    for _ in range(ROUNDS):
        largest = 0.0
        for i in range(len(values)):
            coef = ols[i] * values[i] / (values[i] + k)
            squares[i] = coef * coef
            largest = max(largest, squares[i])
        previous, k = k, _least_risk(values, squares, variance, variance / largest)
        if abs(k - previous) < TOLERANCE * previous:
            break
    return k


@vector_kernel
def _least_risk(values: Floats, squares: Floats, variance: float, start: float) -> float:
    """The risk falls up to ``start`` and can have several minima beyond, so each is found and compared."""
    best, least = LARGEST, _risk(values, squares, variance, LARGEST)
    left, falling = start, True
    while left < LARGEST:
        right = min(1.5 * left, LARGEST)
        rising = _slope(values, squares, variance, right) > 0
        if falling and rising:
            low, high = left, right
            for _ in range(32):
                middle = (low + high) / 2
                if _slope(values, squares, variance, middle) > 0:
                    high = middle
                else:
                    low = middle
            risk = _risk(values, squares, variance, low)
            if risk < least:
                best, least = low, risk
        left, falling = right, not rising
    return best


@vector_kernel
def _risk(values: Floats, squares: Floats, variance: float, k: float) -> float:
    total = 0.0
    for i in range(len(values)):
        total += (variance * values[i] + k * k * squares[i]) / ((values[i] + k) * (values[i] + k))
    return total


@vector_kernel
def _slope(values: Floats, squares: Floats, variance: float, k: float) -> float:
    total = 0.0
    for i in range(len(values)):
        shifted = values[i] + k
        total += values[i] * (k * squares[i] - variance) / (shifted * shifted * shifted)
    return total
