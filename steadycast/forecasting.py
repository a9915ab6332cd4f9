"""Forecasts from the newest origin: the backtest's own walk, carried on to the end of the data."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from itertools import groupby

import pandas as pd
import pyarrow as pa

from steadycast.datasets.table import Note
from steadycast.planning.defaults import defaults_for
from steadycast.planning.plan import Plan
from steadycast.walkforward.engine import Runner, Walked, walk
from steadycast.walkforward.fallbacks import cause, faults
from steadycast.walkforward.forecaster import Forecaster
from steadycast.walkforward.forecasts import assemble
from steadycast.walkforward.saved import SavedWindows
from steadycast.walkforward.simple import best_simple
from steadycast.walkforward.tables import stacked, tabulate, track_notes

Case = tuple[str, str, int]


@dataclass(frozen=True)
class Predictors:
    """What the newest refit selected, and how that differs from the refit before."""

    kept: tuple[str, ...] = ()
    came: tuple[str, ...] = ()
    went: tuple[str, ...] = ()


@dataclass(frozen=True)
class ForecastResult:
    """``forecasts`` has the backtest's columns. The mappings go by target, method and horizon.

    ``by_target`` has the same rows with each target's times in its own zone, which one table cannot hold.
    It adds the best ``simple`` rule at each origin and its ``simple_forecast``, for the ledger to score by.
    ``failures`` gives the cause for each method that failed at its newest origin.
    """

    forecasts: pd.DataFrame
    by_target: Mapping[str, pd.DataFrame]
    predictors: Mapping[Case, Predictors]
    forecasters: Mapping[Case, Forecaster]
    notes: tuple[Note, ...]
    failures: Mapping[Case, str] = field(default_factory=dict)


def run_forecast(
    plan: Plan,
    runner: Runner,
    saved: SavedWindows | None = None,
    advance: Callable[[float], None] = lambda _: None,
) -> ForecastResult:
    """Forecast every track of a plan that was made with ``Live``."""
    tables, predictors, forecasters, failures, notes = [], {}, {}, {}, []
    for walked in walk(plan.tracks, runner, saved, advance, keep_newest=True):
        track, made = walked.track, assemble(walked)
        case = track.target.name, track.procedure.name, track.horizon
        simple = best_simple(track.target, track.horizon, defaults_for(track.target).memory).at(made.origins)
        yardstick = {"simple": pa.array(simple.names, pa.large_string()), "simple_forecast": simple.forecast}
        tables.append({**tabulate(walked, made).forecasts, **yardstick})
        predictors[case], forecasters[case] = _predictors(walked), Forecaster.of(walked, made)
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


def _predictors(walked: Walked) -> Predictors:
    fits = [walked.fits[window.origin] for window in walked.windows[-2:]]
    chosen = [tuple(walked.names[column] for column in fit.columns[fit.selected]) for fit in fits]
    if not chosen:
        return Predictors()
    before, now = chosen[0], chosen[-1]
    came, went = (tuple(n for n in one if n not in other) for one, other in ((now, before), (before, now)))
    return Predictors(now, came, went)
