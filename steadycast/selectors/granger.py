"""Screening by Granger tests."""

from collections.abc import Sequence

import numpy as np

from steadycast.arrays import Floats, Ints
from steadycast.inference.granger import f_test
from steadycast.inference.multiplicity import Correction, adjust, check_correction
from steadycast.parameters import check_count, check_share
from steadycast.selectors.base import Selector
from steadycast.solvers.nested import ADDED, ADDED_DOF, grouped_fits
from steadycast.solvers.scaling import scale


class Granger(Selector):
    """Keep the inputs whose columns predict the target beyond its own past (Granger 1969).

    The target's own columns and the calendar terms are always kept. Each input's columns are tested
    jointly given those, and are kept or dropped together, with a score of 1 minus the p-value.

    Args:
        alpha: The largest corrected p-value that keeps an input.
        correction: For the number of inputs: ``"holm"``, ``"fdr"`` or ``"none"``.
        column_series: For each column, 0 if it derives from the target, k > 0 if from input k, and -1 for a
            calendar term. Without it every column is an input of its own, tested given the intercept alone.
        gap: How many neighbouring rows have overlapping outcomes, which the test then allows for.

    Attributes:
        p_values_: The uncorrected p-value of each column's input; NaN for a column that was not tested.
    """

    def __init__(
        self,
        alpha: float = 0.05,
        correction: Correction = "holm",
        column_series: Sequence[int] | Ints | None = None,
        gap: int = 0,
    ) -> None:
        self.alpha = alpha
        self.correction = correction
        self.column_series = column_series
        self.gap = gap

    def check_parameters(self) -> None:
        check_share("alpha", self.alpha)
        check_correction(self.correction)
        check_count("gap", self.gap, 0)

    def fit_clean(self, X: Floats, y: Floats) -> None:
        series = self._series(X.shape[1])
        tested = series > 0
        self.p_values_ = np.full(len(series), np.nan)
        self.support_ = ~tested
        if tested.any():
            _, group, sizes = np.unique(series[tested], return_inverse=True, return_counts=True)
            p_values = self._test(X[:, np.argsort(series, kind="stable")], y, sizes)
            self.p_values_[tested] = p_values[group]
            self.support_[tested] = (adjust(p_values, self.correction) <= self.alpha)[group]
        self.scores_ = np.where(tested, np.nan_to_num(1 - self.p_values_), 1.0)

    def _series(self, columns: int) -> Ints:
        if self.column_series is None:
            return np.arange(1, columns + 1)
        series = np.asarray(self.column_series)
        if series.shape != (columns,) or (columns and series.dtype.kind not in "iu"):
            raise ValueError(f"column_series must hold one whole number for each of the {columns} columns")
        return series

    def _test(self, X: Floats, y: Floats, sizes: Ints) -> Floats:
        """A p-value an input, where ``X`` ends with the inputs' columns, ``sizes`` of them each."""
        given = X.shape[1] - sizes.sum()
        if len(y) < (least := given + sizes.max() + 2):
            raise ValueError(
                f"a Granger test of {sizes.max()} columns given {given} needs at least {least} rows, not "
                f"{len(y)}: use a longer window or fewer features"
            )
        scaled = scale(X, y)
        basis, residual = np.ascontiguousarray(scaled.X.T), np.ascontiguousarray(scaled.y)
        bounds = given + np.concatenate([[0], np.cumsum(sizes)])
        fits = grouped_fits(basis, bounds, residual)
        if self.gap and residual.any():
            excess = np.add.reduceat(_overlap_excess(basis[given:], residual, self.gap), bounds[:-1] - given)
            fits[ADDED] /= 1 + np.maximum(excess, 0) / np.maximum(fits[ADDED_DOF], 1)
        return f_test(fits)[1]


def _overlap_excess(basis: Floats, residual: Floats, gap: int) -> Floats:
    """For each unit series, how much more it explains by luck than it would of independent errors.

    Two series that both persist agree by chance more often (Bartlett 1935).
    """
    excess = np.zeros(len(basis))
    for lag in range(1, min(gap + 1, len(residual))):
        excess += np.einsum("ij,ij->i", basis[:, lag:], basis[:, :-lag]) * (residual[lag:] @ residual[:-lag])
    return np.asarray(2 * excess / (residual @ residual))
