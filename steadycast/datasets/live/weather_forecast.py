"""Open-Meteo's weather forecast, as it stood at each moment.

Each fetch of the current forecast is a version, published when its reply arrived. For the time before the
first fetch, and for long gaps between two, the versions come from the Previous Runs service. The Historical
Forecast service is never called: it joins the first hours of each run, which no origin a day before knew.
"""

import math
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from time import monotonic

import pandas as pd

from steadycast.datasets.frequency import DAY
from steadycast.datasets.live.queries import OpenMeteo
from steadycast.datasets.live.request import Request
from steadycast.datasets.live.retries import pause
from steadycast.datasets.live.tables import from_versions, without_missing
from steadycast.datasets.live.web import Web, connect, expecting
from steadycast.datasets.names import column_name
from steadycast.datasets.source import Source
from steadycast.datasets.table import Note, Table
from steadycast.errors import InputError, SourceError

CURRENT, PREVIOUS_RUNS = "https://api.open-meteo.com", "https://previous-runs-api.open-meteo.com"
DEFAULT_SPAN = timedelta(days=365)
# "previous_dayN" is from a run begun at least N days before its time, and a run is out this long after.
RUN_TAKES = pd.Timedelta(hours=6)
# The service allows a weight of 600 a minute and 5,000 an hour. Some is left for a study's other sources.
WEIGHT_A_CALL, WEIGHT_A_MINUTE, WEIGHT_AN_HOUR = 100, 500, 4500


def fetch(source: Source, request: Request) -> Table:
    """The stored versions, those from Previous Runs that the store lacks, and the current forecast."""
    query, began = source.open_meteo, monotonic()
    assert query is not None
    now, previous = pd.Timestamp(request.now), request.previous
    headings = {column_name(variable): variable for variable in query.variables}
    with connect(source.base_url or CURRENT) as web:
        current = _hourly(web, source, query.variables, {"forecast_days": str(query.days_ahead + 3)})
    # Retries take time, and a run that came out meanwhile must not count as known when the fetch began.
    arrived = (now + pd.Timedelta(seconds=monotonic() - began)).ceil("min")
    current = current[(current.index > now) & (current.index <= now + _reach(query))]
    if current.isna().all(axis=None):
        raise SourceError("Open-Meteo sent no forecast")
    if previous is None or previous.versions is None:
        start = source.start or (now - DEFAULT_SPAN).date()
        parts = list(_previous_runs(source, start, None, now))
        notes = list(_late_starts(parts, start, headings))
    else:
        # Until then Previous Runs has only runs that had begun by the last fetch, and that fetch will do.
        covered = previous.versions["published"].max().tz_convert("UTC") + RUN_TAKES
        parts, notes = (
            [previous.versions, *_previous_runs(source, covered.date(), covered, now)],
            list(previous.notes),
        )
    if parts:
        current = _changed(current, from_versions(parts, headings, "end", ()).frame)
    parts.append(current.assign(published=arrived.tz_convert(current.index.tz).as_unit("us")))
    # An hourly value is a reading at that time, or the sum over the hour before it.
    return from_versions(parts, headings, "end", notes)


def _reach(query: OpenMeteo) -> pd.Timedelta:
    """A day more than was asked for, so that a fetch still serves the origins that follow it."""
    return (query.days_ahead + 1) * DAY


def _previous_runs(
    source: Source, start: date, after: pd.Timestamp | None, now: pd.Timestamp
) -> Iterator[pd.DataFrame]:
    """The versions of times from ``start`` on that came out later than ``after``, and by ``now``."""
    query = source.open_meteo
    assert query is not None
    if after is not None and after >= now:
        return
    ages = range(1, _reach(query).days + 1)
    names = [f"{variable}_previous_day{age}" for age in ages for variable in query.variables]
    with connect(source.base_url or PREVIOUS_RUNS) as web:
        for span in _paced_spans(start, (now + _reach(query) - RUN_TAKES).date(), len(names)):
            values = _hourly(web, source, names, span)
            for age in ages:
                asked = {column_name(f"{v}_previous_day{age}"): column_name(v) for v in query.variables}
                run = values[list(asked)].rename(columns=asked).dropna(how="all")
                published = run.index - age * DAY + RUN_TAKES
                # For a time far enough ahead, the service has the newest run in place of one yet to come.
                out = (published <= now) & (after is None or published > after)
                if out.any():
                    yield run.assign(published=published.as_unit("us"))[out]


def _paced_spans(first: date, last: date, variables: int) -> Iterator[dict[str, str]]:
    """The days from ``first`` to ``last`` in spans, with a wait wherever a minute's allowance is spent."""
    days = (last - first).days + 1
    if (total := _weight(days, variables)) > WEIGHT_AN_HOUR:
        raise InputError(
            f"the forecasts since {first} count as {total:,.0f} calls, more than Open-Meteo allows in an "
            "hour; set a later start, or ask for fewer variables or days_ahead"
        )
    length, spent = max(math.floor(14 * WEIGHT_A_CALL / _weight(14, variables)), 14), 0.0
    for offset in range(0, days, length):
        count = min(length, days - offset)
        if spent + _weight(count, variables) > WEIGHT_A_MINUTE:
            pause(60, "Open-Meteo's allowance for this minute is used up")
            spent = 0.0
        spent += _weight(count, variables)
        start = first + timedelta(days=offset)
        yield {"start_date": str(start), "end_date": str(start + timedelta(days=count - 1))}


def _weight(days: int, variables: int) -> float:
    """How many calls the service counts for one."""
    return max(1.0, variables / 10 * max(1.0, days / 14))


def _hourly(web: Web, source: Source, names: Sequence[str], span: dict[str, str]) -> pd.DataFrame:
    query = source.open_meteo
    assert query is not None
    # In a zone that is half an hour off UTC, the service would label each value 30 minutes early.
    params = {"timezone": "GMT", "timeformat": "unixtime", "hourly": ",".join(names)}
    params |= {"latitude": str(query.latitude), "longitude": str(query.longitude)}
    with expecting("Open-Meteo"):
        block = web.json("/v1/forecast", params | span)["hourly"]
        times = pd.to_datetime(block["time"], unit="s", utc=True).as_unit("us").rename("time")
        frame = pd.DataFrame({column_name(name): block[name] for name in names}, index=times, dtype=float)
    return without_missing(frame, source).tz_convert(source.timezone or "UTC")


def _changed(current: pd.DataFrame, newest: pd.DataFrame) -> pd.DataFrame:
    """The hours of which a fetch says something new. Most hourly fetches find the same run as the last."""
    return current[(current.notna() & (current != newest.reindex(current.index))).any(axis=1)]


def _late_starts(runs: Sequence[pd.DataFrame], start: date, headings: dict[str, str]) -> Iterator[Note]:
    for name, variable in headings.items():
        first = min((time for run in runs if (time := run[name].first_valid_index())), default=None)
        if first is None:
            message = f"Open-Meteo has no past forecasts of {variable}, so they begin with the first fetch"
            yield Note(message, warning=True)
        elif first.date() > start + timedelta(days=1):
            yield Note(
                f"Open-Meteo's past forecasts of {variable} begin on {first.date()}, not {start}", True
            )
