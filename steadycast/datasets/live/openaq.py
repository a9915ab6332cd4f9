"""Hourly air quality from version 3 of the OpenAQ API."""

from collections.abc import Iterator
from datetime import UTC, date, datetime, time, timedelta
from typing import Any

import pandas as pd

from steadycast.datasets.live.credentials import environment_key
from steadycast.datasets.live.queries import OpenAQ
from steadycast.datasets.live.request import Request
from steadycast.datasets.live.tables import from_frame, observed
from steadycast.datasets.live.web import Web, connect, expecting
from steadycast.datasets.source import Source
from steadycast.datasets.table import Note, Table
from steadycast.errors import InputError, SourceError, suggestion

ADDRESS = "https://api.openaq.org"
PAGE_SIZE = 1000
YEAR = timedelta(days=365)
REVISED_FOR = timedelta(days=7)


def fetch(source: Source, request: Request) -> Table:
    """One column a sensor, labelled by the end of each hour."""
    query = source.openaq
    assert query is not None
    start = request.first_day(source.start, YEAR, REVISED_FOR)
    keys = {"X-API-Key": environment_key("OPENAQ_API_KEY", "OpenAQ")}
    notes: list[Note] = []
    with connect(source.base_url or ADDRESS, keys) as web, expecting("OpenAQ"):
        place = web.json(f"/v3/locations/{query.location}")["results"][0] if query.location else {}
        names = _sensors_at(place, query) if place else {}
        columns = {}
        for sensor in query.sensors or names:
            if hours := list(_hours(web, sensor, start, request.now)):
                columns[names.get(sensor) or _own_name(hours[0], sensor, query)] = _series(hours)
            else:
                notes.append(Note(f"OpenAQ sensor {sensor} has no values since {start}", warning=True))
        if not columns:
            raise SourceError(
                f"OpenAQ has no values since {start}; check the numbers, or set an earlier start"
            )
        frame = pd.concat(columns, axis=1, sort=True).tz_convert(place.get("timezone", "UTC"))
    frame = observed(frame, frame.index <= request.now, notes)
    return request.extended(from_frame(frame, "OpenAQ", source, "end", notes))


def _sensors_at(place: Any, query: OpenAQ) -> dict[int, str]:
    """Each wanted sensor's column. The oldest of a kind has the plain name, so a new one renames none."""
    measured = dict(sorted((sensor["id"], sensor["parameter"]["name"]) for sensor in place["sensors"]))
    for wanted in query.parameters or ():
        if wanted not in measured.values():
            hint = suggestion(wanted, sorted(set(measured.values())))
            raise InputError(f'OpenAQ location {query.location} does not measure "{wanted}"; {hint}')
    names: dict[int, str] = {}
    for sensor, parameter in measured.items():
        if query.parameters is None or parameter in query.parameters:
            names[sensor] = f"{parameter}_{sensor}" if parameter in names.values() else parameter
    return names


def _own_name(hour: Any, sensor: int, query: OpenAQ) -> str:
    parameter = str(hour["parameter"]["name"])
    return parameter if query.sensors == (sensor,) else f"{parameter}_{sensor}"


def _hours(web: Web, sensor: int, start: date, now: datetime) -> Iterator[Any]:
    """A year at a time, because the service times out on deep pages."""
    begin = datetime.combine(start, time(), UTC)
    while begin < now:
        end = min(begin + YEAR, now)
        span = {"datetime_from": begin.isoformat(), "datetime_to": end.isoformat(timespec="seconds")}
        # The count in meta.found can be text such as ">1000", so a short page marks the end.
        for page in range(1, YEAR // timedelta(hours=PAGE_SIZE) + 3):
            results = web.json(f"/v3/sensors/{sensor}/hours", {**span, "limit": PAGE_SIZE, "page": page})
            yield from results["results"]
            if len(results["results"]) < PAGE_SIZE:
                break
        else:
            raise SourceError(f"OpenAQ sent more hours of sensor {sensor} than a year holds")
        begin = end


def _series(hours: list[Any]) -> pd.Series:
    ends = pd.to_datetime([hour["period"]["datetimeTo"]["utc"] for hour in hours], utc=True, format="ISO8601")
    values = pd.Series([hour["value"] for hour in hours], index=ends, dtype=float)
    return values[~ends.duplicated(keep="last")]
