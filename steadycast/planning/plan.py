"""A study's tracks: one for each target, horizon and method."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

from steadycast.datasets.alignment import Feed
from steadycast.datasets.exchanges import exchange_of
from steadycast.datasets.loading import Loaded
from steadycast.datasets.table import Note
from steadycast.datasets.target import Target, build_target
from steadycast.errors import InputError
from steadycast.features.columns import Column, find_columns, is_pattern
from steadycast.planning import checks, period
from steadycast.planning.as_of import AsOf
from steadycast.planning.defaults import defaults_for
from steadycast.planning.feeds import SourceState, as_feeds, source_notes, source_state, timing_notes
from steadycast.planning.inputs import Inputs, Order
from steadycast.planning.procedures import PipelineCache, Resolved, methods_of, resolve
from steadycast.study import Study
from steadycast.walkforward.settings import MIN_ROWS
from steadycast.walkforward.track import Track

MUTUAL_INPUTS = 10  # up to so many listed targets are inputs to one another


@dataclass(frozen=True)
class Live:
    """Asks for forecasts from the newest origin, and from every origin after a target's time in ``since``."""

    as_of: AsOf | None = None
    since: Mapping[str, pd.Timestamp] = field(default_factory=dict)


@dataclass
class Plan:
    """Tracks in the order target, horizon, method. ``failed`` gives the cause for each target left out."""

    study: Study
    feeds: dict[str, Feed]
    sources: tuple[SourceState, ...]
    inputs: Inputs
    tracks: list[Track] = field(default_factory=list)
    orders: dict[tuple[str, str], Order] = field(default_factory=dict)
    failed: dict[str, str] = field(default_factory=dict)
    _notes: list[Note] = field(default_factory=list)

    @property
    def digest(self) -> str:
        """Changes with any value of any source."""
        return hashlib.sha256(" ".join(f"{s.name} {s.digest}" for s in self.sources).encode()).hexdigest()[
            :16
        ]

    def notes(self) -> list[Note]:
        """What was done to the data. It is complete once the tracks have been walked."""
        skipped = [Note(f"{name} was left out: {cause}", warning=True) for name, cause in self.failed.items()]
        return list(dict.fromkeys([*source_notes(self.feeds), *self._notes, *self.inputs.notes(), *skipped]))


def make_plan(study: Study, loaded: Mapping[str, Loaded], live: Live | None = None) -> Plan:
    """Plan a backtest, or with ``live`` a forecast. An unusable target does not stop the others."""
    known = as_feeds(study, loaded)
    if live and live.as_of:
        known = live.as_of.cut(known)
    columns = list(dict.fromkeys(c for typed in study.target for c in find_columns(known, typed)))
    many = len(columns) > MUTUAL_INPUTS or any(is_pattern(typed) for typed in study.target)
    states = tuple(source_state(feed, loaded[name]) for name, feed in known.items())
    plan = Plan(study, known, states, Inputs(known, columns if many else []))
    pipelines: PipelineCache = {}
    for column in columns:
        try:
            planned = list(_plan_target(plan, column, live, pipelines))
        except InputError as error:
            plan.failed[str(column)] = str(error)
        else:
            plan.tracks += [item for item in planned if isinstance(item, Track)]
            plan._notes += [item for item in planned if isinstance(item, Note)]
    if not plan.tracks:
        raise InputError(next(iter(plan.failed.values())))
    return plan


