"""The lasso family as selectors."""

import numpy as np

from steadycast.basics.arrays import Floats
from steadycast.models.lasso import ElasticNetPath, LassoPath
from steadycast.selectors.base import Selector


class LassoSelector(LassoPath, Selector):
    """Keep the columns that ``Lasso`` with the same parameters gives a coefficient (Tibshirani, 1996).

    A column's score is its scaled coefficient's size over the largest; ``alpha_`` is the penalty.
    """

    alpha_: float

    def fit_clean(self, X: Floats, y: Floats) -> None:
        choice = self._choose(X, y)
        sizes = np.abs(choice.coef)
        self.support_ = sizes > 0
        self.scores_ = sizes / (sizes.max() or 1.0)
        self.alpha_ = choice.setting


class RelaxedLassoSelector(LassoSelector):
    """Keep the lasso's columns whose least-squares fit is best: usually fewer (Meinshausen, 2007)."""

    _relaxed = True


class AdaptiveLassoSelector(LassoSelector):
    """Keep the columns that ``AdaptiveLasso`` gives a coefficient (Zou, 2006)."""

    _adaptive = True


class ElasticNetSelector(ElasticNetPath, LassoSelector):
    """Keep the columns that ``ElasticNet`` gives a coefficient (Zou and Hastie, 2005)."""
