"""Any scikit-learn regressor as a model of a backtest."""

from typing import Any

import numpy as np
from sklearn.base import clone

from steadycast.basics.arrays import Floats
from steadycast.models.base import Regressor


class Imported(Regressor):
    """Fits a copy of ``regressor``, seeded unless it has a seed of its own. Inputs are not rescaled."""

    def __init__(self, regressor: Any = None, random_state: int | None = None) -> None:
        self.regressor = regressor
        self.random_state = random_state

    def fit_clean(self, X: Floats, y: Floats) -> None:
        fresh = clone(self.regressor)
        unseeded = [k for k, v in fresh.get_params().items() if k.endswith("random_state") and v is None]
        self.regressor_ = fresh.set_params(**dict.fromkeys(unseeded, self.random_state)).fit(X, y)
        self.dof_ = X.shape[1] + 1.0

    def predict_clean(self, X: Floats) -> Floats:
        return np.asarray(self.regressor_.predict(X), dtype=np.float64).ravel()
