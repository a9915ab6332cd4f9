"""Prediction intervals from the shortest stretch of residuals (Pelawa Watagoda 2017, chapter 3).

Each returns the offsets ``(low, high)`` to add to a forecast. All assume independent errors of one
distribution.
"""

import math

import numpy as np

from steadycast.basics.arrays import Floats
from steadycast.basics.parameters import check_share
from steadycast.solvers.scaling import standardise

ROUNDING = 1e-9  # so that 100 * 0.07 is not rounded up to 8


class TooFewResiduals(ValueError):
    """The residuals cannot support an interval at the level asked."""


def shorth(values: Floats, count: int) -> tuple[float, float]:
    """The shortest closed interval that holds ``count`` of ``values`` (n,); the lowest where several tie."""
    ordered = np.sort(values)
    if ordered.ndim != 1 or not 1 <= count <= len(ordered):
        raise ValueError(f"cannot cover {count} of an array of shape {ordered.shape}")
    if not (math.isfinite(ordered[0]) and math.isfinite(ordered[-1])):
        raise ValueError("the values hold NaN or infinity: remove those first")
    start = int((ordered[count - 1 :] - ordered[: len(ordered) - count + 1]).argmin())
    return float(ordered[start]), float(ordered[start + count - 1])


def frey_interval(values: Floats, level: float) -> tuple[float, float]:
    """An interval for one more draw like ``values`` (n,): the shorth with Frey's (2013) correction."""
    check_share("level", level)
    n, miss = len(values), 1 - level
    # Even the whole range of n values holds the next one with probability (n - 1)/(n + 1) only.
    require_residuals(n, (1 + level) / miss, level)
    return shorth(values, min(n, _ceil(n * level + 1.12 * math.sqrt(miss * n))))


def validation_interval(held_out_residuals: Floats, level: float) -> tuple[float, float]:
    """Interval (3.12): Frey's, on the errors (n,) of a model on rows that it was not fitted to."""
    return frey_interval(held_out_residuals, level)


def d_corrected_interval(residuals: Floats, level: float, dof: float) -> tuple[float, float]:
    """Interval (3.11), from the training residuals (n,) of a fit of ``dof`` parameters with the intercept.

    It is Olive's interval at twice the mean leverage. Past ``dof = n/2`` that is less than the leverage
    of a typical new row, which is then used instead, so the interval is wider than the paper's.
    """
    low, high = _inflated_shorth(residuals, level, dof)
    n = len(residuals)
    widening = math.sqrt(1 + max(2 * dof / n, dof / (n - dof)))
    return low * widening, high * widening


def olive_interval(residuals: Floats, level: float, dof: float, leverage: Floats) -> tuple[Floats, Floats]:
    """Olive's (2013) interval for each new row's ``leverage`` (rows,): wider for rows unlike the past.

    At a leverage of ``2 * dof / n`` it is interval (3.7).
    """
    low, high = _inflated_shorth(residuals, level, dof)
    widening = np.sqrt(1 + np.asarray(leverage, dtype=np.float64))
    return low * widening, high * widening


def leverages(X_train: Floats, X_new: Floats) -> Floats:
    """x'(X'X)⁻¹x for each row of ``X_new``, with an intercept; collinear directions count for nothing."""
    n, columns = X_train.shape
    if columns == 0:
        return np.full(len(X_new), 1 / n)
    scaled, mean, deviation = standardise(X_train)
    spread, axes = np.linalg.eigh(scaled.T @ scaled)
    kept = spread > 1e-12 * max(spread[-1], 1.0)
    # einsum, since a matrix product rounds differently with the number of rows.
    whitened = np.einsum("ij,jk->ik", (X_new - mean) / deviation, axes[:, kept] / np.sqrt(spread[kept]))
    return np.asarray(1 / n + (whitened * whitened).sum(axis=1))


def corrected_count(n: int, level: float, dof: float) -> int:
    """How many of ``n`` training values to cover so that ``level`` of new ones are: (3.8) and (3.9)."""
    miss = 1 - level
    extra = min(0.05, dof / n) if miss > 0.1 + ROUNDING else min(miss / 2, 10 * miss * dof / n)
    if level < 0.999 and extra < 0.001:
        extra = 0.0
    return min(n, _ceil(n * (level + extra)))


def require_residuals(n: int, least: float, level: float) -> None:
    """Raise ``TooFewResiduals`` unless ``n`` reaches ``least``."""
    if n < _ceil(least):
        raise TooFewResiduals(
            f"a {100 * level:g}% interval needs at least {_ceil(least)} residuals or draws, and there are "
            f"{n}: use more of them or a lower level"
        )


def _inflated_shorth(residuals: Floats, level: float, dof: float) -> tuple[float, float]:
    check_share("level", level)
    if not dof >= 0:
        raise ValueError(f"dof must be at least 0, not {dof!r}")
    n = len(residuals)
    require_residuals(n, 1 / (1 - level), level)
    if dof > min(8 * n / 9, n - 3):
        raise TooFewResiduals(
            f"a fit of {dof:.3g} parameters to {n} rows leaves residuals that say little of new errors: "
            "use more rows, fewer predictors, or an interval from held-out errors"
        )
    low, high = shorth(residuals, corrected_count(n, level, dof))
    inflation = (1 + 15 / n) * math.sqrt(n / (n - dof))
    return low * inflation, high * inflation


def _ceil(value: float) -> int:
    return max(1, math.ceil(value - ROUNDING))
