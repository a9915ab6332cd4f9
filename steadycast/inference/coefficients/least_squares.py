"""Least squares beside the lasso: the estimate without shrinkage, which the safeguards fall back on."""

from dataclasses import dataclass

import numpy as np

from steadycast.basics.arrays import Bools, Floats
from steadycast.inference.coefficients.design import LEAST_FREEDOM, Fit

SINGULAR = 1e-11  # a direction with a smaller share of a column's variance is rounding
INVOLVED = 1e-4  # the least weight of a column that takes part in such a direction


@dataclass(frozen=True)
class LeastSquares:
    """Each column's coefficient in a regression on itself and a base set of columns.

    The base is every column where the rows allow it (``complete``), else the lasso's support.
    """

    coef: Floats
    influence: Floats  # (columns, columns): takes a change in X'y / n to the change in coef
    identified: Bools  # false for a column that the others span
    basis: Floats  # (rows, rank): orthonormal, spans the base and the intercept
    residuals: Floats
    complete: bool

    @property
    def freedom(self) -> int:
        return len(self.basis) - len(self.basis.T)

    def covariance(self, noise: Floats) -> Floats:
        """The covariance of ``coef``, given that of ``X'y / n``."""
        return self.influence @ noise @ self.influence.T


def least_squares(fit: Fit) -> LeastSquares:
    """Take the shrinkage out of a lasso fit."""
    design = fit.design
    norm = np.sqrt(np.diag(design.gram))
    varies = norm > 0
    complete = design.freedom(int(varies.sum())) >= max(LEAST_FREEDOM, design.rows // 5)
    base = varies if complete else fit.coef != 0
    norm = np.where(varies, norm, 1.0)
    gram = design.gram / np.outer(norm, norm)

    values, vectors = np.linalg.eigh(gram[np.ix_(base, base)])
    root = vectors[:, values > SINGULAR] / np.sqrt(values[values > SINGULAR])
    inverse = root @ root.T
    loadings = gram[np.ix_(~base, base)] @ inverse
    unexplained = np.diag(gram)[~base] - np.sum(loadings * gram[np.ix_(~base, base)], axis=1)
    apart = unexplained > SINGULAR

    influence = np.eye(len(gram))
    influence[np.ix_(base, base)] = inverse
    influence[np.ix_(~base, base)] = -loadings
    influence[~base] /= np.where(apart, unexplained, np.inf)[:, None]
    influence /= np.outer(norm, norm)

    identified = np.empty_like(base)
    dependencies = np.vstack([vectors[:, values <= SINGULAR].T, loadings[~apart]])
    identified[base], identified[~base] = np.linalg.norm(dependencies, axis=0) < INVOLVED, apart

    basis = design.X[:, base] @ (root / norm[base, None])
    if design.intercept:
        basis = np.column_stack([basis, np.ones(design.rows)])
    basis /= np.sqrt(design.rows)
    residuals = fit.residuals - basis @ (fit.residuals @ basis)
    return LeastSquares(
        fit.coef + influence @ fit.gradient, influence, identified, basis, residuals, complete
    )
