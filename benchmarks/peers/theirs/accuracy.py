"""Walks both peers over the cases in the folders given, and writes their forecasts and times there.

A peer's own loop predicts one origin a call. Here it builds its predictors once, and each refit predicts all
of its origins in one call. ``check`` shows that this gives the peer's own forecast, and sees no future.
"""

import sys
import time
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.exceptions import ConvergenceWarning

from benchmarks.peers.theirs import with_mlforecast, with_skforecast
from benchmarks.peers.theirs.case import Case, Refit
from benchmarks.peers.theirs.models import REGRESSORS, FromLast

PEERS = {"mlforecast": with_mlforecast, "skforecast": with_skforecast}
BLEND = {"Huber ridge": 0.3, "LightGBM": 0.7}


def model_for(peer, case, design, regressor):
    return FromLast(regressor, [peer.is_level(column) for column in design], case.logs)


def walk(peer, case, design, regressor):
    """The forecasts by origin, in the target's units."""
    model, parts = model_for(peer, case, design, regressor), []
    for refit in case.refits:
        outcomes = refit.train + case.ahead
        model.fit(design.loc[outcomes], case.y[outcomes])
        parts.append(pd.Series(model.predict(design.loc[refit.serves + case.ahead]), refit.serves))
    return case.in_units(pd.concat(parts))


def check(peer, case):
    """At a refit, a forecast ignores later values, heeds the origin's inputs, and is the peer's own."""
    refit = next(r for r in case.refits if r.serves[0] == r.train[-1] + case.ahead)
    origin, ridge = refit.serves[0], REGRESSORS["ridge"]
    case = replace(case, refits=(Refit(refit.train, refit.serves[:1]),))

    def forecast(frame):
        changed = replace(case, frame=frame)
        return walk(peer, changed, peer.design(changed), ridge).item()

    frame = case.frame[: origin + 2 * case.ahead]
    noise = np.random.default_rng(0).uniform(1, 100, frame.shape)
    later, present = frame.copy(), frame.copy()
    later[frame.index > origin] = noise[frame.index > origin]
    present.loc[origin, frame.columns != "y"] = noise[0, 1:]
    plain = forecast(frame)
    if forecast(later) != plain or forecast(present) == plain:
        raise SystemExit(f"{peer.__name__}: the forecast at {origin} does not rest on what was known then")

    # mlforecast drops the rows with a missing input, so both routes get inputs without gaps.
    whole = replace(case, frame=frame.fillna(frame.drop(columns="y").mean()))
    model = model_for(peer, whole, peer.design(whole), ridge)
    own = whole.in_units(peer.own_forecast(whole, model, refit.train, origin))
    np.testing.assert_allclose(forecast(whole.frame), own, rtol=1e-6, err_msg=peer.__name__)


def entries(peer, case):
    """Each regressor and the blend, with the processor time that each would take alone."""
    start = time.process_time()
    design = peer.design(case)
    shared, forecasts, seconds = time.process_time() - start, {}, {}
    for name, regressor in REGRESSORS.items():
        start = time.process_time()
        forecasts[name] = walk(peer, case, design, regressor)
        seconds[name] = time.process_time() - start
    forecasts["blend"] = sum(weight * forecasts[name] for name, weight in BLEND.items())
    seconds["blend"] = sum(seconds[name] for name in BLEND)
    return pd.concat(
        made.rename_axis("origin")
        .reset_index(name="forecast")
        .assign(model=name, seconds=shared + seconds[name])
        for name, made in forecasts.items()
    )


def run(folder):
    """Logs where the target is positive. The peers get the same predictors, so one tries it without."""
    case, tables = Case.read(folder), []
    positive = bool(case.frame["y"].min() > 0)
    for name, peer in PEERS.items():
        logged = replace(case, logs=positive)
        check(peer, logged)
        tables.append(entries(peer, logged).assign(peer=name, scale="log changes"))
    plain = entries(with_mlforecast, case) if positive else tables[0]
    tables.append(plain.assign(peer="mlforecast", scale="changes"))
    pd.concat(tables, ignore_index=True).to_parquet(folder / "forecasts.parquet")


if __name__ == "__main__":
    warnings.simplefilter("ignore", ConvergenceWarning)  # the Huber fit is stopped early to save its time
    for argument in sys.argv[1:]:
        run(Path(argument))
