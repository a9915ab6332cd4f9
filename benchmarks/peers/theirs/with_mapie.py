"""MAPIE's adaptive conformal intervals around given forecasts: reads a Parquet file and adds the bounds."""

import sys
import warnings

import numpy as np
import pandas as pd
from mapie.conformity_scores import AbsoluteConformityScore, GammaConformityScore
from mapie.regression import TimeSeriesRegressor
from sklearn.base import BaseEstimator, RegressorMixin


class Given(RegressorMixin, BaseEstimator):
    """The forecast is the only column."""

    def fit(self, X, y):
        self.fitted_ = True
        return self

    def predict(self, X):
        return np.asarray(X)[:, 0]


def bounds(rows):
    """Each error moves the level and then joins the window, as soon as it is known and no sooner."""
    run = rows.iloc[0]
    X, y = rows[["forecast"]].to_numpy(), rows["actual"].to_numpy()
    score = (GammaConformityScore if run.relative else AbsoluteConformityScore)(sym=bool(run.symmetric))
    mapie = TimeSeriesRegressor(Given().fit(X, y), method="aci", cv="prefit", conformity_score=score)
    mapie.fit(X[: run.window], y[: run.window])
    made, done = np.full((len(rows), 2), np.nan), run.window
    for origin, matured in enumerate(rows["matured"]):
        for step in range(done, matured):
            mapie.adapt_conformal_inference(X[[step]], y[[step]], gamma=run.gamma)
            mapie.update(X[[step]], y[[step]])
        if matured >= run.window:
            done = matured
            _, interval = mapie.predict(X[[origin]], confidence_level=run.level, allow_infinite_bounds=True)
            made[origin] = interval[0, :, 0]
    return rows.assign(lower=made[:, 0], upper=made[:, 1])


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    runs = pd.read_parquet(sys.argv[1]).groupby("run")
    pd.concat(bounds(rows) for _, rows in runs).to_parquet(sys.argv[1])
