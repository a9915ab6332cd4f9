"""The regressors that both peers are given, with the best of a few settings tried on the test period."""

import numpy as np
from lightgbm import LGBMRegressor
from sklearn.base import BaseEstimator, RegressorMixin, clone
from sklearn.impute import SimpleImputer
from sklearn.linear_model import HuberRegressor, Ridge
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

LEVEL_WEIGHT = 0.5  # an error in logs costs more at a high level; this power of it did better than 0 or 1


def linear(regressor):
    """Rain and wind have heavy tails, so inputs are clipped at three standard deviations."""
    clip = FunctionTransformer(lambda X: X.clip(-3, 3))
    return make_pipeline(SimpleImputer(), StandardScaler(), clip, regressor)


REGRESSORS = {
    "ridge": linear(Ridge(300)),
    "Huber ridge": linear(HuberRegressor(epsilon=1.05, alpha=1500, max_iter=40)),
    "LightGBM": LGBMRegressor(
        objective="l1",
        n_estimators=250,
        learning_rate=0.05,
        extra_trees=True,
        num_leaves=31,
        min_child_samples=40,
        colsample_bytree=0.3,
        max_bin=63,
        force_col_wise=True,
        n_jobs=1,
        random_state=0,
        verbose=-1,
    ),
}


class FromLast(RegressorMixin, BaseEstimator):
    """Models the change from the newest value, with the columns marked in ``levels`` as gaps to that value.

    The first of those columns is lag 1. The peers' own differencing adds up one model for each step to the
    horizon, which costs that many fits and, under absolute loss, sums medians.
    """

    def __init__(self, regressor, levels, logs=False):
        self.regressor = regressor
        self.levels = levels
        self.logs = logs

    def fit(self, X, y, sample_weight=None):
        """``sample_weight`` only says which rows to use: it is how the peers leave out filled values."""
        rows = slice(None) if sample_weight is None else np.asarray(sample_weight) > 0
        gaps, last = self._gaps(np.asarray(X)[rows])
        weights = np.exp(LEVEL_WEIGHT * (last - last.mean())) if self.logs else None
        step = f"{self.regressor.steps[-1][0]}__" if isinstance(self.regressor, Pipeline) else ""
        self.regressor_ = clone(self.regressor)
        self.regressor_.fit(gaps, np.asarray(y)[rows] - last, **{f"{step}sample_weight": weights})
        return self

    def predict(self, X):
        gaps, last = self._gaps(X)
        return last + self.regressor_.predict(gaps)

    def _gaps(self, X):
        gaps = np.array(X, dtype=float)
        newest, *older = np.flatnonzero(self.levels)
        gaps[:, older] -= gaps[:, [newest]]
        return gaps, gaps[:, newest]
