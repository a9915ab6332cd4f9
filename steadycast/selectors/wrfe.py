"""Weighted recursive feature elimination."""

import math
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from steadycast.basics.arrays import Bools, Floats, Ints
from steadycast.selectors.rfe import TIE, Choice, Elimination
from steadycast.solvers.lssvr import Problem

FREED_SHARE = 0.25
LEAST_WEIGHT = 0.05
DESCENT = {"maxiter": 100, "ftol": 1e-9, "gtol": 1e-4}  # on the error as a share of RFE's


class WRFE(Elimination):
    """RFE, then kernel weights between 0 and 1 for the predictors on the edge of its support.

    The weakest quarter of the support and as many of the best rejected get the weights that minimise the
    cross-validated error (Kooijman 2014, algorithm 15). Forecast with ``LSSVR(weights=weights_[support_])``.

    Args:
        folds, gap, shuffle, random_state: The cross-validation, as in ``LSSVR``.
        safeguards: Screen a pool that is too wide for the rows, as in ``RFE``.

    Attributes:
        weights_: Each column's kernel weight, 0 off the support (columns,).
        support_, scores_, ranking_: As in ``RFE``, with the columns ordered by weight first.
    """

    def _choose(self, problem: Problem, varying: Bools) -> Choice:
        plain = super()._choose(problem, varying)
        size = np.count_nonzero(plain.weights)
        if size == 0:
            return plain
        edge = math.ceil(FREED_SHARE * size)
        weights = _descend(problem, plain, free=plain.order[size - edge : size + edge])
        weights[weights < LEAST_WEIGHT] = 0.0
        problem.weigh(weights)
        error = float(np.square(problem.residuals(plain.tuning)).mean())
        if error >= plain.tuning.error * (1 - TIE):
            return plain
        order = plain.order[np.argsort(-weights[plain.order], kind="stable")]
        return Choice(order, weights, replace(plain.tuning, error=error))

    def _record(self, choice: Choice) -> None:
        super()._record(choice)
        self.weights_ = choice.weights


def _descend(problem: Problem, start: Choice, free: Ints) -> Floats:
    """All the weights, with the ``free`` ones moved to a local minimum of the cross-validated error."""
    weights = start.weights.copy()

    def relative_error(values: Floats) -> tuple[float, Floats]:
        weights[free] = values
        problem.weigh(weights)
        error, gradient = problem.error_and_gradient(free, start.tuning)
        return error / start.tuning.error, gradient / start.tuning.error

    bounds = [(0.0, 1.0)] * len(free)
    found = minimize(
        relative_error, weights[free], jac=True, method="L-BFGS-B", bounds=bounds, options=DESCENT
    )
    weights[free] = found.x
    return weights
