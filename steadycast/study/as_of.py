"""Cuts sources down to what was known at a moment."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date, datetime
from typing import Any

import numpy as np
import pandas as pd

from steadycast.basics.arrays import Bools
from steadycast.datasets.alignment import Feed
from steadycast.datasets.exchanges import closed_by, exchange_of
from steadycast.datasets.frequency import DAY
from steadycast.datasets.table import Table
from steadycast.datasets.versions import PUBLISHED, newest_versions
from steadycast.errors import InputError

# A market with no known calendar is taken to have closed by the evening in New York, the last to close.
EVENING = pd.Timedelta(hours=18)
LAST_ZONE = "America/New_York"


@dataclass(frozen=True)
class AsOf:
    """A moment. With no zone it is read on each source's own clock.

    Times with no zone are compared with a moment that has one on their exchange's clock, else in ``zone``.
    """

    moment: pd.Timestamp
    zone: str | None = None

    @classmethod
    def of(cls, when: str | date | datetime, zone: str | None = None) -> "AsOf":
        """A date alone stands for the end of that day."""
        if isinstance(when, str):
            try:
                when = (date if len(when) <= 10 else datetime).fromisoformat(when)
            except ValueError:
                raise InputError(f'"{when}" is not a time; write 2015-12-31 or "2015-12-31 18:30"') from None
        return cls(pd.Timestamp(when) + (pd.Timedelta(0) if isinstance(when, datetime) else DAY), zone)

    @property
    def instant(self) -> datetime:
        """The moment with a zone, for choosing a vintage of the store."""
        moment = self.moment
        zoned = moment if moment.tz else moment.tz_localize(self.zone or "UTC", True, "shift_forward")
        instant: datetime = zoned.to_pydatetime()
        return instant

    def cut(self, feeds: Mapping[str, Feed]) -> dict[str, Feed]:
        """The feeds without the rows that became known later. One that starts later stays, unseen."""
        return {name: replace(feed, table=self._known(feed)) for name, feed in feeds.items()}

    def _known(self, feed: Feed) -> Table:
        table, frame = feed.table, feed.table.frame
        if table.versions is not None:
            moment = self.moment
            if moment.tz and not (frame.index.tz or table.versions[PUBLISHED].dt.tz):
                moment = _wall(moment, self.zone or "UTC")
            out = feed.known_from(table.versions[PUBLISHED], moment.tz) <= moment.as_unit("us").asm8.view(
                "i8"
            )
            versions = table.versions[out] if out.any() else table.versions
            return replace(table, frame=newest_versions(versions), versions=versions)
        known = self.knows(feed, frame.index, feed.source.delay)
        if not known.any():
            return table
        if not feed.known_ahead:
            return replace(table, frame=frame[known])
        observed = frame.drop(columns=list(feed.known_ahead))[known].reindex(frame.index)
        return replace(table, frame=frame.assign(**dict(observed.items())))

    def knows(self, feed: Feed, times: pd.DatetimeIndex, delay: Any) -> Bools:
        """Whether each period of ``feed`` had been over for ``delay``. A trading day is over at its close."""
        moment, ends = self.moment - delay, feed.known(times, feed.frequency) - feed.source.delay
        if feed.frequency.kind == "trading days":
            return np.asarray(times.tz_localize(None).normalize() <= self._last_closed(feed, times, moment))
        if moment.tz and ends.tz:
            return np.asarray(ends <= moment)
        return np.asarray(ends.tz_localize(None) <= _wall(moment, self.zone or "UTC"))

    def _last_closed(self, feed: Feed, times: pd.DatetimeIndex, moment: pd.Timestamp) -> pd.Timestamp:
        wall = _wall(moment, times.tz or self.zone or LAST_ZONE)
        past = feed.table.frame.index[feed.table.frame.index.tz_localize(None) <= wall]
        undecided = (
            (moment.tz or wall != wall.normalize())
            and len(past)
            and wall - past[-1].tz_localize(None) < 7 * DAY
        )
        exchange = exchange_of(past, feed.source.calendar) if undecided else None
        if exchange is None:
            return (wall - EVENING).normalize()
        return closed_by(moment, exchange) or _wall(moment, exchange.tz).normalize() - DAY


def _wall(moment: pd.Timestamp, zone: Any) -> pd.Timestamp:
    return moment.tz_convert(zone).tz_localize(None) if moment.tz else moment
