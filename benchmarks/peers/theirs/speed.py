"""Times skforecast's backtest with a refit at every origin, and writes its forecasts and time."""

import sys
import time
from pathlib import Path

import pandas as pd
from skforecast.model_selection import TimeSeriesFold, backtesting_forecaster
from skforecast.recursive import ForecasterRecursive
from sklearn.feature_selection import SelectFromModel
from sklearn.linear_model import Lasso, LassoCV, LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

ESTIMATORS = {
    "OLS": LinearRegression(),
    "LassoCV + OLS": make_pipeline(StandardScaler(), SelectFromModel(LassoCV()), LinearRegression()),
    "fixed Lasso + OLS": make_pipeline(StandardScaler(), SelectFromModel(Lasso(0.1)), LinearRegression()),
}


def backtest(frame, estimator, window, lags, input_lags):
    inputs = frame.drop(columns="y")
    exog = pd.concat([inputs.shift(lag).add_suffix(f"_{lag}") for lag in range(1, input_lags + 1)], axis=1)
    _, made = backtesting_forecaster(
        ForecasterRecursive(estimator, lags=lags),
        frame["y"],
        TimeSeriesFold(steps=1, initial_train_size=window + lags, refit=True, fixed_train_size=True),
        "mean_absolute_error",
        exog=exog.fillna(0),  # only rows that lack lags of the target too, and are not trained on
        n_jobs=1,
        show_progress=False,
        suppress_warnings=True,
    )
    return made["pred"]


def run(folder, name, window, lags, input_lags):
    frame = pd.read_parquet(folder / "data.parquet").asfreq("D")
    settings = ESTIMATORS[name], window, lags, input_lags
    backtest(frame.iloc[: window + lags + 3], *settings)
    start = time.process_time()
    forecasts = backtest(frame, *settings)
    seconds = time.process_time() - start
    forecasts.to_frame("forecast").assign(seconds=seconds).to_parquet(folder / "forecasts.parquet")


if __name__ == "__main__":
    run(Path(sys.argv[1]), sys.argv[2], *map(int, sys.argv[3:]))
