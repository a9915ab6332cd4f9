"""Keeping unfinished periods and forecasts out of a table."""

from dataclasses import replace

import numpy as np
import pandas as pd

from steadycast.datasets.clock import in_zone
from steadycast.datasets.periods import known_times
from steadycast.datasets.table import Note, Table
from steadycast.errors import SourceError


def period_ends(table: Table, zone: str = "UTC") -> pd.DatetimeIndex:
    """When each row's period ends. Times with no zone of their own are taken to be in ``zone``."""
    ends = known_times(table.frame.index, table.frequency, table.label or "start")
    return ends if ends.tz else in_zone(ends, zone)


def finished(table: Table, over: np.ndarray) -> Table:
    """The rows whose period is ``over``, with a note of the others."""
    if not over.any():
        raise SourceError("there is no finished period in the data")
    if over.all():
        return table
    return replace(table, frame=table.frame[over], notes=(*table.notes, left_out(table.frame.index[~over])))


def left_out(times: pd.DatetimeIndex) -> Note:
    """The note for rows that are not observations yet."""
    first = f"{times[0]:%Y-%m-%d %H:%M}".removesuffix(" 00:00")
    return Note(f"rows that are unfinished or in the future are left out: {len(times):,}, from {first}")
