"""Prices from Yahoo Finance, through yfinance."""

import threading
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cache, partial
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from steadycast.datasets.clock import in_zone
from steadycast.datasets.frequency import DAY
from steadycast.datasets.live.mirror import watched
from steadycast.datasets.live.request import Request
from steadycast.datasets.live.retries import PassingError, patiently, status_error
from steadycast.datasets.live.tables import from_frame, observed
from steadycast.datasets.live.web import expecting
from steadycast.datasets.source import Source
from steadycast.datasets.table import Note, Table
from steadycast.errors import SourceError, missing_extra

TIMEOUT = 30
SETTLING = pd.Timedelta(minutes=30)  # quotes are delayed, and closing auctions report late
MINUTES = {"1m": 1, "5m": 5, "15m": 15, "30m": 30, "1h": 60}
DAYS_KEPT = {"1m": 7, "5m": 59, "15m": 59, "30m": 59, "1h": 729}
LONG_BARS = {"1wk": pd.DateOffset(weeks=1), "1mo": pd.DateOffset(months=1)}
FIELDS = ["Open", "High", "Low", "Close", "Adj Close", "Volume"]
_ONE_AT_A_TIME = threading.Lock()  # yfinance keeps one session and one configuration for the process


@dataclass(frozen=True)
class _Chart:
    bars: pd.DataFrame
    about: Mapping[str, Any]


@dataclass(frozen=True)
class _Client:
    yfinance: Any
    session: Any
    cache_folder: TemporaryDirectory[str]


def fetch(source: Source, request: Request) -> Table:
    """Finished bars, not adjusted for dividends. Several tickers get columns such as ``aapl_close``."""
    interval, tickers = source.interval or "1d", source.yahoo or ()
    notes: list[Note] = []
    span = _span(source, request, notes)
    frames: list[pd.DataFrame] = []
    for ticker in tickers:
        chart = patiently(partial(_chart, ticker, interval, span, source.base_url))
        with expecting("Yahoo"):
            bars = observed(chart.bars[FIELDS], _are_over(chart, interval, request.now), notes)
        if interval not in MINUTES:
            bars = bars.tz_localize(None)
        elif frames:
            bars = bars.tz_convert(frames[0].index.tz)
        frames.append(bars.add_prefix(f"{ticker} ") if len(tickers) > 1 else bars)
    table = from_frame(pd.concat(frames, axis=1, sort=True), "Yahoo", source, "start", notes)
    if request.previous is None:
        return table
    if interval in MINUTES:
        return replace(request, previous=_after_splits(request.previous, table)).extended(table)
    return request.complete(_without_jitter(table, request.previous))


def _span(source: Source, request: Request, notes: list[Note]) -> dict[str, str]:
    if source.start is None:
        return {"period": "max"}
    days = DAYS_KEPT.get(source.interval or "1d")
    if days is None or (request.now.date() - source.start).days < days:
        return {"start": str(source.start)}
    if request.previous is None:
        notes.append(Note(f"Yahoo keeps {source.interval} bars for about {days} days only", warning=True))
    return {"period": "max"}


@cache
def _client() -> _Client:
    try:
        import yfinance
        from curl_cffi.requests import Session
    except ImportError:
        raise missing_extra("a yahoo source", "yahoo") from None
    # yfinance would otherwise leave cookies and time zones in the user's cache folder.
    folder = TemporaryDirectory(prefix="steadycast-", ignore_cleanup_errors=True)
    yfinance.set_tz_cache_location(folder.name)
    return _Client(yfinance, Session(impersonate="chrome"), folder)


def _chart(ticker: str, interval: str, span: Mapping[str, str], mirror: str | None) -> _Chart:
    with _ONE_AT_A_TIME, watched((client := _client()).session, mirror) as replies:
        debug = client.yfinance.config.debug
        hidden, debug.hide_exceptions = debug.hide_exceptions, False
        try:
            quote = client.yfinance.Ticker(ticker, session=client.session)
            bars = quote.history(interval=interval, auto_adjust=False, timeout=TIMEOUT, **span)
        except Exception as error:  # a bad reply surfaces as whatever the client's parsing trips over
            # The client remembers some replies, bad ones included, for the life of the process.
            client.yfinance.data.YfData.cache_get.cache_clear()
            raise _failure(ticker, error, replies) from None
        finally:
            debug.hide_exceptions = hidden
        if bars.empty:
            raise SourceError(f"Yahoo sent no prices for {ticker}")
        return _Chart(bars, quote.get_history_metadata())


def _failure(ticker: str, error: Exception, replies: list[Any]) -> SourceError:
    charts = [reply for reply in replies if "/finance/chart/" in reply.url]
    if charts and (status := charts[-1].status_code) != 200:
        hint = "; check the ticker" if status == 404 else ""
        return status_error(f"Yahoo answered {status} for {ticker}{hint}", status, charts[-1].headers)
    if isinstance(error, _client().yfinance.exceptions.YFTickerMissingError):
        return SourceError(f"Yahoo sent no prices for {error}")
    return PassingError(f"Yahoo gave no usable reply for {ticker} ({type(error).__name__})")


def _are_over(chart: _Chart, interval: str, now: datetime) -> np.ndarray:
    """Which bars can no longer change. The reply says when the current session opens and closes."""
    starts = chart.bars.index
    session = chart.about["currentTradingPeriod"]["regular"]
    if interval in MINUTES:
        ends = starts + pd.Timedelta(minutes=MINUTES[interval])
        ends = ends.where((ends <= session["end"]) | (starts >= session["end"]), session["end"])
        return np.asarray(ends <= max(now - SETTLING, min(now, chart.about["regularMarketTime"])))
    days = starts.tz_localize(None).normalize()
    over = in_zone(days + LONG_BARS.get(interval, DAY), starts.tz) <= now
    if interval == "1d":
        # A session that runs up to midnight belongs to the day before it.
        day = (session["end"] - pd.Timedelta(seconds=1)).tz_localize(None).normalize()
        over |= (days < day) | ((days == day) & (session["end"] + SETTLING <= now))
    return np.asarray(over)


def _without_jitter(table: Table, stored: Table) -> Table:
    """Adjusted closes differ in their last digits from call to call, which is no revision."""
    frame = table.frame.copy()
    for column in frame.columns.intersection(stored.frame.columns):
        if column.endswith("adj_close"):
            before = stored.frame[column].reindex(frame.index)
            frame[column] = frame[column].mask(np.isclose(frame[column], before, rtol=1e-5, atol=0), before)
    return replace(table, frame=frame)


def _after_splits(stored: Table, recent: Table) -> Table:
    """Yahoo restates its bars after a split, so older ones that only the store has must follow."""
    frame = stored.frame.copy()
    for column in frame.columns.intersection(recent.frame.columns):
        ratio = (recent.frame[column] / frame[column]).median()
        if np.isfinite(ratio) and ratio > 0 and abs(ratio - 1) > 0.01:
            frame[column] *= ratio
    return replace(stored, frame=frame)
