"""Splits a forecast by vintage, so that a missed origin never sees a revision that came after it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from steadycast.datasets.loading import Loaded
from steadycast.ledger.entries import Newest
from steadycast.study.as_of import AsOf
from steadycast.study.plan import Plan
from steadycast.walkforward.track import Track

Data = Mapping[str, Loaded]


@dataclass(frozen=True)
class Origin:
    """An origin to forecast from, and the moment whose vintage it may use: None for the run's own data."""

    target: str
    time: pd.Timestamp
    moment: pd.Timestamp | None


def origins_of(track: Track, before: Newest | None, zone: str | None, now: pd.Timestamp) -> list[Origin]:
    """A missed origin knows what was stored by the end of its period, and all that the run before it knew."""
    target, origins = track.target, []
    for step in track.wanted[:-1]:
        if before and np.isfinite(target.last[step]):
            moment = max(pd.Timestamp(AsOf(target.cutoffs[step], zone).instant), before.vintage)
            origins.append(Origin(target.name, target.times[step], min(moment, now)))
    return [*origins, Origin(target.name, target.times[track.wanted[-1]], None)]


def by_vintage(
    origins: Sequence[Origin], current: Data, load: Callable[[pd.Timestamp], Data]
) -> Iterator[tuple[Data, list[Origin]]]:
    """Runs of origins that saw the same data, oldest first, found by bisection. Mostly there is one."""
    moments = sorted({origin.moment for origin in origins if origin.moment is not None})
    start = 0
    while start < len(moments) and not _same(data := load(moments[start]), current):
        same, other = start, len(moments)
        while other - same > 1:
            middle = (same + other) // 2
            same, other = (middle, other) if _same(load(moments[middle]), data) else (same, middle)
        run = set(moments[start:other])
        yield data, [origin for origin in origins if origin.moment in run]
        start = other
    rest = {None, *moments[start:]}
    yield current, [origin for origin in origins if origin.moment in rest]


def narrowed(plan: Plan, origins: Sequence[Origin]) -> Plan:
    """The plan for these origins alone. Those of one target are consecutive."""
    times: dict[str, list[pd.Timestamp]] = {}
    for origin in origins:
        times.setdefault(origin.target, []).append(origin.time)
    tracks = []
    for track in plan.tracks:
        target = track.target
        steps = np.flatnonzero(target.times.isin(times.get(target.name, [])) & np.isfinite(target.last))
        if len(steps):
            tracks.append(replace(track, wanted=range(int(steps[0]), int(steps[-1]) + 1)))
    return replace(plan, tracks=tracks)


def _same(one: Data, other: Data) -> bool:
    return all(one[name].table.frame.equals(other[name].table.frame) for name in one)
