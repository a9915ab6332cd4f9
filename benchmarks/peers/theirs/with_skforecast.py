"""skforecast's direct forecaster for one horizon."""

import numpy as np
import pandas as pd
from skforecast.direct import ForecasterDirect
from skforecast.preprocessing import RollingFeatures
from sklearn.linear_model import LinearRegression

from benchmarks.peers.theirs.case import CYCLES, DAY, LAGS, MEANS


class Seasonal:
    """The mean at the outcome's hour in earlier seasons, and the usual move to it, as window features."""

    def __init__(self, season, turns, horizon):
        self.lags = season * np.arange(1, turns + 1) + 1 - horizon
        self.horizon = horizon
        self.window_sizes = season * turns + 1
        self.features_names = [f"usual_{season}_{turns}", f"move_{season}_{turns}"]

    def transform_batch(self, y):
        usual = sum(y.shift(lag) for lag in self.lags) / len(self.lags)
        return pd.concat([usual, usual.diff(self.horizon)], axis=1, keys=self.features_names)

    def transform(self, y):
        usual = y[-self.lags].mean()
        return np.array([usual, usual - y[-self.lags - self.horizon].mean()])


def forecaster(model, horizon, weight_func=None):
    rolling = RollingFeatures(
        stats=["mean"] * len(MEANS) + ["std", "std", "min", "max"], window_sizes=[*MEANS, 6, DAY, DAY, DAY]
    )
    features = [rolling, *(Seasonal(*cycle, horizon) for cycle in CYCLES)]
    return ForecasterDirect(model, horizon, LAGS, features, weight_func=weight_func, n_jobs=1)


def is_level(column):
    return not column.startswith(("x_", "roll_std", "move"))


def design(case):
    """The predictors of every origin, indexed by the outcome's time."""
    maker = forecaster(LinearRegression(), case.horizon)
    own, _ = maker.filter_train_X_y_for_step(case.horizon, *maker.create_train_X_y(case.y))
    return own.join(case.exog, how="inner")


def own_forecast(case, model, train, origin):
    """By ``fit`` and ``predict``, given the target up to the origin."""

    def used(times):
        # Every step up to the horizon gets a model, and only the last is read: a few rows do for the others.
        wanted = train if times[-1] == origin else train[-DAY:]
        return times.isin(wanted + case.ahead).astype(float)

    y = case.y[case.exog.index[0] : origin]
    fitted = forecaster(model, case.horizon, used)
    fitted.fit(y, case.exog.loc[y.index], suppress_warnings=True)
    return fitted.predict(exog=case.exog[origin:].iloc[1:]).iloc[-1]
