"""Writes ``fixtures/``: a model of format 1 with every kind of estimator, and what it predicted.

Run it with a checkout of the first release on ``PYTHONPATH``, from outside this repository.
"""

# isort: skip_file
# The imports name the release's modules, which need not exist here.

from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.linear_model import BayesianRidge
from sklearn.pipeline import make_pipeline
from steadycast.walkforward.forecaster import Forecaster
from steadycast.walkforward.sample import Sample

from steadycast import models, selectors
from steadycast.models.imported import Imported
from steadycast.reporting.tracking import model
from steadycast.walkforward.batch import Refitted

X, inputs = np.split(np.random.default_rng(0).normal(size=(66, 3)), [60])
y = 0.1 * (X[:, 0] + X[:, 1] + X[:, 0] * X[:, 1])
fitted = {name: getattr(models, name)().fit(X, y) for name in models.__all__}
fitted["interactions"] = models.VIFRegression(interactions=True).fit(X, y)
fitted["imported"] = Imported(BayesianRidge()).fit(X, y)
fitted["imported_ours"] = Imported(models.Ridge()).fit(X, y)
fitted["pipeline"] = Imported(make_pipeline(selectors.VIF(), models.OLS())).fit(X, y)
blends = {name: ((one,), [0, 1.0]) for name, one in fitted.items()}
blends["blend"] = (fitted["OLS"], fitted["LSSVR"]), [0.2, 0.3, 0.5]
blends["naive"] = (), [1.0]

table = pd.DataFrame(4 * inputs, columns=list("abc")).assign(last=[5, 9, 0.1, -1, 3, 7], baseline=4.0)
table.loc[0, "b"] = np.nan
index = np.arange(3)
sample = Sample(X, y, index, X.mean(axis=0), index, index, index, 0)
cases = {
    ("y", name, horizon): Forecaster(
        tuple("abc"),
        Refitted(sample, ones, scale) if ones else None,
        np.array(weights),
        (-1.0, 2.0),
        floor,
        table[:1],
    )
    for name, (ones, weights) in blends.items()
    for horizon, scale, floor in [(1, "level", -np.inf), (2, "change", 0.0), (3, "log_change", 0.0)]
}
folder = Path(__file__).with_name("fixtures")
model.dump(cases, folder / "format-1.pickle")
rows = pd.concat(
    [table.assign(**dict(zip(model.KEYS, case, strict=True))) for case in cases], ignore_index=True
)
predicted = model.Forecasters(cases).predict(rows).drop(columns=model.KEYS)
rows.join(predicted).to_parquet(folder / "format-1.parquet")
