"""The series being forecast, on its own clock."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from steadycast.basics.arrays import Floats, Ints
from steadycast.datasets.alignment import Feed
from steadycast.datasets.clock import Clock, instants, regular_clock
from steadycast.datasets.frequency import DAY, Frequency
from steadycast.datasets.future import future_times
from steadycast.datasets.periods import known_times
from steadycast.datasets.sessions import keeps_hours, usual_session


@dataclass(frozen=True)
class Target:
    """One entry a step, and every step is a possible origin.

    An origin knows what became known by its cutoff, the end of its period. ``known`` is the newest step
    whose value was due by then: the origin itself, unless the source has a delay. ``last`` is that value,
    NaN where it was not observed; no forecast is made there. ``season`` counts the steps in a day, a week or
    a year. ``is_own_clock`` says that the rows are the steps, with no gaps between them.
    """

    name: str
    times: pd.DatetimeIndex
    cutoffs: pd.DatetimeIndex
    frequency: Frequency
    actual: Floats
    known: Ints
    last: Floats
    season: int | None
    is_own_clock: bool

    def __len__(self) -> int:
        return len(self.times)

    @property
    def end(self) -> int:
        """The step after the newest observed one."""
        return len(self) - int(np.argmax(np.isfinite(self.actual[::-1])))

    def outcomes(self, horizon: int) -> Floats:
        """What was observed ``horizon`` steps after each origin."""
        return np.concatenate([self.actual[horizon:], np.full(min(horizon, len(self)), np.nan)])


def build_target(name: str, feed: Feed, values: Floats, ahead: int = 0) -> Target:
    """Put one value a row of ``feed`` on its clock, which runs on for ``ahead`` steps past the data."""
    times, frequency = feed.table.frame.index, feed.frequency
    seen = np.isfinite(values)
    # Vendors list market holidays as empty rows, and a holiday is not a gap.
    is_own_clock = frequency.kind in ("trading days", "irregular") or keeps_hours(times[seen], frequency)
    kept = seen if is_own_clock else np.maximum.accumulate(seen)
    clock = regular_clock(times[kept], frequency)
    times, actual = clock.times, np.where(clock.rows >= 0, values[kept][clock.rows], np.nan)
    if ahead:
        times = times.append(future_times(clock, ahead, feed.source.calendar))
        actual = np.concatenate([actual, np.full(ahead, np.nan)])
    cutoffs = known_times(times, frequency, feed.label(frequency))
    due = instants(feed.known(times, frequency), absolute=True)
    known = np.searchsorted(due, instants(cutoffs, absolute=True), side="right") - 1
    known = np.minimum(known, np.arange(len(times)))
    last = np.where(known >= 0, actual[known], np.nan)
    return Target(name, times, cutoffs, frequency, actual, known, last, _season(clock), is_own_clock)


def _season(clock: Clock) -> int | None:
    kind, step = clock.frequency.kind, clock.frequency.step
    if clock.keeps_hours:
        return len(usual_session(clock.times))
    if kind == "intraday":
        return int(DAY / step) if not DAY % step else None
    if kind == "monthly":
        return 12 // clock.frequency.months if clock.frequency.months <= 6 else None
    return {("trading days", 1): 5, ("daily", 1): 7, ("weekly", 7): 52}.get((kind, step.days))
