"""A series' own clock: its steps, gaps included."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from steadycast.basics.arrays import Ints
from steadycast.datasets.frequency import Frequency
from steadycast.datasets.sessions import keeps_hours
from steadycast.errors import InputError

MAX_STEPS = 20_000_000


@dataclass(frozen=True)
class Clock:
    """``times`` has one entry a step; ``rows`` is the source row at each step, or -1 in a gap."""

    times: pd.DatetimeIndex
    rows: Ints
    frequency: Frequency
    keeps_hours: bool = False

    def __len__(self) -> int:
        return len(self.times)


def regular_clock(times: pd.DatetimeIndex, frequency: Frequency) -> Clock:
    """Put sorted times on even steps. Trading days, opening hours and irregular times are their own clock.

    A time off the grid takes the nearest step; where two share one, the earlier keeps it.
    """
    if frequency.kind in ("trading days", "irregular") or len(times) < 2:
        return Clock(times, np.arange(len(times)), frequency)
    if keeps_hours(times, frequency):
        return Clock(times, np.arange(len(times)), frequency, keeps_hours=True)
    steps = _step_numbers(times, frequency)
    if steps[-1] > min(MAX_STEPS, 1000 * len(times) + 100_000):
        raise InputError(
            f"{len(times):,} rows from {times[0]} to {times[-1]} span {steps[-1]:,} steps ({frequency}); "
            "correct or remove the stray times"
        )
    taken, first = np.unique(steps, return_index=True)
    rows = np.full(steps[-1] + 1, -1)
    rows[taken] = first
    grid = pd.Series(steps_from(times[0], len(rows), frequency))
    grid.iloc[taken] = times[first]
    return Clock(pd.DatetimeIndex(grid, name="time"), rows, frequency)


def steps_from(start: pd.Timestamp, count: int, frequency: Frequency) -> pd.DatetimeIndex:
    """``count`` even steps, ``start`` being the first."""
    if frequency.kind in ("intraday", "irregular"):
        return pd.date_range(start, periods=count, freq=frequency.step, unit="us")
    wall = start.tz_localize(None)
    if frequency.kind == "monthly":
        grid = pd.DatetimeIndex([wall + pd.DateOffset(months=k * frequency.months) for k in range(count)])
        grid = grid + pd.offsets.MonthEnd(0) if start.day >= 25 else grid
    else:
        grid = pd.date_range(wall, periods=count, freq=frequency.step)
    return in_zone(grid.as_unit("us"), start.tz)


def in_zone(wall: pd.DatetimeIndex, zone: object) -> pd.DatetimeIndex:
    """Wall-clock times in a zone, or as they are with none. A repeated hour is taken as the later one."""
    return wall.tz_localize(zone, ambiguous=np.zeros(len(wall), dtype=bool), nonexistent="shift_forward")


def instants(times: pd.DatetimeIndex, *, absolute: bool) -> Ints:
    """Microseconds that never run backwards: in UTC if ``absolute``, else on the wall clock."""
    return np.maximum.accumulate((times if absolute else times.tz_localize(None)).as_unit("us").asi8)


def _step_numbers(times: pd.DatetimeIndex, frequency: Frequency) -> Ints:
    if frequency.kind == "monthly":
        months = np.asarray(times.year * 12 + times.month, dtype=np.int64)
        return np.asarray((months - months[0]) // frequency.months)
    clock = times if frequency.kind == "intraday" else times.tz_localize(None).normalize()
    return np.asarray(np.floor((clock - clock[0]) / frequency.step + 0.5), dtype=np.int64)
