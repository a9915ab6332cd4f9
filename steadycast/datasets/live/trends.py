"""Search interest from Google Trends, through the unofficial client trendspyg."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import pandas as pd

from steadycast.datasets.chaining import chained
from steadycast.datasets.live.mirror import watched
from steadycast.datasets.live.periods import finished, period_ends
from steadycast.datasets.live.queries import Trends
from steadycast.datasets.live.request import Request
from steadycast.datasets.live.retries import PassingError, patiently
from steadycast.datasets.live.tables import from_frame, observed
from steadycast.datasets.live.web import expecting
from steadycast.datasets.source import Source
from steadycast.datasets.table import Note, Table
from steadycast.errors import InputError, SourceError, missing_extra

_ONE_AT_A_TIME = threading.Lock()  # trendspyg keeps one session for the process


def fetch(source: Source, request: Request) -> Table:
    """One column a term, without the partial last period, on the scale of the first pull."""
    query = source.trends
    assert query is not None
    try:
        import trendspyg
    except ImportError:
        raise missing_extra("a trends source", "trends") from None
    notes = [Note("Google Trends is read through an unofficial client, and each pull is a sample")]
    with _ONE_AT_A_TIME, _through(source.base_url), expecting("Google Trends"):
        pulls = {term: patiently(partial(_pull, trendspyg, term, query)) for term in query.terms}
    points = pd.concat(pulls, axis=1, sort=True)
    unfinished = points.xs("is_partial", axis=1, level=1).ne(False).any(axis=1)
    frame = observed(points.xs("value", axis=1, level=1), ~unfinished.to_numpy(), notes)
    if frame.index.equals(frame.index.normalize()):
        frame = frame.tz_localize(None)
    table = from_frame(frame, "Google Trends", source, "start", notes)
    return chained(request.previous, finished(table, period_ends(table) <= request.now))


def _pull(trendspyg: Any, term: str, query: Trends) -> pd.DataFrame:
    errors = trendspyg.exceptions
    try:
        points = trendspyg.download_google_trends_interest_over_time(
            term, geo=query.geo, timeframe=query.timeframe, category=query.category, engine="http"
        )
    except errors.InvalidParameterError as error:
        raise InputError(f"trends: {str(error).splitlines()[0]}") from None
    except errors.RateLimitError:
        # The client then holds back for five minutes, and asking again only prolongs a block.
        raise SourceError("Google Trends refused the call as one too many; try again later") from None
    except errors.TrendspygException as error:
        raise PassingError(f'Google Trends gave no data for "{term}": {str(error).rstrip(".")}') from None
    # Google answers with zeros where it has nothing.
    if not any(point["value"] for point in points):
        raise SourceError(f'Google Trends has no data for "{term}"')
    frame = pd.DataFrame(points)
    times = pd.DatetimeIndex(pd.to_datetime(frame.pop("date"), utc=True, format="ISO8601"))
    if times.hasnans or not times.is_unique:
        raise SourceError(f'Google Trends sent points for "{term}" that have no time of their own')
    return frame.set_axis(times)


@contextmanager
def _through(mirror: str | None) -> Iterator[None]:
    if mirror is None:
        yield
        return
    import requests
    from trendspyg.explore import _http

    usual = _http._session
    with requests.Session() as session, watched(session, mirror):
        _http._session = session
        try:
            yield
        finally:
            _http._session = usual
