"""The least-squares SVR on a changing set of weighted columns, with cross-validation in closed form."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from steadycast.arrays import Floats, Ints
from steadycast.solvers.lssvr_data import Folds


@dataclass(frozen=True)
class Tuning:
    C: float
    width: float
    error: float


@dataclass(frozen=True)
class Solution:
    alpha: Floats
    bias: float
    dof: float
    residuals: Floats


class Problem:
    def __init__(self, X: Floats, y: Floats, folds: Folds) -> None:
        self.order = folds.order(len(y))
        self.X, self.y, self.bounds = X[self.order], y[self.order], folds.bounds(len(y))

    def weigh(self, weights: Floats) -> None:
        self.weights = weights.copy()
        Z = self.X * np.sqrt(weights)
        self.distances = cdist(Z, Z, "sqeuclidean")

    def drop(self, column: int) -> None:
        self.weights[column] = 0
        self.weigh(self.weights)

    def _solve(self, distances: Floats, C: float, width: float) -> Solution:
        n = len(self.y)
        inverse = np.linalg.inv(np.exp(-distances / width**2) + np.eye(n) / C)
        eta = inverse.sum(axis=0)
        H = inverse - np.outer(eta, eta) / eta.sum()
        alpha, residuals = H @ self.y, np.empty(n)
        for a, b, c, d in self.bounds:
            residuals[b:c] = np.linalg.solve(H[a:d, a:d], alpha[a:d])[b - a : c - a]
        return Solution(alpha, eta @ self.y / eta.sum(), n - np.trace(H) / C, residuals)

    def solve(self, tuning: Tuning) -> Solution:
        fit, back = self._solve(self.distances, tuning.C, tuning.width), np.argsort(self.order)
        return Solution(fit.alpha[back], fit.bias, fit.dof, fit.residuals[back])

    def tune(self, C: float | None = None, width: float | None = None) -> Tuning:
        spread = self.distances.mean() or 1.0
        grid = [
            (C or 2.0 ** (a + r) / len(self.y), width or (2.0**a * spread) ** 0.5)
            for a in (6, 2, -1)
            for r in (-8, 2, 6, 10, 14)
        ]
        fits = (Tuning(c, w, np.mean(self._solve(self.distances, c, w).residuals ** 2)) for c, w in grid)
        return min(fits, key=lambda fit: fit.error)

    def residuals_without(self, columns: Ints, tuning: Tuning) -> Floats:
        less = (self.distances - np.subtract.outer(x, x) ** 2 for x in self.X.T[columns])
        return np.array([self._solve(each, tuning.C, tuning.width).residuals for each in less])

    def error_and_gradient(self, columns: Ints, tuning: Tuning) -> tuple[float, Floats]:
        def error(distances: Floats) -> float:
            return float(np.mean(self._solve(distances, tuning.C, tuning.width).residuals ** 2))

        here = error(self.distances)
        moved = [error(self.distances + 1e-6 * np.subtract.outer(x, x) ** 2) for x in self.X.T[columns]]
        return here, (np.array(moved) - here) / 1e-6
