"""Small simulated data sets, and a quiet way to backtest them."""

import warnings

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from steadycast import DataWarning, Study, backtest
from steadycast.api.forecasting import run_forecast
from steadycast.runners.threads import threads
from steadycast.study.as_of import AsOf
from steadycast.study.feeds import load_sources
from steadycast.study.freshness import target_notes
from steadycast.study.origins import Live
from steadycast.study.plan import make_plan

PLAIN = {"lags": 2, "exogenous_lags": 2, "indicators": False, "calendar": False}


def run(sources, target, **settings):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        return backtest(Study(sources=sources, target=target, **settings))


def persistent(rng, rows, rho):
    return lfilter([1], [1, -rho], rng.standard_normal(rows))


def driven(rows=300, seed=0, noise=0.3, freq="D"):
    """``y`` moves by yesterday's ``x``; ``z`` is noise."""
    rng = np.random.default_rng(seed)
    x, z, shocks = rng.standard_normal((3, rows))
    y = 100 + np.cumsum(np.append(0, x[:-1]) + noise * shocks)
    return pd.DataFrame({"y": y, "x": x, "z": z}, index=pd.date_range("2020-01-01", periods=rows, freq=freq))


def bars(rows=260, seed=0):
    """Daily prices whose volatility persists."""
    rng = np.random.default_rng(seed)
    sizes = 0.01 * np.exp(0.2 * persistent(rng, rows, 0.95))
    close = 100 * np.exp(np.cumsum(sizes * rng.standard_normal(rows)))
    start = np.append(100, close[:-1]) * np.exp(0.2 * sizes * rng.standard_normal(rows))
    up, down = np.exp(sizes * rng.random((2, rows)))
    columns = {"open": start, "high": np.maximum(start, close) * up, "low": np.minimum(start, close) / down}
    columns |= {"close": close, "volume": rng.integers(1e5, 2e5, rows).astype(float)}
    return pd.DataFrame(columns, index=pd.bdate_range("2020-01-06", periods=rows))


def of(result, method, table="forecasts"):
    rows = getattr(result, table)
    return rows[rows["method"] == method].reset_index(drop=True)


def candidates_of(study):
    """The candidates of a study's last track, by origin."""
    track = make_plan(study, load_sources(study)).tracks[-1]
    built = track.candidates()
    return pd.DataFrame(built.values, track.target.times, list(built.names))


def issued(study, as_of=None):
    """The newest forecasts that are not naive, and the warnings but for the one that the data are old."""
    plan = make_plan(study, load_sources(study), Live(as_of and AsOf.of(as_of)))
    with threads() as runner:
        result = run_forecast(plan, runner)
    track = plan.tracks[0]
    own = plan.feeds[track.target.name.partition(".")[0]]
    notes = [*result.notes, *target_notes(track.target, own, track.wanted[-1], track.target.times[0])]
    rows = result.forecasts
    return rows[rows["method"] != "naive"], " ".join(note.message for note in notes if note.warning)
