"""Centre and scale a regression, and take its coefficients back to the units of the data."""

from dataclasses import dataclass

import numpy as np

from steadycast.basics.arrays import Floats

CONSTANT = 1e-13  # a column whose spread is a smaller share of its mean varies by rounding alone


@dataclass(frozen=True)
class Scaled:
    """``X`` and ``y`` with mean 0 and variance 1; whatever was constant is all zeros."""

    X: Floats
    y: Floats
    x_mean: Floats
    x_scale: Floats
    y_mean: float
    y_scale: float

    def restore(self, coef: Floats) -> tuple[Floats, float]:
        """The coefficients and the intercept, in the data's units, of a fit to the scaled data."""
        coef = coef * self.y_scale / self.x_scale
        return coef, self.y_mean - float(coef @ self.x_mean)


def scale(X: Floats, y: Floats) -> Scaled:
    """Scale copies of ``X`` (rows, columns) and ``y`` (rows,)."""
    X, x_mean, x_scale = standardise(X)
    column, y_mean, y_scale = standardise(y[:, None])
    return Scaled(X, column[:, 0], x_mean, x_scale, float(y_mean[0]), float(y_scale[0]))


def standardise(X: Floats) -> tuple[Floats, Floats, Floats]:
    """The scaled columns, their means and their standard deviations (1 for a constant)."""
    centred = X - X[0]  # exactly zero for a constant, which subtracting the mean would not give
    shift = centred.mean(axis=0)
    centred -= shift
    mean = X[0] + shift
    spread = np.abs(centred).max(axis=0)
    varies = spread > CONSTANT * np.abs(mean)
    centred /= np.where(varies, spread, np.inf)  # first to [-1, 1], so that no square overflows
    deviation = np.where(varies, np.sqrt(np.einsum("ij,ij->j", centred, centred) / len(X)), 1.0)
    centred /= deviation
    return centred, mean, np.where(varies, spread * deviation, 1.0)
