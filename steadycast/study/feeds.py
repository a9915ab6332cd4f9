"""Loads a study's sources, and tells what was done to them."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime

import pandas as pd

from steadycast.datasets.alignment import Feed
from steadycast.datasets.durations import format_duration
from steadycast.datasets.files.sheet import listed
from steadycast.datasets.loading import Loaded, load_source
from steadycast.datasets.store import Store
from steadycast.datasets.table import Note
from steadycast.study.keys import Study

SHORT_NOTE = 110  # characters


@dataclass(frozen=True)
class SourceState:
    """A source as a run found it. ``fetched`` is its last good fetch, and ``stale`` says that it is down."""

    name: str
    frequency: str
    first: pd.Timestamp
    newest: pd.Timestamp
    rows: int
    columns: int
    missing: int
    delay: str
    fetched: datetime | None
    stale: bool
    digest: str


def load_sources(
    study: Study, store: Store | None = None, *, refresh: bool = True, known_at: datetime | None = None
) -> dict[str, Loaded]:
    """Every source by name. With no store nothing is written."""
    return {
        name: load_source(name, source, store=store, refresh=refresh, known_at=known_at)
        for name, source in study.sources.items()
    }


def as_feeds(study: Study, loaded: Mapping[str, Loaded]) -> dict[str, Feed]:
    return {name: Feed(name, source, loaded[name].table) for name, source in study.sources.items()}


def source_state(feed: Feed, loaded: Loaded) -> SourceState:
    frame = feed.table.frame
    hasher = hashlib.sha256(repr((list(frame.columns), str(frame.index.tz))).encode())
    hasher.update(pd.util.hash_pandas_object(frame).to_numpy().tobytes())
    if feed.table.versions is not None:
        hasher.update(pd.util.hash_pandas_object(feed.table.versions).to_numpy().tobytes())
    return SourceState(
        feed.name,
        str(feed.frequency),
        frame.index.min(),
        frame.index.max(),
        len(frame),
        len(frame.columns),
        int(frame.isna().to_numpy().sum()),
        format_duration(feed.source.delay),
        loaded.fetched,
        loaded.stale,
        hasher.hexdigest()[:16],
    )


def source_notes(feeds: Mapping[str, Feed]) -> list[Note]:
    """How the sources were read. What several have in common is said once, and short remarks share a note."""
    sources: dict[Note, list[str]] = {}
    for name, feed in feeds.items():
        for note in dict.fromkeys([*feed.table.notes, *_knowledge_notes(feed)]):
            sources.setdefault(note, []).append(name)
    notes: list[Note] = []
    for note, names in sources.items():
        message = f"{', '.join(names)}: {note.message}"
        joinable = notes and not (note.warning or notes[-1].warning)
        if joinable and len(notes[-1].message + message) <= SHORT_NOTE:
            message = f"{notes.pop().message}; {message}"
        notes.append(Note(message, note.warning))
    return notes


def _knowledge_notes(feed: Feed) -> Iterator[Note]:
    if feed.known_ahead:
        yield Note(
            f"known_ahead is taken on trust for {listed(feed.known_ahead)}: if a value was not really fixed "
            "in advance, a backtest looks better than forecasts will be"
        )
    if feed.table.versions is not None:
        yield Note("each origin sees the newest version that had been published by then")
        if feed.source.known_ahead:
            yield Note("known_ahead is set aside, since the values have times of publication", warning=True)


def timing_notes(feeds: Mapping[str, Feed], own: Feed) -> Iterator[Note]:
    """The assumptions under which the other sources meet the clock of the target's source."""
    clock, times = own.frequency, own.table.frame.index
    for name, feed in feeds.items():
        if feed is own:
            continue
        if feed.table.versions is not None or len(feed.known_ahead) == len(feed.table.frame.columns):
            if feed.is_coarser_than(clock):
                end = feed.label(feed.frequency)
                yield Note(f"{name}: each {feed.frequency} time marks its period's {end}; label changes that")
            elif own.is_coarser_than(feed.frequency):
                yield Note(f"{name}: aggregated over each {clock} period of {own.name}")
                yield from _label_warning(own, name) if feed.table.versions is not None else ()
        elif feed.is_coarser_than(clock):
            end = feed.label(clock)
            yield Note(
                f"{name}: each {feed.frequency} time marks its period's {end}; it is used once that is over"
            )
        elif own.is_coarser_than(feed.frequency):
            yield Note(f"{name}: aggregated over each finished {clock} period of {own.name}")
            yield from _label_warning(own, name)
        mixed = (times.tz is None) != (feed.table.frame.index.tz is None)
        if mixed and "intraday" in (clock.kind, feed.frequency.kind):
            message = (
                f"only one of {name} and {own.name} has a time zone, so they are joined by the wall clock"
            )
            yield Note(f"{message}; set timezone on the other if its clock differs", warning=True)


def _label_warning(own: Feed, finer: str) -> Iterator[Note]:
    if own.is_doubtful:
        message = (
            f"{own.name}: its times could start or end their periods, so {finer} is read only up to each"
        )
        yield Note(f"{message}; set label to start or end", warning=True)
    elif own.frequency.kind == "weekly" and not own.stated_label and own.label(own.frequency) == "start":
        message = f"{own.name}: each Monday is taken to start its week, so {finer} is read to that week's end"
        yield Note(f"{message}; if it ends a week, that looks ahead: set label to start or end", warning=True)
