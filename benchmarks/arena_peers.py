"""The arena's peers. Each reads a case up to the origin, and beyond it only the inputs known ahead.

A peer returns an array of origins by horizons by (lower, forecast, upper), with NaN for bounds that it lacks.
"""

import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.arena_cases import LEVEL
from benchmarks.peers.environment import require_peers, run_theirs

TREE_REFITS, TREE_ROWS = 6, 8760
CHRONOS_ROWS, CHRONOS_INPUTS = 1024, 8


def without_bounds(by_horizon):
    forecasts = np.column_stack(by_horizon)
    return np.stack([forecasts * np.nan, forecasts, forecasts * np.nan], axis=-1)


def seasonal_naive(case):
    """The newest value at the outcome's place in the season."""
    y = case.frame["y"].ffill().to_numpy()
    return without_bounds([y[case.origins - (-horizon % case.season)] for horizon in case.horizons])


def tree_predictors(case, horizon):
    """The level; lags and means less the level; inputs and their changes; and the outcome's calendar."""
    filled, season = case.frame.ffill(), case.season
    y, times, known = filled["y"], filled.index, list(case.known_ahead)
    inputs = filled.drop(columns=["y", *known])
    recent = [*range(1, np.clip(season, 5, 24) + 1), 2 * season, 7 * season]
    same_place = [turns * season - horizon for turns in (1, 7) if turns * season >= horizon]
    calendar = pd.DataFrame(np.column_stack([times.hour, times.day_of_week, times.month]), times)
    columns = [y, *(-y.diff(lag) for lag in recent), *(y.rolling(rows).mean() - y for rows in (3, 7, 24))]
    columns += [inputs, inputs.diff(), *(-y.diff(lag) for lag in same_place)]
    return np.column_stack([*columns, calendar.shift(-horizon), filled[known].shift(-horizon)])


def lightgbm(case):
    """One untuned model a horizon, for the absolute error of the change."""
    from lightgbm import LGBMRegressor

    y, by_horizon = case.frame["y"], []
    for horizon in case.horizons:
        X, outcomes, changes = tree_predictors(case, horizon), -y.diff(-horizon).to_numpy(), []
        observed = np.flatnonzero(np.isfinite(outcomes))
        for served in np.array_split(case.origins, min(TREE_REFITS, len(case.origins))):
            rows = observed[observed + horizon <= served[0]][-TREE_ROWS:]
            trees = LGBMRegressor(
                objective="l1",
                n_estimators=200,
                learning_rate=0.06,
                colsample_bytree=0.5,
                min_child_samples=20 if len(rows) >= 1000 else 10,
                n_jobs=1,
                verbose=-1,
            )
            changes.extend(trees.fit(X[rows], outcomes[rows]).predict(X[served]))
        by_horizon.append(y.to_numpy()[case.origins] + changes)
    return without_bounds(by_horizon)


def statsforecast(case):
    """ETS, Theta and MSTL, which run in the peers' environment."""
    require_peers()
    with tempfile.TemporaryDirectory() as folder:
        job, answer = Path(folder, "job.npz"), Path(folder, "paths.npy")
        settings = {"season": case.season, "steps": max(case.horizons), "percent": round(100 * LEVEL)}
        np.savez(job, y=case.frame["y"].ffill().bfill().to_numpy(float), origins=case.origins, **settings)
        run_theirs("with_statsforecast", job, answer)
        return np.load(answer)[:, np.subtract(case.horizons, 1)]


@cache
def chronos_pipeline():
    from chronos import Chronos2Pipeline

    return Chronos2Pipeline.from_pretrained("amazon/chronos-2", device_map="cpu")


def chronos_2(case):
    """The model as its library offers it, with the inputs most correlated with the target before the test."""
    frame, steps = case.frame.astype(np.float32), max(case.horizons)
    before = frame.head(case.origins[0])
    strength = before.drop(columns="y").corrwith(before["y"]).abs().fillna(0)
    inputs = strength.nlargest(CHRONOS_INPUTS).index

    def task(origin):
        past, coming = frame.head(origin + 1).tail(CHRONOS_ROWS), frame.iloc[origin + 1 :].head(steps)
        return {
            "target": past["y"].to_numpy(copy=True),
            "past_covariates": {name: past[name].to_numpy(copy=True) for name in inputs},
            "future_covariates": {name: coming[name].to_numpy(copy=True) for name in case.known_ahead},
        }

    levels = np.round([0.5 - LEVEL / 2, 0.5, 0.5 + LEVEL / 2], 3).tolist()
    tasks = [task(origin) for origin in case.origins]
    quantiles, _ = chronos_pipeline().predict_quantiles(tasks, steps, levels, batch_size=32)
    return np.array([path[0].numpy() for path in quantiles])[:, np.subtract(case.horizons, 1)]


PEERS = {peer.__name__: peer for peer in (seasonal_naive, lightgbm, statsforecast, chronos_2)}
