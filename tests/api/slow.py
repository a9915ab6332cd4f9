"""A user's own regressor that takes its time, so that a test can strike in the middle of a run."""

import os
import time
from pathlib import Path

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin


class Slow(RegressorMixin, BaseEstimator):
    """Each process that fits leaves its id in the folder ``TEST_FITTERS``, where that is set."""

    def __init__(self, fails_above=np.inf):
        self.fails_above = fails_above

    def fit(self, X, y):
        if folder := os.environ.get("TEST_FITTERS"):
            (Path(folder) / str(os.getpid())).touch()
        if y[-1] > self.fails_above:
            raise ArithmeticError("too high")
        time.sleep(0.015)
        self.slopes_ = X.T @ y / (X**2).sum()
        return self

    def predict(self, X):
        return (X * self.slopes_).sum(axis=1)
