"""The steps that read a study's sources. Every run begins with them, and an ingest is nothing more."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from steadycast.basics.disk import home
from steadycast.datasets.loading import Loaded, load_source
from steadycast.datasets.source import Source
from steadycast.datasets.store import Store
from steadycast.datasets.table import Note
from steadycast.study import Study
from steadycast.study.as_of import AsOf
from steadycast.study.demo import demo_study
from steadycast.study.feeds import SourceState, as_feeds, source_notes, source_state

Sources = Mapping[str, Loaded]


@dataclass(frozen=True)
class IngestRun:
    """Each source as it now stands, and what was done in reading it."""

    study: Study
    sources: tuple[SourceState, ...]
    notes: tuple[Note, ...]


def load_study(file: str | Path | None) -> Study:
    """The study in a file, or the demo if there is no file."""
    return Study.load(file) if file else demo_study()


def moment_of(study: Study, when: str | datetime | None) -> AsOf | None:
    """A time as the user gave it. One with no zone is in the zone of the study's schedule."""
    return AsOf.of(when, study.schedule.timezone if study.schedule else None) if when else None


def read_source(name: str, source: Source, as_of: AsOf | None = None, refresh: bool = True) -> Loaded:
    """Read or fetch one source, and store a vintage of it if it has changed.

    Parameters
    ----------
    name, source
        An item of ``study.sources``.
    as_of
        Give the values that the store held at this time.
    refresh
        If False, a live source is fetched only if it has never been stored. A file is always read.
    """
    known_at = as_of.instant if as_of else None
    return load_source(name, source, store=Store(home() / "sources"), refresh=refresh, known_at=known_at)


def read_sources(study: Study, as_of: AsOf | None = None, refresh: bool = True) -> Sources:
    """``read_source`` for each source of a study."""
    return {name: read_source(name, source, as_of, refresh) for name, source in study.sources.items()}


def describe_sources(study: Study, sources: Sources) -> IngestRun:
    """Give each source's span, size and freshness."""
    feeds = as_feeds(study, sources)
    states = tuple(source_state(feed, sources[name]) for name, feed in feeds.items())
    return IngestRun(study, states, tuple(source_notes(feeds)))


def ingest_directly(study: Study) -> IngestRun:
    """The ingest flow, without Prefect."""
    return describe_sources(study, read_sources(study))
