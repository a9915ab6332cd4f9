"""Information criteria for linear models (Pelawa Watagoda, 2017, section 2.1)."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import gammaln

from steadycast.basics.arrays import Floats, Ints
from steadycast.errors import suggestion
from steadycast.solvers.canonical import Canonical
from steadycast.solvers.scaling import Scaled

INFORMATION_CRITERIA = ("cp", "aic", "bic", "ebic")
EXACT = 1e-18  # a smaller mean square of the scaled errors is rounding, and must not decide between models


def check_criterion(criterion: object, valid: Sequence[str]) -> None:
    """Refuse anything but one of the ``valid`` names."""
    if criterion not in valid:
        raise ValueError(f'unknown criterion "{criterion}": {suggestion(str(criterion), valid)}')


def most_terms(criterion: str, rows: int) -> int:
    """The largest model worth scoring: every criterion falls without bound as a fit nears interpolation."""
    return min(max(math.ceil(rows / (5 if criterion == "ebic" else 2)), 2), rows - 1)


def information(criterion: str, rss: Floats, terms: Ints, data: Scaled) -> Floats:
    """Score models of ``data`` by their residual sums of squares and ``terms``, the intercept included."""
    rows, columns = data.X.shape
    rss = np.maximum(rss, rows * EXACT)
    if criterion == "cp":
        return np.asarray(rss + 2 * terms * _full_model_variance(data))
    score = rows * np.log(rss / rows) + terms * (2 if criterion == "aic" else math.log(rows))
    if criterion == "ebic":
        score += 2 * (gammaln(columns + 2) - gammaln(terms + 1) - gammaln(columns + 2 - terms))
    return np.asarray(score)


def _full_model_variance(data: Scaled) -> float:
    rows, columns = data.X.shape
    fit = Canonical.of(data.X, data.y)
    if not fit.spare:
        raise ValueError(
            f'criterion="cp" needs the error variance of the full model, which fits {rows} rows exactly '
            f'with {columns} columns: use "ebic"'
        )
    return max(rows * fit.unexplained / fit.spare, EXACT)
