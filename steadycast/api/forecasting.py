"""Forecasts from the newest origin: the backtest's own walk, carried on to the end of the data."""

from collections.abc import Callable
from itertools import groupby

import pyarrow as pa

from steadycast.forecasters.simple import best_simple
from steadycast.results import ForecastResult, Predictors
from steadycast.study.defaults import defaults_for
from steadycast.study.plan import Plan
from steadycast.walkforward.cache import WindowCache
from steadycast.walkforward.engine import Runner, walk
from steadycast.walkforward.fallbacks import cause, faults
from steadycast.walkforward.fitted import FittedMethod
from steadycast.walkforward.forecasts import assemble
from steadycast.walkforward.tables import stacked, tabulate, track_notes
from steadycast.walkforward.walk import WalkResult


def run_forecast(
    plan: Plan,
    runner: Runner,
    saved: WindowCache | None = None,
    advance: Callable[[float], None] = lambda _: None,
) -> ForecastResult:
    """Forecast every track of a plan that was made with ``Live``."""
    tables, predictors, forecasters, failures, notes = [], {}, {}, {}, []
    for walked in walk(plan.tracks, runner, saved, advance, keep_newest=True):
        track, made = walked.track, assemble(walked)
        case = track.target.name, track.config.name, track.horizon
        simple = best_simple(track.target, track.horizon, defaults_for(track.target).memory).at(made.origins)
        yardstick = {"simple": pa.array(simple.names, pa.large_string()), "simple_forecast": simple.forecast}
        tables.append({**tabulate(walked, made).forecasts, **yardstick})
        predictors[case], forecasters[case] = _predictors(walked), FittedMethod.of(walked, made)
        notes += track_notes(walked, made)
        plan.record(walked)
        if faults(walked, made)[-1:].any():
            failures[case] = cause(walked, made)
    notes = [*plan.notes(), *notes, *(saved.notes.values() if saved else ())]
    by_target = {name: stacked(list(parts)) for name, parts in groupby(tables, lambda part: part["target"])}
    forecasts = stacked(tables).drop(columns=["simple", "simple_forecast"])
    return ForecastResult(
        forecasts, by_target, predictors, forecasters, tuple(dict.fromkeys(notes)), failures
    )


def _predictors(walked: WalkResult) -> Predictors:
    fits = [walked.fits[window.origin] for window in walked.windows[-2:]]
    chosen = [tuple(walked.names[column] for column in fit.columns[fit.selected]) for fit in fits]
    if not chosen:
        return Predictors()
    before, now = chosen[0], chosen[-1]
    came, went = (tuple(n for n in one if n not in other) for one, other in ((now, before), (before, now)))
    return Predictors(now, came, went)
