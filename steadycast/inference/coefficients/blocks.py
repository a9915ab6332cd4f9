"""What blocks of consecutive rows contribute to the noise in ``X'y / n``."""

import math
from dataclasses import dataclass

import numpy as np

from steadycast.basics.arrays import Floats, Ints
from steadycast.inference.coefficients.design import LEAST_FREEDOM, Fit
from steadycast.inference.coefficients.least_squares import LeastSquares

LEAST_BLOCKS = LEAST_FREEDOM + 1
STAGGERS = 4  # cuts of the rows, each shifted by this fraction of a block
MEMORY_LENGTHS = 8  # a block loses about 1 / this of the variance at its edges


@dataclass(frozen=True)
class Blocks:
    """A pool of centred block scores (blocks, columns), of which ``count`` add up to one data set."""

    scores: Floats
    count: int

    @property
    def covariance(self) -> Floats:
        return self.scores.T @ self.scores * (self.count / len(self.scores))


def cut_blocks(fit: Fit, plain: LeastSquares, length: int | None) -> Blocks:
    """Sum each column times the residual over overlapping circular blocks (Politis and Romano, 1992).

    A row keeps its own residual, so noise whose size follows a predictor is allowed for too.
    """
    X, rows = fit.design.X, fit.design.rows
    count = rows // length if length else max(round(rows / _block_length(X, plain)), LEAST_BLOCKS)
    if count < LEAST_BLOCKS:
        raise ValueError(
            f"block_length={length} cuts {rows} rows into fewer than {LEAST_BLOCKS} blocks: "
            f"use at most {rows // LEAST_BLOCKS}"
        )
    # Least squares on columns that the lasso chose has fitted noise, which the shrinkage gives back.
    shrinkage = np.zeros(rows) if plain.complete else fit.residuals - plain.residuals
    shifts = np.unique(np.arange(STAGGERS) * rows // (count * STAGGERS))
    blocks = [block for shift in shifts for block in np.array_split(np.roll(np.arange(rows), shift), count)]
    scores = np.array([(_unfitted(plain, block) + shrinkage[block]) @ X[block] for block in blocks]) / rows
    return Blocks(scores - scores.mean(axis=0), count)


def _unfitted(plain: LeastSquares, block: Ints) -> Floats:
    """A block's residuals had it been left out of the fit, scaled back to the size of the noise.

    Slow columns absorb most of the slow noise in their own block: just the part that is to be measured.
    """
    basis, residuals = plain.basis[block], plain.residuals[block]
    rank = basis.shape[1]
    ridge = 1 + 1e-6  # for a column that is zero outside this block
    if len(block) <= rank:
        left_out = np.linalg.solve(ridge * np.eye(len(block)) - basis @ basis.T, residuals)
    else:
        left_out = residuals + basis @ np.linalg.solve(
            ridge * np.eye(rank) - basis.T @ basis, residuals @ basis
        )
    return np.asarray(left_out * math.sqrt(plain.freedom / len(plain.residuals)))


def _block_length(X: Floats, plain: LeastSquares) -> float:
    """The root of the rows, or more where the scores of some column are slow to forget."""
    scores = X * plain.residuals[:, None]
    energy = np.einsum("ij,ij->j", scores, scores)
    lagged = np.einsum("ij,ij->j", scores[1:], scores[:-1])
    rho = float(np.clip(lagged / np.where(energy > 0, energy, np.inf), 0, 0.999).max())
    return max(math.sqrt(len(X)), MEMORY_LENGTHS * 2 * rho / (1 - rho**2))
