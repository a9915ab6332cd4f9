"""Warnings about data that stops too early: a source before the test, or a target before the present."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from steadycast.datasets.alignment import Feed
from steadycast.datasets.frequency import DAY
from steadycast.datasets.table import Note
from steadycast.datasets.target import Target
from steadycast.study.period import spelt

RECENT_STEPS = 300  # enough to have seen a long weekend


def ends_before(feed: Feed, column: str, target: Target, origin: int) -> pd.Timestamp | None:
    """The time of a column's last value, if it was already known at the step before ``origin``."""
    frame = feed.table.frame
    seen = np.flatnonzero(frame[column].notna())
    if not len(seen) or origin < 1:
        return None
    known, cutoff = feed.known(frame.index[seen[-1:]], target.frequency)[0], target.cutoffs[origin - 1]
    if not (known.tz and cutoff.tz):
        known, cutoff = known.tz_localize(None), cutoff.tz_localize(None)
    return frame.index[seen[-1]] if known <= cutoff else None


def target_notes(target: Target, feed: Feed, origin: int, now: pd.Timestamp) -> Iterator[Note]:
    """Warn where the newest ``origin`` of a forecast is behind the target's own source, or behind ``now``."""
    newest, rows = target.times[target.end - 1], feed.table.frame.index
    if empty := int((rows > newest).sum()):
        which = f"its newest {empty:,} rows, up to" if empty > 1 else "its newest row,"
        yield Note(
            f"{target.name} has no value in {which} {spelt(rows[-1])}, so the newest forecast is still the "
            f"one from {spelt(target.times[origin])}",
            warning=True,
        )
    cutoffs = target.cutoffs[max(origin - RECENT_STEPS, 0) : origin + 2].tz_localize(None)
    # A closure delays the next value, and a day more allows for a clock in an unknown zone.
    allowed = (cutoffs[1:] - cutoffs[:-1]).max() + max(target.frequency.step, DAY)
    age = now.tz_localize(None) - target.cutoffs[origin].tz_localize(None)
    if age > allowed:
        yield Note(
            f"{target.name} ends on {spelt(newest)}, {age.days:,} days before this run, so its forecasts "
            "start from a time that is long past; update the data, or replay that time with --as-of",
            warning=True,
        )
