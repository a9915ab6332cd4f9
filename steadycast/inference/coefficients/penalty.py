"""Choose the penalty by cross-validation on contiguous folds."""

import numpy as np

from steadycast.basics.arrays import Floats
from steadycast.inference.coefficients.design import LEAST_FREEDOM, Design
from steadycast.solvers.lasso_descent import solve_lassos

FOLDS = 5
GRID = np.geomspace(1, 1e-4, 33)  # shares of the least penalty that zeroes every coefficient


def cross_validate(design: Design) -> float:
    """The penalty of least held-out squared error, among those that leave residuals to judge noise by."""
    folds = np.array_split(np.arange(design.rows), FOLDS)
    data = np.column_stack([design.X, design.y])
    products = np.array([data[fold].T @ data[fold] for fold in folds])
    sums = np.array([data[fold].sum(axis=0) for fold in folds])
    # One problem for each fold left out, and a last one on all rows.
    counts = design.rows - np.array([*map(len, folds), 0])
    means = _leave_each_out(sums) / counts[:, None] * design.intercept
    second = _leave_each_out(products) / counts[:, None, None] - means[:, :, None] * means[:, None, :]
    grams, moments = second[:, :-1, :-1], second[:, :-1, -1]
    held_out = [data[fold] - mean for fold, mean in zip(folds, means, strict=False)]

    penalties = GRID * np.abs(moments[-1]).max()
    coefs, losses = np.zeros_like(moments), list[float]()
    for penalty in penalties:
        coefs = solve_lassos(grams, moments, penalty, coefs)
        if design.freedom(int(np.count_nonzero(coefs[-1]))) < max(LEAST_FREEDOM, design.rows // 3):
            break
        misses = (part @ np.append(coef, -1) for part, coef in zip(held_out, coefs, strict=False))
        losses.append(sum(miss @ miss for miss in misses))
    return float(penalties[np.argmin(losses)])


def _leave_each_out(parts: Floats) -> Floats:
    total = parts.sum(axis=0, keepdims=True)
    return np.concatenate([total - parts, total])
