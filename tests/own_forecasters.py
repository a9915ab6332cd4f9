"""Forecasters as a user would write them."""

import numpy as np

from steadycast import Forecaster


class Drift(Forecaster):
    def __init__(self, share=1.0):
        self.share = share

    def fit(self, histories):
        self.slope = self.share * histories[0].values.diff().mean()

    def predict(self, history):
        return history.last + self.slope * history.steps_ahead


class PooledDrift(Drift):
    pooled = True

    def fit(self, histories):
        self.slope = np.nanmean(np.concatenate([history.values.diff() for history in histories]))


def everything_in(history):
    """A number that changes with any value that a history holds, even behind its private attributes."""
    data = history._data
    arrays = data.actual, data.last, *(a for d in data.by_horizon for a in (d.candidates.values, d.outcomes))
    past = sum(np.nansum(np.sin(array if array.base is None else array.base)) for array in arrays)
    return past + np.nansum(np.sin(history.ahead.to_numpy(float)))


class Greedy(Forecaster):
    """Uses all that it can reach, so that a test sees whatever it is handed too soon."""

    def fit(self, histories):
        self.seen = sum(map(everything_in, histories))

    def predict(self, history):
        return history.last + 1e-3 * np.sin(self.seen + everything_in(history))


class PooledGreedy(Greedy):
    pooled = True
