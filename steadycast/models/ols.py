"""Ordinary least squares."""

from steadycast.basics.arrays import Floats
from steadycast.models.base import LinearRegressor
from steadycast.solvers.least_squares import least_squares, weighted_least_squares


class OLS(LinearRegressor):
    """Least squares with an intercept, on ``X`` (rows, predictors) and ``y`` (rows,).

    Where several fits are equally good (collinear columns, more columns than rows) it takes the one with the
    smallest standardised coefficients, so a forecast does not depend on a column's units. A constant column
    gets the coefficient 0. ``dof_`` is the rank of the centred predictors plus one.
    ``row_weights`` (rows,) weigh the squared errors.
    """

    def __init__(self, *, row_weights: Floats | None = None) -> None:
        self.row_weights = row_weights

    def fit_clean(self, X: Floats, y: Floats) -> None:
        weights = self.row_weights
        fit = least_squares(X, y) if weights is None else weighted_least_squares(X, y, weights)
        self.coef_, self.intercept_, self.dof_ = fit.coef, fit.intercept, fit.rank + 1.0
