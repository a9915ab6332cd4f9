"""mlforecast's direct forecaster for one horizon."""

import operator

import pandas as pd
from mlforecast import MLForecast
from mlforecast import lag_transforms as tf

from benchmarks.peers.theirs.case import CYCLES, DAY, LAGS, MEANS


def forecaster(model, horizon):
    transforms = {1: [tf.RollingMean(n) for n in MEANS]}
    transforms[1] += [tf.RollingStd(6), tf.RollingStd(DAY), tf.RollingMin(DAY), tf.RollingMax(DAY)]
    for season, turns in CYCLES:
        usual = tf.SeasonalRollingMean(season, turns)
        move = tf.Combine(usual, tf.Offset(usual, horizon), operator.sub)
        # A mean of lag 1 alone differs from it by rounding, which scaling would blow up into noise.
        wanted = [move] if season * turns == horizon else [usual, move]
        # Lags count back from the step after the origin, whatever the horizon.
        transforms.setdefault(season + 1 - horizon, []).extend(wanted)
    return MLForecast({"model": model}, freq="h", lags=list(LAGS), lag_transforms=transforms)


def is_level(column):
    return not column.startswith("x_") and "_std" not in column and "_sub_" not in column


def long_form(table):
    return table.rename_axis("ds").reset_index().assign(unique_id=0)


def design(case):
    """The predictors of every origin, indexed by the outcome's time."""
    made = forecaster(None, case.horizon).preprocess(long_form(case.y.to_frame()), static_features=[])
    own = made.set_index("ds").drop(columns=["unique_id", "y"]).shift(case.horizon - 1, freq="h")
    return case.exog.join(own, how="inner")


def own_forecast(case, model, train, origin):
    """By ``fit`` and ``predict``, given the target up to the origin."""
    table = case.y[:origin].to_frame().join(case.exog, how="inner")
    table["used"] = table.index.isin(train + pd.Timedelta(hours=1)).astype(float)
    fitted = forecaster(model, case.horizon).fit(
        long_form(table), static_features=[], horizons=[case.horizon], weight_col="used"
    )
    future = long_form(case.exog[origin : origin + case.ahead].iloc[1:])
    return fitted.predict(case.horizon, X_df=future)["model"].iloc[-1]
