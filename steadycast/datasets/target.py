"""The series being forecast, on its own clock."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from steadycast.arrays import Floats, Ints
from steadycast.datasets.alignment import Feed
from steadycast.datasets.clock import instants, known_times, regular_clock
from steadycast.datasets.exchanges import future_times
from steadycast.datasets.frequency import DAY, Frequency


@dataclass(frozen=True)
class Target:
    """One entry a step, and every step is a possible origin.

    An origin knows what became known by its cutoff, the end of its period. ``known`` is the newest step
    whose value was due by then: the origin itself, unless the source has a delay. ``last`` is that value,
    NaN where it was not observed; no forecast is made there.
    """

    name: str
    times: pd.DatetimeIndex
    cutoffs: pd.DatetimeIndex
    frequency: Frequency
    actual: Floats
    known: Ints
    last: Floats

    def __len__(self) -> int:
        return len(self.times)

    @property
    def end(self) -> int:
        """The step after the newest observed one."""
        return len(self) - int(np.argmax(np.isfinite(self.actual[::-1])))

    @property
    def season(self) -> int | None:
        """Steps in the clock's natural cycle: a day, a week or a year."""
        kind, step = self.frequency.kind, self.frequency.step
        if kind == "intraday":
            return int(DAY / step) if not DAY % step else None
        if kind == "monthly":
            return 12 // self.frequency.months if self.frequency.months <= 6 else None
        return {("trading days", 1): 5, ("daily", 1): 7, ("weekly", 7): 52}.get((kind, step.days))

    def outcomes(self, horizon: int) -> Floats:
        """What was observed ``horizon`` steps after each origin."""
        return np.concatenate([self.actual[horizon:], np.full(min(horizon, len(self)), np.nan)])


def build_target(name: str, feed: Feed, values: Floats, ahead: int = 0, exchange: Any = None) -> Target:
    """Put one value a row of ``feed`` on its clock, which runs on for ``ahead`` steps past the data."""
    times, frequency = feed.table.frame.index, feed.frequency
    seen = np.isfinite(values)
    # Vendors list market holidays as empty rows, and a holiday is not a gap.
    kept = seen if frequency.kind in ("trading days", "irregular") else np.maximum.accumulate(seen)
    clock = regular_clock(times[kept], frequency)
    times, actual = clock.times, np.where(clock.rows >= 0, values[kept][clock.rows], np.nan)
    if ahead:
        times = times.append(future_times(times, frequency, ahead, exchange))
        actual = np.concatenate([actual, np.full(ahead, np.nan)])
    cutoffs = known_times(times, frequency, feed.label(frequency))
    due = instants(feed.known(times, frequency), absolute=True)
    known = np.searchsorted(due, instants(cutoffs, absolute=True), side="right") - 1
    known = np.minimum(known, np.arange(len(times)))
    return Target(name, times, cutoffs, frequency, actual, known, np.where(known >= 0, actual[known], np.nan))
