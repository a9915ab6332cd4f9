"""Logs of changed rows, and the table that a log held at any moment.

A log has a table's index and columns, oldest entry first, and two more columns: ``_seen``, when the entry
was made, and ``_removed``, true where the row had left the source. Where a table has versions, each version
is a row, and the index is its time and its time of publication.
"""

from collections.abc import Sequence
from datetime import datetime

import numpy as np
import pandas as pd

from steadycast.datasets.table import Table
from steadycast.datasets.versions import PUBLISHED, newest_versions

SEEN, REMOVED = "_seen", "_removed"
VERSION_INDEX = ["time", PUBLISHED]


def rows_of(table: Table) -> pd.DataFrame:
    """What a log keeps of a table: its versions if it has any, else its frame."""
    return table.frame if table.versions is None else by_version(table.versions)


def by_version(versions: pd.DataFrame) -> pd.DataFrame:
    """One row for each time and time of publication, in order. Where two share both, the later counts."""
    return versions.groupby(VERSION_INDEX).last()


def frame_and_versions(rows: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """The inverse of ``rows_of``."""
    if rows.index.nlevels == 1:
        return rows, None
    versions = rows.reset_index(PUBLISHED)
    return newest_versions(versions), versions


def index_types(frame: pd.DataFrame) -> list[str]:
    """The unit and zone of each level of the index."""
    return [str(frame.index[:0].get_level_values(name).dtype) for name in frame.index.names]


def same_layout(one: pd.DataFrame, other: pd.DataFrame) -> bool:
    """Whether two frames have the same zone, columns and types, so that one log can hold both."""
    return bool(index_types(one) == index_types(other) and one.dtypes.equals(other.dtypes))


def changes(old: pd.DataFrame, new: pd.DataFrame, seen: datetime) -> pd.DataFrame:
    """The entries that turn ``old`` into ``new``, which has the same layout."""
    entries = new[~new.index.isin(old.index) | revised(old, new)].assign(**{REMOVED: False})
    if len(gone := old[~old.index.isin(new.index)]):
        entries = pd.concat([entries, gone.assign(**{REMOVED: True})])
    return entries.assign(**{SEEN: pd.Timestamp(seen).tz_convert("UTC").as_unit("us")})


def revised(old: pd.DataFrame, new: pd.DataFrame) -> np.ndarray:
    """For each row of ``new``, whether ``old`` has that row with another value in a column they share."""
    rows = old.index.get_indexer(new.index)
    differs = np.zeros(len(new), dtype=bool)
    for column in _shared_columns(old, new) if len(old) else ():
        before, after = old[column].array.take(rows), new[column].array
        differs |= np.asarray(before != after) & ~(before.isna() & after.isna())
    return np.asarray(differs & (rows >= 0))


def standing(log: pd.DataFrame) -> pd.DataFrame:
    """The table after the log's last entry."""
    return _rows(log, ~log.index.duplicated(keep="last"))


def known_by(log: pd.DataFrame, moment: datetime) -> pd.DataFrame:
    """The log as it stood at ``moment``."""
    return log[log[SEEN] <= moment]


def with_first_releases(known: pd.DataFrame, logs: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """The table of the log ``known``, and for each row that it never held, the first values in ``logs``."""
    layout = standing(known)
    frame = layout if len(known) else layout[[]]
    for log in logs:
        if index_types(log) != index_types(layout) or not (columns := _shared_columns(log, layout)):
            continue
        first = _rows(log, ~log.index.duplicated() & ~log.index.isin(known.index))[columns]
        frame = frame.join(first[[column for column in columns if column not in frame]])
        frame = pd.concat([frame, first[~first.index.isin(frame.index)]])
    return frame[layout.columns].sort_index()


def with_first_outcomes(
    frame: pd.DataFrame, known: pd.DataFrame, logs: Sequence[pd.DataFrame]
) -> pd.DataFrame:
    """The table with the first values of the cells that were still to come in the log ``known``.

    A row that holds a plan is stored before its outcome, so that the row's first release lacks that outcome.
    """
    frame, held = frame.copy(), standing(known)
    for log in (log for log in logs if index_types(log) == index_types(frame)):
        first = log[~log[REMOVED]].groupby(level=0).first()
        for column in _shared_columns(log, frame):
            newest = held[column].last_valid_index() if column in held else None
            later = first[column] if newest is None else first[column][first.index > newest]
            frame[column] = frame[column].fillna(later)
    return frame


def _rows(log: pd.DataFrame, chosen: np.ndarray) -> pd.DataFrame:
    return log.drop(columns=[SEEN, REMOVED])[chosen & ~log[REMOVED].to_numpy()].sort_index()


def _shared_columns(one: pd.DataFrame, other: pd.DataFrame) -> list[str]:
    return [column for column in other if column in one and one[column].dtype == other[column].dtype]
