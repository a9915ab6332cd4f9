"""Statistical recursive feature elimination."""

import numpy as np

from steadycast.basics.arrays import Floats, Ints
from steadycast.selectors.rfe import Elimination
from steadycast.solvers.lssvr import Problem, Tuning

LEAST_VARIANCE = 1e-30  # of a target with variance 1; keeps the divergence finite when a fit is perfect


class SRFE(Elimination):
    """RFE that removes the predictor whose loss changes the predictive distribution least.

    The change is the Kullback-Leibler divergence between Gaussians around the held-out predictions (Yang and
    Ong 2011, as in Kooijman 2014, algorithm 23). The step with the lowest cross-validated error is kept.

    Args:
        folds, gap, shuffle, random_state: The cross-validation, as in ``LSSVR``.
        safeguards: Screen a pool that is too wide for the rows, as in ``RFE``.

    Attributes:
        support_, scores_, ranking_: As in ``RFE``.
    """

    def _losses(self, problem: Problem, columns: Ints, tuning: Tuning) -> Floats:
        """The statistic (3-26). Two predictions of a row differ by as much as their residuals do."""
        residuals, without = problem.residuals(tuning), problem.residuals_without(columns, tuning)
        variance = np.square(residuals).mean() + LEAST_VARIANCE
        variances = np.square(without).mean(axis=1) + LEAST_VARIANCE
        shifts = np.square(without - residuals).mean(axis=1)
        return np.asarray(((shifts + variance) / variances + np.log(variances / variance)) / 2)
