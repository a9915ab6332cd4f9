"""The regression on the scale that the penalty applies to, and a lasso fitted to it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from steadycast.basics.arrays import Floats
from steadycast.solvers import scaling
from steadycast.solvers.lasso_descent import solve_lassos

LEAST_FREEDOM = 3  # with fewer residual degrees of freedom, a t statistic has no variance


@dataclass(frozen=True)
class Design:
    """``X`` and ``y``, centred if there is an intercept, with ``gram = X'X / n``."""

    X: Floats
    y: Floats
    gram: Floats
    intercept: bool
    x_mean: Floats
    x_scale: Floats
    y_mean: float

    @property
    def rows(self) -> int:
        return len(self.y)

    def moments(self, outcomes: Floats) -> Floats:
        """``X'y / n`` for outcomes of shape (rows,) or (problems, rows)."""
        return outcomes @ self.X / self.rows

    def freedom(self, columns: int) -> int:
        """The residual degrees of freedom of a fit that uses so many columns."""
        return self.rows - self.intercept - columns


@dataclass(frozen=True)
class Fit:
    """Coefficients and their residuals. ``corrected`` allows for the noise that fitting absorbs."""

    design: Design
    penalty: float
    coef: Floats
    residuals: Floats
    corrected: bool

    @property
    def freedom(self) -> int:
        return self.design.freedom(int(np.count_nonzero(self.coef)))

    @cached_property
    def errors(self) -> Floats:
        """The centred residuals, as a stand-in for the noise."""
        inflation = np.sqrt(self.design.rows / max(self.freedom, 1)) if self.corrected else 1.0
        return np.asarray((self.residuals - self.residuals.mean()) * inflation)

    @property
    def sigma(self) -> float:
        """The noise's standard deviation."""
        return float(self.errors.std(ddof=0 if self.corrected else 1))

    @property
    def standard_error(self) -> float:
        """That of a coefficient on a column of average spread, were it the only one."""
        return self.sigma / float(np.sqrt(self.design.rows * np.diag(self.design.gram).mean()))

    @property
    def gradient(self) -> Floats:
        return self.design.moments(self.residuals)

    def moved(self, coef: Floats, outcomes: Floats) -> "Fit":
        """Other coefficients on the same columns, as a fit to ``outcomes``."""
        return Fit(self.design, self.penalty, coef, outcomes - self.design.X @ coef, self.corrected)


def prepare(X: ArrayLike, y: ArrayLike, *, intercept: bool, standardise: bool) -> Design:
    """Check, centre and scale the data. ``y`` keeps its units."""
    X, y = _checked(X, y)
    x_mean, x_scale, y_mean = np.zeros(X.shape[1]), np.ones(X.shape[1]), 0.0
    if intercept:
        scaled = scaling.scale(X, y)
        x_mean, y_mean, y = scaled.x_mean, scaled.y_mean, scaled.y * scaled.y_scale
        X, x_scale = (scaled.X, scaled.x_scale) if standardise else (scaled.X * scaled.x_scale, x_scale)
    elif standardise:
        x_scale = np.where(X.any(axis=0), np.sqrt(np.mean(X**2, axis=0)), 1.0)
        X = X / x_scale
    if not y.any():
        raise ValueError("y is constant, so it holds no noise to make intervals from")
    if not X.any():
        raise ValueError("every column of X is constant, so there is no coefficient to estimate")
    return Design(X, y, X.T @ X / len(y), intercept, x_mean, x_scale, y_mean)


def fit_lasso(design: Design, penalty: float, *, corrected: bool) -> Fit:
    """The lasso at one penalty."""
    coef = solve_lassos(design.gram, design.moments(design.y)[None], penalty)[0]
    return Fit(design, penalty, coef, design.y - design.X @ coef, corrected)


def _checked(X: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
    X, y = np.asarray(X, dtype=np.float64, order="C"), np.asarray(y, dtype=np.float64)
    if X.ndim != 2 or X.shape[1] == 0 or y.shape != X.shape[:1]:
        raise ValueError(
            f"X must be (rows, columns) with at least one column and y (rows,), not {X.shape} and {y.shape}"
        )
    if len(y) < LEAST_FREEDOM + 2:
        raise ValueError(f"intervals need at least {LEAST_FREEDOM + 2} rows, not {len(y)}")
    for name, values in (("X", X), ("y", y)):
        if not np.isfinite(values).all():
            place = np.argwhere(~np.isfinite(values))[0].tolist()
            raise ValueError(f"{name}{place} is NaN or infinite: drop or fill that row")
    return X, y
