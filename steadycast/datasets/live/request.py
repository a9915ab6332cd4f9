"""The circumstances of one fetch."""

from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta

from steadycast.datasets.frequency import infer_frequency
from steadycast.datasets.table import Table
from steadycast.errors import SourceError


@dataclass(frozen=True)
class Request:
    """``now`` is when the fetch began, in UTC, and ``previous`` what the store holds of the source."""

    now: datetime
    previous: Table | None = None

    def first_day(self, start: date | None, span: timedelta, revised_for: timedelta) -> date:
        """The first day to ask for: ``start`` or ``span`` ago, or with stored data, enough for revisions."""
        if self.previous is None:
            return start or (self.now - span).date()
        last: date = self.previous.frame.index[-1].date()
        return max(start or date.min, last - revised_for)

    def extended(self, recent: Table) -> Table:
        """The stored rows with ``recent`` laid over them, for a service that sends only part of its past."""
        if self.previous is None:
            return recent
        stored = self.previous.frame
        if stored.index.tz is not None:
            stored = stored.tz_convert(recent.frame.index.tz)
        frame = recent.frame.combine_first(stored).sort_index()
        frame = frame[list(dict.fromkeys([*stored, *recent.frame]))]
        headings = {**self.previous.headings, **recent.headings}
        return replace(recent, frame=frame, frequency=infer_frequency(frame.index), headings=headings)

    def complete(self, whole: Table) -> Table:
        """``whole``, unless it stops short of what the service has already published."""
        if self.previous is not None:
            last, stored = (table.frame.index[-1].tz_localize(None) for table in (whole, self.previous))
            if last < stored:
                raise SourceError(
                    f"the reply is incomplete: it ends at {last}, and an earlier one at {stored}"
                )
        return whole
