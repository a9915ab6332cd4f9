"""Values that carry their time of publication, and which of them was out at a moment."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from steadycast.basics.arrays import Floats, Ints

PUBLISHED = "published"
ALWAYS, NEVER = np.iinfo(np.int64).min, np.iinfo(np.int64).max


def newest_versions(versions: pd.DataFrame) -> pd.DataFrame:
    """One row a time, with the newest version of each value."""
    return versions.sort_values(PUBLISHED, kind="stable").drop(columns=PUBLISHED).groupby(level=0).last()


def first_releases(versions: pd.DataFrame, column: str, times: pd.DatetimeIndex) -> pd.DataFrame:
    """The first version of a column at each of ``times``, and its time of publication.

    A value that first came out after that of a later time is left empty. What any moment knew of the rest
    is then all of it up to some row, so that it can be read like a series with a delay.
    """
    stated = versions.loc[versions[column].notna(), [PUBLISHED, column]].sort_values(PUBLISHED, kind="stable")
    first = stated[~stated.index.duplicated()].sort_index()
    return first[first[PUBLISHED] <= first[PUBLISHED][::-1].cummin()[::-1]].reindex(times)


@dataclass(frozen=True)
class Versions:
    """One entry a version: the number of the period that it is about, its publication, and its value.

    Publications are in microseconds. Of two versions that share both, the later entry counts.
    """

    periods: Ints
    published: Ints
    values: Floats

    @cached_property
    def _moments(self) -> Ints:
        return np.unique(self.published)

    @cached_property
    def _sorted(self) -> tuple[Ints, Ints, Floats]:
        """Keys that order the versions by period and then by publication, after one that matches nothing."""
        keys = self.periods * (len(self._moments) + 1) + np.searchsorted(self._moments, self.published)
        order = np.argsort(keys, kind="stable")
        periods, values = np.append(-1, self.periods[order]), np.append(np.nan, self.values[order])
        return np.append(ALWAYS, keys[order]), periods, values

    def as_known(self, periods: Ints, moments: Ints) -> Floats:
        """For each period, the newest value that was out at its moment, or NaN."""
        keys, about, values = self._sorted
        wanted = periods * (len(self._moments) + 1) + np.searchsorted(self._moments, moments, "right")
        found = np.searchsorted(keys, wanted) - 1
        return np.where(about[found] == periods, values[found], np.nan)

    def first_published(self) -> tuple[Ints, Ints]:
        """The periods that have a value, and when each first had one."""
        first = pd.Series(self.published).groupby(self.periods).min()
        return first.index.to_numpy(np.int64), first.to_numpy(np.int64)


def greatest_by(moments: Ints, since: Ints, values: Ints) -> Ints:
    """At each moment the greatest of the values that count by then, each from its ``since``; else -1."""
    order = np.argsort(since, kind="stable")
    greatest = np.append(-1, np.maximum.accumulate(values[order]))
    return np.asarray(greatest[np.searchsorted(since[order], moments, "right")])
