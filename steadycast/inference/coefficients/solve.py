"""How to solve: each function returns the coefficients (problems, columns) of a sample of problems."""

import numpy as np

from steadycast.basics.arrays import Floats
from steadycast.inference.coefficients.design import Fit
from steadycast.inference.coefficients.perturb import Sample
from steadycast.solvers.lasso_descent import solve_lassos


def lasso(fit: Fit, sample: Sample) -> Floats:
    """Exactly."""
    return solve_lassos(sample.gram, sample.moments, fit.penalty, sample.truth)


def tibshirani(fit: Fit, sample: Sample) -> Floats:
    """As the ridge regression with weights ``penalty / |coef|``, and none on a zero (2-5)."""
    weights = fit.penalty / np.where(fit.coef != 0, np.abs(fit.coef), np.inf)
    return _ridge(fit, sample, np.diag(weights))


def osborne(fit: Fit, sample: Sample) -> Floats:
    """As the ridge regression with a penalty of rank one, along the gradient (2-6)."""
    gradient = fit.gradient
    divisor = np.abs(fit.coef).sum() * np.abs(gradient).max()
    return _ridge(fit, sample, np.outer(gradient, gradient) / (divisor or np.inf))


def _ridge(fit: Fit, sample: Sample, weights: Floats) -> Floats:
    matrix = fit.design.gram + weights
    norm = np.ones(len(matrix))
    if fit.design.rows > len(matrix):
        # Keeps a column in small units from passing for a singular direction. With more columns
        # than rows it would change which solution the pseudo-inverse picks.
        norm = np.sqrt(np.where(np.diag(matrix) > 0, np.diag(matrix), 1.0))
    scale = np.outer(norm, norm)
    return np.asarray(sample.moments @ (np.linalg.pinv(matrix / scale, rtol=1e-12, hermitian=True) / scale))
