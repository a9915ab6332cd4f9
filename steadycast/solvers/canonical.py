"""A regression in the basis of its principal components, shared by ridge, PCR and PLS."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from steadycast.basics.arrays import Floats

NULL = 1e-12  # an eigenvalue below this share of the largest is rounding
PENALTIES = np.geomspace(1e-9, 1e4, 66)


@dataclass(frozen=True)
class Canonical:
    """Centred, scaled data, the positive eigenvalues of X'X / rows, and least squares in their basis.

    ``values`` (rank,) fall, ``vectors`` is (columns, rank), and ``vectors @ ols`` is the shortest solution.
    Sums of squares are means over the rows, which is the same as scaling each column to unit length.
    """

    X: Floats
    y: Floats
    values: Floats
    vectors: Floats
    ols: Floats

    @classmethod
    def of(cls, X: Floats, y: Floats) -> "Canonical":
        """Decompose the smaller of X'X and XX'."""
        rows, columns = X.shape
        wide = columns > rows
        values, vectors = np.linalg.eigh((X @ X.T if wide else X.T @ X) / rows)
        kept = np.flatnonzero(values > NULL * max(values[-1], 1.0))[::-1][: rows - 1]
        values, vectors = values[kept], vectors[:, kept]
        if wide:
            vectors = X.T @ vectors / np.sqrt(rows * values)
        return cls(X, y, values, vectors, (y @ X) @ vectors / (rows * values))

    @property
    def rank(self) -> int:
        """The number of independent columns."""
        return len(self.values)

    @property
    def spare(self) -> int:
        """The degrees of freedom that least squares, with an intercept, leaves to the errors."""
        return len(self.y) - self.rank - 1

    @cached_property
    def unexplained(self) -> float:
        """The mean squared error of least squares."""
        return float(np.square(self.y - self.X @ (self.vectors @ self.ols)).mean())

    def kept(self, k: float | Floats) -> Floats:
        """The share of each component that a ridge keeps: (rank,), or (penalties, rank)."""
        return np.asarray(self.values / (self.values + np.asarray(k)[..., None]))

    def ridge_error(self, k: Floats) -> Floats:
        """The mean squared error of a ridge with each of these penalties."""
        return np.asarray(self.unexplained + np.square(1 - self.kept(k)) @ (self.values * self.ols**2))

    def gcv(self, k: Floats) -> Floats:
        """Generalised cross-validation of a ridge with each of these penalties, the intercept counted."""
        return np.asarray(self.ridge_error(k) / np.square(self.spare + (1 - self.kept(k)).sum(axis=-1)))

    def noise_variance(self, k: Floats) -> Floats:
        """The noise variance that each of these penalties implies, read as a normal prior on the fit."""
        penalised = self.unexplained + (1 - self.kept(k)) @ (self.values * self.ols**2)
        return np.asarray(penalised / (len(self.y) - 1))

    @cached_property
    def likeliest_penalty(self) -> float:
        """The ridge penalty of greatest marginal likelihood, which needs no spare rows."""
        # One row fewer than there are is a weak prior against no noise at all, that is, interpolation.
        misfit = (len(self.y) - 2) * np.log(np.maximum(self.noise_variance(PENALTIES), 1e-300))
        return float(PENALTIES[np.argmin(misfit + np.log1p(self.values / PENALTIES[:, None]).sum(axis=1))])

    def ridge(self, k: float) -> Floats:
        """A ridge's coefficients (columns,)."""
        return self.vectors @ (self.ols * self.kept(k))