def _plan_target(
    plan: Plan, column: Column, live: Live | None, pipelines: PipelineCache
) -> Iterator[Track | Note]:
    study, feed = plan.study, plan.feeds[column.source]
    if column.is_text(plan.feeds):
        raise InputError(f"the target {column} holds text; choose a column of numbers")
    values = column.values(plan.feeds, study.features.indicator_price)
    checks.check_values(column, values)
    target = _live_target(column, feed, values, study) if live else build_target(str(column), feed, values)
    yield from checks.clock_notes(target, feed, values)
    yield from timing_notes(plan.feeds, feed)
    tracks: list[tuple[Track, Resolved]] = []
    for horizon in study.horizons:
        for method in methods_of(study):
            resolved = resolve(study, method, column, target, horizon, pipelines)
            if resolved.procedure.pipeline.models and horizon == study.horizons[0]:
                plan.inputs.columns(column, resolved.order.features)  # refuses an unknown name now
            plan.orders[target.name, method.label] = resolved.order
            candidates = partial(plan.inputs.candidates, target, resolved.order)
            tracks.append((Track(target, resolved.procedure, horizon, range(0), None, candidates), resolved))
    default_start = _default_start(study, tracks)
    for track, resolved in tracks:
        if live:
            track = _live_track(track, study, live, feed, default_start)
        else:
            track = _tested_track(track, study, default_start)
        first = track.wanted.stop - 1 if live else track.wanted.start
        yield from checks.check_track(track, window_given=resolved.window_given, first=first)
        if not plan.tracks and track.horizon == study.horizons[0]:
            checks.check_size(track)
        yield track


def _default_start(study: Study, tracks: list[tuple[Track, Resolved]]) -> int:
    """The first origin of a test with no start: once the windows are full, or half of the data is past."""
    target = tracks[0][0].target
    end = min(period.steps_in(study.test, target).stop, target.end)
    start, spare = end - defaults_for(target).test, end - study.horizons[-1] - 1
    for track, resolved in tracks:
        rows, window = int(track.rows_known(max(end - 1, 0))), track.procedure.window or end
        wanted = window if resolved.window_given and window < rows else min(window, rows // 2)
        known = track.rows_known(np.arange(end))
        start = max(start, int(np.searchsorted(known, max(wanted, MIN_ROWS))))
    step = max(track.procedure.refit_every or 1 for track, _ in tracks)
    on_grid = -(-start // step) * step
    return int(on_grid if on_grid - start <= (spare - start) / 2 else min(start, max(spare, 0)))


def _tested_track(track: Track, study: Study, default_start: int) -> Track:
    steps, horizon = period.tested_steps(study.test, track.target), track.horizon
    start = steps.start - horizon if study.test.start else default_start
    if start < 0 or start >= steps.stop - horizon:
        raise InputError(
            f"test: too little of {track.target.name} ({period.span(track.target)}) comes before the test to "
            f"forecast {horizon} ahead; start the test later, or use more data"
        )
    anchor = start if study.test.start or not track.procedure.refit_every else None
    return replace(track, wanted=range(start, steps.stop - horizon), anchor=anchor)


def _live_target(column: Column, feed: Feed, values: np.ndarray, study: Study) -> Target:
    times = feed.table.frame.index[np.isfinite(values)]
    exchange = exchange_of(times, feed.source.calendar) if feed.frequency.kind == "trading days" else None
    ahead = study.horizons[-1] + int(np.ceil(feed.source.delay / feed.frequency.step))
    return build_target(str(column), feed, values, ahead, exchange)


def _live_track(track: Track, study: Study, live: Live, feed: Feed, default_start: int) -> Track:
    """The refits are those of the backtest, carried on past its end."""
    target = track.target
    possible = np.isfinite(target.last[: len(target) - study.horizons[-1]])
    if live.as_of:
        possible &= live.as_of.knows(feed, target.times, pd.Timedelta(0))[: len(possible)]
    newest = int(np.flatnonzero(possible)[-1])
    start = newest
    if (since := live.since.get(target.name)) is not None:
        start = min(
            newest, period.steps_in(study.test.model_copy(update={"start": None, "end": since}), target).stop
        )
    anchor: int | None = period.steps_in(study.test, target).start - track.horizon
    if not study.test.start:
        anchor = default_start if not track.procedure.refit_every else None
    if anchor is not None and (not 0 <= anchor <= newest or track.rows_known(anchor) < MIN_ROWS):
        anchor = None if track.procedure.refit_every else newest
    return replace(track, wanted=range(start, newest + 1), anchor=anchor)
