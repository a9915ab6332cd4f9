"""Forecasts from the newest origin: the backtest's own walk, carried on to the end of the data."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import groupby

import pandas as pd

from steadycast.datasets.table import Note
from steadycast.planning.plan import Plan
from steadycast.walkforward.engine import Runner, Walked, walk
from steadycast.walkforward.forecaster import Forecaster
from steadycast.walkforward.forecasts import assemble
from steadycast.walkforward.saved import SavedWindows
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
    """

    forecasts: pd.DataFrame
    by_target: Mapping[str, pd.DataFrame]
    predictors: Mapping[Case, Predictors]
    forecasters: Mapping[Case, Forecaster]
    notes: tuple[Note, ...]


def run_forecast(
    plan: Plan,
    runner: Runner,
    saved: SavedWindows | None = None,
    advance: Callable[[float], None] = lambda _: None,
) -> ForecastResult:
    """Forecast every track of a plan that was made with ``Live``."""
    tables, predictors, forecasters, notes = [], {}, {}, []
    for walked in walk(plan.tracks, runner, saved, advance, keep_newest=True):
        track, made = walked.track, assemble(walked)
        case = track.target.name, track.procedure.name, track.horizon
        tables.append(tabulate(walked, made).forecasts)
        predictors[case], forecasters[case] = _predictors(walked), Forecaster.of(walked, made)
        notes += track_notes(walked, made)
    notes = [*plan.notes(), *notes, *(saved.notes.values() if saved else ())]
    by_target = {name: stacked(list(parts)) for name, parts in groupby(tables, lambda part: part["target"])}
    return ForecastResult(stacked(tables), by_target, predictors, forecasters, tuple(dict.fromkeys(notes)))


def _predictors(walked: Walked) -> Predictors:
    fits = [walked.fits[window.origin] for window in walked.windows[-2:]]
    chosen = [tuple(walked.names[column] for column in fit.columns[fit.selected]) for fit in fits]
    if not chosen:
        return Predictors()
    before, now = chosen[0], chosen[-1]
    came, went = (tuple(n for n in one if n not in other) for one, other in ((now, before), (before, now)))
    return Predictors(now, came, went)
